"""A pushover curve, idealised as straight lines."""

from dataclasses import dataclass

import numpy as np

# The elastic line meets the curve at this share of the yield strength.
_SECANT_SHARE = 0.6
# A curve has a falling branch if it ends this far below its peak.
_MIN_FALL = 0.05


@dataclass(frozen=True)
class Backbone:
    """Base shear against roof drift: elastic to yield, straight to the peak, then falling to zero."""

    yield_drift: float
    yield_shear: float
    peak_drift: float
    peak_shear: float
    # Where the falling branch reaches zero. None if the curve does not fall.
    ultimate_drift: float | None


def idealise(drifts: np.ndarray, shears: np.ndarray) -> Backbone:
    """Two lines that enclose the curve's own area up to its peak, and a third for any falling branch.

    Equal areas leave one freedom. It is fixed by passing the first line through the curve at 60% of the yield
    strength, which is at most the peak strength. The curve starts at the origin, and its drifts do not fall.
    """
    # The end of a plateau, though rounding may have put its highest point elsewhere.
    peak = int(np.flatnonzero(shears >= shears.max() * (1 - 1e-3))[-1])
    peak_drift, peak_shear = float(drifts[peak]), float(shears[peak])
    rising_drifts, rising_shears = drifts[: peak + 1], shears[: peak + 1]
    area = float(np.trapezoid(rising_shears, rising_drifts))
    ultimate = _ultimate_drift(drifts[peak:], shears[peak:])
    if area < 0.51 * peak_drift * peak_shear:
        if ultimate is None or area < 0.49 * peak_drift * peak_shear:
            raise ValueError(
                "the curve does not bend over, so it shows no yield: push further, and check that the columns are not "
                "swapped"
            )
        return Backbone(peak_drift, peak_shear, peak_drift, peak_shear, ultimate)

    record = np.maximum.accumulate(rising_shears)
    first = np.diff(record, prepend=-1) > 0
    # The area in excess is linear in the yield strength between these values, so its root is exact.
    strengths = np.append(record[first][record[first] < _SECANT_SHARE * peak_shear] / _SECANT_SHARE, peak_shear)
    corners = np.interp(_SECANT_SHARE * strengths, record[first], rising_drifts[first]) / _SECANT_SHARE
    excess = (strengths * peak_drift + peak_shear * (peak_drift - corners)) / 2 - area
    if (enough := np.flatnonzero(excess >= 0)).size:
        pair = slice(enough[0] - 1, enough[0] + 1)
        yield_drift, yield_shear = (float(np.interp(0, excess[pair], v[pair])) for v in (corners, strengths))
    else:
        yield_drift, yield_shear = 2 * (peak_drift - area / peak_shear), peak_shear
    if not 0 < yield_drift <= peak_drift:
        raise ValueError("the curve has no elastic branch that rises from the origin: check its first rows")
    return Backbone(yield_drift, yield_shear, peak_drift, peak_shear, ultimate)


def _ultimate_drift(drifts: np.ndarray, shears: np.ndarray) -> float | None:
    """Where a line from the peak reaches zero: the steeper of the falling branch's chord and its line of equal area."""
    if shears.min() > (1 - _MIN_FALL) * shears[0]:
        return None
    # A residual plateau is no part of the fall.
    end = int(np.flatnonzero(shears <= shears.min() + 1e-3 * shears[0])[0]) + 1
    drifts, shears = drifts[:end], shears[:end]
    lost = float(np.trapezoid(shears[0] - shears, drifts))
    run = drifts[-1] - drifts[0]
    fall = max(shears[0] - shears[-1], 2 * lost / run if run else 0)
    return float(drifts[0] + run * shears[0] / fall)
