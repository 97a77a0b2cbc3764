"""What the result rests on: settings, sources, models and their standing, files, and every warning."""

import hashlib
import math
from collections.abc import Iterator

import numpy as np

import gmpe
from psha.hazard.inputs import Sites
from psha.job.study import Study
from psha.report import scope
from psha.report.parts import Block, Caution, Heading, Listing, Paragraph, Say, Section, Verbatim
from psha.report.source_listings import (
    MAX_ROWS,
    distance_limit_rows,
    first_rows,
    source_listings,
    span,
    without_empty_columns,
)
from psha.report.wording import MISSING
from psha.stages.stored_run import StoredRun

_MAX_WARNINGS = 200
# Of a job that is longer than the first, the second is shown.
_MAX_JOB_CHARACTERS, _JOB_START_CHARACTERS = 20_000, 1500
_METHODS = {
    "stratified": ("Stratified Monte-Carlo event set", "分层蒙特卡罗抽样"),
    "catalogue": ("Simulated Poisson catalogue", "泊松地震目录模拟"),
    "classical": ("Numerical integration", "数值积分"),
}
_DISTANCES = {
    "short-axis": "等效短轴距",
    "epicentral": "震中距",
    "hypocentral": "震源距",
    "rupture": "断层距",
    "joyner-boore": "断层投影距",
}
# What the built-in models say of themselves. Anything else is shown in English.
_IN_CHINESE = {
    "Given by the user": "用户给定",
    "Yu & Wang (2006), as printed in Jing (2015), table 3": "俞言祥、汪素云（2006），据荆旭（2015）表 3",
    "Yu, Li & Xiao (2013)": "俞言祥等（2013）",
    ", used for GB 18306-2015; effective peak values": "，用于 GB 18306-2015，为有效峰值",
    "; three public copies agree": "；三份公开抄本一致",
    "; two public copies agree": "；两份公开抄本一致",
    "Described by its one public copy as the 2019 update of the GB 18306 relations": (
        "据唯一的公开抄本所述，为 GB 18306 衰减关系的 2019 年更新版"
    ),
    "Taken from one public copy, and not checked against an original publication": "系数仅据一份抄本，未与原文核对",
    "The long-axis PGA c1 of 2.387 leaves a step of 0.10 in lg at M 6.5, and may be a misprint for 2.287; it is "
    "kept as published": "长轴 PGA 的 c1 = 2.387 使 lg 值在 6.5 级处跳变 0.10，可能是 2.287 之误，未改",
    "The coefficients are from public copies, and were not checked against the paper": "系数据公开抄本，未与原文核对",
    "It keeps the global σ, as OpenQuake does. The σ for Japan, up to 0.14 larger, is in cy14-japan-sigma": (
        "与 OpenQuake 一样沿用全球标准差；日本的标准差最多大 0.14，见 cy14-japan-sigma"
    ),
    ", from USGS nshmp-haz": "，系数据 USGS nshmp-haz",
    ", from pygmm": "，系数据 pygmm",
    ", global form, with the erratum of 2008": "，全球形式，含 2008 年勘误",
    ", with the stress drop of ": "，应力降据 ",
    "; site term of ": "；场地项据 ",
    "; rock from Vs30 = 760 m/s, and soil below": "；Vs30 不低于 760 m/s 为基岩，否则为土层",
    ", midcontinent, hard rock; σ includes the epistemic part": "，大陆中部，硬基岩；标准差含认知不确定性",
    ". Total σ fixed at ": "。总标准差固定为 ",
    ", rock; the OpenQuake and USGS copies agree. Range as USGS states it": (
        "，基岩；OpenQuake 与 USGS 的抄本一致。适用范围据 USGS"
    ),
    ". Magnitudes converted from Ms to Mw by Cheng et al. (2017)": "。震级按 Cheng 等（2017）由 Ms 换算为 Mw",
    ". Magnitudes converted from Mw to Ms by Cheng et al. (2017)": "。震级按 Cheng 等（2017）由 Mw 换算为 Ms",
    "(1997) and Toro": "(1997) 及 Toro",
}


def _translated(text: str, say: Say) -> str:
    chinese = text
    for english, translation in _IN_CHINESE.items():
        chinese = chinese.replace(english, translation)
    return say(text, chinese)


def _settings(study: Study, say: Say) -> Listing:
    settings, scatter = study.settings, study.settings.scatter
    side = "±" if scatter.side == "both" else "+"
    truncation = f"{side}{scatter.truncation:g}σ" if math.isfinite(scatter.truncation) else say("None", "不截断")
    rows = [
        (say("Method", "计算方法"), say(*_METHODS[settings.method])),
        (
            say("Truncation of the scatter", "衰减关系离散性的截断"),
            say("Median alone", "仅取中值") if scatter.median_only else truncation,
        ),
        *distance_limit_rows(study, say),
        (say("Magnitude scale of the sources", "震源的震级标度"), study.model and study.model.magnitude_scale),
    ]
    if settings.method == "catalogue":
        rows.append((say("Years simulated", "模拟年数"), f"{settings.years:,.0f}"))
    if settings.method == "stratified":
        aim, rate = f"{100 * settings.tolerance:g}%", f"{settings.min_rate:g}"
        text = say(f"{aim}, at each target and above {rate} a year", f"{aim}（各概率水准及年超越率大于 {rate} 处）")
        rows.append((say("Standard error of rate aimed at", "超越率的目标标准误差"), text))
    return Listing(
        say("How the hazard was computed.", "危险性计算设置。"), [say("Setting", "项目"), say("Value", "取值")], rows
    )


def _ground(sites: Sites, say: Say) -> list[str]:
    """Vs30, whether it is measured, Z1.0, Z2.5 and the side of the arc. Several sites give a range."""
    numbers = [span(sites.ground.get(key, ()), ".9g") for key in ("z1_m", "z2p5_km")]
    measured, backarc = (
        " / ".join(say("yes", "是") if each else say("no", "否") for each in np.unique(sites.ground.get(key, ())))
        for key in ("vs30_measured", "backarc")
    )
    return [span(sites.vs30, ".9g"), measured, *numbers, backarc]


def _sites(study: Study, say: Say) -> Iterator[Block]:
    sites = study.sites
    if not np.isfinite(sites.lon).any():
        return
    if sites.spacing_deg:
        step = f"{sites.spacing_deg:g}°"
        caption = say(
            f"The sites are {len(sites):,} points of a {step} grid.", f"场点为 {step} 网格上的 {len(sites):,} 个点。"
        )
    else:
        caption = say("Sites.", "场点。")
    parts = [] if sites.spacing_deg else [sites[index : index + 1] for index in range(min(len(sites), MAX_ROWS))]
    rows = [[each.name[0], span(each.lon, ".9g"), span(each.lat, ".9g"), *_ground(each, say)] for each in parts]
    if len(sites) > len(rows):
        rows.insert(0, [say(f"All {len(sites):,}", f"全部 {len(sites):,} 个"), "", "", *_ground(sites, say)])
    if parts and len(sites) > MAX_ROWS:
        caption += say(f" The first {MAX_ROWS} are listed.", f"列出前 {MAX_ROWS} 个。")
    read = {key for model in study.attenuation_models for key in model.info.requires} & {"z1_m", "z2p5_km"}
    if any(np.isnan(sites.ground.get(key, np.nan)).any() for key in read):
        caption += say(
            " Where a basin depth is not given, each model takes its own value for the Vs30.",
            "未给出盆地深度时，各衰减关系按 Vs30 取其默认值。",
        )
    header = [say("Site", "场点"), say("Longitude (°)", "经度 (°)"), say("Latitude (°)", "纬度 (°)"), "Vs30 (m/s)"]
    header += [say("Vs30 measured", "Vs30 为实测"), "Z1.0 (m)", "Z2.5 (km)", say("Back-arc", "弧后")]
    listing = without_empty_columns(Listing(caption, header, rows))
    yield listing if len(listing.header) > 1 else Paragraph(caption)


def _model_infos(study: Study) -> list[gmpe.ModelInfo]:
    """The job's models, and those that only a scenario names. One with a fixed σ differs in its origin."""
    infos = [model.info for model in study.attenuation_models]
    named = [scenario.model for scenario in study.job.deagg.scenario] if study.job.deagg else []
    others = set(gmpe.model_names()) - {info.name for info in infos}
    infos += [gmpe.built_in(name).info for name in named if name and name in others]
    return list({(info.name, info.origin): info for info in infos}.values())


def model_caveats(study: Study, say: Say) -> list[Caution]:
    """Models that have the same caveat share one line."""
    names: dict[str, dict[str, None]] = {}
    for info in _model_infos(study):
        names.setdefault(info.caveat, {})[info.name] = None
    return [Caution(f"{', '.join(own)}: {_translated(caveat, say)}") for caveat, own in names.items() if caveat]


def _models(study: Study, say: Say) -> Iterator[Block]:
    rows, entries = [], study.model.models if study.model else ()
    for info in _model_infos(study):
        low, high = info.magnitude_range
        regions = dict.fromkeys(entry.region for entry in entries if entry.model.info == info)
        rows.append(
            [
                info.name,
                ", ".join(region or say("others", "其他") for region in regions) if any(regions) else "",
                say(info.distance.replace("joyner-boore", "Joyner-Boore"), _DISTANCES[info.distance]),
                f"{info.magnitude_scale}\N{NO-BREAK SPACE}{low:.2g}–{high:.2g}" if math.isfinite(high) else MISSING,
                f"0–{info.max_distance_km:g}" if math.isfinite(info.max_distance_km) else MISSING,
                _translated(info.origin, say),
            ]
        )
    if rows:
        header = [say("Model", "衰减关系"), say("Region", "分区"), say("Distance", "距离")]
        header += [say("Data: M", "适用震级"), say("Data: km", "适用距离 (km)"), say("Origin", "来源")]
        caption = say("Attenuation models, and the range of their data.", "地震动衰减关系及其适用范围。")
        yield without_empty_columns(Listing(caption, header, rows))
    yield from model_caveats(study, say)


def _files(study: Study, say: Say) -> Iterator[Block]:
    if kept := list(study.files.kept.items()):
        rows = [[name, f"{len(data):,}", hashlib.sha256(data).hexdigest()[:16]] for name, data in kept[:MAX_ROWS]]
        header = [say("File", "文件"), say("Bytes", "字节数"), say("SHA-256 begins", "SHA-256（前 16 位）")]
        yield first_rows(
            say("Files that were read, and are kept in the result.", "已读取并存入结果的文件。"),
            header,
            rows,
            len(kept),
            say,
        )
    yield Heading(say("The job", "任务文件"))
    if len(study.text) <= _MAX_JOB_CHARACTERS:
        yield Verbatim(study.text.strip())
    else:
        yield Verbatim(study.text[:_JOB_START_CHARACTERS].rsplit("\n\n", 1)[0].strip())
        yield Paragraph(
            say("The job is cut short here. The result holds it whole.", "任务文件过长，此处从略；全文见结果文件。")
        )


def build(result: StoredRun, say: Say) -> Section:
    study, notices = result.study, result.notices
    blocks: list[Block] = [Heading(say("Warnings", "警告"))]
    blocks += [say.caution(notice) for notice in notices[:_MAX_WARNINGS]]
    if len(notices) > _MAX_WARNINGS:
        blocks.append(
            Caution(say(f"The result holds all {len(notices):,}.", f"全部 {len(notices):,} 条警告见结果文件。"))
        )
    if not notices:
        blocks.append(Paragraph(say("The run gave no warnings.", "本次计算没有警告。")))
    blocks += [Heading(say("Inputs", "输入")), *_models(study, say), *_sites(study, say)]
    if study.has_sources:
        blocks += [*source_listings(study, scope.shown_sites(result)[0], say), _settings(study, say)]
    return Section(say("Inputs and warnings", "输入与警告"), [*blocks, *_files(study, say)])
