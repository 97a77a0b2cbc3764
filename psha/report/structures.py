"""What the sections on collapse and on loss share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gmpe.measure import Measure
from psha.core.tables import Columns, where
from psha.report import drawing, wording
from psha.report.parts import Chart, Say
from psha.report.wording import number
from psha.stages.stored_run import StoredRun

# How many structures get figures of their own, and how many rows a table may have.
MAX_DRAWN = 4
MAX_ROWS = 48
_MAX_TRACES = 100


def rows_where(result: StoredRun, name: str, **wanted: Any) -> Columns:
    """The rows of a small table that have the wanted values; empty if there are none."""
    if name not in result:
        return {}
    found = where(result.read(name).flattened(), **wanted)
    return found.flat() if found.shape[0] else {}


def level_label(imt: str, say: Say) -> str:
    return wording.level_label(imt, Measure.parse(imt).unit, say)


def chance(value: float) -> str:
    return f"{number(100 * value)}%" if np.isfinite(value) else wording.MISSING


def analysis_chart(result: StoredRun, structures: Columns, row: int, say: Say) -> Iterator[Chart]:
    """The pushover curve and the dynamic analyses behind a structure, if it has either."""
    name, imt = structures["structure"][row], structures["imt"][row]
    pushover, ida = (rows_where(result, table, structure=name) for table in ("pushover", "ida"))
    if ida and np.isnan(ida["drift"]).all():
        ida = {}
    if not (pushover or ida):
        return
    figure, panels = drawing.canvas(1, bool(pushover) + bool(ida), height=2.9)
    captions = []
    if pushover:
        for curve, label, style in (
            ("given", say("Pushover", "推覆曲线"), "-"),
            ("idealised", say("Idealised", "折线"), "o--"),
        ):
            rows = pushover["curve"] == curve
            panels[0].plot(100 * pushover["drift"][rows], pushover["shear_kn"][rows], style, label=label, markersize=4)
        panels[0].set(ylabel=say("Base shear (kN)", "基底剪力 (kN)"))
        drawing.legend(panels[0])
        captions.append(say("the pushover curve and its lines of equal area", "推覆曲线及其等面积折线"))
    if ida:
        axes, standing = panels[-1], ~np.isnan(ida["drift"])
        names = [each for each in dict.fromkeys(ida["record"]) if each]
        for record in names[:_MAX_TRACES]:
            rows = np.flatnonzero(standing & (ida["record"] == record))
            rows = rows[np.argsort(ida["level"][rows])]
            axes.plot(100 * ida["drift"][rows], ida["level"][rows], color=drawing.FAINT, linewidth=0.6)
        axes.plot(100 * ida["drift"], ida["level"], ".", color=drawing.COLOURS[0], markersize=1.5, rasterized=True)
        axes.set_xlim(0, 105 * np.nanmax(ida["drift"]))
        levels = np.linspace(0, ida["level"][standing].max(), 50)
        a, b = structures["demand_a"][row], structures["demand_b"][row]
        if np.isfinite(a):
            label = say("ln drift", "ln θ") + f" = {a:.3f} + {b:.3f} ln {imt}"
            axes.plot(100 * np.exp(a) * levels**b, levels, color=drawing.COLOURS[1], label=label)
            drawing.legend(axes, loc="upper left")
        axes.set_ylabel(level_label(imt, say))
        captions.append(say("the dynamic analyses that did not collapse", "未倒塌的动力分析结果"))
    for axes in panels:
        axes.set(xlabel=say("Roof drift (%)", "顶点位移角 (%)"), xlim=(0, None), ylim=(0, None))
    caption = say(f"Structure {name}: {'; '.join(captions)}.", f"结构 {name}：{'；'.join(captions)}。")
    yield Chart(f"analyses-{row + 1}", caption, figure)
