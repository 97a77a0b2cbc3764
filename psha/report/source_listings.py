"""Tables of the source model: belts, sources, their ruptures, and the distances to which they count."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

import numpy as np

from psha.hazard.distance_limit import DistanceLimit
from psha.hazard.inputs import Sites, SourceEntry
from psha.job.study import Study
from psha.report.parts import Listing, Say
from psha.report.wording import MISSING
from sources import Source
from sources.kinds.distributed import DistributedSource
from sources.kinds.fault import FaultSource

MAX_ROWS = 60
# Of more sources than MAX_ROWS, this many are listed.
_NEAREST_SOURCES = 20
# The most names or alternatives in one cell.
_MAX_ITEMS = 6
_KINDS = {
    "zone": "潜源区",
    "point": "点源",
    "gridded source": "网格源",
    "fault": "断层",
    "complex fault": "复杂断层",
    "characteristic fault": "特征地震断层",
}

# One source. A gridded source has an entry for each model of ruptures in it.
Item = list[SourceEntry]


def first_rows(caption: str, header: list[str], rows: Sequence[Sequence[Any]], count: int, say: Say) -> Listing:
    if count > MAX_ROWS:
        caption += say(f" The first {MAX_ROWS} of {count:,}.", f"共 {count:,} 项，列出前 {MAX_ROWS} 项。")
    return Listing(caption, header, rows[:MAX_ROWS])


def without_empty_columns(listing: Listing) -> Listing:
    kept = [
        place for place in range(len(listing.header)) if any(row[place] not in ("", MISSING) for row in listing.rows)
    ]
    header, *rows = ([row[place] for place in kept] for row in (listing.header, *listing.rows))
    return Listing(listing.caption, header, rows)


def _few(items: Sequence[str], separator: str, say: Say) -> str:
    more = say(f" … {len(items):,} in all", f" …… 共 {len(items):,} 个") if len(items) > _MAX_ITEMS else ""
    return separator.join(items[:_MAX_ITEMS]) + more


def _alternatives(pairs: Sequence[tuple[str | float, float]], say: Say) -> str:
    """Values, each with its weight if there are several."""
    texts = [value if isinstance(value, str) else f"{value:g}" for value, _ in pairs]
    if len(pairs) > 1:
        texts = [f"{text} ({weight:.3g})" for text, (_, weight) in zip(texts, pairs, strict=True)]
    return _few(texts, "; ", say)


def span(values: Iterable[float], form: str) -> str:
    """One value, or the range of those that are known."""
    known = [value for value in values if not math.isnan(value)]
    return "–".join(dict.fromkeys(format(end(known), form) for end in (min, max))) if known else MISSING


def _kind(kind: str, say: Say) -> str:
    return say(kind.capitalize(), _KINDS.get(kind, ""))


def _belts(study: Study, say: Say) -> Iterator[Listing]:
    if belts := study.job.belt:
        rows = [
            [
                belt.name,
                _alternatives(belt.b, say),
                _alternatives(belt.rate, say),
                f"{belt.m_min:g}",
                _alternatives(belt.m_max, say),
            ]
            for belt in belts[:MAX_ROWS]
        ]
        header = [say("Belt", "地震带"), "b", say("Earthquakes a year", "年发生率")]
        header += [say("Least M", "起算震级"), say("Greatest M", "震级上限")]
        yield first_rows(say("Seismic belts.", "地震带的地震活动性参数。"), header, rows, len(belts), say)


def _items(study: Study) -> list[Item]:
    assert study.model is not None
    items: dict[tuple[str, str], Item] = {}
    for entry in study.model.sources:
        items.setdefault((entry.variants[0].name, repr(entry.conditions)), []).append(entry)
    return list(items.values())


def _parts(item: Item) -> list[Source]:
    return [entry.variants[0] for entry in item]


def _distance_km(item: Item, sites: Sites, site: int) -> float:
    return min(part.distance_km(sites.lon[site], sites.lat[site]) for part in _parts(item))


def _overview(items: Sequence[Item], say: Say) -> Listing:
    groups: dict[tuple[str, str], list[Item]] = {}
    for item in items:
        groups.setdefault((_parts(item)[0].kind, _parts(item)[0].region), []).append(item)
    rows = [
        [
            _kind(kind, say),
            region,
            f"{len(own):,}",
            span((variant.mfd.m_max for item in own for entry in item for variant in entry.variants), ".3g"),
            span((depth_km for item in own for part in _parts(item) for depth_km in part.depth_range_km), ".3g"),
        ]
        for (kind, region), own in groups.items()
    ]
    header = [say("Kind", "类型"), say("Region", "分区"), say("Sources", "震源数"), say("Greatest M", "震级上限")]
    caption = say(f"The {len(items):,} sources, by kind.", f"{len(items):,} 个震源的分类统计。")
    return first_rows(caption, [*header, say("Depths (km)", "深度 (km)")], rows, len(rows), say)


def _recurrence_cells(item: Item) -> list[str]:
    """The least and greatest magnitude and the rate: of all the parts together, over the branches."""
    laws = [[variant.mfd for variant in entry.variants] for entry in item]
    branches = list(zip(*laws, strict=True))
    least = (np.fmin.reduce([law.m_min for law in parts]) for parts in branches)
    greatest = (np.fmax.reduce([law.m_max for law in parts]) for parts in branches)
    return [span(each, ".3g") for each in (least, greatest, (sum(law.rate for law in parts) for parts in branches))]


def _sources(sites: Sites, items: Sequence[Item], site: int, remark: str, say: Say) -> Listing:
    rows = []
    for item in items:
        source, points = _parts(item)[0], np.concatenate([part.footprint.points for part in _parts(item)])
        kind, count = _kind(source.kind, say), len(np.unique(points, axis=0))
        rows.append(
            [
                source.name,
                say(f"{kind}, {count:,} points", f"{kind}，{count:,} 个点") if count > 1 else kind,
                _few(list(dict.fromkeys(part.region for part in _parts(item))), ", ", say),
                *_recurrence_cells(item),
                f"{source.area_km2:,.0f}" if source.area_km2 else MISSING,
                f"{_distance_km(item, sites, site):.1f}" if remark or len(sites) == 1 else "",
            ]
        )
    header = [say("Source", "震源"), say("Kind", "类型"), say("Region", "分区"), say("Least M", "起算震级")]
    header += [say("Greatest M", "震级上限"), say("Earthquakes a year", "年发生率"), say("Area (km²)", "面积 (km²)")]
    caption = remark or say("Sources.", "震源参数。")
    if any(len(item[0].variants) > 1 for item in items):
        caption += say(" A range spans the logic tree.", "范围值对应逻辑树的各分支。")
    return Listing(caption, [*header, say("Distance (km)", "距场点 (km)")], rows)


def _rupture_size(source: Source, say: Say) -> str:
    if (scaling := source.scaling) is None:
        return say("Whole surface", "整个断层面") if source.has_finite_ruptures else say("Point", "点")
    scatter = f", σ {scaling.area_sigma:g}" if scaling.area_sigma else ""
    return f"{scaling.relation}, L/W {scaling.aspect_ratio:g}{scatter}"


def _rupture_cells(source: Source, say: Say) -> tuple[str, ...]:
    """The size of a source's ruptures, the depths that they span, their hypocentres and their mechanisms."""
    layer = span(source.depth_range_km, ".4g") if source.has_finite_ruptures else MISSING
    if source.is_fault:
        fault = cast(FaultSource, source)
        dips = span((each.whole().dip.item() for each in fault.surfaces), ".0f")
        uniform = fault.hypocentre == "uniform"
        hypocentres = say("Along the rupture", "沿破裂面均匀分布") if uniform else say("Rupture's centre", "破裂面中心")
        mechanisms = f"{say('trace', '沿迹线')} / {dips} / {fault.rake:g}"
    else:
        model = cast(DistributedSource, source).ruptures
        hypocentres = _alternatives(list(zip(model.depths_km.values, model.depths_km.probabilities, strict=True)), say)
        if model.finite and model.finite.hypocentre == "centre":
            hypocentres += say(", moved to the centre", "，移至破裂面中心")
        angles = [
            (f"{say('any', '任意') if strike is None else f'{strike:g}'} / {dip:g} / {rake:g}", weight)
            for strike, dip, rake, weight in model.mechanisms
        ]
        mechanisms = _alternatives(angles, say)
    return _rupture_size(source, say), layer, hypocentres, mechanisms


def _ruptures(items: Sequence[Item], say: Say) -> Listing:
    """Sources whose ruptures are alike share a row. The parts of one source are divided by a bar."""
    groups: dict[tuple[str, ...], dict[str, None]] = {}
    for item in items:
        columns = zip(*(_rupture_cells(part, say) for part in _parts(item)), strict=True)
        cells = tuple(_few(list(dict.fromkeys(column)), " | ", say) for column in columns)
        groups.setdefault(cells, {})[_parts(item)[0].name] = None
    header = [say("Sources", "震源"), say("Rupture", "破裂面"), say("Depths (km)", "深度范围 (km)")]
    header += [say("Hypocentres (km)", "震源深度 (km)"), say("Strike / dip / rake (°)", "走向 / 倾角 / 滑动角 (°)")]
    caption = say("The ruptures of those sources, with weights in brackets.", "上述震源的破裂模型，括号内为权重。")
    if any(part.scaling for item in items for part in _parts(item)):
        caption += say(
            " A finite rupture's area is that of a scaling relation. L/W is its length over its width, and σ is any "
            "scatter of lg(area).",
            "有限破裂面的面积由定标关系确定；L/W 为长宽比，σ 为 lg(面积) 的标准差。",
        )
    return Listing(caption, header, [[_few(list(names), ", ", say), *cells] for cells, names in groups.items()])


def source_listings(study: Study, site: int, say: Say) -> Iterator[Listing]:
    """Of many sources, those nearest to the `site` are listed."""
    yield from _belts(study, say)
    items, sites, remark = _items(study), study.sites, ""
    if len(items) > MAX_ROWS:
        yield without_empty_columns(_overview(items, say))
        items = sorted(items, key=lambda item: _distance_km(item, sites, site))[:_NEAREST_SOURCES]
        name = say.site(sites.name[site])
        remark = say(f"The {len(items)} sources nearest to {name}.", f"距 {name} 最近的 {len(items)} 个震源。")
    yield without_empty_columns(_sources(sites, items, site, remark, say))
    yield without_empty_columns(_ruptures(items, say))


def _limit(limit: DistanceLimit, say: Say) -> str:
    if not limit.magnitudes:
        return f"{limit.distances_km[0]:g} km"
    pairs = zip(limit.magnitudes, limit.distances_km, strict=True)
    return _few([f"M {magnitude:g}: {km:g} km" for magnitude, km in pairs], "; ", say) + say(
        ". Linear between these; other magnitudes do not count", "。其间线性插值，范围外的震级不计"
    )


def distance_limit_rows(study: Study, say: Say) -> list[tuple[str, str]]:
    """Rows for the table of settings: one, or one for each region if their limits differ."""
    assert study.model is not None
    settings = study.settings
    usual = DistanceLimit((settings.max_distance_km,), (), settings.distance_metric)
    limits = {entry.variants[0].region: entry.limit or usual for entry in study.model.sources}
    if settings.distance_metric == "rupture":
        name = say("Greatest rupture distance", "最大计算距离（断层距）")
    else:
        name = say("Greatest Joyner-Boore distance", "最大计算距离（断层投影距）")
    if len(set(limits.values())) <= 1:
        return [(name, _limit(next(iter(limits.values()), usual), say))]
    return [
        (f"{name}: {region or say('no region', '未指定分区')}", _limit(limit, say))
        for region, limit in list(limits.items())[:MAX_ROWS]
    ]
