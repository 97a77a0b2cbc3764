"""What later stages take from deaggregation: scenarios, conditional spectra, and the earthquakes of collapse."""

import math
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np

from deagg.analysis import OCCURRENCE, Deaggregator
from deagg.bins import Bins
from deagg.weights import ContributingEvents
from gmpe import Measure
from psha.core.errors import InputError
from psha.core.tables import Notice, Table, rows, where
from psha.job.quantities import USUAL_TARGET, parse_target
from psha.job.sections.deagg import Deagg
from psha.stages.deagg.plan import make_plan
from psha.stages.deagg.results import EVENTS, answer
from psha.stages.deagg.sampling import Sampler, level_of, motion_of
from psha.stages.deagg.sites import run
from psha.stages.stored_hazard import StoredHazard
from psha.stages.stored_run import StoredRun

Site = str | int


@dataclass(frozen=True)
class ScenarioSpectrum:
    label: str
    # The measure at which it is anchored.
    imt: str
    magnitude: float
    magnitude_scale: str
    distance_km: float
    epsilon: float
    # Period 0 is PGA.
    periods_s: np.ndarray
    values_g: np.ndarray
    median_g: np.ndarray
    sigma_ln: np.ndarray
    # Its other distances in km, by the names of the table's columns. Empty where they are not known.
    distances_km: dict[str, float] = field(default_factory=dict)
    # Of a set that no [deagg] section reported on.
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class CollapseEarthquakes:
    """The earthquakes that collapse a structure: their means, and their shares by magnitude and distance."""

    annual_rate: float
    magnitude: float
    distance_km: float
    epsilon: float
    epicentral_km: float
    m_low: np.ndarray
    m_high: np.ndarray
    r_low: np.ndarray
    r_high: np.ndarray
    share: np.ndarray


def _site_name(result: StoredRun, site: Site | None) -> str:
    if isinstance(site, str) or "sites" not in result:
        return site if isinstance(site, str) else ""
    return str(result.read("sites", slice(site or 0, (site or 0) + 1), ["site"])["site"].ravel()[0])


def _site_index(result: StoredRun, site: Site) -> int:
    return result.site_index(site) if isinstance(site, str) else int(site)


def _spectra(tables: dict[str, Table], site: str, target: str | None) -> list[ScenarioSpectrum]:
    """The recommended scenarios of a site and target, from the tables."""
    if "scenario-spectra" not in tables:
        return []
    chosen = rows(tables["scenarios"], recommended=True, unit="g")
    chosen = [each for each in chosen if each.site in (site, "")]
    rate = parse_target(target or USUAL_TARGET)
    distances = {text: _rate_distance(text, rate) for text in dict.fromkeys(each.target for each in chosen)}
    text = min(distances, key=distances.__getitem__, default=None)
    if text is None or (target and text and distances[text] > 1e-9):
        return []
    spectra = where(tables["scenario-spectra"], recommended=True, target=text)
    found = []
    for each in (each for each in chosen if each.target == text):
        keys = {key: getattr(each, key) for key in ("site", "imt", "variant", "source", "rule", "name")}
        own = where(spectra, **keys).flat()
        arrays = own["period_s"], own["value"], own["median"], own["sigma_ln"]
        earthquake = each.magnitude, each.magnitude_scale, each.distance_km, each.epsilon
        label = each.name or f"{each.rule} at {each.imt}"
        found.append(ScenarioSpectrum(label, each.imt, *earthquake, *arrays, _known_distances_km(each)))
    return found


def _known_distances_km(row: SimpleNamespace) -> dict[str, float]:
    """An ellipse's site on the short axis only stands for the real one, and a result of format 1 has no geometry."""
    if getattr(row, "distance_kind", "short-axis") == "short-axis":
        return {}
    return {key: getattr(row, key) for key in ("rupture_km", "joyner_boore_km", "epicentral_km")}


def _rate_distance(text: str, rate: float) -> float:
    try:
        return abs(math.log(parse_target(text) / rate))
    except ValueError:
        # A given motion, or no target at all.
        return math.inf


def recommended_scenarios(result: StoredRun, site: Site | None, target: str | None) -> list[ScenarioSpectrum]:
    """The scenarios that the user gave, or else the recommended set. With no target, the nearest to 2% in 50 years.

    A site or target that the run did not deaggregate is deaggregated now. Empty where there is no scenario.
    """
    name, study = _site_name(result, site), result.study
    stored = {key: result.read(key) for key in ("scenarios", "scenario-spectra") if key in result}
    if found := _spectra(stored, name, target):
        return found
    section = study.job.deagg or Deagg()
    computed = study.has_sources
    measures = [measure.name for measure in study.settings.measures if measure.is_acceleration]
    if not (section.scenario or (computed and measures)):
        return []
    changes: dict[str, object] = {"sites": [name] if name else None, "targets": [target or USUAL_TARGET]}
    if computed:
        changes |= {"levels": [], "imts": section.imts or measures or None}
    plan = make_plan(study, section.model_copy(update=changes), f"{study.label}: [deagg]")
    made = list(run(plan, result, tell_of_modes=False))
    notices = tuple(each for each in made if isinstance(each, Notice))
    found = _spectra({each.name: each for each in made if isinstance(each, Table)}, name, target)
    return [replace(each, notices=notices) for each in found]


def _need_sources(result: StoredRun, what: str) -> None:
    if not result.study.has_sources:
        raise InputError(f"{result.study.label}: {what} needs sources, and the job has none: add zones or faults")


def conditional_spectrum(
    result: StoredRun, site: Site, imt: str, level: float, variant: str = OCCURRENCE
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The periods, the exact conditional mean in g, and its deviation in ln units, given a level in g.

    The last two are NaN if no earthquake gives that level.
    """
    _need_sources(result, "a conditional spectrum")
    study, index = result.study, _site_index(result, site)
    place = f"{study.label}: the conditional spectrum at {imt}"
    if not Measure.parse(imt).is_acceleration:
        raise InputError(f"{place}: it is anchored at an acceleration: name PGA or SA")
    asked = {"sites": study.sites.name[index], "imts": imt, "levels": f"{float(level)!r} g", "variants": variant}
    plan = make_plan(study, Deagg.model_validate(asked | {"events": 2 * EVENTS}), place)
    if len(plan.spectrum) < 2:
        raise InputError(f"{place}: the job's models give {imt} alone: choose ones with spectra (see `psha models`)")
    periods_s = np.array([measure.period_s for measure in plan.spectrum])
    (found,) = answer(plan, Sampler(study, index), StoredHazard(result, index))
    spectrum = found.spectra.get((variant, None))
    if spectrum is None:
        return periods_s, periods_s * np.nan, periods_s * np.nan
    return periods_s, np.exp(spectrum.mean_ln), spectrum.sigma_ln


def deaggregate_collapse(
    result: StoredRun, site: Site, imt: str, median: float, beta: float
) -> CollapseEarthquakes | None:
    """Events weighted by their chance of exceeding a lognormal capacity. None if no earthquake can."""
    _need_sources(result, "deaggregating collapse")
    study, measure = result.study, Measure.parse(imt)
    motion, scatter = motion_of(measure, median), study.settings.scatter
    # Collapse comes mostly from motions below the median capacity, as these are so much more frequent.
    levels = [level_of(measure, motion + beta * deviate) for deviate in (-2.5, -1, 0.5)]
    events = Sampler(study, _site_index(result, site)).draw({measure: levels}, EVENTS)
    if events is None:
        return None
    contributing, section = (
        ContributingEvents(events, 0, motion, scatter, (-math.inf, math.inf)),
        study.job.deagg or Deagg(),
    )
    collapsing = contributing.collapse(beta)
    engine = Deaggregator(events, scatter, Bins(section.magnitude_bins, section.distance_bins_km))
    if (found := engine.binning(contributing, collapsing).distribute(collapsing)) is None:
        return None
    axes, means, cells = found.axes, found.means, found.pairs
    m_low, m_high, r_low, r_high = (axes[at].edges[cells.index[at] + side] for at in (0, 1) for side in (0, 1))
    mean = means.magnitude, means.distance_km, means.epsilon, means.epicentral_km
    return CollapseEarthquakes(found.total, *mean, m_low, m_high, r_low, r_high, cells.share)
