"""The columns of a row that make up a source's `recurrence`, `ruptures` and `mechanisms`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import keyword, listed, plain, shown
from psha.io.headers import HeadingMatcher, InputColumn
from psha.io.sheets import Sheet
from psha.job import columns
from psha.job.sections.source_files import DistributedTable
from psha.job.sections.sources import RECURRENCE_KEYS
from psha.job.source_tables import Row, numbers_in

_KINDS = {keyword(kind): kind for kind in RECURRENCE_KEYS} | {"gr": "gutenberg-richter", "yc": "youngs-coppersmith"}
_SIZES = {"rate", "slip_mm_yr", "a"}
_MECHANISM_KEYS = ("strike", "dip", "rake", "weight")


def _recurrence(own: dict[str, Any]) -> dict[str, Any]:
    """Without a kind, the filled columns show which it is."""
    if "magnitudes" in own:
        # Read here, because a belt's column of this name holds a word.
        own["magnitudes"] = numbers_in(own["magnitudes"])
    if "kind" in own:
        own["kind"] = _KINDS.get(keyword(own["kind"]), own["kind"])
    elif kinds := [kind for kind, needed in RECURRENCE_KEYS.items() if own.keys() - _SIZES == set(needed)]:
        own["kind"] = kinds[0]
    else:
        forms = "; ".join(f"{', '.join(needed)} for {kind}" for kind, needed in RECURRENCE_KEYS.items())
        raise ValueError(f"it gives {', '.join(own) or 'nothing'} for its recurrence: fill in {forms}")
    if "a" in own:
        if own.keys() != {"kind", "a", "b", "m_min", "m_max"}:
            raise ValueError("a, of lg N = a − b·M, replaces a rate: give it with only b, m_min and m_max")
        a = own.pop("a")
        own["rate"] = abs(10 ** (a - own["b"] * own["m_min"]) - 10 ** (a - own["b"] * own["m_max"]))
    return own


def with_recurrence(row: Row, problems: Problems) -> Row:
    """The row, with its columns of recurrence under one key."""
    own = {column.name: row.keys[column.name] for column in columns.RECURRENCE if column.name in row.keys}
    keys = {key: value for key, value in row.keys.items() if key not in own}
    if row.is_valid:
        with problems.at(row.place):
            return replace(row, keys=keys | {"recurrence": _recurrence(own)})
    return replace(row, is_valid=False)


def _mechanisms(cell: str) -> list[dict[str, float]]:
    """Read a cell of mechanisms.

    >>> _mechanisms("225/40/90")
    [{'strike': 225.0, 'dip': 40.0, 'rake': 90.0}]
    """
    found = [numbers_in(re.sub("[/°]", " ", each)) for each in re.split("[;|、]", plain(cell)) if each.strip()]
    if any(len(each) not in (3, 4) for each in found):
        raise ValueError(
            f"{shown(cell)} is not a list of mechanisms: write strike/dip/rake:weight, as 225/40/90:0.7; 45/90/0:0.3"
        )
    return [dict(zip(_MECHANISM_KEYS, each, strict=False)) for each in found]


def with_rupture_columns(wanted: Sequence[InputColumn], table: DistributedTable) -> tuple[InputColumn, ...]:
    """A column alone never turns points into finite ruptures."""
    return (*wanted, *(columns.RUPTURES if table.ruptures else ()))


def with_section_keys(row: Row, table: DistributedTable, problems: Problems) -> Row:
    """The row, with the section's region, ruptures and mechanisms, unless its own cells replace them."""
    keys: dict[str, Any] = {"region": table.region} | row.keys
    before = len(problems.found)
    with problems.at(row.place):
        if "mechanisms" in keys:
            keys["mechanisms"] = _mechanisms(keys["mechanisms"])
        elif table.mechanisms:
            keys["mechanisms"] = table.mechanisms
        if "mechanisms" in keys and (both := keys.keys() & {"azimuths", "angles_from_east", "rake"}):
            raise ValueError(f"mechanisms give its strike and rake, so {min(both)} would not be used: keep only one")
    if table.ruptures:
        own = {column.name: keys.pop(column.name) for column in columns.RUPTURES[1:] if column.name in keys}
        keys["ruptures"] = table.ruptures.model_dump(exclude_unset=True) | own if own else table.ruptures
    return replace(row, keys=keys, is_valid=row.is_valid and len(problems.found) == before)


def unread_columns(sheet: Sheet, section: str) -> Iterator[Notice]:
    """As `columns.unread`, with the remedy for columns that need the key `ruptures`."""
    found = HeadingMatcher(columns.RUPTURES).match(sheet.ignored)
    waiting = [each.text for name, headings in found.items() if name not in sheet for each in headings]
    yield from columns.unread(replace(sheet, ignored=tuple(each for each in sheet.ignored if each not in waiting)))
    if names := listed(waiting):
        yield Notice(
            "{label}: the columns {names} are not used, and the earthquakes are points. For finite ruptures, "
            "add ruptures = {{ bottom_km = ... }} under {section}.",
            label=sheet.label,
            names=names,
            section=section,
        )
