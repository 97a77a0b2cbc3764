"""The sources of a map that have no tables, such as a fault under a model of the hanging wall.

Each site evaluates its own events of those sources, as on the general path, and adds their rates to the tables' rates.
"""

from dataclasses import dataclass

import numpy as np

from psha.hazard.curves import from_replicates
from psha.hazard.ground_motions import SiteContext
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.integral import contribution_sums
from psha.hazard.level_grid import GRID_LEVELS
from psha.hazard.logic_tree import SampledSource
from psha.hazard.methods.stratified import converge
from risk.target_levels import find_target_levels

_FIRST_EVENTS = 1 << 12
# The share of the tolerance that these sources may use. The squares of the errors add up.
_SHARE_OF_TOLERANCE = 0.7


@dataclass(frozen=True)
class SiteSums:
    """One site's sums. The first axis of each is the site, and has a length of 1."""

    # (1, term, replicate, measure, level)
    terms: np.ndarray
    # As `contribution_sums` gives them.
    by_source: np.ndarray
    moments: np.ndarray
    events: int


def _pooled(stack: np.ndarray, axis: int, replicates: int) -> np.ndarray:
    return stack.reshape(*stack.shape[:axis], replicates, -1, *stack.shape[axis + 1 :]).sum(axis=axis + 1)


def untabulated_sums(
    setup: HazardSetup, site: SiteContext, sources: list[SampledSource], tabulated: np.ndarray
) -> SiteSums:
    """`tabulated` holds the terms of the other sources. The sums have as many replicates as those."""
    replicates, (other_rates, _) = tabulated.shape[2], setup.mean_rates(tabulated, from_replicates)
    tolerance = _SHARE_OF_TOLERANCE * setup.settings.tolerance
    sample = converge(setup, site, sources, np.maximum(other_rates, 0), tolerance, _FIRST_EVENTS)
    total = np.minimum.accumulate(np.maximum(sample.curves.rates + other_rates, 0)[..., :GRID_LEVELS], axis=-1)
    ln_levels = find_target_levels(setup.levels.grid, total, setup.targets).ln_level[0]
    by_source, moments = (_pooled(each, 1, replicates) for each in contribution_sums(setup, sample.batches, ln_levels))
    return SiteSums(_pooled(sample.terms, 2, replicates), by_source, moments, sample.batches.events)
