"""The sampling rules of result format 1. Do not change them, or the events of old results will change.

The number of events in each stratum depended on the grid of levels, the pilot sample and the standard errors. This
module keeps the old versions of the parts that have changed. tests/io/test_formats.py checks the shared parts.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from psha.hazard.curves import from_replicates
from psha.hazard.exceedance import Exceedance, chance_of_exceeding, exact_rates
from psha.hazard.ground_motions import REPLICATES, SiteContext
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import HazardModel, Settings, Sites
from psha.hazard.integral import MotionBatches, hazard_curves
from psha.hazard.level_grid import LevelGrid, extremes_of, surface_points
from psha.hazard.sampling_plan import (
    PlannedSource,
    SamplingPlan,
    counts_for,
    pilot_site,
    power_of_two,
    run_pilot,
    shares_of_effort,
)

_BINS_PER_SIGMA = 50
_FIRST_EVENTS, _MAX_EVENTS = 1 << 14, 1 << 22


class Format1Setup(HazardSetup):
    def __init__(self, model: HazardModel, settings: Settings, sites: Sites) -> None:
        super().__init__(model, settings, sites)
        self.tree.sources = [replace(sampled, stream=sampled.source.name) for sampled in self.tree.sources]

    def _level_grid(self, sites: Sites) -> LevelGrid:
        known = sites.vs30[~np.isnan(sites.vs30)]
        tried_vs30 = np.unique(np.quantile(known, np.linspace(0, 1, 5))).tolist() if len(known) else [np.nan]
        magnitudes: dict[tuple[int, float], list[float]] = {}
        for sampled in self.tree.sources:
            mfd, (rake,) = sampled.source.mfd, sampled.source.rakes
            for gmm in sampled.gmms:
                magnitudes.setdefault((id(gmm.model), rake), []).extend([mfd.m_min, mfd.m_max])
        models, settings = {id(model): model for model in self.tree.models}, self.settings
        extremes = [
            extremes_of(models[key], settings.measures, surface_points(span, settings.max_distance_km, vs30, rake))
            for (key, rake), span in magnitudes.items()
            for vs30 in (tried_vs30 if models[key].info.needs_vs30 else tried_vs30[:1])
        ]
        return LevelGrid.spanning(settings, np.array(extremes))

    @cached_property
    def exceedance(self) -> Exceedance:
        return _Format1Exceedance(self.settings.scatter, self.levels.ln_levels)


class _Format1Exceedance(Exceedance):
    """Medians were binned evenly if all events had one σ. Otherwise each event was evaluated."""

    def _rates(
        self, measure: int, mean: np.ndarray, sigma: np.ndarray, weights: np.ndarray, group: np.ndarray, groups: int
    ) -> np.ndarray:
        ln_levels, (low, high) = self.ln_levels[measure], self.scatter.bounds
        if sigma.strides != (0,) or self.scatter.truncation < 1 or np.ptp(ln_levels) > 500 * sigma[0]:
            return exact_rates(self.scatter, ln_levels, mean, sigma, weights, group, groups)
        step = sigma[0] / _BINS_PER_SIGMA
        first, last = ln_levels.min() - high * sigma[0] - step, ln_levels.max() - low * sigma[0] + 3 * step
        medians = np.arange(first, last, step)
        kernel = chance_of_exceeding(self.scatter, medians, np.full(len(medians), sigma[0]), ln_levels)
        below, upper = np.divmod(np.clip((mean - first) / step, 0, len(medians) - 2), 1)
        index, size = group * len(medians) + below.astype(int), groups * len(medians)
        binned = [
            np.bincount(index, row * (1 - upper), size) + np.bincount(index + 1, row * upper, size) for row in weights
        ]
        return np.reshape(binned, (len(weights), groups, -1)) @ kernel


def format1_plan(setup: HazardSetup, site: SiteContext) -> SamplingPlan:
    """Every stratum of a source within reach got events, and all counts grew equally until the tolerance was met."""
    settings, sources = setup.settings, setup.tree.within_reach(site.lon, site.lat)
    strata = [sampled.source.strata(sampled.region(site.lon, site.lat)) for sampled in sources]
    probe, tried = pilot_site(site, setup.levels.grid[:, ::3])
    pilots = [
        run_pilot(sampled, own, np.ones(len(own.rates), bool), probe, tried, settings.scatter)
        for sampled, own in zip(sources, strata, strict=True)
    ]
    efforts, events = shares_of_effort(pilots, setup.min_sampled_rate), _FIRST_EVENTS
    while True:
        counts = [counts_for(effort, events) for effort in efforts]
        plan = SamplingPlan(list(map(PlannedSource, sources, strata, counts)), site, settings)
        curves = hazard_curves(setup, MotionBatches(plan.ground_motions, REPLICATES, from_replicates))
        excess = setup.worst_error(curves)[0] / settings.tolerance
        if excess <= 1 or events >= _MAX_EVENTS:
            return plan
        events = min(events * int(power_of_two(np.clip(1.5 * excess**1.4, 2, 32))), _MAX_EVENTS)
