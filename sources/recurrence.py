"""Recurrence laws. Each takes the annual rate of its earthquakes, or the moment that they must release."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from sources.mfd import Band, Mfd

# These values are from the PEER (2018) verification report.
RIGIDITY_DYNE_CM2 = 3e11
_BOX_HALF_WIDTH = 0.25

MAGNITUDE_RANGE = (0.0, 10.0)

ToMomentMagnitude = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Slip:
    """The slip rate of a fault. All of it is released by earthquakes of magnitude 0 and above."""

    mm_per_year: float
    area_km2: float
    # For sources that are not in moment magnitude.
    to_moment_magnitude: ToMomentMagnitude = np.asarray

    def balance(self, shape: Mfd) -> float:
        """The factor on the rates of `shape` for which Σ rate·M0 = rigidity·area·slip rate.

        The seismic moment is M0 = 10^(16.05 + 1.5·Mw) dyne·cm.
        """
        magnitudes, rates = shape.quadrature(0.02)
        moment_dyne_cm = rates @ 10 ** (16.05 + 1.5 * self.to_moment_magnitude(magnitudes))
        return float(RIGIDITY_DYNE_CM2 * self.area_km2 * 1e10 * self.mm_per_year / 10 / moment_dyne_cm)


def check_range(m_min: float, m_max: float) -> None:
    if not m_min < m_max:
        raise ValueError(f"m_min is {m_min:g} and m_max is {m_max:g}: m_max must be the greater")
    _check_magnitudes("m_min", m_min)
    _check_magnitudes("m_max", m_max)


def _check_magnitudes(name: str, *magnitudes: float) -> None:
    low, high = MAGNITUDE_RANGE
    for magnitude in magnitudes:
        if not low <= magnitude <= high:
            raise ValueError(f"{name} is {magnitude:g}: give a value from {low:g} to {high:g}")


def check_b(b: float) -> None:
    if not 0 <= b <= 5:
        raise ValueError(f"b is {b:g}: give the Gutenberg-Richter slope as a positive number, usually 0.5 to 1.5")


def _scaled(shape: Mfd, m_min: float, activity: float | Slip) -> Mfd:
    """The part of `shape` from `m_min` up, scaled to a given annual rate or slip rate."""
    amount = activity.mm_per_year if isinstance(activity, Slip) else activity
    if not 0 <= amount < math.inf:
        raise ValueError(f"the rate is {amount:g}: give 0 or more")
    kept = Mfd.of(band for band in shape.cut([m_min]).bands if band.low >= m_min - 1e-9)
    if not kept.bands:
        raise ValueError(f"the recurrence has no earthquakes at or above m_min = {m_min:g}: check its magnitudes")
    return kept.scaled(activity.balance(shape) if isinstance(activity, Slip) else activity / kept.rate)


def single(magnitude: float, activity: float | Slip) -> Mfd:
    _check_magnitudes("magnitude", magnitude)
    return _scaled(Mfd.of([Band(magnitude, magnitude, 1)]), magnitude, activity)


def gutenberg_richter(b: float, m_min: float, m_max: float, activity: float | Slip) -> Mfd:
    check_b(b)
    check_range(m_min, m_max)
    return _scaled(Mfd.of([Band(0, m_max, 1, b)]), m_min, activity)


def truncated_normal(magnitude: float, sigma: float, m_min: float, m_max: float, activity: float | Slip) -> Mfd:
    check_range(m_min, m_max)
    if not sigma > 0:
        raise ValueError(f'sigma is {sigma:g}: give more than 0, or use kind = "single"')
    law = NormalDist(magnitude, sigma)
    # Each band is 0.1·sigma wide. It has its exact rate, and the slope of the density at its centre.
    edges = np.unique(np.clip([m_min, *(magnitude + sigma * np.linspace(-6, 6, 121))], 0, m_max).round(9)).tolist()
    bands = [
        Band(low, high, law.cdf(high) - law.cdf(low), ((low + high) / 2 - magnitude) / sigma**2 / math.log(10))
        for low, high in pairwise(edges)
        if abs((low + high) / 2 - magnitude) < 6 * sigma
    ]
    return _scaled(Mfd.of(bands), m_min, activity)


def youngs_coppersmith(b: float, magnitude: float, m_min: float, activity: float | Slip) -> Mfd:
    """An exponential density, followed by a uniform one within 0.25 of `magnitude`.

    The uniform density equals the exponential density one magnitude unit below the start of the uniform part.
    """
    check_b(b)
    start, end = magnitude - _BOX_HALF_WIDTH, magnitude + _BOX_HALF_WIDTH
    check_range(m_min, end)
    _check_magnitudes("the magnitude one unit below the characteristic range", start - 1)
    exponential = Mfd.of([Band(0, start, 1, b)])
    height = float(exponential.density(np.array([start - 1]))[0])
    return _scaled(Mfd.of([*exponential.bands, Band(start, end, height * (end - start))]), m_min, activity)


def table(magnitudes: Sequence[float], rates: Sequence[float]) -> Mfd:
    """Single magnitudes, each with its own annual rate (not a cumulative one)."""
    if len(magnitudes) != len(rates) or not len(rates):
        raise ValueError(f"there are {len(magnitudes)} magnitudes and {len(rates)} rates: give one rate for each")
    _check_magnitudes("a value of magnitudes", *magnitudes)
    if len(set(magnitudes)) < len(magnitudes):
        raise ValueError("a magnitude is listed twice: give each once, with its whole rate")
    if wrong := [rate for rate in rates if not 0 <= rate < math.inf]:
        raise ValueError(f"a rate is {wrong[0]:g}: give 0 or more")
    return Mfd.of(Band(magnitude, magnitude, rate) for magnitude, rate in zip(magnitudes, rates, strict=True))
