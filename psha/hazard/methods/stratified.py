"""The default method: a stratified event set, which grows until the standard error meets the tolerance."""

from functools import partial

import numpy as np

from psha.hazard.curves import BlockHazard, HazardCurves, from_replicates
from psha.hazard.ground_motions import REPLICATES, SiteContext
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.integral import MAX_EVENTS, MotionBatches, hazard_curves, site_hazard
from psha.hazard.sampling_plan import SamplingPlan, power_of_two

_FIRST_EVENTS = 1 << 14


def plan_sampling(setup: HazardSetup, site: SiteContext) -> SamplingPlan:
    sources = setup.tree.within_reach(site.lon, site.lat)
    return SamplingPlan.aimed_at(sources, site, setup.settings, setup.levels.grid[:, ::3], setup.min_sampled_rate)


def converge(setup: HazardSetup, plan: SamplingPlan) -> tuple[int, MotionBatches, HazardCurves]:
    """Sample until the tolerance is met or the limit on events is reached: the size of the set, and its hazard."""
    events = _FIRST_EVENTS
    while True:
        batches = MotionBatches(partial(plan.ground_motions, events), REPLICATES, from_replicates)
        curves = hazard_curves(setup, batches)
        excess = setup.worst_error(curves)[0] / setup.settings.tolerance
        if excess <= 1 or events >= MAX_EVENTS:
            return events, batches, curves
        events = min(events * int(power_of_two(np.clip(1.5 * excess**1.4, 2, 32))), MAX_EVENTS)


def stratified_hazard(setup: HazardSetup, site: SiteContext) -> BlockHazard:
    _, batches, curves = converge(setup, plan_sampling(setup, site))
    return site_hazard(setup, batches, curves)
