"""Quadrature rules on the unit interval, and their products over a source's patches."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_END_GAP = 1e-5
# A triangle's edge can lie just outside the distance limit that it follows, so its nodes are kept farther inside.
_EDGE_GAP = 0.005


class Rule(NamedTuple):
    """Points between 0 and 1, and weights that sum to 1."""

    points: np.ndarray
    weights: np.ndarray


def gauss_rule(count: int) -> Rule:
    points, weights = np.polynomial.legendre.leggauss(count)
    return Rule((points + 1) / 2, weights / 2)


def midpoint_rule(count: int) -> Rule:
    return Rule((np.arange(count) + 0.5) / count, np.full(count, 1 / count))


def simpson_rule(cells: int) -> Rule:
    """Simpson's rule on equal cells. Its two ends lie just inside the interval, which may end at a break."""
    weights = np.append(np.tile([2.0, 4.0], cells), 1)
    weights[0] = 1
    return Rule(np.clip(np.linspace(0, 1, 2 * cells + 1), _END_GAP, 1 - _END_GAP), weights / (6 * cells))


ONE_POINT = midpoint_rule(1)
TWO_GAUSS_POINTS = Rule(0.5 + np.array([-0.5, 0.5]) / np.sqrt(3), np.full(2, 0.5))


@dataclass(frozen=True)
class QuadratureGrid:
    """The nodes of a deterministic integration, whose spacing falls as 1 / fineness.

    A closed grid has nodes at the ends of its cells, and an open one does not. Two open grids can give exactly the
    same wrong sum for a function with a step. A closed grid and an open one of half its spacing differ at any one step,
    so their difference estimates the error.
    """

    fineness: int
    closed: bool = False

    @property
    def magnitude_step(self) -> float:
        return 0.5 / self.fineness

    @property
    def magnitude_rule(self) -> Rule:
        """The rule within one step of magnitude."""
        return simpson_rule(1) if self.closed else TWO_GAUSS_POINTS

    @property
    def triangle_rule(self) -> Rule:
        """A rule on the fraction of a triangle's area from its apex. It is exact for a cubic in distance from there."""
        moments = 2 / np.arange(2, 6)
        if self.closed:
            ends = np.array([_EDGE_GAP, 1 - _EDGE_GAP])
            quadratic = np.poly(ends)[::-1]
            from_apex = np.insert(ends, 1, (quadratic @ moments[1:]) / (quadratic @ moments[:3]))
        else:
            from_apex = (6 + np.sqrt(6) * np.array([-1, 1])) / 10
        return Rule(from_apex**2, np.linalg.solve(np.vander(from_apex, increasing=True).T, moments[: len(from_apex)]))

    def even_rule(self, count: int) -> Rule:
        """About `count` times `fineness` evenly spaced points."""
        return simpson_rule(count * self.fineness // 2) if self.closed else midpoint_rule(count * self.fineness)


@dataclass(frozen=True)
class Nodes:
    """A rule over a source's patches: the arguments for `Patches.place`, and weights that sum to 1."""

    patch: np.ndarray
    uniform: np.ndarray
    weight: np.ndarray


def product_rule(patch: np.ndarray, *axes: Rule, shares: np.ndarray) -> Nodes:
    """Every combination of the points of four rules. `patch` and `shares` follow the points of the second rule."""
    index = np.indices([len(points) for points, _ in axes]).reshape(len(axes), -1)
    uniform = np.array([points[at] for (points, _), at in zip(axes, index, strict=True)])
    weight = np.prod([weights[at] for (_, weights), at in zip(axes, index, strict=True)], axis=0)
    return Nodes(patch[index[1]], uniform, weight * shares[index[1]])
