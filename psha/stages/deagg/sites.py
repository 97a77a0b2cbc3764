"""A plan carried out, site by site."""

from collections.abc import Iterator

from deagg.binning import TooManyCellsError
from gmpe import SiteConditions
from psha.core.errors import InputError, Problems
from psha.core.tables import Notice, Table
from psha.stages.deagg.choice import choose
from psha.stages.deagg.notices import deaggregation_notices, plan_notices, scenario_notices
from psha.stages.deagg.plan import Plan, check_sites
from psha.stages.deagg.recovery import check_recovered_rates
from psha.stages.deagg.results import DeaggResult, answer
from psha.stages.deagg.sampling import Sampler
from psha.stages.deagg.tables import deaggregation_tables, scenario_tables
from psha.stages.stored_hazard import StoredHazard
from psha.stages.stored_run import StoredRun


def _sites(plan: Plan, result: StoredRun) -> list[tuple[int, str]]:
    """Each site's place and name. A job that only gives scenarios may have no site, and gets one with no name."""
    names = plan.study.sites.name.tolist()
    if not names and "sites" in result:
        # The sites of a hazard that is given are known only once it has been read.
        names = result.read("sites", columns=["site"])["site"].ravel().tolist()
        problems = Problems()
        check_sites(names, plan.section, 0, plan.place, problems)
        problems.check()
    wanted = set(plan.section.sites or names)
    return [(index, name) for index, name in enumerate(names) if name in wanted] or [(0, "")]


def run(plan: Plan, result: StoredRun, tell_of_modes: bool = True) -> Iterator[Table | Notice]:
    """Without `tell_of_modes`, for a caller that keeps only the scenarios, the notices are of those alone."""
    yield from plan_notices(plan)
    for index, site in _sites(plan, result):
        hazard, sampler = StoredHazard(result, index), Sampler(plan.study, index)
        answers: list[DeaggResult] = []
        if plan.requests:
            try:
                answers = answer(plan, sampler, hazard, result.workers)
            except TooManyCellsError as error:
                raise InputError(f"{plan.place}: {error}") from None
            yield from check_recovered_rates(answers, sampler, hazard)
            yield from deaggregation_tables(plan, site, answers)
            yield from deaggregation_notices(plan, site, answers) if tell_of_modes else ()
        conditions = plan.study.sites.conditions(index) if len(plan.study.sites) else SiteConditions()
        candidates, envelopes = choose(plan, answers, sampler.relations, hazard, conditions)
        yield from scenario_tables(site, candidates, envelopes)
        yield from scenario_notices(site, candidates, envelopes)
