"""The isoseismal ellipse that passes through a site."""

from typing import NamedTuple

import numpy as np

# A site is kept 1 cm off each axis, where the equation is singular.
_MIN_OFFSET_KM = 1e-5
# Newton's method squares the residual, so one more step from this residual leaves about 1e-8.
_MAX_RESIDUAL = 1e-4
_MAX_STEPS = 100


class AxisAttenuation(NamedTuple):
    """Motion along one axis: intercept + slope · ln(R + offset_km), with a negative slope."""

    intercept: np.ndarray
    slope: np.ndarray | float
    offset_km: np.ndarray

    def motion(self, distance_km: np.ndarray) -> np.ndarray:
        return self.intercept + self.slope * np.log(distance_km + self.offset_km)

    def distance_km(self, motion: np.ndarray) -> np.ndarray:
        return np.exp((motion - self.intercept) / self.slope) - self.offset_km

    def subset(self, index: np.ndarray) -> "AxisAttenuation":
        slope = self.slope[index] if isinstance(self.slope, np.ndarray) else self.slope
        return AxisAttenuation(self.intercept[index], slope, self.offset_km[index])


def solve_ellipse(
    long: AxisAttenuation, short: AxisAttenuation, along_km: np.ndarray, across_km: np.ndarray
) -> np.ndarray:
    """Find the motion Y for which (along / Ra(Y))² + (across / Rb(Y))² = 1. All arrays have the shape (event,).

    Ra(Y) and Rb(Y) are the distances in km at which the long and the short axis have the motion Y.

    Newton's method starts from the smaller of the two axes' motions at the site's coordinates. The logarithm of the
    left side is convex in Y, so the method cannot overshoot. The start also limits the motion at the epicentre.

    Examples
    --------
    With equal axes, the ellipse is a circle:

    >>> axis = AxisAttenuation(np.zeros(1), -1.0, np.array([10.0]))
    >>> axis.distance_km(solve_ellipse(axis, axis, np.array([30.0]), np.array([40.0]))).round(3).tolist()
    [50.0]
    """
    along, across = np.maximum(along_km, _MIN_OFFSET_KM), np.maximum(across_km, _MIN_OFFSET_KM)
    solved = motion = np.minimum(long.motion(along), short.motion(across))
    pending = np.arange(len(motion))
    for _ in range(_MAX_STEPS):
        long_km, short_km = long.distance_km(motion), short.distance_km(motion)
        long_term, short_term = (along / long_km) ** 2, (across / short_km) ** 2
        total = long_term + short_term
        residual = np.log(total)
        gradient = long_term * (1 + long.offset_km / long_km) / long.slope
        gradient += short_term * (1 + short.offset_km / short_km) / short.slope
        motion = motion + 0.5 * residual * total / gradient
        unconverged = residual > _MAX_RESIDUAL
        remaining = np.count_nonzero(unconverged)
        if 2 * remaining <= len(motion):
            solved[pending] = motion
            if not remaining:
                return solved
            index = np.flatnonzero(unconverged)
            long, short = long.subset(index), short.subset(index)
            along, across, motion, pending = along[index], across[index], motion[index], pending[index]
    raise ArithmeticError(f"the ellipse through ({along[0]:g}, {across[0]:g}) km was not found")
