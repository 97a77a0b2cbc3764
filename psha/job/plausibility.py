"""Warnings about sources that are valid but probably mistyped. The limits are far beyond any real source model."""

from collections.abc import Iterator, Sequence

import numpy as np

from psha.core import limits
from psha.core.messages import Notice
from psha.core.text import listed
from sources import Source
from sources.geodesy import earth_centred_km

# A magnitude, and the highest plausible annual rate above it for one source.
_MAX_RATES = ((5.0, 100.0), (6.0, 10.0), (7.0, 1.0))
# A vertex is an outlier if its distance from the median position exceeds this, and this multiple of all the others.
_OUTLIER_KM, _OUTLIER_RATIO = 300.0, 4.0
_MAX_AREA_RATIO = 3.0


def _too_frequent(source: Source) -> bool:
    return any(source.mfd.rate_above(least) > most for least, most in _MAX_RATES)


def _outlying_vertex(source: Source) -> str:
    outline = source.footprint.outline
    for ring, *_ in outline.parts if outline else ():
        position_km = earth_centred_km(*ring.T)
        away_km = np.linalg.norm(position_km - np.sort(position_km)[:, [len(ring) // 2]], axis=0)
        if len(ring) > 3 and away_km.max() > max(_OUTLIER_KM, _OUTLIER_RATIO * np.sort(away_km)[-2]):
            return "({:g}, {:g})".format(*ring[away_km.argmax()])
    return ""


def _rupture_exceeds_fault(source: Source) -> bool:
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
            "The job has {count:,} point sources, and each is sampled and reported separately, which is slow. "
            "For this many points, use [[gridded]]: a table with a row for each point, which counts as one source.",
            count=count,
        )
    if places := [f"{source.name} {vertex}" for source in sources if (vertex := _outlying_vertex(source))]:
        yield Notice(
            "One vertex lies far from the rest of its zone, "
            "which spreads the zone's earthquakes over a larger area: check {places}.",
            places=listed(places),
        )
    if names := {source.name: None for source in sources if _rupture_exceeds_fault(source)}:
        yield Notice(
            "The largest earthquakes of {names} need over {max_area_ratio:g} times the fault's area, "
            "so their ruptures are limited to the fault. With a slip rate, "
            "they also lower the rate of smaller earthquakes: check the magnitudes, trace and depths.",
            names=listed(names),
            max_area_ratio=_MAX_AREA_RATIO,
        )
