"""The event set of a site: as columns for the result, and with its ground motions for deaggregation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gmpe import Measure
from psha.core.tables import Columns
from psha.hazard.ground_motions import REPLICATES, GroundMotions, SiteContext, predict_ground_motions
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import HazardModel, Settings, Sites
from psha.hazard.level_grid import to_ln_levels
from psha.hazard.logic_tree import LogicTree, SampledSource
from psha.hazard.maps import MIN_FAST_SITES
from psha.hazard.methods.catalogue import catalogue_events
from psha.hazard.methods.stratified import FIRST_EVENTS, converge, first_plan
from psha.hazard.sampling_plan import SamplingPlan, pilot_site
from sources import Events
from sources.sampling import poisson_catalogue, stratified_sample

# A result names the version that drew its events. Raise it if a change gives other events for the same job and seed,
# and keep the old behaviour in `draw_events`, as `format1` does for version 1.
SAMPLER_VERSION = 2
_PLACE = ("magnitude", "lon", "lat", "depth_km", "azimuth")
_GEOMETRY = ("dip", "rake", "ztor_km", "length_km", "width_km")

# One source's name, and some of its events.
EventBatch = tuple[str, Columns]


def _batch(sampled: SampledSource, events: Events, rate: np.ndarray | float, **more: np.ndarray) -> EventBatch:
    columns = {key: getattr(events, key) for key in (*_PLACE, *_GEOMETRY)}
    return sampled.source.name, columns | {"rate": rate * sampled.mean_ratio(events.magnitude), **more}


def _in_order(setup: HazardSetup) -> list[SampledSource]:
    return sorted(setup.tree.sources, key=lambda sampled: sampled.column)


def catalogue_batches(setup: HazardSetup) -> Iterator[EventBatch]:
    settings = setup.settings
    for sampled in _in_order(setup):
        for events, year in poisson_catalogue(sampled.source, settings.years, settings.seed, sampled.stream):
            yield _batch(sampled, events, 1 / settings.years, year=year)


def planned_batches(setup: HazardSetup, plan: SamplingPlan) -> Iterator[EventBatch]:
    """A site's stratified set, at the rates of the mean hazard."""
    planned = {id(each.sampled): each for each in plan.sources}
    for sampled in _in_order(setup):
        # Earthquakes beyond the distance limit are listed too, so that every source has its whole rate.
        if used := planned.get(id(sampled)):
            batches = plan.draw(replace(used, counts=np.maximum(used.counts, 1)))
        else:
            strata = sampled.source.strata(None)
            counts = np.ones(len(strata.rates), int)
            batches = stratified_sample(strata, counts, REPLICATES, setup.settings.seed, sampled.stream)
        yield from (_batch(sampled, batch.events, batch.rate) for batch in batches)


def has_own_events(settings: Settings, site_count: int) -> bool:
    """Whether each site has its own stratified event set. Maps and the classical method do not."""
    return settings.method == "stratified" and site_count < MIN_FAST_SITES


def site_batches(setup: HazardSetup, sites: Sites, site_index: int) -> Iterator[EventBatch]:
    """The events of the run. If the run had no event set, this is the first set of the stratified method."""
    if setup.settings.method == "catalogue":
        return catalogue_batches(setup)
    site = setup.site(sites, site_index)
    plan = converge(setup, site).plan if has_own_events(setup.settings, len(sites)) else first_plan(setup, site)
    return planned_batches(setup, plan)


def draw_events(
    model: HazardModel, settings: Settings, sites: Sites, site_index: int, sampler_version: int
) -> Iterator[EventBatch]:
    """The events that a version of the sampler gave."""
    if sampler_version == SAMPLER_VERSION:
        yield from site_batches(HazardSetup(model, settings, sites), sites, site_index)
        return
    from psha.hazard.format1 import Format1Setup, format1_plan

    setup = Format1Setup(model, settings, sites)
    if settings.method == "catalogue":
        batches = catalogue_batches(setup)
    else:
        batches = planned_batches(setup, format1_plan(setup, setup.site(sites, site_index)))
    for name, columns in batches:
        yield name, {key: column for key, column in columns.items() if key not in _GEOMETRY}


def site_ground_motions(
    model: HazardModel,
    settings: Settings,
    sites: Sites,
    site_index: int,
    measures: Sequence[Measure],
    levels: np.ndarray,
    events: int,
) -> Iterator[GroundMotions]:
    """The mean hazard's events at a site, for deaggregation, sampled for `levels` (measure, level; NaN for none).

    A catalogue run gives its own earthquakes. Any other method gives a stratified set of about `events`.
    """
    site = SiteContext.of(sites, site_index, measures)
    sources = LogicTree(model, settings).within_reach(site.lon, site.lat)
    if settings.method == "catalogue":
        for sampled in sources:
            yield from predict_ground_motions(sampled, catalogue_events(sampled, settings), site)
        return
    ln_levels = to_ln_levels(measures, np.asarray(levels, float).reshape(len(measures), -1))
    if not any(sampled.source.overhang_km for sampled in sources):
        yield from SamplingPlan.from_pilot(sources, site, settings, ln_levels, 0.0, events).ground_motions()
        return
    # A pilot can miss the few large ruptures that extend toward the site, so a first event set is used to correct it.
    probe, tried = pilot_site(site, ln_levels)
    plan = SamplingPlan.from_pilot(sources, probe, settings, tried, 0.0, max(FIRST_EVENTS, events // 4))
    if plan.sources:
        needed = plan.needed_counts(plan.ground_motions(), dict(enumerate(tried)), 1.0)
        needed *= events / REPLICATES / max(needed.sum(), 1e-300)
        yield from replace(plan.revised(needed, events, events), site=site).ground_motions()
