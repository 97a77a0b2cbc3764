"""Deaggregation and scenario earthquakes, after the figures of Jing (2015)."""

import math
from collections.abc import Iterator, Sequence
from types import SimpleNamespace as Row

from gmpe import Measure
from psha.core.table_set import stored_rows
from psha.core.tables import Columns, Table, where
from psha.job.quantities import USUAL_RATE
from psha.job.study import Study
from psha.report import scope, wording
from psha.report.parts import Block, Caution, Chart, Paragraph, Say, Section
from psha.report.scope import telling_measures
from psha.report.sections.deagg import distributions, listings, spectra
from psha.report.sections.deagg.bars import bar_chart
from psha.report.sections.deagg.words import question
from psha.stages.deagg.plan import WHOLE
from psha.stages.deagg.stored_tables import recommended_rows, recommended_ruptures, site_table
from psha.stages.stored_run import StoredRun

_MAX_TARGETS = 6
# The bar chart is drawn again for the period nearest to this, where other earthquakes matter.
_LONG_PERIOD_S = 1.0
_DISTANCES = {
    "short-axis": ("the equivalent distance along an ellipse's short axis", "椭圆模型的等效短轴距离"),
    "epicentral": ("the epicentral distance", "震中距"),
    "hypocentral": ("the hypocentral distance", "震源距"),
    "rupture": ("the rupture distance Rrup", "断层距 Rrup"),
    "joyner-boore": ("the Joyner-Boore distance Rjb", "断层投影距 Rjb"),
}


def _sites(result: StoredRun) -> list[str]:
    """Those that have an answer first, as the first site is shown in full."""
    tables = (result.read(name, None, ["site"]) for name in ("scenarios", "deagg-means") if name in result)
    return list(dict.fromkeys(site for table in tables for site in table["site"].tolist()))


def _main_target(means: Sequence[Row]) -> str:
    """The one nearest to 2% in 50 years."""
    return min(means, key=lambda each: abs(math.log((each.annual_rate or math.inf) / USUAL_RATE))).target


def _by_variant(table: Table, variants: Sequence[str], **wanted: str) -> dict[str, Columns]:
    own = where(table, source=WHOLE, **wanted)
    return {variant: where(own, variant=variant).flat() for variant in variants}


def _distance(study: Study, say: Say) -> str:
    kinds = dict.fromkeys(model.info.distance for model in study.attenuation_models)
    names = [say(*_DISTANCES[kind]) for kind in kinds]
    if len(names) == 1:
        return say(f"R is {names[0]}.", f"R 为{names[0]}。")
    return say(
        f"R is each model's own distance: {' or '.join(names)}.", f"R 为各衰减关系自身的距离：{' 或 '.join(names)}。"
    )


def _method(result: StoredRun, say: Say) -> Paragraph:
    section = result.study.job.deagg
    band = section.band_gal if section else None
    near = (
        say(f"come within {band:g} gal of it", f"与其相差不超过 {band:g} gal")
        if band
        else say("just give it", "恰好等于该值")
    )
    distance = _distance(result.study, say)
    return Paragraph(
        say(
            "Deaggregation shares a motion's hazard among magnitude M, distance R and ε, the number of standard "
            f"deviations above the median (Jing 2015). Exceedance (≥) counts earthquakes that exceed the motion; "
            f"occurrence (≈) counts those that {near}. {distance} Means come from the earthquakes themselves; modes "
            "are bin centres.",
            "危险性分解把某一地震动的超越率按震级 M、距离 R 和标准差系数 ε 分配（荆旭，2015）。"
            f"超越（≥）统计地震动不低于目标值的地震；等值（≈）统计地震动{near}的地震。{distance}"
            "均值由各地震直接算得，众值取分档中心。",
        )
    )


def _recommended(result: StoredRun, site: str, table: Table | None, number: int, say: Say) -> Iterator[Block]:
    if not (chosen := recommended_rows(result, site)):
        return
    sets = stored_rows(result, "scenario-sets", site=site)
    yield listings.recommended(chosen, sets, say)
    if ruptures := recommended_ruptures(result, site):
        yield listings.ruptures(ruptures, say)
    for each in [one for one in sets if not one.follows][:_MAX_TARGETS]:
        low, high = f"{each.min_ratio:.2f}", f"{each.max_ratio:.2f}"
        yield Caution(
            say(
                f"At {each.target} these scenarios do not follow the uniform hazard spectrum: they give from {low} of "
                f"it at {each.min_imt} to {high} at {each.max_imt}.",
                f"{say.target(each.target)} 的设定地震未能贴合一致概率谱：与其之比从 {each.min_imt} 处的 {low} 到 "
                f"{each.max_imt} 处的 {high}。",
            )
        )
    by_target: dict[str, list[Row]] = {}
    for each in chosen:
        if table and len(spectra.spectrum_of(table, each)["value"]) > 1:
            by_target.setdefault(each.target, []).append(each)
    if table and by_target:
        figure = spectra.recommended(dict(list(by_target.items())[:_MAX_TARGETS]), table, say)
        anchored = any(each.rule != "given" for each in chosen)
        caption = say(
            f"The scenarios' spectra{f' at site {site}' * bool(site)}.{' A dot marks each anchor.' * anchored}",
            f"{f'场地 {site} 的' * bool(site)}设定地震反应谱。{'圆点为各自的基准周期。' * anchored}",
        )
        yield Chart(f"scenarios-{number}", caption, figure)


def _distributions(result: StoredRun, means: Sequence[Row], number: int, say: Say) -> Iterator[Block]:
    """For one site and target, whose rows are `means`: its first measure, and on the first site a long period."""
    site, target, first = means[0].site, means[0].target, means[0].imt
    periods = {each.imt: period for each in means if (period := Measure.parse(each.imt).period_s) > 0.5}
    long = min(periods, key=lambda imt: abs(math.log(periods[imt] / _LONG_PERIOD_S)), default=first)
    joint = where(site_table(result, "deagg", site), target=target, source=WHOLE)
    for imt in dict.fromkeys([first, long][: 2 if number == 1 else 1]):
        own = {each.variant: each for each in means if each.imt == imt}
        cells, what = _by_variant(joint, list(own), imt=imt), question(site, imt, target, say)
        figure, remarks = bar_chart(cells, say)
        motion = wording.motion(next(iter(own.values())).level, next(iter(own.values())).unit)
        caption = say(
            f"The joint distribution of M, R and ε for {what}: {motion}.", f"M、R、ε 的联合分布：{what}，{motion}。"
        )
        yield Chart(f"deagg-{number}{'-long' * (imt != first)}", caption + remarks, figure)
        if imt != first or number > 1:
            continue
        caption = say(f"The marginal distributions for {what}.", f"M、R、ε 的边际分布：{what}。")
        yield Chart("deagg-marginals", caption, distributions.marginals(cells, own, say))
        yield listings.modes(stored_rows(result, "deagg-modes", site=site, imt=imt, target=target), say)
        study, index = result.study, result.site_index(site)
        sources = [entry.variants[0] for entry in study.model.sources] if study.model else []
        compass = _by_variant(site_table(result, "deagg-map", site), list(own), imt=imt, target=target)
        figure = distributions.compass_map(compass, study.sites.lon[index], study.sites.lat[index], sources, say)
        caption = say(
            f"Where the hazard comes from, for {what}: epicentres by direction and distance from the site (▲). "
            "Lines are the sources.",
            f"危险性的来源：{what}。按震中相对场地（▲）的方位和距离统计，线条为潜源。",
        )
        yield Chart("deagg-map", caption, figure)


def _rules(result: StoredRun, means: Sequence[Row], table: Table | None, say: Say) -> Iterator[Block]:
    """For the same: every rule's scenario at the first measure, and the conditional spectra."""
    site, target, imt = means[0].site, means[0].target, means[0].imt
    scenarios = [each for each in stored_rows(result, "scenarios", site=site, imt=imt, target=target) if not each.name]
    yield listings.by_rule(scenarios, say)
    if not (table and Measure.parse(imt).is_acceleration):
        return
    uhs, source = spectra.spectrum_of(table, scenarios[0]), scenarios[-1].source
    if len(uhs["value"]) < 2:
        return
    what = question(site, imt, target, say)
    within = "" if source == WHOLE else say(f", within source {source}", f"，潜源 {source}")
    caption = say(f"Each rule's spectrum for {what}{within}.", f"各取法的设定地震反应谱：{what}{within}。")
    yield Chart(
        "scenario-rules", caption, spectra.by_rule([each for each in scenarios if each.source == source], table, say)
    )
    conditional = where(site_table(result, "conditional-spectra", site), target=target, source=WHOLE)
    measures = [Measure.parse(name) for name in dict.fromkeys(conditional["imt"].tolist())]
    imts = [measures[index].name for index in telling_measures(measures)]
    banded = imts[len(imts) // 2]
    caption = say(
        f"Exact conditional mean spectra at {target}, site {site}, over all earthquakes and models (Lin et al. 2013), "
        f"with the correlations of Baker & Jayaram (2008). The band is ± one deviation, given {banded}.",
        f"场地 {site}，{say.target(target)} 的条件均值谱，计入全部地震和衰减关系（Lin 等，2013），"
        f"相关系数取自 Baker 和 Jayaram（2008）。阴影为以 {banded} 为条件时的 ± 一倍标准差。",
    )
    yield Chart("conditional-spectra", caption, spectra.conditional(conditional, imts, uhs, say))


def _site_blocks(result: StoredRun, site: str, number: int, say: Say) -> Iterator[Block]:
    table = site_table(result, "scenario-spectra", site) if "scenario-spectra" in result else None
    means = stored_rows(result, "deagg-means", site=site, source=WHOLE)
    measures = [Measure.parse(name) for name in dict.fromkeys(each.imt for each in means)]
    telling = [measures[index].name for index in telling_measures(measures)]
    targets = list(dict.fromkeys(each.target for each in means if each.imt in telling))[: 2 * _MAX_TARGETS]
    if means:
        yield listings.means([each for each in means if each.imt in telling and each.target in targets], say)
    main: list[Row] = []
    if answered := [each for each in means if math.isfinite(each.magnitude)]:
        target = _main_target([each for each in answered if each.imt == telling[0]] or answered)
        main = sorted((each for each in answered if each.target == target), key=lambda each: each.imt != telling[0])
        yield from _distributions(result, main, number, say)
    spectral = [each for each in means if each.unit == "g"]
    curves = [
        one for one in targets if len({each.imt for each in spectral if each.target == one and each.magnitude > 0}) > 3
    ]
    if number == 1 and curves:
        caption = say(f"The mean earthquake at site {site}, period by period.", f"场地 {site} 各周期的平均地震。")
        yield Chart("deagg-periods", caption, distributions.means_by_period(spectral, curves[:_MAX_TARGETS], say))
    if number == 1 and main:
        yield _choosing(result, say)
    yield from _recommended(result, site, table, number, say)
    if number == 1 and main:
        yield from _rules(result, main, table, say)


def _choosing(result: StoredRun, say: Say) -> Paragraph:
    section = result.study.job.deagg
    assert section is not None
    low, high = f"{1 - section.shortfall:.2f}", f"{1 + 2 * section.shortfall:.2f}"
    return Paragraph(
        say(
            "Five rules each pick a scenario earthquake: the mean or mode of (M, R, ε) (trimean, trimode); the three "
            "one-variable modes; and the mean or mode of (M, R), with ε solved to give the target (bimean, bimode). "
            "No rule is always safe, so each scenario is measured against the uniform hazard spectrum. The smallest "
            f"set whose envelope stays within {low} to {high} of it is recommended"
            + (", unless the job gives its own scenarios, as it does here." if section.scenario else "."),
            "设定地震有五种取法：(M, R, ε) 的三元均值、三元众值，三个单变量众值的组合，以及 (M, R) 的二元均值、二元众值"
            "（调整 ε 使地震动等于目标值）。没有哪种取法总是安全的，故逐一与一致概率谱比较，推荐包络谱与其之比保持在 "
            f"{low} 至 {high} 之间的最少一组"
            + ("；本算例给定了设定地震，以给定的为准。" if section.scenario else "。"),
        )
    )


def headline(result: StoredRun, say: Say) -> list[Block]:
    """The first site's scenarios at the target nearest to 2% in 50 years."""
    if "scenarios" not in result:
        return []
    site = str(result.read("scenarios", slice(0, 1))["site"][0])
    means = [each for each in stored_rows(result, "deagg-means", site=site, source=WHOLE) if each.annual_rate > 0]
    target = _main_target(means) if means else None
    own = [each for each in recommended_rows(result, site) if target in (None, each.target)]
    return [listings.recommended(own, stored_rows(result, "scenario-sets", site=site), say)] if own else []


def build(result: StoredRun, say: Say) -> Section | None:
    if "deagg-means" not in result and "scenarios" not in result:
        return None
    sites, deaggregated = _sites(result), "deagg-means" in result
    blocks: list[Block] = [_method(result, say)] * deaggregated
    for number, site in enumerate(sites[: scope.MAX_SITES], 1):
        blocks += [say.site_heading(site)] * (len(sites) > 1)
        blocks += _site_blocks(result, site, number, say)
    if (more := len(sites) - scope.MAX_SITES) > 0:
        text = say(f"The result's tables hold {more} more sites.", f"其余 {more} 个场地见结果文件中的数据表。")
        blocks.append(Paragraph(text))
    if deaggregated:
        return Section(say("Deaggregation and scenario earthquakes", "危险性分解与设定地震"), blocks)
    return Section(say("Scenario earthquakes", "设定地震"), blocks)
