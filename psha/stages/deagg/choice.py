"""Every scenario of one site, measured against the uniform hazard spectrum, and those that are recommended."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deagg.analysis import OCCURRENCE
from deagg.recommend import EXCESS_PER_SHORTFALL, recommend
from deagg.scenarios import Relation, ScenarioEarthquake, pick, place_ruptures, predict_scenarios
from gmpe import Measure, SiteConditions
from psha.stages.deagg.given import GIVEN
from psha.stages.deagg.plan import WHOLE, DeaggRequest, Plan, source_names
from psha.stages.deagg.results import DeaggResult
from psha.stages.deagg.ruptures import RuptureColumns, rupture_columns
from psha.stages.deagg.sampling import motion_of
from psha.stages.stored_hazard import StoredHazard


@dataclass(frozen=True)
class Candidate:
    """A scenario anchored at a request. Its arrays are over `measures`: a spectrum, or the request's measure alone."""

    request: DeaggRequest
    variant: str
    source: str
    # The user's name for one that is given.
    name: str
    pick: ScenarioEarthquake
    epsilon: float
    magnitude_scale: str
    measures: tuple[Measure, ...]
    median: np.ndarray
    sigma: np.ndarray
    values: np.ndarray
    # NaN where the run has no uniform hazard spectrum.
    uhs: np.ndarray
    # The motion that it gives at the request's measure.
    value: float
    # A row for each of its models, the largest share first.
    ruptures: RuptureColumns
    supported: bool
    recommended: bool = False

    @cached_property
    def ratio(self) -> np.ndarray:
        """Its spectrum over the uniform hazard spectrum, where there is one."""
        return (self.values / self.uhs)[self.uhs > 0]


@dataclass(frozen=True)
class Envelope:
    """How the envelope of a target's recommended scenarios lies against its uniform hazard spectrum."""

    target: str
    count: int
    given: bool
    periods: int
    lowest: float
    lowest_at: Measure
    highest: float
    highest_at: Measure
    follows: bool


def _candidates(
    picks: Sequence[tuple[DeaggRequest, str, str, str, ScenarioEarthquake]],
    relations: Sequence[Relation],
    measures: tuple[Measure, ...],
    spectra: dict[str, np.ndarray],
    site: SiteConditions,
    source_names: Sequence[str] = (),
) -> Iterator[Candidate]:
    ruptures = place_ruptures([each[-1] for each in picks], relations, site)
    magnitude = np.array([each[-1].magnitude for each in picks])
    mean, sigma = predict_scenarios(magnitude, ruptures, relations, measures, site)
    stated, supported = rupture_columns(ruptures, relations, source_names), ruptures.supported.tolist()
    column = {measure: index for index, measure in enumerate(measures)}
    anchors = [column[each[0].measure] for each in picks]
    epsilon = np.array([each[-1].epsilon for each in picks])
    for row in np.flatnonzero(np.isnan(epsilon)).tolist():
        request, anchor = picks[row][0], anchors[row]
        epsilon[row] = (motion_of(request.measure, request.level) - mean[row, anchor]) / sigma[row, anchor]
    values = mean + epsilon[:, None] * sigma
    if measures[0].is_logarithmic:
        mean, values = np.exp(mean), np.exp(values)
    scale = relations[0].model.info.magnitude_scale
    for row, (request, variant, source, name, its_pick) in enumerate(picks):
        arrays = mean[row], sigma[row], values[row], spectra[request.target]
        value = float(values[row, anchors[row]])
        earthquake = its_pick, float(epsilon[row]), scale
        yield Candidate(
            request, variant, source, name, *earthquake, measures, *arrays, value, stated[row], supported[row]
        )


def _by_rules(
    plan: Plan,
    answers: Sequence[DeaggResult],
    relations: Sequence[Relation],
    hazard: StoredHazard,
    site: SiteConditions,
) -> Iterator[Candidate]:
    names = source_names(plan.study)
    for kind in dict.fromkeys(
        None if request.measure.is_acceleration else request.measure for request in plan.requests
    ):
        measures = plan.spectrum if kind is None else (kind,)
        picks: list[tuple[DeaggRequest, str, str, str, ScenarioEarthquake]] = []
        spectra: dict[str, np.ndarray] = {}
        for answer in answers:
            request = answer.request
            if request.measure not in measures or not answer.found:
                continue
            if request.target not in spectra:
                rate = request.annual_rate if request.annual_rate > 0 else answer.found[0].annual_rate
                spectra[request.target] = hazard.spectrum(measures, rate)
            spectra[request.target][measures.index(request.measure)] = request.level
            for found in answer.found:
                source = WHOLE if found.source is None else names[found.source]
                picks += [(request, found.variant, source, "", each) for each in pick(found)]
        if picks:
            yield from _candidates(picks, relations, measures, spectra, site, names)


def _as_given(plan: Plan, hazard: StoredHazard, site: SiteConditions) -> Iterator[Candidate]:
    for given in plan.given:
        spectra = {each.text: hazard.spectrum(given.measures, each.annual_rate) for each in given.targets}
        picks = []
        for target in given.targets:
            # It is anchored at the first period for which there is a level.
            anchor = int(np.isfinite(spectra[target.text]).argmax())
            request = DeaggRequest(
                given.measures[anchor], target.text, target.annual_rate, spectra[target.text][anchor]
            )
            picks.append((request, "", "", given.name, given.pick))
        yield from _candidates(picks, given.relations, given.measures, spectra, site)


def _members(plan: Plan, group: Sequence[Candidate]) -> Sequence[int]:
    """Which of one target's scenarios to recommend."""
    if given := [index for index, each in enumerate(group) if each.pick.rule == GIVEN]:
        return given
    scatter, shortfall = plan.study.settings.scatter, plan.section.shortfall
    low, high = (-math.inf, math.inf) if scatter.median_only else scatter.bounds
    possible = np.array([each.supported and low <= each.epsilon <= high for each in group])
    clear = np.array([all(mode.is_clear for mode in each.pick.modes) for each in group])
    miss = np.array([each.value / each.request.level - 1 for each in group])
    on_target = (miss >= -shortfall) & (miss <= EXCESS_PER_SHORTFALL * shortfall)
    # Means come first, as neither the bins nor the seed moves them.
    sound, mean = possible & on_target, np.array([not each.pick.modes for each in group])
    pools = [sound & mean, sound & clear, sound, on_target]
    anchors = np.array([each.request.measure.period_s for each in group])
    ratios = np.log(np.maximum([each.ratio for each in group], 1e-9)).round(6)
    chosen = recommend(ratios, anchors, pools, shortfall, plan.section.max_scenarios)
    return chosen.members if chosen else []


def _envelope(members: Sequence[Candidate], shortfall: float) -> Envelope | None:
    ratios: dict[Measure, float] = {}
    for member in members:
        known = [measure for measure, level in zip(member.measures, member.uhs, strict=True) if level > 0]
        for measure, ratio in zip(known, member.ratio.tolist(), strict=True):
            ratios[measure] = max(ratio, ratios.get(measure, 0))
    if not ratios:
        return None
    low, high = min(ratios, key=ratios.__getitem__), max(ratios, key=ratios.__getitem__)
    follows = ratios[low] >= 1 - shortfall - 1e-6 and ratios[high] <= 1 + EXCESS_PER_SHORTFALL * shortfall + 1e-6
    first = members[0]
    given = first.pick.rule == GIVEN
    return Envelope(
        first.request.target, len(members), given, len(ratios), ratios[low], low, ratios[high], high, follows
    )


def choose(
    plan: Plan,
    answers: Sequence[DeaggResult],
    relations: Sequence[Relation],
    hazard: StoredHazard,
    site: SiteConditions,
) -> tuple[list[Candidate], list[Envelope]]:
    """All scenarios, with those that are recommended marked, and the envelope of each target's."""
    candidates = list(_as_given(plan, hazard, site))
    if answers:
        candidates += _by_rules(plan, answers, relations, hazard, site)
    groups: dict[tuple[str, str], list[int]] = {}
    for index, each in enumerate(candidates):
        groups.setdefault((each.request.target, each.request.measure.unit), []).append(index)
    envelopes = []
    for (_, unit), group in groups.items():
        # Between scenarios that fit equally well, the paper's choice comes first: ≈, in the controlling source.
        group.sort(key=lambda index: (candidates[index].variant != OCCURRENCE, candidates[index].source == WHOLE))
        members = [group[member] for member in _members(plan, [candidates[index] for index in group])]
        for index in members:
            candidates[index] = replace(candidates[index], recommended=True)
        if unit == "g" and (envelope := _envelope([candidates[index] for index in members], plan.section.shortfall)):
            envelopes.append(envelope)
    return candidates, envelopes
