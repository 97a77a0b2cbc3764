"""A structure as a single-degree-of-freedom oscillator with hysteresis, softening and P-Δ.

It approximates a frame model: one mode, no storey mechanism, and no loss of strength from cycling alone.
Forces are per unit mass, in m/s², and displacements are in metres.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from risk.kernels import compiled
from risk.pushover import Backbone

GRAVITY = 9.80665
STEPS_PER_PERIOD = 200
# The time step must also resolve the record, so it does not increase for periods longer than this.
_RECORD_PERIOD_S = 0.5
# The analysis continues for this many periods after the record ends, because collapse may already have begun.
_FREE_PERIODS = 5


@dataclass(frozen=True)
class VibrationMode:
    """The first mode, scaled to 1 at the roof: its participation factor, and its share of the mass."""

    participation: float
    mass_ratio: float


def straight_mode(storeys: int) -> VibrationMode:
    """A linear mode shape, for equal storeys."""
    return VibrationMode(3 * storeys / (2 * storeys + 1), 1.5 * (storeys + 1) / (2 * storeys + 1))


@dataclass(frozen=True)
class Oscillator:
    """The backbone is that of the material. P-Δ subtracts `geometric_stiffness` × displacement from its force."""

    yield_m: float
    yield_force: float
    peak_m: float
    peak_force: float
    # The force that is lost for each metre beyond the peak.
    softening: float
    geometric_stiffness: float = 0.0
    damping: float = 0.05
    peak_oriented: bool = True
    # Roof drift for each metre of the oscillator's displacement.
    drift_per_m: float = 1.0
    limit_m: float = math.inf

    @property
    def period_s(self) -> float:
        return 2 * math.pi / math.sqrt(self.yield_force / self.yield_m - self.geometric_stiffness)

    def net_force(self, displacements_m: np.ndarray) -> np.ndarray:
        """The pushover curve of the oscillator, including P-Δ, up to collapse."""
        rising = np.interp(displacements_m, (0, self.yield_m, self.peak_m), (0, self.yield_force, self.peak_force))
        lost = self.softening * np.maximum(displacements_m - self.peak_m, 0)
        return rising - lost - self.geometric_stiffness * displacements_m

    @cached_property
    def collapse_m(self) -> float:
        """The displacement at which the net force falls to zero, or the user's limit if that is smaller."""
        at_yield, at_peak = self.net_force(np.array([self.yield_m, self.peak_m])).tolist()
        if at_peak > 0:
            return min(self.peak_m + at_peak / (self.softening + self.geometric_stiffness), self.limit_m)
        return min(self.yield_m + (self.peak_m - self.yield_m) * at_yield / (at_yield - at_peak), self.limit_m)


def equivalent_oscillator(
    backbone: Backbone,
    weight: float,
    height_m: float,
    mode: VibrationMode,
    p_delta: Literal["add", "included", "none"] = "add",
    damping: float = 0.05,
    peak_oriented: bool = True,
    collapse_drift: float | None = None,
) -> Oscillator:
    """The oscillator of a structure's first mode. `weight` is in the unit of the backbone's shear."""
    if backbone.ultimate_drift is None:
        raise ValueError(
            "the pushover curve does not fall after its peak, so the drift at collapse is unknown: continue the "
            "pushover to a larger drift, or give the oscillator an ultimate_drift"
        )
    if backbone.ultimate_drift < backbone.peak_drift:
        raise ValueError(
            f"ultimate_drift is {backbone.ultimate_drift:g}, before the pushover curve's peak at "
            f"{backbone.peak_drift:g}: give the drift at which no strength is left"
        )
    metres, force = height_m / mode.participation, GRAVITY / (weight * mode.mass_ratio)
    yield_m, peak_m = backbone.yield_drift * metres, backbone.peak_drift * metres
    yield_force, peak_force = backbone.yield_shear * force, backbone.peak_shear * force
    # A vertical drop would have an infinite slope.
    softening = peak_force / max(backbone.ultimate_drift * metres - peak_m, 1e-3 * peak_m)
    # The weight acts at the mode's effective height, which for a linear mode is the roof height / Γ.
    geometric = 0.0 if p_delta == "none" else GRAVITY / metres
    if p_delta == "included":
        yield_force, peak_force = yield_force + geometric * yield_m, peak_force + geometric * peak_m
        softening -= geometric
    if geometric > 0.5 * yield_force / yield_m:
        raise ValueError(
            f"P-Δ removes {geometric * yield_m / yield_force:.0%} of the elastic stiffness, so the structure is "
            "unstable or nearly so: check weight_kn, height_m and the unit of the base shear"
        )
    limit_m = math.inf if collapse_drift is None else collapse_drift * metres
    return Oscillator(
        yield_m, yield_force, peak_m, peak_force, softening, geometric, damping, peak_oriented, 1 / metres, limit_m
    )


@dataclass(frozen=True)
class OscillatorResponse:
    """The greatest roof drift, and the energies per unit mass when the analysis ended."""

    drift: float
    collapsed: bool
    input_energy: float
    kinetic_energy: float
    damping_energy: float
    # The elastic and hysteretic energy, minus the work of gravity.
    strain_energy: float


@compiled(inline="always")
def _envelope(u: float, shape: tuple[float, ...]) -> float:
    """The strength at a displacement beyond yield. Below yield, the hardening line is extended backward."""
    yield_m, yield_force, hardening, peak_m, peak_force, softening = shape
    if u <= peak_m:
        return yield_force + hardening * (u - yield_m)
    return max(peak_force - softening * (u - peak_m), 0.0)


@compiled()
def _integrate(
    ground: np.ndarray,
    scale: float,
    dt: float,
    substeps: int,
    free_steps: int,
    shape: tuple[float, ...],
    geometric: float,
    viscosity: float,
    peak_oriented: bool,
    collapse_m: float,
) -> tuple[float, float, float, float, float]:
    """Integrate by central differences in velocity form. The record is linear between its samples."""
    stiffness, step = shape[1] / shape[0], dt / substeps
    damping_factor = 1 / (1 + 0.5 * viscosity * step)
    u = v = force = greatest = supplied = damped = strained = 0.0
    # The state for the current direction of motion: the largest displacement so far, the strength there, and the
    # displacement at which the force last crossed zero. `other` holds the same for the opposite direction.
    sign = 1.0
    furthest, strength, crossing = shape[0], shape[1], 0.0
    other = (shape[0], shape[1], 0.0)
    reloading = stiffness
    load = -scale * ground[0]
    acceleration = load
    for sample in range(1, len(ground) + free_steps):
        start = load
        rise = ((-scale * ground[sample] if sample < len(ground) else 0.0) - start) / substeps
        for part in range(1, substeps + 1):
            half = v + 0.5 * step * acceleration
            move = step * half
            if move * sign < 0:
                sign, previous = -sign, (furthest, strength, crossing)
                furthest, strength, crossing = other
                other = previous
                reloading = strength / max(furthest - crossing, 1e-300)

            outward, before = sign * (u + move), sign * force
            trial = before + stiffness * sign * move
            if before < 0 <= trial:
                crossing = sign * u - before / stiffness
                reloading = strength / max(furthest - crossing, 1e-300)
            if outward > furthest:
                furthest, strength = outward, _envelope(outward, shape)
                trial = min(trial, strength)
            elif not peak_oriented:
                trial = min(trial, strength, _envelope(outward, shape))
            elif trial > 0:
                trial = min(trial, reloading * (outward - crossing))

            next_load = start + rise * part
            supplied += 0.5 * (load + next_load) * move
            strained += (0.5 * (force + sign * trial) - geometric * (u + 0.5 * move)) * move
            damped += viscosity * half * move
            u, force, load = u + move, sign * trial, next_load
            unbalanced = load - force + geometric * u
            v = (half + 0.5 * step * unbalanced) * damping_factor
            acceleration = unbalanced - viscosity * v
            greatest = max(greatest, outward)
        if greatest >= collapse_m:
            break
    return greatest, supplied, 0.5 * v * v, damped, strained


def respond(
    oscillator: Oscillator,
    acceleration_g: np.ndarray,
    dt_s: float,
    scale: float = 1.0,
    steps_per_period: int = STEPS_PER_PERIOD,
) -> OscillatorResponse:
    """Solve ü + c·u̇ + f(u) − k_g·u = −scale·a(t), from rest until the record ends or the oscillator collapses.

    f is the hysteretic force, k_g is the geometric stiffness, and c = 4π·damping / period.
    The record a has the shape (sample,).
    """
    o = oscillator
    hardening = (o.peak_force - o.yield_force) / (o.peak_m - o.yield_m) if o.peak_m > o.yield_m else 0.0
    shape = (o.yield_m, o.yield_force, hardening, o.peak_m, o.peak_force, o.softening)
    greatest, *energies = _integrate(
        np.ascontiguousarray(acceleration_g, float),
        scale * GRAVITY,
        float(dt_s),
        math.ceil(steps_per_period * dt_s / min(o.period_s, _RECORD_PERIOD_S) - 1e-9),
        math.ceil(_FREE_PERIODS * o.period_s / dt_s),
        tuple(map(float, shape)),
        float(o.geometric_stiffness),
        4 * math.pi * o.damping / o.period_s,
        o.peak_oriented,
        o.collapse_m,
    )
    return OscillatorResponse(greatest * o.drift_per_m, greatest >= o.collapse_m, *energies)
