"""Collapse fragility and risk, after the figures of Shi, Ye & Lu (2012)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from psha.core.tables import Columns
from psha.report import drawing, scope, wording
from psha.report.parts import Block, Caution, Chart, Listing, Paragraph, Say, Section
from psha.report.structures import MAX_DRAWN, MAX_ROWS, analysis_chart, chance, level_label, rows_where
from psha.report.wording import number
from psha.stages.stored_run import StoredRun


def _with_bounds(table: Columns, key: str, row: int, show: Any = number) -> str:
    low, high = table[f"{key}_low"][row], table[f"{key}_high"][row]
    return show(table[key][row]) + f" ({show(low)} – {show(high)})" * bool(np.isfinite(low))


def _capacities(structures: Columns, rows: np.ndarray, say: Say) -> Listing:
    cells = [
        [
            structures["structure"][row],
            level_label(structures["imt"][row], say),
            _with_bounds(structures, "collapse_median", row),
            _with_bounds(structures, "collapse_beta", row),
            say("given", "给定") if np.isnan(count) else f"{structures['collapses'][row]:.0f} / {count:.0f}",
        ]
        for row, count in zip(rows, structures["observations"][rows], strict=True)
    ]
    caption = say(
        "Lognormal collapse capacities. A fitted one is of greatest likelihood, with 90% confidence bounds.",
        "对数正态抗倒塌能力。拟合值为极大似然估计，括号内为 90% 置信区间。",
    )
    header = [say("Structure", "结构"), say("Measure", "参数"), say("Median", "中位值"), "β"]
    return Listing(caption, [*header, say("Collapsed / tried", "倒塌数 / 总数")], cells)


def _risks(result: StoredRun, say: Say) -> Listing:
    count = result.length("collapse")
    shown = max(1, MAX_ROWS // result.read("collapse", slice(0, 1)).shape[1])
    rows: Any = slice(None)
    if count > shown:
        worst = np.nan_to_num(result.read("collapse", None, ["probability"])["probability"]).max(axis=1)
        rows = sorted(np.argsort(-worst)[: min(shown, 10)].tolist())
    table = result.read("collapse", rows).flat()
    cells = [
        [
            table["site"][row],
            table["structure"][row],
            f"{table['years'][row]:g}",
            _with_bounds(table, "probability", row, chance),
            table["annual_rate"][row],
            wording.percent(table["extrapolated_share"][row], 0),
        ]
        for row in range(len(table["site"]))
    ]
    caption = say("Collapse risk.", "倒塌风险。")
    if count > shown:
        caption = say(
            f"Collapse risk at the {len(rows)} worst of {count:,} sites. The table collapse has them all.",
            f"{count} 个场点中倒塌风险最高的 {len(rows)} 个，全部结果见表 collapse。",
        )
    header = [say("Site", "场地"), say("Structure", "结构"), say("Years", "年限"), say("Probability", "倒塌概率")]
    return Listing(caption, [*header, say("Annual rate", "年倒塌率"), say("Extrapolated", "外推部分")], cells)


def headline(result: StoredRun, say: Say) -> list[Block]:
    few = "collapse" in result and result.length("collapse") <= scope.MAX_SITES
    return [_risks(result, say)] if few and result.read("collapse").shape[1] <= MAX_DRAWN else []


def _draw_fragility(axes: Any, result: StoredRun, name: str, say: Say) -> None:
    curve = rows_where(result, "fragility", structure=name)
    axes.plot(curve["level"], curve["collapse"], color=drawing.INK)
    axes.fill_between(
        curve["level"], curve["collapse_low"], curve["collapse_high"], color=drawing.FAINT, alpha=0.5, linewidth=0
    )
    if seen := rows_where(result, "collapse-fractions", structure=name):
        axes.plot(seen["level"], seen["fraction"], "o", color=drawing.COLOURS[1], markersize=3)
    axes.set(xlabel=level_label(curve["imt"][0], say), ylabel=say("Probability of collapse", "条件倒塌概率"))
    axes.set(xlim=(0, None), ylim=(-0.02, 1.02))


def _draw_integral(axes: list[Any], result: StoredRun, name: str, imt: str, say: Say) -> None:
    table, (hazard, share) = rows_where(result, "collapse-integrand", structure=name), axes
    top = rows_where(result, "fragility", structure=name)["level"][-1]
    matter = table["level"][table["density"] > 1e-3 * np.nan_to_num(table["density"]).max()]
    bottom = matter.min(initial=top / 5)
    for index, site in enumerate(list(dict.fromkeys(table["site"]))[: len(drawing.COLOURS)]):
        rows, colour = (table["site"] == site) & (table["level"] <= top), drawing.COLOURS[index]
        levels, exceeded = table["level"][rows], table["exceedance_probability"][rows]
        exceeded = np.where((exceeded > 1e-7) & (levels >= bottom / 5), exceeded, np.nan)
        hazard.plot(
            levels, np.where(table["extrapolated"][rows], np.nan, exceeded), color=colour, label=wording.shorten(site)
        )
        hazard.plot(levels, exceeded, ":", color=colour, linewidth=1)
        share.plot(levels[levels >= bottom], 100 * table["density"][rows][levels >= bottom], color=colour)
    years = next(each.years for each in result.study.job.structure if each.name == name)
    hazard.set(xlabel=level_label(imt, say), ylabel=say(f"Exceeded in {years:g} years", f"{years:g} 年超越概率"))
    drawing.log_scale(hazard)
    drawing.legend(hazard, below=True)
    share.set(xlabel=level_label(imt, say), xlim=(0, None), ylim=(0, None))
    share.set_ylabel(say("Collapse (%) per ln(capacity)", "倒塌概率密度 (%)"))


def _risk_chart(result: StoredRun, name: str, imt: str, index: int, say: Say) -> Chart:
    has_hazard = bool(rows_where(result, "collapse-integrand", structure=name))
    figure, (first, *rest) = drawing.canvas(1, 3 if has_hazard else 1, height=2.9)
    _draw_fragility(first, result, name, say)
    caption = say(f"Structure {name}: its collapse fragility", f"结构 {name}：倒塌易损性曲线")
    if rows_where(result, "collapse-fractions", structure=name):
        caption += say(", with the analyses' results and 90% bounds", "（含分析结果和 90% 置信带）")
    if has_hazard:
        _draw_integral(rest, result, name, imt, say)
        caption += say(
            "; the hazard, dotted where it is extrapolated; and the capacities at which the risk arises",
            "；危险性曲线（点线为外推部分）；倒塌风险按抗倒塌能力对数的分布",
        )
    return Chart(f"collapse-{index + 1}", caption + say(".", "。"), figure)


def _earthquakes(result: StoredRun, say: Say) -> Iterator[Block]:
    if not (means := rows_where(result, "collapse-earthquakes")):
        return
    keys = ("site", "structure", "magnitude", "distance_km")
    yield Listing(
        say("The mean earthquake that brings each structure down.", "导致各结构倒塌的平均地震。"),
        [say("Site", "场地"), say("Structure", "结构"), say("Magnitude", "震级"), say("Distance (km)", "距离 (km)")],
        list(zip(*(means[key][:MAX_ROWS] for key in keys), strict=True)),
    )
    pairs = list(zip(means["site"], means["structure"], strict=True))[:2]
    figure, panels = drawing.canvas(1, len(pairs), height=3.0)
    for index, (axes, (site, name)) in enumerate(zip(panels, pairs, strict=True)):
        bins = rows_where(result, "collapse-deagg", site=site, structure=name)
        order = np.argsort(bins["r_high"])
        reach = bins["r_high"][order][np.searchsorted(np.cumsum(bins["share"][order]), 0.99).clip(0, len(order) - 1)]
        distances, magnitudes = ((bins[f"{key}_low"] + bins[f"{key}_high"]) / 2 for key in "rm")
        # Narrow bins of distance are joined, so that their circles do not overlap.
        width = np.ceil(reach / 16)
        (distances, magnitudes), cell = np.unique([distances // width, magnitudes], axis=1, return_inverse=True)
        distances, sizes = (distances + 0.5) * width, np.bincount(cell.ravel(), bins["share"])
        sizes = sizes / sizes.max()
        seen = sizes > 0.002
        axes.scatter(
            distances[seen], magnitudes[seen], 80 * sizes[seen], color=drawing.COLOURS[0], alpha=0.6, linewidth=0
        )
        axes.plot(
            means["distance_km"][index], means["magnitude"][index], "+", color=drawing.COLOURS[1], markersize=14, mew=2
        )
        axes.set(xlabel=say("Distance (km)", "距离 (km)"), ylabel=say("Magnitude", "震级"), xlim=(0, reach))
        axes.set_title(f"{wording.shorten(name, 20)}, {wording.shorten(site, 20)}")
    caption = say(
        "The earthquakes that cause collapse. The area of a circle is its share of the risk; the cross is the mean.",
        "导致倒塌的地震。圆的面积表示其对倒塌风险的贡献，十字为均值。",
    )
    yield Chart("collapse-earthquakes", caption, figure)


def build(result: StoredRun, say: Say) -> Section | None:
    structures = rows_where(result, "structures")
    rows = np.flatnonzero(np.isfinite(structures.get("collapse_median", [])))
    if not len(rows):
        return None
    method = say(
        "The probability of collapse is the chance that the strongest shaking in the service life exceeds the "
        "structure's capacity (Shi, Ye & Lu 2012). The annual rate draws the capacity anew for each earthquake.",
        "倒塌概率为使用年限内最强地震动超过结构抗倒塌能力的概率（施炜、叶列平、陆新征，2012）。"
        "年倒塌率按每次地震独立抽取抗倒塌能力计算。",
    )
    blocks: list[Block] = [Paragraph(method), _capacities(structures, rows[:MAX_ROWS], say)]
    if "collapse" in result:
        blocks.append(_risks(result, say))
    for index, row in enumerate(rows[:MAX_DRAWN]):
        name, period_s = structures["structure"][row], structures["oscillator_period_s"][row]
        if np.isfinite(period_s):
            caution = say(
                f"The capacity of {name} comes from a single-degree oscillator of period {period_s:.2f} s, which only "
                "approximates a frame model. It has no storey mechanism, higher modes or cyclic loss of strength.",
                f"{name} 的抗倒塌能力由周期 {period_s:.2f} s 的等效单自由度体系得到，仅为框架模型的近似，"
                "未考虑薄弱层机制、高阶振型和循环强度退化。",
            )
            blocks.append(Caution(caution))
        blocks += analysis_chart(result, structures, row, say)
        blocks.append(_risk_chart(result, name, structures["imt"][row], index, say))
    return Section(say("Collapse risk", "倒塌风险"), [*blocks, *_earthquakes(result, say)])
