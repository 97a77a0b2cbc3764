"""A table after it has been read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from psha.core.messages import Notice
from psha.io.sheets.columns import InputColumn
from psha.io.sheets.notes import Note

_ABSENT = {"text": "", "number": np.nan}


@dataclass(frozen=True)
class Sheet:
    """A table's columns by name: floats with NaN for an empty cell, text, or lists with None for an empty cell."""

    label: str
    columns: dict[str, np.ndarray]
    # The number of each row in the file, and each found column's heading there.
    rows: Sequence[int]
    headings: dict[str, str]
    # The declaration of each column, whether or not the file has it.
    declared: dict[str, InputColumn]
    # The headings of the columns that have values but are not used.
    ignored: list[str] = field(default_factory=list)
    # The headings of columns of remarks or row numbers, which need no warning.
    remarks: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    # Warnings about how it was read.
    notices: list[Notice] = field(default_factory=list)
    # Each row's heading, for a column that comes from several columns of the file.
    row_headings: dict[str, np.ndarray] = field(default_factory=dict)
    # For a column of motions, or of values in headings: the unit or factor that the file gives for each row, if any.
    stated_units: dict[str, np.ndarray] = field(default_factory=dict)
    # The table in plain form, where its reader derives that from the columns. `psha check --show` prints it.
    understood: dict[str, Sequence[object] | np.ndarray] = field(default_factory=dict)

    def __getitem__(self, name: str) -> np.ndarray:
        """A column. An optional one that the file lacks is all empty."""
        if name in self.columns:
            return self.columns[name]
        return np.full(len(self), _ABSENT.get(self.declared[name].kind))

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row_index: int, name: str = "") -> str:
        heading = (
            str(self.row_headings[name][row_index]) if name in self.row_headings else self.headings.get(name, name)
        )
        return f"{self.label}, row {self.rows[row_index]}" + (f", column {heading!r}" if name else "")

    def ignore(self, *names: str) -> None:
        """Record that columns which were read are not used after all, so that the user is told."""
        self.ignored.extend(self.headings[name] for name in names if name in self.headings)
