"""The default method: a stratified event set, which grows until the standard error meets the tolerance."""

import numpy as np

from psha.hazard.curves import BlockHazard, HazardCurves, from_replicates
from psha.hazard.ground_motions import REPLICATES, SiteContext
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.integral import MAX_EVENTS, MotionBatches, hazard_curves, site_hazard
from psha.hazard.sampling_plan import SamplingPlan

FIRST_EVENTS = 1 << 14
# A revision aims at this share of the tolerance, so that another is seldom needed.
_AIM = 0.75
_AIMED_MEASURES = 3


def _imprecise_levels(setup: HazardSetup, curves: HazardCurves) -> dict[int, np.ndarray]:
    """For the few least precise measures: the lowest, the highest and the worst level that miss the aim."""
    errors = setup.held_errors(curves)[0]
    ln_levels = np.hstack([curves.ln_levels, curves.target_levels.ln_level[0]])
    found = {}
    for measure in np.argsort(-errors.max(axis=1), kind="stable")[:_AIMED_MEASURES].tolist():
        if len(missed := ln_levels[measure, errors[measure] > _AIM * setup.settings.tolerance]):
            found[measure] = np.unique([missed.min(), missed.max(), ln_levels[measure, errors[measure].argmax()]])
    return found


def converge(setup: HazardSetup, site: SiteContext) -> tuple[SamplingPlan, MotionBatches, HazardCurves]:
    """Draw larger event sets until one meets the tolerance or the limit on events: its plan, and its hazard."""
    settings, sources = setup.settings, setup.tree.within_reach(site.lon, site.lat)
    aimed_at = setup.levels.grid[:, ::3]
    plan = SamplingPlan.from_pilot(sources, site, settings, aimed_at, setup.min_sampled_rate, FIRST_EVENTS)
    min_events = FIRST_EVENTS
    while True:
        batches = MotionBatches(plan.ground_motions, REPLICATES, from_replicates)
        curves = hazard_curves(setup, batches)
        if setup.worst_error(curves)[0] <= settings.tolerance or min_events >= MAX_EVENTS:
            return plan, batches, curves
        needed = plan.needed_counts(batches, _imprecise_levels(setup, curves), _AIM * settings.tolerance)
        min_events = min(int(1.5 * max(plan.events, min_events)), MAX_EVENTS)
        plan = plan.revised(needed, min_events, MAX_EVENTS)
        min_events = max(min_events, plan.events)


def stratified_hazard(setup: HazardSetup, site: SiteContext) -> BlockHazard:
    _, batches, curves = converge(setup, site)
    return site_hazard(setup, batches, curves)
