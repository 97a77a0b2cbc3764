"""Sources and band weights from tables: each row becomes the keys of a section, such as a [[belt]] or a [[zone]]."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import keyword, listed, plain, shown, tidy
from psha.io.files import JobFiles, is_layer
from psha.io.layers import read_layer
from psha.io.sheets import InputColumn, Sheet
from psha.io.sheets.headings import HeadingMatcher
from psha.io.sheets.values import words_in
from psha.io.units import quantity
from psha.job import columns
from psha.job.features import attribute_sheet
from psha.job.sections.source_files import DistributedTable
from psha.job.sections.sources import RECURRENCE_KEYS, Belt

_MAGNITUDE = r"(\d(?:[.,]\d+)?)"
_BAND = re.compile(
    rf"(?:w|f|weight|band)?[_ ]?[(\[]?(?:m[sw]?)?[_ ]?"
    rf"(?:{_MAGNITUDE}(?:[-~,_]|to|至|[<≤]=?m[sw]?[<≤]=?)m?{_MAGNITUDE}"
    rf"|[>≥]=?{_MAGNITUDE}|{_MAGNITUDE}(?:\+|级?以上)|[<≤]=?{_MAGNITUDE})[)\]]?[级档]?"
)
_NUMBERED = {
    "weight": "w|f|weight|weights|band|权重|震级档|档",
    "azimuths": "azimuth|az|strike|方位角|长轴方位角|走向|长轴走向",
    "angles_from_east": "anglefromeast|与正东夹角|与东夹角",
    "probability": "probability|prob|p|概率|方向概率",
}
_EITHER_CONVENTION = re.compile(
    r"(?:direction|angle|theta|θ|(?:破裂|长轴|衰减|主)?方向角?|角度|与[^东]*夹角|与东西向夹角)([0-9]{0,3})"
)
_RANKS = {"主要?|第一": 1, "共轭|次要?|第二": 2}
_RATES = "发生率|频[度次]|rates?\\b"
# Chinese reports print the band from 5.5 to 6.0 as 5.5-5.9.
_EDGE_SLACK = 0.1 + 1e-9

_KINDS = {keyword(kind): kind for kind in RECURRENCE_KEYS} | {"gr": "gutenberg-richter", "yc": "youngs-coppersmith"}
_SIZES = {"rate", "slip_mm_yr", "a"}
_MECHANISM_KEYS = ("strike", "dip", "rake", "weight")


def _numbered_column(heading: str) -> InputColumn | None:
    """A column of a series: `w3`, `azimuth2`, or a band's weights under its magnitudes."""
    if band := _BAND.fullmatch(
        re.sub(r"(?<=\d) +(?=\d)", "-", heading.casefold()).replace(" ", "").removesuffix("(%)")
    ):
        low, high, *above, below = (edge and float(edge.replace(",", ".")) for edge in band.groups())
        name = f"band {low} {high}" if low is not None else f"band {above[0] or above[1] or 0.0} inf"
        name = name if below is None else f"band -inf {below}"
        return InputColumn(
            name,
            required=False,
            blank=True,
            minimum=0,
            unit="ratio",
            excludes=_RATES,
            excludes_in_notes="档的?年?(平均)?发生率",
        )
    for pattern, number in _RANKS.items():
        if found := re.fullmatch(f"(?:{pattern})(?:方向)?的?(方位角|走向|概率|权重)?", heading):
            heading = f"{(found[1] or '方向').replace('权重', '概率')}{number}"
    if found := _EITHER_CONVENTION.fullmatch(keyword(heading)):
        return replace(_angle_column("azimuths", found[1]) if found[1] else columns.AZIMUTHS, direction="either")
    for series, spellings in _NUMBERED.items():
        if found := re.fullmatch(rf"(?:{spellings})([0-9]{{1,3}})(?:deg|度|pct)?", keyword(heading)):
            if series in ("weight", "probability"):
                return InputColumn(
                    f"{series} {int(found[1])}", required=False, blank=True, unit="ratio", excludes=_RATES
                )
            return _angle_column(series, found[1])
    return None


def _angle_column(series: str, number: str) -> InputColumn:
    column = InputColumn(f"{series} {int(number)}", required=False, blank=True, unit="deg", direction="east")
    if series == "azimuths":
        return replace(column, direction="north", name_from_east=f"angles_from_east {int(number)}")
    return column


_CELL_READERS: dict[str, Callable[[str], Any]] = {
    "scaling": lambda cell: plain(cell).lower(),
    "source_model": lambda cell: [tidy(name) for name in re.split("[;；|、]", cell)],
}


@dataclass(frozen=True)
class Row:
    place: str
    keys: dict[str, Any]
    # Weights from a column each, NaN where empty. A key is a band's two edges, or its number.
    bands: dict[tuple[float, ...], float]
    is_valid: bool


def _directions(keys: dict[str, Any], series: dict[str, dict[tuple[float, ...], float]]) -> None:
    chances = {key: value for key, value in series.get("probability", {}).items() if not math.isnan(value)}
    # Beside columns for the bands, 权重1 and 权重2 are those of the directions.
    if "band" in series and not chances and series.keys() & {"azimuths", "angles_from_east"}:
        chances = {key: value for key, value in series.pop("weight", {}).items() if not math.isnan(value)}
    for name in ("azimuths", "angles_from_east"):
        angles = {key: value for key, value in series.get(name, {}).items() if not math.isnan(value)}
        if angles and name in keys:
            raise ValueError(f"{name} is given twice: keep either the single column or the numbered columns")
        if len(angles) == 1 and not chances:
            keys[name] = next(iter(angles.values()))
        elif angles.keys() - chances.keys():
            raise ValueError("a direction has no probability: give probability1 for azimuth1, and so on")
        elif angles:
            keys[name] = [[angle, chances.pop(key)] for key, angle in sorted(angles.items())]
    if any(chances.values()):
        raise ValueError("a probability has no direction: give azimuth1 for probability1, and so on")


def rows_of(sheet: Sheet, noun: str, problems: Problems, most: int = limits.SOURCES) -> Iterator[Row]:
    limits.within(len(sheet), most, "rows", "keep the sources near the sites")
    columns.apply_rate_threshold(sheet)
    cells = {name: column.tolist() for name, column in sheet.columns.items()}
    for index in range(len(sheet)):
        keys: dict[str, Any] = {}
        series: dict[str, dict[tuple[float, ...], float]] = {}
        before, place = len(problems.found), f"{sheet.place(index)} ({noun} {shown(cells['name'][index])})"
        for name, column in cells.items():
            cell = column[index]
            if " " in name:
                kind, *which = name.split()
                series.setdefault(kind, {})[tuple(map(float, which))] = cell
            elif not isinstance(cell, str):
                keys |= {} if cell is None or cell != cell else {name: cell}
            elif name == "name" or plain(cell) not in ("", "-", "/"):
                with problems.at(sheet.place(index, name)):
                    keys[name] = _CELL_READERS.get(name, str)(cell)
        with problems.at(place):
            _directions(keys, series)
            if len({"band", "weight"} & series.keys()) + ("weights" in keys) > 1:
                raise ValueError(
                    "the weights are given in more than one form: keep only columns headed by magnitude ranges, "
                    "columns w1, w2, ..., or one column weights"
                )
        bands = dict(sorted((series.get("band") or series.get("weight", {})).items()))
        yield Row(place, keys, bands, len(problems.found) == before)


def direction_column(heading: str) -> InputColumn | None:
    column = _numbered_column(heading)
    return column if column and not column.name.startswith(("band", "weight")) else None


def _weight_column(heading: str) -> InputColumn | None:
    return None if direction_column(heading) else _numbered_column(heading)


def _repeat_belts(sheet: Sheet, rows: list[Row]) -> None:
    """A belt's name is often written only beside its first zone."""
    filled = []
    for above, row in pairwise(rows):
        if "belt" in above.keys and not row.keys.keys() & {"belt", "b", "rate"}:
            row.keys["belt"] = above.keys["belt"]
            filled.append(row.keys["name"])
    if filled:
        sheet.notices.append(
            Notice(
                "{file}: the zones {names} have no belt, so each takes that of the row above.",
                file=sheet.label,
                names=listed(filled),
            )
        )


def zone_rows(
    files: JobFiles, name: str, wanted: tuple[InputColumn, ...], name_field: str | None, problems: Problems
) -> tuple[Sheet, list[Row]]:
    others = _numbered_column if columns.AZIMUTHS in wanted else _weight_column
    if is_layer(name):
        sheet = attribute_sheet(files, read_layer(files, name), name, columns.named_by(name_field, wanted), others)
    else:
        sheet = files.table(name, wanted, others)
    rows = list(rows_of(sheet, "zone", problems))
    _repeat_belts(sheet, rows)
    for row in rows:
        if "belt" not in row.keys and row.keys.keys() & {"b", "rate"}:
            own = {key: row.keys.pop(key) for key in ("b", "rate", "m_min", "m_max") if key in row.keys}
            row.keys["recurrence"] = {"kind": "gutenberg-richter"} | own
        elif row.is_valid and (extra := [key for key in ("b", "rate", "m_min") if row.keys.pop(key, None) is not None]):
            problems.add(f"{row.place}: it has a belt, and also its own {', '.join(extra)}: keep one or the other")
    # The parts of one zone may each be a feature, with the same attributes.
    return sheet, list({repr((row.keys, row.bands)): row for row in rows}.values()) if is_layer(name) else rows


def _names_band(edges: tuple[float, ...], low: float, high: float, m_max: float) -> bool:
    """Whether a heading's edges match a band. For the band that reaches the belt's m_max, any higher edge does."""
    if len(edges) != 2 or edges[0] not in (low, -math.inf):
        return False
    return abs(edges[1] - high) <= _EDGE_SLACK or (high >= m_max and edges[1] >= m_max - _EDGE_SLACK)


def band_weights(row: Row, belt: Belt, m_max: float) -> list[float]:
    """A row's weights in the order of its belt's bands. Only a band above the zone's m_max may be empty."""
    left, weights = dict(row.bands), []
    for number, (low, high) in enumerate(pairwise(belt.edges), 1):
        fitting = [key for key in left if key == (number,) or _names_band(key, low, high, belt.highest_magnitude)]
        filled = [key for key in fitting if not math.isnan(left[key])]
        if not filled and low < min(m_max, high, belt.highest_magnitude):
            add_column = f"name a column {low:g}-{high:g}, or correct the belt's bands"
            raise ValueError(
                f"it has no weight for band {number} of the belt {belt.name!r}, from {low:g} to {high:g}: "
                + ("write 0 if it has no share" if fitting else add_column)
            )
        weights.append(left.pop(filled[0]) if filled else 0.0)
    if spare := [key for key, weight in left.items() if weight > 0]:
        raise ValueError(
            f"it has a weight for band {'-'.join(f'{edge:g}' for edge in spare[0])}, which the belt {belt.name!r} "
            f"does not have: its edges are {belt.edges}. Correct the heading, or the belt's bands"
        )
    return weights


def _recurrence(own: dict[str, Any]) -> dict[str, Any]:
    """Without a kind, the filled columns show which it is."""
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
    found = [
        [quantity(word, "ratio") for word in words_in(re.sub("[/°]", " ", each))]
        for each in re.split("[;|、]", plain(cell.replace("、", ";")))
        if each.strip()
    ]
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


def rupture_column_notices(sheet: Sheet, section: str) -> Iterator[Notice]:
    """Columns that need the key `ruptures` get a warning of their own, with that remedy."""
    found = HeadingMatcher(columns.RUPTURES).match(sheet.ignored)
    waiting = [sheet.ignored[each.index] for name, headings in found.items() if name not in sheet for each in headings]
    sheet.ignored[:] = [each for each in sheet.ignored if each not in waiting]
    sheet.remarks.extend(waiting)
    if names := listed(waiting):
        yield Notice(
            "{label}: the columns {names} are not used, and the earthquakes are points. For finite ruptures, "
            "add ruptures = {{ bottom_km = ... }} under {section}.",
            label=sheet.label,
            names=names,
            section=section,
        )
