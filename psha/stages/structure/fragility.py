"""The tables that describe a structure, whatever its site."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from psha.core.tables import Table, TableSchema
from psha.stages.structure.building import Building
from psha.stages.structure.conversion import ratio_to_pga
from psha.stages.structure.tables import FRACTIONS, FRAGILITY, IDA, MATRIX, PUSHOVER, STRUCTURES
from risk import intensity
from risk.loss import STATES

_CURVE_POINTS = 121


def _flat(schema: TableSchema, building: Building, columns: dict[str, Any]) -> Table:
    return schema.table({"structure": building.section.name, **columns}).flattened()


def _parameters(building: Building) -> Table:
    section, collapse, fit, demand = building.section, building.collapse, building.collapse_fit, building.demand
    low, high = fit.bounds(lambda each: (each.median, each.beta)) if fit else np.full((2, 2), np.nan)
    oscillator, capacities = building.oscillator, building.capacities
    values = {
        "collapse_median": collapse and collapse.median,
        "collapse_median_low": low[0],
        "collapse_median_high": high[0],
        "collapse_beta": collapse and collapse.beta,
        "collapse_beta_low": low[1],
        "collapse_beta_high": high[1],
        "observations": capacities and capacities.records,
        "collapses": capacities and capacities.collapses,
        "demand_a": demand and demand.a,
        "demand_b": demand and demand.b,
        "demand_sigma": building.demand_fit and building.demand_fit.sigma,
        "yield_drift": building.yield_drift,
        "dispersion": building.damage and section.dispersion,
        "oscillator_period_s": oscillator and oscillator.period_s,
        "oscillator_collapse_drift": oscillator and oscillator.collapse_m * oscillator.drift_per_m,
    }
    columns = {"imt": [section.imt], "building_class": section.building_class}
    numbers = {key: np.array(value if value is not None else math.nan, float) for key, value in values.items()}
    return _flat(STRUCTURES, building, columns | numbers)


def _curves(building: Building) -> Table:
    collapse, damage, fit = building.collapse, building.damage, building.collapse_fit
    parts = [*(damage.limits if damage else []), *([collapse] if collapse else [])]
    top = collapse.level(0.998) if collapse else parts[-1].level(0.98)
    levels = np.geomspace(min(part.level(0.001) for part in parts), top, _CURVE_POINTS)
    empty = np.full(len(levels), np.nan)
    low, high = fit.bounds(lambda each: each.probability(levels)) if fit else (empty, empty)
    exceedance = damage.exceedance(levels).T if damage else [empty] * 4
    columns = {
        "imt": building.section.imt,
        "level": levels,
        "collapse": collapse.probability(levels) if collapse else empty,
        "collapse_low": low,
        "collapse_high": high,
        **{f"beyond_{state}": values for state, values in zip(STATES[:-1], exceedance, strict=True)},
    }
    return _flat(FRAGILITY, building, columns)


def _observed(building: Building) -> Table:
    from risk.fitting import collapsed_fractions

    assert building.analyses is not None and building.capacities is not None
    if building.section.stripes:
        analyses = building.analyses
        levels, stripe = np.unique(analyses.levels, return_inverse=True)
        fractions = np.bincount(stripe, analyses.collapses) / np.bincount(stripe, analyses.count)
    else:
        levels, fractions = collapsed_fractions(building.capacities)
    return _flat(FRACTIONS, building, {"level": levels, "fraction": fractions})


def tables(building: Building) -> Iterator[Table]:
    yield _parameters(building)
    damage, section = building.damage, building.section
    if building.collapse or damage:
        yield _curves(building)
    if building.capacities:
        yield _observed(building)
    if damage and (factor := ratio_to_pga(building.measure, section.gb50011)):
        levels = factor * intensity.pga_of(intensity.BINS)
        columns = {
            "intensity": intensity.BINS,
            "level": levels,
            **dict(zip(STATES, damage.matrix(levels).T, strict=True)),
        }
        yield _flat(MATRIX, building, columns)
    if (analyses := building.analyses) and (section.ida or section.oscillator or not np.isnan(analyses.drifts).all()):
        columns = {
            "record": analyses.records,
            "level": analyses.levels,
            "drift": analyses.drifts,
            "collapsed": analyses.collapses,
        }
        yield _flat(IDA, building, columns)
    if building.pushover and (line := building.backbone):
        corners = [(0.0, 0.0), (line.yield_drift, line.yield_shear), (line.peak_drift, line.peak_shear)]
        corners += [(line.ultimate_drift, 0.0)] if line.ultimate_drift else []
        for curve, (drifts, shears) in (("given", building.pushover), ("idealised", np.transpose(corners))):
            yield _flat(PUSHOVER, building, {"curve": curve, "drift": drifts, "shear_kn": shears})
