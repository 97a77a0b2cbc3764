"""An outline cut into rings around the sites, each made of triangles, for exact sampling by area."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from sources.geodesy import distance_km
from sources.outline import Outline
from sources.site_region import SiteRegion

_SECTORS = 8
_CIRCLE_CORNERS = 128
# Rings are polygons, and the projection distorts distances. No ring comes nearer than this fraction of its radius.
_MIN_SHARE_OF_RADIUS = 0.85


@dataclass(frozen=True)
class Rings:
    """Triangles in the outline's plane, ring by ring and in order around each."""

    # (corner, x or y, triangle). The first corner is the apex.
    corners: np.ndarray
    # Whether the apex is the triangle's far end, as seen from the sites.
    apex_is_far: np.ndarray
    ring: np.ndarray
    area_km2: np.ndarray
    # For each ring: no point of it is nearer than this to any site.
    min_distance_km: np.ndarray

    @cached_property
    def ring_area_km2(self) -> np.ndarray:
        return np.bincount(self.ring, self.area_km2)

    def points(self, ring: np.ndarray, outward: np.ndarray, around: np.ndarray) -> np.ndarray:
        """Map the unit square onto each ring, preserving area. Close points stay close, which Sobol sampling needs."""
        areas = self.ring_area_km2
        starts = np.cumsum(self.area_km2) - self.area_km2
        swept = (np.cumsum(areas) - areas)[ring] + around * areas[ring]
        triangle = np.searchsorted(starts[1:], swept, side="right")
        sideways = np.clip((swept - starts[triangle]) / self.area_km2[triangle], 0, 1)
        from_apex = np.sqrt(np.where(self.apex_is_far[triangle], 1 - outward, outward))
        apex, left, right = self.corners.take(triangle, axis=2)
        return apex + from_apex * (left - apex + sideways * (right - left))


def _corners(centre: np.ndarray, radii_km: np.ndarray, count: int) -> np.ndarray:
    """(ring, corner, x or y) of regular polygons that have their circles' areas. The last corner repeats the first."""
    step = 2 * np.pi / count
    angles = step * (np.arange(count + 1) % count)
    spokes = np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(step / np.sin(step))
    return centre + radii_km[:, None, None] * spokes


def _edges(
    outline: Outline, region: SiteRegion, centre: np.ndarray, fineness: int, overhang_km: float
) -> tuple[list[np.ndarray], np.ndarray]:
    """The rings' edges, from the centre to beyond the outline, and each ring's least distance from the sites."""
    radii_km, sectors = region.ring_radii_km(fineness, overhang_km), _SECTORS * fineness
    farthest_km = np.hypot(*centre) + outline.radius_km
    edges = list(_corners(centre, np.append(radii_km, 2 * max(radii_km[-1], farthest_km)), sectors))
    min_distance_km = np.maximum(_MIN_SHARE_OF_RADIUS * radii_km - region.radius_km, 0)
    # Around one site, the distance limit of point ruptures is a circle. The last edge lies just outside it.
    if not (region.radius_km or overhang_km) and farthest_km > 0.9 * radii_km[-1]:
        circle = _corners(centre, radii_km[-1:], max(sectors, _CIRCLE_CORNERS))[0]
        true_km = distance_km(*outline.locate(*circle.T), region.lon, region.lat)
        edges[-2] = centre + (circle - centre) * (radii_km[-1] / np.cos(np.pi / (len(circle) - 1)) / true_km[:, None])
        min_distance_km[-1] = np.nextafter(radii_km[-1], np.inf)
    return edges, min_distance_km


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
    has_area = shapely.area(pieces) > 1e-14 * outline.area_km2
    return pieces[has_area], touched[cell[has_area]] // sectors


def cut_into_rings(outline: Outline, region: SiteRegion | None, fineness: int = 1, overhang_km: float = 0.0) -> Rings:
    """`overhang_km` is how far a rupture can extend from its epicentre. With no region there is one ring."""
    if region is None:
        centre, min_distance_km = np.zeros(2), np.zeros(1)
        edges = list(_corners(centre, np.array([0, 2 * outline.radius_km + 1]), _SECTORS * fineness))
    else:
        centre = np.array(outline.project(region.lon, region.lat))
        edges, min_distance_km = _edges(outline, region, centre, fineness, overhang_km)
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
    # The apex is the corner whose distance differs most from the mean. The other two follow anticlockwise.
    outward = np.linalg.norm(corners - centre, axis=2)
    outward -= outward.mean(axis=1, keepdims=True)
    apex, rows = np.abs(outward).argmax(axis=1), np.arange(len(corners))
    side = corners[rows, (apex + 2) % 3] - corners[rows, (apex + 1) % 3]
    turn = np.where(middle[:, 0] * side[:, 1] >= middle[:, 1] * side[:, 0], 1, -1)
    present, ring = np.unique(ring[piece][order], return_inverse=True)
    return Rings(
        np.array([corners[rows, (apex + step * turn) % 3].T for step in range(3)]),
        outward[rows, apex] > 0,
        ring,
        area_km2[order],
        min_distance_km[present],
    )
