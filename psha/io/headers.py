"""A table's columns, and how the headings in a file are matched to them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from psha.core.text import keyword, plain
from psha.io.units import is_unit

_SUFFIXES = {
    "_mm_yr": "mm/yr",
    "_t_m3": "t/m3",
    "_cm_s": "cm/s",
    "_m_s": "m/s",
    "_pct": "%",
    "_deg": "deg",
    "_gal": "gal",
    "_km": "km",
    "_m": "m",
    "_s": "s",
    "_g": "g",
}
_NAMED_UNITS = {"lon": "deg", "lat": "deg", "vs30": "m/s"}
_NOT_UNITS = ("lg", "log", "log10", "mw", "ms")
_LIKE_A_UNIT = re.compile(
    r"^[a-z][ -~]{0,6}$|^\d|/|\bper\b|year|met(er|re)|second|feet|inch|[年米秒克吨帕伽尺千万倍]|分之"
    r"|单位|unit"
)
_ANNOTATED = (
    re.compile(r"(.+?)\s*[(\[【]([^(\[【]*)[)\]】]"),
    re.compile(r"(.+?)\s*[/,_ ]\s*\(?([^()]+)\)?"),
    re.compile(r"(.+)[_ ](\S+)"),
)


@dataclass(frozen=True)
class InputColumn:
    name: str
    kind: Literal["number", "text"] = "number"
    required: bool = True
    # Other headings for it, the preferred one first. Case, spacing and punctuation do not matter.
    aliases: Sequence[str] = ()
    # Whether a cell may be empty.
    blank: bool = False
    minimum: float | None = None
    maximum: float | None = None
    # Values in other units are converted to this one. By default it is the end of the name, as in `depth_km`.
    unit: str = ""

    @property
    def suffix(self) -> str:
        return next((suffix for suffix in _SUFFIXES if self.name.endswith(suffix)), "")

    @property
    def wanted_unit(self) -> str:
        return self.unit or _SUFFIXES.get(self.suffix) or _NAMED_UNITS.get(self.name, "")


@dataclass(frozen=True)
class ColumnHeading:
    """The position of a column in the file, its heading, and the unit in that heading."""

    column: InputColumn
    index: int
    text: str
    unit: str
    # Lower is a closer match.
    rank: tuple[int, int]


class HeadingMatcher:
    """Finds the wanted columns among the cells of a row."""

    def __init__(
        self, columns: Sequence[InputColumn], others: Callable[[str], InputColumn | None] | None = None
    ) -> None:
        self.others = others
        self.spellings: dict[str, tuple[InputColumn, int]] = {}
        for column in columns:
            for order, spelling in enumerate((column.name, *column.aliases)):
                self.spellings.setdefault(keyword(spelling), (column, order))
        for column in columns:
            stem = keyword(column.name.removesuffix(column.suffix))
            self.spellings.setdefault(stem, (column, len(column.aliases) + 1))
        self.spellings.pop("", None)

    def _heading(self, index: int, text: str) -> ColumnHeading | None:
        typed = plain(text[:200])
        splits = [match.group(1, 2) for pattern in _ANNOTATED if (match := pattern.fullmatch(typed))]
        if found := self.spellings.get(keyword(typed)):
            # An alias may include a unit, as "damping (%)" does. It must still be converted.
            bracket = _ANNOTATED[0].fullmatch(typed)
            percent = "%" if typed.endswith("%") else ""
            unit = bracket[2] if bracket and is_unit(bracket[2]) else percent
            return ColumnHeading(found[0], index, text, unit, (found[1], 0))
        for stem, note in splits:
            found = self.spellings.get(keyword(stem))
            if found and is_unit(note):
                return ColumnHeading(found[0], index, text, note, (found[1], 0))
        if self.others and (column := self.others(typed)):
            return ColumnHeading(column, index, text, "%" if "%" in typed else "", (0, 0))
        if bracket := _ANNOTATED[0].fullmatch(typed):
            found, note = self.spellings.get(keyword(bracket[1])), bracket[2]
            if found:
                # Ignore a remark, but not an unknown unit or a scale such as 10^-3.
                numeric = found[0].kind == "number" or found[0].wanted_unit
                measured = bool(numeric and _LIKE_A_UNIT.search(note) and note not in _NOT_UNITS)
                unit = note if measured or re.search(r"10\^|1e|[×x]10|%", note) else ""
                return ColumnHeading(found[0], index, text, unit, (found[1], 1))
        # A heading in two languages, such as "经度 lon".
        words = [self.spellings.get(keyword(word)) for word in re.findall(r"[^\x00-\x7f]+|[ -~]+", typed)]
        if len(words) == 2 and words[0] and words[1] and words[0][0] is words[1][0]:
            return ColumnHeading(words[0][0], index, text, "", (words[0][1], 1))
        return None

    def match(self, cells: Sequence[str]) -> dict[str, list[ColumnHeading]]:
        """For each column that is found, the headings that match it, the closest first."""
        found: dict[str, list[ColumnHeading]] = {}
        for index, text in enumerate(cells):
            if text and (heading := self._heading(index, text)):
                found.setdefault(heading.column.name, []).append(heading)
        return {name: sorted(headings, key=lambda each: each.rank) for name, headings in found.items()}
