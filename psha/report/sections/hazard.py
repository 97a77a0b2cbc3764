"""The sources on a map, and for each site its curves, spectra and sources' contributions."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from gmpe.measure import Measure
from psha.core.tables import Table
from psha.report import drawing, scope, wording
from psha.report.curves import drawable, fit_levels, mark_targets, rate_window
from psha.report.parts import Block, Chart, Listing, Paragraph, Say, Section
from psha.report.source_map import source_maps
from psha.stages.stored_run import StoredRun

_TARGETS_IN_A_TABLE = 5
_MAX_SOURCES = 7
_MAX_CURVES = 16
# A source is named if it has at least this share somewhere.
_MIN_SHARE = 0.005


def _curves(result: StoredRun, site: int, measures: list[Measure], say: Say) -> Iterator[Block]:
    table = result.read("full-curves", slice(site, site + 1))
    name, rates = table["site"][0, 0, 0], table["annual_rate"][0]
    place = say.site(name)
    shown = [index for index in scope.telling_measures(measures, 6) if (rates[index] > 0).any()]
    if not shown:
        yield Paragraph(say(f"No earthquake of the model shakes {place}.", f"模型中没有地震影响到 {place}。"))
        return
    units = list(dict.fromkeys(measures[index].unit for index in shown))
    figure, panels = drawing.canvas(1, len(units), height=3.3, sharey=True)
    window = rate_window(result, rates[shown])
    rates, errors = drawable(rates), table["std_error"][0]
    guessed = table["extrapolated"][0] if "extrapolated" in table.columns else np.zeros(rates.shape, bool)
    for axes, unit in zip(panels, units, strict=True):
        group = [index for index in shown if measures[index].unit == unit]
        for order, index in enumerate(group):
            levels, colour = table["level"][0, index], drawing.COLOURS[order]
            marker = "o" if np.count_nonzero(~np.isnan(levels)) < 15 else ""
            known = np.where(guessed[index], np.nan, rates[index])
            axes.plot(levels, known, marker=marker, label=measures[index].name, **drawing.line_style(order))
            if guessed[index].any():
                axes.plot(levels, rates[index], color=colour, linewidth=0.6, alpha=0.6)
            if (errors[index] > 0).any():
                band = (rates[index] + sign * 2 * errors[index] for sign in (-1, 1))
                low, high = (np.maximum(edge, window[0] / 2) for edge in band)
                axes.fill_between(levels, low, high, color=colour, alpha=0.25, linewidth=0)
        title = measures[group[0]].name if len(group) == 1 else say("Acceleration", "加速度")
        drawing.curve_axes(axes, say, title, unit)
        fit_levels(axes, table["level"][0, group], table["annual_rate"][0, group], window)
        mark_targets(axes, result, window, say)
        axes.label_outer()
        if len(group) > 1:
            drawing.legend(axes, loc="lower left", ncols=2)
    caption = say(f"Hazard curves at {place}.", f"{place} 的地震危险性曲线。")
    if (errors > 0).any():
        caption += say(
            " Bands of two standard errors may be thinner than the lines.", "色带为两倍标准误差，可能窄于线宽。"
        )
    if guessed.any():
        caption += say(" Thin parts are extrapolated.", "细线部分为外推。")
    yield Chart(f"curves-{name}", caption, figure)


def _every_curve(result: StoredRun, measures: list[Measure], say: Say) -> Iterator[Chart]:
    table, lead = result.read("full-curves"), scope.telling_measures(measures)[0]
    levels, rates, measure = table["level"][:, lead], table["annual_rate"][:, lead], measures[lead]
    if not (rates > 0).any():
        return
    figure, (axes,) = drawing.canvas(height=3.7)
    for index, name in enumerate(table["site"][:, 0, 0]):
        axes.plot(
            levels[index], drawable(rates[index]), label=wording.shorten(say.site(name)), **drawing.line_style(index)
        )
    drawing.curve_axes(axes, say, measure.name, measure.unit)
    window = rate_window(result, rates)
    fit_levels(axes, levels, rates, window)
    mark_targets(axes, result, window, say)
    drawing.legend(axes, below=True)
    caption = say(f"Hazard curves of {measure.name} at every site.", f"各场点 {measure.name} 的地震危险性曲线。")
    yield Chart("curves", caption, figure)


def _spectra(result: StoredRun, uhs: Table, measures: list[Measure], say: Say) -> Iterator[Block]:
    name, order = uhs["site"][0, 0, 0], scope.spectrum_order(measures)
    place = say.site(name)
    targets = [say.target(str(text)) for text in uhs["target"][0, :, 0]]
    if len(order) > 1 and np.isfinite(uhs["value"][0][:, order]).any():
        figure, (axes,) = drawing.canvas()
        x = drawing.plot_periods([measures[index].period_s for index in order])
        for target in scope.telling_targets(result, scope.MAX_TARGETS):
            values, errors, style = (
                uhs["value"][0, target, order],
                uhs["std_error"][0, target, order],
                drawing.line_style(target),
            )
            if np.isfinite(values).any():
                axes.plot(x, values, marker="o", markersize=2.5, label=wording.shorten(targets[target]), **style)
                axes.fill_between(x, values - 2 * errors, values + 2 * errors, color=style["color"], alpha=0.25, lw=0)
        drawing.spectrum_axes(axes, say)
        drawing.legend(axes)
        yield Chart(
            f"spectra-{name}", say(f"Uniform hazard spectra at {place}.", f"{place} 的一致概率反应谱。"), figure
        )
    # The first page already has a few measures at a few sites.
    if len(scope.telling_measures(measures, 3)) == len(measures) and result.length("uhs") <= scope.MAX_SITES:
        return
    for start in range(0, len(targets), _TARGETS_IN_A_TABLE):
        part = slice(start, start + _TARGETS_IN_A_TABLE)
        rows = [
            [
                measure.name if measure.is_acceleration else wording.level_label(measure.name, measure.unit, say),
                *(wording.value(each, measure.unit) for each in uhs["value"][0, part, index]),
            ]
            for index, measure in sorted(enumerate(measures), key=lambda pair: (pair[1].unit != "g", pair[1].period_s))
        ]
        caption = say(
            f"Uniform hazard values at {place}; accelerations are in g (gal).",
            f"{place} 的一致概率地震动，加速度单位为 g (gal)。",
        )
        yield Listing(caption, [say("Measure", "参数"), *targets[part]], rows)


def _stack(axes: Axes, shares: np.ndarray, rows: list[str], sources: list[str]) -> None:
    """Bars of shares (row, source), with the first row at the top."""
    left = np.zeros(len(rows))
    for index, (source, share) in enumerate(zip(sources, 100 * np.nan_to_num(shares).T, strict=True)):
        axes.barh(range(len(rows)), share, 0.68, left, color=drawing.COLOURS[index], label=wording.shorten(source))
        for row in np.flatnonzero(share >= 12).tolist():
            axes.text(
                left[row] + share[row] / 2, row, f"{share[row]:.0f}", ha="center", va="center", color="white", size=7
            )
        left += share
    axes.set_yticks(range(len(rows)), [wording.shorten(row, 22) for row in rows])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(False)


def _contributions(result: StoredRun, site: int, measures: list[Measure], say: Say) -> Iterator[Block]:
    table = result.read("contributions", slice(site, site + 1))
    name, shares, names = table["site"][0, 0, 0, 0], table["share"][0], table["source"][0, 0, 0]
    shown, targets = scope.telling_measures(measures), scope.telling_targets(result, _TARGETS_IN_A_TABLE)
    main = scope.telling_targets(result)[0]
    views = [shares[shown[0], targets], *[shares[shown, main]] * (len(shown) > 1)]
    greatest = np.nan_to_num(np.concatenate(views)).max(axis=0)
    by_share = np.argsort(-greatest, kind="stable")
    ranked = by_share[greatest[by_share] >= _MIN_SHARE]
    if len(names) < 2 or not greatest.any():
        return
    # A lone "other" may as well have its name.
    named = ranked[:_MAX_SOURCES] if len(names) > min(len(ranked), _MAX_SOURCES) + 1 else by_share
    place, sources = say.site(name), [say.source(names[index]) for index in named]
    rest = np.setdiff1d(np.arange(len(names)), named)
    sources += [say(f"Others ({len(rest)})", f"其他（{len(rest)} 个）")] * bool(len(rest))
    views = [np.column_stack([view[:, named], view[:, rest].sum(axis=1)])[:, : len(sources)] for view in views]

    levels = [say.target(str(text)) for text in table["target"][0, 0, :, 0]]
    rows = [[levels[target] for target in targets], [measures[index].name for index in shown]]
    figure, panels = drawing.canvas(1, len(views), height=1.25 + 0.24 * max(map(len, views)))
    for axes, view, labels, title in zip(panels, views, rows, (rows[1][0], levels[main]), strict=False):
        _stack(axes, view, labels, sources)
        axes.set(
            title=wording.shorten(title, 40), xlabel=say("Share of the rate of exceedance (%)", "对超越率的贡献 (%)")
        )
    drawing.legend(panels[0], below=True)
    caption = say(f"The sources' shares of the hazard at {place}.", f"各震源对 {place} 地震危险性的贡献。")
    yield Chart(f"contributions-{name}", caption, figure)
    cells = [[source, *map(wording.percent, column)] for source, column in zip(sources, views[0].T, strict=True)]
    caption = say(f"Shares of the {rows[1][0]} hazard at {place}.", f"各震源对 {place} {rows[1][0]} 危险性的贡献。")
    yield Listing(caption, [say("Source", "震源"), *rows[0]], cells)


def build(result: StoredRun, say: Say) -> Section | None:
    if "full-curves" not in result:
        return None
    study, measures = result.study, scope.measures_of(result)
    blocks: list[Block] = []
    if study.model and study.model.sources:
        sources = [max(entry.variants, key=lambda each: np.nan_to_num(each.mfd.m_max)) for entry in study.model.sources]
        remark = ""
        if any(len(entry.variants) > 1 or any(entry.conditions) for entry in study.model.sources):
            remark = say(
                " Every branch's sources are drawn, at their largest magnitude.",
                "图中含各分支的震源，震级上限取最大者。",
            )
        blocks += source_maps(sources, study.sites, study.model.max_distance_km(study.settings), remark, say)
    count = result.length("sites")
    if scope.MAX_SITES < count <= _MAX_CURVES:
        blocks += _every_curve(result, measures, say)
    if count > scope.MAX_SITES:
        highest = scope.has_targets(result)
        text = say(
            f"Of the {count:,} sites, the {'one with the highest hazard' if highest else 'first'} is shown here. "
            "The result has the same tables for each.",
            f"共 {count:,} 个场点，此处给出{'危险性最高的' if highest else '第'}一个；各场点的数据见结果文件。",
        )
        blocks.append(Paragraph(text))
    for site in scope.shown_sites(result):
        if count > 1:
            blocks.append(say.site_heading(result.read("sites", slice(site, site + 1))["site"][0]))
        blocks += _curves(result, site, measures, say)
        if scope.has_targets(result):
            blocks += _spectra(result, result.read("uhs", slice(site, site + 1)), measures, say)
        if scope.has_targets(result) and "contributions" in result:
            blocks += _contributions(result, site, measures, say)
    return Section(say("Hazard", "地震危险性"), blocks)
