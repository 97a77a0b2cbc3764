"""The set of artificial histories for each site and target."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from psha.core.errors import Problems
from psha.core.tables import Notice
from psha.motions.envelope import MAGNITUDE_RANGE, MAX_DISTANCE_KM, Envelope, median_duration
from psha.motions.record import Record
from psha.motions.synthesis import MAX_CORRELATION, USUAL_PERIODS_S, Artificial, Specification, match_set, specify
from psha.motions.target import Spectrum
from psha.stages.spectrum_request import FILE
from psha.stages.stored_run import StoredRun
from psha.stages.synthetic.plan import Plan, given_envelope, scenario_index
from psha.stages.target_spectra import (
    Earthquake,
    TargetSpectrum,
    about_spectra,
    governing_earthquake,
    ground_of,
    no_spectrum,
    notice_start,
    target_spectra,
)

# For a spectrum that comes with no earthquake: about that of Mw 7 at 25 km, on rock.
ASSUMED_DURATION_S = 15.0
# The duration model is the same on all rock above 600 m/s.
_ROCK_VS30 = 760.0


@dataclass(frozen=True)
class Made:
    site: str
    target: str
    ground: Literal["rock", "surface"]
    # The spectrum as it came, before any calibration.
    wanted: TargetSpectrum
    asked: Specification
    envelope: Envelope
    # The earthquake that set the envelope, if one did.
    earthquake: Earthquake | None
    histories: list[Artificial]


def _seed(result: StoredRun, *names: str) -> list[int]:
    """Keyed by name, so that another site or target in the job changes nothing here."""
    return [result.study.settings.seed, *(zlib.crc32(name.encode()) for name in names)]


def _envelope(
    result: StoredRun, start: str, earthquake: Earthquake | None, vs30: float
) -> tuple[Envelope, Earthquake | None, list[Notice]]:
    section = result.study.job.synthetic
    if envelope := given_envelope(section):
        return envelope, None, []
    if section and section.magnitude is not None and section.distance_km is not None:
        earthquake = Earthquake(section.magnitude, section.distance_km)
    if earthquake is None:
        notice = Notice(
            f"{start}: no earthquake goes with this spectrum, so a significant duration of {ASSUMED_DURATION_S:g} s "
            "is assumed. Under [synthetic], give magnitude and distance_km, duration_s, or envelope.",
            f"{start}：该反应谱没有对应的地震，显著持时暂取 {ASSUMED_DURATION_S:g} s；请在 [synthetic] 中给出 "
            "magnitude 与 distance_km、duration_s 或 envelope。",
        )
        return Envelope.lasting(ASSUMED_DURATION_S), None, [notice]
    magnitude, distance = earthquake.moment_magnitude, earthquake.distance_km
    held = Earthquake(float(np.clip(magnitude, *MAGNITUDE_RANGE)), min(distance, MAX_DISTANCE_KM))
    duration = median_duration(held.moment_magnitude, held.distance_km, vs30)
    asked, used = f"Mw {magnitude:.2f}, {distance:.0f} km", f"Mw {held.moment_magnitude:.2f}, {held.distance_km:.0f} km"
    notice = Notice(
        f"{start}: {asked} is beyond the duration model, whose {duration:.0f} s for {used} is used and may be too "
        "short. Under [synthetic], give duration_s or envelope.",
        f"{start}：{asked} 超出持时模型的范围，采用 {used} 的 {duration:.0f} s，"
        "可能偏短；可给出 duration_s 或 envelope。",
    )
    return Envelope.lasting(duration), held, [notice] * (held != earthquake)


def _failures(start: str, histories: list[Artificial], asked: Specification) -> list[Notice]:
    failed = [each for each in histories if not each.passed]
    if not failed:
        return []
    worst = max(failed, key=lambda each: each.miss)
    period = asked.periods_s[np.abs(worst.spectrum_g / asked.values_g - 1).argmax()]
    likeness = max(each.correlation for each in failed)
    return [
        Notice(
            f"{start}: {len(failed)} of {len(histories)} artificial histories FAILED, and must not be used. The worst "
            f"miss is {worst.miss:.1%} at {period:g} s, against {asked.tolerance:.1%}; the highest correlation is "
            f"{likeness:.2f}, against {MAX_CORRELATION}. No motion can follow a spectrum with sharp notches, or one "
            "that falls far below its peak acceleration at short periods: smooth it, narrow periods_s, or lengthen "
            "the envelope.",
            f"{start}：{len(histories)} 条人工时程中有 {len(failed)} 条未通过，不得使用。最大误差 {worst.miss:.1%}"
            f"（{period:g} s，限值 {asked.tolerance:.1%}），最大相关系数 {likeness:.2f}（限值 {MAX_CORRELATION}）。"
            "请平滑目标谱、缩小 periods_s 或加长包络。",
        )
    ]


def _as_one(plan: Plan, wanted: list[TargetSpectrum]) -> TargetSpectrum:
    """The scenario that is named, or the envelope of them all with the earthquake that lasts longest."""
    if plan.section.scenario is not None:
        return wanted[scenario_index(plan.section.scenario, [each.label for each in wanted])]
    if len(wanted) == 1 or plan.request.kind == "cms":
        return wanted[0]
    periods = np.unique(np.concatenate([each.spectrum.periods_s for each in wanted]))
    values = np.max([each.spectrum.at(periods) for each in wanted], axis=0)
    earthquakes = [each.earthquake for each in wanted if each.earthquake]
    longest = max(earthquakes, key=lambda each: median_duration(each.moment_magnitude, each.distance_km, _ROCK_VS30))
    shared = ~np.isnan(values)
    return TargetSpectrum(f"envelope of {len(wanted)} scenarios", Spectrum(periods[shared], values[shared]), longest)


def _control_notices(start: str, plan: Plan, asked: Specification) -> Iterator[Notice]:
    if not asked.spectrum.has_peak:
        yield Notice(
            f"{start}: the spectrum has no value at period 0, so the peak acceleration is not matched. Add that row.",
            f"{start}：目标谱缺少周期 0 的值，峰值加速度未作拟合。",
        )
    if plan.section.periods_s is None and (low := asked.range_s[0]) > max(
        USUAL_PERIODS_S[0], asked.spectrum.periods_s[0]
    ):
        yield Notice(
            f"{start}: with a step of {asked.dt_s:g} s, periods under {low:g} s are not matched. Remove dt_s to match "
            f"from {USUAL_PERIODS_S[0]:g} s.",
            f"{start}：时间步长为 {asked.dt_s:g} s，短于 {low:g} s 的周期未作拟合。",
        )


def make_sets(plan: Plan, result: StoredRun) -> Iterator[Made | Notice]:
    request, section, problems = plan.request, plan.section, Problems()
    targets = request.targets
    if request.kind == "surface" and section.target is None and not any(text for _, text in result.plan("soil").cases):
        # The soil was shaken by the user's own motions or spectrum, which are of no stated hazard level.
        targets = ("",)
    for site, target in product(request.sites, targets):
        start, found = notice_start("synthetic", site, target), target_spectra(result, request, site, target)
        if not found:
            yield no_spectrum(start, request.kind)
            continue
        fixed = {"surface": "surface", FILE: section.ground or "rock"}
        ground = fixed.get(request.kind) or ground_of(result, site)
        vs30 = float(result.read("sites")["vs30"][result.site_index(site)]) if site and "sites" in result else np.nan
        with problems.at(request.place):
            wanted = _as_one(plan, found)
            asked = plan.specify(wanted.spectrum)
            envelope, earthquake, notices = _envelope(
                result, start, wanted.earthquake, vs30 if ground == "surface" and vs30 > 0 else _ROCK_VS30
            )
            histories = match_set(asked, envelope, section.count, _seed(result, "synthetic", site, target))
        problems.check()
        yield from about_spectra(start, request, found, result.study)
        if request.kind == "cms" and len(found) > 1:
            yield Notice(
                f"{start}: the histories follow the {wanted.label} alone, of {len(found)} anchors: see `imt`.",
                f"{start}：共有 {len(found)} 个条件周期，人工时程仅拟合 {wanted.label}；可用 `imt` 指定。",
            )
        yield from _control_notices(start, plan, asked)
        yield from notices + _failures(start, histories, asked)
        yield Made(site, target, ground, wanted, asked, envelope, earthquake, histories)


def rock_motions(
    result: StoredRun, site: str, target: str, periods_s: np.ndarray, values_g: np.ndarray, count: int = 5
) -> tuple[list[Record], list[Notice]]:
    """Artificial input for a soil column, matched to a rock spectrum. Any that fail are left out, with a notice."""
    start, problems = notice_start("soil", site, target), Problems()
    envelope, _, notices = _envelope(result, start, governing_earthquake(result, site, target), _ROCK_VS30)
    with problems.at(f"{result.study.label}: {start}: artificial rock motions"):
        asked = specify(Spectrum(periods_s, values_g), count=60)
        histories = match_set(asked, envelope, count, _seed(result, "rock", site, target))
        notices += _failures(start, histories, asked)
        if not any(each.passed for each in histories):
            raise ValueError("none could be matched to the rock spectrum: give motions, or select some with [records]")
    problems.check()
    return [each.record for each in histories if each.passed], notices
