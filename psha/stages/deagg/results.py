"""The deaggregations and conditional spectra of one site, sampled until their modes converge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deagg.analysis import Deaggregation, Deaggregator, weigh
from deagg.conditional import ConditionalSpectrum, Mixture
from deagg.distribution import JOINT
from deagg.events import Events
from deagg.weights import ContributingEvents, Weights
from gmpe import GAL_PER_G, Measure
from gmpe.correlation import baker_jayaram
from psha.core.workers import on_cores
from psha.job.quantities import parse_target
from psha.stages.deagg.plan import DeaggRequest, Plan, source_names
from psha.stages.deagg.sampling import Sampler, motion_of
from psha.stages.stored_hazard import StoredHazard

EVENTS = 100_000
# Each motion takes its own pass over the events. Where there are many, the sample is smaller, and thinned for each.
_MANY_GOALS, _FEWER_EVENTS, _FINENESS = 50, 56_000, 20_000
# Where a mode's share has a relative standard error above this, a larger sample is drawn...
_MODE_AIM = 0.02
# ... as far as these limits allow: on events, and on events times motions. Past them, for one motion alone.
_MAX_EVENTS, _MAX_WORK, _FIRM_EVENTS = 800_000, 4_000_000, 300_000
# Motions times events whose conditional spectra come from one product of matrices.
_TOGETHER = 500_000
_MAX_WORKERS = 4
_USUAL_RATE = parse_target("2% in 50 years")


@dataclass(frozen=True)
class DeaggResult:
    request: DeaggRequest
    # The whole model in each variant, then one source. Empty if nothing gives the motion.
    found: list[Deaggregation]
    # By variant and source.
    spectra: dict[tuple[str, int | None], ConditionalSpectrum]

    @property
    def mode_error(self) -> float:
        return max((each.distribution.modes[JOINT].relative_error for each in self.found), default=0)


def band_of(request: DeaggRequest, band_gal: float | None) -> tuple[float, float] | None:
    """The motions within the band, which serves accelerations alone."""
    if band_gal is None or not request.measure.is_acceleration:
        return None
    low, high = request.level - band_gal / GAL_PER_G, request.level + band_gal / GAL_PER_G
    return math.log(low) if low > 0 else -math.inf, math.log(high)


def resolve(requests: Sequence[DeaggRequest], sampler: Sampler, hazard: StoredHazard) -> list[DeaggRequest]:
    """The requests, each with both its level and its rate where the hazard has them."""
    resolved = []
    for measure in dict.fromkeys(request.measure for request in requests):
        targets = [request for request in requests if request.measure == measure and math.isnan(request.level)]
        rates = [request.annual_rate for request in targets]
        if measure in sampler.study.settings.measures or not rates:
            levels = [hazard.level(measure, rate) for rate in rates]
        else:
            levels = sampler.levels_at(measure, rates, 2 * EVENTS)
        resolved += [replace(request, level=level) for request, level in zip(targets, levels, strict=True)]
        resolved += [
            replace(request, annual_rate=hazard.rate(measure, motion_of(measure, request.level)))
            for request in requests
            if request.measure == measure and not math.isnan(request.level)
        ]
    return resolved


@dataclass(frozen=True)
class _Pass:
    """Deaggregation from one sample: of the whole model and its controlling source, or of `only` one source."""

    plan: Plan
    sampler: Sampler
    # Read beforehand, as a forked worker must not touch the result file.
    controlling: dict[DeaggRequest, str | None]
    workers: int
    only: str | None
    fineness: int | None = None

    def _answers(
        self,
        requests: Sequence[DeaggRequest],
        events: Events,
        measures: list[Measure],
        engine: Deaggregator,
        mixture: Mixture | None,
    ) -> list[DeaggResult]:
        section, names = self.plan.section, source_names(self.plan.study)
        scope = None if self.only is None else names.index(self.only)
        answers = []
        cases: dict[tuple[int, str], tuple[ContributingEvents, Weights]] = {}
        for place, request in enumerate(requests):
            motion, band = motion_of(request.measure, request.level), band_of(request, section.band_gal)
            contributing = ContributingEvents(
                events, measures.index(request.measure), motion, self.plan.study.settings.scatter, band, self.fineness
            )
            weights = weigh(contributing, section.variants)
            name = section.source or self.controlling[request]
            found = engine.deaggregate(contributing, weights, section.variants, names.index(name) if name else None)
            if section.source:
                found = [each for each in found if each.source == scope]
            answers.append(DeaggResult(request, found, {}))
            if request.measure.is_acceleration:
                cases |= {(place, each.variant): (contributing, weights[each.variant]) for each in found}
        if mixture and cases:
            for (place, variant), spectrum in zip(cases, mixture.conditioned(list(cases.values())), strict=True):
                answers[place].spectra[variant, scope] = spectrum
        return answers

    def sampled(
        self,
        requests: Sequence[DeaggRequest],
        count: int,
        spectrum: Sequence[Measure],
        firm: DeaggRequest | None = None,
    ) -> dict[DeaggRequest, DeaggResult]:
        """Answers from about `count` events, with conditional spectra over any `spectrum`.

        A `firm` request also gets a dense sample of its own, drawn while the others are answered.
        """
        levels: dict[Measure, list[float]] = {measure: [] for measure in spectrum}
        for request in requests:
            levels.setdefault(request.measure, []).append(request.level)
        events = self.sampler.draw(levels, count, self.only)
        if events is None:
            return {request: DeaggResult(request, [], {}) for request in requests}
        engine = Deaggregator(events, self.plan.study.settings.scatter, self.plan.bins)
        correlation = baker_jayaram([each.period_s for each in spectrum])
        if self.plan.study.settings.scatter.median_only:
            # ε is 0 at the anchor, and so at every period.
            correlation = np.ones_like(correlation)
        mixture = Mixture(events, correlation) if spectrum else None
        step = max(1, _TOGETHER // len(events))
        groups = [requests[start : start + step] for start in range(0, len(requests), step)]
        known = len(self.sampler.relations)

        def work(number: int) -> list[DeaggResult]:
            if number < len(groups):
                return self._answers(groups[number], events, list(levels), engine, mixture)
            assert firm is not None
            found = replace(self, fineness=None, workers=1).sampled([firm], _FIRM_EVENTS, ())[firm]
            # A relation that only this sample met has no number outside its worker.
            return [found] if len(self.sampler.relations) == known else []

        numbers = [len(groups)] * bool(firm) + list(range(len(groups)))
        done = dict(on_cores(work, numbers, min(self.workers, _MAX_WORKERS)))
        # A request that holds NaN no longer equals itself once a worker has sent it back.
        answers = {
            request: replace(each, request=request)
            for number, group in enumerate(groups)
            for request, each in zip(group, done[number], strict=True)
        }
        if firm and done[len(groups)]:
            answers[firm] = replace(answers[firm], found=done[len(groups)][0].found)
        return answers

    def until_modes_converge(self, requests: Sequence[DeaggRequest]) -> dict[DeaggRequest, DeaggResult]:
        plan = self.plan
        spectral = len(plan.spectrum) > 1 and any(request.measure.is_acceleration for request in requests)
        spectrum = plan.spectrum if spectral else ()
        fixed = plan.section.events or plan.study.settings.method == "catalogue"
        if len(requests) > _MANY_GOALS and not plan.section.events:
            firm = None if fixed else min(requests, key=_prominence)
            return replace(self, fineness=_FINENESS).sampled(requests, _FEWER_EVENTS, spectrum, firm)
        answers = self.sampled(requests, plan.section.events or EVENTS, spectrum)
        noisy = sorted((request for request in requests if answers[request].mode_error > _MODE_AIM), key=_prominence)
        if not noisy or fixed:
            return answers
        if (affordable := min(_MAX_EVENTS, _MAX_WORK // len(noisy))) < 2 * EVENTS:
            noisy, affordable = noisy[:1], _FIRM_EVENTS
        # The error of Sobol points in a bin falls about as the count to the power -2/3.
        needed = EVENTS * (max(answers[request].mode_error for request in noisy) / _MODE_AIM) ** 1.5
        for request, refined in self.sampled(noisy, min(affordable, max(2 * EVENTS, int(needed))), ()).items():
            answers[request] = replace(refined, spectra=answers[request].spectra)
        return answers


def _prominence(request: DeaggRequest) -> tuple[float, float]:
    """Least for the motion whose modes the report shows: the shortest period, nearest to 2% in 50 years."""
    return request.measure.period_s, abs(
        math.log(request.annual_rate / _USUAL_RATE)
    ) if request.annual_rate > 0 else math.inf


def answer(plan: Plan, sampler: Sampler, hazard: StoredHazard, workers: int = 1) -> list[DeaggResult]:
    requests = resolve(plan.requests, sampler, hazard)
    answers = {request: DeaggResult(request, [], {}) for request in requests}
    reached = [request for request in requests if math.isfinite(request.level)]
    controlling = {request: hazard.controlling(request.measure, request.target) for request in reached}
    # A named source may add little to the hazard, so it gets a sample of its own.
    for only in dict.fromkeys([None, plan.section.source]) if reached else ():
        for request, own in _Pass(plan, sampler, controlling, workers, only).until_modes_converge(reached).items():
            answers[request] = DeaggResult(
                request, answers[request].found + own.found, answers[request].spectra | own.spectra
            )
    return list(answers.values())
