"""The parts of a hazard calculation that are the same for every site."""

from functools import cached_property

import numpy as np

from psha.hazard.checks import without_ripples
from psha.hazard.curves import Estimator, HazardCurves
from psha.hazard.exceedance import Exceedance
from psha.hazard.ground_motions import SiteContext
from psha.hazard.inputs import HazardModel, Settings, Sites
from psha.hazard.level_grid import GRID_LEVELS, LevelGrid, build_level_grid
from psha.hazard.logic_tree import LogicTree
from risk.target_levels import relative_error

_BRANCHES_AT_ONCE = 256
_AIMED_MEASURES = 3


class HazardSetup:
    def __init__(self, model: HazardModel, settings: Settings, sites: Sites) -> None:
        self.settings = settings
        self.tree = LogicTree(model, settings)
        self.levels = self._level_grid(sites)
        self.targets = np.array([target.annual_rate for target in settings.targets])
        self.grid_index = np.tile(np.arange(GRID_LEVELS), (len(settings.measures), 1))
        # Sampling covers rates down to half of the lowest rate that is needed.
        self.min_sampled_rate = min([settings.min_rate, *self.targets]) / 2

    def _level_grid(self, sites: Sites) -> LevelGrid:
        return build_level_grid(self.tree, self.settings, sites)

    @cached_property
    def exceedance(self) -> Exceedance:
        return Exceedance(self.settings.scatter, self.levels.ln_levels)

    def site(self, sites: Sites, index: int) -> SiteContext:
        return SiteContext.of(sites, index, self.settings.measures)

    def mean_rates(self, terms: np.ndarray, estimator: Estimator) -> tuple[np.ndarray, np.ndarray]:
        """The mean hazard and its standard error, from (site, term, stack, measure, level)."""
        if not self.tree.has_branches:
            return estimator(terms[:, 0])
        return estimator(np.einsum("t,st...->s...", self.tree.term_weights.astype(terms.dtype), terms))

    def curves(self, terms: np.ndarray, estimator: Estimator) -> HazardCurves:
        """From (site, term, stack, measure, level) at the levels of `self.levels`."""
        rates, errors = self.mean_rates(terms, estimator)
        falls = np.ones(len(rates), bool)
        for part in (slice(GRID_LEVELS), slice(GRID_LEVELS, None)):
            rates[..., part], part_falls = without_ripples(rates[..., part], rates[..., :1])
            falls &= part_falls
        kept = terms if self.tree.has_branches else None
        ln_levels = self.levels.ln_levels
        return HazardCurves(
            ln_levels, GRID_LEVELS, self.grid_index, estimator, self.targets, rates, errors, kept, falls
        )

    def controlled_errors(self, curves: HazardCurves) -> np.ndarray:
        """(site, measure, level then target): the relative errors of the rates that must meet the tolerance.

        Those are the rates at the targets, and any above `min_rate`. The others are given as 0.
        """
        relative = relative_error(curves.rates, curves.errors)
        found = curves.target_levels
        at_targets = np.where(np.isnan(found.ln_level), 0, found.between(relative))
        relative *= curves.rates >= self.settings.min_rate
        # With medians alone, a curve drops to zero so steeply that only the reported levels can meet a tolerance.
        if self.settings.scatter.median_only:
            relative[..., : curves.searched] = 0
        return np.concatenate([relative, at_targets], axis=-1)

    def worst_error(self, curves: HazardCurves) -> np.ndarray:
        return self.controlled_errors(curves).max(axis=(1, 2))

    def imprecise_levels(self, curves: HazardCurves, aim: float) -> dict[int, np.ndarray]:
        """For a site's least precise measures: the lowest, highest and worst level with an error above `aim`."""
        errors = self.controlled_errors(curves)[0]
        ln_levels = np.hstack([curves.ln_levels, curves.target_levels.ln_level[0]])
        found = {}
        for measure in np.argsort(-errors.max(axis=1), kind="stable")[:_AIMED_MEASURES].tolist():
            if len(missed := ln_levels[measure, errors[measure] > aim]):
                found[measure] = np.unique([missed.min(), missed.max(), ln_levels[measure, errors[measure].argmax()]])
        return found

    def interpolation_errors(self, curves: HazardCurves) -> np.ndarray:
        """(site, measure, cell between two levels): the worst error of any target there, on the mean or on a branch."""
        worst = np.zeros((*curves.rates.shape[:2], curves.searched - 1))
        measure = np.arange(worst.shape[1])[:, None]
        found = curves.target_levels
        np.maximum.at(worst, (np.arange(len(worst))[:, None, None], measure, found.below), found.interpolation_error)
        for site, terms in enumerate(() if curves.terms is None else curves.terms):
            term_rates, _ = curves.estimator(terms)
            for start in range(0, len(self.tree.membership), _BRANCHES_AT_ONCE):
                rates = np.tensordot(self.tree.membership[start : start + _BRANCHES_AT_ONCE], term_rates, 1)
                found = curves.levels_at(self.targets, rates)
                errors = found.interpolation_error
                if self.settings.scatter.median_only:
                    # A step can lie inside a cell, and only the mean is summed a second time to find it.
                    errors = (errors > 0) * np.diff(curves.ln_levels, axis=1)[measure, found.below]
                np.maximum.at(worst[site], (measure, found.below), errors)
        return worst
