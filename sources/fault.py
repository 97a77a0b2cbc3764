"""A fault, whose ruptures float evenly over its plane and never pass an edge."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sources.events import Events
from sources.fault_plane import FaultPlane, Ruptures
from sources.magnitudes import Magnitudes
from sources.recurrence import ToMomentMagnitude
from sources.source import Focus, Nodes, midpoint_rule, product_rule

_PATCH_LENGTH_KM = 10.0
_MOST_PATCHES = 32


def rupture_area_km2(moment_magnitude: np.ndarray, rake: float, scaling: str) -> np.ndarray:
    """The median area by Wells & Coppersmith (1994), for the style of faulting, or by the PEER benchmarks' rule."""
    if scaling == "peer":
        intercept, slope = -4.0, 1.0
    elif not 45 < abs(rake) < 135:
        intercept, slope = -3.42, 0.90
    else:
        intercept, slope = (-3.99, 0.98) if rake > 0 else (-2.87, 0.82)
    return 10 ** (intercept + slope * moment_magnitude)


@dataclass(frozen=True, kw_only=True)
class Fault:
    name: str
    plane: FaultPlane
    magnitudes: Magnitudes
    rake: float = 0.0
    scaling: Literal["wc1994", "peer"] = "wc1994"
    # Length over width, kept until a rupture fills the fault's width or length.
    aspect_ratio: float = 2.0
    hypocentre: Literal["uniform", "centre"] = "uniform"
    region: str = ""
    # For sources that are not in moment magnitude.
    to_moment_magnitude: ToMomentMagnitude = np.asarray

    def __post_init__(self) -> None:
        if not 0 < self.aspect_ratio < math.inf:
            raise ValueError(f"aspect_ratio is {self.aspect_ratio:g}: give length over width, above 0")
        if not -180 <= self.rake <= 180:
            raise ValueError(f"rake is {self.rake:g}: give degrees from -180 to 180")

    @property
    def area_km2(self) -> float:
        return self.plane.area_km2

    def distance_km(self, lon: float, lat: float) -> float:
        return float(self.plane.whole().distances_km(lon, lat)[1][0])

    def patches(self, focus: Focus | None, fineness: int = 1) -> "_FaultPatches":
        count = min(math.ceil(self.plane.length_km / _PATCH_LENGTH_KM), _MOST_PATCHES)
        return _FaultPatches(self, count if focus else 1)

    def ruptures(self, magnitude: np.ndarray, along: np.ndarray, down: np.ndarray) -> Ruptures:
        """Ruptures set at shares `along` and `down` of the room that they have to float in."""
        plane = self.plane
        area_km2 = rupture_area_km2(self.to_moment_magnitude(magnitude), self.rake, self.scaling)
        width_km = np.minimum(
            np.maximum(np.sqrt(area_km2 / self.aspect_ratio), area_km2 / plane.length_km), plane.width_km
        )
        length_km = np.minimum(area_km2 / width_km, plane.length_km)
        start_km, upper_km = along * (plane.length_km - length_km), down * (plane.width_km - width_km)
        return Ruptures(plane, start_km, start_km + length_km, upper_km, upper_km + width_km)


@dataclass(frozen=True)
class _FaultPatches:
    """Equal stretches along strike."""

    fault: Fault
    count: int

    @property
    def shares(self) -> np.ndarray:
        return np.full(self.count, 1 / self.count)

    def place(self, patch: np.ndarray, uniform: np.ndarray, magnitude: np.ndarray) -> Events:
        ruptures = self.fault.ruptures(magnitude, (patch + uniform[1]) / self.count, uniform[0])
        along = uniform[2] if self.fault.hypocentre == "uniform" else 0.5
        return Events(magnitude, *ruptures.hypocentres(along), ruptures)

    def nodes(self, fineness: int, directional: bool) -> Nodes:
        points, weights = midpoint_rule(4 * fineness)
        along = np.tile(points, self.count), np.tile(weights, self.count)
        patch = np.repeat(np.arange(self.count), len(points))
        one = midpoint_rule(1)
        hypocentres = midpoint_rule(4 * fineness) if directional and self.fault.hypocentre == "uniform" else one
        return product_rule(patch, (points, weights), along, hypocentres, one, shares=self.shares[patch])
