"""The logic tree: its choices, the spread of its branches, and which choice matters most."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from gmpe.measure import Measure
from psha.core import formats
from psha.core.messages import N_, _, sentences
from psha.core.tables import TableSchema
from psha.document import drawing
from psha.document.blocks import Block, Chart, Listing, Paragraph, ReportSection
from psha.document.names import level_label, shorten, site_heading, site_name, target_name, value_heading
from psha.stages.hazard import tables
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.report.curve_axes import drawable, fit_levels, mark_targets, rate_window
from psha.stages.hazard.report.scope import key_targets, measures_of, shown_sites, spectrum_order
from psha.stages.hazard.result import HazardResult
from psha.stages.hazard.summary import has_targets
from psha.stages.scope import key_measures
from psha.stages.stored_run import StoredRun

_MAX_DRAWN_BRANCHES = 60
_MAX_LISTED_BRANCHES = 18
_MAX_CHOICES = 12
_MAX_FRACTILES = 7
# A choice that moves the motion by less than this part of it has no effect.
_NO_EFFECT = 1e-4


def _choice_name(name: str) -> str:
    """The name of a choice, or the options of a branch. They are stored in English."""
    name = name.replace("attenuation model", _("attenuation model")).replace("source model", _("source model"))
    for ending, template in ((" b", N_("{belt} b")), (" rate", N_("{belt} rate")), (" m_max", N_("{belt} m_max"))):
        if name.endswith(ending):
            return _(template, belt=name.removesuffix(ending))
    return name


def _choice_label(name: str) -> str:
    """For a figure, with a region's name on a line of its own."""
    return "\n".join(map(shorten, _choice_name(name).replace(" (", "\n(", 1).split("\n")))


def _fractile_name(fractile: float) -> str:
    return _("{percent:g}% fractile", percent=100 * fractile)


def _draw_branches(
    axes: Axes, x: np.ndarray, mean: np.ndarray, branches: np.ndarray, fractiles: dict[str, np.ndarray]
) -> None:
    lines = axes.plot(x, drawable(branches).T, color=drawing.FAINT, linewidth=0.5)
    lines[0].set_label(_("Branches"))
    axes.plot(x, drawable(mean), color=drawing.INK, linewidth=1.7, label=_("Mean"))
    for colour, (label, values) in zip(drawing.COLOURS, fractiles.items(), strict=False):
        axes.plot(x, drawable(values), "--", color=colour, linewidth=1.1, label=label)


def _branch_chart(result: StoredRun, site: int, measures: list[Measure]) -> Iterator[Chart]:
    def read(name: TableSchema, column: str) -> np.ndarray:
        return result.read(name, slice(site, site + 1), [column])[column][0]

    curves, lead = result.read(tables.CURVES, slice(site, site + 1)), key_measures(measures)[0]
    levels, mean = curves["level"][0, lead], curves["annual_rate"][0, lead]
    if not (mean > 0).any():
        return
    weights, order = result.read(tables.BRANCHES)["weight"], spectrum_order(measures)
    drawn = np.argsort(-weights, kind="stable")[:_MAX_DRAWN_BRANCHES]
    names = [_fractile_name(each) for each in result.inputs(HazardInputs).fractiles[:_MAX_FRACTILES]]
    spectral = len(order) > 1 and has_targets(result)
    figure, (left, *right) = drawing.canvas(1, 2 if spectral else 1, height=3.4)
    fractiles = dict(zip(names, read(tables.FRACTILE_CURVES, "annual_rate")[:, lead], strict=False)) if names else {}
    branches = read(tables.BRANCH_CURVES, "annual_rate")[drawn, lead]
    _draw_branches(left, levels, mean, branches, fractiles)
    drawing.curve_axes(left, measures[lead].name, measures[lead].unit)
    window = rate_window(result, branches)
    fit_levels(left, np.broadcast_to(levels, branches.shape), branches, window)
    mark_targets(left, result, window)
    for axes in right:
        main = key_targets(result)[0]
        fractiles = (
            dict(zip(names, read(tables.FRACTILE_UHS, "value")[:, main][:, order], strict=False)) if names else {}
        )
        x = drawing.plot_periods([measures[index].period_s for index in order])
        _draw_branches(
            axes,
            x,
            read(tables.UHS, "value")[main, order],
            read(tables.BRANCH_UHS, "value")[drawn, main][:, order],
            fractiles,
        )
        drawing.spectrum_axes(axes, with_gal=False)
        axes.set_title(shorten(target_name(result.inputs(HazardInputs).targets[main].text), 40))
    drawing.legend(left, below=True)
    name = curves["site"][0, 0, 0]
    place = site_name(name)
    caption = _("The branches at {place}, with their mean and fractiles.", place=place)
    if len(weights) > len(drawn):
        caption = sentences(caption, _("The {count} branches with the highest weights are drawn.", count=len(drawn)))
    yield Chart(f"branches-{name}", caption, figure)


def _values(result: StoredRun, site: int, measures: list[Measure]) -> Listing:
    rows, lead = slice(site, site + 1), key_measures(measures)[0]
    uhs, targets, unit = result.read(tables.UHS, rows), key_targets(result, 4), measures[lead].unit
    lines = [(_("Mean hazard"), "", uhs["value"][0])]
    if fractiles := result.inputs(HazardInputs).fractiles:
        values = result.read(tables.FRACTILE_UHS, rows)["value"][0]
        lines += [(_fractile_name(each), "", row) for each, row in zip(fractiles, values, strict=True)]
    if lists_branches := result.length(tables.BRANCHES) <= _MAX_LISTED_BRANCHES:
        branches, values = result.read(tables.BRANCHES), result.read(tables.BRANCH_UHS, rows)["value"][0]
        for branch, options, weight, row in zip(
            branches["branch"], branches["options"], branches["weight"], values, strict=True
        ):
            lines.append((f"{branch}. {_choice_name(str(options))}", f"{weight:.4g}", row))
    cells = [
        [
            label,
            *([weight] if lists_branches else []),
            *(formats.motion_cell(each, unit) for each in row[targets, lead]),
        ]
        for label, weight, row in lines
    ]
    header = ["", _("Weight")] if lists_branches else [""]
    header += [target_name(str(text)) for text in uhs["target"][0, targets, 0]]
    heading, name = value_heading(measures[lead].name, unit), site_name(uhs["site"][0, 0, 0])
    caption = _("{heading} at {name}, for the logic tree.", heading=heading, name=name)
    return Listing(caption, header, cells)


def _sensitivity_chart(result: StoredRun, site: int, measures: list[Measure]) -> Iterator[Chart]:
    table = result.read(tables.SENSITIVITY, slice(site, site + 1))
    lead, main = key_measures(measures)[0], key_targets(result)[0]
    choices, options, values = (table[key][0, :, main, lead] for key in ("choice", "option", "value"))
    mean = result.read(tables.UHS, slice(site, site + 1))["value"][0, main, lead]
    groups = [np.flatnonzero((choices == choice) & ~np.isnan(values)) for choice in dict.fromkeys(choices)]
    groups = sorted((group for group in groups if len(group)), key=lambda group: -np.ptp(values[group]))[:_MAX_CHOICES]
    if not groups or np.isnan(mean):
        return
    figure, (axes,) = drawing.canvas(height=0.9 + 0.36 * len(groups))
    for row, group in enumerate(groups):
        low, high = group[values[group].argmin()], group[values[group].argmax()]
        sides = [(low, -1, drawing.COLOURS[0]), (high, 1, drawing.COLOURS[1])]
        if np.ptp(values[group]) <= _NO_EFFECT * abs(mean):
            sides = []
            axes.annotate(_("no effect"), (mean, row), (5, 0), textcoords="offset points", va="center", size=7)
        for index, side, colour in sides:
            axes.barh(row, values[index] - mean, 0.55, mean, color=colour, alpha=0.75)
            place = {"xytext": (5 * side, 0), "textcoords": "offset points", "ha": "right" if side < 0 else "left"}
            axes.annotate(shorten(options[index], 20), (values[index], row), va="center", size=7, **place)
        axes.plot(values[group], np.full(len(group), row), "o", color=drawing.INK, markersize=2.5)
    axes.axvline(mean, color=drawing.INK, linewidth=0.9)
    axes.set_yticks(range(len(groups)), [_choice_label(choices[group[0]]) for group in groups])
    low, high = np.nanmin([mean, *values]), np.nanmax([mean, *values])
    margin = 0.45 * max(high - low, 0.002 * mean)
    axes.set(xlim=(low - margin, high + margin), ylim=(len(groups) - 0.4, -0.6))
    axes.set_xlabel(level_label(measures[lead].name, measures[lead].unit))
    axes.grid(False, axis="y")
    name, target = table["site"][0, 0, 0, 0], target_name(str(table["target"][0, 0, main, 0]))
    caption = _(
        "Sensitivity to each choice at {site}, for {target}. For each dot, one choice is fixed at one option and the "
        "others are averaged. The line is the mean hazard.",
        site=site_name(name),
        target=target,
    )
    yield Chart(f"sensitivity-{name}", caption, figure)


def build(result: StoredRun) -> ReportSection | None:
    if tables.BRANCHES not in result:
        return None
    count, measures = result.length(tables.BRANCHES), measures_of(result)
    text = _(
        "The tree has {count:,} branches. The design values come from the weighted mean of their rates. A fractile is "
        "the lowest value of a branch at which the cumulative weight reaches that fraction.",
        count=count,
    )
    rows = [
        [
            _choice_name(choice.name),
            "; ".join(
                f"{option} ({weight:.4g})" for option, weight in zip(choice.options, choice.weights, strict=True)
            ),
        ]
        for choice in result.inputs(HazardInputs).choices
    ]
    header = [_("Choice"), _("Options (weights)")]
    blocks: list[Block] = [Paragraph(text), Listing(_("The choices."), header, rows)]
    sites = shown_sites(result)
    for site in sites:
        if len(sites) > 1:
            blocks.append(site_heading(HazardResult.of(result).sites.name[site]))
        blocks += _branch_chart(result, site, measures)
        if has_targets(result):
            blocks += [*_sensitivity_chart(result, site, measures), _values(result, site, measures)]
    return ReportSection(_("Logic tree"), blocks)
