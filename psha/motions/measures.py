"""Peaks, energy and duration of an accelerogram."""

import math
from dataclasses import dataclass

import numpy as np

from gmpe.measure import GAL_PER_G


@dataclass(frozen=True)
class Measures:
    pga_g: float
    pgv_cm_s: float
    pgd_cm: float
    arias_m_s: float
    # Cumulative absolute velocity.
    cav_m_s: float
    # Between 5% and 75% or 95% of the Arias intensity.
    d5_75_s: float
    d5_95_s: float
    # From the first to the last time that a tenth of the peak is reached.
    bracketed_s: float


def integral(values: np.ndarray, dt_s: float) -> np.ndarray:
    """The running trapezoidal integral, from 0."""
    return (np.cumsum(values) - (values + values[0]) / 2) * dt_s


def velocity_and_displacement(acceleration_g: np.ndarray, dt_s: float) -> tuple[np.ndarray, np.ndarray]:
    """In cm/s and cm, from rest, with no correction of the baseline."""
    velocity = integral(acceleration_g * GAL_PER_G, dt_s)
    return velocity, integral(velocity, dt_s)


def significant_duration(acceleration_g: np.ndarray, dt_s: float, end: float = 0.95) -> float:
    """The time in which the energy grows from 5% to `end` of its total."""
    energy = integral(acceleration_g**2, dt_s)
    if energy[-1] <= 0:
        return math.nan
    first, last = np.interp([0.05, end], energy / energy[-1], np.arange(len(energy)))
    return float((last - first) * dt_s)


def measure(acceleration_g: np.ndarray, dt_s: float) -> Measures:
    """Peaks and durations, with Arias intensity = π / (2g) · ∫ a² dt and CAV = ∫ |a| dt."""
    velocity, displacement = velocity_and_displacement(acceleration_g, dt_s)
    size = np.abs(acceleration_g)
    strong = np.flatnonzero(size >= size.max() / 10)
    gravity = GAL_PER_G / 100
    return Measures(
        pga_g=float(size.max()),
        pgv_cm_s=float(np.abs(velocity).max()),
        pgd_cm=float(np.abs(displacement).max()),
        arias_m_s=float(math.pi / 2 * gravity * np.trapezoid(size**2, dx=dt_s)),
        cav_m_s=float(gravity * np.trapezoid(size, dx=dt_s)),
        d5_75_s=significant_duration(acceleration_g, dt_s, 0.75),
        d5_95_s=significant_duration(acceleration_g, dt_s),
        bracketed_s=float((strong[-1] - strong[0]) * dt_s) if size.any() else math.nan,
    )
