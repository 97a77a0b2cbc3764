"""The first page: the values that a design starts from, and the warnings that go with them."""

from collections.abc import Iterator, Sequence

import numpy as np

from gmpe.measure import Measure
from psha.report import scope, wording
from psha.report.parts import Block, Caution, Listing, Paragraph, Say, Section
from psha.report.sections.inputs import model_caveats
from psha.report.wording import MISSING
from psha.stages.stored_run import StoredRun

_MAX_LISTED_SITES = 40
_MAX_LISTED_TARGETS = 5
_MAX_WARNINGS = 5


def _site_values(result: StoredRun, site: int, measures: list[Measure], say: Say) -> Listing:
    uhs, shown = result.read("uhs", slice(site, site + 1)), scope.telling_measures(measures, 3)
    lead = measures[shown[0]]
    header = [say("Hazard level", "概率水准"), say("Return period (years)", "重现期 (年)")]
    columns: list[Sequence[object]] = [
        [say.target(str(text)) for text in uhs["target"][0, :, 0]],
        [f"{years:.0f}" if years >= 10 else f"{years:.2g}" for years in 1 / uhs["annual_rate"][0, :, 0]],
    ]
    for index in shown:
        header.append(wording.value_heading(measures[index].name, measures[index].unit, say))
        columns.append([wording.value(each, measures[index].unit) for each in uhs["value"][0, :, index]])
    name, notes = say.site(uhs["site"][0, 0, 0]), ""
    errors = (uhs["std_error"][0] / uhs["value"][0])[:, shown]
    if (errors > 0).any():
        worst = wording.percent(np.nanmax(errors), 2)
        notes += say(f" Standard errors are at most {worst}.", f"抽样标准误差不超过 {worst}。")
    if "controlling" in result:
        controlling = result.read("controlling", slice(site, site + 1))
        header += [say("Mean M", "平均震级"), say("Mean R (km)", "平均距离 (km)")]
        for key, decimals in (("magnitude", 2), ("distance_km", 1)):
            means = controlling[key][0, shown[0]]
            columns.append([MISSING if np.isnan(mean) else f"{mean:.{decimals}f}" for mean in means])
        notes += say(
            f" M and R are of the earthquakes that exceed the {lead.name}.",
            f"震级和距离为超越该 {lead.name} 的地震的均值。",
        )
    caption = say(f"Uniform hazard values at {name}.", f"{name} 的一致概率地震动参数。")
    return Listing(caption + notes, header, list(zip(*columns, strict=True)))


def _many_sites(result: StoredRun, measures: list[Measure], say: Say) -> Iterator[Listing]:
    index = scope.telling_measures(measures)[0]
    names, unit = result.read("sites", columns=["site"])["site"], measures[index].unit
    heading = wording.value_heading(measures[index].name, unit, say)
    listed = len(names) <= _MAX_LISTED_SITES
    chosen = scope.telling_targets(result, _MAX_LISTED_TARGETS if listed else 20)
    targets = [say.target(result.study.settings.targets[target].text) for target in chosen]
    (values,) = scope.across_sites(result, "uhs", ["value"], [(target, index) for target in chosen])
    if listed:
        rows = [[name, *(wording.value(each, unit) for each in row)] for name, row in zip(names, values.T, strict=True)]
        caption = say(f"{heading} at each site.", f"各场点的 {heading}。")
        yield Listing(caption, [say("Site", "场点"), *targets], rows)
        return
    rows = []
    for target, row in zip(targets, values, strict=True):
        known = row[~np.isnan(row)]
        spread = np.percentile(known, [0, 50, 100]) if len(known) else [np.nan] * 3
        highest = names[np.nanargmax(row)] if len(known) else MISSING
        rows.append([target, *(wording.value(each, unit) for each in spread), highest, len(row) - len(known)])
    header = [say("Hazard level", "概率水准"), say("Least", "最小"), say("Median", "中位"), say("Greatest", "最大")]
    header += [say("Greatest at", "最大值场点"), say("Sites with no value", "无结果的场点")]
    caption = say(
        f"{heading} over {len(names):,} sites. The table uhs has every site and measure.",
        f"{len(names):,} 个场点的 {heading}。各场点、各参数的结果见表 uhs。",
    )
    yield Listing(caption, header, rows)


def _basis(result: StoredRun, say: Say) -> Paragraph:
    model = result.study.model
    if not (model and model.sources):
        return Paragraph(say("The hazard was given, not computed from sources.", "危险性由用户给定，并非由潜源计算。"))
    names = list(dict.fromkeys(entry.model.info.name for entry in model.models))
    siteless = list(dict.fromkeys(each.model.info.name for each in model.models if not each.model.info.needs_vs30))
    if len(siteless) == len(names):
        ground = say(
            "for the models' own ground, with no allowance for the site's soil",
            "对应衰减关系自身的场地条件，未计入场地土层的影响",
        )
    elif siteless:
        ground = say(
            f"for each site's Vs30, which has no effect in {', '.join(siteless)}",
            f"对应各场点的 Vs30（{'、'.join(siteless)} 与 Vs30 无关）",
        )
    else:
        ground = say("for each site's Vs30", "对应各场点的 Vs30")
    count = len({entry.variants[0].name for entry in model.sources})
    return Paragraph(
        say(
            f"{'The mean hazard of a logic tree' if model.choices else 'The hazard'}, from {count:,} "
            f"source{'s' * (count > 1)} and {', '.join(names)}. Values are {ground}. 1 g is 980.665 gal.",
            f"由 {count:,} 个震源和衰减关系 {'、'.join(names)} 计算的{'逻辑树平均' * bool(model.choices)}地震危险性。"
            f"结果{ground}。1 g = 980.665 gal。",
        )
    )


def build(result: StoredRun, say: Say, headlines: Sequence[Block] = ()) -> Section | None:
    """`headlines` are what the other sections put on the first page."""
    blocks: list[Block] = []
    if scope.has_targets(result):
        measures, count = scope.measures_of(result), result.length("uhs")
        blocks.append(_basis(result, say))
        if count <= scope.MAX_SITES:
            blocks += [_site_values(result, site, measures, say) for site in range(count)]
        else:
            blocks += _many_sites(result, measures, say)
    elif "curves" in result:
        text = say(
            "The job names no hazard levels, so it gives curves alone.", "任务未指定概率水准，仅给出危险性曲线。"
        )
        blocks += [_basis(result, say), Paragraph(text)]
    blocks += [*headlines, *model_caveats(result.study, say)]
    notices = result.notices
    blocks += [say.caution(notice) for notice in notices[:_MAX_WARNINGS]]
    if (more := len(notices) - _MAX_WARNINGS) > 0:
        blocks.append(
            Caution(say(f"{more} more warnings are in the last section.", f"另有 {more} 条警告，见最后一节。"))
        )
    return Section(say("Design values", "设计地震动参数"), blocks) if blocks else None
