"""The event set behind a site's hazard, drawn again from the job and its seed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gmpe import Measure
from psha.core.tables import Table
from psha.hazard.format1 import Format1Setup, format1_plan
from psha.hazard.ground_motions import REPLICATES, GroundMotions, SiteContext, predict_ground_motions
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import HazardModel, Settings, Sites
from psha.hazard.level_grid import to_ln_levels
from psha.hazard.logic_tree import LogicTree, SampledSource
from psha.hazard.methods.catalogue import catalogue_events
from psha.hazard.methods.stratified import FIRST_EVENTS, converge
from psha.hazard.pilot import pilot_site
from psha.hazard.sampling_plan import SamplingPlan
from sources import Events
from sources.sampling import poisson_catalogue, stratified_sample

DESCRIPTION = "The event set, drawn again from the seed"
_UNITS = {"lon": "degrees", "lat": "degrees", "depth_km": "km", "azimuth": "degrees from north", "rate": "1/year"}
_GEOMETRY_UNITS = {"dip": "degrees", "rake": "degrees", "ztor_km": "km", "length_km": "km", "width_km": "km"}


def event_tables(
    model: HazardModel, settings: Settings, sites: Sites, site_index: int, format_version: int
) -> Iterator[Table]:
    """A catalogue is the same for every site. Otherwise it is the site's stratified set, at the mean hazard's rates."""
    setup = (Format1Setup if format_version == 1 else HazardSetup)(model, settings, sites)
    geometry = {} if format_version == 1 else _GEOMETRY_UNITS

    def table(sampled: SampledSource, events: Events, rate: np.ndarray | float, **more: np.ndarray) -> Table:
        columns = {"source": np.full(len(events), sampled.source.name)}
        columns |= {key: getattr(events, key) for key in ("magnitude", "lon", "lat", "depth_km", "azimuth")}
        columns |= {"rate": rate * sampled.mean_ratio(events.magnitude), **more}
        return Table(
            "events", columns | {key: getattr(events, key) for key in geometry}, DESCRIPTION, _UNITS | geometry
        )

    sources = sorted(setup.tree.sources, key=lambda sampled: sampled.column)
    if settings.method == "catalogue":
        for sampled in sources:
            for events, year in poisson_catalogue(sampled.source, settings.years, settings.seed, sampled.stream):
                yield table(sampled, events, 1 / settings.years, year=year)
        return
    site = setup.site(sites, site_index)
    plan = format1_plan(setup, site) if format_version == 1 else converge(setup, site).plan
    planned = {id(each.sampled): each for each in plan.sources}
    for sampled in sources:
        # Earthquakes beyond the distance limit are listed too, so that every source has its whole rate.
        if used := planned.get(id(sampled)):
            batches = plan.draw(replace(used, counts=np.maximum(used.counts, 1)))
        else:
            strata = sampled.source.strata(None)
            batches = stratified_sample(
                strata, np.ones(len(strata.rates), int), REPLICATES, settings.seed, sampled.stream
            )
        for batch in batches:
            yield table(sampled, batch.events, batch.rate)


def site_ground_motions(
    model: HazardModel,
    settings: Settings,
    sites: Sites,
    site_index: int,
    measures: Sequence[Measure],
    levels: np.ndarray,
    events: int,
) -> Iterator[GroundMotions]:
    """The mean hazard's events at a site, for deaggregation, directed at `levels` (measure, level; NaN for none).

    A catalogue run gives its own earthquakes. Any other gives a stratified set of about `events`.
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
    # A pilot can miss the few large ruptures that extend toward the site, so a first set of events improves on it.
    probe, tried = pilot_site(site, ln_levels)
    plan = SamplingPlan.from_pilot(sources, probe, settings, tried, 0.0, max(FIRST_EVENTS, events // 4))
    if plan.sources:
        needed = plan.needed_counts(plan.ground_motions(), dict(enumerate(tried)), 1.0)
        needed *= events / REPLICATES / max(needed.sum(), 1e-300)
        yield from replace(plan.revised(needed, events, events), site=site).ground_motions()
