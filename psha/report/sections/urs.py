"""Uniform risk spectra, set against uniform hazard, after the figures of Wang & Lü (2021)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gmpe.measure import Measure
from psha.core.tables import Table
from psha.report import drawing, scope, wording
from psha.report.parts import Block, Chart, Listing, Paragraph, Say, Section
from psha.report.wording import percent
from psha.stages.stored_curves import read_block
from psha.stages.stored_run import StoredRun
from psha.stages.structure.hazard import tg_of
from psha.stages.urs.spectra import LEVELS
from risk import design_spectrum
from risk.targeted import HAZARD_RATES

if TYPE_CHECKING:
    from psha.job.sections.urs import CodeSpectrum

_MAX_SCHEMES = 4
_MAX_ROWS = 40


def _level_names(say: Say) -> list[str]:
    return [say("Very rare", "巨震"), say("Max. considered", "大震"), say("Design", "中震")]


def _spectral(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """The places of the accelerations among a table's measures, in order of period, and their periods."""
    periods = table["period_s"].reshape(-1, table.shape[-1])[0]
    order = np.argsort(periods)[: np.count_nonzero(~np.isnan(periods))]
    return order, periods[order]


def _key(axes: Any, label: str, **style: Any) -> None:
    """A legend entry that stands for a kind of line."""
    axes.plot([], [], label=label, **({"color": drawing.INK} | style))


def _decades(axes: Any, periods: np.ndarray) -> None:
    """Fewer ticks, for the periods of a narrow panel."""
    ticks = [tick for tick in (0.01, 0.1, 1, 10) if periods[0] <= tick <= periods[-1]]
    if len(ticks) > 1:
        axes.set_xticks(ticks)


def _schemes(result: StoredRun, say: Say) -> Listing:
    table = result.read("urs-schemes").flat()
    rows = [
        [
            name,
            say(str(risk), say.target(str(risk)).replace("超越", "倒塌")),
            f"{beta:g}",
            *(f"{100 * p:g}%" for p in chances),
            f"{k1:.3f}",
            f"{k2:.3f}",
        ]
        for name, risk, _, beta, *chances, k1, k2 in zip(*table.values(), strict=True)
    ]
    caption = say(
        "The schemes, with the chance of collapse at each level. K1 and K2 are the very rare and the maximum "
        "considered motion over the design motion.",
        "各方案的决策参数及各水准下的条件倒塌概率。K1、K2 分别为巨震、大震与中震地震动之比。",
    )
    header = [say("Scheme", "方案"), say("Collapse risk", "目标倒塌风险"), "β", *_level_names(say), "K1", "K2"]
    return Listing(caption, header, rows)


def _values(urs: Table, scheme: int, say: Say) -> Listing:
    sampled = bool((urs["relative_std_error"][0, scheme, 0] > 0).any())
    rows = []
    for index in np.argsort(urs["period_s"][0, 0, 0], kind="stable"):
        cell, imt = (0, scheme, 0, index), urs["imt"][0, 0, 0, index]
        change = urs["mce"][0, scheme, 1, index] / urs["mce"][cell] - 1
        rows.append(
            [f"{imt}" if urs["unit"][cell] == "g" else f"{imt} ({urs['unit'][cell]})"]
            + [wording.value(urs[key][cell], urs["unit"][cell]) for key in ("median_capacity", *LEVELS)]
            + [urs["risk_coefficient"][cell]]
            + [percent(change), *[percent(urs["relative_std_error"][cell])] * sampled]
        )
    site, name = say.site(urs["site"][0, 0, 0, 0]), urs["scheme"][0, scheme, 0, 0]
    header = [say("Measure", "参数"), say("Median capacity", "能力中位值"), *_level_names(say)]
    header += [say("Risk coefficient", "风险系数"), say("Difference, analytic from integral", "解析法偏差")]
    caption = say(
        f"Risk-targeted motions in g (gal) at {site}, scheme {name}, by the risk integral.",
        f"{site} 的风险导向地震动，单位 g (gal)，方案 {name}，风险积分法。",
    )
    return Listing(caption, header + [say("Std. error", "标准误差")] * sampled, rows)


def _code_spectra(axes: Any, code: "CodeSpectrum", periods: np.ndarray, say: Say) -> None:
    drawn = drawing.plot_periods(periods)
    grid = np.geomspace(drawn[0], min(drawn[-1], design_spectrum.LONGEST_PERIOD_S), 200)
    for level, colour in (("rare", drawing.COLOURS[1]), ("basic", drawing.COLOURS[2])):
        values = design_spectrum.spectrum(grid, code.design_pga or 0, tg_of(code), level)  # type: ignore[arg-type]
        axes.plot(grid, values, color=colour, linewidth=3, alpha=0.25)
    _key(axes, say("GB 50011, rare and basic", "GB 50011 罕遇、设防"), linewidth=3, alpha=0.25)


def _spectra(result: StoredRun, site: int, scheme: int, urs: Table, say: Say) -> Chart:
    comparison = result.read("urs-comparison", slice(site, site + 1))
    order, periods = _spectral(urs)
    x, marker = drawing.plot_periods(periods), "o" if len(order) < 6 else ""
    figure, (left, right) = drawing.canvas(1, 2, height=3.6, width_ratios=(3, 2))
    for index, (level, name) in enumerate(zip(LEVELS, _level_names(say), strict=True)):
        style = {"color": drawing.COLOURS[index], "marker": marker}
        left.plot(x, urs[level][0, scheme, 0, order], label=name, **style)
        left.plot(x, urs[level][0, scheme, 1, order], linestyle=":", linewidth=1.1, color=style["color"])
        left.plot(x, comparison["uhs"][0, scheme, index, order], linestyle="--", linewidth=1.1, color=style["color"])
        right.plot(x, 100 * comparison["uhs_collapse_probability"][0, scheme, index, order], **style)
    _key(left, say("Uniform risk, integral", "一致风险谱（积分法）"))
    _key(left, say("Uniform risk, analytic", "一致风险谱（解析法）"), linestyle=":")
    _key(left, say("Uniform hazard", "一致危险谱"), linestyle="--")
    if code := result.study.job.urs[scheme].gb50011:
        _code_spectra(left, code, periods, say)
    drawing.spectrum_axes(left, say, with_gal=False)
    drawing.legend(left, below=True)
    target = -100 * np.expm1(-50 * result.read("urs-schemes")["annual_rate"][scheme])
    right.axhline(target, color=drawing.INK, linewidth=0.9)
    right.set(ylabel=say("Collapse in 50 years (%)", "50 年倒塌概率 (%)"), ylim=(0, None))
    drawing.period_axis(right, say)
    _decades(right, x)
    place, name = say.site(urs["site"][0, 0, 0, 0]), urs["scheme"][0, scheme, 0, 0]
    caption = say(
        f"Scheme {name} at {place}. Left: uniform risk and uniform hazard spectra. Right: the collapse risk of a "
        "structure designed to each uniform hazard spectrum; the level line is the target.",
        f"{place}，方案 {name}。左：一致风险谱与一致危险谱；右：按各一致危险谱设计的结构的倒塌风险，水平线为目标值。",
    )
    return Chart(f"urs-{site + 1}-{scheme + 1}", caption, figure)


def _power_law(result: StoredRun, site: int, say: Say) -> Iterator[Chart]:
    law, block = result.read("urs-power-law", slice(site, site + 1)), read_block(result, [site])
    order, periods = _spectral(law)
    k, k0 = law["k"][0], law["k0"][0]
    fitted = [index for index in (order if len(order) else range(len(k))) if np.isfinite(k0[index])]
    if not fitted:
        return
    figure, (left, *right) = drawing.canvas(1, 2 if len(order) > 1 else 1)
    for colour, index in zip(drawing.COLOURS[3:], dict.fromkeys((fitted[0], fitted[-1])), strict=False):
        curves = block.curves(Measure.parse(str(law["imt"][0, index])))
        levels, rates = curves.levels.ravel(), curves.rates[0]
        shown = (rates > 1e-7) & (rates < 0.12)
        left.plot(levels[shown], rates[shown], color=colour, label=f"{law['imt'][0, index]}, k = {k[index]:.2f}")
        line = np.array([1e-1, HAZARD_RATES["dbe"], HAZARD_RATES["mce"], 1e-6])
        left.plot((k0[index] / line) ** (1 / k[index]), line, "o:", color=colour, markevery=[1, 2], markersize=4)
    drawing.curve_axes(left, say, say("Motion", "地震动"), str(law["unit"][0, fitted[0]]))
    left.set_ylim(1e-6, 1e-1)
    drawing.legend(left, loc="lower left")
    for axes in right:
        uniform = result.read("urs-comparison", slice(site, site + 1), ["uhs"])["uhs"][0, 0]
        for index, (rate, name) in enumerate(zip(HAZARD_RATES.values(), _level_names(say), strict=True)):
            x, colour = drawing.plot_periods(periods), drawing.COLOURS[index]
            axes.plot(x, uniform[index, order], color=colour, label=name)
            axes.plot(x, ((k0 / rate) ** (1 / k))[order], ":", color=colour)
        drawing.spectrum_axes(axes, say, with_gal=False)
        drawing.legend(axes)
    place = say.site(law["site"][0, 0])
    caption = say(
        f"The hazard at {place} (solid), and the analytic method's power law (dotted), which passes through the "
        "10% and 2% motions." + " Right: the uniform hazard spectra from each." * bool(right),
        f"{place} 的危险性（实线）与近似解析法的幂函数（点线），后者通过 50 年超越概率 10% 和 2% 两点。"
        + "右：两者给出的一致危险谱。" * bool(right),
    )
    yield Chart(f"urs-power-law-{site + 1}", caption, figure)


def _rows_of(result: StoredRun, name: str, site: str) -> dict[str, np.ndarray]:
    """A flat table's rows for a site, under the first scheme that has any."""
    table = result.read(name).flat() if name in result else {"site": np.array([])}
    if not (rows := table["site"] == site).any():
        return {}
    rows &= table["scheme"] == table["scheme"][rows][0]
    return {key: column[rows] for key, column in table.items()}


def _sweep(result: StoredRun, site: int, place: str, say: Say) -> Iterator[Chart]:
    flat, site_label = _rows_of(result, "urs-sweep", place), say.site(place)
    if not flat or len(betas := np.unique(flat["beta"])) < 2 or np.isnan(flat["mce"]).all():
        return
    table = Table("", {key: column.reshape(len(betas), -1) for key, column in flat.items()})
    order, periods = _spectral(table)
    figure, (motions, coefficient, ratios) = drawing.canvas(1, 3, height=3.0)
    if len(order) > 1:
        x = drawing.plot_periods(periods)
        for row, shade in enumerate(np.linspace(1, 0.25, len(betas))):
            for level, colour in zip(LEVELS, drawing.COLOURS, strict=False):
                motions.plot(x, table[level][row, order], color=colour, alpha=shade, linewidth=1)
            coefficient.plot(x, table["risk_coefficient"][row, order], color=drawing.INK, alpha=shade, linewidth=1)
        drawing.spectrum_axes(motions, say, log=True, with_gal=False)
        drawing.period_axis(coefficient, say)
        _decades(motions, x)
        _decades(coefficient, x)
        _key(motions, f"β = {betas[0]:g}")
        _key(motions, f"β = {betas[-1]:g}", alpha=0.25)
    else:
        for level, colour in zip(LEVELS, drawing.COLOURS, strict=False):
            motions.plot(betas, table[level][:, 0], "o-", color=colour)
        motions.set_ylabel(wording.level_label(str(table["imt"][0, 0]), str(table["unit"][0, 0]), say))
        coefficient.plot(betas, table["risk_coefficient"][:, 0], "o-", color=drawing.INK)
    for axes in (motions, coefficient):
        axes.set_xlabel(say("Period (s)", "周期 (s)") if len(order) > 1 else "β")
    for name, colour in zip(_level_names(say), drawing.COLOURS, strict=False):
        _key(motions, name, color=colour)
    drawing.legend(motions, below=True)
    coefficient.set_ylabel(say("Risk coefficient", "风险系数"))
    for key, colour in zip(("k1", "k2"), drawing.COLOURS, strict=False):
        ratios.plot(betas, table[key][:, 0], "o-", color=colour, label=key.upper())
    ratios.set(xlabel="β", ylabel=say("Over the design motion", "与中震之比"), ylim=(0, None))
    drawing.legend(ratios)
    caption = say(
        f"The effect of β on scheme {flat['scheme'][0]} at {site_label}: the motions, the risk coefficient, K1 and K2.",
        f"β 对 {site_label} 方案 {flat['scheme'][0]} 的影响：三个水准的地震动、风险系数、K1 和 K2。",
    )
    yield Chart(f"urs-sweep-{site + 1}", caption, figure)


def _conditional(result: StoredRun, site: int, urs: Table, say: Say) -> Iterator[Chart]:
    place = str(urs["site"][0, 0, 0, 0])
    site_label = say.site(place)
    if not (flat := _rows_of(result, "urs-conditional", place)):
        return
    name, (order, periods) = flat["scheme"][0], _spectral(urs)
    scheme = list(urs["scheme"][0, :, 0, 0]).index(name)
    figure, (axes,) = drawing.canvas()
    label = say("Uniform risk, max. considered", "大震一致风险谱")
    axes.plot(drawing.plot_periods(periods), urs["mce"][0, scheme, 0, order], color=drawing.INK, label=label)
    for index, imt in enumerate(list(dict.fromkeys(flat["imt"]))[: len(drawing.COLOURS)]):
        rows = flat["imt"] == imt
        x, mean, spread = (
            drawing.plot_periods(flat["period_s"][rows]),
            flat["mean"][rows],
            np.exp(flat["sigma_ln"][rows]),
        )
        axes.plot(x, mean, color=drawing.COLOURS[index], label=say(f"Given {imt}", f"以 {imt} 为条件"))
        axes.fill_between(x, mean / spread, mean * spread, color=drawing.COLOURS[index], alpha=0.12, linewidth=0)
    drawing.spectrum_axes(axes, say, log=True)
    drawing.legend(axes)
    caption = say(
        f"Conditional mean spectra, ± one deviation, at the risk-targeted motion of scheme {name} at {site_label}.",
        f"{site_label} 方案 {name} 的风险导向条件均值谱（± 一倍标准差）。",
    )
    yield Chart(f"urs-conditional-{site + 1}", caption, figure)


def _across_sites(result: StoredRun, say: Say) -> Iterator[Block]:
    table = result.read("urs", None, ["site", "imt", "unit", "mce", "risk_coefficient"])
    rows = []
    for index, imt in enumerate(table["imt"][0, 0, 0][:_MAX_ROWS]):
        values = [table[key][:, 0, 0, index] for key in ("mce", "risk_coefficient")]
        spreads = [np.nanpercentile(v, [0, 50, 100]) if np.isfinite(v).any() else [np.nan] * 3 for v in values]
        rows.append([f"{imt} ({table['unit'][0, 0, 0, index]})", *spreads[0], *spreads[1]])
    ends = [say("least", "最小"), say("median", "中位"), say("greatest", "最大")]
    header = [f"{what}, {end}" for what in (say("Motion", "地震动"), say("Coefficient", "风险系数")) for end in ends]
    count, name = table.shape[0], result.read("urs-schemes")["scheme"][0]
    caption = say(
        f"The maximum considered motion and risk coefficient of scheme {name} over {count:,} sites. The table urs "
        "has every site.",
        f"方案 {name} 在 {count} 个场点的大震地震动和风险系数。各场点的结果见表 urs。",
    )
    yield Listing(caption, [say("Measure", "参数"), *header], rows)


def _shown_sites(result: StoredRun) -> list[int]:
    named = [name for section in result.study.job.urs for name in section.sites or ()]
    count = result.length("urs")
    rows = [result.site_index(name) for name in dict.fromkeys(named)] or range(count if count <= scope.MAX_SITES else 1)
    return list(rows)[: scope.MAX_SITES]


def build(result: StoredRun, say: Say) -> Section | None:
    if "urs" not in result:
        return None
    method = say(
        "A structure designed to a uniform risk spectrum has the same risk of collapse at every period and site "
        "(Wang & Lü 2021). Its capacity is lognormal. The risk integral finds the median capacity from the whole "
        "hazard curve; the analytic method uses a power law through the 10% and 2% motions. The risk coefficient "
        "is the maximum considered motion over that of 2% in 50 years.",
        "按一致风险谱设计的结构在各周期、各场地具有相同的倒塌风险（王丛、吕大刚，2021）。抗倒塌能力服从对数正态分布。"
        "风险积分法由完整的危险性曲线求能力中位值；近似解析法采用通过 50 年超越概率 10% 和 2% 两点的幂函数。"
        "风险系数为风险导向大震与 50 年超越概率 2% 地震动之比。",
    )
    blocks: list[Block] = [Paragraph(method), _schemes(result, say)]
    if result.length("urs") > scope.MAX_SITES:
        blocks += _across_sites(result, say)
    for place, site in enumerate(_shown_sites(result)):
        urs = result.read("urs", slice(site, site + 1))
        name = str(urs["site"][0, 0, 0, 0])
        blocks += [say.site_heading(name)] * (result.length("urs") > 1)
        for scheme in range(min(urs.shape[1], _MAX_SCHEMES)):
            if len(_spectral(urs)[0]) > 1 and np.isfinite(urs["mce"][0, scheme]).any():
                blocks.append(_spectra(result, site, scheme, urs, say))
            blocks.append(_values(urs, scheme, say))
        # The rest explain the method, which one site is enough for.
        if not place:
            blocks += [*_power_law(result, site, say), *_sweep(result, site, name, say)]
        blocks += _conditional(result, site, urs, say)
    return Section(say("Uniform risk spectra", "一致风险谱"), blocks)
