"""The classical method: deterministic quadrature over magnitude and location.

    λ(x) = Σ_node rate_node · P(ε > (ln x − μ_node) / σ_node)
    error = |λ_fine − λ_coarse|

The result is from the fine grid. The coarse grid has twice its spacing. The error is reported as the standard error.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from gmpe import ModelInfo
from psha.hazard.curves import BlockHazard, HazardCurves, from_two_grids
from psha.hazard.ground_motions import GroundMotions, SiteContext, predict_ground_motions
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.integral import MAX_EVENTS, MotionBatches, contribution_sums, hazard_curves, site_hazard
from psha.hazard.logic_tree import SampledSource
from sources import WeightedEvents
from sources.quadrature import QuadratureGrid

_MAX_FINENESS = 256
_MIN_NODES_ON_STEPS = 4096
# A source is refined if its error is above this share of the largest.
_LARGE_ERROR_SHARE = 0.2
_EPICENTRAL_FIELDS = {"along_km", "across_km", "epicentral_km", "hypocentral_km"}


def _is_directional(info: ModelInfo, finite: bool) -> bool:
    """Whether a model may depend on the azimuth of a point, or on where the epicentre of a finite rupture lies."""
    if info.distance == "short-axis" or not info.smooth or _EPICENTRAL_FIELDS & set(info.requires):
        return True
    return finite and info.distance in ("epicentral", "hypocentral")


def _nodes(sampled: SampledSource, site: SiteContext, grid: QuadratureGrid) -> Iterator[WeightedEvents]:
    source = sampled.source
    directional = any(_is_directional(gmm.model.info, source.has_finite_ruptures) for gmm in sampled.gmms)
    return source.quadrature(sampled.region(site.lon, site.lat), grid, directional, sampled.magnitude_breaks)


def _on_two_grids(sources: list[SampledSource], site: SiteContext, fineness: np.ndarray) -> Iterator[GroundMotions]:
    for slot, sampled in product(range(2), sources):
        finer = int(fineness[sampled.column])
        grid = QuadratureGrid(finer) if slot else QuadratureGrid(finer // 2, closed=True)
        for batch in predict_ground_motions(sampled, _nodes(sampled, site, grid), site):
            yield replace(batch, replicate=batch.replicate + slot)


def _first_fineness(setup: HazardSetup, sources: list[SampledSource], site: SiteContext) -> np.ndarray:
    """For each source. One with few nodes starts on a fine grid, because its errors at two steps can cancel."""
    fineness = np.full(len(setup.tree.source_names), 2)
    for sampled in sources if setup.settings.scatter.truncation < 1 else ():
        while (own := int(fineness[sampled.column])) < _MAX_FINENESS:
            if sum(len(batch.rate) for batch in _nodes(sampled, site, QuadratureGrid(own))) >= _MIN_NODES_ON_STEPS:
                break
            fineness[sampled.column] *= 2
    return fineness


def _sources_to_refine(setup: HazardSetup, batches: MotionBatches, curves: HazardCurves) -> np.ndarray:
    """For each source: whether it gives a large part of the error at a level that misses the tolerance."""
    ln_levels = np.full((len(curves.ln_levels), 3), np.nan)
    for measure, missed in setup.imprecise_levels(curves, setup.settings.tolerance).items():
        ln_levels[measure, : len(missed)] = missed
    _, errors = from_two_grids(contribution_sums(setup, batches, ln_levels)[0])
    errors = errors.reshape(-1, errors.shape[-1])
    large = (errors > _LARGE_ERROR_SHARE * errors.max(axis=1, keepdims=True)).any(axis=0)
    # The error at a target is interpolated, so at a step the exact sums may show none.
    return large if large.any() else ~large


def classical_hazard(setup: HazardSetup, site: SiteContext) -> BlockHazard:
    """Halve the spacing in the least accurate sources, until two grids agree within the tolerance."""
    sources = setup.tree.within_reach(site.lon, site.lat)
    fineness = _first_fineness(setup, sources, site)
    while True:
        batches = MotionBatches(partial(_on_two_grids, sources, site, fineness), 2, from_two_grids)
        curves = hazard_curves(setup, batches)
        if setup.worst_error(curves)[0] <= setup.settings.tolerance or batches.events > MAX_EVENTS / 2:
            break
        refined = _sources_to_refine(setup, batches, curves) & (fineness < _MAX_FINENESS)
        if not refined.any():
            break
        fineness = np.where(refined, 2 * fineness, fineness)
    return site_hazard(setup, batches, curves)
