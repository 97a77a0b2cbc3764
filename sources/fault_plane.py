"""A fault's surface, and distances to ruptures on it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from sources.geodesy import LocalPlane, centre_of, check_coordinates


class FaultPlane:
    """The surface swept by the top edge, moved down dip at right angles to its mean strike.

    `trace` is the top edge seen from above, and the plane dips to its right.
    """

    def __init__(self, trace: ArrayLike, dip: float, top_km: float, bottom_km: float) -> None:
        points = check_coordinates(trace)
        self.trace = points[np.append(True, np.any(points[1:] != points[:-1], axis=1))[: len(points)]]
        if len(self.trace) < 2:
            raise ValueError(f"trace has {len(self.trace)} distinct points: give at least 2")
        if not 0 < dip <= 90:
            raise ValueError(f"dip is {dip:g}: give above 0 and at most 90; reverse the trace to dip the other way")
        if not 0 <= top_km < bottom_km:
            raise ValueError(
                f"top_km is {top_km:g} and bottom_km is {bottom_km:g}: give depths, with the bottom deeper"
            )
        self.dip, self.top_km, self.bottom_km = dip, top_km, bottom_km
        self.local = LocalPlane(*centre_of(*self.trace.T))
        self.vertices_km = self.local.project(*self.trace.T).T
        steps = np.diff(self.vertices_km, axis=0)
        self.chainage_km = np.append(0, np.cumsum(np.linalg.norm(steps, axis=1)))
        self.length_km = float(self.chainage_km[-1])
        chord = steps.sum(axis=0)
        if np.linalg.norm(chord) < 0.1 * self.length_km or not self.length_km:
            raise ValueError("trace doubles back, so it has no mean strike: list its points from one end to the other")
        east, north = chord / np.linalg.norm(chord)
        cosine, sine = math.cos(math.radians(dip)), math.sin(math.radians(dip))
        self.down_dip = np.array([north * cosine, -east * cosine, sine])
        self.width_km = (bottom_km - top_km) / sine

    @property
    def area_km2(self) -> float:
        """The sum of the segments' parallelograms. A segment that turns from the mean strike is skewed."""
        steps = np.pad(np.diff(self.vertices_km, axis=0), ((0, 0), (0, 1)))
        return float(np.linalg.norm(np.cross(steps, self.down_dip), axis=1).sum() * self.width_km)

    def on_trace_km(self, chainage_km: np.ndarray) -> np.ndarray:
        return np.array([np.interp(chainage_km, self.chainage_km, axis) for axis in self.vertices_km.T])

    def whole(self) -> "Ruptures":
        return Ruptures(self, np.zeros(1), np.array([self.length_km]), np.zeros(1), np.array([self.width_km]))


@dataclass(frozen=True)
class Ruptures:
    """Parts of a fault plane: from `start_km` to `end_km` along the trace, and `upper_km` to `lower_km` down dip."""

    plane: FaultPlane
    start_km: np.ndarray
    end_km: np.ndarray
    upper_km: np.ndarray
    lower_km: np.ndarray

    def hypocentres(self, along: np.ndarray | float = 0.5) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Longitude, latitude and depth in km at a share of each rupture's length, and its strike."""
        plane = self.plane
        down = np.outer(plane.down_dip, (self.upper_km + self.lower_km) / 2)
        lon, lat, turn = plane.local.locate(
            *(plane.on_trace_km(self.start_km + along * (self.end_km - self.start_km)) + down[:2])
        )
        strike = np.degrees(np.arctan2(*(plane.on_trace_km(self.end_km) - plane.on_trace_km(self.start_km))))
        return lon, lat, plane.top_km + down[2], (strike + turn) % 360

    def distances_km(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """From a site to each rupture, and to its projection on the surface. Several sites add a first axis."""
        plane = self.plane
        sites = plane.local.project(np.atleast_1d(lon), np.atleast_1d(lat)).T
        sites = np.column_stack([sites, np.full(len(sites), -plane.top_km)])
        corners = np.column_stack([plane.vertices_km, np.zeros(len(plane.vertices_km))])
        # Ruptures come first, so that choosing some takes whole rows.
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
                gap = _squared_gap(offsets[:, :axes], along[:axes], plane.down_dip[:axes], span, depth)
                nearest[on[:, 0]] = np.minimum(nearest[on[:, 0]], gap)
        squared = squared.swapaxes(1, 2).reshape(2, *np.shape(lon), -1)
        rupture_km, joyner_boore_km = np.sqrt(np.maximum(squared, 0))
        return rupture_km, joyner_boore_km


def _squared_gap(
    point: np.ndarray,
    along: np.ndarray,
    down: np.ndarray,
    span: tuple[np.ndarray, np.ndarray],
    depth: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """From points to the parallelograms s·along + t·down, for s in `span` and t in `depth`. `along` has length 1."""
    skew, size, point_along, point_down = along @ down, down @ down, point @ along, point @ down
    determinant = size - skew**2
    free = (point_along * size - point_down * skew) / determinant if determinant > 1e-12 else point_along
    # For a convex quadratic in two variables, clamping each in turn ends at the constrained minimum.
    s = np.clip(free, *span)
    t = np.clip((point_down - s * skew) / size, *depth) if size > 1e-12 else depth[0]
    s = np.clip(point_along - t * skew, *span)
    return (point**2).sum(axis=1) + s * (s + 2 * t * skew - 2 * point_along) + t * (t * size - 2 * point_down)
