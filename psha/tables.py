"""What a stage hands to the store: tables and notices. Neither needs pandas."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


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
    (sites, 1, 1) and so on, and is spelled out row by row only on export. NaN is a value that cannot be had.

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

    @property
    def shape(self) -> tuple[int, ...]:
        arrays = (column.codes if isinstance(column, Coded) else column for column in self.columns.values())
        return np.broadcast_shapes(*map(np.shape, arrays))

    def __getitem__(self, key: str) -> np.ndarray:
        """A column, as a read-only view of the table's whole shape."""
        column = self.columns[key]
        values = np.asarray(column.labels)[column.codes] if isinstance(column, Coded) else column
        return np.broadcast_to(values, self.shape)

    def flat(self) -> dict[str, np.ndarray]:
        """Every column, row by row."""
        if not self.padded:
            return {key: self[key].ravel() for key in self.columns}
        real = ~np.isnan(self[self.padded])
        return {key: self[key][real] for key in self.columns}

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(self.flat())
        frame.attrs["units"] = dict(self.units)
        return frame
