"""A hazard that the job gives as curves, design points or a basic intensity, in the form of a computed one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gmpe.measure import Measure
from psha.core import limits
from psha.core.errors import InputError, Problems
from psha.core.tables import Table
from psha.core.text import listed, suggestion
from psha.io.hdf5.result_file import ResultFile
from psha.job.settings import build_settings
from psha.stages.hazard.given_files import MAX_CELLS, GivenCurve, read_curves, read_design_points
from psha.stages.hazard.tables import DESIGN_POINTS, FULL_CURVES, SITES
from psha.stages.scope import UNNAMED_SITE
from risk import intensity
from risk.design_points import curve_from_points, fit_power_law

if TYPE_CHECKING:
    from psha.job.study import Study

MAX_POINT_CURVES = 20_000


@dataclass(frozen=True)
class GivenHazard:
    names: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    vs30: np.ndarray
    measures: tuple[Measure, ...]
    # The columns of `full-curves` that vary by level, as (site, measure, level) padded with NaN.
    columns: dict[str, np.ndarray]
    design_points: Table | None = None
    basic_intensity: int | None = None
    # Where the job asks for `curves` to be reported.
    levels: dict[Measure, tuple[float, ...]] = field(default_factory=dict)


def read_given_hazard(study: "Study") -> GivenHazard:
    hazard, problems = _select_listed(_read(study), study), Problems()
    # Only now is it known which measures the job's levels are for.
    section = study.job.hazard.model_copy(update={"imts": [measure.name for measure in hazard.measures]})
    levels = build_settings(section, [], f"{study.label}: [hazard]", problems, []).levels
    problems.check()
    return replace(hazard, levels=levels)


def _read(study: "Study") -> GivenHazard:
    section = study.job.hazard
    if section.basic_intensity is not None:
        names = [str(name) for name in study.sites.name] or [UNNAMED_SITE]
        curves = [curve for name in names for curve in _intensity_curves(name, section.basic_intensity)]
        return replace(_from_curves(curves), basic_intensity=section.basic_intensity)
    if section.design_points is not None:
        points = read_design_points(study.files, section.design_points)
        return _from_points(points, section.fit, section.design_points)
    assert section.curves is not None
    if section.curves.lower().endswith((".h5", ".hdf5")):
        return _from_result(study.files.path(section.curves), study)
    return _from_curves(read_curves(study.files, section.curves))


def _from_curves(curves: Sequence[GivenCurve]) -> GivenHazard:
    places = {curve.site: (curve.lon, curve.lat) for curve in curves}
    sites = {name: index for index, name in enumerate(places)}
    measures = sorted({c.measure for c in curves}, key=lambda m: (not m.is_acceleration, m.period_s, m.kind))
    order = {measure: index for index, measure in enumerate(measures)}
    shape = (len(sites), len(measures), max(len(curve.levels) for curve in curves))
    columns = {name: np.full(shape, np.nan) for name in ("level", "annual_rate", "std_error")}
    if curves[0].extrapolated is not None:
        columns["extrapolated"] = np.zeros(shape, bool)
    for curve in curves:
        cells = (sites[curve.site], order[curve.measure], slice(len(curve.levels)))
        for name, values in (("level", curve.levels), ("annual_rate", curve.rates), ("std_error", curve.std_errors)):
            columns[name][cells] = values
        if curve.extrapolated is not None:
            columns["extrapolated"][cells] = curve.extrapolated
    lon, lat = np.array(list(places.values()), float).T
    return GivenHazard(np.array(list(sites)), lon, lat, np.full(len(sites), np.nan), tuple(measures), columns)


def _intensity_curves(site: str, basic_intensity: int) -> list[GivenCurve]:
    degrees = np.arange(20, 20 * intensity.MAX_INTENSITY + 1) / 20
    rates = intensity.exceedance_rate(degrees, basic_intensity)
    return [
        GivenCurve(site, Measure(kind), levels, rates, np.full(len(rates), np.nan))
        for kind, levels in (("PGA", intensity.pga_of(degrees)), ("INTENSITY", degrees))
    ]


def _from_points(given: list[GivenCurve], fit: str | None, label: str) -> GivenHazard:
    problems = Problems()
    with problems.at(label):
        limits.within(len(given), MAX_POINT_CURVES, "sites × measures", "split the file")
    problems.check()
    curves, parts = [], []
    for points in given:
        assert points.years is not None
        with problems.at(f"{label}: {points.site} {points.measure.name}"):
            logarithmic = points.measure.is_logarithmic
            own = points.levels if logarithmic else intensity.pga_of(points.levels)
            # Least squares on E depends on the span. Points of mixed spans are put on the code's 50 years.
            span = float(points.years[0]) if np.ptp(points.years) == 0 else 50.0
            law = fit_power_law(own, points.rates, span, fit == "log-least-squares") if fit else None
            levels, rates = curve_from_points(own, points.rates, law)
            beyond = (levels < own[0]) | (levels > own[-1])
            levels = levels if logarithmic else intensity.intensity_of(levels)
            errors = np.full(len(rates), np.nan)
            curves.append(replace(points, levels=levels, rates=rates, std_errors=errors, extrapolated=beyond))

            stated = -np.expm1(-points.years * points.rates)
            fitted = -np.expm1(-points.years * law.rate_at(own)) if law else stated
            a, b = (law.a, law.b) if law else (math.nan, math.nan)
            names = {"site": points.site, "imt": points.measure.name, "years": points.years, "a": a, "b": b}
            probabilities = [float(f"{each:.12g}") for each in stated]
            fits = {"fitted_probability": fitted, "residual": fitted / stated - 1}
            parts.append(names | {"level": points.levels, "probability": probabilities} | fits)
    problems.found[limits.PROBLEMS_SHOWN :] = []
    problems.check()
    return replace(_from_curves(curves), design_points=DESIGN_POINTS.from_parts(parts))


def _from_result(path: Path, study: "Study") -> GivenHazard:
    label, earlier = study.job.hazard.curves, ResultFile(path)
    if FULL_CURVES not in earlier:
        raise InputError(f"{label} contains no hazard curves: use the result of a job that computes them")
    first = earlier.read(FULL_CURVES, slice(0, 1))
    if (cells := earlier.length(FULL_CURVES) * math.prod(first.shape)) > MAX_CELLS:
        raise InputError(
            f"{label} contains {cells:,} points of hazard curves, more than the limit of {MAX_CELLS:,} that a job can "
            "copy: use `psha urs` or psha.assess_structure, which read the file in parts"
            ""
        )
    keys = [key for key in ("level", "annual_rate", "std_error", "extrapolated") if key in first.columns]
    curves, sites = earlier.read(FULL_CURVES, None, keys), earlier.read(SITES)
    return GivenHazard(
        sites["site"].astype(str),
        sites["lon"],
        sites["lat"],
        sites["vs30"],
        tuple(Measure.parse(str(name)) for name in first["imt"][0, :, 0]),
        {key: curves[key] for key in keys},
        earlier.read(DESIGN_POINTS) if DESIGN_POINTS in earlier else None,
    )


def _select_listed(hazard: GivenHazard, study: "Study") -> GivenHazard:
    """Only the measures and sites that the job lists, if it lists any, and in its order."""
    section, sites, problems = study.job.hazard, study.sites, Problems()
    source = section.curves or section.design_points or "basic_intensity"
    if section.imts:
        known = [measure.name for measure in hazard.measures]
        for name in section.imts:
            if name not in known:
                problems.add(f"{study.label}: [hazard], imts: {source} has no {name}, only {listed(known)}: remove it")
        problems.check()
        kept = [known.index(name) for name in dict.fromkeys(section.imts)]
        columns = {key: column[:, kept] for key, column in hazard.columns.items()}
        hazard = replace(hazard, measures=tuple(hazard.measures[index] for index in kept), columns=columns)
    if not len(sites):
        return hazard
    order = {str(name): index for index, name in enumerate(hazard.names)}
    if list(order) == [UNNAMED_SITE] and len(sites) == 1:
        order = {str(sites.name[0]): 0}
    for name in [str(name) for name in sites.name if name not in order][: limits.PROBLEMS_SHOWN]:
        problems.add(f"{study.label}: site {name!r} has no hazard in {source}: {suggestion(name, order)}")
    problems.check()
    kept = [order[str(name)] for name in sites.name]
    columns = {key: column[kept] for key, column in hazard.columns.items()}
    return replace(hazard, names=sites.name, lon=sites.lon, lat=sites.lat, vs30=sites.vs30, columns=columns)
