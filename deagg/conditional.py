"""The exact conditional spectrum of Lin et al. (2013): a mixture over every event and model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deagg.events import Events
from deagg.weights import ContributingEvents, Weights

_PIECE = 4096


@dataclass(frozen=True)
class ConditionalSpectrum:
    """The mean and the standard deviation of ln Y at each period, given the motion at one of them."""

    mean_ln: np.ndarray
    sigma_ln: np.ndarray


def _about_anchor(contributing: ContributingEvents, weights: Weights) -> tuple[float, float]:
    """The mean and variance at the anchor, where ln Y = ln a + σ(ε - ε*), in a form that loses no digits."""
    total, threshold = weights.weight.sum(), contributing.threshold
    first = weights.first - weights.weight * threshold
    second = weights.second - threshold * (weights.first + first)
    excess = first @ contributing.sigma / total
    return contributing.motion + excess, (second * contributing.sigma) @ contributing.sigma / total - excess**2


def _product(rows: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """rows @ factor.T, in pieces that stay in the cache: twice as quick, and with less rounding."""
    pieces = (slice(start, start + _PIECE) for start in range(0, rows.shape[1], _PIECE))
    return np.sum([factor[:, piece] @ rows[:, piece].T for piece in pieces], axis=0, dtype=float).T


class Mixture:
    """Conditional spectra of one set of events, over their first measures: those that `correlation` covers.

    Given an event and its ε at the anchor, ln Y(T) has the mean μ + ρ·σ·ε and the variance σ²(1 - ρ²). So the
    mixture's moments are weighted sums of μ, μ², σ, μσ and σ², which are products of matrices.
    """

    def __init__(self, events: Events, correlation: np.ndarray) -> None:
        self._correlation = correlation
        mean, sigma = events.mean[: len(correlation)], events.sigma[: len(correlation)]
        # Centred, so that single precision keeps the variance.
        self._centre = mean.mean(axis=1)
        mean = mean - self._centre[:, None]
        # Most models have one σ for each period, which then comes out of the sums.
        self._sigma = sigma[:, 0].astype(float) if (sigma == sigma[:, :1]).all() else None
        # What the weight multiplies, and then its moments in ε.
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
        """A spectrum for each motion, with the weights of either variant."""
        rho = self._correlation[[contributing.measure for contributing, _ in cases]]
        mean, square, variance, shift, cross, shift_square = self._sums(cases)
        mean = mean + rho * shift
        variance = square + 2 * rho * cross + rho**2 * shift_square + (1 - rho**2) * variance - mean**2
        mean += self._centre
        for case, (contributing, weights) in enumerate(cases):
            mean[case, contributing.measure], variance[case, contributing.measure] = _about_anchor(
                contributing, weights
            )
        return list(map(ConditionalSpectrum, mean, np.sqrt(np.maximum(variance, 0))))
