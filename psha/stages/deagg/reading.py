"""Rows picked from the stage's flat tables, without spelling the whole table out."""

from dataclasses import replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from psha.tables import Coded, Table

if TYPE_CHECKING:
    from psha.result import Result


class Stored(Protocol):
    """A result, or the answer to one question."""

    def __contains__(self, name: str, /) -> bool: ...

    def read(self, name: str, /) -> Table: ...


def _matches(column: Any, wanted: Any) -> np.ndarray:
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
    """The rows whose columns have the given values."""
    kept = np.ones(table.shape, bool)
    for name, value in wanted.items():
        kept &= _matches(table.columns[name], value)
    return take(table, np.flatnonzero(kept))


def rows(table: Table, **wanted: Any) -> list[SimpleNamespace]:
    """Those rows, each with its columns as attributes."""
    columns = {name: values.tolist() for name, values in where(table, **wanted).flat().items()}
    return [SimpleNamespace(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def stored_rows(stored: Stored, name: str, /, **wanted: Any) -> list[SimpleNamespace]:
    return rows(stored.read(name), **wanted) if name in stored else []


def recommended_rows(stored: Stored, site: str) -> list[SimpleNamespace]:
    """A site's recommended scenarios, target by target."""
    if "scenarios" not in stored:
        return []
    table = where(stored.read("scenarios"), site=site)
    order = list(dict.fromkeys(table["target"].tolist()))
    return sorted(rows(table, recommended=True), key=lambda each: order.index(each.target))


def site_table(result: "Result", name: str, site: str) -> Table:
    """One site's rows, which lie together, read without those of the others."""
    index = np.flatnonzero(_matches(result.read(name, None, ["site"]).columns["site"], site))
    return result.read(name, slice(index[0], index[-1] + 1) if len(index) else slice(0, 0))
