"""The risk integral: a hazard curve combined with a lognormal capacity (Shi, Ye & Lu 2012; Wang & Lü 2021)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from risk.curves import Curves, GriddedCurves, pick

# Limits on the share of an integral that comes from extrapolation. Above the first, the user gets a warning.
# Above the second, the curve is too short and the result is NaN.
NOTABLE_SHARE = 0.01
MAX_EXTRAPOLATED_SHARE = 0.05
# The integral covers this many standard deviations of ln(capacity) on each side.
_SIGMA_RANGE = 6.0

_erfc = np.vectorize(math.erfc, otypes=[float])


def normal_cdf(z: ArrayLike) -> np.ndarray:
    """Φ, for short arrays. Importing scipy for it would take longer than the rest of a one-site run."""
    return 0.5 * _erfc(np.asarray(z, float) / -math.sqrt(2))


@dataclass(frozen=True)
class Fragility:
    """A lognormal capacity: P(capacity ≤ x) = Φ(ln(x / median) / β)."""

    median: float
    beta: float

    def probability(self, levels: ArrayLike) -> np.ndarray:
        return normal_cdf(np.log(np.asarray(levels) / self.median) / self.beta)

    def level(self, probability: float) -> float:
        return self.median * math.exp(self.beta * NormalDist().inv_cdf(probability))


@dataclass(frozen=True)
class Extrapolation:
    """The shares of an integral that lie below and above the levels of each curve."""

    below: np.ndarray
    above: np.ndarray
    too_short: np.ndarray

    @classmethod
    def of(cls, curves: Curves, below: np.ndarray, above: np.ndarray) -> "Extrapolation":
        # A curve from design points is never too short, because the user chose how to extend it.
        missing = below + np.where(curves.is_whole, 0, above)
        return cls(below, above, (missing > MAX_EXTRAPOLATED_SHARE) & (curves.supported is None))

    @property
    def share(self) -> np.ndarray:
        return self.below + self.above


def extrapolation(curves: Curves, grid: GriddedCurves, terms: np.ndarray) -> Extrapolation:
    """The extrapolated shares of an integral, from its terms (curve, level) on the grid."""
    cumulative = np.cumsum(terms, axis=1)
    # Each term represents a cell that is centred on its level.
    cells = (np.log(curves.known_levels) - grid.ln_levels[0]) / grid.step + 0.5
    cells = np.nan_to_num(cells).clip(0, len(grid.ln_levels))
    index = np.minimum(cells.astype(int), len(grid.ln_levels) - 1)
    before = np.take_along_axis(cumulative, index, 1) - (index + 1 - cells) * np.take_along_axis(terms, index, 1)
    total = cumulative[:, -1:]
    shares = np.divide(before, total, out=np.tile([0.0, 1.0], (len(terms), 1)), where=total > 0).clip(0, 1)
    return Extrapolation.of(curves, shares[:, 0], 1 - shares[:, 1])


def grid_for(curves: Curves, capacities: Sequence[Fragility]) -> GriddedCurves:
    """A grid that covers the whole integrand of each capacity, and of any capacity between them."""
    ln_medians = [math.log(capacity.median) for capacity in capacities]
    betas = [capacity.beta for capacity in capacities]
    # On a power law the integrand peaks kβ² below the median.
    shift = min(np.nan_to_num(curves.first_slope).max(initial=0) * max(betas), 15.0)
    low, high = min(ln_medians) - (_SIGMA_RANGE + 2 + shift) * max(betas), max(ln_medians) + _SIGMA_RANGE * max(betas)
    return curves.on_grid(low, high, min(betas))


def capacity_weights(grid: GriddedCurves, ln_medians: ArrayLike, beta: float) -> np.ndarray:
    """(median, level): the probability that the capacity lies in each cell of the grid."""
    z = (grid.ln_levels - np.asarray(ln_medians)[..., None]) / beta
    # z is limited because subnormal numbers make a matrix product very slow.
    return np.exp(-0.5 * np.minimum(z * z, 450.0)) * (grid.step / (beta * math.sqrt(2 * math.pi)))


def exceedance_probability(rates: np.ndarray, years: float) -> np.ndarray:
    """E = 1 − exp(−H·years), for annual rates H of a Poisson process."""
    return -np.expm1(-years * rates)


@dataclass(frozen=True)
class CollapseRisk:
    """Arrays over curves, NaN where a curve is too short."""

    # ∫ f·E, with E the probability of exceedance in the given years.
    probability: np.ndarray
    # ∫ F·|dE|: the same number by the other form.
    probability_by_fragility: np.ndarray
    # ∫ f·H
    annual_rate: np.ndarray
    # Of `probability`. The curve's errors are taken as fully correlated, so this is an upper bound.
    std_error: np.ndarray
    extrapolation: Extrapolation


def collapse_risk(curves: Curves, capacity: Fragility, years: float) -> CollapseRisk:
    """The annual rate of collapse, and the probability of collapse in `years` (Shi, Ye & Lu 2012).

        annual rate = ∫ H(x)·f(x) dx
        probability = ∫ E(x)·f(x) dx = ∫ F(x)·|dE(x)|

    H is the hazard curve and E = 1 − exp(−H·years). F is the lognormal distribution of the capacity, and f is its
    density. The median capacity has the unit of the curves' levels.

    Examples
    --------
    >>> levels = np.geomspace(0.01, 10, 20)
    >>> risk = collapse_risk(Curves(levels, 1e-4 * levels[None] ** -3), Fragility(1.0, 0.6), years=50)
    >>> f"{risk.annual_rate[0]:.3e}"
    '5.053e-04'
    """
    ln_median = math.log(capacity.median)
    grid = grid_for(curves, [capacity])
    weights = capacity_weights(grid, ln_median, capacity.beta)
    exceeded = exceedance_probability(grid.rates, years)

    # The probability that the strongest motion lies between two levels, to fourth order in the step.
    within = (27 * (exceeded[:, 1:-2] - exceeded[:, 2:-1]) - (exceeded[:, :-3] - exceeded[:, 3:])) / 24
    beyond = (26 * exceeded[:, -2] - exceeded[:, -3] - exceeded[:, -1]) / 24
    by_fragility = within @ capacity.probability(np.exp(grid.ln_levels[1:-2] + grid.step / 2)) + beyond

    errors = np.full(len(curves), np.nan)
    if grid.std_errors is not None:
        errors = (years * (1 - exceeded) * grid.std_errors) @ weights
    outside = extrapolation(curves, grid, grid.rates * weights)
    values = (exceeded @ weights, by_fragility, grid.rates @ weights, errors)
    probability, by_fragility, annual_rate, errors = (np.where(outside.too_short, np.nan, v) for v in values)
    return CollapseRisk(probability, by_fragility, annual_rate, errors, outside)


def probability_bounds(curves: Curves, capacities: Sequence[Fragility], years: float) -> np.ndarray:
    """(2, curve): the least and greatest probability of collapse among several capacities."""
    grid = grid_for(curves, capacities)
    weights = np.array([capacity_weights(grid, math.log(each.median), each.beta) for each in capacities])
    probabilities = exceedance_probability(grid.rates, years) @ weights.T
    return np.array([probabilities.min(axis=1), probabilities.max(axis=1)])


def _cubic(values: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cubic through four values (curve, 4) at -1, 0, 1 and 2, and its slope, at a position."""
    a, b, c, d = values.T
    third = (d - a) / 6 + (b - c) / 2
    second = (a + c) / 2 - b
    first = c - b - second - third
    value = b + position * (first + position * (second + position * third))
    return value, first + position * (2 * second + 3 * position * third)


class RiskCurves:
    """The annual collapse rate as a function of the median capacity, for each hazard curve.

    One matrix product tabulates it. The table is smooth even for a rough hazard curve, so it is interpolated by cubics.
    """

    def __init__(self, curves: Curves, beta: float, ln_low: float, ln_high: float) -> None:
        self._curves, self._beta = curves, beta
        self._step = min(beta / 3, 0.2)
        # Medians are whole multiples of the step, so that a curve's result does not depend on the other curves.
        steps = np.arange(math.floor(ln_low / self._step) - 2, math.ceil(ln_high / self._step) + 3)
        self._ln_medians = self._step * steps
        self._grid = grid_for(curves, [Fragility(math.exp(end), beta) for end in self._ln_medians[[0, -1]]])
        self._weights = capacity_weights(self._grid, self._ln_medians, beta)
        self._rates = self._grid.rates @ self._weights.T

    def _ln_neighbours(self, table: np.ndarray, index: np.ndarray) -> np.ndarray:
        columns = index.clip(1, table.shape[1] - 3)[:, None] + np.arange(-1, 3)
        return np.log(np.maximum(pick(table, columns), 1e-300))

    def _interpolate(self, table: np.ndarray, medians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        position = (np.log(medians) - self._ln_medians[0]) / self._step
        position = np.where((position >= 1) & (position < table.shape[1] - 2), position, np.nan)
        index = np.nan_to_num(position).astype(int)
        value, slope = _cubic(self._ln_neighbours(table, index), position - index)
        return np.exp(value), slope / self._step

    def rate_at(self, medians: np.ndarray) -> np.ndarray:
        """The annual collapse rates (curve,), for one median for each curve."""
        return self._interpolate(self._rates, medians)[0]

    def median_at(self, rate: float) -> np.ndarray:
        """The medians (curve,) that give an annual collapse rate. They are NaN outside the table."""
        index = np.count_nonzero(self._rates >= rate, axis=1) - 1
        found = (index >= 1) & (index < self._rates.shape[1] - 2)
        neighbours = self._ln_neighbours(self._rates, index) - math.log(rate)
        with np.errstate(divide="ignore", invalid="ignore"):
            position = np.where(found, neighbours[:, 1] / (neighbours[:, 1] - neighbours[:, 2]), np.nan)
            for _ in range(3):
                residual, slope = _cubic(neighbours, position)
                position = (position - residual / slope).clip(0, 1)
        position[np.abs(_cubic(neighbours, position)[0]) > 1e-5] = np.nan
        return np.exp(self._ln_medians[0] + self._step * (index + position))

    def relative_error(self, medians: np.ndarray) -> np.ndarray:
        """The relative standard error of the medians from `median_at`, caused by the error of the hazard."""
        if self._grid.std_errors is None:
            return np.full(len(medians), np.nan)
        rate, slope = self._interpolate(self._rates, medians)
        error = self._interpolate(self._grid.std_errors @ self._weights.T, medians)[0]
        return np.where(error < 1e-200, 0.0, error) / (rate * -slope)

    def extrapolation(self, medians: np.ndarray, rates: np.ndarray | float) -> Extrapolation:
        """The extrapolated shares of the integral at `medians`, where the collapse rates are `rates`."""
        # The shares are negligible for a median far from both ends. This skips nearly every site of a map.
        curves, grid = self._curves, self._grid
        ln_medians, ends = np.log(medians), np.log(curves.known_levels)
        end_rates = curves.end_rates
        sigmas_from_start = (ln_medians - ends[:, 0]) / self._beta - curves.first_slope * self._beta
        low_bound = end_rates[:, 0] * np.exp(-0.5 * np.maximum(sigmas_from_start, 0) ** 2)
        near = (sigmas_from_start < 3) | (low_bound > 1e-4 * rates) | (end_rates[:, 1] > 1e-3 * rates)

        below, above = np.zeros((2, len(curves)))
        too_short = np.zeros(len(curves), bool)
        if len(rows := np.flatnonzero(near & ~np.isnan(medians))):
            terms = grid.rates[rows] * capacity_weights(grid, ln_medians[rows], self._beta)
            found = extrapolation(curves[rows], grid, terms)
            below[rows], above[rows], too_short[rows] = found.below, found.above, found.too_short
        return Extrapolation(below, above, too_short)
