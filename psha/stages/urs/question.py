"""A new scheme of uniform risk, put to a finished run."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from psha.core.errors import InputError, Problems
from psha.core.table_set import TableSet
from psha.core.tables import Notice, Table, gathered
from psha.job.sections.urs import Urs
from psha.job.validation import check_section
from psha.stages.available_hazard import Available
from psha.stages.scope import chosen_sites
from psha.stages.stored_run import StoredRun
from psha.stages.urs.plan import requests
from psha.stages.urs.spectra import conditional, spectra, sweep

if TYPE_CHECKING:
    import pandas as pd


TABLES = ("urs", "urs-comparison", "urs-power-law", "urs-sweep", "urs-conditional")
_NOTHING = "the hazard gives no risk-targeted motion, so there is no {}: see the warnings of the table urs"


@dataclass(frozen=True)
class SpectraTable(TableSet):
    """One table, which the exporters read as they would a result."""

    table: Table
    notices: list[Notice]

    @classmethod
    def of(cls, parts: Iterable[Table | Notice], name: str) -> "SpectraTable":
        made = list(parts)
        tables = [part for part in made if isinstance(part, Table)]
        if not tables:
            raise InputError(*[part.text for part in made if isinstance(part, Notice)] or [_NOTHING.format(name)])
        first = tables[0]
        joined = {key: np.concatenate([table.columns[key] for table in tables]) for key in _by_row(first)}
        notices = [part for part in made if isinstance(part, Notice)]
        return cls(replace(first, columns={**first.columns, **joined}), notices)

    @property
    def tables(self) -> list[str]:
        return [self.table.name]

    @property
    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices]

    def read(self, name: str, rows: slice | None = None) -> Table:
        cut = {key: self.table.columns[key][rows or slice(None)] for key in _by_row(self.table)}
        return replace(self.table, columns={**self.table.columns, **cut})


def _by_row(table: Table) -> list[str]:
    """The columns that have the table's first axis."""
    return [key for key, column in table.columns.items() if np.ndim(column) == len(table.shape)]


def ask(result: StoredRun, table: str, sites: Sequence[str] | None, keys: dict[str, Any]) -> Iterator[Table | Notice]:
    """The parts of one table for a new scheme on a finished run, and their notices."""
    hazard, problems = Available.in_result(result), Problems()
    label = str(result.path)
    if table not in TABLES:
        raise InputError(f"{table!r} is not a table of uniform risk spectra: use one of {', '.join(TABLES)}")
    section = check_section(Urs, keys | {"sites": sites}, "the scheme", problems).section
    problems.check()
    assert section is not None
    (request,) = requests([section], hazard, label)
    if table in ("urs-sweep", "urs-conditional") and not request.sites:
        raise InputError(f"{label} has {len(hazard.sites):,} sites, and {table} is made site by site: name some")
    if table == "urs-conditional" and not request.anchors:
        raise InputError(f"{label}: conditional spectra need a hazard computed from sources at three or more periods")
    if table == "urs-sweep":
        return sweep(result, request)
    if table == "urs-conditional":
        return conditional(result, request)
    parts = spectra(result, [request], None if sites is None else chosen_sites(sites, hazard.sites))
    return (part for part in parts if isinstance(part, Notice) or part.name == table)


def uniform_risk_spectra(
    result: StoredRun, *, table: str = "urs", sites: Sequence[str] | None = None, **scheme: Any
) -> "pd.DataFrame":
    """Uniform risk spectra from a finished run, which is left as it is.

    Parameters
    ----------
    table
        "urs", "urs-comparison", "urs-power-law", "urs-sweep" or "urs-conditional".
    sites
        Their names. Default: all.
    **scheme
        The keys of a job's [[urs]], such as `preset="regional"` or `beta=0.5`.

    Notices are raised as warnings.
    """
    tables = gathered(ask(result, table, sites, scheme))
    if table not in tables:
        raise InputError(_NOTHING.format(table))
    return tables[table]
