"""The hazard of a job, checked before anything is computed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from psha.job.study import Study
from psha.stages.hazard.calculation import HazardCalculation
from psha.stages.hazard.result import AvailableHazard
from psha.stages.stage import Earlier

if TYPE_CHECKING:
    from psha.stages.hazard.given import GivenHazard


@dataclass(frozen=True)
class HazardPlan(AvailableHazard):
    """A job with no hazard has neither field."""

    calculation: HazardCalculation | None = None
    given: "GivenHazard | None" = None


def prepare(study: Study, earlier: Earlier) -> HazardPlan:
    if study.has_sources:
        calculation = HazardCalculation(study)
        return HazardPlan(study.sites.name, study.settings.measures, has_sources=True, calculation=calculation)
    if study.job.hazard.given:
        from psha.stages.hazard.given import read_given_hazard

        given = read_given_hazard(study)
        return HazardPlan(
            given.names, given.measures, from_basic_intensity=given.basic_intensity is not None, given=given
        )
    return HazardPlan(study.sites.name, ())
