"""Hazard curves with their standard errors, and the contributions to the hazard at each target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from risk.target_levels import TargetLevels, find_target_levels

# From a stack of partial results, along axis 1, to an estimate and its standard error.
Estimator = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def from_replicates(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum λ of R independent replicates λ_r, and its standard error √(R / (R − 1) · Σ (λ_r − λ / R)²)."""
    count = stack.shape[1]
    total = stack.sum(axis=1)
    spread = stack - (total / count)[:, None]
    return total, np.sqrt(np.einsum("ij...,ij...->i...", spread, spread) * (count / (count - 1)))


def from_two_grids(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A coarse and a fine quadrature. Their difference is taken as the error."""
    return stack[:, 1], np.abs(stack[:, 1] - stack[:, 0])


def from_counts(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the sums Σw and Σw² of a catalogue's weights: the rate Σw, and its Poisson standard error √(Σw²)."""
    return stack[:, 0], np.sqrt(stack[:, 1])


@dataclass(frozen=True)
class HazardCurves:
    """The hazard of some sites at `ln_levels` (measure, level).

    The first `searched` levels rise, and targets are found on them. The reported levels follow.
    """

    ln_levels: np.ndarray
    searched: int
    # (measure, level): where the levels of the even grid are among `ln_levels`.
    grid_index: np.ndarray
    estimator: Estimator
    targets: np.ndarray
    # (site, measure, level), of the mean hazard.
    rates: np.ndarray
    errors: np.ndarray
    # (site, term, stack, measure, level), for a logic tree.
    terms: np.ndarray | None
    # For each site: whether its curves decrease with the level, apart from ripples, which have been removed.
    falls: np.ndarray

    @property
    def is_counted(self) -> bool:
        """Whether the rates are counts in a catalogue, which form a step function."""
        return self.estimator is from_counts

    @cached_property
    def target_levels(self) -> TargetLevels:
        return self.levels_at(self.targets, self.rates)

    @property
    def target_cell_widths(self) -> np.ndarray:
        """(site, measure, target): the gap between the two computed levels on either side of each target's level."""
        widths = np.diff(self.ln_levels[:, : self.searched], axis=1)
        return widths[np.arange(len(widths))[:, None], self.target_levels.below]

    def levels_at(self, targets: np.ndarray, rates: np.ndarray) -> TargetLevels:
        """Where other `rates`, given at the same levels, meet the targets."""
        grid = slice(self.searched)
        # On a step function, a cubic would only follow the noise.
        return find_target_levels(self.ln_levels[:, grid], rates[..., grid], targets, not self.is_counted)


@dataclass(frozen=True)
class Contributions:
    """The contributions to the hazard at each target. Each array is an (estimate, standard error) pair."""

    # (2, site, measure, target, source)
    source_rates: np.ndarray
    # (2, site, measure, target, 3): mean magnitude, mean distance, and the share from outside a model's range.
    means: np.ndarray


def weighted_means(moments: np.ndarray, estimator: Estimator) -> np.ndarray:
    """Means q̄ = Σ rate·q / Σ rate, and their errors, which are those of Σ rate·(q − q̄) divided by Σ rate.

    `moments` is (site, stack, ..., 4): the rate, then the rate times each quantity q.
    """
    total, _ = estimator(moments)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = total[..., 1:] / total[..., :1]
        _, error = estimator(moments[..., 1:] - means[:, None] * moments[..., :1])
        return np.array([means, error / total[..., :1]])


@dataclass(frozen=True)
class BlockHazard:
    """What every method returns for a block of sites."""

    curves: HazardCurves
    contributions: Contributions
    # The events, epicentres or nodes that were used for each site.
    events: np.ndarray
    path: str

    def of_sites(self, index: np.ndarray) -> "BlockHazard":
        curves, parts = self.curves, self.contributions
        terms = None if curves.terms is None else curves.terms[index]
        curves = replace(
            curves, rates=curves.rates[index], errors=curves.errors[index], terms=terms, falls=curves.falls[index]
        )
        parts = Contributions(parts.source_rates[:, index], parts.means[:, index])
        return BlockHazard(curves, parts, self.events[index], self.path)
