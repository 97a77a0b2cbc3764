"""Site response: the column, its amplification, the surface spectrum, and how hard the soil is strained."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from psha.core.tables import Table
from psha.job.sections.soil import Soil
from psha.report import drawing, scope, wording
from psha.report.parts import Block, Chart, Heading, Listing, Paragraph, Say, Section
from psha.report.wording import MISSING
from psha.soil.column import Profile, mean_column
from psha.soil.curves import ORIGINS
from psha.stages.soil.ground import read_ground
from psha.stages.stored_run import StoredRun

# Runs drawn as faint lines, and runs read for the depth profiles.
_MAX_LINES, _MAX_PROFILES = 30, 400
_MAX_STRATA = 60
_MAX_CURVES = 6
_LISTED_PERIODS_S = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 4, 6)
_ROCK_SPECTRA = {
    "scenario": ("the envelope of the scenarios", "设定地震反应谱的包络"),
    "uhs": ("the uniform hazard spectrum", "一致概率谱"),
    "cms": ("the envelope of the conditional mean spectra", "条件均值谱的包络"),
    "urs": ("the uniform risk spectrum", "一致风险谱"),
    "motions": ("the input motions' geometric mean", "输入地震动反应谱的几何均值"),
}


def _spaced(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[np.unique(np.linspace(0, len(rows) - 1, most).round().astype(int))]


def _method(result: StoredRun, section: Soil, say: Say) -> Paragraph:
    if section.motions:
        motions = say("The given motions", "给定的地震动")
    elif "rock-input-histories" in result:
        motions = say("Artificial rock motions", "人工基岩地震动")
    else:
        motions = say("The selected records", "所选记录")
    place = say("on outcropping rock", "基岩露头") if section.input == "outcrop" else say("within the rock", "基岩内部")
    columns = say("one column", "一个确定的土层模型")
    if count := section.realizations:
        columns = say(f"{count} random columns", f"{count} 个随机土层模型")
        columns += say(" with varied curves", "（动力特性曲线亦随机）") * section.vary_curves
    return Paragraph(
        say(
            f"{motions}, taken as {place}, are sent through {columns} by the equivalent-linear method, with an "
            f"effective strain of {section.strain_ratio:g} times the peak. Amplification is the surface over the input "
            "response spectrum. Its geometric mean, times the rock spectrum, is the surface spectrum (Jing 2015).",
            f"以{motions}作为{place}运动，输入{columns}，按等效线性化方法计算，等效应变取最大应变的 "
            f"{section.strain_ratio:g} 倍。放大系数为地表与输入反应谱之比，"
            "其几何均值乘以基岩反应谱即为地表反应谱（荆旭，2015）。",
        )
    )


def _strata(profile: Profile, say: Say) -> Listing:
    def spread(mean: float, deviation: float) -> str:
        return f"{mean:.5g}" + f" ± {deviation:g}" * bool(deviation)

    def linear(damping: float) -> str:
        return say(f"Linear, {100 * damping:g}% damping", f"线性，阻尼比 {100 * damping:g}%")

    rows = []
    for number, each in enumerate(profile.strata[:_MAX_STRATA], 1):
        soil = each.soil
        behaviour = soil.curve or linear(soil.damping)
        if soil.curve == "darendeli" and soil.curve not in profile.curves:
            behaviour += f", PI {soil.plasticity_index:g}, OCR {soil.ocr:g}"
        sizes = (
            (each.thickness_m, each.thickness_sd_m),
            (each.vs_m_s, each.vs_sd_m_s),
            (each.vs_slope, each.vs_slope_sd),
        )
        rows.append([each.name or number, *(spread(*size) for size in sizes), f"{each.density_t_m3:.3g}", behaviour])
    rock = profile.half_space
    rows.append(
        [
            say("Bedrock", "基岩"),
            MISSING,
            f"{rock.vs_m_s:.5g}",
            MISSING,
            f"{rock.density_t_m3:.3g}",
            linear(rock.damping),
        ]
    )
    header = [say("Layer", "土层"), say("Thickness (m)", "层厚 (m)"), say("Vs at top (m/s)", "层顶波速 (m/s)")]
    header += [say("Vs slope (1/s)", "波速斜率 (1/s)"), say("Density (t/m³)", "密度 (t/m³)"), say("Curve", "动力特性")]
    caption = say("The ground, from the top down.", "土层模型（自上而下）。")
    if (more := len(profile.strata) - _MAX_STRATA) > 0:
        caption += say(f" {more} deeper layers are not listed.", f"更深的 {more} 层从略。")
    return Listing(caption, header, rows)


def _curves(profile: Profile, say: Say) -> Iterator[Chart]:
    column, soils = mean_column(profile), dict.fromkeys(each.soil for each in profile.strata if each.soil.curve)
    if not soils:
        return
    figure, (modulus, damping) = drawing.canvas(1, 2, height=2.7)
    for index, soil in enumerate(list(soils)[:_MAX_CURVES]):
        layers = [layer for layer, stratum in enumerate(column.stratum) if profile.strata[stratum].soil == soil]
        middle = layers[len(layers) // 2]
        curve, label = column.curves[middle], wording.shorten(soil.curve)
        if curve is not column.curves[layers[0]] or sum(other.curve == soil.curve for other in soils) > 1:
            label += f", {column.middle_m[middle]:.3g} m"
        modulus.plot(curve.strain_pct, curve.modulus_ratio, label=label, **drawing.line_style(index))
        damping.plot(curve.strain_pct, 100 * curve.damping, **drawing.line_style(index))
    for axes, label in ((modulus, "G/Gmax"), (damping, say("Damping (%)", "阻尼比 (%)"))):
        drawing.log_scale(axes, "x")
        axes.set(xlim=(1e-4, 3), ylim=(0, None), xlabel=say("Shear strain (%)", "剪应变 (%)"), ylabel=label)
    drawing.legend(modulus, below=True)
    own = say("given in the job", "用户给定")
    names = dict.fromkeys(soil.curve for soil in soils)
    origins = "; ".join(f"{name}: {own if name in profile.curves else ORIGINS[name]}" for name in list(names)[:20])
    yield Chart("soil-curves", say(f"The soils' curves. {origins}.", f"土的动力特性曲线。{origins}。"), figure)


def _band(axes: Axes, table: Table, key: str, label: str, say: Say) -> None:
    x, colour = drawing.plot_periods(table["period_s"][0]), drawing.COLOURS[1]
    axes.plot(x, table[key][0], color=colour, linewidth=1.7, label=label)
    if np.isfinite(table["low"]).any():
        axes.fill_between(x, table["low"][0], table["high"][0], color=colour, alpha=0.18, lw=0, label="±1σ", zorder=2)


def _spectra(result: StoredRun, case: int, runs: np.ndarray, name: str, say: Say) -> Iterator[Block]:
    amplification, spectrum = (result.read(key, slice(case, case + 1)) for key in ("amplification", "surface-spectrum"))
    figure, (left, right) = drawing.canvas(1, 2)
    periods_s = amplification["period_s"][0]
    x = drawing.plot_periods(periods_s)
    if len(runs) > 1:
        some = result.read("surface", _spaced(runs, _MAX_LINES), ["input", "surface"])
        lines = left.plot(x, (some["surface"] / some["input"]).T, color=drawing.FAINT, linewidth=0.4, zorder=1.8)
        lines[0].set_label(say(f"{len(lines)} of {len(runs)} runs", f"{len(runs)} 次计算中的 {len(lines)} 次"))
    _band(left, amplification, "amplification", say("Geometric mean", "几何均值") * (len(runs) > 1), say)
    drawing.period_axis(left, say)
    left.set(ylabel=say("Amplification", "放大系数"), ylim=(0, None))
    right.plot(x, spectrum["rock"][0], "--", color=drawing.COLOURS[0], label=say("Rock", "基岩"))
    _band(right, spectrum, "value", say("Surface", "地表"), say)
    drawing.spectrum_axes(right, say, with_gal=False)
    for axes in (left, right):
        drawing.legend(axes)
    caption = say(f"Amplification and the surface spectrum: {name}.", f"放大系数与地表反应谱：{name}。")
    origin = str(spectrum["spectrum"][0, 0])
    origin = say(*_ROCK_SPECTRA.get(origin, (origin, origin)))
    caption += say(f" The rock spectrum is {origin}.", f"基岩反应谱取{origin}。")
    yield Chart(f"soil-spectra-{name}", caption, figure)

    listed = np.flatnonzero(np.isin(periods_s, _LISTED_PERIODS_S) & ~np.isnan(spectrum["rock"][0]))
    keys = ["value", "low", "high"][: 3 if len(runs) > 1 else 1]
    rows = [
        [
            f"{periods_s[at]:g}" if periods_s[at] else "PGA",
            wording.value(spectrum["rock"][0, at]),
            f"{amplification['amplification'][0, at]:.2f}",
            *(wording.value(spectrum[key][0, at]) for key in keys),
        ]
        for at in listed
    ]
    header = [say("Period (s)", "周期 (s)"), say("Rock", "基岩"), say("Amplification", "放大系数")]
    header += [say("Surface", "地表"), "−1σ", "+1σ"][: len(keys)]
    yield Listing(say(f"The surface spectrum in g (gal): {name}.", f"地表反应谱，g (gal)：{name}。"), header, rows)


def _profiles(result: StoredRun, section: Soil, runs: np.ndarray, name: str, say: Say) -> Chart:
    layers, columns = result.read("soil-layers", _spaced(runs, _MAX_PROFILES)), result.read("soil-columns").flat()
    figure, (velocity, *panels) = drawing.canvas(1, 4, height=3.3, sharey=True)
    for number in reversed(range(min(columns["realization"].max(), _MAX_LINES) + 1)):
        own = columns["realization"] == number
        edges = np.append(0, np.cumsum(columns["thickness_m"][own]))
        style = (
            {"color": drawing.FAINT, "linewidth": 0.4} if number else {"color": drawing.COLOURS[1], "linewidth": 1.5}
        )
        velocity.plot(np.repeat(columns["vs_m_s"][own], 2), np.repeat(edges, 2)[1:-1], **style)
    velocity.set(xlabel="Vs (m/s)", ylabel=say("Depth (m)", "深度 (m)"), ylim=(edges[-1], 0), xlim=(0, None))
    top, middle = layers["top_m"], layers["top_m"] + layers["thickness_m"] / 2
    depths = middle[0, ~np.isnan(middle[0])] if len(runs) == 1 else np.linspace(0, edges[-1], 100)
    for axes, key, at, label in zip(
        panels,
        ("peak_strain_pct", "modulus_ratio", "pga"),
        (middle, middle, top),
        (say("Peak strain (%)", "最大剪应变 (%)"), "G/Gmax", say("Peak acceleration (g)", "峰值加速度 (g)")),
        strict=True,
    ):
        known = ~np.isnan(at)
        if len(runs) == 1:
            axes.plot(layers[key][known], at[known], "o-", color=drawing.COLOURS[1], markersize=2)
        else:
            values = [np.interp(depths, y[real], x[real]) for y, x, real in zip(at, layers[key], known, strict=True)]
            low, median, high = np.percentile(values, [16, 50, 84], axis=0)
            axes.fill_betweenx(depths, low, high, color=drawing.COLOURS[1], alpha=0.18, linewidth=0)
            axes.plot(median, depths, color=drawing.COLOURS[1])
        axes.set(xlabel=label, xlim=(0, None))
    caption = say(f"Profiles with depth: {name}.", f"沿深度的分布：{name}。")
    if len(runs) > 1:
        caption += say(" Lines are medians; bands hold 16% to 84% of runs.", "实线为中位值，色带为 16% 至 84% 分位。")
    if panels[0].get_xlim()[1] > section.strain_limit_pct:
        panels[0].axvline(section.strain_limit_pct, color=drawing.INK, linestyle="--", linewidth=0.8)
        caption += say(" The dashed line is the strain limit.", "虚线为应变限值。")
    return Chart(f"soil-profiles-{name}", caption, figure)


def _own_runs(runs: Table, site: str, target: str) -> np.ndarray:
    return np.flatnonzero((runs["site"] == site) & (runs["target"] == target))


def headline(result: StoredRun, say: Say) -> list[Block]:
    if "site-class" not in result:
        return []
    cases, runs, rows = result.read("site-class").flat(), result.read("soil-runs"), []
    for index, (site, target) in enumerate(zip(cases["site"], cases["target"], strict=True)):
        own = _own_runs(runs, site, target)
        peaks = [wording.value(cases[key][index]) for key in ("rock_pga", "surface_pga", "code_pga")]
        flagged = [(~runs["converged"][own]).sum(), runs["large_strain"][own].sum()]
        rows.append([say.case(site, target), *peaks, len(own), *flagged])
    header = [
        "",
        say("Rock", "基岩"),
        say("Surface", "地表"),
        say("By GB 18306", "按 GB 18306"),
        say("Runs", "计算次数"),
    ]
    header += [say("Not converged", "未收敛"), say("Large strain", "应变超限")]
    return [Listing(say("Peak acceleration on the soil, in g (gal).", "土层地表峰值加速度，g (gal)。"), header, rows)]


def _site_class(cases: dict[str, np.ndarray], say: Say) -> Paragraph:
    name, cover, velocity, vs30 = (cases[key][0] for key in ("site_class", "cover_m", "equivalent_vs_m_s", "vs30"))
    if not name:
        return Paragraph(
            say("The column does not reach rock, so it has no site class.", "模型未达基岩，无法确定场地类别。")
        )
    factors = ", ".join(dict.fromkeys(f"{factor:.2f}" for factor in cases["site_factor"] if factor > 0)) or MISSING
    return Paragraph(
        say(
            f"By GB 50011 the site is of class {name}, with {cover:.1f} m of cover at an equivalent {velocity:.0f} "
            f"m/s. Vs30 is {vs30:.0f} m/s. For comparison, the GB 18306 factor Fa is {factors}, with the rock as "
            "class I1.",
            f"按 GB 50011，覆盖层厚度 {cover:.1f} m，等效剪切波速 {velocity:.0f} m/s，属 {name} 类场地；Vs30 为 "
            f"{vs30:.0f} m/s。作为对比，将基岩视为 I1 类场地时，GB 18306 的调整系数 Fa 为 {factors}。",
        )
    )


def build(result: StoredRun, say: Say) -> Section | None:
    study = result.study
    if "site-class" not in result or study.job.soil is None:
        return None
    section, cases, runs = study.job.soil, result.read("site-class").flat(), result.read("soil-runs")
    profile, _ = read_ground(section, study.files, study.label)
    blocks: list[Block] = [_method(result, section, say), _site_class(cases, say)]
    blocks += [say.caution(each) for each in result.notices if each.text.startswith("[soil]")]
    blocks += [_strata(profile, say), *_curves(profile, say)]
    count = len(cases["site"])
    for case in range(min(count, scope.MAX_SITES)):
        site, target = cases["site"][case], cases["target"][case]
        name, own = say.case(site, target), _own_runs(runs, site, target)
        blocks += [Heading(name)] * (count > 1)
        blocks += [*_spectra(result, case, own, name, say), _profiles(result, section, own, name, say)]
    if (more := count - scope.MAX_SITES) > 0:
        blocks.append(
            Paragraph(
                say(f"The table surface-spectrum has {more} more.", f"另有 {more} 组结果，见表 surface-spectrum。")
            )
        )
    return Section(say("Site response", "土层地震反应"), blocks)
