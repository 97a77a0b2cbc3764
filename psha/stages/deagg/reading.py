"""One site's part of the stage's stored tables."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from psha.tables import Stored, Table, matches, rows, where

if TYPE_CHECKING:
    from psha.result import Result


def recommended_rows(stored: Stored, site: str) -> list[SimpleNamespace]:
    """A site's recommended scenarios, target by target."""
    if "scenarios" not in stored:
        return []
    table = where(stored.read("scenarios"), site=site)
    order = list(dict.fromkeys(table["target"].tolist()))
    return sorted(rows(table, recommended=True), key=lambda each: order.index(each.target))


def site_table(result: "Result", name: str, site: str) -> Table:
    """One site's rows, which lie together, read without those of the others."""
    index = np.flatnonzero(matches(result.read(name, None, ["site"]).columns["site"], site))
    return result.read(name, slice(index[0], index[-1] + 1) if len(index) else slice(0, 0))
