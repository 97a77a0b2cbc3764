"""Columns, runs and their statistics as result tables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from psha.core.tables import Table
from psha.soil.column import Profile, SoilColumn
from psha.soil.ensemble import SoilRuns
from psha.soil.site_class import average_vs_m_s, classify, site_factor
from psha.stages.soil import tables

Labels = Mapping[str, str]


def _padded(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Random columns differ in their number of sublayers."""
    table = np.full((len(rows), max(map(len, rows))), np.nan)
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table


def _repeated(labels: Labels, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    return {key: np.full(shape, text) for key, text in labels.items()}


def columns_table(profile: Profile, columns: Mapping[int, SoilColumn]) -> Table:
    names = np.array([stratum.name or str(number) for number, stratum in enumerate(profile.strata, 1)])
    each = list(columns.values())
    table = {
        "realization": np.repeat(list(columns), list(map(len, each))),
        "layer": np.concatenate([np.arange(1, len(column) + 1) for column in each]),
        "stratum": names[np.concatenate([column.stratum for column in each])],
    }
    for key in ("top_m", "thickness_m", "vs_m_s", "density_t_m3"):
        table[key] = np.concatenate([getattr(column, key) for column in each])
    return tables.SOIL_COLUMNS.table(table)


def run_tables(
    labels: Labels, columns: Mapping[int, SoilColumn], runs: SoilRuns, periods_s: np.ndarray, strain_limit_pct: float
) -> Iterator[Table]:
    """The tables of one motion through every column."""
    responses, count = runs.responses, len(columns)
    keys = _repeated(labels, (count, 1)) | {"realization": np.array(list(columns))[:, None]}
    strain_pct = np.array([response.peak_strain_pct.max() for response in responses])
    flags = {
        "converged": np.array([response.converged for response in responses]),
        "large_strain": strain_pct > strain_limit_pct,
        "beyond_curves": np.array([response.beyond_curves for response in responses]),
    }
    spectra = {"period_s": periods_s, "input": np.tile(runs.input_g, (count, 1)), "surface": runs.surface_g}
    yield tables.SURFACE.table(keys | spectra | {key: flag[:, None] for key, flag in flags.items()})
    summary = {
        "input_pga": np.full(count, runs.input_g[0]),
        "surface_pga": runs.surface_g[:, 0],
        "peak_strain_pct": strain_pct,
        "iterations": np.array([response.iterations for response in responses]),
        "last_change": np.array([response.change for response in responses]),
    }
    yield tables.SOIL_RUNS.table({key: column[:, 0] for key, column in keys.items()} | summary | flags)
    layers = {key: _padded([getattr(column, key) for column in columns.values()]) for key in ("top_m", "thickness_m")}
    for key in ("peak_strain_pct", "modulus_ratio", "damping", "peak_stress_kpa"):
        layers[key] = _padded([getattr(response, key) for response in responses])
    layers["pga"] = _padded([response.peak_acceleration_g for response in responses])
    yield tables.SOIL_LAYERS.table(keys | {"layer": np.arange(1, layers["pga"].shape[1] + 1)} | layers)


def spectrum_tables(
    labels: Labels,
    origin: str,
    periods_s: np.ndarray,
    amplification: np.ndarray,
    sigma_ln: np.ndarray,
    rock_g: np.ndarray,
) -> Iterator[Table]:
    keys, spread = _repeated(labels, (1, 1)) | {"period_s": periods_s}, np.exp(sigma_ln)

    def band(name: str, middle: np.ndarray) -> dict[str, Any]:
        return {name: middle[None], "low": (middle / spread)[None], "high": (middle * spread)[None]}

    yield tables.AMPLIFICATION.table(keys | band("amplification", amplification) | {"sigma_ln": sigma_ln[None]})
    yield tables.SURFACE_SPECTRUM.table(
        keys | {"rock": rock_g[None]} | band("value", rock_g * amplification) | {"spectrum": np.array(origin)}
    )


def class_table(labels: Labels, profile: Profile, rock_pga_g: float, amplification: float) -> Table:
    found = classify(profile)
    factor, class_ii_g = site_factor(found.name, rock_pga_g) if found.name and rock_pga_g > 0 else (math.nan, math.nan)
    row = {
        **labels,
        "site_class": found.name,
        "cover_m": found.cover_m,
        "equivalent_vs_m_s": found.equivalent_vs_m_s,
        "vs30": average_vs_m_s(profile, 30),
        "rock_pga": rock_pga_g,
        "surface_pga": rock_pga_g * amplification,
        "site_factor": factor,
        "code_pga": factor * class_ii_g,
    }
    return tables.SITE_CLASS.from_rows([row])
