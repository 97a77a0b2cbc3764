"""A discrete distribution, of long-axis azimuths or of depths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

# How far probabilities may miss a sum of 1, for figures rounded in a report.
ROUNDING = 0.001


@dataclass(frozen=True)
class Distribution:
    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    @classmethod
    def from_pairs(cls, pairs: Sequence[Sequence[float]]) -> Self:
        """From [value, probability] pairs whose probabilities sum to 1, within rounding."""
        if not pairs or any(len(pair) != 2 or not all(map(math.isfinite, pair)) for pair in pairs):
            raise ValueError("write [[value, probability], ...], with at least one pair")
        if (least := min(probability for _, probability in pairs)) < 0:
            raise ValueError(f"a probability is {least:g}: give 0 or more")
        total = math.fsum(probability for _, probability in pairs)
        if abs(total - 1) > ROUNDING + 1e-12:
            raise ValueError(f"the probabilities sum to {total:g}: make them sum to 1")
        kept = [(float(value), probability / total) for value, probability in pairs if probability > 0]
        return cls(tuple(value for value, _ in kept), tuple(probability for _, probability in kept))

    def quantile(self, uniform: np.ndarray) -> np.ndarray:
        return np.take(self.values, np.searchsorted(np.cumsum(self.probabilities)[:-1], uniform, side="right"))

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """A quantile that picks each value, and its probability."""
        probabilities = np.array(self.probabilities)
        return np.cumsum(probabilities) - probabilities / 2, probabilities
