"""A source as plain data, from which it can be listed and drawn without being built again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from sources.footprint import Footprint
from sources.geodesy import LocalPlane, distance_km
from sources.outline import Outline


@dataclass(frozen=True)
class RuptureDescription:
    is_finite: bool
    # The scaling relation, the length over the width, and the deviation of lg(area). None if there is no relation.
    scaling: tuple[str, float, float] | None
    # The depths of hypocentres and their weights. A fault has none.
    depths_km: tuple[tuple[float, float], ...]
    # Whether the hypocentre of a finite rupture is at its centre.
    is_centred: bool
    # Strike (None for any), dip, rake and weight. A fault has one for each surface, and its traces give the strike.
    mechanisms: tuple[tuple[float | None, float, float, float], ...]


@dataclass(frozen=True)
class SourceDescription:
    name: str
    kind: str
    region: str
    area_km2: float
    depth_range_km: tuple[float, float]
    # The least magnitude, the greatest magnitude and the annual rate, for each alternative that the source has.
    recurrences: tuple[tuple[float, float, float], ...]
    ruptures: RuptureDescription
    # The fields of its footprint. `rings` has the rings of each part of its outline.
    rings: tuple[tuple[np.ndarray, ...], ...]
    traces: tuple[np.ndarray, ...]
    projections: tuple[np.ndarray, ...]
    points: np.ndarray

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint(Outline(self.rings) if self.rings else None, self.traces, self.projections, self.points)

    @property
    def is_fault(self) -> bool:
        return bool(self.traces)

    @property
    def m_max(self) -> float:
        """The greatest of any alternative. It is NaN for a source with no earthquakes."""
        return float(np.fmax.reduce([m_max for _, m_max, _ in self.recurrences]))

    def distance_km(self, lon: float, lat: float) -> float:
        """The horizontal distance from a place to the nearest point of the footprint."""
        if self.footprint.outline:
            return self.footprint.outline.distance_km(lon, lat)
        if not self.is_fault:
            return float(distance_km(self.points[:, 0], self.points[:, 1], lon, lat).min())
        plane = LocalPlane(lon, lat)
        surfaces = [shapely.Polygon(plane.project(*ring.T).T) for ring in self.projections]
        return float(shapely.distance(surfaces, shapely.Point(0, 0)).min())
