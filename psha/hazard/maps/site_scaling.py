"""One model's hazard on any ground, from tables for a few reference grounds.

Most of the effect of the ground on a model is one factor on all motions, which only shifts a hazard curve. The rest
is the nonlinear response of soil, which changes slowly with Vs30. So for a site s between references a and b,

    μ_s(earthquake) − c_s ≈ (1 − t)·(μ_a − c_a) + t·(μ_b − c_b)
    H_s(ln x + c_s) ≈ (1 − t)·H_a(ln x + c_a) + t·H_b(ln x + c_b)

The shift c and the weight t are found for each site and measure from the model itself, on a set of trial earthquakes.
That covers steps between site classes and basin terms too. A site that does not fit is computed without tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmpe import Earthquakes, Measure, Model, ModelInfo, SiteConditions
from psha.hazard.ground_motions import predict_all
from psha.hazard.inputs import Sites

# In ln(level), for the worst trial earthquake. References are placed for half of it.
MAX_MISFIT = 0.003
# Hazard comes from about this many deviations above the median, where ln(rate) falls this steeply with ln(level).
_USUAL_EPSILON, _USUAL_SLOPE = 2.0, 4.0
_CANDIDATES = 128


@dataclass(frozen=True)
class SiteFit:
    # (site, 2): each site's two references, and (site, 2, measure) their weights.
    references: np.ndarray
    weights: np.ndarray
    # (site, measure): c.
    shifts: np.ndarray
    fits: np.ndarray

    def __getitem__(self, index: np.ndarray) -> "SiteFit":
        return SiteFit(self.references[index], self.weights[index], self.shifts[index], self.fits[index])

    def by_reference(self) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """Each reference that is used, the sites that use it, and its weights (site, measure) there."""
        found = []
        for reference in np.unique(self.references).tolist():
            weights = (self.weights * (self.references == reference)[..., None]).sum(axis=1)
            if len(sites := np.flatnonzero(weights.any(axis=1))):
                found.append((reference, sites, weights[sites].astype(np.float32)))
        return found


def _ground_rows(info: ModelInfo, sites: Sites) -> np.ndarray:
    """(site, field of `SiteConditions`), with -1 for a value that is not known or that the model does not use."""
    given = {key: column for key, column in sites.ground.items() if key in info.requires}
    if info.needs_vs30 or "vs30" in info.requires:
        given["vs30"] = sites.vs30
    rows = np.column_stack([given.get(key, np.full(len(sites), np.nan)) for key in SiteConditions._fields])
    return np.nan_to_num(rows.astype(float), nan=-1)


def _conditions(row: np.ndarray) -> SiteConditions:
    vs30, measured, z1_m, z2p5_km, backarc = np.where(row < 0, np.nan, row).tolist()
    return SiteConditions(vs30, measured == 1, z1_m, z2p5_km, backarc == 1)


def _classes(rows: np.ndarray) -> np.ndarray:
    """A number for each combination of the two flags. Sites are interpolated only within one."""
    return 2 * (rows[:, 1] == 1) + (rows[:, 4] == 1)


class SiteScaling:
    def __init__(self, model: Model, measures: Sequence[Measure], trials: Earthquakes, sites: Sites) -> None:
        self._model, self._measures, self._trials = model, measures, trials
        distinct = np.unique(_ground_rows(model.info, sites), axis=0)
        # With one ground, its tables serve as they are.
        self.is_uniform = len(distinct) == 1
        self._rows, self.shifts = distinct, np.zeros((1, len(measures)))
        if self.is_uniform:
            return
        self._middle = predict_all(model, measures, self._at(distinct[len(distinct) // 2]))[0]
        classes = _classes(distinct)
        self._rows = np.vstack([self._chosen_references(distinct[classes == each]) for each in np.unique(classes)])
        self.shifts, self._shapes = self._responses(self._rows)

    @property
    def references(self) -> list[SiteConditions]:
        return [_conditions(row) for row in self._rows]

    def _at(self, row: np.ndarray) -> Earthquakes:
        return replace(self._trials, **_conditions(row)._asdict())

    def _responses(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each ground: the shift (measure), and what is left of μ, with σ, as (measure, μ or σ, trial)."""
        mean, sigma = np.swapaxes([predict_all(self._model, self._measures, self._at(row))[:2] for row in rows], 0, 1)
        change = mean - self._middle
        shifts = (change.min(axis=2) + change.max(axis=2)) / 2
        return shifts, np.stack([change - shifts[..., None], _USUAL_EPSILON * sigma], axis=2)

    def _chosen_references(self, rows: np.ndarray) -> np.ndarray:
        """From grounds in order of Vs30, as few as serve for all of them."""
        wanted = np.geomspace(abs(rows[0, 0]), abs(rows[-1, 0]), _CANDIDATES)
        rows = rows[np.unique(np.minimum(np.searchsorted(rows[:, 0], wanted), len(rows) - 1))]
        _, shapes = self._responses(rows)
        chosen = [0]
        for end in range(2, len(rows)):
            if (
                _weights_and_misfit(shapes[chosen[-1] + 1 : end], shapes[chosen[-1]], shapes[end])[1].max()
                > MAX_MISFIT / 2
            ):
                chosen.append(end - 1)
        return rows[sorted({*chosen, len(rows) - 1})]

    def fit(self, sites: Sites) -> SiteFit | None:
        """None if all sites have the same ground."""
        if self.is_uniform:
            return None
        rows, site_row = np.unique(_ground_rows(self._model.info, sites), axis=0, return_inverse=True)
        classes, own_class = _classes(self._rows), _classes(rows)
        first, last = np.searchsorted(classes, own_class), np.searchsorted(classes, own_class, side="right") - 1
        keys, own_keys = (each * 1e6 + vs30 for each, vs30 in ((classes, self._rows[:, 0]), (own_class, rows[:, 0])))
        lower = np.clip(np.searchsorted(keys, own_keys, side="right") - 1, first, last)
        upper = np.minimum(lower + 1, last)
        shifts, shapes = self._responses(rows)
        share, misfit = _weights_and_misfit(shapes, self._shapes[lower], self._shapes[upper])
        weights = np.stack([1 - share, share], axis=1)
        return SiteFit(np.column_stack([lower, upper]), weights, shifts, misfit.max(axis=1) <= MAX_MISFIT)[site_row]


def _weights_and_misfit(shapes: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best weight t of the upper reference, and the error that is left in ln(level), as (site, measure)."""
    step, offset = upper - lower, shapes - lower
    share = np.clip((offset * step).sum(axis=(-2, -1)) / ((step * step).sum(axis=(-2, -1)) + 1e-18), 0, 1)
    residual = np.abs(offset - share[..., None, None] * step).sum(axis=-2).max(axis=-1)
    # A hazard curve is convex, so the mean of two lies a little above the curve of their mean.
    gap = np.abs(step).sum(axis=-2).max(axis=-1)
    return share, residual + 0.5 * _USUAL_SLOPE * share * (1 - share) * gap**2


def grid_positions(grid: np.ndarray, ln_levels: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """(site, measure, level): where a site's levels lie in the references' tables, in steps of the even `grid`."""
    first, step = grid[:, :1], grid[:, 1:2] - grid[:, :1]
    return np.clip((ln_levels - shifts[..., None] - first) / step, 0, grid.shape[1] - 1)


def shifted_rates(rates: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Rates (site, replicate, measure, grid level) at `positions`, by a cubic in ln(rate).

    Near the end of a curve, where a rate is zero, a straight line in the rate serves instead.
    """
    sites, replicates, measures, count = rates.shape
    rates = np.ascontiguousarray(rates.transpose(0, 2, 3, 1)).reshape(-1, replicates)
    ln_rates = np.log(np.maximum(rates, np.float32(1e-30)))
    cell = np.minimum(positions.astype(np.intp), count - 2)
    middle = np.clip(cell, 1, count - 3)
    start = (np.arange(sites * measures) * count).reshape(sites, measures, 1)
    t = (positions - middle).astype(np.float32)[..., None]
    lagrange = -t * (t - 1) * (t - 2) / 6, (t * t - 1) * (t - 2) / 2, -t * (t + 1) * (t - 2) / 2, t * (t * t - 1) / 6
    found = np.zeros((*positions.shape, replicates), np.float32)
    for step, weight in enumerate(lagrange, -1):
        found += (last := ln_rates.take(start + middle + step, axis=0)) * weight
    # The cubic is safe while the rate stays well above the rounding of the tables.
    floor = ln_rates.take(start, axis=0) + np.float32(np.log(1e-9))
    ends = np.nonzero(last <= np.maximum(floor, -60))
    np.exp(np.minimum(found, 60), out=found)
    row, share = (start + cell)[ends[:3]], (positions - cell)[ends[:3]]
    found[ends] = rates[row, ends[3]] * (1 - share) + rates[row + 1, ends[3]] * share
    return found.transpose(0, 3, 1, 2)
