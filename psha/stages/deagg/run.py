"""Runs the deaggregation, site by site."""

from collections.abc import Iterator

from psha.core.messages import Notice
from psha.core.tables import Table
from psha.job.study import Study
from psha.stages.deagg.inputs import DeaggInputs
from psha.stages.deagg.notices import deaggregation_notices
from psha.stages.deagg.outputs import deaggregation_tables, scenario_tables
from psha.stages.deagg.plan import DeaggPlan
from psha.stages.deagg.result import Scenarios
from psha.stages.deagg.site_analysis import SiteAnalysis, analyse_site
from psha.stages.hazard.result import HazardResult
from psha.stages.stage import Outputs, RunContext


def site_outputs(plan: DeaggPlan, study: Study, analysis: SiteAnalysis) -> Iterator[Table | Notice]:
    if analysis.results:
        yield from deaggregation_tables(plan.options, study.source_names, analysis.site, analysis.results)
        yield from deaggregation_notices(plan.options, study.settings, analysis.site, analysis.results)
    yield from scenario_tables(analysis.site, analysis.candidates, analysis.sets)
    yield from analysis.notices


def run(plan: DeaggPlan, context: RunContext) -> Outputs[Scenarios]:
    study, hazard, recommended = context.study, context.earlier[HazardResult], {}
    yield DeaggInputs.of(study)
    yield from plan.notices
    for index, site in plan.sites.items():
        analysis = analyse_site(plan, study, hazard, index, context.workers)
        yield from site_outputs(plan, study, analysis)
        recommended[site] = [each for each in analysis.candidates if each.recommended]
    return Scenarios(study, hazard, context.workers, recommended)
