"""The nodes of a lookup table: the positions of a site, relative to an earthquake, at which the hazard is tabulated.

Nodes form a grid with two axes. A table is mirrored about the start of the second axis. `Pairs` gives the distances
and directions between many sites and many events at once, and a `Locator` finds their positions on the grid.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, cast

import numpy as np

from gmpe import Earthquakes, SiteConditions
from psha.hazard.distance_limit import Metric
from sources import Events, Mfd
from sources.events import FaultRuptures
from sources.geodesy import MEAN_RADIUS_KM, earth_centred_km, horizontal_axes

MAGNITUDE_STEP = 0.25
# Distance nodes are evenly spaced in ln(1 + R / NEAR_KM).
NEAR_KM = 4.0
_DISTANCE_STEP = 0.075
# Angles are evenly spaced once distances across the long axis are stretched by this, which rounds the isoseismals.
_STRETCH = 1.5


class EventColumns:
    """Events in single precision relative to a nearby origin.

    With a site as the row (x, y, z, 1, |site|²), each quantity is one product of matrices.
    """

    def __init__(self, events: Events, origin_km: np.ndarray, directional: bool) -> None:
        self.events, self._origin_km = events, origin_km
        position, ones = earth_centred_km(events.lon, events.lat) - origin_km[:, None], np.ones(len(events))
        self.squared = np.vstack([-2 * position, (position**2).sum(axis=0), ones]).astype(np.float32)
        self.depth_squared = (events.depth_km**2).astype(np.float32)
        axes = horizontal_axes(events.lon, events.lat, events.azimuth) if directional else ()
        self.axes = [np.vstack([axis, -(axis * position).sum(axis=0), 0 * ones]).astype(np.float32) for axis in axes]

    def with_sites(self, lon: np.ndarray, lat: np.ndarray) -> "Pairs":
        position = earth_centred_km(lon, lat) - self._origin_km[:, None]
        rows = np.vstack([position, np.ones(len(lon)), (position**2).sum(axis=0)]).T.astype(np.float32)
        return Pairs(self, lon, lat, rows)


class Pairs:
    """Each quantity is an array of (site, event)."""

    def __init__(self, columns: EventColumns, lon: np.ndarray, lat: np.ndarray, rows: np.ndarray) -> None:
        self._columns, self._lon, self._lat, self._rows = columns, lon, lat, rows

    def __getitem__(self, sites: slice) -> "Pairs":
        return Pairs(self._columns, self._lon[sites], self._lat[sites], self._rows[sites])

    def epicentral_squared_km2(self) -> np.ndarray:
        squared = self._rows @ self._columns.squared
        np.abs(squared, out=squared)
        to_arc = squared * np.float32(1 / (12 * MEAN_RADIUS_KM**2))
        to_arc += 1
        squared *= to_arc
        return squared

    def squared_km2(self, *kinds: str) -> list[np.ndarray]:
        """The squares of the named distances, to points or to the ruptures of a fault."""
        epicentral, by_kind = self.epicentral_squared_km2(), {}
        if {"rupture", "hypocentral"} & set(kinds):
            by_kind["rupture"] = by_kind["hypocentral"] = epicentral + self._columns.depth_squared
        if (ruptures := cast(FaultRuptures | None, self._columns.events.ruptures)) is not None:
            finite = np.array(ruptures.distances_from_sites(self._lon, self._lat), np.float32, order="C")
            by_kind["rupture"], by_kind["joyner-boore"] = finite * finite
        return [by_kind.get(kind, epicentral) for kind in kinds]

    def offsets_km(self) -> list[np.ndarray]:
        """From the epicentre to the site, in the epicentre's horizontal plane: along the azimuth, and to its right."""
        return [self._rows @ axis for axis in self._columns.axes]


class Positions(NamedTuple):
    """(site, event): the position on each axis in node spacings, and whether it is within the distance limit."""

    first: np.ndarray
    second: np.ndarray | None
    counts: np.ndarray


class Locator(Protocol):
    """Finds where each pair of a site and an event lies among some nodes."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def sections(self) -> tuple[int, ...]:
        """The lengths of the separate parts of the first axis."""

    def positions(self, pairs: Pairs) -> Positions: ...


class LookupNodes(Protocol):
    @property
    def used(self) -> np.ndarray:
        """The flat indices of the nodes that have a row in the table."""

    @property
    def has_small_tables(self) -> bool:
        """Whether tables on these nodes are small and quick to build, so that they need not all be kept."""

    def earthquakes(
        self, used: np.ndarray, mfd: Mfd, magnitude_breaks: list[float], rake: float, ground: SiteConditions
    ) -> tuple[Earthquakes, np.ndarray]:
        """A quadrature over the earthquakes of `mfd` at each of some `used` nodes, with rates (node, event)."""


@dataclass(frozen=True)
class DistanceNodes:
    """One distance, and for an elliptical model the angle from the long axis."""

    count: int
    angles: int
    # The dip and depth of point ruptures, for a model that uses them. The distance is then epicentral.
    geometry: tuple[float, float] | None
    has_small_tables = True

    @staticmethod
    def count_for(farthest_km: float) -> int:
        """An odd number, so that every second node forms a coarse grid."""
        return 2 * math.ceil(math.log1p(farthest_km / NEAR_KM) / _DISTANCE_STEP / 2) + 3

    @property
    def used(self) -> np.ndarray:
        return np.arange(self.count * self.angles)

    def earthquakes(
        self, used: np.ndarray, mfd: Mfd, magnitude_breaks: list[float], rake: float, ground: SiteConditions
    ) -> tuple[Earthquakes, np.ndarray]:
        magnitudes, rates = mfd.quadrature(MAGNITUDE_STEP, magnitude_breaks)
        ring, ray = np.divmod(np.repeat(used, len(magnitudes)), self.angles)
        distance, angle = NEAR_KM * np.expm1(_DISTANCE_STEP * ring), np.linspace(0, np.pi / 2, self.angles)[ray]
        magnitude = np.tile(magnitudes, len(used))
        angle = np.arctan2(np.sin(angle), _STRETCH * np.cos(angle))
        dip, depth = (np.full(len(distance), each) for each in self.geometry or (90.0, 0.0))
        along, across, rupture = distance * np.cos(angle), distance * np.sin(angle), np.hypot(distance, depth)
        earthquakes = Earthquakes(magnitude, along, across, rupture, distance, depth, rake, dip=dip, **ground._asdict())
        return earthquakes, np.broadcast_to(rates, (len(used), len(rates)))


@dataclass(frozen=True)
class DistanceLocator:
    """For `DistanceNodes`. It applies the distance limit to each pair."""

    shape: tuple[int, int]
    distance: str
    metric: Metric
    max_distance_km: float

    @property
    def sections(self) -> tuple[int, ...]:
        return self.shape[:1]

    def positions(self, pairs: Pairs) -> Positions:
        position, limited = pairs.squared_km2(self.distance, self.metric)
        counts = limited <= self.max_distance_km**2
        np.sqrt(position, out=position)
        position *= np.float32(1 / NEAR_KM)
        position += 1
        np.log(position, out=position)
        position *= np.float32(1 / _DISTANCE_STEP)
        if self.shape[1] == 1:
            return Positions(position, None, counts)
        along, across = pairs.offsets_km()
        angle = np.arctan2(np.abs(across) * np.float32(_STRETCH), np.abs(along))
        return Positions(position, angle * np.float32((self.shape[1] - 1) / (np.pi / 2)), counts)
