"""Tables of results: their declarations, their columns as arrays, and the selection of rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# A table's columns, row by row.
Columns = dict[str, np.ndarray]
# One row, with its columns as attributes.
Row = SimpleNamespace

# Text that a spreadsheet would run as a formula. A plain signed number is harmless.
FORMULA = re.compile(r"(?![-+]?\d+\.?\d*$)(?:\s*[=+\-@＝＋－＠]|[\t\r])")


@dataclass(frozen=True)
class Coded:
    """A long text column with few distinct values, held as `labels[codes]`."""

    labels: np.ndarray
    codes: np.ndarray


@dataclass(frozen=True)
class Table:
    """Named columns that broadcast against each other.

    A flat table has columns of one length. A table over (site, measure, level) has a `site` column of shape
    (sites, 1, 1) and so on, and is expanded into rows only on export. NaN is a value that cannot be computed.

    Tables of one name are joined along the first axis as a stage yields them. A column that is the same for
    every part leaves that axis out.
    """

    name: str
    columns: Mapping[str, Any]
    description: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    # Rows where this column is NaN are padding, and are not exported.
    padded: str = ""

    @property
    def shape(self) -> tuple[int, ...]:
        arrays = (column.codes if isinstance(column, Coded) else column for column in self.columns.values())
        return np.broadcast_shapes(*map(np.shape, arrays))

    def __getitem__(self, key: str) -> np.ndarray:
        """A column, as a read-only view of the table's whole shape."""
        column = self.columns[key]
        values = np.asarray(column.labels)[column.codes] if isinstance(column, Coded) else column
        return np.broadcast_to(values, self.shape)

    def flat(self) -> Columns:
        """Every column, row by row."""
        if not self.padded:
            return {key: self[key].ravel() for key in self.columns}
        real = ~np.isnan(self[self.padded])
        return {key: self[key][real] for key in self.columns}

    def flattened(self) -> Self:
        """The same table with one axis, so that parts of different shapes can be joined."""
        return replace(self, columns=self.flat())

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(self.flat())
        frame.attrs["units"] = dict(self.units)
        return frame


@dataclass(frozen=True)
class Column:
    name: str
    # Empty for text, counts and ratios.
    unit: str
    meaning: str
    # Whether only some jobs give it.
    optional: bool = False


@dataclass(frozen=True)
class TableSchema:
    """The one declaration of a table. It gives the order and the units of the columns, and the manual's reference."""

    name: str
    description: str
    columns: Sequence[Column]
    padded: str = ""

    def __str__(self) -> str:
        return self.name

    def table(self, values: Mapping[str, Any]) -> Table:
        """The table, or one part of it, from its columns by name."""
        declared = [column for column in self.columns if column.name in values or not column.optional]
        if wrong := values.keys() ^ {column.name for column in declared}:
            raise KeyError(f"the columns {sorted(wrong)} do not match the declaration of table {self.name}")
        units = {column.name: column.unit for column in declared if column.unit}
        return Table(
            self.name, {each.name: values[each.name] for each in declared}, self.description, units, self.padded
        )

    def from_rows(self, rows: Sequence[Mapping[str, Any]]) -> Table:
        return self.table({key: np.array([row[key] for row in rows]) for key in rows[0]})

    def from_parts(self, parts: Iterable[Mapping[str, Any]]) -> Table:
        """A flat table from parts that may differ in shape."""
        flat = [self.table(part).flat() for part in parts]
        return self.table({key: np.concatenate([each[key] for each in flat]) for key in flat[0]})


def matches(column: Any, wanted: Any) -> np.ndarray:
    if isinstance(column, Coded):
        return (np.asarray(column.labels) == wanted).take(column.codes)
    return np.asarray(column) == wanted


def _has_first_axis(table: Table, column: Any) -> bool:
    return np.ndim(column.codes if isinstance(column, Coded) else column) == len(table.shape)


def take(table: Table, index: np.ndarray | slice) -> Table:
    """Some rows of the first axis."""
    taken = {
        name: Coded(column.labels, column.codes[index]) if isinstance(column, Coded) else column[index]
        for name, column in table.columns.items()
        if _has_first_axis(table, column)
    }
    return replace(table, columns={**table.columns, **taken})


def concatenate(parts: Sequence[Table]) -> Table:
    """The parts of one table, joined along the first axis."""
    if len(parts) == 1:
        return parts[0]
    first = parts[0]
    along = [name for name, column in first.columns.items() if _has_first_axis(first, column)]
    joined = {name: np.concatenate([part.columns[name] for part in parts]) for name in along}
    return replace(first, columns={**first.columns, **joined})


def where(table: Table, **wanted: Any) -> Table:
    """The rows of a flat table whose columns have the given values."""
    kept = np.ones(table.shape, bool)
    for name, value in wanted.items():
        kept &= matches(table.columns[name], value)
    return take(table, np.flatnonzero(kept))


def rows(table: Table, **wanted: Any) -> list[Row]:
    """Those rows, each with its columns as attributes."""
    columns = {name: values.tolist() for name, values in where(table, **wanted).flat().items()}
    return [Row(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
