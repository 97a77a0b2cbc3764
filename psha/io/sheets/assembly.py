"""From the header and the cells to the columns of a sheet."""

import math
import re
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from psha.core import limits
from psha.core.errors import Problems
from psha.core.text import nearest, plain, shown
from psha.io.angles import from_parts
from psha.io.sheets import values
from psha.io.sheets.body import Body
from psha.io.sheets.columns import InputColumn
from psha.io.sheets.header import BLOCK, Header, missing_columns
from psha.io.sheets.headings import heading_text
from psha.io.sheets.layout import UNCALCULATED
from psha.io.sheets.qualifiers import ColumnHeading
from psha.io.sheets.sheet import Sheet
from psha.io.units import MOTION, unit_in

_EITHER_DIRECTION = (
    "the heading does not say how its angles are measured: name it azimuth1 (方位角1) if clockwise from north, or "
    "angle_from_east1 (与正东夹角1) if anticlockwise from east"
)


Labels = dict[str, tuple[str, ColumnHeading]]


@dataclass(frozen=True)
class ColumnSet:
    """The headings that give one row of the sheet for each row of the file. Tables side by side have a set each."""

    labels: Labels
    # Each column has one heading, or up to three for degrees, minutes and seconds.
    headings: dict[str, list[ColumnHeading]]


def _label_values(labels: Labels) -> frozenset[tuple[str, str]]:
    return frozenset((name, value) for name, (value, _) in labels.items())


def _label_sets(headings: Sequence[ColumnHeading]) -> list[Labels]:
    """Each combination of the values that headings give: a measure from one heading, with the years from another."""
    distinct = {_label_values(heading.labels): heading.labels for heading in headings}
    by_names: dict[frozenset[str], list[Labels]] = {}
    for key, labels in distinct.items():
        if not any(key < other for other in distinct):
            by_names.setdefault(frozenset(labels), []).append(labels)
    if sum(map(len, by_names)) > len(frozenset().union(*by_names)):
        return [labels for group in by_names.values() for labels in group]
    limits.within(math.prod(map(len, by_names.values())), limits.COLUMNS, "combinations of headings", "split the table")
    return [dict(ChainMap(*combination)) for combination in product(*by_names.values())]


def _chosen(found: list[ColumnHeading], place: str, problems: Problems) -> list[ColumnHeading]:
    """The closest heading for a column, and those of its minutes and seconds."""
    chosen = []
    for part in sorted({heading.angle_part for heading in found}):
        first, *rest = sorted((each for each in found if each.angle_part == part), key=lambda each: each.rank)
        if rest and rest[0].rank == first.rank:
            problems.add(
                f"{place}: columns {first.index + 1} and {rest[0].index + 1} are both {first.column.name!r}: remove or "
                "rename one"
            )
        chosen.append(first)
    if [heading.angle_part for heading in chosen] != list(range(len(chosen))):
        problems.add(
            f"{place}: the column {chosen[-1].text!r} is only a part of an angle: give columns for degrees, minutes "
            "and seconds, or one column in degrees"
        )
    for heading in chosen:
        if fault := heading.fault or (_EITHER_DIRECTION if heading.column.direction == "either" else ""):
            problems.add(f"{place}, column {heading.text!r}: {fault}")
    return chosen


def _conversions(heading: ColumnHeading) -> list[tuple[str, float, str]]:
    stated = (heading, *(label for _, label in heading.labels.values()))
    return [(each.unit, each.scale, each.angle_form) for each in stated if each.states_unit]


def _check_spans(header: Header, place: str, problems: Problems) -> None:
    """CSV does not record which columns a group heading is above. A unit in one must not depend on a guess."""
    by_index = {heading.index: heading for heading in header.headings}
    for heading in header.headings:
        path, before = header.paths[heading.index], by_index.get(heading.index - 1)
        if not before or len(path) < 2 or not _conversions(heading):
            continue
        group, is_same_group = path[0], header.paths[before.index][0] == path[0]
        column, other = heading.column, before.column
        if is_same_group and header.guessed_spans and before.scale == heading.scale != 1:
            # It may end sooner than the empty cells to its right.
            doubtful = heading if column.wanted_unit != other.wanted_unit else None
        else:
            # It may have been typed in the middle of its columns.
            is_alike = column.name.split()[0] == other.name.split()[0] or (column.sides and other.sides)
            is_uncovered = not is_same_group and not _has_text_above(header, before.index)
            doubtful = (
                before
                if is_alike
                and is_uncovered
                and len(header.paths[before.index]) == 1
                and not _conversions(before)
                and re.search(r"[(%]|10", plain(group))
                else None
            )
        if doubtful:
            problems.add(
                f"{place}: it is not clear whether {group!r} is also for {header.paths[doubtful.index][-1]!r}: put its "
                "unit in the heading of each column that it is for"
            )


def _has_text_above(header: Header, index: int) -> bool:
    return any(index < len(cells) and cells[index].strip() for _, cells in header.rows[:-1])


def column_sets(header: Header, columns: Sequence[InputColumn]) -> list[ColumnSet]:
    """Which headings are read. A repeated heading, or a likely misspelling, is an error."""
    place, problems = f"{header.layout.label}, row {header.number}", Problems()
    limits.within(len(header.paths), limits.COLUMNS, "columns", "remove some")
    sets = []
    for labels in _label_sets(header.headings):
        key = _label_values(labels)
        found: dict[str, list[ColumnHeading]] = {}
        for heading in header.headings:
            if _label_values(heading.labels) <= key:
                found.setdefault(heading.column.name, []).append(heading)
        sets.append(ColumnSet(labels, {name: _chosen(each, place, problems) for name, each in found.items()}))
    _check_spans(header, place, problems)
    named = {heading.index for heading in header.headings}
    absent = [column.name for column in columns if column.name not in header.names]
    for index, path in enumerate(header.paths if absent else ()):
        if path and index not in named and (close := nearest(path[-1], absent, cutoff=0.84)):
            # A name followed by another word, as in "Station ID", is another column and not a misspelling.
            if re.match(rf"{re.escape(close)}[ _]\w", path[-1], re.IGNORECASE):
                continue
            text = shown(heading_text(path))
            problems.add(f"{place}: the column {text} is not known: did you mean {close!r}? If not, rename it")
    problems.check()
    return sets


def _is_empty(cell: str) -> bool:
    return not cell or plain(cell).casefold() in values.EMPTY


class _Converter:
    """Converts the cells of one set of columns, and collects their problems."""

    def __init__(self, header: Header, body: Body, marks: set[str], rows: Sequence[int], problems: Problems) -> None:
        self._label, self._body, self._marks, self._rows, self._problems = (
            header.layout.label,
            body,
            marks,
            rows,
            problems,
        )

    def cells(self, heading: ColumnHeading) -> list[str]:
        cells = self._body.cells[heading.index]
        if heading.column.repeats:
            above = ""
            cells = [above := cell or above for cell in cells]
        return self.selected(cells)

    def selected(self, cells: list[str]) -> list[str]:
        return cells if len(self._rows) == len(cells) else [cells[row] for row in self._rows]

    def _report(self, faults: values.Faults, text: str) -> None:
        for index in sorted(faults)[: limits.PROBLEMS_SHOWN]:
            number = self._body.row_numbers[self._rows[index]]
            self._problems.add(f"{self._label}, row {number}, column {text!r}: {faults[index]}")
        if len(faults) > limits.PROBLEMS_SHOWN:
            self._problems.add(f"{self._label}, column {text!r}: more rows have such problems")

    def convert(self, cells: list[str], heading: ColumnHeading) -> np.ndarray:
        faults: values.Faults = {}
        found = np.full(len(cells), np.nan)
        with self._problems.at(f"{self._label}, column {heading.text!r}"):
            found = values.converted(cells, heading, self._marks, faults)
        if UNCALCULATED in cells:
            faults[cells.index(UNCALCULATED)] = f"it is {UNCALCULATED}: open the workbook in Excel and save it"
        self._report(faults, heading.text)
        return found

    def angle(self, headings: list[ColumnHeading]) -> np.ndarray:
        """An angle in two or three columns. A group heading such as "DMS" describes them together."""
        first = headings[0]
        part = replace(first.column, blank=True, minimum=None, maximum=None)
        degrees, minutes, seconds = np.zeros((3, len(self._rows)))
        for heading, found in zip(headings, (degrees, minutes, seconds), strict=False):
            column = part if heading.angle_part else first.column
            read = replace(
                heading, column=column, angle_form="", is_negative=first.is_negative and not heading.angle_part
            )
            found[:] = self.convert(self.cells(heading), read)
        faults: values.Faults = {}
        for index, parts in enumerate(zip(degrees.tolist(), minutes.tolist(), seconds.tolist(), strict=True)):
            try:
                if (np.isnan(parts[1]) and parts[2] > 0) or (np.isnan(parts[0]) and np.nansum(parts)):
                    raise ValueError("a part of the angle is empty: give it, as 0 if it is zero")
                degrees[index] = (
                    from_parts(parts[0], *np.nan_to_num(parts[1:]).tolist()) if parts[0] == parts[0] else np.nan
                )
            except ValueError as error:
                faults[index] = str(error)
        self._report(faults, first.text)
        return degrees


def _stated_units(cells: list[str], heading: ColumnHeading) -> np.ndarray:
    unit = heading.unit or (f"{heading.scale:g}" if heading.scale != 1 else "")
    return np.array([(not re.fullmatch(r"[\d.]*", cell) and unit_in(cell)) or unit for cell in cells], str)


def _sheet_of(each: ColumnSet, header: Header, body: Body, marks: set[str], sheet: Sheet, problems: Problems) -> Sheet:
    """The rows that one set of columns gives. `rows` are places in the body."""
    own = [body.cells[found[0].index] for found in each.headings.values() if found[0].labels]
    rows: Sequence[int] = range(len(body.row_numbers))
    if own:
        rows = [row for row in rows if not all(_is_empty(cells[row]) for cells in own)]
    converter = _Converter(header, body, marks, rows, problems)
    found = Sheet(sheet.label, {}, rows, {}, sheet.declared)
    given = [(converter.cells(first), first, rest) for first, *rest in each.headings.values()]
    for name, (value, heading) in each.labels.items():
        given.append(([value] * len(rows), replace(heading, text=heading.text or name), []))
    for name, cells in body.titles.items():
        if any(cells) and name not in each.labels:
            given.append((converter.selected(cells), ColumnHeading(sheet.declared[name], text=name), []))
    for cells, heading, parts in given:
        name = heading.column.name
        # An optional column with no value, as in a template, is the same as no column.
        if name in sheet.declared and not (heading.column.required or heading.column.blank or any(cells)):
            continue
        found.columns[name] = converter.angle([heading, *parts]) if parts else converter.convert(cells, heading)
        found.headings[name] = heading.text
        sheet.declared.setdefault(name, heading.column)
        if heading.column.wanted_unit == MOTION or (heading.column.in_headings and heading.column.kind == "number"):
            found.stated_units[name] = _stated_units(cells, heading)
    for column in sheet.declared.values():
        if column.name not in found and column.substitute in found:
            found.columns[column.name] = found.columns.pop(column.substitute)
            found.headings[column.name] = found.headings.pop(column.substitute)
            if not column.blank:
                converter.convert(
                    found.columns[column.name].tolist(), ColumnHeading(column, text=found.headings[column.name])
                )
    if missing := [column for column in sheet.declared.values() if column.required and column.name not in found]:
        where = f" for {' '.join(value for value, _ in each.labels.values())}" if each.labels else ""
        problems.found += [
            problem.replace(" among ", f"{where} among ", 1) for problem in missing_columns(header, missing).problems
        ]
    return found


def _decimal_marks(header: Header, body: Body) -> set[str]:
    """In a list, a comma may also separate two values, so such a cell alone does not show a decimal comma."""
    kinds = {heading.index: heading.column.kind for heading in header.headings if heading.index in body.cells}
    marks = values.decimal_marks([body.cells[index] for index, kind in kinds.items() if kind == "number"])
    listed = [cell for index, kind in kinds.items() if kind in ("list", "weighted") for cell in body.cells[index]]
    has_commas = any(re.search(r"\d,\d", cell) for cell in listed)
    if has_commas and (header.layout.delimiter in (";", "；") or any(cell.startswith("0,") for cell in listed)):
        return {","} | (marks if any("." in cell for index in kinds for cell in body.cells[index]) else set())
    return marks


def assemble(header: Header, sets: list[ColumnSet], body: Body, columns: Sequence[InputColumn]) -> Sheet:
    sheet, problems = Sheet(header.layout.label, {}, [], {}, {column.name: column for column in columns}), Problems()
    marks = _decimal_marks(header, body)
    parts = [_sheet_of(each, header, body, marks, sheet, problems) for each in sets]
    problems.check()
    if len(parts) == 1 and len(parts[0]) == len(body.row_numbers):
        return replace(parts[0], rows=body.row_numbers)
    places = np.concatenate([np.array(part.rows, int) for part in parts])
    order = np.arange(len(places)) if BLOCK.name in parts[0] else np.argsort(places, kind="stable")
    for name in {name: None for part in parts for name in part.columns if name != BLOCK.name}:
        sheet.columns[name] = np.concatenate([part[name] for part in parts])[order]
        texts = [part.headings.get(name, name) for part in parts]
        sheet.headings[name] = next(part.headings[name] for part in parts if name in part)
        sheet.row_headings[name] = np.repeat(np.array(texts, object), [len(part) for part in parts])[order]
        if all(name in part.stated_units for part in parts):
            sheet.stated_units[name] = np.concatenate([part.stated_units[name] for part in parts])[order]
    return replace(sheet, rows=np.array(body.row_numbers)[places[order]].tolist())
