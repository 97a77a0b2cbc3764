"""The level at which a hazard curve has a given rate."""

from dataclasses import dataclass

import numpy as np

# In ln(level). Where interpolation may be off by more, the curve is computed at more levels.
MAX_INTERPOLATION_ERROR = 1e-3
_NO_RATE = 1e-300
# On a smooth curve, the slope changes by less than this share from one cell to the next.
_MAX_TURN = 0.5


@dataclass(frozen=True)
class TargetLevels:
    """Arrays over (..., measure, target)."""

    # NaN where the curve does not cross.
    ln_level: np.ndarray
    # The index of the computed level below it, and how far toward the next one it lies.
    below: np.ndarray
    fraction: np.ndarray
    # −d ln(rate) / d ln(level).
    slope: np.ndarray
    # In ln(level).
    interpolation_error: np.ndarray
    # Whether the curve lies wholly below the target.
    never_reached: np.ndarray

    def between(self, values: np.ndarray) -> np.ndarray:
        """Values that are given at the computed levels, interpolated to the targets."""
        below, above = (np.take_along_axis(values, self.below + step, axis=-1) for step in (0, 1))
        return below + self.fraction * (above - below)


def find_target_levels(
    ln_levels: np.ndarray, rates: np.ndarray, targets: np.ndarray, cubic: bool = True
) -> TargetLevels:
    """Interpolate ln(rate) on `ln_levels` (measure, level). `targets` broadcasts against (..., measure, target)."""
    count = rates.shape[-1]
    targets = np.broadcast_to(targets, (*rates.shape[:-1], np.shape(targets)[-1]))
    reached = np.count_nonzero(rates[..., None, :] >= targets[..., None].astype(rates.dtype), axis=-1)
    cell = np.clip(reached - 1, 0, count - 2)
    # The bracket first, then its two neighbours, or the next two inward at an end.
    stencil = [cell, cell + 1, np.where(cell > 0, cell - 1, 3), np.where(cell < count - 2, cell + 2, count - 4)]
    x0, x1, x2, x3 = (ln_levels[np.arange(len(ln_levels))[:, None], at] for at in stencil)
    near = [np.take_along_axis(rates, at, axis=-1).astype(float) for at in stencil]
    y0, y1, y2, y3 = (np.log(np.maximum(rate, _NO_RATE) / targets) for rate in near)

    with np.errstate(divide="ignore", invalid="ignore"):
        first = slope = np.minimum((y1 - y0) / (x1 - x0), -1e-12)
        ends = near[1] <= 0
        x = np.clip(np.where(ends, x0 + (x1 - x0) * (1 - targets / near[0]), x0 - y0 / first), x0, x1)
        error = x1 - x0
        if cubic:
            second = ((y2 - y0) / (x2 - x0) - first) / (x2 - x1)
            third = (((y3 - y0) / (x3 - x0) - first) / (x3 - x1) - second) / (x3 - x2)
            estimate = np.abs(third) * error**2 * (np.abs(x0 - x2) + error / 2) / 4 / -first
            # Where the cubic term is not small, the curve has a corner, and the straight line is safer.
            smooth = ~ends & (near[3] > 0) & (estimate < error / 50)
            second, third = np.where(smooth, second, 0), np.where(smooth, third, 0)
            # A corner in the middle of a cell gives no cubic term. The slopes on either side then show it.
            turn = np.maximum(np.abs((y2 - y0) / (x2 - x0) - first), np.abs((y3 - y1) / (x3 - x1) - first))
            error = np.where(smooth & (turn < _MAX_TURN * -first), estimate, error)
            for _ in range(3):
                bend = second + third * (x - x2)
                span = (x - x0) * (x - x1)
                slope = np.minimum(first + (2 * x - x0 - x1) * bend + span * third, first / 4)
                miss = y0 + first * (x - x0) + span * bend
                x = np.where(smooth, np.clip(x - miss / slope, x0, x1), x)
    found = (reached > 0) & (reached < count)
    fraction = np.where(found, (x - x0) / (x1 - x0), 0)
    return TargetLevels(np.where(found, x, np.nan), cell, fraction, -slope, np.where(found, error, 0), reached == 0)


def relative_error(rates: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return np.divide(errors, rates, out=np.zeros_like(errors), where=rates > 0)
