"""The logic tree: its choices, the spread of its branches, and which choice matters most."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from gmpe.measure import Measure
from psha.report import drawing, scope, wording
from psha.report.curves import drawable, fit_levels, mark_targets, rate_window
from psha.report.parts import Block, Chart, Listing, Paragraph, Say, Section
from psha.stages.stored_run import StoredRun

_MAX_DRAWN_BRANCHES = 60
_MAX_LISTED_BRANCHES = 18
_MAX_CHOICES = 12
_MAX_FRACTILES = 7
# A choice that moves the motion by less than this part of it has no effect.
_NO_EFFECT = 1e-4
_CHINESE_ENDINGS = {" b": " b 值", " rate": " 年发生率", " m_max": " 震级上限"}


def _choice_name(name: str, say: Say) -> str:
    chinese = name.replace("attenuation model", "衰减关系").replace("source model", "潜源方案")
    for ending, translation in _CHINESE_ENDINGS.items():
        if name.endswith(ending):
            chinese = name.removesuffix(ending) + translation
    return say(name, chinese)


def _choice_label(name: str, say: Say) -> str:
    """For a figure, with a region's name on a line of its own."""
    return "\n".join(map(wording.shorten, _choice_name(name, say).replace(" (", "\n(", 1).split("\n")))


def _fractile_name(fractile: float, say: Say) -> str:
    return say(f"{100 * fractile:g}% fractile", f"{100 * fractile:g}% 分位")


def _fan(
    axes: Axes, x: np.ndarray, mean: np.ndarray, branches: np.ndarray, fractiles: dict[str, np.ndarray], say: Say
) -> None:
    lines = axes.plot(x, drawable(branches).T, color=drawing.FAINT, linewidth=0.5)
    lines[0].set_label(say("Branches", "各分支"))
    axes.plot(x, drawable(mean), color=drawing.INK, linewidth=1.7, label=say("Mean", "平均"))
    for colour, (label, values) in zip(drawing.COLOURS, fractiles.items(), strict=False):
        axes.plot(x, drawable(values), "--", color=colour, linewidth=1.1, label=label)


def _spread(result: StoredRun, site: int, measures: list[Measure], say: Say) -> Iterator[Chart]:
    def read(name: str, column: str) -> np.ndarray:
        return result.read(name, slice(site, site + 1), [column])[column][0]

    curves, lead = result.read("curves", slice(site, site + 1)), scope.telling_measures(measures)[0]
    levels, mean = curves["level"][0, lead], curves["annual_rate"][0, lead]
    if not (mean > 0).any():
        return
    weights, order = result.read("branches")["weight"], scope.spectrum_order(measures)
    drawn = np.argsort(-weights, kind="stable")[:_MAX_DRAWN_BRANCHES]
    names = [_fractile_name(each, say) for each in result.study.settings.fractiles[:_MAX_FRACTILES]]
    spectral = len(order) > 1 and scope.has_targets(result)
    figure, (left, *right) = drawing.canvas(1, 1 + spectral, height=3.4)
    fractiles = dict(zip(names, read("fractile-curves", "annual_rate")[:, lead], strict=False)) if names else {}
    branches = read("branch-curves", "annual_rate")[drawn, lead]
    _fan(left, levels, mean, branches, fractiles, say)
    drawing.curve_axes(left, say, measures[lead].name, measures[lead].unit)
    window = rate_window(result, branches)
    fit_levels(left, np.broadcast_to(levels, branches.shape), branches, window)
    mark_targets(left, result, window, say)
    for axes in right:
        main = scope.telling_targets(result)[0]
        fractiles = dict(zip(names, read("fractile-uhs", "value")[:, main][:, order], strict=False)) if names else {}
        x = drawing.plot_periods([measures[index].period_s for index in order])
        _fan(
            axes,
            x,
            read("uhs", "value")[main, order],
            read("branch-uhs", "value")[drawn, main][:, order],
            fractiles,
            say,
        )
        drawing.spectrum_axes(axes, say, with_gal=False)
        axes.set_title(wording.shorten(say.target(result.study.settings.targets[main].text), 40))
    drawing.legend(left, below=True)
    name = curves["site"][0, 0, 0]
    place = say.site(name)
    caption = say(
        f"The branches at {place}, with their mean and fractiles.", f"{place} 各分支的结果及其平均值和分位值。"
    )
    if len(weights) > len(drawn):
        caption += say(
            f" The {len(drawn)} of greatest weight are drawn.", f"图中仅绘出权重最大的 {len(drawn)} 个分支。"
        )
    yield Chart(f"branches-{name}", caption, figure)


def _values(result: StoredRun, site: int, measures: list[Measure], say: Say) -> Listing:
    rows, lead = slice(site, site + 1), scope.telling_measures(measures)[0]
    uhs, targets, unit = result.read("uhs", rows), scope.telling_targets(result, 4), measures[lead].unit
    lines = [(say("Mean hazard", "平均危险性"), "", uhs["value"][0])]
    if fractiles := result.study.settings.fractiles:
        values = result.read("fractile-uhs", rows)["value"][0]
        lines += [(_fractile_name(each, say), "", row) for each, row in zip(fractiles, values, strict=True)]
    if result.length("branches") <= _MAX_LISTED_BRANCHES:
        branches, values = result.read("branches"), result.read("branch-uhs", rows)["value"][0]
        for branch, options, weight, row in zip(
            branches["branch"], branches["options"], branches["weight"], values, strict=True
        ):
            lines.append((f"{branch}. {_choice_name(str(options), say)}", f"{weight:.4g}", row))
    cells = [
        [label, weight, *(wording.value(each, unit) for each in row[targets, lead])] for label, weight, row in lines
    ]
    header = ["", say("Weight", "权重"), *(say.target(str(text)) for text in uhs["target"][0, targets, 0])]
    heading, name = wording.value_heading(measures[lead].name, unit, say), say.site(uhs["site"][0, 0, 0])
    caption = say(f"{heading} at {name}, over the tree.", f"{name} 在逻辑树各分支上的 {heading}。")
    if not lines[-1][1]:
        # Only branches have weights.
        header, *cells = ([row[0], *row[2:]] for row in (header, *cells))
    return Listing(caption, header, cells)


def _tornado(result: StoredRun, site: int, measures: list[Measure], say: Say) -> Iterator[Chart]:
    table = result.read("sensitivity", slice(site, site + 1))
    lead, main = scope.telling_measures(measures)[0], scope.telling_targets(result)[0]
    choices, options, values = (table[key][0, :, main, lead] for key in ("choice", "option", "value"))
    mean = result.read("uhs", slice(site, site + 1))["value"][0, main, lead]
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
            axes.annotate(
                say("no effect", "无影响"), (mean, row), (5, 0), textcoords="offset points", va="center", size=7
            )
        for index, side, colour in sides:
            axes.barh(row, values[index] - mean, 0.55, mean, color=colour, alpha=0.75)
            place = {"xytext": (5 * side, 0), "textcoords": "offset points", "ha": "right" if side < 0 else "left"}
            axes.annotate(wording.shorten(options[index], 20), (values[index], row), va="center", size=7, **place)
        axes.plot(values[group], np.full(len(group), row), "o", color=drawing.INK, markersize=2.5)
    axes.axvline(mean, color=drawing.INK, linewidth=0.9)
    axes.set_yticks(range(len(groups)), [_choice_label(choices[group[0]], say) for group in groups])
    low, high = np.nanmin([mean, *values]), np.nanmax([mean, *values])
    margin = 0.45 * max(high - low, 0.002 * mean)
    axes.set(xlim=(low - margin, high + margin), ylim=(len(groups) - 0.4, -0.6))
    axes.set_xlabel(wording.level_label(measures[lead].name, measures[lead].unit, say))
    axes.grid(False, axis="y")
    name, target = table["site"][0, 0, 0, 0], say.target(str(table["target"][0, 0, main, 0]))
    site_name = say.site(name)
    caption = say(
        f"Which choice matters most at {site_name}, for {target}. Each dot holds one choice at one option and "
        "averages the rest; the line is the mean hazard.",
        f"{site_name} 在{target}下对各项选择的敏感性。每个点为固定一项选择、其余取加权平均的结果；竖线为平均危险性。",
    )
    yield Chart(f"sensitivity-{name}", caption, figure)


def build(result: StoredRun, say: Say) -> Section | None:
    model = result.study.model
    if "branches" not in result or model is None:
        return None
    count, measures = result.length("branches"), scope.measures_of(result)
    text = say(
        f"The tree has {count:,} branches. The design values come from the weighted mean of their rates. A fractile "
        "is the least branch's value whose cumulative weight reaches it.",
        f"逻辑树共 {count:,} 个分支。设计参数由各分支超越率的加权平均求得；分位值取累计权重达到该分位的最小分支值。",
    )
    rows = [
        [
            _choice_name(choice.name, say),
            "; ".join(
                f"{option} ({weight:.4g})" for option, weight in zip(choice.options, choice.weights, strict=True)
            ),
        ]
        for choice in model.choices
    ]
    header = [say("Choice", "选择"), say("Options (weights)", "选项（权重）")]
    blocks: list[Block] = [Paragraph(text), Listing(say("The choices.", "逻辑树的各项选择。"), header, rows)]
    sites = scope.shown_sites(result)
    for site in sites:
        if len(sites) > 1:
            blocks.append(say.site_heading(result.study.sites.name[site]))
        blocks += _spread(result, site, measures, say)
        if scope.has_targets(result):
            blocks += [*_tornado(result, site, measures, say), _values(result, site, measures, say)]
    return Section(say("Logic tree", "逻辑树"), blocks)
