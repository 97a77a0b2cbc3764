"""Incremental dynamic analysis: one record is scaled up until the oscillator collapses."""

import math
from dataclasses import dataclass

import numpy as np

from risk.oscillator import STEPS_PER_PERIOD, Oscillator, respond

# The ratio between levels. It is small because a structure can collapse at one level and survive a higher one.
_LEVEL_RATIO = 1.08
# Bisection then locates the first collapse to within this ratio.
_RESOLUTION = 1.005
# The first level, as a fraction of the level at which the oscillator first yields or collapses.
_FIRST_LEVEL_FRACTION = 0.25
# If the oscillator survives this level in g, the record is reported as causing no collapse.
MAX_LEVEL_G = 20.0


@dataclass(frozen=True)
class Trace:
    """The analyses of one record, in order of level. The drift is NaN where the oscillator collapsed."""

    levels: np.ndarray
    drifts: np.ndarray
    collapsed: np.ndarray
    # False for the bisection steps. They lie close together, and would have too much weight in a regression.
    regular: np.ndarray


def trace(
    oscillator: Oscillator,
    acceleration_g: np.ndarray,
    dt_s: float,
    unscaled_level: float,
    steps_per_period: int = STEPS_PER_PERIOD,
) -> Trace:
    """The IDA curve of a record (sample,). `unscaled_level` is its intensity measure in g before scaling."""
    runs: list[tuple[float, float, bool, bool]] = []

    def collapses(level: float, regular: bool) -> bool:
        response = respond(oscillator, acceleration_g, dt_s, level / unscaled_level, steps_per_period)
        runs.append((level, math.nan if response.collapsed else response.drift, response.collapsed, regular))
        return response.collapsed

    elastic_level = 1e-6
    elastic_m = respond(oscillator, acceleration_g, dt_s, elastic_level / unscaled_level, steps_per_period).drift
    elastic_m /= oscillator.drift_per_m
    level = min(
        _FIRST_LEVEL_FRACTION * elastic_level * min(oscillator.yield_m, oscillator.collapse_m) / elastic_m, MAX_LEVEL_G
    )
    survived = level / _LEVEL_RATIO
    while not (has_collapsed := collapses(level, regular=True)) and level < MAX_LEVEL_G:
        survived, level = level, min(level * _LEVEL_RATIO, MAX_LEVEL_G)
    while has_collapsed and level / survived > _RESOLUTION:
        middle = math.sqrt(level * survived)
        survived, level = (survived, middle) if collapses(middle, regular=False) else (middle, level)
    kept = sorted(run for run in runs if run[0] <= level)
    return Trace(*map(np.array, zip(*kept, strict=True)))
