"""Sources that are valid but look like slips. The limits are far past any real source model."""

from collections.abc import Iterator, Sequence

import numpy as np

from psha.core import limits
from psha.core.messages import Notice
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
            "Large earthquakes are implausibly frequent in {names}: check that rates are earthquakes a year, not "
            "return periods.",
            names=listed(names),
        )
    if (count := sum(source.kind == "point" for source in sources)) > limits.SEPARATE_POINTS:
        yield Notice(
            "The job has {count:,} point sources, and each is sampled and reported by itself, which is slow. The "
            "form for so many is [[gridded]]: a table with a row for each point, which counts as one source.",
            count=count,
        )
    if places := [f"{source.name} {vertex}" for source in sources if (vertex := _stray_vertex(source))]:
        yield Notice(
            "One vertex lies far from the rest of its zone, which thins its earthquakes: check {places}.",
            places=listed(places),
        )
    if names := {source.name: None for source in sources if _outgrows_its_fault(source)}:
        yield Notice(
            "The largest earthquakes of {names} need over {max_area_ratio:g} times the fault's area, and are cut "
            "to it. With a slip rate they lower the rate of the rest: check the magnitudes, trace and depths.",
            names=listed(names),
            max_area_ratio=_MAX_AREA_RATIO,
        )
