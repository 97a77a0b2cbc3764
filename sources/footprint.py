"""The place of a source on a map."""

from dataclasses import dataclass, field

import numpy as np

from sources.geodesy import centre_of, distance_km
from sources.outline import Outline


@dataclass(frozen=True)
class Footprint:
    """A source on a map. Each array has rows of (longitude, latitude)."""

    outline: Outline | None = None
    # The top edges of a fault, and the outlines of its surfaces as seen from above.
    traces: tuple[np.ndarray, ...] = ()
    projections: tuple[np.ndarray, ...] = ()
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def vertices(self) -> np.ndarray:
        shells = [part[0] for part in self.outline.parts] if self.outline else []
        return np.concatenate([*shells, *self.traces, *self.projections, self.points])

    @property
    def circle(self) -> tuple[float, float, float]:
        """The longitude, latitude and radius in km of a circle that holds the source."""
        lon, lat = self.vertices.T
        centre = centre_of(lon, lat)
        return *centre, float(distance_km(lon, lat, *centre).max())
