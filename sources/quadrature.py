"""Quadrature rules on the unit interval, and their products over a source's patches."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Rule(NamedTuple):
    """Points between 0 and 1, and weights that sum to 1."""

    points: np.ndarray
    weights: np.ndarray


def gauss_rule(count: int) -> Rule:
    points, weights = np.polynomial.legendre.leggauss(count)
    return Rule((points + 1) / 2, weights / 2)


def midpoint_rule(count: int) -> Rule:
    return Rule((np.arange(count) + 0.5) / count, np.full(count, 1 / count))


ONE_POINT = midpoint_rule(1)


@dataclass(frozen=True)
class Nodes:
    """A rule over a source's patches: the arguments for `Patches.place`, and weights that sum to 1."""

    patch: np.ndarray
    uniform: np.ndarray
    weight: np.ndarray


def product_rule(patch: np.ndarray, *axes: Rule, shares: np.ndarray) -> Nodes:
    """Every combination of the points of four rules. `patch` and `shares` go with the points of the second."""
    index = np.indices([len(points) for points, _ in axes]).reshape(len(axes), -1)
    uniform = np.array([points[at] for (points, _), at in zip(axes, index, strict=True)])
    weight = np.prod([weights[at] for (_, weights), at in zip(axes, index, strict=True)], axis=0)
    return Nodes(patch[index[1]], uniform, weight * shares[index[1]])
