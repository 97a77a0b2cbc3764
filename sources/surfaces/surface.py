"""The interface of fault surfaces, and the geometry that they share."""

from typing import Protocol

import numpy as np

from sources.events import Distances, FaultRuptures


class SurfaceRuptures(FaultRuptures, Protocol):
    @property
    def dip(self) -> np.ndarray: ...

    def hypocentres(self, along: np.ndarray | float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Longitude, latitude and depth in km at a share of each rupture's length and at mid-width; and its strike."""

    def distances_from(self, lon: float, lat: float, hanging_wall: bool = False) -> Distances: ...


class Surface(Protocol):
    # The `Source.kind` of a fault with this surface.
    kind: str
    length_km: float
    area_km2: float
    top_km: float
    bottom_km: float

    @property
    def trace(self) -> np.ndarray:
        """The top edge, as rows of (longitude, latitude). The surface dips to its right."""

    @property
    def projection(self) -> np.ndarray:
        """The outline of the surface as seen from above, as rows of (longitude, latitude)."""

    def whole(self) -> SurfaceRuptures:
        """One rupture that fills the surface."""

    def ruptures(
        self, area_km2: np.ndarray, aspect_ratio: float, along: np.ndarray, down: np.ndarray
    ) -> SurfaceRuptures:
        """Ruptures at the quantiles `along` and `down` of the positions that lie wholly on the surface."""


def clamp(value: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
    """`np.clip`, without its overhead."""
    return np.minimum(np.maximum(value, low), high)


def beyond_ends_km(site_km: np.ndarray, start_km: np.ndarray, end_km: np.ndarray) -> np.ndarray:
    """Ry0: the distance outside the two lines through a top edge's ends, at right angles to its mean strike.

    Each argument is (east or north, rupture).
    """
    chord = end_km - start_km
    length_km = np.maximum(np.hypot(*chord), 1e-9)
    along_km = ((site_km - start_km) * chord).sum(axis=0) / length_km
    return np.maximum(np.maximum(-along_km, along_km - length_km), 0)
