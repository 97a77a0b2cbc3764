"""Scenario earthquakes that the user gives, with the attenuation models that give their spectra."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deagg.candidates import GIVEN, GivenScenario
from deagg.scenarios import EACH_MODELS_OWN, Relation, ScenarioEarthquake
from deagg.typical import TypicalRuptures
from gmpe import Model, built_in, for_scale, shared_measures
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import listed, shown, suggestion
from psha.hazard.inputs import Target
from psha.hazard.spectral_measures import spectral_measures
from psha.job.quantities import parse_target
from psha.job.study import Study
from psha.stages.deagg.given_rupture import given_rupture, rupture_notices
from psha.stages.deagg.schema import Deagg, Scenario


class _JobModel(NamedTuple):
    model: Model
    # In the logic tree.
    weight: float
    region: str


def _job_models(study: Study) -> list[_JobModel]:
    if study.model is None:
        return []
    weights = {choice.name: choice.weights for choice in study.model.choices}
    return [
        _JobModel(
            entry.model,
            math.prod(sum(weights[name][index] for index in options) for name, options in entry.condition.items()),
            entry.region,
        )
        for entry in study.model.models
    ]


def _weighted_models(study: Study, name: str | None, region: str | None) -> list[tuple[Model, float]]:
    """A named model, or those of the job or of one region with their weights, on the job's magnitude scale."""
    job_models = _job_models(study)
    regions = [each for each in dict.fromkeys(each.region for each in job_models) if each]
    if region is not None:
        if name is not None:
            raise ValueError("model and region are both given: keep only one")
        if region not in regions:
            remedy = suggestion(region, regions) if regions else "no [[gmpe]] has a region, so remove it"
            raise ValueError(f"there are no models of region {shown(region)}: {remedy}")
        job_models = [each for each in job_models if each.region == region]
    if name is None:
        if not job_models:
            raise ValueError('it has no attenuation model: add model = "a name from `psha models`"')
        if len({each.region for each in job_models}) > 1:
            names = listed(dict.fromkeys(each.model.info.name for each in job_models))
            raise ValueError(
                f"the job's models are for different regions: add region = one of {listed(regions)}, or model = one "
                f"of {names}"
            )
        weighted = [(each.model, each.weight) for each in job_models if each.weight]
    else:
        own = (each.model for each in job_models if each.model.info.name == name)
        weighted = [(next(own, None) or built_in(name), 1.0)]
    scale = study.model.magnitude_scale if study.model else study.job.hazard.magnitude_scale
    return [(for_scale(model, scale) if scale else model, weight) for model, weight in weighted]


def _given(
    study: Study, scenario: Scenario, name: str, targets: Sequence[Target], notices: list[Notice]
) -> GivenScenario:
    models, weights = zip(*_weighted_models(study, scenario.model, scenario.region), strict=True)
    if any(model.info.needs_vs30 for model in models) and not (
        len(study.sites) and np.isfinite(study.sites.vs30).all()
    ):
        raise ValueError("its model needs Vs30: give every [[site]] a vs30")
    measures = spectral_measures(models, study.settings.measures) or shared_measures(models)[:1]
    if not measures:
        raise ValueError("its models have no measure in common: choose one of them, with model = ...")
    if scenario.target is not None:
        rate = parse_target(scenario.target)
        same = [each for each in targets if math.isclose(each.annual_rate, rate, rel_tol=1e-9)]
        targets = same or [Target(scenario.target, rate)]
    shares = np.array(weights) / sum(weights)
    infos = [model.info for model in models]
    geometry = given_rupture(scenario, infos)
    ruptures = TypicalRuptures(geometry.stacked().repeat(len(models), axis=1), np.full(len(models), -1), shares)
    earthquake = scenario.magnitude, scenario.distance_km, scenario.epsilon
    notices += rupture_notices(name, scenario, infos, geometry)
    for info in infos:
        low, high = info.magnitude_range
        if not low <= scenario.magnitude <= high or scenario.distance_km > info.max_distance_km:
            notices.append(
                Notice(
                    "scenario {name!r}, M {magnitude:g} at {distance_km:g} km, is outside the range of model {model}: "
                    "its spectrum is an extrapolation",
                    name=name,
                    magnitude=scenario.magnitude,
                    distance_km=scenario.distance_km,
                    model=info.name,
                )
            )
    return GivenScenario(
        name,
        ScenarioEarthquake(
            GIVEN, *earthquake, shares, ruptures, distance_kind=scenario.distance_kind or EACH_MODELS_OWN
        ),
        tuple(Relation(model, scenario.rake) for model in models),
        measures,
        {each.text: each.annual_rate for each in targets} or {"": math.nan},
    )


def given_scenarios(
    study: Study, section: Deagg, targets: Sequence[Target], place: str, problems: Problems, notices: list[Notice]
) -> list[GivenScenario]:
    found = []
    for number, scenario in enumerate(section.scenario, 1):
        name = scenario.name or f"given {number}"
        with problems.at(f"{place}: scenario {shown(name)}"):
            found.append(_given(study, scenario, name, targets, notices))
    return found
