"""The set of artificial histories for each site and target."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.motions.envelope import Envelope, median_duration
from psha.motions.synthesis import USUAL_PERIODS_S, ArtificialHistory, Specification, match_set
from psha.motions.target import Spectrum
from psha.stages.soil.result import SurfaceSpectra
from psha.stages.spectra.artificial import DURATION_ROCK_VS30, choose_envelope, failure_notices, history_seed
from psha.stages.spectra.notices import no_spectrum, notice_start, spectrum_notices
from psha.stages.spectra.request import FILE
from psha.stages.spectra.targets import Earthquake, MotionGround, TargetSpectra, TargetSpectrum
from psha.stages.synthetic.plan import SyntheticPlan, scenario_index


@dataclass(frozen=True)
class HistorySet:
    site: str
    target: str
    ground: MotionGround
    # The original spectrum, before any calibration.
    wanted: TargetSpectrum
    asked: Specification
    envelope: Envelope
    # The earthquake that set the envelope, if one did.
    earthquake: Earthquake | None
    histories: list[ArtificialHistory]


def _single_spectrum(plan: SyntheticPlan, wanted: list[TargetSpectrum]) -> TargetSpectrum:
    """The scenario that is named, or the envelope of them all with the earthquake that lasts longest."""
    if plan.section.scenario is not None:
        return wanted[scenario_index(plan.section.scenario, [each.label for each in wanted])]
    if len(wanted) == 1 or plan.request.kind == "cms":
        return wanted[0]
    periods = np.unique(np.concatenate([each.spectrum.periods_s for each in wanted]))
    values = np.max([each.spectrum.at(periods) for each in wanted], axis=0)
    earthquakes = [each.earthquake for each in wanted if each.earthquake]
    longest = max(
        earthquakes, key=lambda each: median_duration(each.moment_magnitude, each.distance_km, DURATION_ROCK_VS30)
    )
    shared = ~np.isnan(values)
    return TargetSpectrum(f"envelope of {len(wanted)} scenarios", Spectrum(periods[shared], values[shared]), longest)


def _control_notices(start: str, plan: SyntheticPlan, asked: Specification) -> Iterator[Notice]:
    if not asked.spectrum.has_peak:
        yield Notice(
            "{start}: the spectrum has no value at period 0, so the peak acceleration is not matched. Add that row.",
            start=start,
        )
    shortest_s, low = USUAL_PERIODS_S[0], asked.range_s[0]
    if plan.section.periods_s is None and low > max(shortest_s, asked.spectrum.periods_s[0]):
        yield Notice(
            "{start}: with a step of {dt_s:g} s, periods under {low:g} s are not matched. Remove dt_s to match "
            "from {shortest_s:g} s.",
            start=start,
            dt_s=asked.dt_s,
            low=low,
            shortest_s=shortest_s,
        )


def make_sets(
    plan: SyntheticPlan, spectra: TargetSpectra, surface: SurfaceSpectra | None
) -> Iterator[HistorySet | Notice]:
    request, section, problems = plan.request, plan.section, Problems()
    targets, surface = request.targets, surface if request.kind == "surface" else None
    if surface and section.target is None and not surface.has_targets:
        # The input to the soil was the user's own motions or spectrum, which have no hazard level.
        targets = ("",)
    for site, target in product(request.sites, targets):
        start = notice_start("synthetic", site, target)
        if surface:
            found = spectra.with_earthquake(request.kind, *surface.at(site, target), site, target)
        else:
            found = spectra.at(request, site, target)
        if not found:
            yield no_spectrum(start, request.kind)
            continue
        by_kind: dict[str, MotionGround] = {"surface": "surface", FILE: section.ground or "rock"}
        ground, vs30 = by_kind.get(request.kind) or spectra.ground_of(request.kind, site), spectra.vs30(site)
        with problems.at(request.place):
            wanted = _single_spectrum(plan, found)
            asked = plan.specify(wanted.spectrum)
            envelope, earthquake, notices = choose_envelope(
                section, start, wanted.earthquake, vs30 if ground == "surface" and vs30 > 0 else DURATION_ROCK_VS30
            )
            histories = match_set(
                asked, envelope, section.count, history_seed(spectra.study, "synthetic", site, target)
            )
        problems.check()
        yield from spectrum_notices(start, request, found, spectra.study)
        if request.kind == "cms" and len(found) > 1:
            yield Notice(
                "{start}: there are {count} anchors, but the histories follow only the {label}. To choose another, "
                "set `imt`.",
                start=start,
                label=wanted.label,
                count=len(found),
            )
        yield from _control_notices(start, plan, asked)
        yield from notices
        yield from failure_notices(start, histories, asked)
        yield HistorySet(site, target, ground, wanted, asked, envelope, earthquake, histories)
