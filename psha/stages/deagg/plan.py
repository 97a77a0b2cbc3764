"""What is to be deaggregated, checked against the job before anything is computed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from deagg.bins import Bins
from gmpe import Measure, check_measure
from psha.core.errors import Problems
from psha.core.text import shown, suggestion
from psha.io.units import quantity
from psha.job.quantities import check_acceleration
from psha.job.sections.deagg import Deagg
from psha.job.study import Study
from psha.stages.deagg.given import Given, given_scenarios
from psha.stages.scope import spectral_measures, targets_of

# What the tables call the whole model.
WHOLE = "all"
# More sites than this must be named; so must more than make this many motions, which fill about a gigabyte.
_DEFAULT_SITES, _DEFAULT_MOTIONS = 100, 2080


@dataclass(frozen=True)
class DeaggRequest:
    """A measure, with an annual rate or a given level. The other of the two is NaN until it is found."""

    measure: Measure
    target: str
    annual_rate: float = math.nan
    level: float = math.nan


@dataclass(frozen=True)
class Plan:
    study: Study
    section: Deagg
    # Where messages say that a problem lies.
    place: str
    # Empty where the job has no sources, and only gives scenarios.
    requests: tuple[DeaggRequest, ...]
    # The accelerations at which scenario and conditional spectra are given.
    spectrum: tuple[Measure, ...]
    given: tuple[Given, ...]

    @property
    def bins(self) -> Bins:
        return Bins(self.section.magnitude_bins, self.section.distance_bins_km, self.section.epsilon_bins)


def source_names(study: Study) -> list[str]:
    assert study.model is not None
    return list(dict.fromkeys(entry.variants[0].name for entry in study.model.sources))


def _level(text: str, measure: Measure) -> float:
    if measure.is_acceleration:
        return check_acceleration(quantity(text, "g"))
    most = 2000 if measure.is_logarithmic else 12
    level = quantity(text, measure.unit if measure.is_logarithmic else "1")
    if not 0 < level <= most:
        raise ValueError(f"{shown(text)} is not a level of {measure.name}: give one above 0, up to {most}")
    return level


def _given_levels(text: str, measures: Sequence[Measure]) -> list[DeaggRequest]:
    """A given motion, for each measure whose unit it can be read in."""
    levels, faults = {}, []
    for measure in measures:
        try:
            levels[measure] = _level(text, measure)
        except ValueError as error:
            faults.append(error)
    if not levels:
        raise faults[0]
    if len(units := sorted({measure.unit for measure in levels})) > 1:
        raise ValueError(f"{shown(text)} could be in {' or '.join(units)}: add its unit, or name the measures")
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
    targets = targets_of(study, section.targets or ([] if section.levels else section.targets))
    requests = [DeaggRequest(measure, each.text, each.annual_rate) for measure in measures for each in targets]
    for text in section.levels:
        with problems.at(f"{place}: level"):
            requests += _given_levels(text, measures)
    if not (targets or section.levels or section.scenario):
        problems.add(f'{place}: there is no target: give one such as "2% in 50 years", or a level such as "327 gal"')
    return list(dict.fromkeys(requests))


def _check_sources(study: Study, section: Deagg, place: str, problems: Problems) -> None:
    names = source_names(study)
    if WHOLE in names:
        problems.add(f"{place}: a source is named {WHOLE!r}, as its tables name the whole model: rename it")
    if section.source is not None and section.source not in names:
        problems.add(f"{place}: there is no source {shown(section.source)}: {suggestion(section.source, names)}")


def check_sites(names: Sequence[str], section: Deagg, requests: int, place: str, problems: Problems) -> None:
    known = set(names)
    for name in section.sites or []:
        if name not in known:
            problems.add(f"{place}: there is no site {shown(name)}: {suggestion(name, names)}")
    most = min(_DEFAULT_SITES, max(1, _DEFAULT_MOTIONS // max(1, requests)))
    if section.sites is None and len(names) > most:
        problems.add(
            f"{place}: the job has {len(names):,} sites, and more than {most} are deaggregated only if "
            f'named: add sites = ["{names[0]}", ...], or leave [deagg] out and ask `psha deagg` for any site later'
        )


def make_plan(study: Study, section: Deagg, place: str) -> Plan:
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
    elif idle := sorted(section.model_fields_set - {"scenario", "sites", "targets", "shortfall"}):
        problems.add(f"{place}: with no sources nothing is deaggregated: remove {', '.join(idle)}")
    if len(study.sites):
        check_sites(study.sites.name.tolist(), section, len(requests), place, problems)
    # With no hazard to set it against, a scenario stands for no target in particular.
    untargeted = section.levels or not (requests or study.job.hazard.given)
    texts = [] if untargeted and not section.targets else section.targets
    given = given_scenarios(study, section, targets_of(study, texts), place, problems)
    problems.check()
    wanted = [*study.settings.measures, *(request.measure for request in requests)]
    spectrum = spectral_measures(study.attenuation_models, wanted) if requests else ()
    return Plan(study, section, place, tuple(requests), spectrum, tuple(given))


def prepare(study: Study) -> Plan:
    assert study.job.deagg is not None
    return make_plan(study, study.job.deagg, f"{study.label}: [deagg]")
