"""A set of earthquakes, and their distances from a site."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from sources.epicentres import Epicentres


class SiteOffsets(NamedTuple):
    """A site, and its distance from each epicentre: along the azimuth, and to the right of it."""

    lon: float
    lat: float
    along_km: np.ndarray
    right_km: np.ndarray


class Distances(NamedTuple):
    """From a site to each rupture, in km."""

    # To its nearest point, and to the nearest point of its projection on the surface.
    rupture_km: np.ndarray
    joyner_boore_km: np.ndarray
    # Horizontal: across strike from its top edge, positive on the hanging wall; and beyond its ends.
    # None for point ruptures, or if they were not asked for.
    rx_km: np.ndarray | None = None
    ry0_km: np.ndarray | None = None


class RuptureGeometry(Protocol):
    """The finite ruptures of a set of earthquakes."""

    @property
    def ztor_km(self) -> np.ndarray:
        """The depth of each top edge."""

    @property
    def width_km(self) -> np.ndarray:
        """The width down dip."""

    @property
    def length_km(self) -> np.ndarray: ...

    def distances(self, site: SiteOffsets, hanging_wall: bool) -> Distances:
        """Rx and Ry0 may be left out unless `hanging_wall`."""


class FaultRuptures(RuptureGeometry, Protocol):
    """Ruptures whose positions are fixed on a fault, so that their distances need no epicentres."""

    def distances_from_sites(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The rupture and Joyner-Boore distances in km, as (site, rupture)."""


@dataclass(frozen=True)
class Events:
    """Arrays of one length. The depth is that of the hypocentre, and angles are in degrees."""

    magnitude: np.ndarray
    epicentres: Epicentres
    depth_km: np.ndarray
    # The strike, clockwise from north. It is also the direction of the long axis of an elliptical model.
    azimuth: np.ndarray
    dip: np.ndarray
    rake: np.ndarray
    # None for point ruptures.
    ruptures: RuptureGeometry | None = None

    def __len__(self) -> int:
        return len(self.magnitude)

    @property
    def lon(self) -> np.ndarray:
        return self.epicentres.lon_lat[0]

    @property
    def lat(self) -> np.ndarray:
        return self.epicentres.lon_lat[1]

    @property
    def ztor_km(self) -> np.ndarray:
        return self.depth_km if self.ruptures is None else self.ruptures.ztor_km

    @property
    def width_km(self) -> np.ndarray:
        return np.zeros(len(self)) if self.ruptures is None else self.ruptures.width_km

    @property
    def length_km(self) -> np.ndarray:
        return np.zeros(len(self)) if self.ruptures is None else self.ruptures.length_km

    def seen_from(self, lon: float, lat: float, hanging_wall: bool = True) -> tuple[SiteOffsets, Distances]:
        """The position of a site relative to each epicentre, and its distances from each rupture.

        Parameters
        ----------
        lon, lat
            The site, in degrees.
        hanging_wall
            Whether Rx and Ry0 are needed.

        Returns
        -------
        SiteOffsets, Distances
            Their arrays are in km, and have the shape (event,).
        """
        site = SiteOffsets(lon, lat, *self.epicentres.offsets_km(self.azimuth, lon, lat))
        if self.ruptures is not None:
            return site, self.ruptures.distances(site, hanging_wall)
        squared = site.along_km**2 + site.right_km**2
        return site, Distances(np.sqrt(squared + self.depth_km**2), np.sqrt(squared))


@dataclass(frozen=True)
class WeightedEvents:
    """Events with annual rates. `group` is each one's replicate, or its stratum in a pilot sample."""

    events: Events
    rate: np.ndarray
    group: np.ndarray
    # Each event's stratum. Only a stratified sample has it.
    stratum: np.ndarray | None = None
