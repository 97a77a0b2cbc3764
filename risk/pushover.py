"""A pushover curve, idealised as straight lines."""

from dataclasses import dataclass

import numpy as np

# The elastic line meets the curve at this fraction of the yield strength.
_SECANT_SHARE = 0.6
# A curve has a falling branch if it falls below its peak by at least this fraction.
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
    """Fit two lines with the same area as the curve up to its peak, and a third line to any falling branch.

    The first line meets the curve at 60% of the yield strength. The yield strength is at most the peak strength.

    Parameters
    ----------
    drifts, shears : (point,)
        Roof drift, and base shear in any unit. The curve starts at the origin, and its drifts do not decrease.
    """
    # On a plateau, the peak is its last point, even if rounding made another point slightly higher.
    peak = int(np.flatnonzero(shears >= shears.max() * (1 - 1e-3))[-1])
    peak_drift, peak_shear = float(drifts[peak]), float(shears[peak])
    rising_drifts, rising_shears = drifts[: peak + 1], shears[: peak + 1]
    area = float(np.trapezoid(rising_shears, rising_drifts))
    ultimate = _ultimate_drift(drifts[peak:], shears[peak:])
    if area < 0.51 * peak_drift * peak_shear:
        if ultimate is None or area < 0.49 * peak_drift * peak_shear:
            raise ValueError(
                "the curve shows no yield: continue the pushover to a larger drift, and check that the columns are not "
                "swapped"
            )
        return Backbone(peak_drift, peak_shear, peak_drift, peak_shear, ultimate)

    running_max = np.maximum.accumulate(rising_shears)
    first = np.diff(running_max, prepend=-1) > 0
    # The difference in area is linear in the yield strength between these values, so interpolation is exact.
    strengths = np.append(
        running_max[first][running_max[first] < _SECANT_SHARE * peak_shear] / _SECANT_SHARE, peak_shear
    )
    corners = np.interp(_SECANT_SHARE * strengths, running_max[first], rising_drifts[first]) / _SECANT_SHARE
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
    """The drift at zero shear, along the chord of the falling branch or its equal-area line, whichever is steeper."""
    if shears.min() > (1 - _MIN_FALL) * shears[0]:
        return None
    # A residual plateau is not part of the falling branch.
    end = int(np.flatnonzero(shears <= shears.min() + 1e-3 * shears[0])[0]) + 1
    drifts, shears = drifts[:end], shears[:end]
    lost = float(np.trapezoid(shears[0] - shears, drifts))
    drift_range = drifts[-1] - drifts[0]
    fall = max(shears[0] - shears[-1], 2 * lost / drift_range if drift_range else 0)
    return float(drifts[0] + drift_range * shears[0] / fall)
