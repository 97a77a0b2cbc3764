"""What every method returns for a block of sites, and what they share while computing it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psha.hazard.crossing import Crossing, find_crossing, relative_error
from psha.hazard.exceedance import Exceedance
from psha.hazard.inputs import HazardModel, Settings, Sites
from psha.hazard.ladder import RUNGS, build_ladder
from psha.hazard.shaking import Receiver
from psha.hazard.tree import Tree

# From a stack of partial results, along axis 1, to an estimate and its standard error.
Estimator = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def from_replicates(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Independent replicates, each holding an equal part of the whole."""
    count = stack.shape[1]
    total = stack.sum(axis=1)
    spread = stack - total[:, None] / count
    return total, np.sqrt(np.einsum("ij...,ij...->i...", spread, spread) * (count / (count - 1)))


def from_two_grids(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A coarse and a fine quadrature. Their difference stands for the error."""
    return stack[:, 1], np.abs(stack[:, 1] - stack[:, 0])


def from_counts(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum of a catalogue's weights, and of their squares: Poisson's variance."""
    return stack[:, 0], np.sqrt(stack[:, 1])


@dataclass(frozen=True)
class Curves:
    """Hazard at `points` (measure, point): first a rising grid to search for targets, then the reported levels."""

    points: np.ndarray
    searched: int
    # (measure, rung): where the ladder's rungs are among the points.
    rungs_at: np.ndarray
    estimator: Estimator
    targets: np.ndarray
    # (site, measure, point), of the mean hazard.
    rates: np.ndarray
    errors: np.ndarray
    # (site, term, stack, measure, point), for a logic tree.
    terms: np.ndarray | None

    @cached_property
    def on_targets(self) -> Crossing:
        return self.crossing(self.targets, self.rates)

    def crossing(self, targets: np.ndarray, rates: np.ndarray) -> Crossing:
        grid = slice(self.searched)
        # A catalogue's curve is a staircase on a fine grid, which a cubic would only follow the noise of.
        return find_crossing(self.points[:, grid], rates[..., grid], targets, self.estimator is not from_counts)


@dataclass(frozen=True)
class AtTargets:
    """What makes up the hazard at each target. Each array is an (estimate, standard error) pair."""

    # (2, site, measure, target, source)
    source_rates: np.ndarray
    # (2, site, measure, target, 3): mean magnitude, mean distance, and the share from outside a model's range.
    means: np.ndarray


def weighted_means(moments: np.ndarray, estimator: Estimator) -> np.ndarray:
    """Ratios and their errors, from (site, stack, ..., 4): the rate, then the rate times each quantity."""
    total, _ = estimator(moments)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = total[..., 1:] / total[..., :1]
        _, error = estimator(moments[..., 1:] - means[:, None] * moments[..., :1])
        return np.array([means, error / total[..., :1]])


@dataclass(frozen=True)
class BlockHazard:
    curves: Curves
    at_targets: AtTargets
    # The events, epicentres or nodes used for each site.
    events: np.ndarray
    path: str


class Problem:
    """The parts of a calculation that are the same for every site."""

    def __init__(self, model: HazardModel, settings: Settings, sites: Sites) -> None:
        self.settings = settings
        self.tree = Tree(model)
        self.ladder = build_ladder(self.tree, settings, sites.vs30)
        self.targets = np.array([target.annual_rate for target in settings.targets])
        self.rungs_at = np.tile(np.arange(RUNGS), (len(settings.measures), 1))
        # Sampling is directed a little past the rarest rate that matters.
        self.least_rate = min([settings.min_rate, *self.targets]) / 2

    @cached_property
    def exceedance(self) -> Exceedance:
        return Exceedance(self.settings.scatter, self.ladder.points)

    def receiver(self, sites: Sites, index: int) -> Receiver:
        lon, lat, vs30 = (float(values[index]) for values in (sites.lon, sites.lat, sites.vs30))
        return Receiver(lon, lat, vs30, self.settings.measures, self.settings.max_distance_km)

    def curves(self, terms: np.ndarray, estimator: Estimator) -> Curves:
        """From (site, term, stack, measure, point) on the ladder."""
        branching = self.tree.has_branches
        mean = (
            np.einsum("t,st...->s...", self.tree.term_weights.astype(terms.dtype), terms) if branching else terms[:, 0]
        )
        rates, errors = estimator(mean)
        # Rounding, and the fast path's parabolas, can ripple where a curve is flat or has all but ended.
        np.maximum(rates, 0, out=rates)
        np.minimum.accumulate(rates[..., :RUNGS], axis=-1, out=rates[..., :RUNGS])
        terms_kept = terms if branching else None
        return Curves(self.ladder.points, RUNGS, self.rungs_at, estimator, self.targets, rates, errors, terms_kept)

    def worst_error(self, curves: Curves) -> np.ndarray:
        """For each site, the greatest relative error of the rate at a target or above `min_rate`."""
        relative = relative_error(curves.rates, curves.errors)
        crossing = curves.on_targets
        at_targets = np.where(np.isnan(crossing.point), 0, crossing.between(relative))
        # Medians alone make a curve drop to zero so steeply that only the reported levels can be held to it.
        held = slice(curves.searched if self.settings.scatter.median_only else 0, None)
        on_curves = relative[..., held] * (curves.rates[..., held] >= self.settings.min_rate)
        return np.maximum(on_curves.max(axis=(1, 2)), at_targets.max(axis=(1, 2), initial=0))

    def doubts(self, curves: Curves) -> np.ndarray:
        """(site, measure, cell): the worst doubt of any target's interpolation, on the mean or on a branch."""
        worst = np.zeros((*curves.rates.shape[:2], curves.searched - 1))
        measure = np.arange(worst.shape[1])[:, None]
        crossing = curves.on_targets
        np.maximum.at(worst, (np.arange(len(worst))[:, None, None], measure, crossing.rung), crossing.doubt)
        for site, terms in enumerate(() if curves.terms is None else curves.terms):
            term_rates, _ = curves.estimator(terms)
            for start in range(0, len(self.tree.membership), 256):
                rates = np.tensordot(self.tree.membership[start : start + 256], term_rates, 1)
                crossing = curves.crossing(self.targets, rates)
                np.maximum.at(worst[site], (measure, crossing.rung), crossing.doubt)
        return worst
