"""A source's earthquakes, grouped so that tables can integrate over their magnitudes."""

from dataclasses import dataclass

import numpy as np

from gmpe import ModelInfo, SiteConditions
from psha.hazard.logic_tree import SampledSource
from sources import Mfd
from sources.mfd import Band
from sources.source import Component

_MAX_BANDS_AS_TABLES = 16


@dataclass(frozen=True)
class Layer:
    """Earthquakes whose places do not depend on their magnitudes: a zone's, or those of one magnitude on a fault."""

    sampled: SampledSource
    # Its place among its source's layers, which names its random stream.
    number: int
    component: Component
    # Each has a rate of 1. `rates` holds the variants' rates of them, as (variant, part).
    parts: tuple[Mfd, ...]
    rates: np.ndarray
    max_distance_km: float


def uses_geometry(info: ModelInfo) -> bool:
    """Whether a model reads more of a rupture than its magnitude, its rake and one distance."""
    return not set(info.requires) <= {*SiteConditions._fields, "magnitude", "rake"}


def _unit(bands: tuple[Band, ...]) -> Mfd:
    rate = sum(band.rate for band in bands)
    # Rounded, so that zones whose laws differ only in rate share a table.
    return Mfd(tuple(band._replace(rate=float(f"{band.rate / rate:.10g}")) for band in bands))


def _parts(mfd: Mfd) -> dict[Mfd, float]:
    """Band by band, so that the zones of a belt share its tables."""
    groups = [(band,) for band in mfd.bands] if len(mfd.bands) <= _MAX_BANDS_AS_TABLES else [mfd.bands]
    return {_unit(group): sum(band.rate for band in group) for group in groups}


def _variants(sampled: SampledSource, mfd: Mfd) -> list[Mfd]:
    """A component's magnitudes under each variant of its source's recurrence."""
    if len(sampled.variants) == 1:
        return [mfd]
    if mfd.m_min == mfd.m_max:
        return [mfd.scaled(ratio) for ratio in sampled.ratios(np.array([mfd.m_min]))[:, 0].tolist()]
    return [variant.scaled(mfd.rate / sampled.source.mfd.rate) for variant in sampled.variants]


def layers_of(sampled: SampledSource) -> list[Layer] | None:
    """None if the source's hazard cannot be read from tables."""
    infos = [gmm.model.info for gmm in sampled.gmms]
    components = sampled.source.components(any(map(uses_geometry, infos)), sampled.magnitude_breaks)
    if components is None or not all(info.smooth for info in infos):
        return None
    layers = []
    for number, component in enumerate(components):
        if not sampled.limit.is_constant(component.mfd):
            return None
        by_variant = [_parts(variant) for variant in _variants(sampled, component.mfd)]
        parts = tuple(dict.fromkeys(part for rates in by_variant for part in rates))
        rates = np.array([[each.get(part, 0.0) for part in parts] for each in by_variant])
        if (max_distance_km := sampled.limit.greatest_km(component.mfd)) > 0 and parts:
            layers.append(Layer(sampled, number, component, parts, rates, max_distance_km))
    return layers
