"""The classical method: deterministic quadrature over magnitude and place."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

from gmpe import ModelInfo
from psha.hazard.curves import BlockHazard, from_two_grids
from psha.hazard.ground_motions import GroundMotions, SiteContext, predict_ground_motions
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.integral import MAX_EVENTS, MotionBatches, hazard_curves, site_hazard
from psha.hazard.logic_tree import SampledSource

_MAX_FINENESS = 256
_EPICENTRAL_FIELDS = {"along_km", "across_km", "epicentral_km", "hypocentral_km"}


def _is_directional(info: ModelInfo, finite: bool) -> bool:
    """Whether a model may depend on the azimuth of a point, or on where the epicentre of a finite rupture lies."""
    if info.distance == "short-axis" or not info.smooth or _EPICENTRAL_FIELDS & set(info.requires):
        return True
    return finite and info.distance in ("epicentral", "hypocentral")


def _on_two_grids(sources: list[SampledSource], site: SiteContext, finer: int) -> Iterator[GroundMotions]:
    for (slot, fineness), sampled in product(enumerate((finer // 2, finer)), sources):
        source = sampled.source
        directional = any(_is_directional(gmm.model.info, source.has_finite_ruptures) for gmm in sampled.gmms)
        nodes = source.quadrature(sampled.region(site.lon, site.lat), fineness, directional, sampled.magnitude_breaks)
        for batch in predict_ground_motions(sampled, nodes, site):
            yield replace(batch, replicate=batch.replicate + slot)


def classical_hazard(setup: HazardSetup, site: SiteContext) -> BlockHazard:
    """Halve the quadrature's spacing until two grids agree within the tolerance."""
    sources, fineness = setup.tree.within_reach(site.lon, site.lat), 2
    while True:
        batches = MotionBatches(partial(_on_two_grids, sources, site, fineness), 2, from_two_grids)
        curves = hazard_curves(setup, batches)
        converged = setup.worst_error(curves)[0] <= setup.settings.tolerance
        if converged or batches.events > MAX_EVENTS / 2 or fineness >= _MAX_FINENESS:
            return site_hazard(setup, batches, curves)
        fineness *= 2
