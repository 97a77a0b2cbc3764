"""The default method: a stratified event set, which grows until the standard error meets the tolerance.

Each of R = 16 independent replicates draws n_s Sobol points in each stratum s, whose annual rate is ν_s:

    λ_r(x) = Σ_s ν_s / (R·n_s) · Σ_{i in s} P(ε > (ln x − μ_i) / σ_i)
    λ(x) = Σ_r λ_r(x)
    standard error = √( R / (R − 1) · Σ_r (λ_r − λ / R)² )

In a logic tree, each term is also multiplied by the weight of its branches.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psha.hazard.curves import HazardCurves, from_replicates
from psha.hazard.ground_motions import REPLICATES, SiteContext
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.integral import MAX_EVENTS, MotionBatches, binned_term_rates
from psha.hazard.level_grid import GRID_LEVELS
from psha.hazard.logic_tree import SampledSource
from psha.hazard.sampling_plan import SamplingPlan

FIRST_EVENTS = 1 << 14
# A revision aims at this share of the tolerance, so that another is seldom needed.
_SHARE_OF_TOLERANCE = 0.75


class Sample(NamedTuple):
    """An event set for one site, and its hazard."""

    plan: SamplingPlan
    batches: MotionBatches
    terms: np.ndarray
    curves: HazardCurves


def first_plan(
    setup: HazardSetup, site: SiteContext, sources: list[SampledSource] | None = None, events: int = FIRST_EVENTS
) -> SamplingPlan:
    sources = setup.tree.within_reach(site.lon, site.lat) if sources is None else sources
    aimed_at = setup.levels.grid[:, ::3]
    return SamplingPlan.from_pilot(sources, site, setup.settings, aimed_at, setup.min_sampled_rate, events)


def converge(
    setup: HazardSetup,
    site: SiteContext,
    sources: list[SampledSource] | None = None,
    other_rates: np.ndarray | None = None,
    tolerance: float | None = None,
    first_events: int = FIRST_EVENTS,
) -> Sample:
    """Draw larger event sets until one meets the tolerance or the limit on events.

    By default, all sources are sampled. If only some are, the errors are relative to the whole hazard, which includes
    the `other_rates` (1, measure, level) of the other sources.
    """
    tolerance = tolerance or setup.settings.tolerance
    plan = first_plan(setup, site, sources, first_events)
    min_events = first_events
    while True:
        batches = MotionBatches(plan.ground_motions, REPLICATES, from_replicates)
        terms = binned_term_rates(setup, batches)
        whole = curves = setup.curves(terms, from_replicates)
        if other_rates is not None:
            whole = replace(curves, rates=curves.rates + other_rates)
        if setup.worst_error(whole)[0] <= tolerance or min_events >= MAX_EVENTS:
            return Sample(plan, batches, terms, curves)
        ln_levels, others = setup.imprecise_levels(whole, _SHARE_OF_TOLERANCE * tolerance), None
        if other_rates is not None:
            grid, grid_rates = setup.levels.grid, other_rates[0, :, :GRID_LEVELS]
            others = np.hstack([np.interp(at, grid[row], grid_rates[row]) for row, at in ln_levels.items()])
        needed = plan.needed_counts(batches, ln_levels, _SHARE_OF_TOLERANCE * tolerance, others)
        min_events = min(int(1.5 * max(plan.events, min_events)), MAX_EVENTS)
        plan = plan.revised(needed, min_events, MAX_EVENTS)
        min_events = max(min_events, plan.events)
