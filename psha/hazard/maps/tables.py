"""Lookup tables: the rate of exceedance at each node, with magnitude and ε integrated.

table(node, x) = Σ_earthquake rate(node, earthquake) · P(ε > (ln x − μ) / σ)
"""

from dataclasses import dataclass

import numpy as np

from gmpe import Earthquakes, Model, TruncatedNormal
from psha.hazard.exceedance import chance_of_exceeding
from psha.hazard.ground_motions import outside_range, predict_all
from psha.hazard.inputs import Settings
from psha.hazard.level_grid import GRID_LEVELS

# Earthquakes in one pass, so that the (earthquake, level) array stays in the processor's cache.
_EARTHQUAKES = 1 << 10


@dataclass(frozen=True)
class Lookup:
    # (node, measure × level)
    rates: np.ndarray
    # (measure × grid level, 4, node): the rate, then that times magnitude, distance and being outside the data.
    moments: np.ndarray


def lookup_bytes(nodes: int, ln_levels: np.ndarray) -> int:
    measures, levels = ln_levels.shape
    return 4 * nodes * measures * (levels + 4 * GRID_LEVELS)


def mixed(rates: np.ndarray, parts: list[Lookup]) -> Lookup:
    total = Lookup(np.zeros_like(parts[0].rates), np.zeros_like(parts[0].moments))
    for rate, part in zip(rates.astype(np.float32), parts, strict=True):
        if rate:
            np.add(total.rates, rate * part.rates, out=total.rates)
            np.add(total.moments, rate * part.moments, out=total.moments)
    return total


def _sums(
    scatter: TruncatedNormal, factors: np.ndarray, mean: np.ndarray, sigma: np.ndarray, ln_levels: np.ndarray
) -> np.ndarray:
    """(node, factor, level), from `factors` (node, factor, earthquake), and μ and σ as (node, earthquake)."""
    low, high = scatter.bounds
    is_certain, is_possible = ln_levels <= (mean + low * sigma).min(), ln_levels < (mean + high * sigma).max()
    sums = factors.sum(axis=2, keepdims=True) * is_certain
    between = np.flatnonzero(is_possible & ~is_certain)
    chance = chance_of_exceeding(scatter, mean.ravel(), sigma.ravel(), ln_levels[between])
    sums[..., between] = factors @ chance.reshape(*mean.shape, len(between))
    return sums


def build_lookup(
    model: Model, settings: Settings, earthquakes: Earthquakes, rates: np.ndarray, ln_levels: np.ndarray
) -> Lookup:
    """From the earthquakes of each node in turn, their `rates` (node, earthquake), and `ln_levels` (measure, level)."""
    predicted = predict_all(model, settings.measures, earthquakes)
    outside = outside_range(model.info, earthquakes, predicted[2][0]).reshape(rates.shape)
    mean, sigma, distance_km = (each.reshape(-1, *rates.shape) for each in predicted)
    magnitude = earthquakes.magnitude.reshape(rates.shape)
    table = np.zeros((len(rates), *ln_levels.shape), np.float32)
    moments = np.zeros((len(ln_levels), min(GRID_LEVELS, ln_levels.shape[1]), 4, len(rates)), np.float32)
    # Nodes at which the same earthquakes count go together. At a far node, only the largest ones count.
    counts = np.count_nonzero(rates, axis=1)
    order = np.argsort(counts, kind="stable")[np.count_nonzero(counts == 0) :]
    for nodes in np.split(order, np.flatnonzero(np.diff(np.cumsum(counts[order]) // _EARTHQUAKES)) + 1):
        if not len(nodes):
            continue
        part = np.ix_(nodes, np.flatnonzero(rates[nodes].any(axis=0)))
        rate = rates[part]
        factors = np.stack([rate, rate * magnitude[part], rate, rate * outside[part]], axis=1, dtype=np.float32)
        for measure, at in enumerate(ln_levels):
            factors[:, 2] = rate * distance_km[measure][part]
            sums = _sums(settings.scatter, factors, mean[measure][part], sigma[measure][part], at)
            table[nodes, measure], moments[measure][..., nodes] = sums[:, 0], sums[..., :GRID_LEVELS].T
    return Lookup(table.reshape(len(rates), -1), moments.reshape(-1, 4, len(rates)))
