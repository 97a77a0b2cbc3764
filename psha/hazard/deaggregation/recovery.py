"""The check that deaggregation recovers the hazard curve's rate at each motion."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from deagg.analysis import EXCEEDANCE, Deaggregation, Deaggregator, weigh
from deagg.bins import Bins
from deagg.requests import DeaggRequest, DeaggResult
from deagg.weights import ContributingEvents
from gmpe.measure import motion_of
from psha.core.errors import InternalError
from psha.core.messages import Notice, _
from psha.hazard.deaggregation.sampler import SiteSampler
from psha.hazard.inputs import Settings
from psha.hazard.site_hazard import SiteHazard

# Two rates agree within this share, plus this number of standard errors.
_RATE_TOLERANCE, _STANDARD_ERRORS = 0.02, 6
# On a step of the curve, a target's rate lies between the rates this far to either side, in ln(level).
_LEVEL_TOLERANCE = 0.01
# The size of the sample that confirms a disagreement.
_EVENTS = 400_000


@dataclass(frozen=True)
class _ExpectedRate:
    """The range of the hazard curve's rate at a motion, and its relative standard error."""

    lowest: float
    highest: float
    relative_error: float
    # An annual rate that is too small for the run to have resolved.
    unresolved: float

    def _margin(self, rate: float, error: float) -> float:
        return (
            _RATE_TOLERANCE * rate + _STANDARD_ERRORS * math.hypot(error, self.relative_error * rate) + self.unresolved
        )

    def is_above(self, rate: float, error: float) -> bool:
        return not rate >= self.lowest - self._margin(self.lowest, error)

    def is_below(self, rate: float, error: float) -> bool:
        return math.isfinite(self.highest) and not rate <= self.highest + self._margin(self.highest, error)


def _expected(request: DeaggRequest, hazard: SiteHazard, settings: Settings) -> _ExpectedRate:
    lowest, highest, relative_error = hazard.bracket(request.measure, request.level)
    # A measure that the run did not compute got its motion from a sample of its own.
    is_solved = hazard.has_target(request.measure, request.annual_rate) or request.measure not in settings.measures
    if is_solved and request.annual_rate > 0:
        lowest = highest = request.annual_rate
    unresolved = _STANDARD_ERRORS / settings.years if settings.method == "catalogue" else settings.min_rate / 100
    return _ExpectedRate(lowest, highest, relative_error, unresolved)


def _whole_rate(found: Sequence[Deaggregation]) -> tuple[float, float]:
    """The annual rate of the whole model, and its standard error."""
    return next(((each.annual_rate, each.rate_error) for each in found if each.source is None), (0.0, 0.0))


def _rates_beside(request: DeaggRequest, sampler: SiteSampler) -> list[tuple[float, float]]:
    """The rates, with standard errors, just below and just above the motion, from a dense deaggregation."""
    events, rates = sampler.draw({request.measure: [request.level]}, _EVENTS), []
    if events is None:
        return [(0.0, 0.0)] * 2
    scatter = sampler.settings.scatter
    engine = Deaggregator(events, scatter, Bins())
    for shift in (-_LEVEL_TOLERANCE, _LEVEL_TOLERANCE):
        contributing = ContributingEvents(events, 0, motion_of(request.measure, request.level) + shift, scatter)
        rates.append(_whole_rate(engine.deaggregate(contributing, weigh(contributing, [EXCEEDANCE]), [EXCEEDANCE])))
    return rates


def check_recovered_rates(answers: Sequence[DeaggResult], sampler: SiteSampler, hazard: SiteHazard) -> Iterator[Notice]:
    """Raise InternalError if a motion's deaggregated rate is not that of the hazard curve.

    A small or thinned sample can miss by more than its own error, and a motion can lie on a step of the curve. So
    a disagreement counts only if a dense sample confirms it on both sides of the motion. The spectra of a result
    of format 1 may themselves be wrong, so that case gives only a warning.
    """
    for answer in answers:
        request = answer.request
        if not math.isfinite(request.level):
            continue
        whole, expected = _whole_rate(answer.found), _expected(request, hazard, sampler.settings)
        if not (expected.is_above(*whole) or expected.is_below(*whole)):
            continue
        below, above = _rates_beside(request, sampler)
        if not (expected.is_above(*below) or expected.is_below(*above)):
            continue
        site, name = sampler.sites.name[sampler.site], request.measure.name
        rate = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (expected.lowest, expected.highest)))
        found = _(
            "at site {site}, deaggregation finds that {measure} exceeds {level:.4g} {unit} ({target}) {found:.3g} "
            "times a year, but the hazard gives {rate}",
            site=site,
            measure=name,
            level=request.level,
            unit=request.measure.unit,
            target=request.target,
            found=whole[0],
            rate=rate,
        )
        if not hazard.may_be_wrong:
            raise InternalError(found)
        yield Notice(
            "{found}. An earlier version of psha wrote this result, and its motion is wrong: run the job again",
            found=found,
        )
        return
