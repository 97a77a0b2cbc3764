"""Incremental dynamic analysis: one record, scaled up until the oscillator collapses."""

import math
from dataclasses import dataclass

import numpy as np

from risk.oscillator import STEPS_PER_PERIOD, Oscillator, respond

# Levels rise by this factor: closely, so as not to step over a collapse that a stronger record would survive.
_GROWTH = 1.08
# The first collapse is then closed in on to this ratio.
_RESOLUTION = 1.005
# The first level, as a share of the one at which the oscillator yields or, if sooner, collapses.
_START = 0.25
# A record that leaves the oscillator standing at this level in g is reported as never collapsing.
HIGHEST_G = 20.0


@dataclass(frozen=True)
class Trace:
    """A record's analyses in order of level. The drift of one that collapsed is NaN."""

    levels: np.ndarray
    drifts: np.ndarray
    collapsed: np.ndarray
    # False for the analyses that closed in on collapse, which would crowd a regression.
    regular: np.ndarray


def trace(
    oscillator: Oscillator,
    acceleration_g: np.ndarray,
    dt_s: float,
    unscaled_level: float,
    steps_per_period: int = STEPS_PER_PERIOD,
) -> Trace:
    """The IDA curve of a record whose measure, unscaled, is `unscaled_level`."""
    runs: list[tuple[float, float, bool, bool]] = []

    def collapses(level: float, regular: bool) -> bool:
        response = respond(oscillator, acceleration_g, dt_s, level / unscaled_level, steps_per_period)
        runs.append((level, math.nan if response.collapsed else response.drift, response.collapsed, regular))
        return response.collapsed

    faint = 1e-6
    elastic_m = respond(oscillator, acceleration_g, dt_s, faint / unscaled_level, steps_per_period).drift
    elastic_m /= oscillator.drift_per_m
    level = min(_START * faint * min(oscillator.yield_m, oscillator.collapse_m) / elastic_m, HIGHEST_G)
    survived = level / _GROWTH
    while not (fell := collapses(level, regular=True)) and level < HIGHEST_G:
        survived, level = level, min(level * _GROWTH, HIGHEST_G)
    while fell and level / survived > _RESOLUTION:
        middle = math.sqrt(level * survived)
        survived, level = (survived, middle) if collapses(middle, regular=False) else (middle, level)
    kept = sorted(run for run in runs if run[0] <= level)
    return Trace(*map(np.array, zip(*kept, strict=True)))
