"""What a stage hands to the store, tables and notices, and the picking of a table's rows. None needs pandas."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# A table's columns, row by row.
Columns = dict[str, np.ndarray]

# Text that a spreadsheet would run as a formula. A plain signed number is harmless.
FORMULA = re.compile(r"(?![-+]?\d+\.?\d*$)(?:\s*[=+\-@＝＋－＠]|[\t\r])")


@dataclass(frozen=True)
class Notice:
    """A warning that is printed, stored and shown in the report, in English and in Chinese."""

    text: str
    chinese: str = ""


@dataclass(frozen=True)
class Coded:
    """A long text column with few distinct values, held as `labels[codes]`."""

    labels: np.ndarray
    codes: np.ndarray


@dataclass(frozen=True)
class Table:
    """Named columns that broadcast against each other.

    A flat table has columns of one length. A table over (site, measure, level) has a `site` column of shape
    (sites, 1, 1) and so on, and is spelled out row by row only on export. NaN is a value that cannot be computed.

    Tables of one name are joined along the first axis as a stage yields them. A column that is the same for
    every part leaves that axis out.
    """

    name: str
    columns: Mapping[str, Any]
    description: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    # Rows where this column is NaN are padding, and are not exported.
    padded: str = ""

    @classmethod
    def from_rows(
        cls,
        name: str,
        header: list[str],
        rows: list[tuple[Any, ...]],
        description: str = "",
        units: Mapping[str, str] | None = None,
    ) -> Self:
        columns = {key: np.array([row[index] for row in rows]) for index, key in enumerate(header)}
        return cls(name, columns, description, units or {})

    @classmethod
    def from_dicts(
        cls, name: str, rows: Sequence[Mapping[str, Any]], description: str = "", units: Mapping[str, str] | None = None
    ) -> Self:
        return cls(name, {key: np.array([row[key] for row in rows]) for key in rows[0]}, description, units or {})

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


def matches(column: Any, wanted: Any) -> np.ndarray:
    if isinstance(column, Coded):
        return (np.asarray(column.labels) == wanted).take(column.codes)
    return np.asarray(column) == wanted


def take(table: Table, index: np.ndarray | slice) -> Table:
    columns = {
        name: Coded(column.labels, column.codes[index]) if isinstance(column, Coded) else column[index]
        for name, column in table.columns.items()
    }
    return replace(table, columns=columns)


def where(table: Table, **wanted: Any) -> Table:
    """The rows of a flat table whose columns have the given values."""
    kept = np.ones(table.shape, bool)
    for name, value in wanted.items():
        kept &= matches(table.columns[name], value)
    return take(table, np.flatnonzero(kept))


def rows(table: Table, **wanted: Any) -> list[SimpleNamespace]:
    """Those rows, each with its columns as attributes."""
    columns = {name: values.tolist() for name, values in where(table, **wanted).flat().items()}
    return [SimpleNamespace(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def gathered(parts: Iterable[Table | Notice]) -> "dict[str, pd.DataFrame]":
    """A stage's tables for a caller in Python, who gets its notices as warnings."""
    import pandas as pd

    frames: dict[str, list[pd.DataFrame]] = {}
    for part in parts:
        if isinstance(part, Notice):
            warnings.warn(part.text, stacklevel=3)
        else:
            frames.setdefault(part.name, []).append(part.frame())
    return {name: pd.concat(each, ignore_index=True) for name, each in frames.items()}
