"""An outline cut into rings about the sites, each made of triangles, for exact sampling by area."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from sources.geodesy import distance_km
from sources.outline import Outline
from sources.source import Focus

_SECTORS = 8
_REACH_CORNERS = 128
_FIRST_RING_KM = 2.0


@dataclass(frozen=True)
class Rings:
    """Triangles in the outline's plane, ring by ring and in order around each."""

    # (corner, x or y, triangle). The first corner is the apex.
    corners: np.ndarray
    # Whether the apex is the triangle's far end, as seen from the sites.
    apex_is_far: np.ndarray
    ring: np.ndarray
    area_km2: np.ndarray

    @property
    def ring_area_km2(self) -> np.ndarray:
        return np.bincount(self.ring, self.area_km2)

    def points(self, ring: np.ndarray, outward: np.ndarray, around: np.ndarray) -> np.ndarray:
        """Carry the unit square onto each ring, keeping area. Neighbours stay close, as Sobol points need."""
        areas = self.ring_area_km2
        starts = np.cumsum(self.area_km2) - self.area_km2
        swept = (np.cumsum(areas) - areas)[ring] + around * areas[ring]
        triangle = np.searchsorted(starts[1:], swept, side="right")
        sideways = np.clip((swept - starts[triangle]) / self.area_km2[triangle], 0, 1)
        from_apex = np.sqrt(np.where(self.apex_is_far[triangle], 1 - outward, outward))
        apex, left, right = self.corners.take(triangle, axis=2)
        return apex + from_apex * (left - apex + sideways * (right - left))


def _radii_km(focus: Focus, fineness: int) -> np.ndarray:
    """Rings that double in width outward, with an edge where the sites' reach ends."""
    first_km = max(_FIRST_RING_KM, focus.radius_km / 8)
    doublings = max(1, round(np.log2(focus.reach_km / first_km)))
    gaps = focus.reach_km / 2 ** np.linspace(doublings, 0, doublings * fineness + 1)
    inner = gaps[0] * np.arange(fineness) / fineness
    return np.concatenate([[0], focus.radius_km + inner[1:], focus.radius_km + gaps])


def _corners(centre: np.ndarray, radii_km: np.ndarray, count: int) -> np.ndarray:
    """(ring, corner, x or y) of regular polygons that have their circles' areas. The first corner ends each again."""
    step = 2 * np.pi / count
    angles = step * (np.arange(count + 1) % count)
    spokes = np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(step / np.sin(step))
    return centre + radii_km[:, None, None] * spokes


def _edges(outline: Outline, focus: Focus, centre: np.ndarray, fineness: int) -> list[np.ndarray]:
    """The rings' edges, from the centre to beyond the outline."""
    radii_km, sectors = _radii_km(focus, fineness), _SECTORS * fineness
    farthest_km = np.hypot(*centre) + outline.radius_km
    edges = list(_corners(centre, np.append(radii_km, 2 * max(radii_km[-1], farthest_km)), sectors))
    # The edge of a block of sites has no such cliff, as each site has its own.
    if not focus.radius_km and farthest_km > 0.9 * radii_km[-1]:
        # Earthquakes stop counting at this edge, so it follows the true circle closely, and lies just outside it.
        circle = _corners(centre, radii_km[-1:], max(sectors, _REACH_CORNERS))[0]
        true_km = distance_km(*outline.locate(*circle.T), focus.lon, focus.lat)
        edges[-2] = centre + (circle - centre) * (radii_km[-1] / np.cos(np.pi / (len(circle) - 1)) / true_km[:, None])
    return edges


def _pieces(outline: Outline, edges: list[np.ndarray], sectors: int) -> tuple[np.ndarray, np.ndarray]:
    """The outline's polygons within each sector of each ring, and their rings."""
    steps = [(len(edge) - 1) // sectors for edge in edges]
    arcs = [
        edge[step * np.arange(sectors)[:, None] + np.arange(step + 1)] for edge, step in zip(edges, steps, strict=True)
    ]
    cells = np.concatenate([shapely.polygons(np.hstack([outer, inner[:, ::-1]])) for inner, outer in pairwise(arcs)])
    # A prepared geometry cannot be shared between threads.
    shape = shapely.from_wkb(outline.shape.wkb)
    shapely.prepare(shape)
    touched = np.flatnonzero(shapely.intersects(shape, cells))
    pieces = cells[touched]
    crossed = ~shapely.contains_properly(shape, pieces)
    pieces[crossed] = shapely.intersection(pieces[crossed], shape)
    pieces, cell = shapely.get_parts(pieces, return_index=True)
    solid = shapely.area(pieces) > 1e-14 * outline.area_km2
    return pieces[solid], touched[cell[solid]] // sectors


def cut_into_rings(outline: Outline, focus: Focus | None, fineness: int = 1) -> Rings:
    if focus is None:
        centre = np.zeros(2)
        edges = list(_corners(centre, np.array([0, 2 * outline.radius_km + 1]), _SECTORS * fineness))
    else:
        centre = np.array(outline.project(focus.lon, focus.lat))
        edges = _edges(outline, focus, centre, fineness)
    pieces, ring = _pieces(outline, edges, _SECTORS * fineness)
    triangles, piece = shapely.get_parts(shapely.constrained_delaunay_triangles(pieces), return_index=True)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    area_km2 = shapely.area(triangles)
    if abs(area_km2.sum() / outline.area_km2 - 1) > 1e-6:
        raise ArithmeticError(f"an outline of {outline.area_km2:g} km² was cut into {area_km2.sum():g} km²")

    middle = corners.mean(axis=1) - centre
    order = np.lexsort((np.arctan2(middle[:, 1], middle[:, 0]), ring[piece]))
    order = order[area_km2[order] > 1e-14 * outline.area_km2]
    corners, middle = corners[order], middle[order]
    # The apex is the corner that stands apart in distance; the other two then run anticlockwise.
    reach = np.linalg.norm(corners - centre, axis=2)
    reach -= reach.mean(axis=1, keepdims=True)
    apex, rows = np.abs(reach).argmax(axis=1), np.arange(len(corners))
    side = corners[rows, (apex + 2) % 3] - corners[rows, (apex + 1) % 3]
    turn = np.where(middle[:, 0] * side[:, 1] >= middle[:, 1] * side[:, 0], 1, -1)
    return Rings(
        np.array([corners[rows, (apex + step * turn) % 3].T for step in range(3)]),
        reach[rows, apex] > 0,
        np.unique(ring[piece][order], return_inverse=True)[1],
        area_km2[order],
    )
