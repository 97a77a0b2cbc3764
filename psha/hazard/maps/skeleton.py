"""The skeleton of a large table: a few nodes whose rows give all the other rows.

    table(node, x) ≈ Σ_k weight(node, k) · table(skeleton node k, x)

This is an interpolative decomposition. The weights are found once, from tables for a few grounds at a few levels. The
table of every reference ground is then built only at the skeleton nodes.
"""

from dataclasses import dataclass

import numpy as np

from psha.hazard.maps.deposit import CellDeposit

# About this many nodes form a skeleton. Memory and time are estimated from it before a skeleton is found.
TYPICAL_ROWS = 400
# Nodes of similar hazard are decomposed together, so that a far node never takes a share of a near one's rates.
_GROUP_NODES = 200


@dataclass(frozen=True)
class _Group:
    members: np.ndarray
    # The group's place in `Skeleton.rows`, and the weights as (member, skeleton node).
    span: slice
    weights: np.ndarray


@dataclass(frozen=True)
class AllNodes:
    """The rows of a table that has no skeleton. It has the same methods as `Skeleton`."""

    nodes: int

    def __len__(self) -> int:
        return self.nodes

    def expand(self, table: np.ndarray) -> np.ndarray:
        return table

    def deposit(self, weights: np.ndarray, used: np.ndarray) -> CellDeposit | None:
        """Keep only the `used` nodes that have any weight. None if no event is within the distance limit."""
        weights = weights.reshape(*weights.shape[:2], -1)
        rows = np.flatnonzero(np.take(weights.reshape(-1, weights.shape[2]).any(axis=0), used))
        return CellDeposit(weights.take(used[rows], axis=2), rows) if len(rows) else None


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Nodes are identified by their rows in the whole table."""

    rows: np.ndarray
    groups: list[_Group]
    nodes: int

    def __len__(self) -> int:
        return len(self.rows)

    def expand(self, table: np.ndarray) -> np.ndarray:
        """From (skeleton node, column) to (node, column)."""
        whole = np.zeros((self.nodes, table.shape[1]), table.dtype)
        for group in self.groups:
            whole[group.members] = group.weights @ table[group.span]
        return whole

    def deposit(self, weights: np.ndarray, used: np.ndarray) -> CellDeposit | None:
        """Rates (site, replicate, first axis, second axis) on the `used` nodes of a grid, moved to the skeleton."""
        flat = weights.reshape(weights.shape[0] * weights.shape[1], -1)
        has_rate = np.asarray(flat.any(axis=0))
        groups = [group for group in self.groups if has_rate[used[group.members]].any()]
        if not groups:
            return None
        rates = np.hstack([flat.take(used[group.members], axis=1) @ group.weights for group in groups])
        return CellDeposit(rates.reshape(*weights.shape[:2], -1), np.r_[tuple(group.span for group in groups)])


def _decompose(values: np.ndarray, allowed: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Gram-Schmidt on the rows. Each step takes the row whose residual is largest relative to its allowed error."""
    scale = np.exp(np.log(allowed).mean(axis=0))
    residual, per_allowed = values / scale, scale / allowed
    chosen: list[int] = []
    coefficients = []
    while (excess := np.abs(residual * per_allowed).max(axis=1, initial=0)).max() > 1:
        chosen.append(int(excess.argmax()))
        direction = residual[chosen[-1]].copy()
        coefficients.append(residual @ direction / (direction @ direction))
        residual -= np.outer(coefficients[-1], direction)
    basis = np.reshape(coefficients, (len(chosen), len(values)))
    return chosen, np.linalg.solve(basis[:, chosen], basis).T


def find_skeleton(values: np.ndarray, floors: np.ndarray, tolerances: np.ndarray) -> Skeleton:
    """A skeleton that gives all `values` (node, column) within the relative tolerance of their column.

    A value below its column's floor is allowed the same absolute error as the floor.
    """
    sizes = np.maximum(values, floors)
    order = np.argsort(np.log(sizes).sum(axis=1), kind="stable")
    rows: list[int] = []
    groups = []
    for members in np.array_split(order, max(1, len(order) // _GROUP_NODES)):
        part = np.ix_(members, np.flatnonzero(values[members].any(axis=0)))
        chosen, weights = _decompose(values[part].astype(float), sizes[part] * tolerances[part[1]])
        if chosen:
            groups.append(_Group(members, slice(len(rows), len(rows) + len(chosen)), weights.astype(np.float32)))
            rows += members[chosen].tolist()
    return Skeleton(np.array(rows, int), groups, len(values))
