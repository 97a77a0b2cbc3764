"""Sources that are valid but look like slips. The limits are far past any real source model."""

from collections.abc import Iterator, Sequence

import numpy as np

from psha.core import limits
from psha.core.tables import Notice
from psha.core.text import listed
from sources import Source
from sources.geodesy import earth_centred_km

# A magnitude, and the most earthquakes a year above it that one source is believed to have.
_MAX_RATES = ((5.0, 100.0), (6.0, 10.0), (7.0, 1.0))
# A vertex is stray if it lies this far from the others' middle, and so many times as far as any of them.
_STRAY_KM, _STRAY_RATIO = 300.0, 4.0
_MAX_AREA_RATIO = 3.0


def _too_frequent(source: Source) -> bool:
    return any(source.mfd.rate_above(least) > most for least, most in _MAX_RATES)


def _stray_vertex(source: Source) -> str:
    outline = source.footprint.outline
    for ring, *_ in outline.parts if outline else ():
        position_km = earth_centred_km(*ring.T)
        away_km = np.linalg.norm(position_km - np.sort(position_km)[:, [len(ring) // 2]], axis=0)
        if len(ring) > 3 and away_km.max() > max(_STRAY_KM, _STRAY_RATIO * np.sort(away_km)[-2]):
            return "({:g}, {:g})".format(*ring[away_km.argmax()])
    return ""


def _outgrows_its_fault(source: Source) -> bool:
    if not (source.is_fault and source.scaling and source.mfd.bands):
        return False
    largest_km2 = source.scaling.area_km2(np.array(source.mfd.m_max), source.rakes[0])
    return bool(largest_km2 > _MAX_AREA_RATIO * source.area_km2)


def source_notices(sources: Sequence[Source]) -> Iterator[Notice]:
    if names := {source.name: None for source in sources if _too_frequent(source)}:
        yield Notice(
            f"Large earthquakes are implausibly frequent in {listed(names)}: check that rates are earthquakes a year, "
            "not return periods.",
            f"{listed(names)} 的大震发生率高得不合理：请核对所填是否为年发生率，而非复发周期。",
        )
    if (count := sum(source.kind == "point" for source in sources)) > limits.SEPARATE_POINTS:
        yield Notice(
            f"The job has {count:,} point sources, and each is sampled and reported by itself, which is slow. The "
            "form for so many is [[gridded]]: a table with a row for each point, which counts as one source.",
            f"本任务有 {count:,} 个点源，逐个抽样和输出，速度较慢。点数较多时请用 [[gridded]]："
            "表中每行一个点，整体作为一个震源。",
        )
    if places := [f"{source.name} {vertex}" for source in sources if (vertex := _stray_vertex(source))]:
        yield Notice(
            f"One vertex lies far from the rest of its zone, which thins its earthquakes: check {listed(places)}.",
            f"潜源的一个顶点远离其余顶点，会稀释该潜源的地震：请核对 {listed(places)}。",
        )
    if names := {source.name: None for source in sources if _outgrows_its_fault(source)}:
        yield Notice(
            f"The largest earthquakes of {listed(names)} need over {_MAX_AREA_RATIO:g} times the fault's area, and "
            "are cut to it. With a slip rate they lower the rate of the rest: check the magnitudes, trace and depths.",
            f"{listed(names)} 的最大地震所需破裂面积超过断层面积的 {_MAX_AREA_RATIO:g} 倍，已按断层面截断；"
            "按滑动速率计算时还会压低其余地震的发生率：请核对震级、迹线和深度。",
        )
