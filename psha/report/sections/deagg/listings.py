"""The deaggregation section's tables."""

import math
from collections.abc import Sequence
from types import SimpleNamespace as Row

from deagg.distribution import JOINT
from psha.report import wording
from psha.report.parts import Listing, Say
from psha.report.sections.deagg.words import SIGNS, question, rule_name, source_name
from psha.report.source_listings import without_empty_columns
from psha.report.wording import MISSING
from psha.stages.deagg.text import geometry_cells, share_text


def _fixed(value: float, places: int = 2) -> str:
    return f"{value:.{places}f}" if math.isfinite(value) else MISSING


def _earthquake(row: Row) -> list[str]:
    return [_fixed(row.magnitude), _fixed(row.distance_km, 1), _fixed(row.epsilon)]


def _span(row: Row) -> str:
    return " – ".join(dict.fromkeys(map(_fixed, (row.min_ratio, row.max_ratio))))


def recommended(scenarios: Sequence[Row], sets: Sequence[Row], say: Say) -> Listing:
    """One site's recommended scenarios."""
    envelopes = {(each.site, each.target): each for each in sets}
    rows = []
    for each in scenarios:
        envelope = envelopes.pop((each.site, each.target), None) if each.unit == "g" else None
        rule = each.name or f"{SIGNS[each.variant]} {rule_name(each.rule, say)}"
        cells = [say.target(each.target) or MISSING, rule, source_name(each.source, say) or MISSING, each.imt]
        gives = wording.motion(each.value, each.unit)
        rows.append([*cells, *_earthquake(each), gives, _span(envelope) if envelope else ""])
    header = [say("Target", "概率水准"), say("Rule", "取法"), say("Source", "潜源"), say("Anchor", "基准")]
    header += [scenarios[0].magnitude_scale, "R (km)", "ε", say("Gives", "地震动"), say("Set ÷ UHS", "包络 ÷ 概率谱")]
    place = "" if not scenarios[0].site else say(f" for site {scenarios[0].site}", f"场地 {scenarios[0].site} 的")
    caption = say(
        f"Scenario earthquakes{place}. The last column is the range, over the periods, of each set's envelope over "
        "the uniform hazard spectrum.",
        f"{place}设定地震。末列为各组包络谱与一致概率谱之比在各周期上的范围。",
    )
    return Listing(caption, header, rows)


def ruptures(found: Sequence[tuple[Row, list[Row]]], say: Say) -> Listing:
    """The ruptures of one site's recommended scenarios, and the models that are evaluated at each."""
    rows = [
        [
            say.target(each.target) or MISSING,
            each.name or each.imt,
            models[0].rupture_source or MISSING,
            *geometry_cells(models[0], MISSING),
            ", ".join(f"{one.model}\N{NO-BREAK SPACE}{share_text(one.model_share)}" for one in models),
        ]
        for each, models in found
    ]
    header = [say("Target", "概率水准"), say("Anchor", "基准"), say("Source", "潜源"), say("Rake", "滑动角")]
    header += [say("Dip", "倾角"), say("Depth", "深度"), "Ztor", say("Width", "宽度"), "Rrup", "Rjb", "Rx", "Ry0"]
    caption = say(
        "The scenarios' ruptures, in km and degrees. Depth is that of the hypocentre, and Ztor that of the top edge. "
        "Rrup is the distance to the rupture, and Rjb to its outline on the ground. Rx is across strike from the top "
        "edge, positive on the hanging wall, and Ry0 is beyond the rupture's end. A point has no width.",
        "上述设定地震的破裂面，单位为 km 和度。深度指震源深度，Ztor 为破裂面上沿深度；Rrup 为断层距，Rjb 为断层投影距；"
        "Rx 为垂直于走向到上沿的水平距离，上盘为正；Ry0 为沿走向超出破裂端点的距离。点源的宽度为 0。",
    )
    return without_empty_columns(Listing(caption, [*header, say("Models", "衰减关系")], rows))


def means(found: Sequence[Row], say: Say) -> Listing:
    """A row for each measure and target, the variants side by side."""
    variants = list(dict.fromkeys(each.variant for each in found))
    groups: dict[tuple[str, str], list[Row]] = {}
    for each in found:
        groups.setdefault((each.imt, each.target), []).append(each)
    rows = []
    for (imt, target), group in groups.items():
        first = group[0]
        cells = [cell for each in group for cell in _earthquake(each)]
        recovered = wording.percent(first.annual_rate / first.target_rate)
        rows.append([imt, say.target(target), wording.motion(first.level, first.unit), recovered, *cells])
    header = [
        say("Measure", "参数"),
        say("Target", "概率水准"),
        say("Motion", "地震动"),
        say("Rate recovered", "超越率复核"),
    ]
    header += [f"{SIGNS[variant]} {name}" for variant in variants for name in ("M", "R", "ε")]
    caption = say(
        f"Mean earthquakes of the whole model at site {found[0].site}, with R in km. The rate recovered is that of the "
        "deaggregated events, over the rate asked for.",
        f"场地 {found[0].site} 全部潜源的平均地震，R 的单位为 km。“超越率复核”为分解所得年超越率与目标值之比。",
    )
    return Listing(caption, header, rows)


def by_rule(scenarios: Sequence[Row], say: Say) -> Listing:
    rows = []
    for each in scenarios:
        notes = [say("recommended", "推荐")] * each.recommended + [say("near tie", "众值接近并列")] * each.tied
        notes += [say("little hazard there", "该处贡献很小")] * (not each.supported)
        names = [f"{SIGNS[each.variant]} {rule_name(each.rule, say)}", source_name(each.source, say)]
        miss = f"{round(100 * each.miss):+d}%"
        rows.append([*names, *_earthquake(each), miss, _span(each), _fixed(each.misfit), say(", ", "，").join(notes)])
    first = scenarios[0]
    header = [say("Rule", "取法"), say("Source", "潜源"), first.magnitude_scale, "R (km)", "ε"]
    header += [
        say("Miss at target", "与目标值之差"),
        say("÷ UHS", "÷ 概率谱"),
        say("Misfit", "偏差"),
        say("Notes", "备注"),
    ]
    what = question(first.site, first.imt, first.target, say)
    caption = say(
        f"Each rule's scenario for {what}. The misfit is the root mean square, over the periods, of the ln of its "
        "spectrum over the uniform hazard spectrum.",
        f"各取法的设定地震：{what}。“偏差”为其反应谱与一致概率谱之比的对数在各周期上的均方根。",
    )
    return Listing(caption, header, rows)


def modes(found: Sequence[Row], say: Say) -> Listing:
    rows = []
    for first, second in zip(found, [*found[1:], None], strict=True):
        if first.rank == 1 and first.variables in ("M-R", JOINT):
            row = [SIGNS[first.variant], source_name(first.source, say)]
            for each in (first, second if second and second.rank == 2 else None):
                place = (
                    ", ".join(
                        f"{value:g}"
                        for value in (each.magnitude, each.distance_km, each.epsilon)
                        if math.isfinite(value)
                    )
                    if each
                    else ""
                )
                row += [f"({place})", f"{100 * each.share:.3f} ± {100 * each.std_error:.3f}"] if each else [MISSING] * 2
            rows.append([*row, say("yes", "是") if first.tied else say("no", "否")])
    share = say("Share (%)", "贡献 (%)")
    header = [
        say("Variant", "方式"),
        say("Source", "潜源"),
        say("Mode", "众值"),
        share,
        say("Runner-up", "次大"),
        share,
    ]
    what = question(found[0].site, found[0].imt, found[0].target, say)
    caption = say(
        f"Modes (M, R in km) and (M, R, ε) for {what}, with standard errors. A mode is nearly tied if another bin "
        "comes within 5% of its share, or within two standard errors.",
        f"(M, R) 与 (M, R, ε) 的众值及其标准误差：{what}。"
        "另一分档的贡献与之相差不足 5% 或两倍标准误差时，视为接近并列。",
    )
    return Listing(caption, [*header, say("Near tie", "接近并列")], rows)
