"""Selected records: their spectra against the target, after figure 6 of Jing (2015), and the code's rules."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np

from psha.core.tables import rows, where
from psha.report import drawing, wording
from psha.report.parts import Block, Caution, Chart, Heading, Listing, Paragraph, Say, Section
from psha.stages.stored_run import StoredRun

_MAX_SETS = 6
_MAX_ROWS = 40
_DISTANCES = {
    "rupture": ("rupture distance", "断层距"),
    "Joyner-Boore": ("Joyner-Boore distance", "断层投影距"),
    "epicentral": ("epicentral distance", "震中距"),
}


def _labels(chosen: SimpleNamespace) -> dict[str, str]:
    return {"site": chosen.site, "target": chosen.target, "scenario": chosen.scenario}


def _title(chosen: SimpleNamespace, say: Say) -> str:
    return say.case(chosen.site, chosen.target, chosen.scenario)


def _window(chosen: SimpleNamespace, key: str, say: Say) -> str:
    low, high = (round(getattr(chosen, f"{key}_{end}"), 3) for end in ("min", "max"))
    if np.isnan(high):
        return say("any", "不限") if np.isnan(low) else f"≥ {low:g}"
    return f"≤ {high:g}" if np.isnan(low) else f"{low:g}–{high:g}"


def _limits(sets: list[SimpleNamespace], say: Say) -> Listing:
    cells = [
        [
            _title(each, say),
            wording.earthquake(each.magnitude, each.distance_km),
            *(_window(each, key, say) for key in ("magnitude", "distance_km", "vs30", "scale")),
            f"{each.count} / {each.qualified}",
        ]
        for each in sets[:_MAX_ROWS]
    ]
    header = [say("Set", "记录组"), say("Earthquake", "地震"), "Mw", say("Distance (km)", "距离 (km)"), "Vs30 (m/s)"]
    header += [say("Scale", "调幅系数"), say("Chosen / qualified", "入选 / 符合")]
    return Listing(say("The limits within which records were chosen.", "选取记录的范围。"), header, cells)


def _chart(result: StoredRun, chosen: SimpleNamespace, number: int, say: Say) -> Chart:
    target = where(result.read("records-target"), **_labels(chosen)).flat()
    periods, conditional = drawing.plot_periods(target["period_s"]), np.isfinite(target["target_sigma_ln"]).any()
    spectra = where(result.read("records-spectra"), **_labels(chosen))["value"].reshape(-1, len(periods))
    figure, (axes, ratio) = drawing.canvas(1, 2, height=3.3)
    for index, values in enumerate(spectra):
        axes.plot(periods, values, color=drawing.FAINT, linewidth=0.6, label=say("Records", "各记录") * (index == 0))
    axes.plot(periods, target["value"], color=drawing.INK, linewidth=1.8, label=say("Target", "目标谱"))
    axes.plot(periods, target["geometric_mean"], color=drawing.COLOURS[0], label=say("Geometric mean", "几何平均"))
    bounds, name = (target["screen_low"], target["screen_high"]), say("Median ± 3σ", "中值 ± 3σ")
    if conditional:
        spread = np.exp(target["target_sigma_ln"])
        bounds, name = (target["value"] / spread, target["value"] * spread), say("Target ± σ", "目标谱 ± σ")
        for side, label in ((1, say("Set ± σ", "记录组 ± σ")), (-1, "")):
            values = target["geometric_mean"] * np.exp(side * target["sigma_ln"])
            axes.plot(periods, values, ":", color=drawing.COLOURS[0], linewidth=1, label=label)
    for values, label in zip(bounds, (name, ""), strict=True):
        if np.isfinite(values).any():
            axes.plot(periods, values, "--", color=drawing.INK, linewidth=0.8, label=label)
    axes.plot([], [], color=drawing.COLOURS[1], label=say("Arithmetic mean", "算术平均"))
    drawing.spectrum_axes(axes, say, log=True, with_gal=False)
    drawing.legend(axes, below=True)

    ratio.plot(periods, target["geometric_mean"] / target["value"], color=drawing.COLOURS[0])
    ratio.plot(periods, target["mean"] / target["value"], color=drawing.COLOURS[1])
    matched = periods[target["matched"] & (target["period_s"] > 0)]
    ratio.fill_between(matched[[0, -1]], 0.8, 1.2, color=drawing.FAINT, alpha=0.4, linewidth=0)
    drawing.period_axis(ratio, say)
    ratio.set(ylabel=say("Mean over target", "平均谱 / 目标谱"), ylim=(0, max(2, ratio.get_ylim()[1])))
    caption = say(
        f"{_title(chosen, say)}: the scaled records' spectra, 5% damped. The band is ±20% over the matched periods.",
        f"{_title(chosen, say)}：调幅后记录的反应谱（阻尼比 5%）。阴影为拟合周期范围内的 ±20%。",
    )
    return Chart(f"records-{number}", caption, figure)


def _members(result: StoredRun, chosen: SimpleNamespace, say: Say) -> Listing:
    cells = [
        [each.file, each.event, each.magnitude, each.distance_km, each.vs30, each.scale, f"{each.misfit:.2f}"]
        for each in rows(result.read("records"), **_labels(chosen))
    ]
    header = [say("Record", "记录"), say("Earthquake", "地震"), "Mw", say("Distance (km)", "距离 (km)"), "Vs30 (m/s)"]
    caption = say(
        f"{_title(chosen, say)}. Misfit is the root mean square of ln(spectrum / target).",
        f"{_title(chosen, say)}。偏差为 ln(反应谱 / 目标谱) 的均方根。",
    )
    return Listing(caption, [*header, say("Scale", "调幅系数"), say("Misfit", "偏差")], cells)


def _rules(result: StoredRun, say: Say) -> Iterator[Block]:
    checks = rows(result.read("records-check"))
    cells = [
        [
            _title(each, say),
            say("Share of real records", "实际记录所占比例")
            if np.isnan(each.period_s)
            else say(f"Mean over target at {each.period_s:g} s", f"{each.period_s:g} s 处平均谱 / 目标谱"),
            f"{each.value:.2f}",
            "≥ 2/3" if np.isnan(each.period_s) else f"{each.low:g}–{each.high:g}",
            say("met", "满足") if each.passed else say("NOT MET", "不满足"),
        ]
        for each in sorted(checks, key=lambda each: each.passed and len(checks) > _MAX_ROWS)[:_MAX_ROWS]
    ]
    yield Heading(say("GB 50011 clause 5.1.2", "GB 50011 第 5.1.2 条"))
    yield Paragraph(
        say(
            "The clause asks that two thirds of a set be real records, and that its mean spectrum agree with the "
            "design spectrum, usually read as within 20% at the structure's main periods. With no main periods, the "
            "lowest and highest ratios over the matched periods are shown. The clause's limits on base shear need "
            "the structural model, and are not checked here.",
            "该条要求实际强震记录不少于总数的 2/3，且平均谱与设计谱在统计意义上相符，通常取结构主要周期处相差不大于 "
            "20%。未给出主要周期时，列出拟合范围内的最小和最大比值。底部剪力的要求须由结构模型验算，此处未作检查。",
        )
    )
    header = [
        say("Set", "记录组"),
        say("Rule", "项目"),
        say("Value", "数值"),
        say("Limit", "限值"),
        say("Result", "结论"),
    ]
    yield Listing(say("The sets against the clause.", "记录组与规范要求的比较。"), header, cells)
    if not all(each.passed for each in checks):
        yield Caution(say("Not every rule is met.", "部分要求未满足。"))


def _comparison(library_kind: str, compared_kind: str) -> tuple[str, str]:
    library, library_chinese = _DISTANCES.get(library_kind, ("own distance", "所列距离"))
    if compared_kind in _DISTANCES:
        english, chinese = _DISTANCES[compared_kind]
        return (
            f"The library's {library} is compared with the scenario's {english}.",
            f"记录库的{library_chinese}与设定地震的{chinese}比较。",
        )
    return (
        f"The library's {library} is compared, unconverted, with the attenuation model's, which for an elliptical "
        "model is along the short axis.",
        f"记录库的{library_chinese}直接与衰减关系的距离（椭圆模型为等效短轴距离）比较，未作换算。",
    )


def build(result: StoredRun, say: Say) -> Section | None:
    if "records" not in result:
        return None
    sets, section = rows(result.read("records-sets")), result.study.job.records
    assert section is not None
    # A result of format 1 always compared the model's own distance.
    kinds = dict.fromkeys(getattr(each, "compared_distance", "") for each in sets)
    sentences = dict.fromkeys(_comparison(sets[0].library_distance, kind) for kind in kinds)
    english, chinese = zip(*sentences, strict=True)
    blocks: list[Block] = [
        Paragraph(
            say(
                f"Records from {section.library} are scaled by one factor each, and chosen so that the set's geometric "
                "mean follows the target. Magnitudes are compared as Mw, with Ms converted by Cheng et al. (2017). "
                + " ".join(english),
                f"从 {section.library} 中选取记录并线性调幅，使记录组的几何平均谱逼近目标谱。震级按 Mw 比较，Ms 按 "
                "Cheng 等（2017）换算。" + "".join(chinese),
            )
        ),
        _limits(sets, say),
    ]
    for number, chosen in enumerate(sets[:_MAX_SETS], 1):
        blocks += [_chart(result, chosen, number, say), _members(result, chosen, say)]
    if len(sets) > _MAX_SETS:
        blocks.append(
            Paragraph(say(f"The table records has all {len(sets)} sets.", f"全部 {len(sets)} 组见表 records。"))
        )
    return Section(say("Selected records", "实际强震记录的选取"), [*blocks, *_rules(result, say)])
