"""Which measures and rows a summary or a report shows, and reading them from a table of any size."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gmpe.measure import Measure
from psha.core.tables import Row, TableSchema, rows
from psha.document.blocks import Paragraph
from psha.stages.stored_run import StoredRun

_BLOCK_SITES = 4000
_KEY_PERIODS_S = (0.2, 1.0, 3.0)


def key_measures(measures: Sequence[Measure], most: int = 4) -> list[int]:
    """The indices of a few measures that represent them all: PGA first, then short, middle and long periods."""
    spectral = {index: each.period_s for index, each in enumerate(measures) if each.kind == "SA"}
    if len(spectral) > len(_KEY_PERIODS_S):
        misses = [{i: abs(math.log(period / aim)) for i, period in spectral.items()} for aim in _KEY_PERIODS_S]
        spectral = {index: spectral[index] for index in (min(miss, key=miss.__getitem__) for miss in misses)}
    peaks = [index for index, each in enumerate(measures) if each.kind == "PGA"]
    others = [index for index, each in enumerate(measures) if not each.is_acceleration]
    ranked = [*peaks, *sorted(spectral, key=spectral.__getitem__)]
    return [*ranked[: max(1, most - len(others))], *others][:most]


def across_sites(
    result: StoredRun, name: TableSchema, columns: Sequence[str], cells: Sequence[tuple[int, ...]]
) -> list[np.ndarray]:
    """For each column, an array (cell, site) of some cells of a table's later axes. Memory stays bounded."""
    at: Any = (slice(None), *map(list, zip(*cells, strict=True)))
    parts = []
    for start in range(0, result.length(name), _BLOCK_SITES):
        table = result.read(name, slice(start, start + _BLOCK_SITES), list(columns))
        parts.append([table[column][at].T for column in columns])
    return [np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)]


def nearest_periods(periods_s: np.ndarray, wanted_s: Iterable[float]) -> set[int]:
    """The indices of the measures nearest to some periods. A measure with no period has NaN."""
    spectral = np.nan_to_num(periods_s, nan=np.inf)
    return {int(np.abs(spectral - period).argmin()) for period in wanted_s}


def first_rows(result: StoredRun, schema: TableSchema, most: int) -> tuple[list[Row], list[Paragraph]]:
    """The first rows of a table, and a line about the rest if there are more."""
    table = result.read(schema, slice(0, most))
    shown = rows(table.flattened())[:most]
    more = result.length(schema) * math.prod(table.shape[1:]) - len(shown)
    return shown, [Paragraph(f"{more:,} more rows are in the table {schema}.")] if more else []
