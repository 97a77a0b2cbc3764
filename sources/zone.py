"""Sources whose earthquakes are points: zones, and single epicentres."""

from dataclasses import dataclass

import numpy as np

from sources.distribution import Distribution
from sources.events import Events
from sources.geodesy import check_coordinates, distance_km
from sources.magnitudes import Magnitudes
from sources.outline import Outline
from sources.rings import Rings, cut_into_rings
from sources.source import Focus, Nodes, gauss_rule, midpoint_rule, product_rule

MAX_DEPTH_KM = 700.0


@dataclass(frozen=True, kw_only=True)
class _Epicentres:
    name: str
    magnitudes: Magnitudes
    # Of the long axis, in degrees clockwise from north. None means every direction alike.
    azimuths: Distribution | None = None
    depths_km: Distribution = Distribution((10.0,), (1.0,))  # noqa: RUF009 (it is immutable)
    rake: float = 0.0
    region: str = ""

    def __post_init__(self) -> None:
        for depth_km in self.depths_km.values:
            if not 0 <= depth_km <= MAX_DEPTH_KM:
                raise ValueError(f"a depth is {depth_km:g}: give km below the surface, from 0 to {MAX_DEPTH_KM:g}")

    def events(self, lon: np.ndarray, lat: np.ndarray, uniform: np.ndarray, magnitude: np.ndarray) -> Events:
        azimuth = 180 * uniform[2] if self.azimuths is None else self.azimuths.quantile(uniform[2])
        return Events(magnitude, lon, lat, self.depths_km.quantile(uniform[3]), azimuth)

    def azimuth_rule(self, fineness: int, directional: bool) -> tuple[np.ndarray, np.ndarray]:
        if not directional:
            return midpoint_rule(1)
        return midpoint_rule(6 * fineness) if self.azimuths is None else self.azimuths.nodes()


@dataclass(frozen=True, kw_only=True)
class Zone(_Epicentres):
    """Earthquakes spread evenly over an outline's true area."""

    outline: Outline

    @property
    def area_km2(self) -> float:
        return self.outline.area_km2

    def distance_km(self, lon: float, lat: float) -> float:
        return self.outline.distance_km(lon, lat)

    def patches(self, focus: Focus | None, fineness: int = 1) -> "_ZonePatches":
        return _ZonePatches(self, cut_into_rings(self.outline, focus, fineness))


@dataclass(frozen=True)
class _ZonePatches:
    zone: Zone
    rings: Rings

    @property
    def shares(self) -> np.ndarray:
        return self.rings.ring_area_km2 / self.rings.area_km2.sum()

    def place(self, patch: np.ndarray, uniform: np.ndarray, magnitude: np.ndarray) -> Events:
        lon, lat = self.zone.outline.locate(*self.rings.points(patch, uniform[0], uniform[1]))
        return self.zone.events(lon, lat, uniform, magnitude)

    def nodes(self, fineness: int, directional: bool) -> Nodes:
        """Two by two Gauss points in each triangle; `fineness` has already set the triangles' size."""
        rings = self.rings
        areas = rings.ring_area_km2
        before = np.cumsum(rings.area_km2) - rings.area_km2 - (np.cumsum(areas) - areas)[rings.ring]
        points, weights = gauss_rule(2)
        around = (before[:, None] + rings.area_km2[:, None] * points) / areas[rings.ring, None]
        # Area grows as the distance from the apex, so the rule is Gauss-Jacobi in that distance.
        from_apex = (6 + np.sqrt(6) * np.array([-1, 1])) / 10
        nodes = product_rule(
            np.repeat(np.arange(len(around)), 2),
            (from_apex**2, 0.5 + np.sqrt(6) / 18 * np.array([-1, 1])),
            (around.ravel(), np.tile(weights, len(around))),
            self.zone.azimuth_rule(fineness, directional),
            self.zone.depths_km.nodes(),
            shares=np.repeat(rings.area_km2 / areas.sum(), 2),
        )
        outward = np.where(rings.apex_is_far[nodes.patch], 1 - nodes.uniform[0], nodes.uniform[0])
        return Nodes(rings.ring[nodes.patch], np.vstack([outward, nodes.uniform[1:]]), nodes.weight)


@dataclass(frozen=True, kw_only=True)
class Point(_Epicentres):
    """Earthquakes at one epicentre. It is its own single patch."""

    lon: float
    lat: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_coordinates([[self.lon, self.lat]])

    @property
    def area_km2(self) -> float:
        return 0.0

    @property
    def shares(self) -> np.ndarray:
        return np.ones(1)

    def distance_km(self, lon: float, lat: float) -> float:
        return float(distance_km(self.lon, self.lat, lon, lat))

    def patches(self, focus: Focus | None, fineness: int = 1) -> "Point":
        return self

    def place(self, patch: np.ndarray, uniform: np.ndarray, magnitude: np.ndarray) -> Events:
        return self.events(np.full(len(patch), self.lon), np.full(len(patch), self.lat), uniform, magnitude)

    def nodes(self, fineness: int, directional: bool) -> Nodes:
        one = midpoint_rule(1)
        azimuths = self.azimuth_rule(4 * fineness, directional)
        return product_rule(np.zeros(1, int), one, one, azimuths, self.depths_km.nodes(), shares=self.shares)
