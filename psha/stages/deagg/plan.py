"""What is to be deaggregated, checked against the job before anything is computed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deagg.bins import Bins
from deagg.candidates import GivenScenario
from deagg.requests import WHOLE, DeaggRequest
from gmpe import Measure, check_measure
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import shown, suggestion
from psha.hazard.deaggregation.convergence import DeaggOptions
from psha.hazard.spectral_measures import spectral_measures
from psha.io.units import quantity
from psha.job.quantities import check_acceleration
from psha.job.settings import interpolation_notices
from psha.job.study import Study
from psha.stages.deagg.given import given_scenarios
from psha.stages.deagg.schema import Deagg
from psha.stages.hazard.result import AvailableHazard
from psha.stages.scope import targets_of
from psha.stages.stage import Earlier

# Sites must be named if there are more sites, or more motions, than this. So many motions fill about a gigabyte.
_DEFAULT_SITES, _DEFAULT_MOTIONS = 100, 2080


@dataclass(frozen=True)
class DeaggPlan:
    section: Deagg
    # Where messages say that a problem lies.
    place: str
    # The index and the name of each site. A job that only gives scenarios may have none, and gets one with no name.
    sites: dict[int, str]
    # Empty where the job has no sources, and only gives scenarios.
    requests: tuple[DeaggRequest, ...]
    options: DeaggOptions
    given: tuple[GivenScenario, ...]
    notices: tuple[Notice, ...]


def _level(text: str, measure: Measure) -> float:
    if measure.is_acceleration:
        return check_acceleration(quantity(text, "g"))
    most = 2000 if measure.is_logarithmic else 12
    level = quantity(text, measure.unit if measure.is_logarithmic else "1")
    if not 0 < level <= most:
        raise ValueError(f"{shown(text)} is not a valid level of {measure.name}: give a value above 0, up to {most}")
    return level


def _given_levels(text: str, measures: Sequence[Measure]) -> list[DeaggRequest]:
    """A given motion, for each measure whose unit it can be read in."""
    levels, errors = {}, []
    for measure in measures:
        try:
            levels[measure] = _level(text, measure)
        except ValueError as error:
            errors.append(error)
    if not levels:
        raise errors[0]
    if len(units := sorted({measure.unit for measure in levels})) > 1:
        raise ValueError(f"{shown(text)} could be in {' or '.join(units)}: add its unit, or list the measures")
    label = f"{text} {units[0]}" if text[-1].isdigit() and units != ["degree"] else text
    # Each measure has its own rate at this motion, so each gets a target of its own name.
    named = len(levels) > 1 or units == ["degree"]
    return [DeaggRequest(each, f"{each.name} {label}" if named else label, level=levels[each]) for each in levels]


def _requests(study: Study, section: Deagg, place: str, problems: Problems) -> list[DeaggRequest]:
    measures = [Measure.parse(name) for name in section.imts] if section.imts else study.settings.measures
    for measure in measures:
        for model in study.attenuation_models:
            with problems.at(place):
                check_measure(model, measure)
    targets = targets_of(study, [] if section.levels and not section.targets else section.targets)
    requests = [DeaggRequest(measure, each.text, each.annual_rate) for measure in measures for each in targets]
    for text in section.levels:
        with problems.at(f"{place}: level"):
            requests += _given_levels(text, measures)
    if not (targets or section.levels or section.scenario):
        problems.add(
            f'{place}: there is no target: give a value such as "2% in 50 years", or a level such as "327 gal"'
        )
    return list(dict.fromkeys(requests))


def _check_sources(study: Study, section: Deagg, place: str, problems: Problems) -> None:
    names = study.source_names
    if WHOLE in names:
        problems.add(
            f"{place}: a source is named {WHOLE!r}, which is the tables' name for all the sources together: rename it"
        )
    if section.source is not None and section.source not in names:
        problems.add(f"{place}: there is no source {shown(section.source)}: {suggestion(section.source, names)}")


def _check_sites(names: Sequence[str], section: Deagg, requests: int, place: str, problems: Problems) -> None:
    known = set(names)
    for name in section.sites or []:
        if name not in known:
            problems.add(f"{place}: there is no site {shown(name)}: {suggestion(name, names)}")
    most = min(_DEFAULT_SITES, max(1, _DEFAULT_MOTIONS // max(1, requests)))
    if section.sites is None and len(names) > most:
        problems.add(
            f"{place}: the job has {len(names):,} sites, and more than {most} are deaggregated only if they are "
            "listed: add "
            f'sites = ["{names[0]}", ...], or remove [deagg] and run `psha deagg` for any site later'
        )


def make_plan(study: Study, section: Deagg, site_names: np.ndarray, place: str) -> DeaggPlan:
    problems = Problems()
    requests = []
    if study.has_sources:
        requests = _requests(study, section, place, problems)
        _check_sources(study, section, place, problems)
    elif not section.scenario:
        problems.add(
            f"{place}: deaggregation needs sources, and the job has none: add zones or faults, or give the "
            "earthquake yourself under [[deagg.scenario]]"
        )
    elif unused := sorted(section.model_fields_set - {"scenario", "sites", "targets", "shortfall"}):
        problems.add(f"{place}: with no sources nothing is deaggregated: remove {', '.join(unused)}")
    if names := site_names.tolist():
        _check_sites(names, section, len(requests), place, problems)
    # With no hazard to compare it with, a scenario has no target.
    untargeted = section.levels or not (requests or study.job.hazard.given)
    texts = [] if untargeted and not section.targets else section.targets
    added = dict.fromkeys(each.measure for each in requests if each.measure not in study.settings.measures)
    notices = interpolation_notices(study.attenuation_models, list(added))
    given = given_scenarios(study, section, targets_of(study, texts), place, problems, notices)
    problems.check()
    wanted = [*study.settings.measures, *(request.measure for request in requests)]
    spectrum = spectral_measures(study.attenuation_models, wanted) if requests else ()
    bins = Bins(section.magnitude_bins, section.distance_bins_km, section.epsilon_bins)
    options = DeaggOptions(section.variants, spectrum, bins, section.band_gal, section.source, section.events)
    chosen = set(section.sites or names)
    sites = {index: name for index, name in enumerate(names) if name in chosen} or {0: ""}
    return DeaggPlan(section, place, sites, tuple(requests), options, tuple(given), tuple(dict.fromkeys(notices)))


def prepare(study: Study, earlier: Earlier) -> DeaggPlan:
    (section,) = study.sections(Deagg)
    return make_plan(study, section, earlier[AvailableHazard].sites, f"{study.label}: [deagg]")
