"""The deaggregations and conditional spectra of one site, sampled until their modes stand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deagg.analysis import Deaggregation, Deaggregator, weigh
from deagg.conditional import ConditionalSpectrum, Mixture
from deagg.distribution import JOINT
from deagg.events import Events
from deagg.weights import Reach, Weights
from gmpe import GAL_PER_G, Measure
from gmpe.correlation import baker_jayaram
from psha.job.quantities import parse_target
from psha.parallel import on_cores
from psha.stages.deagg.plan import Goal, Plan, source_names
from psha.stages.deagg.sampling import Sampler, motion_of
from psha.stages.stored_hazard import StoredHazard

EVENTS = 100_000
# Each motion takes its own pass over the events. Where there are many, the sample is smaller, and thinned for each.
_MANY_GOALS, _FEWER_EVENTS, _FINENESS = 50, 56_000, 20_000
# Where a mode's share has a relative standard error above this, a larger sample is drawn...
_MODE_AIM = 0.02
# ... as far as these limits allow: on events, and on events times motions. Past them, for one motion alone.
_MOST_EVENTS, _MOST_WORK, _FIRM_EVENTS = 800_000, 4_000_000, 300_000
# Motions times events whose conditional spectra come from one product of matrices.
_TOGETHER = 500_000
_MOST_WORKERS = 4
_USUAL_RATE = parse_target("2% in 50 years")


@dataclass(frozen=True)
class Answer:
    goal: Goal
    # The whole model in each variant, then one source. Empty if nothing gives the motion.
    found: list[Deaggregation]
    # By variant and source.
    spectra: dict[tuple[str, int | None], ConditionalSpectrum]

    @property
    def mode_error(self) -> float:
        return max((each.distribution.modes[JOINT].relative_error for each in self.found), default=0)


def band_of(goal: Goal, band_gal: float | None) -> tuple[float, float] | None:
    """The motions within the band, which serves accelerations alone."""
    if band_gal is None or not goal.measure.is_acceleration:
        return None
    low, high = goal.level - band_gal / GAL_PER_G, goal.level + band_gal / GAL_PER_G
    return math.log(low) if low > 0 else -math.inf, math.log(high)


def resolve(goals: Sequence[Goal], sampler: Sampler, hazard: StoredHazard) -> list[Goal]:
    """The goals, each with both its level and its rate where the hazard has them."""
    resolved = []
    for measure in dict.fromkeys(goal.measure for goal in goals):
        targets = [goal for goal in goals if goal.measure == measure and math.isnan(goal.level)]
        rates = [goal.annual_rate for goal in targets]
        if measure in sampler.study.settings.measures or not rates:
            levels = [hazard.level(measure, rate) for rate in rates]
        else:
            levels = sampler.levels_at(measure, rates, 2 * EVENTS)
        resolved += [replace(goal, level=level) for goal, level in zip(targets, levels, strict=True)]
        resolved += [
            replace(goal, annual_rate=hazard.rate(measure, motion_of(measure, goal.level)))
            for goal in goals
            if goal.measure == measure and not math.isnan(goal.level)
        ]
    return resolved


@dataclass(frozen=True)
class _Pass:
    """Deaggregation from one sample: of the whole model and its controlling source, or of `only` one source."""

    plan: Plan
    sampler: Sampler
    # Read beforehand, as a forked worker must not touch the result file.
    controlling: dict[Goal, str | None]
    workers: int
    only: str | None
    fineness: int | None = None

    def _answers(
        self,
        goals: Sequence[Goal],
        events: Events,
        measures: list[Measure],
        engine: Deaggregator,
        mixture: Mixture | None,
    ) -> list[Answer]:
        section, names = self.plan.section, source_names(self.plan.study)
        scope = None if self.only is None else names.index(self.only)
        answers = []
        cases: dict[tuple[int, str], tuple[Reach, Weights]] = {}
        for place, goal in enumerate(goals):
            motion, band = motion_of(goal.measure, goal.level), band_of(goal, section.band_gal)
            reach = Reach(
                events, measures.index(goal.measure), motion, self.plan.study.settings.scatter, band, self.fineness
            )
            weights = weigh(reach, section.variants)
            name = section.source or self.controlling[goal]
            found = engine.deaggregate(reach, weights, section.variants, names.index(name) if name else None)
            if section.source:
                found = [each for each in found if each.source == scope]
            answers.append(Answer(goal, found, {}))
            if goal.measure.is_acceleration:
                cases |= {(place, each.variant): (reach, weights[each.variant]) for each in found}
        if mixture and cases:
            for (place, variant), spectrum in zip(cases, mixture.conditioned(list(cases.values())), strict=True):
                answers[place].spectra[variant, scope] = spectrum
        return answers

    def sampled(
        self, goals: Sequence[Goal], count: int, spectrum: Sequence[Measure], firm: Goal | None = None
    ) -> dict[Goal, Answer]:
        """Answers from about `count` events, with conditional spectra over any `spectrum`.

        A `firm` goal also gets a dense sample of its own, drawn while the others are answered.
        """
        levels: dict[Measure, list[float]] = {measure: [] for measure in spectrum}
        for goal in goals:
            levels.setdefault(goal.measure, []).append(goal.level)
        events = self.sampler.draw(levels, count, self.only)
        if events is None:
            return {goal: Answer(goal, [], {}) for goal in goals}
        engine = Deaggregator(events, self.plan.study.settings.scatter, self.plan.bins)
        correlation = baker_jayaram([each.period_s for each in spectrum])
        if self.plan.study.settings.scatter.median_only:
            # ε is 0 at the anchor, and so at every period.
            correlation = np.ones_like(correlation)
        mixture = Mixture(events, correlation) if spectrum else None
        step = max(1, _TOGETHER // len(events))
        groups = [goals[start : start + step] for start in range(0, len(goals), step)]
        known = len(self.sampler.relations)

        def work(number: int) -> list[Answer]:
            if number < len(groups):
                return self._answers(groups[number], events, list(levels), engine, mixture)
            assert firm is not None
            found = replace(self, fineness=None, workers=1).sampled([firm], _FIRM_EVENTS, ())[firm]
            # A relation that only this sample met has no number outside its worker.
            return [found] if len(self.sampler.relations) == known else []

        numbers = [len(groups)] * bool(firm) + list(range(len(groups)))
        done = dict(on_cores(work, numbers, min(self.workers, _MOST_WORKERS)))
        # A goal that holds NaN no longer equals itself once a worker has sent it back.
        answers = {
            goal: replace(each, goal=goal)
            for number, group in enumerate(groups)
            for goal, each in zip(group, done[number], strict=True)
        }
        if firm and done[len(groups)]:
            answers[firm] = replace(answers[firm], found=done[len(groups)][0].found)
        return answers

    def until_modes_stand(self, goals: Sequence[Goal]) -> dict[Goal, Answer]:
        plan = self.plan
        spectral = len(plan.spectrum) > 1 and any(goal.measure.is_acceleration for goal in goals)
        spectrum = plan.spectrum if spectral else ()
        fixed = plan.section.events or plan.study.settings.method == "catalogue"
        if len(goals) > _MANY_GOALS and not plan.section.events:
            firm = None if fixed else min(goals, key=_prominence)
            return replace(self, fineness=_FINENESS).sampled(goals, _FEWER_EVENTS, spectrum, firm)
        answers = self.sampled(goals, plan.section.events or EVENTS, spectrum)
        noisy = sorted((goal for goal in goals if answers[goal].mode_error > _MODE_AIM), key=_prominence)
        if not noisy or fixed:
            return answers
        if (affordable := min(_MOST_EVENTS, _MOST_WORK // len(noisy))) < 2 * EVENTS:
            noisy, affordable = noisy[:1], _FIRM_EVENTS
        # The error of Sobol points in a bin falls about as the count to the power -2/3.
        needed = EVENTS * (max(answers[goal].mode_error for goal in noisy) / _MODE_AIM) ** 1.5
        for goal, refined in self.sampled(noisy, min(affordable, max(2 * EVENTS, int(needed))), ()).items():
            answers[goal] = replace(refined, spectra=answers[goal].spectra)
        return answers


def _prominence(goal: Goal) -> tuple[float, float]:
    """Least for the motion whose modes the report shows: the shortest period, nearest to 2% in 50 years."""
    return goal.measure.period_s, abs(math.log(goal.annual_rate / _USUAL_RATE)) if goal.annual_rate > 0 else math.inf


def answer(plan: Plan, sampler: Sampler, hazard: StoredHazard, workers: int = 1) -> list[Answer]:
    goals = resolve(plan.goals, sampler, hazard)
    answers = {goal: Answer(goal, [], {}) for goal in goals}
    reached = [goal for goal in goals if math.isfinite(goal.level)]
    controlling = {goal: hazard.controlling(goal.measure, goal.target) for goal in reached}
    # A named source may add little to the hazard, so it gets a sample of its own.
    for only in dict.fromkeys([None, plan.section.source]) if reached else ():
        for goal, own in _Pass(plan, sampler, controlling, workers, only).until_modes_stand(reached).items():
            answers[goal] = Answer(goal, answers[goal].found + own.found, answers[goal].spectra | own.spectra)
    return list(answers.values())
