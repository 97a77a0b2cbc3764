"""The textbook simulation: Poisson earthquakes, a sampled ε for each, and exceedances counted."""

from collections.abc import Iterator

import numpy as np

from gmpe.correlation import correlating_matrix
from psha.hazard.block import AtTargets, BlockHazard, Curves, Problem, from_counts
from psha.hazard.exceedance import count_exceedances
from psha.hazard.inputs import Settings
from psha.hazard.ladder import RUNGS
from psha.hazard.shaking import REPLICATES, Receiver, Shaking, shake
from psha.hazard.stratified import members_in_reach
from psha.hazard.tree import Member
from sources.event_sets import WeightedEvents, poisson_catalogue
from sources.sobol import stream

# A target needs this many exceedances in the catalogue to be given at all.
LEAST_EXCEEDANCES = 10
# Motions are counted in bins this much finer than the ladder.
_PARTS = 16


def catalogue_events(member: Member, settings: Settings) -> Iterator[WeightedEvents]:
    """A source's catalogue, the same for every site. Replicates are equal spans of years."""
    for events, year in poisson_catalogue(member.source, settings.years, settings.seed):
        span = np.minimum(year * (REPLICATES / settings.years), REPLICATES - 1).astype(int)
        yield WeightedEvents(events, np.full(len(events), 1 / settings.years), span)


def _realised(
    member: Member, settings: Settings, receiver: Receiver
) -> Iterator[tuple[Shaking, np.ndarray, np.ndarray, float]]:
    """Each batch, the events for which its model was drawn, their motions, and the chance of that draw."""
    random = np.random.Generator(stream(settings.seed, member.source.name, "scatter", receiver.lon, receiver.lat))
    correlate = correlating_matrix(receiver.measures)
    chances = np.array([pairing.weights.sum() for pairing in member.pairings])
    chances /= chances.sum()
    for count, batch in enumerate(shake(member, catalogue_events(member, settings), receiver)):
        model = count % len(chances)
        if model == 0:
            drawn = random.choice(len(chances), len(batch.magnitude), p=chances)
        if chances[model]:
            mine = np.flatnonzero(drawn == model)
            epsilon = settings.scatter.from_normal(correlate @ random.standard_normal((len(correlate), len(mine))))
            yield batch, mine, batch.mean[:, mine] + epsilon * batch.sigma[:, mine], chances[model]


class _Tally:
    """Sums over the earthquakes that exceed each point. Its size does not depend on the number of years."""

    def __init__(self, problem: Problem) -> None:
        ladder, tree = problem.ladder, problem.tree
        self.searched = (RUNGS - 1) * _PARTS + 1
        self._grid = np.linspace(ladder.rungs[:, 0], ladder.rungs[:, -1], self.searched).T
        self.points = np.hstack([self._grid, ladder.points[:, RUNGS:]])
        # The last axis holds a zero for motions below the first point. Pairs are of weight and weight squared.
        binned = (len(self._grid), self.searched + 1)
        self.by_source: dict[int, np.ndarray] = {}
        self._new_source = (2, *binned)
        # Weight × q, weight² × q and weight² × q², for each quantity q whose mean is wanted.
        self.moments = np.zeros((3, 3, *binned))
        self.reported = np.zeros((2, *ladder.levels.shape))
        self.terms = np.zeros((len(tree.term_weights), 2, *self.points.shape)) if tree.has_branches else None

    def add(self, batch: Shaking, mine: np.ndarray, motions: np.ndarray, chance: float) -> None:
        weight = batch.rate[mine] / chance
        one_group, outside = np.zeros(len(mine), int), batch.outside_range[mine]
        source = self.by_source.setdefault(batch.member.column, np.zeros(self._new_source))
        for index, (motion, grid) in enumerate(zip(motions, self._grid, strict=True)):
            cell = np.clip(np.ceil((motion - grid[0]) / (grid[1] - grid[0])), 0, len(grid)).astype(int)
            for power in (0, 1):
                powered = weight ** (power + 1)
                source[power, index] += np.bincount(cell, powered, len(grid) + 1)
                levels = self.points[index, self.searched :]
                self.reported[power, index] += count_exceedances(motion, levels, powered, one_group, 1)[0]
            for column, quantity in enumerate((batch.magnitude[mine], batch.distance_km[index, mine], outside)):
                product = weight * quantity
                for row, values in enumerate((product, product * weight, product**2)):
                    self.moments[row, column, index] += np.bincount(cell, values, len(grid) + 1)
            if self.terms is not None:
                for term, rates in zip(batch.pairing.terms, batch.variant_rates[:, mine] / chance, strict=True):
                    for power in (0, 1):
                        counted = count_exceedances(motion, self.points[index], rates ** (power + 1), one_group, 1)
                        self.terms[term, power, index] += counted[0]

    def total(self) -> np.ndarray:
        return _above(sum(self.by_source.values(), np.zeros(self._new_source)))


def _above(binned: np.ndarray) -> np.ndarray:
    return np.cumsum(binned[..., :0:-1], axis=-1)[..., ::-1]


def catalogue_hazard(problem: Problem, receiver: Receiver) -> BlockHazard:
    settings, tally, events = problem.settings, _Tally(problem), 0
    for member in members_in_reach(problem.tree, receiver):
        for batch, mine, motions, chance in _realised(member, settings, receiver):
            tally.add(batch, mine, motions, chance)
            events += len(mine)
    total = tally.total()
    rates, errors = from_counts(np.concatenate([total, tally.reported], axis=-1)[None])
    # A level that was never exceeded is still uncertain by about one exceedance.
    errors = np.where(rates > 0, errors, 1 / settings.years)
    terms = None if tally.terms is None else tally.terms[None]
    curves = Curves(
        tally.points, tally.searched, problem.rungs_at * _PARTS, from_counts, problem.targets, rates, errors, terms
    )

    rung = curves.on_targets.rung[0]

    def at_targets(counted: np.ndarray) -> np.ndarray:
        return np.take_along_axis(counted, np.broadcast_to(rung, counted.shape[:-2] + rung.shape), axis=-1)

    by_source = np.zeros((1, 2, *rung.shape, len(problem.tree.source_names)))
    for column, binned in tally.by_source.items():
        by_source[0, ..., column] = at_targets(_above(binned))
    (rate, squares), (first, mixed, second) = at_targets(total), at_targets(_above(tally.moments))
    with np.errstate(divide="ignore", invalid="ignore"):
        means = first / rate
        mean_errors = np.sqrt(np.maximum(second - 2 * means * mixed + means**2 * squares, 0)) / rate
    means = np.moveaxis(np.array([means, mean_errors]), 1, -1)[:, None]
    return BlockHazard(curves, AtTargets(np.array(from_counts(by_source)), means), np.array([events]), "catalogue")
