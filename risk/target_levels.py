"""The level at which a hazard curve has a given rate. Every hazard run imports this, so it may use only numpy."""

from dataclasses import dataclass

import numpy as np

# In ln(level). Where interpolation may be off by more, the curve is computed at more levels.
MAX_INTERPOLATION_ERROR = 1e-3
_MIN_RATE = 1e-300
# On a smooth curve, the slope changes by less than this fraction from one cell to the next.
_MAX_SLOPE_CHANGE = 0.5


@dataclass(frozen=True)
class TargetLevels:
    """Arrays over (..., measure, target)."""

    # NaN where the curve does not cross the target.
    ln_level: np.ndarray
    # The index of the computed level just below, and the fraction of the way from there to the next level.
    below: np.ndarray
    fraction: np.ndarray
    # −d ln(rate) / d ln(level).
    slope: np.ndarray
    # In ln(level).
    interpolation_error: np.ndarray
    # Whether the whole curve lies below the target.
    never_reached: np.ndarray

    def between(self, values: np.ndarray) -> np.ndarray:
        """Interpolate values from the computed levels (..., measure, level) to the targets."""
        below, above = (np.take_along_axis(values, self.below + step, axis=-1) for step in (0, 1))
        return below + self.fraction * (above - below)


def find_target_levels(
    ln_levels: np.ndarray, rates: np.ndarray, targets: np.ndarray, cubic: bool = True
) -> TargetLevels:
    """Find the level at which each curve has each target rate.

    With x = ln(level) and y = ln(rate / target), the answer is the root of the cubic y(x) through the four nearest
    points. The straight line through the two nearest points is used at a corner of the curve, or if `cubic` is false.
    In a cell where the rate falls to zero, the rate itself is linear in x.

    Parameters
    ----------
    ln_levels : (measure, level)
        In ascending order. The cubic needs at least four levels, and the straight line two.
    rates : (..., measure, level)
        Annual rates of exceedance.
    targets : (..., measure, target), or a shape that broadcasts to it
        Annual rates.

    Examples
    --------
    >>> levels = np.array([[0.1, 0.2, 0.4, 0.8]])
    >>> found = find_target_levels(np.log(levels), 1e-4 / levels**2, np.array([4e-4, 1.0]))
    >>> np.exp(found.ln_level).round(6).tolist()
    [[0.5, nan]]
    """
    count = rates.shape[-1]
    targets = np.broadcast_to(targets, (*rates.shape[:-1], np.shape(targets)[-1]))
    reached = np.count_nonzero(rates[..., None, :] >= targets[..., None].astype(rates.dtype), axis=-1)
    cell = np.clip(reached - 1, 0, count - 2)

    def point(index: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x, y and the rate at one point of each curve."""
        rate = np.take_along_axis(rates, index, axis=-1).astype(float)
        return ln_levels[np.arange(len(ln_levels))[:, None], index], np.log(np.maximum(rate, _MIN_RATE) / targets), rate

    (x0, y0, rate0), (x1, y1, rate1) = point(cell), point(cell + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        first = slope = np.minimum((y1 - y0) / (x1 - x0), -1e-12)
        falls_to_zero = rate1 <= 0
        x = np.clip(np.where(falls_to_zero, x0 + (x1 - x0) * (1 - targets / rate0), x0 - y0 / first), x0, x1)
        error = x1 - x0
        if cubic:
            # One more point on each side. At an end of the curve, both are taken from the inner side.
            x2, y2, _ = point(np.where(cell > 0, cell - 1, 3))
            x3, y3, rate3 = point(np.where(cell < count - 2, cell + 2, count - 4))
            second = ((y2 - y0) / (x2 - x0) - first) / (x2 - x1)
            third = (((y3 - y0) / (x3 - x0) - first) / (x3 - x1) - second) / (x3 - x2)
            estimate = np.abs(third) * error**2 * (np.abs(x0 - x2) + error / 2) / 4 / -first
            # Where the cubic term is not small, the curve has a corner, and the straight line is safer.
            smooth = ~falls_to_zero & (rate3 > 0) & (estimate < error / 50)
            second, third = np.where(smooth, second, 0), np.where(smooth, third, 0)
            # A corner in the middle of a cell gives no cubic term. The slopes on either side then show it.
            slope_change = np.maximum(np.abs((y2 - y0) / (x2 - x0) - first), np.abs((y3 - y1) / (x3 - x1) - first))
            error = np.where(smooth & (slope_change < _MAX_SLOPE_CHANGE * -first), estimate, error)
            for _ in range(3):
                bend = second + third * (x - x2)
                span = (x - x0) * (x - x1)
                slope = np.minimum(first + (2 * x - x0 - x1) * bend + span * third, first / 4)
                residual = y0 + first * (x - x0) + span * bend
                x = np.where(smooth, np.clip(x - residual / slope, x0, x1), x)
    found = (reached > 0) & (reached < count)
    fraction = np.where(found, (x - x0) / (x1 - x0), 0)
    return TargetLevels(np.where(found, x, np.nan), cell, fraction, -slope, np.where(found, error, 0), reached == 0)


def relative_error(rates: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The standard errors divided by the rates, or 0 where the rate is 0."""
    return np.divide(errors, rates, out=np.zeros_like(errors), where=rates > 0)
