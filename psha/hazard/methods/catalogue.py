"""The catalogue method: simulate Poisson earthquakes, draw an ε for each, and count the exceedances.

    λ(x) = Σ w_i,   standard error = √(Σ w_i²),   both over the earthquakes with μ_i + ε_i·σ_i > ln x

With one branch, w_i = 1 / years. In a logic tree, one model is drawn for each earthquake, and w_i is its rate in the
mean hazard under that model, divided by the probability of the draw. If no earthquake exceeds a level, the standard
error is 1 / years.
"""

from collections.abc import Iterator

import numpy as np

from gmpe.correlation import correlating_matrix
from psha.hazard.checks import without_ripples
from psha.hazard.curves import BlockHazard, Contributions, HazardCurves, from_counts
from psha.hazard.exceedance import count_exceedances
from psha.hazard.ground_motions import REPLICATES, GroundMotions, SiteContext, predict_ground_motions
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import Settings
from psha.hazard.level_grid import GRID_LEVELS
from psha.hazard.logic_tree import SampledSource
from sources import WeightedEvents
from sources.sampling import poisson_catalogue
from sources.sobol import stream

# A target has no result unless the catalogue has this many exceedances.
MIN_EXCEEDANCES = 10
# Motions are counted in bins this much finer than the grid of levels.
_BINS_PER_LEVEL = 16


def catalogue_events(sampled: SampledSource, settings: Settings) -> Iterator[WeightedEvents]:
    """A source's catalogue, the same for every site. Replicates are equal spans of years."""
    for events, year in poisson_catalogue(sampled.source, settings.years, settings.seed, sampled.stream):
        span = np.minimum(year * (REPLICATES / settings.years), REPLICATES - 1).astype(int)
        yield WeightedEvents(events, np.full(len(events), 1 / settings.years), span)


def _sampled_motions(
    sampled: SampledSource, settings: Settings, site: SiteContext
) -> Iterator[tuple[GroundMotions, np.ndarray, np.ndarray, float]]:
    """Each batch, the events for which its model was drawn, their motions, and the probability of that draw."""
    random = np.random.Generator(stream(settings.seed, sampled.stream, "scatter", site.lon, site.lat))
    correlate = correlating_matrix(site.measures)
    chances = np.array([gmm.weights.sum() for gmm in sampled.gmms])
    chances /= chances.sum()
    for count, batch in enumerate(predict_ground_motions(sampled, catalogue_events(sampled, settings), site)):
        model = count % len(chances)
        if model == 0:
            drawn = random.choice(len(chances), len(batch), p=chances)
        if chances[model]:
            selected = np.flatnonzero(drawn == model)
            epsilon = settings.scatter.from_normal(correlate @ random.standard_normal((len(correlate), len(selected))))
            yield batch, selected, batch.mean[:, selected] + epsilon * batch.sigma[:, selected], chances[model]


class _ExceedanceCounts:
    """Sums over the earthquakes that exceed each level. Its size does not depend on the number of years."""

    def __init__(self, setup: HazardSetup) -> None:
        levels, tree = setup.levels, setup.tree
        self.searched = (GRID_LEVELS - 1) * _BINS_PER_LEVEL + 1
        self._grid = np.linspace(levels.grid[:, 0], levels.grid[:, -1], self.searched).T
        self.ln_levels = np.hstack([self._grid, levels.ln_levels[:, GRID_LEVELS:]])
        # The last axis holds a zero for motions below the first level. Pairs are of weight and weight squared.
        binned = (len(self._grid), self.searched + 1)
        self.by_source: dict[int, np.ndarray] = {}
        self._new_source = (2, *binned)
        # Weight × q, weight² × q and weight² × q², for each quantity q whose mean is wanted.
        self.moments = np.zeros((3, 3, *binned))
        self.reported = np.zeros((2, *levels.reported.shape))
        self._greatest = np.full(len(self._grid), -np.inf)
        self.terms = np.zeros((len(tree.term_weights), 2, *self.ln_levels.shape)) if tree.has_branches else None

    def add(self, batch: GroundMotions, selected: np.ndarray, motions: np.ndarray, chance: float) -> None:
        weight = batch.rate[selected] / chance
        one_group, outside = np.zeros(len(selected), int), batch.outside_range[selected]
        source = self.by_source.setdefault(batch.sampled.column, np.zeros(self._new_source))
        self._greatest = np.maximum(self._greatest, motions.max(axis=1, initial=-np.inf))
        for index, (motion, grid) in enumerate(zip(motions, self._grid, strict=True)):
            cell = np.clip(np.ceil((motion - grid[0]) / (grid[1] - grid[0])), 0, len(grid)).astype(int)
            for power in (0, 1):
                powered = weight ** (power + 1)
                source[power, index] += np.bincount(cell, powered, len(grid) + 1)
                levels = self.ln_levels[index, self.searched :]
                self.reported[power, index] += count_exceedances(motion, levels, powered, one_group, 1)[0]
            quantities = batch.earthquakes.magnitude[selected], batch.distance_km[index, selected], outside
            for column, quantity in enumerate(quantities):
                product = weight * quantity
                for row, values in enumerate((product, product * weight, product**2)):
                    self.moments[row, column, index] += np.bincount(cell, values, len(grid) + 1)
            if self.terms is not None:
                for term, rates in zip(batch.gmm.terms, batch.variant_rates[:, selected] / chance, strict=True):
                    for power in (0, 1):
                        counted = count_exceedances(motion, self.ln_levels[index], rates ** (power + 1), one_group, 1)
                        self.terms[term, power, index] += counted[0]

    def levels_to_greatest(self) -> np.ndarray:
        """`ln_levels`, with the first that is never exceeded moved down to the greatest motion."""
        ln_levels = self.ln_levels.copy()
        for row, grid, greatest in zip(ln_levels, self._grid, self._greatest, strict=True):
            if 0 < (index := np.searchsorted(grid, greatest)) < len(grid):
                row[index] = greatest
        return ln_levels

    def total(self) -> np.ndarray:
        return _above(sum(self.by_source.values(), np.zeros(self._new_source)))


def _above(binned: np.ndarray) -> np.ndarray:
    return np.cumsum(binned[..., :0:-1], axis=-1)[..., ::-1]


def catalogue_hazard(setup: HazardSetup, site: SiteContext) -> BlockHazard:
    settings, counts, events = setup.settings, _ExceedanceCounts(setup), 0
    for sampled in setup.tree.within_reach(site.lon, site.lat):
        for batch, selected, motions, chance in _sampled_motions(sampled, settings, site):
            counts.add(batch, selected, motions, chance)
            events += len(selected)
    total = counts.total()
    rates, errors = from_counts(np.concatenate([total, counts.reported], axis=-1)[None])
    # A level that was never exceeded is still uncertain by about one exceedance.
    errors = np.where(rates > 0, errors, 1 / settings.years)
    terms = None if counts.terms is None else counts.terms[None]
    _, falls = without_ripples(rates[..., : counts.searched], rates[..., :1])
    levels = counts.levels_to_greatest(), counts.searched, setup.grid_index * _BINS_PER_LEVEL
    curves = HazardCurves(*levels, from_counts, setup.targets, rates, errors, terms, falls)

    below = curves.target_levels.below[0]

    def at_targets(counted: np.ndarray) -> np.ndarray:
        return np.take_along_axis(counted, np.broadcast_to(below, counted.shape[:-2] + below.shape), axis=-1)

    by_source = np.zeros((1, 2, *below.shape, len(setup.tree.source_names)))
    for column, binned in counts.by_source.items():
        by_source[0, ..., column] = at_targets(_above(binned))
    (rate, squares), (first, mixed, second) = at_targets(total), at_targets(_above(counts.moments))
    with np.errstate(divide="ignore", invalid="ignore"):
        means = first / rate
        mean_errors = np.sqrt(np.maximum(second - 2 * means * mixed + means**2 * squares, 0)) / rate
    means = np.moveaxis(np.array([means, mean_errors]), 1, -1)[:, None]
    return BlockHazard(curves, Contributions(np.array(from_counts(by_source)), means), np.array([events]), "catalogue")
