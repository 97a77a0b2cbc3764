"""The general path, one site at a time: any source and any model, by stratified sampling or by quadrature."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from psha.hazard.block import (
    AtTargets,
    BlockHazard,
    Curves,
    Estimator,
    Problem,
    from_replicates,
    from_two_grids,
    weighted_means,
)
from psha.hazard.crossing import TRUSTED
from psha.hazard.exceedance import Exceedance, chance_of_exceeding
from psha.hazard.ladder import RUNGS
from psha.hazard.shaking import REPLICATES, Receiver, Shaking, shake
from psha.hazard.stratified import SitePlan, members_in_reach, power_of_two
from sources import Focus
from sources.event_sets import quadrature

FIRST_EVENTS = 1 << 14
MOST_EVENTS = 1 << 22
# Predictions are kept between passes up to this many; more are made again.
_KEPT_VALUES = 1 << 22
_CELL_PARTS = 16


class _Replay:
    """Batches that can be gone through several times, in bounded memory."""

    def __init__(self, make: Callable[[], Iterable[Shaking]]) -> None:
        self._make = make
        self._kept: list[Shaking] | None = None
        self.events = 0

    def __iter__(self) -> Iterator[Shaking]:
        if self._kept is not None:
            yield from self._kept
            return
        kept, values, self.events = [], 0, 0
        for batch in self._make():
            values += batch.mean.size + 2 * len(batch.magnitude)
            self.events += len(batch.magnitude) * (batch.pairing is batch.member.pairings[0])
            if values <= _KEPT_VALUES:
                kept.append(batch)
            yield batch
        self._kept = kept if values <= _KEPT_VALUES else None


def _term_rates(problem: Problem, batches: Iterable[Shaking], exceedance: Exceedance, stack: int) -> np.ndarray:
    """(1, term, stack, measure, point)"""
    terms = np.zeros((len(problem.tree.term_weights), stack, *exceedance.points.shape))
    for batch in batches:
        rates = exceedance.rates(batch.mean, batch.sigma, batch.variant_rates, batch.replicate, stack)
        for term, variant in zip(batch.pairing.terms, rates, strict=True):
            terms[term] += variant
    return terms[None]


def _refined(problem: Problem, batches: _Replay, curves: Curves, stack: int) -> Curves:
    """Add points wherever a target falls on a corner or a step of the curve, until interpolation is trusted."""
    while ((doubts := problem.doubts(curves)[0]) > TRUSTED).any():
        cells = np.argsort(-doubts, axis=1, kind="stable")[:, : np.count_nonzero(doubts > TRUSTED, axis=1).max()]
        cells.sort(axis=1)
        low, high = (np.take_along_axis(curves.points, cells + step, axis=1) for step in (0, 1))
        added = np.linspace(low, high, _CELL_PARTS + 1, axis=2)[..., 1:-1].reshape(len(cells), -1)
        exceedance = Exceedance(problem.settings.scatter, added)
        extra = problem.curves(_term_rates(problem, batches, exceedance, stack), curves.estimator)
        points, searched = np.hstack([added, curves.points]), curves.searched + added.shape[1]
        order = np.tile(np.arange(points.shape[1]), (len(points), 1))
        order[:, :searched] = np.argsort(points[:, :searched], axis=1)
        curves = Curves(
            _merged(added, curves.points, order),
            searched,
            np.take_along_axis(np.argsort(order, axis=1), curves.rungs_at + added.shape[1], axis=1),
            curves.estimator,
            curves.targets,
            _merged(extra.rates, curves.rates, order),
            _merged(extra.errors, curves.errors, order),
            None if curves.terms is None or extra.terms is None else _merged(extra.terms, curves.terms, order),
        )
    return curves


def _merged(new: np.ndarray, old: np.ndarray, order: np.ndarray) -> np.ndarray:
    joined = np.concatenate([new, old], axis=-1)
    return np.take_along_axis(joined, np.broadcast_to(order, joined.shape), axis=-1)


def _at_targets(problem: Problem, batches: _Replay, curves: Curves, stack: int) -> AtTargets:
    scatter, crossing = problem.settings.scatter, curves.on_targets
    points = crossing.point[0]
    if scatter.median_only:  # On a step, the events that make it lie just above its foot.
        points = np.where(np.isnan(points), np.nan, np.take_along_axis(curves.points, crossing.rung[0], axis=1))
    points = np.nan_to_num(points, nan=1e3)
    by_source = np.zeros((1, stack, *points.shape, len(problem.tree.source_names)))
    moments = np.zeros((1, stack, *points.shape, 4))
    for batch in batches if points.size else ():
        weights = (batch.rate * (batch.replicate == np.arange(stack)[:, None])).astype(np.float32)
        factors = np.ones((4, len(batch.magnitude)), np.float32)
        factors[1], factors[3] = batch.magnitude, batch.outside_range
        for index, at in enumerate(points):
            factors[2] = batch.distance_km[index]
            chance = chance_of_exceeding(scatter, batch.mean[index], batch.sigma[index], at)
            products = np.ascontiguousarray(chance.T)[:, None] * factors
            sums = (weights @ products.reshape(-1, products.shape[-1]).T).reshape(stack, len(at), 4)
            by_source[0, :, index, :, batch.member.column] += sums[..., 0]
            moments[0, :, index] += sums
    return AtTargets(np.array(curves.estimator(by_source)), weighted_means(moments, curves.estimator))


def _finish(problem: Problem, batches: _Replay, curves: Curves, stack: int) -> BlockHazard:
    curves = _refined(problem, batches, curves, stack)
    return BlockHazard(curves, _at_targets(problem, batches, curves, stack), np.array([batches.events]), "general")


def _curves(problem: Problem, batches: _Replay, stack: int, estimator: Estimator) -> Curves:
    return problem.curves(_term_rates(problem, batches, problem.exceedance, stack), estimator)


def converge(problem: Problem, receiver: Receiver) -> tuple[SitePlan, int, _Replay, Curves]:
    """Sample until the tolerance is met or the limit on events is reached: the plan, its size, and its hazard."""
    settings = problem.settings
    members = members_in_reach(problem.tree, receiver)
    plan = SitePlan(members, receiver, settings, problem.ladder.rungs[:, :RUNGS:3], problem.least_rate)
    events = FIRST_EVENTS
    while True:
        batches = _Replay(partial(plan.shaking, events))
        curves = _curves(problem, batches, REPLICATES, from_replicates)
        excess = problem.worst_error(curves)[0] / settings.tolerance
        if excess <= 1 or events >= MOST_EVENTS:
            return plan, events, batches, curves
        events = min(events * int(power_of_two(np.clip(1.5 * excess**1.4, 2, 32))), MOST_EVENTS)


def stratified_hazard(problem: Problem, receiver: Receiver) -> BlockHazard:
    _, _, batches, curves = converge(problem, receiver)
    return _finish(problem, batches, curves, REPLICATES)


def classical_hazard(problem: Problem, receiver: Receiver) -> BlockHazard:
    """Halve the quadrature's spacing until two grids agree within the tolerance."""
    members = members_in_reach(problem.tree, receiver)
    focus = Focus(receiver.lon, receiver.lat, receiver.max_distance_km)

    def on_two_grids(finer: int) -> Iterator[Shaking]:
        for (slot, fineness), member in product(enumerate((finer // 2, finer)), members):
            infos = [pairing.model.info for pairing in member.pairings]
            directional = any(info.distance == "short-axis" or not info.smooth for info in infos)
            breaks = [magnitude for info in infos for magnitude in info.magnitude_breaks]
            for batch in shake(member, quadrature(member.source, focus, fineness, directional, breaks), receiver):
                yield replace(batch, replicate=batch.replicate + slot)

    fineness = 2
    while True:
        batches = _Replay(partial(on_two_grids, fineness))
        curves = _curves(problem, batches, 2, from_two_grids)
        converged = problem.worst_error(curves)[0] <= problem.settings.tolerance
        if converged or batches.events > MOST_EVENTS / 2 or fineness >= 256:
            return _finish(problem, batches, curves, 2)
        fineness *= 2
