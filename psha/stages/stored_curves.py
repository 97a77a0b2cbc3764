"""A result's hazard curves, as the risk stages read them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gmpe.measure import Measure
from psha.core.tables import Table
from psha.stages.stored_run import StoredRun
from risk.curves import Curves
from risk.intensity import pga_of

if TYPE_CHECKING:
    pass

BLOCK_SITES = 2048


@dataclass(frozen=True)
class Block:
    """The full curves of some sites."""

    rows: np.ndarray
    table: Table

    def column(self, name: str) -> np.ndarray:
        """A column that has one value a site."""
        return np.array(self.table[name][:, 0, 0])

    @cached_property
    def measures(self) -> list[Measure]:
        return [Measure.parse(str(name)) for name in self.table["imt"][0, :, 0]]

    def curves(self, measure: Measure) -> Curves:
        """The curves of one measure. Those of intensity come as PGA, whose logarithm is linear in it."""
        index = self.measures.index(measure)
        levels, rates, errors = (self.table[key][:, index] for key in ("level", "annual_rate", "std_error"))
        shared = levels.strides[0] == 0 or np.array_equal(levels, levels[[0] * len(levels)], equal_nan=True)
        if not measure.is_logarithmic:
            levels = pga_of(levels)
        supported = None
        if "extrapolated" in self.table.columns:
            given = np.where(self.table["extrapolated"][:, index], np.nan, levels)
            supported = np.stack([np.fmin.reduce(given, axis=1), np.fmax.reduce(given, axis=1)], axis=1)
        if shared and np.count_nonzero(~np.isnan(levels[0])) > 1:
            real = slice(np.count_nonzero(~np.isnan(levels[0])))
            levels, rates, errors = levels[0, real], rates[:, real], errors[:, real]
        return Curves(np.asarray(levels, float), rates, None if np.isnan(errors[:, 0]).all() else errors, supported)


def read_block(result: StoredRun, rows: Sequence[int] | range) -> Block:
    """The curves of the sites at ascending indices."""
    wanted = slice(rows.start, rows.stop) if isinstance(rows, range) else list(rows)
    columns = ["site", "lon", "lat", "imt", "level", "annual_rate", "std_error"]
    if "extrapolated" in result.read("full-curves", slice(0, 1)).columns:
        columns.append("extrapolated")
    return Block(np.array(rows), result.read("full-curves", wanted, columns))


def blocks(result: StoredRun, rows: Sequence[int] | None = None) -> Iterator[Block]:
    """Every site, or those at ascending indices, a block at a time."""
    chosen = range(result.length("full-curves")) if rows is None else rows
    for start in range(0, len(chosen), BLOCK_SITES):
        yield read_block(result, chosen[start : start + BLOCK_SITES])
