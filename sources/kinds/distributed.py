"""The base of zones, points and gridded sources. They have the same rupture model at every epicentre."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sources.description import RuptureDescription
from sources.mfd import Mfd
from sources.rectangles import FiniteRuptures
from sources.rupture_model import RuptureModel
from sources.scaling import RuptureScaling
from sources.site_region import SiteRegion
from sources.source import Component, Patches, Source

# Point ruptures are compared with finite ruptures of this shape, in a layer that is at least this thick.
_TYPICAL_ASPECT_RATIO = 1.5
_TYPICAL_LAYER_KM = 20.0


@dataclass(frozen=True, kw_only=True)
class DistributedSource(Source):
    ruptures: RuptureModel = field(default_factory=RuptureModel)

    @property
    def rakes(self) -> tuple[float, ...]:
        return self.ruptures.rakes

    @property
    def depth_range_km(self) -> tuple[float, float]:
        return self.ruptures.depth_range_km

    @property
    def has_finite_ruptures(self) -> bool:
        return self.ruptures.finite is not None

    @property
    def scaling(self) -> RuptureScaling | None:
        return self.ruptures.finite.scaling if self.ruptures.finite else None

    @cached_property
    def overhang_km(self) -> float:
        return float(self.ruptures.overhang_km(np.array([self.mfd.m_max]))[0]) if self.mfd.bands else 0.0

    def describe_ruptures(self) -> RuptureDescription:
        finite, depths_km = self.ruptures.finite, self.ruptures.depths_km
        return RuptureDescription(
            is_finite=finite is not None,
            scaling=finite.scaling.description if finite else None,
            depths_km=tuple(zip(depths_km.values, depths_km.probabilities, strict=True)),
            is_centred=finite is not None and finite.hypocentre == "centre",
            mechanisms=tuple(self.ruptures.mechanisms),
        )

    def with_rectangles(self) -> Source | None:
        if self.ruptures.finite:
            return None
        shallowest_km, deepest_km = self.depth_range_km
        top_km = max(0.0, shallowest_km - _TYPICAL_LAYER_KM / 2)
        bottom_km = max(deepest_km + _TYPICAL_LAYER_KM / 2, _TYPICAL_LAYER_KM)
        finite = FiniteRuptures(RuptureScaling(aspect_ratio=_TYPICAL_ASPECT_RATIO), top_km, bottom_km)
        return replace(self, ruptures=replace(self.ruptures, finite=finite))


def epicentre_components(
    ruptures: RuptureModel,
    mfd: Mfd,
    by_geometry: bool,
    patches: Callable[[RuptureModel], Callable[[SiteRegion], Patches]],
) -> list[Component]:
    """A component for each part of a model of ruptures."""
    found = []
    for share, part in ruptures.parts(by_geometry):
        mechanism, depth_km = part.mechanisms[0], part.depths_km.values[0]
        if part.finite:
            # The patches give the epicentres as sampled, before they are moved to the centres of their ruptures.
            unmoved = replace(part, finite=replace(part.finite, hypocentre="fixed"))
            component = Component(mfd.scaled(share), mechanism.rake, patches(unmoved), mechanism.dip, ruptures=part)
        elif by_geometry:
            component = Component(mfd.scaled(share), mechanism.rake, patches(part), mechanism.dip, depth_km)
        else:
            component = Component(mfd.scaled(share), mechanism.rake, patches(part))
        found.append(replace(component, azimuths=part.azimuth_rule))
    return found
