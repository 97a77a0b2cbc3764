"""One model's hazard on any ground, from tables for a few reference grounds.

Most of the effect of the ground on a model is one factor on all motions, which only shifts a hazard curve. The rest
is the nonlinear response of soil, which changes slowly with Vs30. So for a site s between references a and b,

    μ_s(earthquake) − c_s ≈ (1 − t)·(μ_a − c_a) + t·(μ_b − c_b)
    H_s(ln x + c_s) ≈ (1 − t)·H_a(ln x + c_a) + t·H_b(ln x + c_b)

The shift c and the weight t are found for each site and measure from the model itself, on a set of trial earthquakes.
That covers steps between site classes and basin terms too. A site that does not fit is computed without tables.

A shifted curve is read between the levels of its table, by a cubic in the fourth root of the rate. That root is smooth
where the rate falls exponentially, and nearly straight where the truncation ends the curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmpe import Earthquakes, Measure, Model, ModelInfo, SiteConditions
from psha.hazard.ground_motions import predict_all
from psha.hazard.inputs import Sites

# In ln(level), for the worst trial earthquake. References are placed for half of it.
MAX_MISFIT = 0.006
# Hazard comes from about this many standard deviations above the median, where ln(rate) falls this steeply with
# ln(level).
_USUAL_EPSILON, _USUAL_SLOPE = 2.0, 4.0
_CANDIDATES = 128
# Predictions are interpolated over at most this range of ln(Vs30), and only within this error.
_MAX_LN_VS30_RANGE, _MAX_LINEAR_ERROR = 0.2, 3e-4
# The hazard averages over many earthquakes, so its own misfit is about this share of the worst one's.
_SHARE_OF_MISFIT = 0.25


@dataclass(frozen=True)
class SiteFit:
    # (site, 2): each site's two references, and (site, 2, measure) their weights.
    references: np.ndarray
    weights: np.ndarray
    # (site, measure): c.
    shifts: np.ndarray
    # (site, measure): in ln(level), for the worst trial earthquake.
    misfits: np.ndarray

    @property
    def fits(self) -> np.ndarray:
        return self.misfits.max(axis=1) <= MAX_MISFIT

    def __getitem__(self, index: np.ndarray) -> "SiteFit":
        return SiteFit(self.references[index], self.weights[index], self.shifts[index], self.misfits[index])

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
        # With one ground, its tables need no shift.
        self.is_uniform = len(distinct) == 1
        self._rows, self.shifts = distinct, np.zeros((1, len(measures)))
        if self.is_uniform:
            return
        self._middle = predict_all(model, measures, self._at(distinct[len(distinct) // 2]))[0]
        # Where Vs30 alone varies, the responses of most sites can be interpolated between these.
        self._by_vs30: tuple[np.ndarray, np.ndarray] | None = None
        if len(distinct) > _CANDIDATES and (distinct[:, 1:] == distinct[0, 1:]).all() and distinct[0, 0] > 0:
            self._by_vs30 = self._responses_by_vs30(distinct)
        classes = _classes(distinct)
        self._rows = np.vstack([self._chosen_references(distinct[classes == each]) for each in np.unique(classes)])
        self.shifts, self._shapes = self._responses(self._rows)

    @property
    def references(self) -> list[SiteConditions]:
        return [_conditions(row) for row in self._rows]

    def _at(self, row: np.ndarray) -> Earthquakes:
        return replace(self._trials, **_conditions(row)._asdict())

    def _predicted(self, row: np.ndarray) -> np.ndarray:
        """(μ or σ, measure, trial)"""
        return np.array(predict_all(self._model, self._measures, self._at(row))[:2])

    def _responses_by_vs30(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Some of the rising ln(Vs30) of `rows`, between which the predictions are linear; and those predictions.

        A range is halved until its middle lies on the line. At a step between site classes, that ends with the two
        sites on either side of the step.
        """
        ln_vs30 = np.log(rows[:, 0])
        known = {index: self._predicted(rows[index]) for index in (0, len(rows) - 1)}
        ranges = [(0, len(rows) - 1)]
        while ranges:
            low, high = ranges.pop()
            if high - low < 2:
                continue
            middle = int(np.clip(np.searchsorted(ln_vs30, (ln_vs30[low] + ln_vs30[high]) / 2), low + 1, high - 1))
            known[middle], width = self._predicted(rows[middle]), ln_vs30[high] - ln_vs30[low]
            share = (ln_vs30[middle] - ln_vs30[low]) / width
            miss = np.abs(known[low] + share * (known[high] - known[low]) - known[middle]).max()
            if width > _MAX_LN_VS30_RANGE or miss > _MAX_LINEAR_ERROR or not 0.25 < share < 0.75:
                ranges += [(low, middle), (middle, high)]
        return ln_vs30[sorted(known)], np.array([known[index] for index in sorted(known)])

    def _responses(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each ground: the shift (measure), and what is left of μ, with σ, as (measure, μ or σ, trial)."""
        if self._by_vs30 is None:
            predicted = np.array([self._predicted(row) for row in rows])
        else:
            ln_vs30, known = self._by_vs30
            position = np.interp(np.log(rows[:, 0]), ln_vs30, np.arange(len(known)))
            below = np.minimum(position.astype(np.intp), len(known) - 2)
            predicted = known[below] + (position - below)[:, None, None, None] * (known[below + 1] - known[below])
        change = predicted[:, 0] - self._middle
        shifts = (change.min(axis=2) + change.max(axis=2)) / 2
        return shifts, np.stack([change - shifts[..., None], _USUAL_EPSILON * predicted[:, 1]], axis=2)

    def _chosen_references(self, rows: np.ndarray) -> np.ndarray:
        """From grounds in order of Vs30, choose as few references as are needed to interpolate all of them."""
        wanted = np.geomspace(abs(rows[0, 0]), abs(rows[-1, 0]), _CANDIDATES)
        rows = rows[np.unique(np.minimum(np.searchsorted(rows[:, 0], wanted), len(rows) - 1))]
        _, shapes = self._responses(rows)
        chosen = [0]
        for end in range(2, len(rows)):
            _, misfits = _weights_and_misfit(shapes[chosen[-1] + 1 : end], shapes[chosen[-1]], shapes[end])
            if misfits.max() > MAX_MISFIT / 2:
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
        return SiteFit(np.column_stack([lower, upper]), weights, shifts, misfit)[site_row]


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


def _fourth_root(rates: np.ndarray) -> np.ndarray:
    roots = np.maximum(rates, 0, order="C")
    return np.sqrt(np.sqrt(roots, out=roots), out=roots)


def share_of_next_level(rates: np.ndarray, next_rates: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """The weight of `next_rates` that gives the rate at a `fraction` of the step, if its fourth root is linear."""
    first, last = _fourth_root(rates), _fourth_root(next_rates)
    middle = first + fraction * (last - first)
    return fraction * (first + middle) * (first**2 + middle**2) / ((first + last) * (first**2 + last**2) + 1e-30)


def shifted_rates(rates: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Rates (site, replicate, measure, grid level) at `positions` (site, measure, level)."""
    sites, replicates, measures, count = rates.shape
    roots = _fourth_root(rates.transpose(0, 2, 3, 1)).reshape(-1, replicates)
    middle = np.clip(positions.astype(np.intp), 1, count - 3)
    t = (positions - middle).astype(np.float32)
    lagrange = -t * (t - 1) * (t - 2) / 6, (t * t - 1) * (t - 2) / 2, -t * (t + 1) * (t - 2) / 2, t * (t * t - 1) / 6
    # Each row holds four neighbouring levels, so that one pass gathers them all.
    windows = np.lib.stride_tricks.sliding_window_view(roots, (4, replicates))[:, 0]
    near = windows[(np.arange(sites * measures) * count).reshape(sites, measures, 1) + middle - 1]
    found = np.maximum(np.einsum("smlk,smlkr->smlr", np.stack(lagrange, axis=-1), near), 0)
    found *= found
    found *= found
    return found.transpose(0, 3, 1, 2)


def shift_errors(rates: np.ndarray, positions: np.ndarray, misfits: np.ndarray) -> np.ndarray:
    """(site, measure, level): the errors of `shifted_rates`, for the sums `rates` (site, measure, grid level).

    One part is the `misfits` (site, measure) of the ground, in steps of the grid, times the slope of the curve. The
    other is that of the cubic, which is large only at a corner of the curve.
    """
    roots, count = _fourth_root(rates), rates.shape[2]
    cell = np.minimum(positions.astype(np.intp), count - 2)
    t, fourth = (positions - cell).astype(np.float32), np.diff(roots, 4)
    root, fall = (np.take_along_axis(each, cell, axis=2) for each in (roots, np.diff(roots)))
    corner = np.take_along_axis(fourth[..., 1:] + fourth[..., :-1], np.clip(cell - 2, 0, count - 6), axis=2)
    error = np.hypot((_SHARE_OF_MISFIT * misfits).astype(np.float32)[..., None] * fall, corner * t * (1 - t) / 2)
    root += t * fall
    return 4 * root * root * root * error
