"""The spectra that [records], [soil] and [synthetic] follow, read from a result, and what to say of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from gmpe import Measure, ms_to_mw
from psha.core.tables import Notice
from psha.core.text import listed
from psha.job.quantities import USUAL_RATE, parse_target
from psha.motions.target import Spectrum
from psha.stages import deagg
from psha.stages.scope import UNNAMED_SITE
from psha.stages.spectrum_request import FILE, SpectrumRequest, has_given_scenarios, risk_level
from psha.stages.stored_hazard import StoredHazard
from psha.stages.stored_run import StoredRun

if TYPE_CHECKING:
    from psha.job.study import Study

# Rock, as Jing (2015) takes it.
ROCK_VS30 = 500.0


@dataclass(frozen=True)
class Earthquake:
    moment_magnitude: float
    # The model's own distance, and a scenario's other distances where they are known.
    distance_km: float
    distances_km: dict[str, float] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class TargetSpectrum:
    label: str
    spectrum: Spectrum
    earthquake: Earthquake | None
    # At the spectrum's periods: a scenario's median, and the deviation of a scenario or conditional spectrum.
    median_g: np.ndarray | None = None
    sigma_ln: np.ndarray | None = None
    anchor_s: float | None = None
    notices: tuple[Notice, ...] = ()


def _earthquake(magnitude: float, scale: str, distance_km: float, others_km: dict[str, float]) -> Earthquake:
    return Earthquake(float(ms_to_mw(magnitude) if scale == "Ms" else magnitude), float(distance_km), others_km)


def governing_earthquake(result: StoredRun, site: str, target: str, period_s: float = 1.0) -> Earthquake | None:
    """The largest scenario that the user gave, or else the mean earthquake of the hazard near a period."""
    study = result.study
    if has_given_scenarios(study) and (given := deagg.recommended_scenarios(result, site, target or None)):
        largest = max(given, key=lambda each: each.magnitude)
        return _earthquake(largest.magnitude, largest.magnitude_scale, largest.distance_km, largest.distances_km)
    if "controlling" not in result or not site or study.model is None:
        return None
    index = result.site_index(site)
    rows = result.read("controlling", slice(index, index + 1), ["imt", "target", "magnitude", "distance_km"]).flat()
    rate = parse_target(target) if target else USUAL_RATE
    found = [
        (abs(math.log(parse_target(text) / rate)), abs(Measure.parse(imt).period_s - period_s), magnitude, distance)
        for imt, text, magnitude, distance in zip(
            *(rows[key] for key in ("imt", "target", "magnitude", "distance_km")), strict=True
        )
        if np.isfinite(magnitude + distance)
    ]
    return _earthquake(min(found)[2], study.model.magnitude_scale, min(found)[3], {}) if found else None


def ground_of(result: StoredRun, site: str) -> Literal["rock", "surface"]:
    """What the hazard's own spectra stand for: rock, unless a model puts in a soil site's Vs30."""
    study = result.study
    if site and any(model.info.needs_vs30 for model in study.attenuation_models):
        return "surface" if study.sites.vs30[result.site_index(site)] < ROCK_VS30 else "rock"
    return "rock"


def _whole(periods_s: np.ndarray, values_g: np.ndarray) -> Spectrum | None:
    return Spectrum(periods_s, values_g) if len(periods_s) > 1 and (values_g > 0).all() else None


def _scenarios(result: StoredRun, site: str, target: str) -> list[TargetSpectrum]:
    return [
        TargetSpectrum(
            each.label,
            spectrum,
            _earthquake(each.magnitude, each.magnitude_scale, each.distance_km, each.distances_km),
            each.median_g,
            each.sigma_ln,
            notices=each.notices,
        )
        for each in deagg.recommended_scenarios(result, site, target)
        if (spectrum := _whole(each.periods_s, each.values_g))
    ]


def _conditional(result: StoredRun, request: SpectrumRequest, site: str, target: str) -> list[TargetSpectrum]:
    anchors = [request.section.imt or ""]
    if not request.section.imt:
        anchors = list(dict.fromkeys(each.imt for each in deagg.recommended_scenarios(result, site, target)))
    hazard, found = StoredHazard(result, result.site_index(site)), []
    for measure in map(Measure.parse, anchors):
        if not (level := hazard.level(measure, parse_target(target))) > 0:
            continue
        periods_s, mean_g, sigma_ln = deagg.conditional_spectrum(result, site, measure.name, level)
        if spectrum := _whole(periods_s, mean_g):
            earthquake = governing_earthquake(result, site, target, measure.period_s)
            found.append(
                TargetSpectrum(f"cms at {measure.name}", spectrum, earthquake, None, sigma_ln, measure.period_s)
            )
    return found


def _uniform_risk(result: StoredRun, request: SpectrumRequest, site: str, target: str) -> tuple[str, np.ndarray]:
    index, level = result.site_index(site), risk_level(target)
    rows = result.read("urs", slice(index, index + 1), ["scheme", "method", "imt", level]).flat()
    scheme = request.section.scheme or str(rows["scheme"][0])
    chosen = (rows["scheme"] == scheme) & (rows["method"] == "integral")
    values = dict(zip(rows["imt"][chosen].tolist(), rows[level][chosen], strict=True))
    return f"urs {scheme} {level}", np.array([values[measure.name] for measure in request.measures])


def surface_spectrum(result: StoredRun, site: str, target: str) -> tuple[np.ndarray, np.ndarray]:
    """Periods and the surface spectrum in g; empty if there is none. One with no site or target serves all."""
    if "surface-spectrum" not in result:
        return np.empty(0), np.empty(0)
    rows = result.read("surface-spectrum").flat()
    sites = {each for each, _ in result.plan("soil").cases}
    of_site = rows["site"] == (UNNAMED_SITE if sites == {""} else site)
    chosen = of_site & np.isin(rows["target"], (target, ""))
    return rows["period_s"][chosen], rows["value"][chosen]


def target_spectra(result: StoredRun, request: SpectrumRequest, site: str, target: str) -> list[TargetSpectrum]:
    """One spectrum, or one for each scenario. Empty where the hazard has none at this target."""
    if request.kind == "scenario":
        return _scenarios(result, site, target)
    if request.kind == "cms":
        return _conditional(result, request, site, target)
    label, periods = request.kind, np.array([measure.period_s for measure in request.measures])
    if request.kind == FILE:
        assert request.outline is not None
        label, periods, values = str(request.section.spectrum), request.outline.periods_s, request.outline.values_g
    elif request.kind == "surface":
        periods, values = surface_spectrum(result, site, target)
    elif request.kind == "urs":
        label, values = _uniform_risk(result, request, site, target)
    else:
        values = StoredHazard(result, result.site_index(site)).spectrum(request.measures, parse_target(target))
    spectrum = _whole(periods, values)
    return [TargetSpectrum(label, spectrum, governing_earthquake(result, site, target))] if spectrum else []


def notice_start(stage: str, site: str, target: str, *more: str) -> str:
    """How a notice starts."""
    return ", ".join(filter(None, (f"[{stage}]", site, target, *more))).replace("],", "]", 1)


def no_spectrum(start: str, kind: str) -> Notice:
    return Notice(
        f"{start}: the hazard gives no whole {kind} spectrum at this target, so no motions are made for it.",
        f"{start}：该水准下没有完整的 {kind} 反应谱，未给出地震动。",
    )


def about_spectra(
    start: str, request: SpectrumRequest, wanted: Sequence[TargetSpectrum], study: "Study"
) -> list[Notice]:
    """What every stage that follows these spectra must pass on."""
    notices = [notice for each in wanted for notice in each.notices] + _sparse(start, request, wanted[0].spectrum)
    rates = [parse_target(target) for target in request.targets if target]
    given = study.job.deagg.scenario if study.job.deagg and request.kind == "scenario" else []
    if unused := [
        each.target for each in given if each.target and not np.isclose(parse_target(each.target), rates, atol=0).any()
    ]:
        notices.append(
            Notice(
                f"{start}: the scenarios given for {listed(unused)} are not followed: add those to `target`.",
                f"{start}：未采用为 {listed(unused)} 给定的设定地震；如需采用，请列入 `target`。",
            )
        )
    return notices


def _sparse(start: str, request: SpectrumRequest, spectrum: Spectrum) -> list[Notice]:
    """A warning if a spectrum stops early, or is joined across gaps that hide its shape."""
    periods, last = np.maximum(spectrum.periods_s, 0.04), spectrum.periods_s[-1]
    remedy = ", in [hazard] imts" if request.kind in ("uhs", "urs") else ""
    notices = []
    if last < 2 and request.section.periods_s is None:
        notices.append(
            Notice(
                f"{start}: the spectrum stops at {last:g} s, and motions are not controlled beyond that. For a "
                f"structure with a longer period, give it longer ones{remedy}.",
                f"{start}：目标谱止于 {last:g} s，更长周期的地震动不受控制；结构周期更长时请补充长周期点。",
            )
        )
    gaps = periods[1:] / periods[:-1]
    if remedy and gaps.max() > 3:
        low, high = spectrum.periods_s[gaps.argmax() :][:2]
        notices.append(
            Notice(
                f"{start}: the spectrum is only joined by a line from {low:g} to {high:g} s, and may be higher "
                f"between them. Add periods there{remedy}.",
                f"{start}：目标谱在 {low:g}–{high:g} s 之间仅为连线，实际值可能更高；请在 [hazard] imts 中加密周期。",
            )
        )
    return notices
