"""A set of earthquakes, and how a site sees them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sources.fault_plane import Ruptures
from sources.geodesy import arc_km, earth_centred_km, horizontal_axes


class Geometry(NamedTuple):
    """From each earthquake to a site. `along_km` and `across_km` follow the long axis, at the epicentre."""

    along_km: np.ndarray
    across_km: np.ndarray
    rupture_km: np.ndarray
    joyner_boore_km: np.ndarray


@dataclass(frozen=True)
class Events:
    magnitude: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    depth_km: np.ndarray
    # Of the long axis, in degrees clockwise from north.
    azimuth: np.ndarray
    # None for earthquakes that are points.
    ruptures: Ruptures | None = None

    def __len__(self) -> int:
        return len(self.magnitude)

    def seen_from(self, lon: float, lat: float) -> Geometry:
        chord = earth_centred_km(lon, lat)[:, None] - earth_centred_km(self.lon, self.lat)
        epicentral_km = arc_km(np.sqrt((chord**2).sum(axis=0)))
        along, across = (
            np.abs((axis * chord).sum(axis=0)) for axis in horizontal_axes(self.lon, self.lat, self.azimuth)
        )
        stretch = epicentral_km / np.maximum(np.sqrt(along**2 + across**2), 1e-12)
        if self.ruptures is None:
            distances = np.sqrt(epicentral_km**2 + self.depth_km**2), epicentral_km
        else:
            distances = self.ruptures.distances_km(lon, lat)
        return Geometry(along * stretch, across * stretch, *distances)
