"""The distances and directions between many sites and many events at once."""

from typing import cast

import numpy as np

from sources import Events
from sources.events import FaultRuptures
from sources.geodesy import MEAN_RADIUS_KM, earth_centred_km, horizontal_axes


class EventColumns:
    """Events in single precision about a nearby origin.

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
