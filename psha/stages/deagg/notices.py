"""What the user must be told about one site's deaggregation."""

import math
from collections.abc import Iterator, Sequence

from deagg.analysis import OCCURRENCE
from deagg.distribution import JOINT, VARIABLES
from deagg.weights import MEDIAN_BAND
from gmpe import GAL_PER_G
from psha.core.tables import Notice
from psha.job.settings import interpolation_notices
from psha.stages.deagg.choice import Candidate, Envelope
from psha.stages.deagg.plan import Plan
from psha.stages.deagg.results import DeaggResult

# A band wider than this part of the motion no longer stands for it.
_WIDE_BAND = 0.25
# The rate recovered may differ from the rate asked for by this, or by four standard errors.
_RATE_MISS = 0.05
# A mode whose share is less certain than this is warned of. Below it, the table of modes shows the ties.
_NOISY_MODE = 0.05
# Fewer periods than this say little about how a spectrum is followed.
_FEW_PERIODS = 3


def _about(site: str, answers: Sequence[DeaggResult], english: str, chinese: str) -> Iterator[Notice]:
    """One notice for all the answers that it concerns."""
    if answers:
        first, more = answers[0].request, len(answers) - 1
        what = (
            first.target if first.target.startswith(first.measure.name) else f"{first.measure.name} at {first.target}"
        )
        yield Notice(
            f"deaggregation of site {site}, {what}{f' and {more} more' * bool(more)}: {english}",
            f"场地 {site} 的分解，{first.measure.name}，{first.target}{f' 及另外 {more} 项' * bool(more)}：{chinese}",
        )


def _missing(plan: Plan, site: str, answers: Sequence[DeaggResult]) -> Iterator[Notice]:
    yield from _about(
        site,
        [each for each in answers if math.isnan(each.request.level)],
        "the hazard curve has no motion at this rate, so it is left empty",
        "危险性曲线上没有对应该超越率的地震动，结果留空",
    )
    yield from _about(
        site,
        [each for each in answers if not (math.isnan(each.request.level) or each.found)],
        "no sampled earthquake reaches this motion, so it is left empty",
        "抽样的地震均达不到该地震动，结果留空",
    )
    answered = [(each, [(one.variant, one.source is None) for one in each.found]) for each in answers if each.found]
    if OCCURRENCE in plan.section.variants:
        yield from _about(
            site,
            [each for each, kinds in answered if (OCCURRENCE, True) not in kinds],
            "no sampled earthquake gives just this motion, so occurrence is left empty; band_gal would widen it",
            "没有抽样地震恰好产生该地震动，“≈”结果留空；可用 band_gal 放宽",
        )
    if source := plan.section.source:
        yield from _about(
            site,
            [each for each, kinds in answered if all(whole for _, whole in kinds)],
            f"source {source} does not reach this motion, so only the whole model is given",
            f"潜源 {source} 达不到该地震动，只给出全部潜源的结果",
        )


def _bands(plan: Plan, site: str, answers: Sequence[DeaggResult]) -> Iterator[Notice]:
    band_gal = plan.section.band_gal
    banded = [each for each in answers if band_gal and each.request.measure.is_acceleration]
    unbanded = [each for each in answers if not (band_gal and each.request.measure.is_acceleration)]
    if band_gal:
        yield from _about(
            site,
            [each for each in banded if band_gal > _WIDE_BAND * each.request.level * GAL_PER_G],
            f"the band of {band_gal:g} gal is over {_WIDE_BAND:.0%} of the motion, so occurrence leans to weaker "
            "shaking: narrow band_gal, or leave it out for the exact limit",
            f"{band_gal:g} gal 的带宽超过该地震动的 {_WIDE_BAND:.0%}，“≈”结果偏向较弱的地震动：请减小或去掉 band_gal",
        )
        yield from _about(
            site,
            unbanded,
            "band_gal serves accelerations alone, so occurrence is the exact limit",
            "band_gal 只适用于加速度，“≈”取精确极限",
        )
    if plan.study.settings.scatter.median_only and OCCURRENCE in plan.section.variants:
        yield from _about(
            site,
            unbanded,
            f"with truncation = 0, occurrence counts medians within {MEDIAN_BAND:.0%} of the motion",
            f"truncation = 0 时，“≈”统计中值与该地震动相差 {MEDIAN_BAND:.0%} 以内的地震",
        )


def _beyond_edges(plan: Plan, site: str, answers: Sequence[DeaggResult]) -> Iterator[Notice]:
    for variable, key in zip(VARIABLES, ("magnitude_bins", "distance_bins_km", "epsilon_bins"), strict=True):
        edges = getattr(plan.section, key)
        if not isinstance(edges, tuple):
            continue
        beyond = [
            (max(one.distribution.share_outside(variable, edges[0], edges[-1]) for one in each.found), each)
            for each in answers
        ]
        beyond = sorted((pair for pair in beyond if pair[0] > 0), key=lambda pair: -pair[0])
        share = f"{100 * beyond[0][0]:.3g}%" if beyond else ""
        yield from _about(
            site,
            [each for _, each in beyond],
            f"up to {share} lies outside {key}, {edges[0]:g} to {edges[-1]:g}: bins of the outermost widths were "
            "added to hold it",
            f"最多有 {share} 落在 {key}（{edges[0]:g} 至 {edges[-1]:g}）之外：已按两端的宽度增加分档",
        )


def _rate_is_missed(answer: DeaggResult) -> bool:
    whole, asked = answer.found[0], answer.request.annual_rate
    return abs(whole.annual_rate - asked) > max(_RATE_MISS * asked, 4 * whole.rate_error)


def _sampling(plan: Plan, site: str, answers: Sequence[DeaggResult]) -> Iterator[Notice]:
    if missed := [each for each in answers if each.found[0].source is None and _rate_is_missed(each)]:
        rates = f"{missed[0].found[0].annual_rate:.3g}", f"{missed[0].request.annual_rate:.3g}"
        yield from _about(
            site,
            missed,
            "its events exceed the motion {} times a year, against the {} asked for: the hazard curve has a step "
            "there, or too few events".format(*rates),
            "分解所得的年超越率为 {}，而目标为 {}：危险性曲线在此处有台阶，或地震数太少".format(*rates),
        )
    noisy = sorted((each for each in answers if each.mode_error > _NOISY_MODE), key=lambda each: -each.mode_error)
    worst = f"{noisy[0].mode_error:.0%}" if noisy else ""
    more = "years" if plan.study.settings.method == "catalogue" else "events"
    alone = "; `psha deagg` samples one motion more densely" * (more == "events" and len(answers) > 1)
    yield from _about(
        site,
        noisy,
        f"the share of the {JOINT} mode is uncertain by up to {worst}, so that mode may be sampling noise: use the "
        f"means, widen the bins, or raise `{more}`{alone}",
        f"三元众值所占份额的误差最大为 {worst}，该众值可能只是抽样噪声：请用均值、加宽分档或增大 `{more}`",
    )


def deaggregation_notices(plan: Plan, site: str, answers: Sequence[DeaggResult]) -> Iterator[Notice]:
    yield from _missing(plan, site, answers)
    for check in (_bands, _beyond_edges, _sampling):
        yield from check(plan, site, [each for each in answers if each.found])


def scenario_notices(site: str, candidates: Sequence[Candidate], envelopes: Sequence[Envelope]) -> Iterator[Notice]:
    for each in envelopes:
        if not each.follows:
            remedy = "" if each.given else "; deaggregate more periods, or raise max_scenarios"
            low, high = f"{each.lowest:.2f}", f"{each.highest:.2f}"
            yield Notice(
                f"site {site}, {each.target}: the {'given' if each.given else 'recommended'} scenarios do not follow "
                f"the uniform hazard spectrum: they give from {low} of it at {each.lowest_at.name} to {high} at "
                f"{each.highest_at.name}{remedy}",
                f"场地 {site}，{each.target}：{'给定' if each.given else '推荐'}的设定地震未能贴合一致概率谱："
                f"与其之比从 {each.lowest_at.name} 处的 {low} 到 {each.highest_at.name} 处的 {high}",
            )
    periods = max((len(each.measures) for each in candidates), default=0)
    if few := [each.periods for each in envelopes if each.periods < min(_FEW_PERIODS, periods)]:
        yield Notice(
            f"site {site}: scenario spectra were held against the hazard at only {few[0]} of their {periods} periods, "
            "and may be far too low at the others: add periods to [hazard] imts",
            f"场地 {site}：设定地震反应谱的 {periods} 个周期中只有 {few[0]} 个与一致概率谱作了比较，"
            "其余周期可能明显偏低：请在 [hazard] imts 中增加周期",
        )


def plan_notices(plan: Plan) -> Iterator[Notice]:
    """Of measures that the run has not already told of, and of the given scenarios."""
    measures = dict.fromkeys(
        request.measure for request in plan.requests if request.measure not in plan.study.settings.measures
    )
    yield from dict.fromkeys(interpolation_notices(plan.study.attenuation_models, list(measures)))
    for given in plan.given:
        yield from given.notices
        magnitude, distance_km = given.pick.magnitude, given.pick.distance_km
        for info in (relation.model.info for relation in given.relations):
            low, high = info.magnitude_range
            if not low <= magnitude <= high or distance_km > info.max_distance_km:
                yield Notice(
                    f"scenario {given.name!r}, M {magnitude:g} at {distance_km:g} km, lies beyond the data of model "
                    f"{info.name}: its spectrum is an extrapolation",
                    f"设定地震 {given.name!r}（M {magnitude:g}，{distance_km:g} km）超出衰减关系 {info.name} "
                    "的适用范围：其反应谱为外推结果",
                )
