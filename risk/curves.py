"""Hazard curves for the risk integrals: interpolation, extrapolation and resampling."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from risk.target_levels import find_target_levels

# The step in ln(level) for integrating a curve that has corners. The error at a sharp corner is below 0.03%.
FINE_STEP = 0.025
# A curve is treated as smooth if its steps in ln(level) are no larger than this.
_MAX_SMOOTH_STEP = 0.2
# This prevents overflow in an extrapolated power law.
_LN_RATE_LIMIT = 200.0


def pick(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Take the entries `index` (curve, k) from `values`, which has the shape (curve, level) or (level,)."""
    if values.ndim > 1:
        index = index + np.arange(0, values.size, values.shape[1])[:, None]
    return np.asarray(values.take(index), float)


@dataclass(frozen=True)
class GriddedCurves:
    """Curves at evenly spaced ln(level)."""

    ln_levels: np.ndarray
    rates: np.ndarray
    std_errors: np.ndarray | None

    @property
    def step(self) -> float:
        return float(self.ln_levels[1] - self.ln_levels[0])


@dataclass(frozen=True)
class Curves:
    """Annual rates of exceedance, with one curve in each row.

    Between its points a curve is straight in log-log, and beyond its ends it continues with the end slopes.
    In a step down to zero, the rate is linear in ln(level). It then stays at zero.

    Attributes
    ----------
    levels : (level,) or (curve, level)
        Ascending and positive. Shorter curves are padded with NaN, in `rates` too.
    rates, std_errors : (curve, level)
    supported : (curve, 2), optional
        The range of levels that have data, if the curves were already extrapolated beyond it.
    """

    levels: np.ndarray
    rates: np.ndarray
    std_errors: np.ndarray | None = None
    supported: np.ndarray | None = None

    def __post_init__(self) -> None:
        # `take` would copy an array that is not contiguous on every call.
        for name in ("levels", "rates", "std_errors"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, np.ascontiguousarray(values))

    def __len__(self) -> int:
        return len(self.rates)

    def __getitem__(self, rows: np.ndarray | slice | list[int]) -> "Curves":
        return Curves(
            self.levels if self.levels.ndim == 1 else self.levels[rows],
            self.rates[rows],
            None if self.std_errors is None else self.std_errors[rows],
            None if self.supported is None else self.supported[rows],
        )

    def scaled(self, factor: float) -> "Curves":
        """The curves of a measure that is `factor` times this one."""
        supported = None if self.supported is None else self.supported * factor
        return Curves(self.levels * factor, self.rates, self.std_errors, supported)

    @cached_property
    def _ln_levels(self) -> np.ndarray:
        return np.log(self.levels)

    @cached_property
    def _last(self) -> np.ndarray:
        """The index of each curve's last point, as a column. A missing curve counts as a full one."""
        if not np.isnan(self.rates[:, -1]).any():
            return np.full((len(self), 1), self.rates.shape[1] - 1)
        return (np.count_nonzero(~np.isnan(self.rates), axis=1, keepdims=True) - 1) % self.rates.shape[1]

    def _count_above(self, rate: float, inclusive: bool = False) -> np.ndarray:
        """How many points of each curve lie above a rate, as a column."""
        above = self.rates >= np.float64(rate) if inclusive else self.rates > rate
        return np.where(above[:, -1], above.shape[1], above.argmin(axis=1))[:, None]

    @property
    def ends_in_zero(self) -> np.ndarray:
        return pick(self.rates, self._last)[:, 0] == 0

    @property
    def is_whole(self) -> np.ndarray:
        """Whether each curve reaches zero in a short step. A long last step hides where the hazard ends."""
        width = self._segment(np.clip(self._count_above(0) - 1, 0, self._last - 1))[1]
        return self.ends_in_zero & (width[:, 0] <= _MAX_SMOOTH_STEP)

    @cached_property
    def known_levels(self) -> np.ndarray:
        """(curve, 2): the lowest level of each curve, and its highest with a rate above zero."""
        if self.supported is not None:
            return self.supported
        last = np.maximum(self._count_above(0) - 1, 0)
        return pick(self.levels, np.hstack([np.zeros_like(last), last]))

    def _segment(self, index: np.ndarray) -> tuple[np.ndarray, ...]:
        """The start and width in ln(level) of the segments that start at `index`, and their two rates."""
        start = pick(self._ln_levels, index)
        width = pick(self._ln_levels, index + 1) - start
        return start, width, pick(self.rates, index), pick(self.rates, index + 1)

    def _slope(self, index: np.ndarray) -> np.ndarray:
        _, width, upper, lower = self._segment(index)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where((lower > 0) & (upper > lower), np.log(upper / lower) / width, 0.0)

    @cached_property
    def end_rates(self) -> np.ndarray:
        """(curve, 2): the rates at the known levels."""
        return self.rate_at(self.known_levels)

    @cached_property
    def first_slope(self) -> np.ndarray:
        """The exponent k of the power law H ∝ x^(−k) that extends each curve to lower levels."""
        return self._slope(np.zeros_like(self._last))[:, 0]

    def _locate(self, ln_levels: np.ndarray) -> np.ndarray:
        """The index of the segment that is used for each level."""
        if self.levels.ndim == 1:
            index = np.searchsorted(self._ln_levels, ln_levels) - 1
        else:
            # The rows are shifted so that they do not overlap. One search then covers all of them.
            rows = np.arange(len(self))[:, None]
            keys = np.nan_to_num(self._ln_levels, nan=900.0) + 2000.0 * rows
            wanted = np.nan_to_num(ln_levels).clip(-800, 800) + 2000.0 * rows
            index = np.searchsorted(keys.ravel(), wanted) - self.levels.shape[1] * rows - 1
        return np.clip(index, 0, self._last - 1)

    def sample(self, ln_levels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The rates and their standard errors (curve, k), at ln(level) of shape (k,) or (curve, k)."""
        index = self._locate(ln_levels)
        start, width, upper, lower = self._segment(index)
        along = (ln_levels - start) / width
        inside = along.clip(0, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            power = np.exp((along * np.minimum(np.log(lower / upper), 0)).clip(-_LN_RATE_LIMIT, _LN_RATE_LIMIT))
            rates = upper * np.where(lower > 0, power, 1 - inside)
            if self.std_errors is None:
                return rates, None
            before = np.where(upper > 0, pick(self.std_errors, index) / upper, 0.0)
            after = np.where(lower > 0, pick(self.std_errors, index + 1) / lower, before)
        return rates, rates * (before + inside * (after - before))

    def rate_at(self, levels: ArrayLike) -> np.ndarray:
        """The annual rates (curve, k) at levels of shape (k,) or (curve, k), extrapolated where necessary."""
        return self.sample(np.log(np.atleast_1d(levels)))[0]

    def level_at(self, rate: float, extend: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Find the level that each curve exceeds at an annual rate. Only smooth curves are interpolated by a cubic.

        Returns
        -------
        level, relative_error : (curve,)
            The level, and its relative standard error. Unless `extend` is set, both are NaN beyond the ends of a
            curve, and within a long last step down to zero.

        Examples
        --------
        >>> Curves(np.array([0.1, 1.0]), np.array([[1e-2, 1e-4]])).level_at(4e-4)[0].round(6).tolist()
        [0.5]
        """
        index = np.clip(self._count_above(rate, inclusive=True) - 1, 0, self._last - 1)
        # The solver gets only the points that it needs, which also leaves out the padding.
        smooth = self._is_smooth
        points = np.clip(index - 1, 0, self._last - 3) + np.arange(4) if smooth else index + np.arange(2)
        solved = find_target_levels(pick(self._ln_levels, points), pick(self.rates, points), np.array([rate]), smooth)
        start, width, upper, lower = self._segment(index)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            # −d ln(rate) / d ln(level) in the segment.
            slope = np.where(lower > 0, np.log(upper / lower), upper / rate) / width
            extended = start + np.where(lower == rate, width, np.log(upper / rate) / slope)
            ln_level = np.where(np.isnan(solved.ln_level), extended, solved.ln_level)
            # The margin of 0.5% allows for an end point whose rate was rounded.
            within = (rate <= upper * 1.005) & np.where(lower > 0, rate >= lower * 0.995, width <= _MAX_SMOOTH_STEP)
            ln_level = np.where(np.isfinite(ln_level) & (within | extend), ln_level, np.nan)
            errors = self.sample(ln_level)[1]
            relative = np.full_like(ln_level, np.nan) if errors is None else errors / rate / slope
            return np.exp(ln_level[:, 0]), relative[:, 0]

    @property
    def _is_smooth(self) -> bool:
        return self._even_step <= _MAX_SMOOTH_STEP and len(self.levels) >= 64

    @cached_property
    def _even_step(self) -> float:
        """The step in ln(level) if all curves share evenly spaced levels, otherwise infinity."""
        if self.levels.ndim > 1 or (self._last < len(self.levels) - 1).any():
            return math.inf
        steps = np.diff(self._ln_levels)
        return float(steps.mean()) if np.ptp(steps) < 1e-4 * steps.mean() else math.inf

    def on_grid(self, ln_low: float, ln_high: float, beta: float) -> GriddedCurves:
        """Sample the curves over a range of ln(level), finely enough for a lognormal capacity of dispersion β.

        A computed curve is smooth and has many levels, so a sum over its own levels is more accurate than
        interpolation. Other curves are resampled.
        """
        use_own_levels = self._is_smooth and self._even_step <= beta / 1.5
        step = self._even_step if use_own_levels else min(FINE_STEP, beta / 8)
        origin = float(self._ln_levels[0]) if use_own_levels else 0.0
        first, stop = math.floor((ln_low - origin) / step), math.ceil((ln_high - origin) / step) + 1
        if not use_own_levels:
            ln_levels = step * np.arange(first, stop)
            return GriddedCurves(ln_levels, *self.sample(ln_levels))

        count = len(self.levels)
        indices = np.arange(first, stop)
        below, above = indices[indices < 0], indices[indices >= count] - (count - 1)
        inner = slice(max(first, 0), max(stop, 0))
        factors = [
            np.exp((-step * self._slope(index) * steps).clip(-_LN_RATE_LIMIT, _LN_RATE_LIMIT))
            for index, steps in ((np.zeros_like(self._last), below), (self._last - 1, above))
        ]

        def extended(values: np.ndarray) -> np.ndarray:
            return np.hstack([values[:, :1] * factors[0], values[:, inner], values[:, -1:] * factors[1]])

        errors = None if self.std_errors is None else extended(self.std_errors)
        return GriddedCurves(origin + step * indices, extended(self.rates), errors)


def between_periods(shorter: Curves, longer: Curves, weight: float) -> Curves:
    """Interpolate hazard curves to a period between two others.

    At each rate that both curves cover, ln x = (1 − weight)·ln x_shorter + weight·ln x_longer.
    """
    both = np.hstack([shorter.rates, longer.rates])
    levels, rates = np.full((2, *both.shape), np.nan)
    supported = np.full((len(both), 2), np.nan)
    for row, candidates in enumerate(both):
        pair = [curves[[row]] for curves in (shorter, longer)]
        if not all(np.count_nonzero(curve.rates > 0) > 1 for curve in pair):
            continue
        wanted = np.log(np.unique(candidates[candidates > 0]))
        ln_levels = np.zeros_like(wanted)
        for curve, share in zip(pair, (1 - weight, weight), strict=True):
            positive = curve.rates[0] > 0
            ln_rates, own_levels = np.log(curve.rates[0, positive])[::-1], np.log(curve.levels.ravel()[positive])[::-1]
            ln_levels += share * np.interp(wanted, ln_rates, own_levels, left=np.nan, right=np.nan)
        # Rates that differ only by rounding would make a segment of no width.
        kept = np.flatnonzero(~np.isnan(ln_levels))[::-1]
        kept = kept[np.diff(ln_levels[kept], prepend=-np.inf) > 1e-6]
        if len(kept) > 1:
            levels[row, : len(kept)], rates[row, : len(kept)] = np.exp([ln_levels[kept], wanted[kept]])
            supported[row] = pair[0].known_levels[0] ** (1 - weight) * pair[1].known_levels[0] ** weight
    return Curves(levels, rates, supported=None if shorter.supported is None else supported)
