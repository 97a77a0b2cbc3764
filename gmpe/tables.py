"""Coefficient tables: CSV files in the folder of the models. A line that starts with # is a comment."""

import csv
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from gmpe.measure import Measure

# One row of a table. Each column is an attribute, as in `c.a1`.
Coefficients = SimpleNamespace


def read_rows(model_file: str, suffix: str = "", **selection: str) -> list[dict[str, str]]:
    """Read the table beside a model's file.

    Parameters
    ----------
    model_file
        The model's `__file__`. The table has the same name, then `suffix`, then ".csv".
    **selection
        Only rows with these values are kept, as in `region="east"`. These columns are left out.
    """
    path = Path(model_file)
    with path.with_name(f"{path.stem}{suffix}.csv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(line for line in file if not line.startswith("#"))
        return [row for row in rows if all(row.pop(column) == value for column, value in selection.items())]


def numbers(row: dict[str, str], *skipped: str) -> dict[str, float]:
    """A row's numbers. An empty `m_upto` means that the row has no upper magnitude."""
    return {
        column: math.inf if column == "m_upto" and not text else float(text)
        for column, text in row.items()
        if column not in skipped
    }


def read_coefficients(model_file: str, suffix: str = "", **selection: str) -> dict[Measure, Coefficients]:
    """Read a table that has one row for each measure, named in column `imt`. The arguments are those of `read_rows`."""
    rows = read_rows(model_file, suffix, **selection)
    table = {Measure.parse(row["imt"]): Coefficients(**numbers(row, "imt")) for row in rows}
    if not rows or len(table) < len(rows):
        raise ValueError(f"{Path(model_file).stem}{suffix}.csv must have exactly one row for each measure")
    return table


def interpolate_row(table: dict[Measure, Coefficients], measure: Measure) -> Coefficients:
    """A measure's row of a secondary table whose periods differ from the model's. It is linear in ln T."""
    if measure in table:
        return table[measure]
    spectral = sorted((each for each in table if each.kind == "SA"), key=lambda each: each.period_s)
    if not spectral[0].period_s < measure.period_s < spectral[-1].period_s:
        raise ValueError(f"{measure.name} is outside the periods of the table")
    ln_period, ln_periods = math.log(measure.period_s), [math.log(each.period_s) for each in spectral]
    columns = {column: [getattr(table[each], column) for each in spectral] for column in vars(table[spectral[0]])}
    return Coefficients(**{name: float(np.interp(ln_period, ln_periods, values)) for name, values in columns.items()})
