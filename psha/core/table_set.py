"""Named tables that can be read, shown and exported: a result file, or the answer to one question."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from psha.core.errors import InputError
from psha.core.messages import Notice
from psha.core.tables import Row, Table, TableSchema, concatenate, rows, take
from psha.core.text import suggestion

if TYPE_CHECKING:
    import pandas as pd

PART_ROWS = 50_000


TableName = str | TableSchema


class TableSet(ABC):
    # What messages call it.
    label = "this result"

    @property
    @abstractmethod
    def tables(self) -> list[str]: ...

    @property
    @abstractmethod
    def notices(self) -> list[Notice]: ...

    @abstractmethod
    def read(self, name: TableName, rows: slice | None = None, columns: Sequence[str] | None = None) -> Table:
        """A table, or some rows of its first axis, with at least the named columns."""

    @property
    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices]

    def length(self, name: TableName) -> int:
        return self.read(name).shape[0]

    def __contains__(self, name: object) -> bool:
        return str(name) in self.tables

    def rows(self, name: TableName, /, **wanted: Any) -> list[Row]:
        """The rows of a small table that have the given values. There are none if the table is absent."""
        if name not in self:
            return []
        table = self.read(name)
        return rows(table if len(table.shape) == 1 else table.flattened(), **wanted)

    def check_table(self, name: TableName) -> None:
        if name not in self:
            raise InputError(f"{self.label} has no table {str(name)!r}: {suggestion(str(name), self.tables)}")

    def parts(self, name: str, site: str | None = None) -> Iterator[Table]:
        """A table in parts of a bounded size, which hold at least the rows of `site`. An empty table gives one."""
        step = max(1, PART_ROWS // max(1, math.prod(self.read(name, slice(0, 1)).shape)))
        for start in range(0, max(1, self.length(name)), step):
            yield self.read(name, slice(start, start + step))

    def description(self, name: str) -> str:
        return self.read(name, slice(0, 1)).description

    def is_by_site(self, name: str) -> bool:
        return "site" in self.read(name, slice(0, 1)).columns

    def site_index(self, name: str) -> int:
        names = self.read("sites", None, ["site"])["site"]
        if not len(found := np.flatnonzero(names == name)):
            raise InputError(f"{self.label} has no site {name!r}: {suggestion(name, names[:20000].tolist())}")
        return int(found[0])

    def check_request(self, name: str, site: str | None = None) -> None:
        """Raise InputError unless the result has the table, and can give it for the site."""
        self.check_table(name)
        if site is None:
            return
        if "sites" in self:
            self.site_index(site)
        if not self.is_by_site(name):
            raise InputError(f"the table {name!r} is not divided by site: export it without a site")


class TablesInMemory(TableSet):
    """What a stage computes from a finished run. Index it by a table's name for a DataFrame."""

    def __init__(self, outputs: Iterable[Table | Notice]) -> None:
        self._notices: list[Notice] = []
        parts: dict[str, list[Table]] = {}
        for output in outputs:
            if isinstance(output, Notice):
                self._notices.append(output)
            else:
                parts.setdefault(output.name, []).append(output)
        self._tables = {name: concatenate(own) for name, own in parts.items()}

    @property
    def tables(self) -> list[str]:
        return list(self._tables)

    @property
    def notices(self) -> list[Notice]:
        return self._notices

    def read(self, name: TableName, rows: slice | None = None, columns: Sequence[str] | None = None) -> Table:
        self.check_table(name)
        return self._tables[str(name)] if rows is None else take(self._tables[str(name)], rows)

    def __getitem__(self, name: str) -> "pd.DataFrame":
        return self.read(name).frame()

    def issue_warnings(self) -> None:
        """For a public function that returns DataFrames alone. The warnings name that function's caller."""
        for text in self.warnings:
            warnings.warn(text, stacklevel=3)
