"""The tables and warnings of a hazard that is given, not computed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from psha.core.messages import Notice
from psha.core.tables import Table, TableSchema
from psha.job.study import Study
from psha.stages.columns import measure_columns
from psha.stages.curve_warnings import AffectedCurves
from psha.stages.hazard.given import GivenHazard
from psha.stages.hazard.result import CurveBlock
from psha.stages.hazard.tables import CURVES, FULL_CURVES, INTENSITIES, SITES, UHS
from psha.stages.structure.schema import Structure
from risk import intensity

if TYPE_CHECKING:
    from psha.hazard.inputs import Settings


# There is a warning if a fit differs from a design point's probability by more than this share.
_NOTABLE_RESIDUAL = 0.1


def _places(hazard: GivenHazard) -> dict[str, np.ndarray]:
    return {"site": hazard.names[:, None, None], "lon": hazard.lon[:, None, None], "lat": hazard.lat[:, None, None]}


def _curve_table(schema: TableSchema, hazard: GivenHazard, values: dict[str, np.ndarray]) -> Table:
    measures = measure_columns(hazard.measures)
    names = {key: measures[key][:, None] for key in ("imt", "unit")}
    return schema.table(_places(hazard) | names | values | {"annual_probability": -np.expm1(-values["annual_rate"])})


def _at_levels(hazard: GivenHazard, block: CurveBlock, gaps: AffectedCurves) -> dict[str, np.ndarray]:
    """The curves at the levels that the job asks for, or else as they were given."""
    wanted = {measure: np.array(levels) for measure, levels in hazard.levels.items()}
    if not wanted:
        return hazard.columns
    count = hazard.columns["level"].shape[2]
    shape = (len(hazard.names), len(hazard.measures), max(count, *map(len, wanted.values())))
    values = {key: np.full(shape, np.nan if c.dtype != bool else False) for key, c in hazard.columns.items()}
    for index, measure in enumerate(hazard.measures):
        if measure not in wanted:
            for key, column in hazard.columns.items():
                values[key][:, index, :count] = column[:, index]
            continue
        curves, cells = block.curves(measure), np.s_[:, index, : len(wanted[measure])]
        levels = wanted[measure] if measure.is_logarithmic else intensity.pga_of(wanted[measure])
        known = curves.known_levels * (1 - 1e-9, 1 + 1e-9)
        beyond = (levels < known[:, :1]) | ((levels > known[:, 1:]) & ~curves.ends_in_zero[:, None])
        rates, errors = curves.sample(np.log(levels))
        if curves.supported is None:
            gaps.add(beyond.any(axis=1), hazard.names, measure.name)
            rates = np.where(beyond, np.nan, rates)
        else:
            values["extrapolated"][cells] = beyond
        values["level"][cells], values["annual_rate"][cells] = wanted[measure], rates
        values["std_error"][cells] = np.nan if errors is None else np.where(np.isnan(rates), np.nan, errors)
    return values


def _spectra(hazard: GivenHazard, block: CurveBlock, settings: "Settings") -> Iterator[Table | Notice]:
    targets = settings.targets
    values, errors = np.full((2, len(hazard.names), len(targets), len(hazard.measures)), np.nan)
    missed, extended = [AffectedCurves() for target in targets], [AffectedCurves() for target in targets]
    for column, measure in enumerate(hazard.measures):
        curves = block.curves(measure)
        low, high = curves.known_levels.T
        for row, target in enumerate(targets):
            level, error = curves.level_at(target.annual_rate)
            if not measure.is_logarithmic:
                # Extrapolated design points can go beyond the intensity scale.
                weakest, strongest = intensity.pga_of([1, intensity.MAX_INTENSITY])
                level = np.where((level >= weakest) & (level <= strongest), level, np.nan)
            missed[row].add(np.isnan(level) & ~np.isnan(low), hazard.names, measure.name)
            if curves.supported is not None:
                extended[row].add((level < low * 0.99) | (level > high * 1.01), hazard.names, measure.name)
            if measure.is_logarithmic:
                values[:, row, column], errors[:, row, column] = level, level * error
            else:
                values[:, row, column], errors[:, row, column] = intensity.intensity_of(level), error / np.log(2)
    columns = {
        "target": np.array([[target.text] for target in targets]),
        "annual_rate": np.array([[target.annual_rate] for target in targets]),
    }
    yield UHS.table(
        _places(hazard) | measure_columns(hazard.measures) | columns | {"value": values, "std_error": errors}
    )
    for target, missing, beyond in zip(targets, missed, extended, strict=True):
        if missing:
            yield Notice(
                "The given curve does not reach {target} at {where}, so that value is left empty: extend the curve, "
                "or remove the target.",
                target=target.text,
                where=missing.where,
            )
        if beyond:
            yield Notice(
                "{target} lies beyond the design points at {where}: its motion is extrapolated.",
                target=target.text,
                where=beyond.where,
            )


def _intensity_table(hazard: GivenHazard, spans: list[float]) -> Table:
    assert hazard.basic_intensity is not None
    rates = intensity.exceedance_rate(intensity.BINS, hazard.basic_intensity)
    table = {
        "site": hazard.names[:, None, None],
        "years": np.array(spans)[:, None],
        "intensity": intensity.BINS,
        "probability": np.array([intensity.bin_probabilities(rates, years) for years in spans]),
    }
    return INTENSITIES.table(table)


def given_tables(hazard: GivenHazard, study: Study) -> Iterator[Table | Notice]:
    yield SITES.table({"site": hazard.names, "lon": hazard.lon, "lat": hazard.lat, "vs30": hazard.vs30})
    full = _curve_table(FULL_CURVES, hazard, hazard.columns)
    block, gaps, absent = CurveBlock(full), AffectedCurves(), AffectedCurves()
    yield _curve_table(CURVES, hazard, _at_levels(hazard, block, gaps))
    yield full
    if gaps:
        yield Notice(
            "Some of the job's levels lie beyond the given curve at {where}, so their rates are left empty.",
            where=gaps.where,
        )
    for index, measure in enumerate(hazard.measures):
        absent.add(np.isnan(hazard.columns["level"][:, index, 0]), hazard.names, measure.name)
    if absent:
        yield Notice("No hazard is given for {where}, so every value there is left empty.", where=absent.where)
    if study.settings.targets:
        yield from _spectra(hazard, block, study.settings)

    if points := hazard.design_points:
        yield points
        worst = int(np.abs(points["residual"]).argmax())
        site, imt, level, residual = (points[key][worst] for key in ("site", "imt", "level", "residual"))
        if abs(residual) > _NOTABLE_RESIDUAL:
            yield Notice(
                "The fitted hazard differs from the probability of a design point by {residual:+.0%}, at {site} {imt} "
                "= {level:g}. The table design-points has every residual; without `fit`, the curve passes through the "
                "points.",
                residual=residual,
                site=site,
                imt=imt,
                level=level,
            )
    if hazard.basic_intensity is not None:
        yield _intensity_table(hazard, sorted({50.0, 1.0, *(s.years for s in study.sections(Structure))}, reverse=True))
