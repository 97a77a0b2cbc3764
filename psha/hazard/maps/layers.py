"""A source's earthquakes, grouped so that tables can integrate over their magnitudes."""

from dataclasses import dataclass, replace

import numpy as np

from gmpe import ModelInfo, SiteConditions
from psha.hazard.logic_tree import SampledSource
from psha.hazard.maps import ANGLES
from psha.hazard.maps.nodes import DistanceLocator, DistanceNodes, Locator, LookupNodes
from psha.hazard.maps.offset_nodes import MIN_INNER_RADIUS_KM, OffsetNodes
from sources import Mfd
from sources.mfd import Band
from sources.source import Component

_MAX_BANDS_AS_TABLES = 16
# How far a rupture may grow between two steps of magnitude in a table. A zone averages over the positions of its ends.
_ZONE_GROWTH_KM, _GROWTH_KM = 12.0, 6.0


@dataclass(frozen=True)
class DepthLayer:
    """Earthquakes whose locations do not depend on their magnitudes: a zone's, or those of one magnitude on a fault."""

    sampled: SampledSource
    # Its index among its source's layers, which selects its random stream.
    number: int
    component: Component
    # Each has a rate of 1. `rates` holds the variants' rates of them, as (variant, part).
    parts: tuple[Mfd, ...]
    rates: np.ndarray
    # For each of the source's models. Models that have the same locator share a deposit.
    nodes: tuple[LookupNodes, ...]
    locators: tuple[Locator, ...]

    @property
    def has_table_error(self) -> bool:
        """Whether interpolation between nodes can matter. Point ruptures in a zone average its error out."""
        return self.component.ruptures is not None or not self.sampled.source.averages_distance

    @property
    def is_directional(self) -> bool:
        return any(locator.shape[1] > 1 for locator in self.locators)


def _uses_geometry(info: ModelInfo) -> bool:
    """Whether a model reads more of a rupture than its magnitude, its rake and one distance."""
    return not set(info.requires) <= {*SiteConditions._fields, "magnitude", "rake"}


def _with_unit_rate(bands: tuple[Band, ...]) -> Mfd:
    rate = sum(band.rate for band in bands)
    # Rounded, so that zones whose magnitude distributions differ only in rate share a table.
    return Mfd(tuple(band._replace(rate=float(f"{band.rate / rate:.10g}")) for band in bands))


def _parts(mfd: Mfd, by_band: bool) -> dict[Mfd, float]:
    """If the tables are made band by band, the zones of a belt share them."""
    by_band = by_band and len(mfd.bands) <= _MAX_BANDS_AS_TABLES
    groups = [(band,) for band in mfd.bands] if by_band else [mfd.bands]
    return {_with_unit_rate(group): sum(band.rate for band in group) for group in groups if group}


def _variants(sampled: SampledSource, mfd: Mfd) -> list[Mfd]:
    """A component's magnitudes under each variant of its source's recurrence."""
    if len(sampled.variants) == 1:
        return [mfd]
    if mfd.m_min == mfd.m_max:
        return [mfd.scaled(ratio) for ratio in sampled.ratios(np.array([mfd.m_min]))[:, 0].tolist()]
    return [variant.scaled(mfd.rate / sampled.source.mfd.rate) for variant in sampled.variants]


def _offset_nodes(sampled: SampledSource, component: Component, fineness: float) -> OffsetNodes:
    assert component.ruptures is not None
    has_two_sides = component.dip < 90 or any("rx_km" in gmm.model.info.requires for gmm in sampled.gmms)
    growth_km = _ZONE_GROWTH_KM if sampled.source.averages_distance else _GROWTH_KM
    ruptures = replace(component.ruptures, mechanisms=(component.ruptures.mechanisms[0]._replace(strike=0, weight=1),))
    return OffsetNodes(
        ruptures, sampled.limit, component.mfd.m_min, component.mfd.m_max, has_two_sides, growth_km, fineness
    )


def _distance_nodes(
    sampled: SampledSource, component: Component, info: ModelInfo, count: int
) -> tuple[DistanceNodes, DistanceLocator]:
    angles = ANGLES if info.distance == "short-axis" else 1
    nodes = DistanceNodes(count, angles, (component.dip, component.depth_km) if _uses_geometry(info) else None)
    distance = "epicentral" if nodes.geometry else info.distance
    limit = sampled.limit
    return nodes, DistanceLocator((count, angles), distance, limit.metric, limit.greatest_km(component.mfd))


def layers_of(sampled: SampledSource, distance_nodes: int, fineness: float) -> list[DepthLayer]:
    """Empty if the source's hazard cannot be read from tables. `fineness` is that of the tables of finite ruptures."""
    infos = [gmm.model.info for gmm in sampled.gmms]
    if not all(info.smooth for info in infos):
        return []
    layers = []
    components = sampled.source.components(any(map(_uses_geometry, infos)), sampled.magnitude_breaks)
    for number, component in enumerate(components or ()):
        grids: list[tuple[LookupNodes, Locator]]
        if component.ruptures:
            if (nodes := _offset_nodes(sampled, component, fineness)).inner_radius_km < MIN_INNER_RADIUS_KM:
                return []
            grids = [(nodes, nodes)] * len(infos)
        elif sampled.limit.is_constant(sampled.source.mfd):
            grids = [_distance_nodes(sampled, component, info, distance_nodes) for info in infos]
        else:
            return []
        by_variant = [_parts(each, not component.ruptures) for each in _variants(sampled, component.mfd)]
        parts = tuple(dict.fromkeys(part for rates in by_variant for part in rates))
        rates = np.array([[each.get(part, 0.0) for part in parts] for each in by_variant])
        if sampled.limit.greatest_km(component.mfd) > 0 and parts:
            layers.append(DepthLayer(sampled, number, component, parts, rates, *zip(*grids, strict=True)))
    return layers
