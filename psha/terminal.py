"""Tables and motions as text for a terminal."""

import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from gmpe import GAL_PER_G


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def columns(header: Sequence[object], rows: Iterable[Sequence[object]]) -> list[str]:
    """Aligned, indented lines. Chinese characters take two places."""
    cells = [[str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    return [
        "".join(f"  {cell}{' ' * (width - _width(cell))}" for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    ]


def _figures(value: float, digits: int = 3) -> str:
    return format(Decimal(f"{value:.{digits - 1}e}"), "f")


def motion(value: float, unit: str) -> str:
    """A motion with its unit; an acceleration in gal as well."""
    if np.isnan(value):
        return "-"
    return f"{_figures(value)} g ({_figures(value * GAL_PER_G)} gal)" if unit == "g" else f"{_figures(value)} {unit}"


def nearest_periods(periods_s: np.ndarray, wanted_s: Iterable[float]) -> set[int]:
    """The places of the measures nearest to some periods. One with no period has NaN."""
    spectral = np.nan_to_num(periods_s, nan=np.inf)
    return {int(np.abs(spectral - period).argmin()) for period in wanted_s}


def rest_of(table: str, count: int) -> list[str]:
    """A line about the rows that are not shown, if there are any."""
    return [f"and {count:,} more in the table {table}"] * (count > 0)
