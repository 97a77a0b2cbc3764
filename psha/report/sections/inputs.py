"""What the result rests on: settings, sources, models and their standing, files, and every warning."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import gmpe
from psha.job.study import Study
from psha.report.parts import Block, Caution, Heading, Listing, Paragraph, Say, Section, Verbatim
from psha.report.wording import MISSING

if TYPE_CHECKING:
    from psha.result import Result

_MOST_ROWS = 60
_MOST_WARNINGS = 200
_MOST_JOB_CHARACTERS = 20_000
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
}


def _translated(text: str, say: Say) -> str:
    chinese = text
    for english, translation in _IN_CHINESE.items():
        chinese = chinese.replace(english, translation)
    return say(text, chinese)


def _listing(caption: str, header: list[str], rows: Sequence[Sequence[Any]], count: int, say: Say) -> Listing:
    if count > _MOST_ROWS:
        caption += say(f" The first {_MOST_ROWS} of {count:,}.", f"共 {count:,} 项，列出前 {_MOST_ROWS} 项。")
    return Listing(caption, header, rows[:_MOST_ROWS])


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
        (say("Greatest distance", "最大计算距离"), f"{settings.max_distance_km:g} km"),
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


def _sites(study: Study, say: Say) -> Iterator[Block]:
    sites = study.sites
    if sites.spacing_deg:
        step = f"{sites.spacing_deg:g}°"
        yield Paragraph(
            say(
                f"The sites are {len(sites):,} points of a {step} grid.",
                f"场点为 {step} 网格上的 {len(sites):,} 个点。",
            )
        )
    elif np.isfinite(sites.lon).any():
        first = sites[:_MOST_ROWS]
        rows = [
            [name, *(MISSING if np.isnan(each) else f"{each:.9g}" for each in values)]
            for name, *values in zip(first.name, first.lon, first.lat, first.vs30, strict=True)
        ]
        header = [say("Site", "场点"), say("Longitude (°)", "经度 (°)"), say("Latitude (°)", "纬度 (°)"), "Vs30 (m/s)"]
        yield _listing(say("Sites.", "场点。"), header, rows, len(sites), say)


def _alternatives(pairs: Any) -> str:
    return "; ".join(f"{value:g}" + f" ({weight:g})" * (len(pairs) > 1) for value, weight in pairs)


def _span(values: Sequence[float], form: str) -> str:
    """One value, or the range over the branches."""
    known = [value for value in values if not math.isnan(value)]
    return "–".join(dict.fromkeys(format(end(known), form) for end in (min, max))) if known else MISSING


def _sources(study: Study, say: Say) -> Iterator[Listing]:
    assert study.model is not None
    if belts := study.job.belt:
        rows = [
            [belt.name, _alternatives(belt.b), _alternatives(belt.rate), f"{belt.m_min:g}", _alternatives(belt.m_max)]
            for belt in belts[:_MOST_ROWS]
        ]
        header = [
            say("Belt", "地震带"),
            "b",
            say("Earthquakes a year", "年发生率"),
            say("Least M", "起算震级"),
            say("Greatest M", "震级上限"),
        ]
        yield _listing(say("Seismic belts.", "地震带的地震活动性参数。"), header, rows, len(belts), say)
    sites, rows = study.sites, []
    for entry in study.model.sources[:_MOST_ROWS]:
        source, laws = entry.variants[0], [variant.mfd for variant in entry.variants]
        kind = source.kind.capitalize(), {"zone": "潜源区", "point": "点源"}.get(source.kind, "断层")
        rows.append(
            [
                source.name,
                say(*kind),
                _span([law.m_min for law in laws], ".3g"),
                _span([law.m_max for law in laws], ".3g"),
                _span([law.rate for law in laws], ".3g"),
                f"{source.area_km2:,.0f}" if source.area_km2 else MISSING,
                *([f"{source.distance_km(sites.lon[0], sites.lat[0]):.1f}"] if len(sites) == 1 else []),
            ]
        )
    header = [say("Source", "震源"), say("Kind", "类型"), say("Least M", "起算震级"), say("Greatest M", "震级上限")]
    header += [say("Earthquakes a year", "年发生率"), say("Area (km²)", "面积 (km²)")]
    header += [say("Distance (km)", "距场点 (km)")] * (len(sites) == 1)
    caption = say("Sources.", "震源参数。")
    if any(len(entry.variants) > 1 for entry in study.model.sources):
        caption += say(" A range spans the logic tree.", "范围值对应逻辑树的各分支。")
    yield _listing(caption, header, rows, len(study.model.sources), say)


def _model_infos(study: Study) -> list[gmpe.ModelInfo]:
    infos = [model.info for model in study.attenuation_models]
    named = [scenario.model for scenario in study.job.deagg.scenario] if study.job.deagg else []
    infos += [gmpe.built_in(name).info for name in named if name and name in gmpe.model_names()]
    by_name: dict[str, gmpe.ModelInfo] = {}
    for info in infos:
        by_name.setdefault(info.name, info)
    return list(by_name.values())


def model_caveats(study: Study, say: Say) -> list[Caution]:
    return [Caution(f"{info.name}: {_translated(info.caveat, say)}") for info in _model_infos(study) if info.caveat]


def _models(study: Study, say: Say) -> Iterator[Block]:
    rows = []
    for info in _model_infos(study):
        low, high = info.magnitude_range
        limits = [f"{info.magnitude_scale} {low:.2g}–{high:.2g}"] * math.isfinite(high)
        limits += [f"0–{info.max_distance_km:g} km"] * math.isfinite(info.max_distance_km)
        distance = say(info.distance, _DISTANCES[info.distance])
        rows.append(
            [info.name, distance, ", ".join(limits) or say("Not stated", "未说明"), _translated(info.origin, say)]
        )
    if rows:
        header = [
            say("Model", "衰减关系"),
            say("Distance", "距离"),
            say("Range of its data", "适用范围"),
            say("Origin", "来源"),
        ]
        yield Listing(say("Attenuation models.", "地震动衰减关系。"), header, rows)
    yield from model_caveats(study, say)


def _files(study: Study, say: Say) -> Iterator[Block]:
    if kept := list(study.files.kept.items()):
        rows = [[name, f"{len(data):,}", hashlib.sha256(data).hexdigest()[:16]] for name, data in kept[:_MOST_ROWS]]
        header = [say("File", "文件"), say("Bytes", "字节数"), say("SHA-256 begins", "SHA-256（前 16 位）")]
        yield _listing(
            say("Files that were read, and are kept in the result.", "已读取并存入结果的文件。"),
            header,
            rows,
            len(kept),
            say,
        )
    yield Heading(say("The job", "任务文件"))
    yield Verbatim(study.text[:_MOST_JOB_CHARACTERS].strip())
    if len(study.text) > _MOST_JOB_CHARACTERS:
        yield Paragraph(
            say("The job is cut short here. The result holds it whole.", "任务文件过长，此处从略；全文见结果文件。")
        )


def build(result: "Result", say: Say) -> Section:
    study, notices = result.study, result.notices
    blocks: list[Block] = [Heading(say("Warnings", "警告"))]
    blocks += [say.caution(notice) for notice in notices[:_MOST_WARNINGS]]
    if len(notices) > _MOST_WARNINGS:
        blocks.append(
            Caution(say(f"The result holds all {len(notices):,}.", f"全部 {len(notices):,} 条警告见结果文件。"))
        )
    if not notices:
        blocks.append(Paragraph(say("The run gave no warnings.", "本次计算没有警告。")))
    blocks += [Heading(say("Inputs", "输入")), *_models(study, say), *_sites(study, say)]
    if study.has_sources:
        blocks += [*_sources(study, say), _settings(study, say)]
    return Section(say("Inputs and warnings", "输入与警告"), [*blocks, *_files(study, say)])
