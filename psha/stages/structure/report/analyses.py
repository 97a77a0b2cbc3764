"""What the sections on collapse and on loss share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gmpe.measure import Measure
from psha.core.messages import _, joined, pgettext
from psha.core.tables import Columns, Row, TableSchema, where
from psha.document import drawing
from psha.document.blocks import Chart
from psha.document.names import level_label
from psha.stages.stored_run import StoredRun
from psha.stages.structure.tables import IDA, PUSHOVER

# How many structures get figures of their own, and how many rows a table may have.
MAX_DRAWN = 4
MAX_ROWS = 48
_MAX_TRACES = 100


def columns_where(result: StoredRun, name: TableSchema, **wanted: Any) -> Columns:
    """The rows of a small table that have the wanted values; empty if there are none."""
    if name not in result:
        return {}
    found = where(result.read(name).flattened(), **wanted)
    return found.flat() if found.shape[0] else {}


def measure_label(imt: str) -> str:
    return level_label(imt, Measure.parse(imt).unit)


def analysis_chart(result: StoredRun, structure: Row, number: int) -> Iterator[Chart]:
    """The pushover curve and the dynamic analyses behind a structure, if it has either."""
    name, imt = structure.structure, structure.imt
    pushover, ida = (columns_where(result, table, structure=name) for table in (PUSHOVER, IDA))
    if ida and np.isnan(ida["drift"]).all():
        ida = {}
    if not (pushover or ida):
        return
    figure, panels = drawing.canvas(1, 2 if pushover and ida else 1, height=2.9)
    captions = []
    if pushover:
        for curve, label, style in (("given", _("Pushover"), "-"), ("idealised", _("Idealised"), "o--")):
            rows = pushover["curve"] == curve
            panels[0].plot(100 * pushover["drift"][rows], pushover["shear_kn"][rows], style, label=label, markersize=4)
        panels[0].set(ylabel=_("Base shear (kN)"))
        drawing.legend(panels[0])
        captions.append(_("the pushover curve, and its idealisation with the same area"))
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
        a, b = structure.demand_a, structure.demand_b
        if np.isfinite(a):
            label = _("ln drift") + f" = {a:.3f} + {b:.3f} ln {imt}"
            axes.plot(100 * np.exp(a) * levels**b, levels, color=drawing.COLOURS[1], label=label)
            drawing.legend(axes, loc="upper left")
        axes.set_ylabel(measure_label(imt))
        captions.append(_("the dynamic analyses that did not collapse"))
    for axes in panels:
        axes.set(xlabel=_("Roof drift (%)"), xlim=(0, None), ylim=(0, None))
    caption = _(
        "Structure {name}: {parts}.", name=name, parts=joined(captions, pgettext("between the parts of a figure", "; "))
    )
    yield Chart(f"analyses-{number}", caption, figure)
