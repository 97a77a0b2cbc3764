"""Warnings about sources that are probably mistyped, or whose model or distance limit is not suitable."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from gmpe import ModelInfo
from psha.core import limits
from psha.core.messages import Notice
from psha.core.text import listed
from psha.hazard.inputs import HazardModel
from sources import Source
from sources.geodesy import earth_centred_km

# These limits are far beyond any real source model.
# A magnitude, and the highest plausible annual rate above it for one source.
_MAX_RATES = ((5.0, 100.0), (6.0, 10.0), (7.0, 1.0))
# A vertex is an outlier if its distance from the median position exceeds this, and this multiple of all the others.
_OUTLIER_KM, _OUTLIER_RATIO = 300.0, 4.0
_MAX_AREA_RATIO = 3.0

# From about this length, the distance to a rupture's epicentre says little about a site beside it.
_LONG_RUPTURE_KM = 10.0
# A depth, and the share of a source's hypocentres that may lie past it. The first share is small, because the depth
# terms of some crustal models grow without limit, so that a few deep earthquakes can control the hazard.
_CRUST_BOTTOM_KM, _MAX_DEEP_SHARE = 50.0, 0.02
_SLAB_TOP_KM, _MAX_SHALLOW_SHARE = 25.0, 0.25
_SAMPLE = 512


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
            "Large earthquakes are implausibly frequent in {names}: check that the rates are numbers of earthquakes "
            "per year, not return periods.",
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


def _measures_from_a_point(info: ModelInfo) -> bool:
    # Slab models are fitted with these distances, and no site is close to such a deep rupture.
    return info.distance in ("short-axis", "epicentral", "hypocentral") and "slab" not in info.tectonic_setting


def _has_long_ruptures(source: Source) -> bool:
    if not source.is_fault or source.extent_km <= _LONG_RUPTURE_KM:
        return False
    if source.scaling is None:
        return True
    area_km2 = float(source.scaling.area_km2(np.array(source.mfd.m_max), source.rakes[0]))
    width_km = min((area_km2 / source.scaling.aspect_ratio) ** 0.5, source.area_km2 / source.extent_km)
    return area_km2 / width_km > _LONG_RUPTURE_KM


@cache
def _uniform() -> np.ndarray:
    return np.random.default_rng(0).permuted(np.tile((np.arange(_SAMPLE) + 0.5) / _SAMPLE, (5, 1)), axis=1)


def _share_deeper(source: Source, depth_km: float) -> float:
    """The share of a source's hypocentres that lie at or below a depth."""
    top_km, bottom_km = source.depth_range_km
    if top_km >= depth_km or bottom_km < depth_km:
        return float(top_km >= depth_km)
    return float(np.mean(source.sampler()(_uniform()).depth_km >= depth_km))


def _is_below_the_crust(source: Source) -> bool:
    return _share_deeper(source, _CRUST_BOTTOM_KM + 1e-6) > _MAX_DEEP_SHARE


def _is_above_a_slab(source: Source) -> bool:
    return 1 - _share_deeper(source, _SLAB_TOP_KM) > _MAX_SHALLOW_SHARE


def _mismatch(
    model: HazardModel, is_such_a_model: Callable[[ModelInfo], bool], is_such_a_source: Callable[[Source], bool]
) -> tuple[str, str] | None:
    """The names of such models and of such sources that use them, or None."""
    suspects = [each for each in model.models if is_such_a_model(each.model.info)]
    regions = {each.region for each in suspects}
    found = [
        source
        for entry in model.sources
        for source in [max(entry.variants, key=lambda each: each.mfd.m_max if each.mfd.bands else -1)]
        if source.region in regions and source.mfd.bands and is_such_a_source(source)
    ]
    if not found:
        return None
    regions = {source.region for source in found}
    models = {each.model.info.name: None for each in suspects if each.region in regions}
    return listed(models), listed({source.name: None for source in found}, 6)


def suitability_notices(model: HazardModel) -> Iterator[Notice]:
    if found := _mismatch(model, _measures_from_a_point, _has_long_ruptures):
        models, names = found
        yield Notice(
            "The model {models} measures distance from the epicentre or hypocentre, which is not suitable for a fault: "
            "ruptures of {names} are over {long_rupture_km:g} km long, so motions near them may be too low. Give "
            "the faults a region whose model uses the distance to the rupture.",
            models=models,
            names=names,
            long_rupture_km=_LONG_RUPTURE_KM,
        )
    crustal = ("crust", "stable continent")
    if found := _mismatch(model, lambda info: any(w in info.tectonic_setting for w in crustal), _is_below_the_crust):
        models, names = found
        yield Notice(
            "The model {models} is for earthquakes in the crust, but {names} has hypocentres deeper than "
            "{crust_bottom_km:g} km, for which its motions can be far too high or too low. Check the depths, or "
            "give these sources a region with a model for deep earthquakes.",
            models=models,
            names=names,
            crust_bottom_km=_CRUST_BOTTOM_KM,
        )
    if found := _mismatch(model, lambda info: "slab" in info.tectonic_setting, _is_above_a_slab):
        models, names = found
        yield Notice(
            "The model {models} is for earthquakes within a subducting slab, but {names} has hypocentres shallower "
            "than {slab_top_km:g} km. Check the region and the depths: depths_km is 10 unless it is given.",
            models=models,
            names=names,
            slab_top_km=_SLAB_TOP_KM,
        )
    if names := listed(
        {
            source.name: None
            for entry in model.sources
            for source in entry.variants
            if entry.limit and entry.limit.magnitudes and source.mfd.bands
            if source.mfd.m_max > entry.limit.magnitudes[-1] + 1e-9
        },
        6,
    ):
        yield Notice(
            "The largest earthquakes of {names} are above the last magnitude in distance_limits, so they are ignored "
            "at every distance. To count them, add a larger magnitude to that list.",
            names=names,
        )
