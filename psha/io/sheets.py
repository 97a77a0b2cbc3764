"""The reader of all input tables: CSV, TSV or xlsx. It accepts titles, remarks, units and decimal commas."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile

import numpy as np

from psha.core import limits
from psha.core.errors import InputError, Problems, errors_at
from psha.core.text import keyword, listed, nearest, plain, shown, tidy
from psha.io.headers import ColumnHeading, HeadingMatcher, InputColumn
from psha.io.rows import UNCALCULATED, Layout, Row, layouts
from psha.io.units import changes, factor, is_unit, quantity, scaled

__all__ = ["InputColumn", "Sheet", "read_sheet"]

_HEADER_WITHIN_ROWS = 60
_EMPTY = {"", "-", "--", "/", "na", "n/a", "nan", "null", "none", "无"}
_TOTAL = re.compile(r"(totals?|sum|[合总][ \u3000]*计|总和)[:：]?", re.IGNORECASE)
_REMARK = re.compile(r"#|//|```|(注|备注|说明|资料来源|数据来源|notes?|sources?)\s*\d*\s*:", re.IGNORECASE)
_TITLE_UNIT = re.compile(r"(?:单位|\bunits?\b|\bin\b)\s*[:=]?\s*([^\s,;()\[\]]+)", re.IGNORECASE)
_LINE_BREAK = re.compile(r"[\t\r\n]+")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?!\d)"
_COMMA_GROUPS, _POINT_GROUPS = re.compile(_GROUPED.format(",")), re.compile(_GROUPED.format(r"\."))
_SPACE_GROUPS = re.compile(_GROUPED.format("[ '’]"))


@dataclass(frozen=True)
class Sheet:
    """A table's columns by name: floats with NaN for an empty cell, or text."""

    label: str
    columns: dict[str, np.ndarray]
    # The number of each row in the file, and each found column's heading there.
    rows: Sequence[int]
    headings: dict[str, str]
    # The headings of the columns that were not read.
    ignored: tuple[str, ...] = ()
    absent: dict[str, InputColumn] = field(default_factory=dict)
    # The numbers of the rows that hold values, but are marked as remarks or totals.
    commented: tuple[int, ...] = ()

    def __getitem__(self, name: str) -> np.ndarray:
        """A column. An optional one that the file lacks is all empty."""
        if name in self.absent:
            return np.full(len(self), "" if self.absent[name].kind == "text" else np.nan)
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row_index: int, name: str = "") -> str:
        column = f", column {self.headings.get(name, name)!r}" if name else ""
        return f"{self.label}, row {self.rows[row_index]}{column}"


@dataclass(frozen=True)
class _Header:
    layout: Layout
    number: int
    cells: list[str]
    found: dict[str, list[ColumnHeading]]
    missing: list[InputColumn]


def _header(layout: Layout, columns: Sequence[InputColumn], matcher: HeadingMatcher) -> _Header:
    """The first row that has every required column, or else the row that has the most."""
    best = _Header(layout, 0, [], {}, [column for column in columns if column.required])
    filled = (row for row in layout.rows() if any(row[1]))
    for number, cells in islice(filled, _HEADER_WITHIN_ROWS):
        found = matcher.match(cells[: limits.COLUMNS])
        missing = [column for column in columns if column.required and column.name not in found]
        # In a header of two rows, the lower row names more columns.
        if not best.cells or (-len(missing), len(found)) > (-len(best.missing), len(best.found)):
            best = _Header(layout, number, cells, found, missing)
        elif best.found and not best.missing:
            break
    return best


def _choose(candidates: list[Layout], columns: Sequence[InputColumn], matcher: HeadingMatcher, label: str) -> _Header:
    headers, failures = [], []
    for layout in candidates:
        try:
            headers.append(_header(layout, columns, matcher))
        except InputError as error:
            failures.append(error)
    headers.sort(key=lambda header: (len(header.missing), -len(header.found)))
    whole = [header for header in headers if header.found and not header.missing]
    if failures and (not whole or candidates[0].sheet):
        raise failures[0]
    if len(whole) > 1 and whole[0].layout.sheet:
        names = [header.layout.sheet for header in whole]
        raise InputError(
            f'{label}: the sheets {listed(names)} all have the required columns: choose one, as in "{label}#{names[0]}"'
        )
    if whole:
        return whole[0]
    best = headers[0]
    needed = ", ".join(column.name for column in columns if column.required) or columns[0].name
    if not best.cells:
        raise InputError(f"{best.layout.label} is empty: it needs a header row with {needed}, and rows below")
    cells = [cell.strip() for cell in best.cells if cell.strip()]
    if not best.found:
        raise InputError(
            f"{best.layout.label} has no header row: row {best.number} holds {listed(cells)}. Name the columns {needed}"
        )
    raise InputError(
        *(
            f"{best.layout.label}, row {best.number}: there is no column {column.name!r} among {listed(cells)}: name "
            f"one {' or '.join(map(repr, (column.name, *column.aliases[:3])))}"
            for column in best.missing
        )
    )


def _unread(header: _Header, columns: Sequence[InputColumn]) -> list[str]:
    """The headings that are not read. A repeated heading, or a likely misspelling, is an error."""
    place, problems = f"{header.layout.label}, row {header.number}", Problems()
    for name, (first, *rest) in header.found.items():
        if rest and rest[0].rank == first.rank:
            problems.add(
                f"{place}: columns {first.index + 1} and {rest[0].index + 1} are both {name!r}: remove or rename one"
            )
    read = {headings[0].index for headings in header.found.values()}
    unread = [cell.strip() for index, cell in enumerate(header.cells) if cell.strip() and index not in read]
    absent = [column.name for column in columns if column.name not in header.found]
    for text in unread if absent else ():
        if close := nearest(text, absent, cutoff=0.84):
            problems.add(f"{place}: the column {shown(text)} is not known: did you mean {close!r}? If not, rename it")
    problems.check()
    return unread


def _check_title(header: _Header, headings: dict[str, ColumnHeading]) -> None:
    """A unit that is stated above the header does not say which columns it is for."""
    above = takewhile(lambda row: row[0] < header.number, header.layout.rows())
    for number, cells in above:
        for unit in filter(is_unit, _TITLE_UNIT.findall(plain(" ".join(cells)[:1000]))):
            for heading in headings.values():
                column = heading.column
                # A level has the unit of its measure, so its column declares none.
                has_unit = column.wanted_unit or column.name == "level"
                if column.kind == "number" and has_unit and not heading.unit and changes(unit, column.wanted_unit):
                    raise ValueError(
                        f"row {number} gives the unit {unit}, but not the columns that it is for: put it in their "
                        f"headings, as in '{heading.text.strip()} ({unit})'"
                    )


def _body(header: _Header, commented: list[int]) -> Iterator[Row]:
    """The rows of values: no empty rows, remarks, totals or repeats of the header."""
    width = max(index for index, cell in enumerate(header.cells) if cell.strip()) + 1
    delimiter, first_heading = header.layout.delimiter, header.cells[0]
    for number, cells in header.layout.rows():
        first = next(filter(None, map(str.strip, cells)), "")
        if number <= header.number or not first or (cells[0] == first_heading and cells == header.cells):
            continue
        is_full = delimiter != " " and sum(bool(cell.strip()) for cell in cells) >= width > 1
        if is_full and (first.startswith("# ") or _TOTAL.fullmatch(first)):
            commented.append(number)
        if first.startswith("# ") or (_REMARK.match(plain(first)) and "".join(cells).strip() == first):
            continue
        if _TOTAL.fullmatch(first) or (first[0] == "-" and not "".join(cells).strip("- ")):
            continue
        if delimiter == "," and len(cells) < width:
            cells = [part for cell in cells for part in cell.split("，")]
        if delimiter and len(cells) > width and "".join(cells[max(width, len(header.cells)) :]).strip():
            raise InputError(
                f"{header.layout.label}, row {number} has {len(cells)} cells under {width} headings: "
                f"name every column, and put quotation marks around a value that holds {delimiter!r}"
                + (" (write decimals with a point)" if delimiter == "," else "")
            )
        if delimiter == " " and len(cells) < width:
            raise InputError(
                f"{header.layout.label}, row {number} has {len(cells)} cells under {width} headings, and spaces do not "
                "show which is empty: write - in an empty cell, or separate cells with commas"
            )
        yield number, cells


def _decimal_marks(columns: list[list[str]]) -> set[str]:
    """The decimal marks in use: the points and commas that cannot be thousands separators."""
    texts = ("".join(cells) for cells in columns)
    if not any("," in text or "，" in text for text in texts):
        return {"."}
    marks = set()
    for cell in map(plain, {cell for cells in columns for cell in cells}):
        last = re.search(r"([.,])\d+[^.,]*$", cell[:100])
        if last and not (
            (groups := (_COMMA_GROUPS if last[1] == "," else _POINT_GROUPS).match(cell)) and groups.end() > last.start()
        ):
            marks.add(last[1])
    return marks


def _with_decimal_point(cell: str, marks: set[str]) -> str:
    if spaced := _SPACE_GROUPS.match(cell):
        cell = re.sub("[ '’]", "", spaced[0]) + cell[spaced.end() :]
    for mark, other, groups in ((",", ".", _COMMA_GROUPS), (".", ",", _POINT_GROUPS)):
        if not (match := groups.match(cell)):
            continue
        digits, rest = match[0].replace(mark, ""), cell[match.end() :]
        if rest.startswith(other) or match[0].count(mark) > 1:
            return digits + rest.replace(",", ".")
        if mark not in marks and (mark == "," or other in marks) and not rest.lower().startswith("e"):
            # If other cells have decimal points, a comma separates thousands. The reverse is often a mistake.
            if mark == "," and marks:
                return digits + rest
            raise ValueError(
                f"{shown(cell)} could be {digits} or {match[0].replace(',', '.')}: "
                "use one decimal mark throughout, and no thousands separator"
            )
    return cell.replace(",", ".")


def _numbers(cells: list[str], heading: ColumnHeading, marks: set[str], faults: dict[int, str]) -> np.ndarray:
    column, values = heading.column, None
    assumed = factor(heading.unit, column.wanted_unit) if heading.unit else 1
    if "," not in marks and not re.search(r"[^0-9eE.+\-]", "".join(cells)):
        with suppress(ValueError):
            values = np.array([scaled(float(cell), assumed) if cell else np.nan for cell in cells])
    if values is None or np.isinf(values).any():
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            typed = plain(cell).removeprefix("'")
            try:
                if typed.casefold() not in _EMPTY:
                    values[index] = quantity(_with_decimal_point(typed, marks), column.wanted_unit, assumed)
            except ValueError as error:
                faults.setdefault(index, str(error))
                if len(faults) > 50 * limits.PROBLEMS_SHOWN:
                    return values
    low = -np.inf if column.minimum is None else column.minimum
    high = np.inf if column.maximum is None else column.maximum
    for index in np.flatnonzero((values < low) | (values > high) | (np.isnan(values) & (not column.blank))).tolist():
        if np.isnan(values[index]):
            fault = f"{shown(cells[index])} is not a number" if cells[index] else "the cell is empty"
            faults.setdefault(index, f"{fault}: give a number")
        else:
            bound = f"least {low:g}" if values[index] < low else f"most {high:g}"
            faults[index] = f"{shown(cells[index])} is out of range: give at {bound} {column.wanted_unit}".strip()
    return values


def _texts(cells: list[str], column: InputColumn, faults: dict[int, str]) -> np.ndarray:
    # Spreadsheets put an apostrophe before text that starts like a formula.
    texts = [tidy(cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell) for cell in cells]
    if column.name == "name":
        # A long name is often wrapped in its cell.
        texts = [_LINE_BREAK.sub(" ", text) for text in texts]
    longest = max(map(len, texts))
    limits.within(longest * len(texts), 10 * limits.CELLS, "characters (rows times the longest cell)", "shorten it")
    for index, text in enumerate(texts):
        if not text and not column.blank:
            faults[index] = "the cell is empty: fill it in"
    return np.array(texts, dtype=str)


def _read(header: _Header, columns: Sequence[InputColumn]) -> Sheet:
    label = header.layout.label
    limits.within(len(header.cells) if header.cells[-1] else 0, limits.COLUMNS, "columns", "remove some")
    ignored = _unread(header, columns)
    headings = {name: found[0] for name, found in header.found.items()}
    most = min(limits.ROWS, limits.CELLS // len(headings))
    numbers: list[int] = []
    cells: dict[str, list[str]] = {name: [] for name in headings}
    commented: list[int] = []
    for number, row in islice(_body(header, commented), most + 1):
        numbers.append(number)
        for name, heading in headings.items():
            cells[name].append(row[heading.index].strip() if heading.index < len(row) else "")
    if len(numbers) > most:
        raise ValueError(f"it exceeds the limit of {most:,} rows of {len(headings)} columns: split it")
    numeric = [name for name, heading in headings.items() if heading.column.kind == "number"]
    units = {name: cells[name][0] for name in numeric if numbers and keyword(cells[name][0].replace("°", "deg"))}
    if units and all(map(is_unit, units.values())):
        headings |= {name: replace(headings[name], unit=unit) for name, unit in units.items()}
        numbers, cells = numbers[1:], {name: column[1:] for name, column in cells.items()}
    _check_title(header, headings)
    if not numbers:
        raise InputError(f"{label} has a header in row {header.number}, but no rows below it: add some")

    absent = {column.name: column for column in columns if column.name not in headings}
    texts = {name: " ".join(heading.text.split()) for name, heading in headings.items()}
    sheet = Sheet(label, {}, numbers, texts, tuple(ignored), absent, tuple(commented))
    marks, problems = _decimal_marks([cells[name] for name in numeric]), Problems()
    for name, heading in headings.items():
        faults: dict[int, str] = {}
        with problems.at(f"{label}, column {texts[name]!r}"):
            if name in numeric:
                sheet.columns[name] = _numbers(cells[name], heading, marks, faults)
            elif heading.unit and (wanted := heading.column.wanted_unit) and factor(heading.unit, wanted) != 1:
                raise ValueError(f"values in {heading.unit} are not converted here: write the unit in each cell")
            else:
                sheet.columns[name] = _texts(cells[name], heading.column, faults)
        if UNCALCULATED in cells[name]:
            faults[cells[name].index(UNCALCULATED)] = f"it is {UNCALCULATED}: open the workbook in Excel and save it"
        for index in sorted(faults)[: limits.PROBLEMS_SHOWN]:
            problems.add(f"{sheet.place(index, name)}: {faults[index]}")
        if len(faults) > limits.PROBLEMS_SHOWN:
            problems.add(f"{label}, column {texts[name]!r}: more rows have such problems")
    problems.check()
    return sheet


def read_sheet(
    data: bytes,
    label: str,
    columns: Sequence[InputColumn],
    sheet: str | None = None,
    others: Callable[[str], InputColumn | None] | None = None,
) -> Sheet:
    """Read the wanted columns of a table, or raise InputError with the place of each problem.

    Parameters
    ----------
    sheet
        A workbook's sheet. By default it is the only one that has the required columns.
    others
        For columns that are not known in advance. It takes a heading, and returns its column or None.
    """
    with errors_at(label):
        return _read(_choose(layouts(data, label, sheet), columns, HeadingMatcher(columns, others), label), columns)
