"""The distribution of ε: a standard normal, truncated and renormalised."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

# The normal tail beyond this is below 1e-17.
_MAX_EPSILON = 8.5
_STEPS = 1 << 15


def _tail(epsilon: float) -> float:
    return 0.5 * math.erfc(epsilon / math.sqrt(2))


@dataclass(frozen=True)
class TruncatedNormal:
    """Truncation is in standard deviations: infinity for none, and 0 to use only the median."""

    truncation: float = 3.0
    side: Literal["both", "upper"] = "both"

    @property
    def median_only(self) -> bool:
        return self.truncation == 0

    @property
    def bounds(self) -> tuple[float, float]:
        """The finite range that holds all of the probability."""
        upper = min(self.truncation, _MAX_EPSILON)
        return (-upper if self.side == "both" or self.median_only else -_MAX_EPSILON), upper

    @property
    def mass(self) -> float:
        """The normal probability within the bounds, by which the distribution is renormalised."""
        return _tail(self.bounds[0]) - _tail(self.bounds[1])

    @property
    def survival_table(self) -> np.ndarray:
        """P(ε > x) at even steps from the lower bound to the upper one."""
        return _survival_table(self)

    def survival(self, epsilon: ArrayLike) -> np.ndarray:
        """P(ε > x) = (Φ(high) − Φ(x)) / (Φ(high) − Φ(low)) within the bounds, for an array x of any shape.

        It is interpolated in a table, which avoids importing scipy. The relative error is about 1e-6.

        >>> TruncatedNormal(3.0).survival([-3, 0, 1, 3]).round(4).tolist()
        [1.0, 0.5, 0.1577, 0.0]
        """
        epsilon = np.asarray(epsilon, float)
        if self.median_only:
            return (epsilon < 0).astype(float)
        low, high = self.bounds
        position = np.clip((epsilon - low) * (_STEPS / (high - low)), 0, _STEPS)
        index = np.minimum(position.astype(np.intp), _STEPS - 1)
        table = self.survival_table
        below = table[index]
        return below + (position - index) * (table[index + 1] - below)

    def density(self, epsilon: ArrayLike) -> np.ndarray:
        """The probability density. It is not defined for a truncation of 0."""
        epsilon = np.asarray(epsilon, float)
        low, high = self.bounds
        inside = (epsilon >= low) & (epsilon <= high)
        return np.exp(-0.5 * epsilon**2) * inside / (math.sqrt(2 * math.pi) * self.mass)

    def from_normal(self, normal: np.ndarray) -> np.ndarray:
        """Standard normal draws, mapped to the same quantiles of this distribution."""
        from scipy.special import ndtr, ndtri

        if self.median_only:
            return np.zeros_like(normal)
        if self.truncation >= _MAX_EPSILON:
            return normal
        return -ndtri(_tail(self.truncation) + self.mass * ndtr(-normal))


@cache
def _survival_table(distribution: TruncatedNormal) -> np.ndarray:
    tails = np.fromiter(map(math.erfc, (np.linspace(*distribution.bounds, _STEPS + 1) / math.sqrt(2)).tolist()), float)
    return (tails - tails[-1]) / (tails[0] - tails[-1])
