"""A discrete distribution, such as that of a source's depths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sources.quadrature import ONE_POINT, Rule

# The tolerance on a sum of probabilities. It allows for values that were rounded in a report.
ROUNDING = 0.001


@dataclass(frozen=True)
class DiscreteDistribution:
    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    @classmethod
    def from_pairs(cls, pairs: Sequence[Sequence[float]]) -> Self:
        """From [value, probability] pairs whose probabilities sum to 1, within rounding."""
        if not pairs or any(len(pair) != 2 or not all(map(math.isfinite, pair)) for pair in pairs):
            raise ValueError("write [[value, probability], ...], with at least one pair")
        if (smallest := min(probability for _, probability in pairs)) < 0:
            raise ValueError(f"a probability is {smallest:g}: give 0 or more")
        total = math.fsum(probability for _, probability in pairs)
        if abs(total - 1) > ROUNDING + 1e-12:
            raise ValueError(f"the probabilities sum to {total:g}: make them sum to 1")
        kept = [(float(value), probability / total) for value, probability in pairs if probability > 0]
        return cls(tuple(value for value, _ in kept), tuple(probability for _, probability in kept))

    def pick(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index of the value at each quantile, and the quantile's relative position in that value's interval.

        The second is uniform and independent of the first, so it can be used as another random number.
        """
        if len(self.values) == 1:
            return np.zeros(len(uniform), np.intp), uniform
        probabilities = np.array(self.probabilities)
        ends = np.cumsum(probabilities)
        index = np.searchsorted(ends[:-1], uniform, side="right")
        return index, (uniform - (ends - probabilities)[index]) / probabilities[index]

    def rule(self, within: Rule = ONE_POINT) -> Rule:
        """A quadrature rule on the quantiles, with the points of `within` in each value's interval."""
        probabilities = np.array(self.probabilities)[:, None]
        starts = np.cumsum(probabilities, axis=0) - probabilities
        return Rule((starts + probabilities * within.points).ravel(), (probabilities * within.weights).ravel())
