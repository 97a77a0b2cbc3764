"""Expand a stored table into rows, in blocks of limited size."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from psha.core.table_set import PART_ROWS
from psha.core.tables import Coded, Table


def kept_rows(table: Table, site: str | None = None) -> np.ndarray:
    """Which rows are not padding, and belong to the site if one is named."""
    kept = ~np.isnan(table[table.padded]) if table.padded else np.ones(table.shape, bool)
    if site is not None and "site" in table.columns:
        kept = kept & (table["site"] == site)
    return np.atleast_1d(kept)


def cells(
    table: Table, convert: Callable[[np.ndarray], list[Any]], site: str | None = None
) -> Iterator[list[list[Any]]]:
    """Columns of converted cells, a block at a time: of all the rows, or of one site's.

    A value is converted before it is repeated along the table's other axes, which saves most of the work.
    """
    kept = kept_rows(table, site)
    shape = kept.shape
    step = max(1, PART_ROWS // max(1, math.prod(shape[1:])))
    for start in range(0, shape[0], step):
        rows = slice(start, start + step)
        if not kept[rows].any():
            continue
        columns = []
        for column in table.columns.values():
            values = np.asarray(column.codes if isinstance(column, Coded) else column)
            if values.ndim == len(shape) and len(values) > 1:
                values = values[rows]
            if isinstance(column, Coded):
                used, codes = np.unique(values, return_inverse=True)
                converted = np.array(convert(np.asarray(column.labels)[used]), object)[codes]
            else:
                converted = np.array(convert(values.ravel()), object)
            columns.append(np.broadcast_to(converted.reshape(values.shape), kept[rows].shape)[kept[rows]].tolist())
        yield columns


def is_text(values: np.ndarray) -> bool:
    return values.dtype.kind not in "biuf"


def in_decimal(values: np.ndarray) -> np.ndarray:
    """Convert single precision to the double with the fewest digits, so that 0.1 does not become 0.10000000149.

    >>> in_decimal(np.array([0.1, 1234.5678, 0, 3e-9], np.float32)).tolist()
    [0.1, 1234.5677, 0.0, 3e-09]
    """
    if values.dtype != np.float32:
        return values
    exact = values.astype(float)
    found = exact.copy()
    with np.errstate(all="ignore"):
        power = np.floor(np.log10(np.abs(exact)))
        for figures in (9, 8, 7, 6):
            scale = 10.0 ** (figures - 1 - power)
            rounded = np.rint(exact * scale) / scale
            np.copyto(found, rounded, where=rounded.astype(np.float32) == values)
    return found
