"""The event set behind a site's hazard, drawn again from the job and its seed."""

from collections.abc import Iterator

import numpy as np

from psha.hazard.block import Problem
from psha.hazard.inputs import Sites
from psha.hazard.integration import converge
from psha.hazard.shaking import REPLICATES
from psha.hazard.tree import Member
from psha.tables import Table
from sources import Events
from sources.event_sets import Strata, poisson_catalogue

_UNITS = {"lon": "degrees", "lat": "degrees", "depth_km": "km", "azimuth": "degrees from north", "rate": "1/year"}
DESCRIPTION = "The event set, drawn again from the seed"


def _table(member: Member, events: Events, rate: np.ndarray | float, **more: np.ndarray) -> Table:
    columns = {key: getattr(events, key) for key in ("magnitude", "lon", "lat", "depth_km", "azimuth")}
    columns["rate"] = rate * member.mean_ratio(events.magnitude)
    return Table("events", {"source": np.full(len(events), member.source.name)} | columns | more, DESCRIPTION, _UNITS)


def event_tables(problem: Problem, sites: Sites, site_index: int) -> Iterator[Table]:
    """A catalogue is the same for every site. Otherwise it is the site's stratified set, at the mean hazard's rates."""
    settings = problem.settings
    members = sorted(problem.tree.members, key=lambda member: member.column)
    if settings.method == "catalogue":
        for member in members:
            for events, year in poisson_catalogue(member.source, settings.years, settings.seed):
                yield _table(member, events, 1 / settings.years, year=year)
        return
    plan, size, _, _ = converge(problem, problem.receiver(sites, site_index))
    used = dict(zip(map(id, plan.members), zip(plan.strata, plan.counts(size), strict=True), strict=True))
    for member in members:
        if id(member) in used:
            strata, counts = used[id(member)]
        else:  # Out of reach, and listed so that every source's rate is there.
            strata = Strata(member.source, None, settings.seed, REPLICATES)
            counts = np.ones(len(strata.rates), int)
        for batch in strata.draw(counts):
            yield _table(member, batch.events, batch.rate)
