"""Where hazard curves cross a target rate."""

from dataclasses import dataclass

import numpy as np

# Interpolation between rungs is trusted to this, in ln(level). Past it the curve is computed more finely.
TRUSTED = 1e-3
_NO_RATE = 1e-300


@dataclass(frozen=True)
class Crossing:
    """Arrays over (..., measure, target)."""

    # NaN where the curve does not cross.
    point: np.ndarray
    # The rung below the crossing, and how far toward the next one it lies.
    rung: np.ndarray
    fraction: np.ndarray
    # −d ln(rate) / d point.
    slope: np.ndarray
    # How far interpolation may be off.
    doubt: np.ndarray
    # Whether the curve lies wholly below the target.
    never_reached: np.ndarray

    def between(self, values: np.ndarray) -> np.ndarray:
        """Values given on the rungs, at the crossing."""
        below, above = (np.take_along_axis(values, self.rung + step, axis=-1) for step in (0, 1))
        return below + self.fraction * (above - below)


def find_crossing(points: np.ndarray, rates: np.ndarray, targets: np.ndarray, cubic: bool = True) -> Crossing:
    """Interpolate ln(rate) on `points` (measure, rung). `targets` broadcasts against (..., measure, target)."""
    count = rates.shape[-1]
    targets = np.broadcast_to(targets, (*rates.shape[:-1], np.shape(targets)[-1]))
    reached = np.count_nonzero(rates[..., None, :] >= targets[..., None].astype(rates.dtype), axis=-1)
    rung = np.clip(reached - 1, 0, count - 2)
    # The bracket first, then its two neighbours, or the next two inward at an end.
    stencil = [rung, rung + 1, np.where(rung > 0, rung - 1, 3), np.where(rung < count - 2, rung + 2, count - 4)]
    x0, x1, x2, x3 = (points[np.arange(len(points))[:, None], at] for at in stencil)
    near = [np.take_along_axis(rates, at, axis=-1).astype(float) for at in stencil]
    y0, y1, y2, y3 = (np.log(np.maximum(rate, _NO_RATE) / targets) for rate in near)

    with np.errstate(divide="ignore", invalid="ignore"):
        first = slope = np.minimum((y1 - y0) / (x1 - x0), -1e-12)
        ends = near[1] <= 0
        point = np.clip(np.where(ends, x0 + (x1 - x0) * (1 - targets / near[0]), x0 - y0 / first), x0, x1)
        doubt = x1 - x0
        if cubic:
            second = ((y2 - y0) / (x2 - x0) - first) / (x2 - x1)
            third = (((y3 - y0) / (x3 - x0) - first) / (x3 - x1) - second) / (x3 - x2)
            estimate = np.abs(third) * doubt**2 * (np.abs(x0 - x2) + doubt / 2) / 4 / -first
            # Where the cubic term is not small, the curve has a corner, and the straight line is safer.
            smooth = ~ends & (near[3] > 0) & (estimate < doubt / 50)
            second, third = np.where(smooth, second, 0), np.where(smooth, third, 0)
            doubt = np.where(smooth, estimate, doubt)
            for _ in range(3):
                bend = second + third * (point - x2)
                span = (point - x0) * (point - x1)
                slope = np.minimum(first + (2 * point - x0 - x1) * bend + span * third, first / 4)
                miss = y0 + first * (point - x0) + span * bend
                point = np.where(smooth, np.clip(point - miss / slope, x0, x1), point)
    found = (reached > 0) & (reached < count)
    fraction = np.where(found, (point - x0) / (x1 - x0), 0)
    return Crossing(np.where(found, point, np.nan), rung, fraction, -slope, np.where(found, doubt, 0), reached == 0)


def relative_error(rates: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return errors / np.where(rates > 0, rates, np.inf)
