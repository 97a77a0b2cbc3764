"""The surface of a simple fault, and distances to ruptures on it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from sources.events import Distances, SiteOffsets
from sources.geodesy import LocalPlane, centre_of, check_coordinates
from sources.rectangles import check_depths
from sources.surfaces.surface import beyond_ends_km, clamp


class FaultPlane:
    """The surface swept by the top edge, moved down dip at right angles to its mean strike.

    `trace` is the top edge seen from above, and the plane dips to its right.
    """

    kind = "fault"

    def __init__(self, trace: ArrayLike, dip: float, top_km: float, bottom_km: float) -> None:
        points = check_coordinates(trace)
        self.trace = points[np.append(True, np.any(points[1:] != points[:-1], axis=1))[: len(points)]]
        if len(self.trace) < 2:
            raise ValueError(f"trace has {len(self.trace)} distinct points: give at least 2")
        if not 0 < dip <= 90:
            raise ValueError(
                f"dip is {dip:g}: give an angle above 0 and at most 90; reverse the trace to dip the other way"
            )
        check_depths(top_km, bottom_km)
        self.dip, self.top_km, self.bottom_km = dip, top_km, bottom_km
        self.local = LocalPlane(*centre_of(*self.trace.T))
        self.vertices_km = self.local.project(*self.trace.T).T
        steps = np.diff(self.vertices_km, axis=0)
        self.chainage_km = np.append(0, np.cumsum(np.linalg.norm(steps, axis=1)))
        self.length_km = float(self.chainage_km[-1])
        chord = steps.sum(axis=0)
        if np.linalg.norm(chord) < 0.1 * self.length_km or not self.length_km:
            raise ValueError(
                "trace turns back on itself, so it has no mean strike: list its points from one end to the other"
            )
        east, north = chord / np.linalg.norm(chord)
        cosine, sine = math.cos(math.radians(dip)), math.sin(math.radians(dip))
        self.down_dip = np.array([north * cosine, -east * cosine, sine])
        self.width_km = (bottom_km - top_km) / sine
        # The sum of the segments' parallelograms. A segment that turns from the mean strike is skewed.
        normals = np.cross(np.pad(steps, ((0, 0), (0, 1))), self.down_dip)
        self.area_km2 = float(np.linalg.norm(normals, axis=1).sum() * self.width_km)

    @property
    def projection(self) -> np.ndarray:
        bottom_km = self.vertices_km[::-1] + self.width_km * self.down_dip[:2]
        return np.column_stack(self.local.locate(*np.vstack([self.vertices_km, bottom_km]).T)[:2])

    def on_trace_km(self, chainage_km: np.ndarray) -> np.ndarray:
        return np.array([np.interp(chainage_km, self.chainage_km, axis) for axis in self.vertices_km.T])

    def whole(self) -> "PlaneRuptures":
        return PlaneRuptures(self, np.zeros(1), np.array([self.length_km]), np.zeros(1), np.array([self.width_km]))

    def ruptures(
        self, area_km2: np.ndarray, aspect_ratio: float, along: np.ndarray, down: np.ndarray
    ) -> "PlaneRuptures":
        """W = √(A / aspect ratio) and L = A / W. If one exceeds the fault's, it is cut and the other grows."""
        width_km = np.minimum(np.maximum(np.sqrt(area_km2 / aspect_ratio), area_km2 / self.length_km), self.width_km)
        length_km = np.minimum(area_km2 / width_km, self.length_km)
        start_km, upper_km = along * (self.length_km - length_km), down * (self.width_km - width_km)
        return PlaneRuptures(self, start_km, start_km + length_km, upper_km, upper_km + width_km)


@dataclass(frozen=True)
class PlaneRuptures:
    """Parts of a fault plane: from `start_km` to `end_km` along the trace, and `upper_km` to `lower_km` down dip."""

    plane: FaultPlane
    start_km: np.ndarray
    end_km: np.ndarray
    upper_km: np.ndarray
    lower_km: np.ndarray

    @property
    def ztor_km(self) -> np.ndarray:
        return self.plane.top_km + self.upper_km * self.plane.down_dip[2]

    @property
    def width_km(self) -> np.ndarray:
        return self.lower_km - self.upper_km

    @property
    def length_km(self) -> np.ndarray:
        return self.end_km - self.start_km

    @property
    def dip(self) -> np.ndarray:
        return np.full(len(self.start_km), float(self.plane.dip))

    def hypocentres(self, along: np.ndarray | float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        plane = self.plane
        down = np.outer(plane.down_dip, (self.upper_km + self.lower_km) / 2)
        lon, lat, azimuth_correction = plane.local.locate(
            *(plane.on_trace_km(self.start_km + along * (self.end_km - self.start_km)) + down[:2])
        )
        strike = np.degrees(np.arctan2(*(plane.on_trace_km(self.end_km) - plane.on_trace_km(self.start_km))))
        return lon, lat, plane.top_km + down[2], (strike + azimuth_correction) % 360

    def distances(self, site: SiteOffsets, hanging_wall: bool) -> Distances:
        return self.distances_from(site.lon, site.lat, hanging_wall)

    def distances_from(self, lon: float, lat: float, hanging_wall: bool = False) -> Distances:
        (rupture_km,), (joyner_boore_km,) = self.distances_from_sites([lon], [lat])
        if not hanging_wall:
            return Distances(rupture_km, joyner_boore_km)
        plane = self.plane
        # Moving the site up dip with each top edge puts every top edge on the trace.
        site_km = plane.local.project(np.array([lon]), np.array([lat])) - np.outer(plane.down_dip[:2], self.upper_km)
        ry0_km = beyond_ends_km(site_km, plane.on_trace_km(self.start_km), plane.on_trace_km(self.end_km))
        return Distances(rupture_km, joyner_boore_km, self._rx_km(site_km), ry0_km)

    def _rx_km(self, site_km: np.ndarray) -> np.ndarray:
        """The signed distance to each top edge, which is extended along its first and last segments."""
        plane, rx_km = self.plane, np.full(len(self.start_km), np.inf)
        for segment, (begins_km, ends_km) in enumerate(pairwise(plane.chainage_km.tolist())):
            on = np.flatnonzero((self.start_km < ends_km) & (self.end_km > begins_km))
            corner = plane.vertices_km[segment]
            east, north = (plane.vertices_km[segment + 1] - corner) / (ends_km - begins_km)
            to_east, to_north = site_km[:, on] - corner[:, None]
            along_km, right_km = to_east * east + to_north * north, to_east * north - to_north * east
            first = np.where(self.start_km[on] >= begins_km, -np.inf, 0)
            last = np.where(self.end_km[on] <= ends_km + 1e-9, np.inf, ends_km - begins_km)
            signed_km = np.copysign(np.hypot(right_km, along_km - clamp(along_km, first, last)), right_km)
            rx_km[on] = np.where(np.abs(signed_km) < np.abs(rx_km[on]), signed_km, rx_km[on])
        return rx_km

    def distances_from_sites(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        plane = self.plane
        sites = plane.local.project(np.atleast_1d(lon), np.atleast_1d(lat)).T
        sites = np.column_stack([sites, np.full(len(sites), -plane.top_km)])
        corners = np.column_stack([plane.vertices_km, np.zeros(len(plane.vertices_km))])
        # Ruptures are on the earlier axis, so that selecting them copies whole rows, which is faster.
        squared = np.full((2, len(self.start_km), len(sites)), np.inf)
        for segment, (begins_km, ends_km) in enumerate(pairwise(plane.chainage_km.tolist())):
            on = np.flatnonzero((self.start_km <= ends_km) & (self.end_km >= begins_km))[:, None]
            span = (
                np.maximum(self.start_km[on], begins_km) - begins_km,
                np.minimum(self.end_km[on], ends_km) - begins_km,
            )
            depth = self.upper_km[on], self.lower_km[on]
            offsets, along = sites - corners[segment], (corners[segment + 1] - corners[segment]) / (ends_km - begins_km)
            for nearest, axes in zip(squared, (3, 2), strict=True):
                gap = _squared_distance(offsets[:, :axes], along[:axes], plane.down_dip[:axes], span, depth)
                nearest[on[:, 0]] = np.minimum(nearest[on[:, 0]], gap)
        rupture_km, joyner_boore_km = np.sqrt(np.maximum(squared.swapaxes(1, 2), 0))
        return rupture_km, joyner_boore_km


def _squared_distance(
    point: np.ndarray,
    along: np.ndarray,
    down: np.ndarray,
    span: tuple[np.ndarray, np.ndarray],
    depth: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """The squared distances to the parallelograms s·along + t·down, for s in `span`, t in `depth` and |along| = 1."""
    skew, size, point_along, point_down = along @ down, down @ down, point @ along, point @ down
    determinant = size - skew**2
    free = (point_along * size - point_down * skew) / determinant if determinant > 1e-12 else point_along
    # For a convex quadratic in two variables, clamping each in turn ends at the constrained minimum.
    s = clamp(free, *span)
    t = clamp((point_down - s * skew) / size, *depth) if size > 1e-12 else depth[0]
    s = clamp(point_along - t * skew, *span)
    return (point**2).sum(axis=1) + s * (s + 2 * t * skew - 2 * point_along) + t * (t * size - 2 * point_down)
