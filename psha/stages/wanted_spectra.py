"""The spectra that [records] and [synthetic] follow: checked against the job, then read from its result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from gmpe import Measure, ms_to_mw
from psha.hazard.inputs import Target
from psha.job.quantities import MOST_G, parse_target
from psha.job.sections.records import MOST_SITES, SpectrumChoice
from psha.job.sheets import Column
from psha.job.text import listed, nearest, shown, suggestion
from psha.motions.target import Spectrum
from psha.stages import deagg
from psha.stages.deagg.given import spectral_measures
from psha.stages.deagg.plan import models_of, targets_of
from psha.stages.deagg.stored_hazard import StoredHazard
from psha.stages.stored_curves import Available
from psha.tables import Notice
from risk.targeted import HAZARD_RATES

if TYPE_CHECKING:
    from psha.job.study import Study
    from psha.result import Result

FILE = "file"
# Rock, as Jing (2015) takes it.
ROCK_VS30 = 500.0
_KEYWORDS = ("scenario", "cms", "uhs", "urs", "surface")
_USUAL_RATE = parse_target("2% in 50 years")
_MOST_ROWS = 10_000
_COLUMNS = (
    Column("period_s", aliases=("t", "周期"), minimum=0, maximum=100),
    Column(
        "value", aliases=("sa", "psa", "acceleration", "alpha", "α", "谱加速度", "加速度", "地震影响系数"), unit="g"
    ),
)


@dataclass(frozen=True)
class Wish:
    """Which spectra a section asks for. A site or a target that does not apply is ""."""

    kind: str
    section: SpectrumChoice
    # Where messages say that a problem lies.
    place: str
    sites: tuple[str, ...]
    targets: tuple[str, ...]
    # The hazard's accelerations, by period.
    measures: tuple[Measure, ...]
    # The spectrum from a file; for the others, one with their periods where those are known beforehand.
    outline: Spectrum | None


@dataclass(frozen=True)
class Earthquake:
    moment_magnitude: float
    distance_km: float


@dataclass(frozen=True)
class Wanted:
    label: str
    spectrum: Spectrum
    earthquake: Earthquake | None
    # At the spectrum's periods: a scenario's median, and the deviation of a scenario or conditional spectrum.
    median_g: np.ndarray | None = None
    sigma_ln: np.ndarray | None = None
    anchor_s: float | None = None


def has_sources(study: "Study") -> bool:
    return bool(study.model and study.model.sources)


def has_given_scenarios(study: "Study") -> bool:
    return bool(study.job.deagg and study.job.deagg.scenario)


def chosen_targets(study: "Study", texts: Sequence[str] | None) -> list[Target]:
    """Those named, or else the job's target that is nearest to 2% in 50 years."""
    if texts is not None:
        return targets_of(study, texts)
    given = [each.target for each in study.job.deagg.scenario] if study.job.deagg else []
    own = [text for text in given if text] if given and all(given) and not has_sources(study) else None
    targets = targets_of(study, own) or targets_of(study, ["2% in 50 years"])
    return [min(targets, key=lambda each: abs(math.log(each.annual_rate / _USUAL_RATE)))]


def _read_spectrum(study: "Study", name: str) -> Spectrum:
    if not study.files.exists(name.partition("#")[0]) and "." not in name:
        close = nearest(name, _KEYWORDS)
        remedy = f"did you mean {close!r}?" if close else f"use one of {listed(_KEYWORDS)}, or a CSV file"
        raise ValueError(f"spectrum = {shown(name)} is neither a kind of spectrum nor a file: {remedy}")
    sheet = study.files.table(name, _COLUMNS)
    if len(sheet) > _MOST_ROWS:
        raise ValueError(f"{name} has {len(sheet):,} rows, past the limit of {_MOST_ROWS:,}: thin it")
    periods, values = sheet["period_s"], sheet["value"]
    if values[row := int(values.argmax())] > MOST_G:
        raise ValueError(
            f"{sheet.place(row, 'value')}: {values[row]:g} g is beyond any earthquake. If the values are in gal, "
            "head the column 'value (gal)'"
        )
    if values[row := int(values.argmin())] < 1e-9:
        raise ValueError(f"{sheet.place(row, 'value')}: {values[row]:g} is not an acceleration: give one above 0")
    seen: dict[float, float] = {}
    for row, (period, value) in enumerate(zip(periods, values, strict=True)):
        if seen.setdefault(period, value) != value:
            raise ValueError(f"{sheet.place(row, 'period_s')}: {period:g} s has two values: keep one spectrum a file")
    if len(seen) < 2:
        raise ValueError(f"{name} has one period: a spectrum needs at least two")
    return Spectrum(np.array(list(seen)), np.array(list(seen.values())))


def risk_level(target: str) -> str:
    """The risk-targeted motion that takes the place of a hazard level."""
    for level, rate in HAZARD_RATES.items():
        if math.isclose(parse_target(target), rate, rel_tol=0.02):
            return level
    raise ValueError(
        f'a uniform risk spectrum has no level for {shown(target)}: use "10% in 50 years" for the design motion, '
        '"2% in 50 years" for the maximum considered, or "1e-4 per year" for the very rare'
    )


def _periods(study: "Study", section: SpectrumChoice, kind: str, measures: Sequence[Measure]) -> list[float] | None:
    """Check that the job can give this kind of spectrum. Returns its periods, if they are known."""
    if kind == "surface":
        if study.job.soil is None:
            raise ValueError('spectrum = "surface" needs a soil column: add [soil], or choose another spectrum')
        return None
    if kind == "scenario" and has_given_scenarios(study):
        measures = min((each.measures for each in deagg.prepare(study).given), key=len)
    elif kind in ("scenario", "cms"):
        if not (has_sources(study) and measures):
            own = ", give the earthquake under [[deagg.scenario]]" * (kind == "scenario")
            raise ValueError(
                f'spectrum = "{kind}" needs a hazard in PGA or SA from sources: add one{own}, or name a CSV'
            )
        measures = spectral_measures(models_of(study), measures)
    elif not measures:
        raise ValueError(f'spectrum = "{kind}" needs a hazard in PGA and SA: add one, or name a CSV (period_s, value)')
    if len(measures) < 2:
        remedy = "list SA at several periods in [hazard] imts, with" if kind in ("uhs", "urs") else "choose"
        raise ValueError(
            f'spectrum = "{kind}" would hold {measures[0].name} alone: {remedy} a model that has spectra (see '
            "`psha models`), or name a CSV (period_s, value)"
        )
    if kind == "urs":
        if not study.job.urs:
            raise ValueError('spectrum = "urs" needs a scheme of uniform risk: add [[urs]]')
        from psha.stages import urs

        names = [request.name for request in urs.prepare(study)]
        if section.scheme is not None and section.scheme not in names:
            raise ValueError(f"there is no [[urs]] named {shown(section.scheme)}: {suggestion(section.scheme, names)}")
    return [measure.period_s for measure in measures]


def _sites(names: list[str], wanted: Sequence[str] | None, kind: str) -> tuple[str, ...]:
    for name in wanted or ():
        if name not in names:
            raise ValueError(f"there is no site {shown(name)}: {suggestion(name, names)}")
    if wanted or not names or (kind == FILE and len(names) > 1):
        return tuple(wanted or [""])
    if len(names) > MOST_SITES:
        raise ValueError(
            f"the job has {len(names):,} sites, and motions are made for {MOST_SITES} at most: "
            f'add sites = ["{names[0]}"]'
        )
    return tuple(names)


def wish_of(study: "Study", section: SpectrumChoice, place: str, defaults: Sequence[str]) -> Wish:
    """What a section asks for, or the first of `defaults` that the job can give. Raises ValueError."""
    hazard = Available.in_study(study)
    accelerations = [
        each for each in hazard.measures if each.is_acceleration and (study.job.hazard.given or has_sources(study))
    ]
    measures = tuple(sorted(accelerations, key=lambda each: each.period_s))
    possible = {
        "surface": study.job.soil is not None,
        "scenario": has_given_scenarios(study) or (has_sources(study) and measures),
        "uhs": measures,
    }
    name = section.spectrum or next((each for each in defaults if possible[each]), None)
    if name is None:
        raise ValueError('the job has no hazard to give a spectrum: add spectrum = "spectrum.csv" (period_s, value)')
    kind, texts, sites = name if name in _KEYWORDS else FILE, section.target, section.sites
    if kind == "surface" and study.job.soil:
        texts, sites = texts or study.job.soil.target, sites or study.job.soil.sites
        if study.job.records and not study.job.soil.motions:
            texts, sites = texts or study.job.records.target, sites or study.job.records.sites
    if kind == FILE:
        if texts and len(texts) > 1:
            raise ValueError(f"{name} is one spectrum, so target only names it: give one target, or none")
        outline: Spectrum | None = _read_spectrum(study, name)
        targets = tuple(texts or [""])
    else:
        periods = _periods(study, section, kind, measures)
        outline = Spectrum(np.array(periods), np.ones(len(periods))) if periods else None
        texts = texts or (["2% in 50 years"] if kind == "urs" else None)
        targets = tuple(each.text for each in chosen_targets(study, texts))
    if kind == "urs":
        for target in targets:
            risk_level(target)
    if section.imt and section.imt not in (names := [measure.name for measure in measures]):
        raise ValueError(f"imt = {section.imt!r} is not among the hazard's accelerations: use one of {listed(names)}")
    return Wish(kind, section, place, _sites(hazard.sites.tolist(), sites, kind), targets, measures, outline)


def _earthquake(magnitude: float, scale: str, distance_km: float) -> Earthquake:
    return Earthquake(float(ms_to_mw(magnitude)) if scale == "Ms" else float(magnitude), float(distance_km))


def governing_earthquake(result: "Result", site: str, target: str, period_s: float = 1.0) -> Earthquake | None:
    """The largest scenario that the user gave, or else the mean earthquake of the hazard near a period."""
    study = result.study
    if has_given_scenarios(study) and (given := deagg.recommended_scenarios(result, site, target or None)):
        largest = max(given, key=lambda each: each.magnitude)
        return _earthquake(largest.magnitude, largest.magnitude_scale, largest.distance_km)
    if "controlling" not in result or not site or study.model is None:
        return None
    index = result.site_index(site)
    rows = result.read("controlling", slice(index, index + 1), ["imt", "target", "magnitude", "distance_km"]).flat()
    rate = parse_target(target) if target else _USUAL_RATE
    found = [
        (abs(math.log(parse_target(text) / rate)), abs(Measure.parse(imt).period_s - period_s), magnitude, distance)
        for imt, text, magnitude, distance in zip(
            *(rows[key] for key in ("imt", "target", "magnitude", "distance_km")), strict=True
        )
        if np.isfinite(magnitude + distance)
    ]
    return _earthquake(min(found)[2], study.model.magnitude_scale, min(found)[3]) if found else None


def ground_of(result: "Result", site: str) -> Literal["rock", "surface"]:
    """What the hazard's own spectra stand for: rock, unless a model puts in a soil site's Vs30."""
    study = result.study
    if site and any(model.info.needs_vs30 for model in models_of(study)):
        return "surface" if study.sites.vs30[result.site_index(site)] < ROCK_VS30 else "rock"
    return "rock"


def _whole(periods_s: np.ndarray, values_g: np.ndarray) -> Spectrum | None:
    return Spectrum(periods_s, values_g) if len(periods_s) > 1 and (values_g > 0).all() else None


def _scenarios(result: "Result", site: str, target: str) -> list[Wanted]:
    return [
        Wanted(
            each.label,
            spectrum,
            _earthquake(each.magnitude, each.magnitude_scale, each.distance_km),
            each.median_g,
            each.sigma_ln,
        )
        for each in deagg.recommended_scenarios(result, site, target)
        if (spectrum := _whole(each.periods_s, each.values_g))
    ]


def _conditional(result: "Result", wish: Wish, site: str, target: str) -> list[Wanted]:
    anchors = [wish.section.imt or ""]
    if not wish.section.imt:
        anchors = list(dict.fromkeys(each.imt for each in deagg.recommended_scenarios(result, site, target)))
    hazard, found = StoredHazard(result, result.site_index(site)), []
    for measure in map(Measure.parse, anchors):
        if not (level := hazard.level(measure, parse_target(target))) > 0:
            continue
        periods_s, mean_g, sigma_ln = deagg.conditional_spectrum(result, site, measure.name, level)
        if spectrum := _whole(periods_s, mean_g):
            earthquake = governing_earthquake(result, site, target, measure.period_s)
            found.append(Wanted(f"cms at {measure.name}", spectrum, earthquake, None, sigma_ln, measure.period_s))
    return found


def _uniform_risk(result: "Result", wish: Wish, site: str, target: str) -> tuple[str, np.ndarray]:
    index, level = result.site_index(site), risk_level(target)
    rows = result.read("urs", slice(index, index + 1), ["scheme", "method", "imt", level]).flat()
    scheme = wish.section.scheme or str(rows["scheme"][0])
    chosen = (rows["scheme"] == scheme) & (rows["method"] == "integral")
    values = dict(zip(rows["imt"][chosen].tolist(), rows[level][chosen], strict=True))
    return f"urs {scheme} {level}", np.array([values[measure.name] for measure in wish.measures])


def wanted_spectra(result: "Result", wish: Wish, site: str, target: str) -> list[Wanted]:
    """One spectrum, or one for each scenario. Empty where the hazard has none at this target."""
    if wish.kind == "scenario":
        return _scenarios(result, site, target)
    if wish.kind == "cms":
        return _conditional(result, wish, site, target)
    label, periods = wish.kind, np.array([measure.period_s for measure in wish.measures])
    if wish.kind == FILE:
        assert wish.outline is not None
        label, periods, values = str(wish.section.spectrum), wish.outline.periods_s, wish.outline.values_g
    elif wish.kind == "surface":
        from psha.stages.soil import surface_spectrum

        periods, values = surface_spectrum(result, site, target)
    elif wish.kind == "urs":
        label, values = _uniform_risk(result, wish, site, target)
    else:
        values = StoredHazard(result, result.site_index(site)).spectrum(wish.measures, parse_target(target))
    spectrum = _whole(periods, values)
    return [Wanted(label, spectrum, governing_earthquake(result, site, target))] if spectrum else []


def where(stage: str, site: str, target: str, *more: str) -> str:
    """How a notice starts."""
    return ", ".join(filter(None, (f"[{stage}]", site, target, *more))).replace("],", "]", 1)


def no_spectrum(start: str, kind: str) -> Notice:
    return Notice(
        f"{start}: the hazard gives no whole {kind} spectrum at this target, so no motions are made for it.",
        f"{start}：该水准下没有完整的 {kind} 反应谱，未给出地震动。",
    )


def sparse_spectrum(start: str, wish: Wish, spectrum: Spectrum) -> list[Notice]:
    """A warning if a spectrum stops early, or is joined across gaps that hide its shape."""
    periods, last = np.maximum(spectrum.periods_s, 0.04), spectrum.periods_s[-1]
    remedy = ", in [hazard] imts" if wish.kind in ("uhs", "urs") else ""
    notices = []
    if last < 2 and wish.section.periods_s is None:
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
