"""The exact conditional spectrum of Lin et al. (2013): a mixture over every event and model.

For event i, ln Y(T) has the mean μ_i and the standard deviation σ_i. Its correlation with the anchor period is ρ.
Given ε at the anchor, ln Y(T) has the mean μ_i + ρ·σ_i·ε and the variance σ_i²·(1 − ρ²). With ⟨ ⟩ for the average
over events and ε by the deaggregation weights,

    mean(T)     = ⟨μ + ρ·σ·ε⟩
    variance(T) = ⟨(μ + ρ·σ·ε)² + σ²·(1 − ρ²)⟩ − mean(T)²
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deagg.events import SiteEvents
from deagg.weights import ContributingEvents, Weights

_CHUNK = 4096


@dataclass(frozen=True)
class ConditionalSpectrum:
    """The mean and the standard deviation of ln Y at each period, given the motion at one of them."""

    mean_ln: np.ndarray
    sigma_ln: np.ndarray


def _at_anchor(contributing: ContributingEvents, weights: Weights) -> tuple[float, float]:
    """The mean and variance at the anchor, where ln Y = ln a + σ(ε - ε*), without loss of precision."""
    total, threshold = weights.weight.sum(), contributing.threshold
    first = weights.first - weights.weight * threshold
    second = weights.second - threshold * (weights.first + first)
    excess = first @ contributing.sigma / total
    return contributing.motion + excess, (second * contributing.sigma) @ contributing.sigma / total - excess**2


def _product(rows: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """rows @ factor.T, in chunks that fit in the cache. This is twice as fast, and has less rounding error."""
    chunks = (slice(start, start + _CHUNK) for start in range(0, rows.shape[1], _CHUNK))
    return np.sum([factor[:, chunk] @ rows[:, chunk].T for chunk in chunks], axis=0, dtype=float).T


class Mixture:
    """Conditional spectra of one set of events. The weighted sums over events are computed as matrix products.

    `correlation` (period, period) applies to the first measures of the events. Later measures are not used.
    """

    def __init__(self, events: SiteEvents, correlation: np.ndarray) -> None:
        self._correlation = correlation
        mean, sigma = events.mean[: len(correlation)], events.sigma[: len(correlation)]
        # The means are centred, so that the variance is accurate in single precision.
        self._centre = mean.mean(axis=1)
        mean = mean - self._centre[:, None]
        # Most models have one σ for each period, which can then be factored out of the sums.
        self._sigma = sigma[:, 0].astype(float) if (sigma == sigma[:, :1]).all() else None
        # The arrays that are multiplied by w, by w·ε and by w·ε².
        if self._sigma is None:
            variance = sigma * sigma
            self._factors = [[mean, mean * mean, variance], [sigma, mean * sigma], [variance]]
        else:
            self._factors = [[mean, mean * mean], [mean]]

    def _sums(self, cases: Sequence[tuple[ContributingEvents, Weights]]) -> tuple[np.ndarray, ...]:
        """The means (case, period) of μ, μ², σ², σε, μσε and σ²ε²."""
        moments = [(weights.weight, weights.first, weights.second) for _, weights in cases]
        totals = np.array([[moment.sum() for moment in own] for own in moments])
        rows = np.zeros((len(cases), self._factors[0][0].shape[1]), np.float32)
        sums = []
        for order, factors in enumerate(self._factors):
            for row, (contributing, _), own, total in zip(rows, cases, moments, totals[:, 0], strict=True):
                row[contributing.index] = (own[order] * (1 / total)).astype(np.float32)
            sums += [_product(rows, factor) for factor in factors]
        if self._sigma is None:
            return tuple(sums)
        sigma, (_, first, second) = self._sigma, (totals / totals[:, :1]).T[:, :, None]
        return sums[0], sums[1], sigma**2, first * sigma, sums[2] * sigma, second * sigma**2

    def conditioned(self, cases: Sequence[tuple[ContributingEvents, Weights]]) -> list[ConditionalSpectrum]:
        """One spectrum for each case. A case is the events that contribute to a motion, and their weights."""
        rho = self._correlation[[contributing.measure for contributing, _ in cases]]
        mean, square, variance, shift, cross, shift_square = self._sums(cases)
        mean = mean + rho * shift
        variance = square + 2 * rho * cross + rho**2 * shift_square + (1 - rho**2) * variance - mean**2
        mean += self._centre
        for case, (contributing, weights) in enumerate(cases):
            anchor = case, contributing.measure
            mean[anchor], variance[anchor] = _at_anchor(contributing, weights)
        return list(map(ConditionalSpectrum, mean, np.sqrt(np.maximum(variance, 0))))
