"""A curved surface as a mesh of nodes, and the nearest point of any part of it.

A position on the mesh is (u, v): the shares of its length along strike and of its width down dip.
"""

from functools import cached_property

import numpy as np

from sources.surfaces.surface import clamp

# The nearest point is searched for within this many cells to each side of the nearest node.
_SEARCH_CELLS = 2.0
_NODE_BITS = 20

Span = tuple[np.ndarray, np.ndarray]


class Mesh:
    """Values on (quantity, u, v) nodes, evenly spaced in u and v, and bilinear between them."""

    def __init__(self, nodes: np.ndarray) -> None:
        self.nodes = nodes
        self.cells = nodes.shape[1] - 1, nodes.shape[2] - 1

    @cached_property
    def _bilinear(self) -> np.ndarray:
        """(term, quantity, cell): a, b, c and d of a + b·s + c·t + d·s·t, with s and t from 0 to 1 across a cell."""
        first, along = self.nodes[:, :-1], np.diff(self.nodes, axis=1)
        terms = first[..., :-1], along[..., :-1], np.diff(first, axis=2), np.diff(along, axis=2)
        return np.array(terms).reshape(4, len(self.nodes), -1)

    def _with_tangents(self, column: np.ndarray, row: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        """The first `count` quantities at positions given in cells, and their changes over a cell in u and v."""
        i, j = np.minimum(column.astype(np.intp), self.cells[0] - 1), np.minimum(row.astype(np.intp), self.cells[1] - 1)
        s, t = column - i, row - j
        a, b, c, d = self._bilinear[:, :count].take(i * self.cells[1] + j, axis=2)
        along = b + d * t
        return a + c * t + along * s, along, c + d * s

    def at(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The interpolated values, with the shape (quantity, position)."""
        return self._with_tangents(u * self.cells[0], v * self.cells[1], len(self.nodes))[0]

    def along_strike(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return self._with_tangents(u * self.cells[0], v * self.cells[1], len(self.nodes))[1]

    def nearest(self, point: np.ndarray, u: Span, v: Span) -> tuple[np.ndarray, np.ndarray]:
        """The distance from a point to each part u × v of the mesh, and the u at which it is least.

        The point's coordinates are the first quantities: two for a distance on the map, or three. The nearest node is
        found first. The nearest point is then found on the tangent plane beside it, which is exact for a flat surface.
        """
        count, point = len(point), point[:, None]
        columns, rows = (np.multiply(span, cells) for span, cells in zip((u, v), self.cells, strict=True))
        squared = ((self.nodes[:count] - point[..., None]) ** 2).sum(axis=0)
        ends = [np.rint(span).astype(np.intp) for span in (columns, rows)]
        # The nodes at a part's ends represent its edges.
        column, row = (
            np.where(node == end[0], span[0], np.where(node == end[1], span[1], node))
            for node, end, span in zip(_argmin_in_rectangles(squared, *ends), ends, (columns, rows), strict=True)
        )
        position, along, down = self._with_tangents(column, row, count)
        offset = point - position
        limits = [clamp(span - at, -_SEARCH_CELLS, _SEARCH_CELLS) for span, at in ((columns, column), (rows, row))]
        s, t = _nearest_in_parallelogram(offset, along, down, *limits)
        moved = point - self._with_tangents(column + s, row + t, count)[0]
        before, after = _dot(offset, offset), _dot(moved, moved)
        # At a sharp bend, the tangent plane can lead away from the point.
        return np.sqrt(np.minimum(before, after)), (column + s * (after < before)) / self.cells[0]


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", first, second)


def _nearest_in_parallelogram(
    point: np.ndarray, along: np.ndarray, down: np.ndarray, s_limits: np.ndarray, t_limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The s and t, within their limits, for which s·along + t·down is nearest to each point."""
    # A vertical surface has no width on the map. The small terms keep its equations solvable.
    length, width, skew = _dot(along, along) + 1e-12, _dot(down, down) + 1e-12, _dot(along, down)
    point_along, point_down = _dot(point, along), _dot(point, down)
    # For a convex quadratic in two variables, clamping each in turn ends at the constrained minimum.
    s = clamp((point_along * width - point_down * skew) / (length * width - skew * skew), *s_limits)
    t = clamp((point_down - s * skew) / width, *t_limits)
    return clamp((point_along - t * skew) / length, *s_limits), t


def _argmin_in_rectangles(values: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where `values` is least within each rectangle of nodes, whose first and last indices are given.

    A table holds the minimum over every rectangle whose sides are powers of two. Any rectangle is covered by four of
    those. Each value carries its own index in its low bits.
    """
    powers = [np.frexp(span[1] - span[0] + 1)[1] - 1 for span in (columns, rows)]
    table = np.empty((powers[0].max() + 1, powers[1].max() + 1, *values.shape), np.int64)
    # The bits of a positive float rise with its value.
    table[0, 0] = values.view(np.int64) >> _NODE_BITS << _NODE_BITS | np.arange(values.size).reshape(values.shape)
    for power in range(1, table.shape[1]):
        half = 1 << (power - 1)
        table[0, power] = table[0, power - 1]
        np.minimum(table[0, power - 1, :, :-half], table[0, power - 1, :, half:], out=table[0, power, :, :-half])
    for power in range(1, table.shape[0]):
        half = 1 << (power - 1)
        table[power, :, -half:] = table[power - 1, :, -half:]
        np.minimum(table[power - 1, :, :-half], table[power - 1, :, half:], out=table[power, :, :-half])
    start = (powers[0].astype(np.intp) * table.shape[1] + powers[1]) * values.size
    corners = [
        table.take(start + column * values.shape[1] + row)
        for column in (columns[0], columns[1] + 1 - (1 << powers[0]))
        for row in (rows[0], rows[1] + 1 - (1 << powers[1]))
    ]
    return np.divmod(np.minimum.reduce(corners) & ((1 << _NODE_BITS) - 1), values.shape[1])
