"""The sources on a map, and for each site its curves, spectra and sources' contributions."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from gmpe.measure import Measure
from psha.core import formats
from psha.core.messages import _, sentences
from psha.core.tables import Table
from psha.document import drawing
from psha.document.blocks import Block, Chart, Listing, Paragraph, ReportSection
from psha.document.names import level_label, shorten, site_heading, site_name, source_name, target_name
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.report.curve_axes import drawable, fit_levels, mark_targets, rate_window
from psha.stages.hazard.report.scope import MAX_TARGETS, key_targets, measures_of, shown_sites, spectrum_order
from psha.stages.hazard.report.source_map import source_maps
from psha.stages.hazard.result import HazardResult
from psha.stages.hazard.summary import has_targets, intensity_listing
from psha.stages.hazard.tables import CONTRIBUTIONS, FULL_CURVES, INTENSITIES, SITES, UHS
from psha.stages.scope import FEW_SITES, key_measures
from psha.stages.stored_run import StoredRun

_TARGETS_IN_A_TABLE = 5
_MAX_SOURCES = 7
_MAX_CURVES = 16
# A source is named if it has at least this share somewhere.
_MIN_SHARE = 0.005


def _curves(result: StoredRun, site: int, measures: list[Measure]) -> Iterator[Block]:
    table = result.read(FULL_CURVES, slice(site, site + 1))
    name, rates = table["site"][0, 0, 0], table["annual_rate"][0]
    place = site_name(name)
    shown = [index for index in key_measures(measures, 6) if (rates[index] > 0).any()]
    if not shown:
        yield Paragraph(_("No earthquake of the model affects {place}.", place=place))
        return
    units = list(dict.fromkeys(measures[index].unit for index in shown))
    figure, panels = drawing.canvas(1, len(units), height=3.3, sharey=True)
    window = rate_window(result, rates[shown])
    rates, errors = drawable(rates), table["std_error"][0]
    extrapolated = table["extrapolated"][0] if "extrapolated" in table.columns else np.zeros(rates.shape, bool)
    for axes, unit in zip(panels, units, strict=True):
        group = [index for index in shown if measures[index].unit == unit]
        for order, index in enumerate(group):
            levels, colour = table["level"][0, index], drawing.COLOURS[order]
            marker = "o" if np.count_nonzero(~np.isnan(levels)) < 15 else ""
            known = np.where(extrapolated[index], np.nan, rates[index])
            axes.plot(levels, known, marker=marker, label=measures[index].name, **drawing.line_style(order))
            if extrapolated[index].any():
                axes.plot(levels, rates[index], color=colour, linewidth=0.6, alpha=0.6)
            if (errors[index] > 0).any():
                band = (rates[index] + sign * 2 * errors[index] for sign in (-1, 1))
                low, high = (np.maximum(edge, window[0] / 2) for edge in band)
                axes.fill_between(levels, low, high, color=colour, alpha=0.25, linewidth=0)
        title = measures[group[0]].name if len(group) == 1 else _("Acceleration")
        drawing.curve_axes(axes, title, unit)
        fit_levels(axes, table["level"][0, group], table["annual_rate"][0, group], window)
        mark_targets(axes, result, window)
        axes.label_outer()
        if len(group) > 1:
            drawing.legend(axes, loc="lower left", ncols=2)
    caption = _("Hazard curves at {place}.", place=place)
    if (errors > 0).any():
        caption = sentences(caption, _("Bands of two standard errors may be thinner than the lines."))
    if extrapolated.any():
        caption = sentences(caption, _("Thin parts are extrapolated."))
    yield Chart(f"curves-{name}", caption, figure)


def _every_curve(result: StoredRun, measures: list[Measure]) -> Iterator[Chart]:
    table, lead = result.read(FULL_CURVES), key_measures(measures)[0]
    levels, rates, measure = table["level"][:, lead], table["annual_rate"][:, lead], measures[lead]
    if not (rates > 0).any():
        return
    figure, (axes,) = drawing.canvas(height=3.7)
    for index, name in enumerate(table["site"][:, 0, 0]):
        axes.plot(levels[index], drawable(rates[index]), label=shorten(site_name(name)), **drawing.line_style(index))
    drawing.curve_axes(axes, measure.name, measure.unit)
    window = rate_window(result, rates)
    fit_levels(axes, levels, rates, window)
    mark_targets(axes, result, window)
    drawing.legend(axes, below=True)
    caption = _("Hazard curves of {measure} at every site.", measure=measure.name)
    yield Chart("curves", caption, figure)


def _spectra(result: StoredRun, uhs: Table, measures: list[Measure]) -> Iterator[Block]:
    name, order = uhs["site"][0, 0, 0], spectrum_order(measures)
    place = site_name(name)
    targets = [target_name(str(text)) for text in uhs["target"][0, :, 0]]
    if len(order) > 1 and np.isfinite(uhs["value"][0][:, order]).any():
        figure, (axes,) = drawing.canvas()
        x = drawing.plot_periods([measures[index].period_s for index in order])
        for target in key_targets(result, MAX_TARGETS):
            values, errors = uhs["value"][0, target, order], uhs["std_error"][0, target, order]
            style = drawing.line_style(target)
            if np.isfinite(values).any():
                axes.plot(x, values, marker="o", markersize=2.5, label=shorten(targets[target]), **style)
                axes.fill_between(x, values - 2 * errors, values + 2 * errors, color=style["color"], alpha=0.25, lw=0)
        drawing.spectrum_axes(axes)
        drawing.legend(axes)
        yield Chart(f"spectra-{name}", _("Uniform hazard spectra at {place}.", place=place), figure)
    # The first page already has a few measures at a few sites.
    if len(key_measures(measures, 3)) == len(measures) and result.length(UHS) <= FEW_SITES:
        return
    for start in range(0, len(targets), _TARGETS_IN_A_TABLE):
        part = slice(start, start + _TARGETS_IN_A_TABLE)
        rows = [
            [
                measure.name if measure.is_acceleration else level_label(measure.name, measure.unit),
                *(formats.motion_cell(each, measure.unit) for each in uhs["value"][0, part, index]),
            ]
            for index, measure in sorted(enumerate(measures), key=lambda pair: (pair[1].unit != "g", pair[1].period_s))
        ]
        caption = _("Uniform hazard values at {place}; accelerations are in g (gal).", place=place)
        yield Listing(caption, [_("Measure"), *targets[part]], rows)


def _draw_stacked_bars(axes: Axes, shares: np.ndarray, rows: list[str], sources: list[str]) -> None:
    """Bars of shares (row, source), with the first row at the top."""
    left = np.zeros(len(rows))
    for index, (source, share) in enumerate(zip(sources, 100 * np.nan_to_num(shares).T, strict=True)):
        axes.barh(range(len(rows)), share, 0.68, left, color=drawing.COLOURS[index], label=shorten(source))
        for row in np.flatnonzero(share >= 12).tolist():
            axes.text(
                left[row] + share[row] / 2, row, f"{share[row]:.0f}", ha="center", va="center", color="white", size=7
            )
        left += share
    axes.set_yticks(range(len(rows)), [shorten(row, 22) for row in rows])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(False)


def _contributions(result: StoredRun, site: int, measures: list[Measure]) -> Iterator[Block]:
    table = result.read(CONTRIBUTIONS, slice(site, site + 1))
    name, shares, names = table["site"][0, 0, 0, 0], table["share"][0], table["source"][0, 0, 0]
    shown, targets = key_measures(measures), key_targets(result, _TARGETS_IN_A_TABLE)
    main = key_targets(result)[0]
    views = [shares[shown[0], targets], shares[shown, main]] if len(shown) > 1 else [shares[shown[0], targets]]
    greatest = np.nan_to_num(np.concatenate(views)).max(axis=0)
    by_share = np.argsort(-greatest, kind="stable")
    ranked = by_share[greatest[by_share] >= _MIN_SHARE]
    if len(names) < 2 or not greatest.any():
        return
    # If only one source is left over, it is named too.
    named = ranked[:_MAX_SOURCES] if len(names) > min(len(ranked), _MAX_SOURCES) + 1 else by_share
    place, sources = site_name(name), [source_name(names[index]) for index in named]
    rest = np.setdiff1d(np.arange(len(names)), named)
    if len(rest):
        sources.append(_("Others ({count})", count=len(rest)))
    views = [np.column_stack([view[:, named], view[:, rest].sum(axis=1)])[:, : len(sources)] for view in views]

    levels = [target_name(str(text)) for text in table["target"][0, 0, :, 0]]
    target_names, imts = [levels[target] for target in targets], [measures[index].name for index in shown]
    figure, panels = drawing.canvas(1, len(views), height=1.25 + 0.24 * max(map(len, views)))
    for axes, view, labels, title in zip(panels, views, (target_names, imts), (imts[0], levels[main]), strict=False):
        _draw_stacked_bars(axes, view, labels, sources)
        axes.set(title=shorten(title, 40), xlabel=_("Share of the rate of exceedance (%)"))
    drawing.legend(panels[0], below=True)
    caption = _("The sources' shares of the hazard at {place}.", place=place)
    yield Chart(f"contributions-{name}", caption, figure)
    cells = [[source, *map(formats.percent, column)] for source, column in zip(sources, views[0].T, strict=True)]
    caption = _("Shares of the {imt} hazard at {place}.", imt=imts[0], place=place)
    yield Listing(caption, [_("Source"), *target_names], cells)


def build(result: StoredRun) -> ReportSection | None:
    if FULL_CURVES not in result:
        return None
    inputs, measures = result.inputs(HazardInputs), measures_of(result)
    blocks: list[Block] = []
    if inputs.sources:
        remark = _("Every branch's sources are drawn, at their largest magnitude.") if inputs.sources_vary else ""
        blocks += source_maps(inputs.source_parts, HazardResult.of(result).sites, inputs.reach_km, remark)
    if INTENSITIES in result:
        blocks.append(intensity_listing(result))
    count = result.length(SITES)
    if FEW_SITES < count <= _MAX_CURVES:
        blocks += _every_curve(result, measures)
    if count > FEW_SITES:
        if has_targets(result):
            shown = _("Of the {count:,} sites, the one with the highest hazard is shown here.", count=count)
        else:
            shown = _("Of the {count:,} sites, the first is shown here.", count=count)
        blocks.append(Paragraph(sentences(shown, _("The result has the same tables for each."))))
    for site in shown_sites(result):
        if count > 1:
            blocks.append(site_heading(result.read(SITES, slice(site, site + 1))["site"][0]))
        blocks += _curves(result, site, measures)
        if has_targets(result):
            blocks += _spectra(result, result.read(UHS, slice(site, site + 1)), measures)
        if has_targets(result) and CONTRIBUTIONS in result:
            blocks += _contributions(result, site, measures)
    return ReportSection(_("Hazard"), blocks)
