"""A target response spectrum, and the control periods at which motions must match it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Accelerations at rising periods. Period 0 is the peak ground acceleration."""

    periods_s: np.ndarray
    values_g: np.ndarray

    def __post_init__(self) -> None:
        periods, values = np.asarray(self.periods_s, float), np.asarray(self.values_g, float)
        if periods.ndim != 1 or periods.shape != values.shape:
            raise ValueError(
                f"the spectrum has {values.size} values and {periods.size} periods: give one value for each period"
            )
        for period, value in zip(periods, values, strict=True):
            if not (0 <= period < math.inf and 0 < value < math.inf):
                raise ValueError(
                    f"the spectrum is {value:g} g at {period:g} s: give values above 0, at periods of 0 or more"
                )
        order = np.argsort(periods)
        periods, values = periods[order], values[order]
        if len(twice := periods[1:][np.diff(periods) == 0]):
            raise ValueError(f"the spectrum has the period {twice[0]:g} s twice: remove one")
        if len(periods) < 2:
            raise ValueError("a spectrum needs at least two periods")
        object.__setattr__(self, "periods_s", periods)
        object.__setattr__(self, "values_g", values)

    @property
    def has_peak(self) -> bool:
        return bool(self.periods_s[0] == 0)

    def at(self, periods_s: ArrayLike) -> np.ndarray:
        return np.exp(interpolate(periods_s, self.periods_s, np.log(self.values_g), logarithms=True))


def interpolate(wanted_s: ArrayLike, periods_s: np.ndarray, values: np.ndarray, logarithms: bool = False) -> np.ndarray:
    """Values between periods, linear in log period, and NaN outside them.

    From period 0 to the next period, values are linear in period, as in design codes. With `logarithms`, the values are
    ln(acceleration), and the acceleration itself is linear in that interval.
    """
    wanted = np.asarray(wanted_s, float)
    nonzero = periods_s > 0
    first = periods_s[nonzero][0]
    found = np.interp(np.log(np.maximum(wanted, first)), np.log(periods_s[nonzero]), values[nonzero])
    if not nonzero[0]:
        ends = np.exp(values[:2]) if logarithms else values[:2]
        line = np.interp(wanted, periods_s[:2], ends)
        found = np.where(wanted < first, np.log(line) if logarithms else line, found)
    outside = (wanted < periods_s[0] * (1 - 1e-9)) | (wanted > periods_s[-1] * (1 + 1e-9))
    return np.where(outside, np.nan, found)


def period_range(
    spectrum: Spectrum, given_s: tuple[float, float] | None, usual_s: tuple[float, float]
) -> tuple[float, float]:
    """The given range, which the spectrum must cover, or as much of the usual one as it does cover."""
    first, last = float(spectrum.periods_s[0]), float(spectrum.periods_s[-1])
    if given_s:
        if given_s[0] < first or given_s[1] > last:
            raise ValueError(
                f"periods_s is {given_s[0]:g} to {given_s[1]:g} s, but the spectrum runs from {first:g} to "
                f"{last:g} s: narrow periods_s, or extend the spectrum"
            )
        return given_s
    low, high = max(first, usual_s[0]), min(last, usual_s[1])
    if low >= high:
        raise ValueError(
            f"the spectrum runs from {first:g} to {last:g} s, outside the usual {usual_s[0]:g} to {usual_s[1]:g} s: "
            "extend it, or give periods_s"
        )
    return low, high


def control_periods(spectrum: Spectrum, range_s: tuple[float, float], count: int) -> np.ndarray:
    """At least `count` periods, about evenly spaced in log. They include the spectrum's own, unless it has more."""
    low, high = range_s
    step = math.log(high / low) / (count - 1)
    own = spectrum.periods_s[(spectrum.periods_s > low * 1.001) & (spectrum.periods_s < high / 1.001)]
    knots = np.array([low, *(own if len(own) < count else ()), high])
    spans = np.log(knots[1:] / knots[:-1])
    parts = np.maximum(np.round(spans / step), 1).astype(int)
    while parts.sum() < count - 1:
        parts[np.argmax(spans / parts)] += 1
    periods = [low]
    for (start, end), number in zip(pairwise(knots), parts, strict=True):
        between = np.geomspace(start, end, number + 1)[1:-1]
        periods += [*(float(f"{period:.5g}") for period in between), end]
    return np.array(periods)
