"""From the ground motions of a set of events to one site's hazard curves, target levels and contributions."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from psha.hazard.checks import check_falling, without_ripples
from psha.hazard.curves import BlockHazard, Contributions, Estimator, HazardCurves, weighted_means
from psha.hazard.exceedance import chance_of_exceeding, exact_rates
from psha.hazard.ground_motions import GroundMotions
from psha.hazard.hazard_setup import HazardSetup
from risk.target_levels import MAX_INTERPOLATION_ERROR

MAX_EVENTS = 1 << 22
# Ground motions are kept between passes up to this many values. If there are more, they are computed again.
_MAX_KEPT_VALUES = 1 << 23
# The events of one model are summed together up to this many.
_EVENTS_AT_ONCE = 1 << 16
_CELL_DIVISIONS = 16
# A binned rate can differ from the exact sum by this share.
_BINNING_ERROR = 1e-3
# No motion reaches this ln(level).
UNREACHED = 1e3

# From (measure, event) medians and sigmas, (row, event) rates, groups and their count, to (row, group, measure, level).
RateSum = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int], np.ndarray]


class MotionBatches:
    """Batches that can be read several times, in bounded memory. `stack` counts their replicates or grids."""

    def __init__(self, make: Callable[[], Iterable[GroundMotions]], stack: int, estimator: Estimator) -> None:
        self._make, self.stack, self.estimator = make, stack, estimator
        self._kept: list[GroundMotions] | None = None
        self.events = 0

    def __iter__(self) -> Iterator[GroundMotions]:
        if self._kept is not None:
            yield from self._kept
            return
        kept, values, self.events = [], 0, 0
        for batch in self._make():
            new_events = len(batch) if batch.is_first_model else 0
            values += batch.mean.size + 6 * new_events
            self.events += new_events
            if values <= _MAX_KEPT_VALUES:
                kept.append(batch)
            yield batch
        self._kept = kept if values <= _MAX_KEPT_VALUES else None


def _joined(batches: list[GroundMotions]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The medians, sigmas, rates and replicates of batches under one model."""
    mean, rates, replicate = (
        np.concatenate([getattr(batch, name) for batch in batches], axis=-1)
        for name in ("mean", "variant_rates", "replicate")
    )
    first = batches[0].sigma[:, :1]
    if all(batch.sigma.strides[1] == 0 and (batch.sigma[:, :1] == first).all() for batch in batches):
        return mean, np.broadcast_to(first, mean.shape), rates, replicate
    return mean, np.concatenate([batch.sigma for batch in batches], axis=-1), rates, replicate


def term_rates(setup: HazardSetup, batches: MotionBatches, rate_sum: RateSum, levels: int) -> np.ndarray:
    """(1, term, stack, measure, level)"""
    terms = np.zeros((len(setup.tree.term_weights), batches.stack, len(setup.settings.measures), levels))
    waiting: dict[tuple[int, bytes], list[GroundMotions]] = {}

    def add(group: list[GroundMotions]) -> None:
        for term, rates in zip(group[0].gmm.terms, rate_sum(*_joined(group), batches.stack), strict=True):
            terms[term] += rates

    waiting_values = 0
    for batch in batches:
        key = id(batch.gmm.model), batch.gmm.terms.tobytes()
        waiting.setdefault(key, []).append(batch)
        waiting_values += batch.mean.size
        if sum(map(len, waiting[key])) > _EVENTS_AT_ONCE or waiting_values > _MAX_KEPT_VALUES:
            waiting_values -= sum(each.mean.size for each in waiting[key])
            add(waiting.pop(key))
    for group in waiting.values():
        add(group)
    return terms[None]


def binned_term_rates(setup: HazardSetup, batches: MotionBatches) -> np.ndarray:
    """At the levels of `setup.levels`."""
    return term_rates(setup, batches, setup.exceedance.rates, setup.levels.ln_levels.shape[1])


def hazard_curves(setup: HazardSetup, batches: MotionBatches) -> HazardCurves:
    return setup.curves(binned_term_rates(setup, batches), batches.estimator)


def _with_levels(setup: HazardSetup, batches: MotionBatches, curves: HazardCurves, added: np.ndarray) -> HazardCurves:
    """The curves, computed at the `added` (measure, level) too. Those may be in any order."""

    def exact_sum(mean: np.ndarray, sigma: np.ndarray, rates: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
        scatter, by_measure = setup.settings.scatter, zip(added, mean, sigma, strict=True)
        return np.stack([exact_rates(scatter, *each, rates, group, groups) for each in by_measure], axis=2)

    terms = term_rates(setup, batches, exact_sum, added.shape[1])
    rates, errors = setup.mean_rates(terms, batches.estimator)
    ln_levels, searched = np.hstack([added, curves.ln_levels]), curves.searched + added.shape[1]
    order = np.tile(np.arange(ln_levels.shape[1]), (len(ln_levels), 1))
    order[:, :searched] = np.argsort(ln_levels[:, :searched], axis=1)

    def merged(new: np.ndarray, old: np.ndarray) -> np.ndarray:
        joined = np.concatenate([new, old], axis=-1)
        return np.take_along_axis(joined, np.broadcast_to(order, joined.shape), axis=-1)

    rates = merged(rates, curves.rates)
    rates[..., :searched], falls = without_ripples(rates[..., :searched], rates[..., :1])
    return replace(
        curves,
        ln_levels=merged(added, curves.ln_levels),
        searched=searched,
        grid_index=np.take_along_axis(np.argsort(order, axis=1), curves.grid_index + added.shape[1], axis=1),
        rates=rates,
        errors=merged(errors, curves.errors),
        terms=None if curves.terms is None else merged(terms, curves.terms),
        falls=falls & curves.falls,
    )


def _with_divided_cells(
    setup: HazardSetup, batches: MotionBatches, curves: HazardCurves, errors: np.ndarray
) -> HazardCurves:
    """The curves with more levels in each cell whose error (measure, cell) is too large."""
    cells = np.argsort(-errors, axis=1, kind="stable")[:, : (errors > MAX_INTERPOLATION_ERROR).sum(axis=1).max()]
    low, high = (np.take_along_axis(curves.ln_levels, cells + step, axis=1) for step in (0, 1))
    added = np.linspace(low, high, _CELL_DIVISIONS + 1, axis=2)[..., 1:-1].reshape(len(cells), -1)
    return _with_levels(setup, batches, curves, added)


def _observed_errors(curves: HazardCurves, contributions: Contributions) -> np.ndarray:
    """(measure, cell): the error of each target's level, estimated from the rate that was summed at that level."""
    found = curves.target_levels
    total = np.maximum(contributions.source_rates[0, 0].sum(axis=-1), 1e-300)
    miss = np.maximum(np.abs(np.log(total / curves.targets)) - _BINNING_ERROR, 0) / found.slope[0]
    errors = np.zeros((len(total), curves.searched - 1))
    miss = np.where(np.isnan(found.ln_level[0]), 0, np.minimum(miss, curves.target_cell_widths[0]))
    np.maximum.at(errors, (np.arange(len(total))[:, None], found.below[0]), miss)
    return errors


def contribution_sums(
    setup: HazardSetup, batches: MotionBatches, ln_levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rates of exceeding `ln_levels` (measure, target; NaN for none), as (1, stack, measure, target, ...).

    The last axis of the first holds the sources. That of the second holds the rate, and then the rate times the
    magnitude, the distance, and being outside a model's range.
    """
    scatter, ln_levels = setup.settings.scatter, np.nan_to_num(ln_levels, nan=UNREACHED)
    by_source = np.zeros((1, batches.stack, *ln_levels.shape, len(setup.tree.source_names)))
    moments = np.zeros((1, batches.stack, *ln_levels.shape, 4))
    for batch in batches if ln_levels.size else ():
        starts = np.flatnonzero(np.diff(batch.replicate, prepend=-1))
        rate = batch.rate
        factors = np.array([rate, rate * batch.earthquakes.magnitude, rate, rate * batch.outside_range], np.float32)
        sums = np.empty((len(ln_levels), ln_levels.shape[1], 4, len(starts)), np.float32)
        for index, at in enumerate(ln_levels):
            factors[2] = rate * batch.distance_km[index]
            chance = chance_of_exceeding(scatter, batch.mean[index], batch.sigma[index], at, by_level=True)
            sums[index] = np.add.reduceat(chance[:, None] * factors, starts, axis=2)
        present, sums = batch.replicate[starts], sums.transpose(3, 0, 1, 2)
        by_source[0, present, :, :, batch.sampled.column] += sums[..., 0]
        moments[0, present] += sums
    return by_source, moments


def _contributions(setup: HazardSetup, batches: MotionBatches, curves: HazardCurves) -> Contributions:
    """Each source's rate of exceeding the target levels, and the means of the events that do so."""
    found = curves.target_levels
    ln_levels = found.ln_level[0]
    if setup.settings.scatter.median_only:  # The events that form a step lie just above its lower level.
        on_step = (curves.target_cell_widths[0] <= MAX_INTERPOLATION_ERROR) & ~np.isnan(ln_levels)
        ln_levels = np.where(on_step, np.take_along_axis(curves.ln_levels, found.below[0], axis=1), ln_levels)
    by_source, moments = contribution_sums(setup, batches, ln_levels)
    return Contributions(np.array(batches.estimator(by_source)), weighted_means(moments, batches.estimator))


def site_hazard(setup: HazardSetup, batches: MotionBatches, curves: HazardCurves) -> BlockHazard:
    """The whole hazard of a site, from the curves of `hazard_curves`.

    Levels are added wherever a target falls on a corner or a step of a curve, until interpolation is accurate. The
    shape of the curve shows most of those places. The rate that is summed at each target's level shows the rest.
    """
    while True:
        check_falling(curves)
        errors = setup.interpolation_errors(curves)[0]
        if errors.max() <= MAX_INTERPOLATION_ERROR:
            contributions = _contributions(setup, batches, curves)
            errors = _observed_errors(curves, contributions)
            if errors.max() <= MAX_INTERPOLATION_ERROR:
                return BlockHazard(curves, contributions, np.array([batches.events]), "general")
        curves = _with_divided_cells(setup, batches, curves, errors)
