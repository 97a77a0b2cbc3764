"""The surface of a complex fault, given by its edges at several depths, and ruptures on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sources.events import Distances, SiteOffsets
from sources.geodesy import LocalPlane, centre_of, check_coordinates
from sources.rupture_model import MAX_DEPTH_KM
from sources.surfaces.mesh import Mesh
from sources.surfaces.surface import beyond_ends_km, clamp

# Cells are this small, unless there would be too many.
_CELL_KM = 1.0
_MAX_CELLS = 200, 40
# The numbers of rupture sizes and of positions along strike, in the table of start positions.
_SIZES, _POSITIONS = 48, 65
# This fraction of the width is added to the free width, so that ruptures that fill the width keep some probability.
_MIN_FREE_WIDTH = 0.02


def _chainage_km(line_km: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(line_km, axis=0), axis=1)))


def _in_equal_pieces(line_km: np.ndarray, pieces: int) -> np.ndarray:
    chainage_km = _chainage_km(line_km)
    places_km = np.linspace(0, chainage_km[-1], pieces + 1)
    return np.column_stack([np.interp(places_km, chainage_km, axis) for axis in line_km.T])


def _checked_edges(edges: Sequence[ArrayLike]) -> list[np.ndarray]:
    if len(edges) < 2:
        raise ValueError(f"there are {len(edges)} edges: give at least the top and the bottom edge")
    arrays = [np.asarray(edge, float) for edge in edges]
    for number, edge in enumerate(arrays, 1):
        if edge.ndim != 2 or edge.shape[1] != 3 or len(np.unique(edge[:, :2], axis=0)) < 2:
            raise ValueError(f"edge {number} needs at least 2 distinct points: write [[longitude, latitude, km], ...]")
        check_coordinates(edge[:, :2])
        if len(wrong := edge[~((edge[:, 2] >= 0) & (edge[:, 2] <= MAX_DEPTH_KM)), 2]):
            raise ValueError(
                f"edge {number} has a depth of {wrong[0]:g}: give the depth in km, from 0 to {MAX_DEPTH_KM:g}"
            )
    if arrays[-1][:, 2].mean() <= arrays[0][:, 2].mean():
        raise ValueError("the last edge is not deeper than the first: list the edges from the top down")
    return arrays


class CurvedSurface:
    """Each edge is cut into equal pieces, and the lines that join matching points down dip are cut likewise.

    `edges` run in the same direction and are listed from the top down, as rows of (longitude, latitude, depth in km).
    """

    kind = "complex fault"

    def __init__(self, edges: Sequence[ArrayLike]) -> None:
        arrays = _checked_edges(edges)
        self.local = LocalPlane(*centre_of(*np.concatenate(arrays)[:, :2].T))
        lines_km = [np.column_stack([*self.local.project(*edge[:, :2].T), edge[:, 2]]) for edge in arrays]
        chords = [line[-1, :2] - line[0, :2] for line in lines_km]
        if backward := [number for number, chord in enumerate(chords, 1) if chord @ chords[0] <= 0]:
            raise ValueError(f"edge {backward[0]} does not run in the direction of the first edge: reverse its points")
        self.length_km = float(np.mean([_chainage_km(line)[-1] for line in lines_km]))
        columns = min(math.ceil(self.length_km / _CELL_KM), _MAX_CELLS[0])
        down_dip = np.stack([_in_equal_pieces(line, columns) for line in lines_km], axis=1)
        rows = min(math.ceil(np.mean([_chainage_km(line)[-1] for line in down_dip]) / _CELL_KM), _MAX_CELLS[1])
        nodes = np.stack([_in_equal_pieces(line, rows).T for line in down_dip], axis=1)
        if _cell_normals(nodes)[2].sum() > 1e-6 * self.length_km:
            # It dips to the left. Read from the other end, it is the same surface and dips to the right.
            nodes = nodes[:, ::-1].copy()
        self.mesh = Mesh(nodes)
        self.top_km, self.bottom_km = float(nodes[2].min()), float(nodes[2].max())
        lon, lat, azimuth_correction = self.local.locate(*nodes[:2].reshape(2, -1))
        # Unwrapped, so that they can be interpolated across the date line.
        lon, azimuth_correction = (
            self.local.lon + (lon - self.local.lon + 180) % 360 - 180,
            (azimuth_correction + 180) % 360 - 180,
        )
        self.geographic = Mesh(np.reshape([lon, lat, nodes[2].ravel(), azimuth_correction], (4, *nodes.shape[1:])))

        areas_km2 = np.linalg.norm(_cell_normals(nodes), axis=0)
        self.area_km2 = float(areas_km2.sum())
        # The shares of the area that lie before each column, and above each row.
        self._before, self._above = (np.append(0, np.cumsum(areas_km2.sum(axis))) / self.area_km2 for axis in (1, 0))
        self._row_length_km = np.linalg.norm(np.diff(nodes, axis=1), axis=0).sum(axis=0)
        self._u, self._v = np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1)
        self._start_tables: dict[float, Mesh] = {}

    @property
    def trace(self) -> np.ndarray:
        return self.geographic.nodes[:2, :, 0].T

    @property
    def projection(self) -> np.ndarray:
        nodes = self.geographic.nodes[:2]
        return np.hstack([nodes[:, :, 0], nodes[:, -1, 1:-1], nodes[:, ::-1, -1], nodes[:, 0, -2:0:-1]]).T

    def whole(self) -> "CurvedRuptures":
        return CurvedRuptures(self, (np.zeros(1), np.ones(1)), (np.zeros(1), np.ones(1)))

    def _along_strike(
        self, share: np.ndarray, aspect_ratio: float, start: np.ndarray, down: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The u of both ends of ruptures that have `share` of the area, and the share of the width that they need."""
        length_km = np.sqrt(share * self.area_km2 * aspect_ratio)
        top = down * np.maximum(1 - share * self.length_km / length_km, 0)
        span = np.minimum(length_km / np.interp(top, self._v, self._row_length_km), 1)
        first = start * np.minimum(1 - span, np.interp(1 - share, self._before, self._u))
        before = np.interp(first, self._u, self._before)
        last = np.maximum(first + span, np.interp(before + share, self._before, self._u))
        return first, last, np.minimum(share / (np.interp(last, self._u, self._before) - before), 1)

    def _start_table(self, aspect_ratio: float) -> Mesh:
        """Where a rupture starts, by the square root of its share of the area and by quantile.

        Every position is equally likely, so the probability of a start is proportional to the free width down dip.
        """
        if aspect_ratio not in self._start_tables:
            places = np.linspace(0, 1, _POSITIONS)
            share, start = np.meshgrid(np.linspace(1e-3, 1, _SIZES) ** 2, (places[:-1] + places[1:]) / 2, indexing="ij")
            free_width = 1 + _MIN_FREE_WIDTH - self._along_strike(share, aspect_ratio, start, 0.5)[2]
            table = [np.interp(places, np.append(0, np.cumsum(row)) / row.sum(), places) for row in free_width]
            self._start_tables[aspect_ratio] = Mesh(np.array([table]))
        return self._start_tables[aspect_ratio]

    def ruptures(
        self, area_km2: np.ndarray, aspect_ratio: float, along: np.ndarray, down: np.ndarray
    ) -> "CurvedRuptures":
        """A rupture has the length L = √(A · aspect ratio) along its top, and the width that gives it the area A.

        If it cannot be so wide, it fills the width and grows longer. The area of a part is taken as the whole area
        times the part's shares of the area along strike and down dip.
        """
        share = np.minimum(area_km2 / self.area_km2, 1)
        (start,) = self._start_table(aspect_ratio).at(np.sqrt(share), along)
        first, last, width = self._along_strike(share, aspect_ratio, start, down)
        upper = down * np.interp(1 - width, self._above, self._v)
        lower = np.interp(np.interp(upper, self._v, self._above) + width, self._above, self._v)
        return CurvedRuptures(self, (first, np.minimum(last, 1)), (upper, lower))


def _cell_normals(nodes: np.ndarray) -> np.ndarray:
    """(east, north or down; u; v): half the cross product of each cell's diagonals, whose length is its area."""
    return 0.5 * np.cross(nodes[:, 1:, 1:] - nodes[:, :-1, :-1], nodes[:, :-1, 1:] - nodes[:, 1:, :-1], axis=0)


@dataclass(frozen=True)
class CurvedRuptures:
    """Parts of a curved surface, between two values of u and two of v."""

    surface: CurvedSurface
    u: tuple[np.ndarray, np.ndarray]
    v: tuple[np.ndarray, np.ndarray]

    @cached_property
    def _top_ends_km(self) -> tuple[np.ndarray, np.ndarray]:
        return self.surface.mesh.at(self.u[0], self.v[0]), self.surface.mesh.at(self.u[1], self.v[0])

    @cached_property
    def _shape(self) -> tuple[np.ndarray, ...]:
        """Strike in the local plane, dip, width and Ztor: from the top edge's chord and the middle line down dip."""
        middle = 0.5 * (self.u[0] + self.u[1])
        (start, end), top = self._top_ends_km, self.surface.mesh.at(middle, self.v[0])
        (east, north, _), (to_east, to_north, height_km) = end - start, self.surface.mesh.at(middle, self.v[1]) - top
        across_km = np.abs(to_east * north - to_north * east) / np.maximum(np.sqrt(east**2 + north**2), 1e-9)
        # The ground-motion models need a dip above 0, even for a horizontal part.
        dip = np.maximum(np.degrees(np.arctan2(np.abs(height_km), across_km)), 0.1)
        ztor_km = np.minimum(np.minimum(start[2], end[2]), top[2])
        return np.degrees(np.arctan2(east, north)), dip, np.sqrt(across_km**2 + height_km**2), ztor_km

    @property
    def dip(self) -> np.ndarray:
        return self._shape[1]

    @property
    def width_km(self) -> np.ndarray:
        return self._shape[2]

    @property
    def ztor_km(self) -> np.ndarray:
        return self._shape[3]

    @property
    def length_km(self) -> np.ndarray:
        return (self.u[1] - self.u[0]) * self.surface.length_km

    def hypocentres(self, along: np.ndarray | float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        u, v = self.u[0] + along * (self.u[1] - self.u[0]), 0.5 * (self.v[0] + self.v[1])
        lon, lat, depth_km, azimuth_correction = self.surface.geographic.at(u, np.broadcast_to(v, u.shape))
        return (lon + 180) % 360 - 180, lat, depth_km, (self._shape[0] + azimuth_correction) % 360

    def distances(self, site: SiteOffsets, hanging_wall: bool) -> Distances:
        return self.distances_from(site.lon, site.lat, hanging_wall)

    def distances_from(self, lon: float, lat: float, hanging_wall: bool = False) -> Distances:
        mesh, site_km = self.surface.mesh, self.surface.local.project(np.array([lon]), np.array([lat]))
        rupture_km, _ = mesh.nearest(np.append(site_km, 0), self.u, self.v)
        joyner_boore_km, _ = mesh.nearest(site_km[:, 0], self.u, self.v)
        if not hanging_wall:
            return Distances(rupture_km, joyner_boore_km)
        top = self.v[0]
        edge_km, u = mesh.nearest(site_km[:, 0], self.u, (top, top))
        inside = clamp(u, self.u[0] + 1e-9, self.u[1] - 1e-9)
        (east, north, _), (to_east, to_north) = mesh.along_strike(inside, top), site_km - mesh.at(u, top)[:2]
        right_km = (to_east * north - to_north * east) / np.sqrt(east**2 + north**2)
        # Beyond an end, the top edge is extended along its last piece.
        rx_km = np.where(inside == u, np.copysign(edge_km, right_km), right_km)
        start_km, end_km = self._top_ends_km
        return Distances(rupture_km, joyner_boore_km, rx_km, beyond_ends_km(site_km, start_km[:2], end_km[:2]))

    def distances_from_sites(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        found = np.array([self.distances_from(*site)[:2] for site in np.column_stack([lon, lat]).tolist()])
        return found[:, 0], found[:, 1]
