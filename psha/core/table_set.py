"""Named tables that can be read, shown and exported: a result file, or the answer to one question."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from psha.core.errors import InputError
from psha.core.tables import Table, rows
from psha.core.text import suggestion

PART_ROWS = 50_000


class TableSet(ABC):
    @property
    @abstractmethod
    def tables(self) -> list[str]: ...

    @property
    @abstractmethod
    def warnings(self) -> list[str]: ...

    @abstractmethod
    def read(self, name: str, rows: slice | None = None) -> Table:
        """A table, or some rows of its first axis."""

    def length(self, name: str) -> int:
        return self.read(name).shape[0]

    def __contains__(self, name: object) -> bool:
        return name in self.tables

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
        names = self.read("sites")["site"]
        if not len(found := np.flatnonzero(names == name)):
            raise InputError(f"this result has no site {name!r}: {suggestion(name, names[:20000].tolist())}")
        return int(found[0])

    def check_request(self, name: str, site: str | None = None) -> None:
        """Raise InputError unless the result has the table, and can give it for the site."""
        if name not in self.tables:
            raise InputError(f"this result has no table {name!r}: {suggestion(name, self.tables)}")
        if site is None:
            return
        if "sites" in self:
            self.site_index(site)
        if not self.is_by_site(name):
            raise InputError(f"the table {name!r} is not by site: leave the site out")


def stored_rows(stored: TableSet, name: str, /, **wanted: Any) -> list[SimpleNamespace]:
    return rows(stored.read(name), **wanted) if name in stored else []
