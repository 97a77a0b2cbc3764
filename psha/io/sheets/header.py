"""Finds the header of a table: its rows, the span of each group heading, and the column that each heading names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from psha.core import limits
from psha.core.errors import InputError
from psha.core.text import listed, plain
from psha.io.sheets.columns import InputColumn
from psha.io.sheets.headings import HeadingMatcher, heading_text
from psha.io.sheets.layout import MERGED, Layout, Row, transposed
from psha.io.sheets.notes import is_marked_note, is_rule
from psha.io.sheets.qualifiers import ColumnHeading, angle_part_in
from psha.io.sheets.values import is_number
from psha.io.units import is_unit

_HEADER_WITHIN_ROWS = 60
# Three rows of headings, and one of units.
_MAX_HEADER_ROWS = 4
BLOCK = InputColumn("block", "text", required=False)


@dataclass(frozen=True)
class Header:
    layout: Layout
    rows: list[Row] = field(default_factory=list)
    # For each column of the file, its headings from the top down.
    paths: list[list[str]] = field(default_factory=list)
    headings: list[ColumnHeading] = field(default_factory=list)
    missing: list[InputColumn] = field(default_factory=list)
    # The first columns of group headings whose span the file does not record.
    guessed_spans: frozenset[int] = frozenset()

    @property
    def number(self) -> int:
        return self.rows[-1][0]

    @property
    def names(self) -> set[str]:
        return {name for heading in self.headings for name in (heading.column.name, *heading.labels)}

    @property
    def score(self) -> tuple[int, int]:
        return -len(self.missing), len(self.headings)

    @property
    def is_complete(self) -> bool:
        return bool(self.headings) and not self.missing


def _cell(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def _filled(cells: list[str]) -> list[int]:
    return [index for index, cell in enumerate(cells) if cell.strip()]


def _is_above(upper: list[str], lower: list[str], layout: Layout) -> bool:
    """Whether a row is part of the same header as the row below it. It is not if it is a title, or that row is data."""
    filled, below = _filled(upper), _filled(lower)
    if is_marked_note(upper) or (layout.delimiter == " " and len(upper) != len(lower)):
        return False
    # A row with one word at its start, below the headings, is the title of a block of values.
    is_block_title = below == filled[:1] and len(filled) > 2 and not is_unit(lower[below[0]])
    if is_block_title or is_rule([lower[index].strip() for index in below]):
        return False
    if len(filled) == 1 and filled[0] <= below[0]:
        merged = [index for index, cell in enumerate(upper) if cell is MERGED]
        if not merged or merged[-1] >= below[-1]:
            return False
    for index in filled:
        is_group = not _cell(upper, index + 1) and _cell(lower, index + 1)
        if not is_group and is_number(_cell(lower, index)):
            return False
    return True


def _paths(rows: list[Row]) -> tuple[list[list[str]], set[int]]:
    """Each column's headings. A group heading spans its merged cells, or else the empty cells to its right."""
    grid = [cells for _, cells in rows]
    width = max(_filled(cells)[-1] for cells in grid) + 1
    paths: list[list[str]] = [[] for _ in range(width)]
    starts: set[int] = set()
    guessed = set()
    for level, cells in enumerate(grid):
        group, start, is_merged = "", 0, False
        for index in range(width):
            text = _cell(cells, index)
            has_lower = any(_cell(lower, index) not in ("", text) for lower in grid[level + 1 :])
            if text:
                is_merged = index + 1 < len(cells) and cells[index + 1] is MERGED
                group, start = text if has_lower or is_merged else "", index
            elif (
                not has_lower or index in starts or (is_merged and (index >= len(cells) or cells[index] is not MERGED))
            ):
                group = ""
            else:
                text = group
                guessed |= {start} if group and not is_merged else set()
            if text and paths[index][-1:] != [text]:
                paths[index].append(text)
        starts |= set(_filled(cells))
    return paths, guessed


def _headings(paths: list[list[str]], matcher: HeadingMatcher) -> list[ColumnHeading]:
    found = [matcher.heading(index, path) for index, path in enumerate(paths)]
    for heading in filter(None, list(found)):
        # A heading such as "strain", followed by the strains themselves, is their group heading.
        form, at = heading.column.in_headings, heading.index
        if not (form and form.corner and found[at]):
            continue
        after = [
            index for index in range(len(paths)) if paths[index] and re.search(form.pattern, plain(paths[index][-1]))
        ]
        if at in after and len(after) > 1 and len(paths[at]) > 1:
            found = [None if index in after else each for index, each in enumerate(found)]
        elif after[:1] == [at + 1]:
            paths = [[paths[at][-1], *path] if index in after else path for index, path in enumerate(paths)]
            is_taken = any(each and each.column.name == form.corner for each in found)
            found[at] = None if is_taken else ColumnHeading(matcher.columns[form.corner], at, heading.text)
    names = {heading.column.name for heading in found if heading}
    if labelled := [each for each in matcher.columns.values() if each.in_headings and each.name not in names]:
        for index, path in enumerate(paths):
            if (with_labels := matcher.heading(index, path, labelled)) and with_labels.labels:
                found[index] = with_labels
    for index, path in enumerate(paths[1:], 1):
        # Minutes and seconds may be headed by their unit alone, after the degrees.
        before = found[index - 1]
        if path and not found[index] and before and before.column.sides:
            if (part := angle_part_in(plain(path[-1])) or 2 * (path[-1] == "s")) == before.angle_part + 1:
                found[index] = replace(before, index=index, text=heading_text(path), angle_part=part)
        elif before and before.angle_part == 1 and path and re.search(r"(?<![a-z])s\)?$", path[-1].casefold()):
            found[index] = replace(before, index=index, text=heading_text(path), angle_part=2)
    return [heading for heading in found if heading]


def _in_blocks(headings: list[ColumnHeading], paths: list[list[str]]) -> list[ColumnHeading]:
    """A long table is often printed in blocks side by side, each with the same headings."""
    filled = [index for index, path in enumerate(paths) if path]
    texts = [paths[index] for index in filled]
    size = next((size for size in range(2, len(texts)) if texts == texts[:size] * (len(texts) // size)), 0)
    if not size or texts[0] == texts[1]:
        return headings
    block = {index: str(place // size + 1) for place, index in enumerate(filled)}
    return [
        replace(each, labels=each.labels | {BLOCK.name: (block[each.index], ColumnHeading(BLOCK))}) for each in headings
    ]


def _header_of(layout: Layout, rows: list[Row], matcher: HeadingMatcher) -> Header:
    paths, guessed = _paths(rows)
    header = Header(layout, rows, paths, _in_blocks(_headings(paths, matcher), paths), guessed_spans=frozenset(guessed))
    names = header.names
    missing = [
        column
        for column in matcher.columns.values()
        if column.required
        and not {column.name, column.substitute} & names
        # A title or a row among the values may still give it.
        and not (column.in_headings and column.in_headings.in_titles)
    ]
    return replace(header, missing=missing)


def _blocks(layout: Layout) -> Iterator[list[Row]]:
    """Each filled row, after the rows above it that could belong to the same header."""
    block: list[Row] = []
    for number, cells in layout.rows():
        cells = cells[: limits.COLUMNS + 1]
        if not _filled(cells):
            block = []
            continue
        is_joined = block and _is_above(block[-1][1], cells, layout)
        block = [*(block[1 - _MAX_HEADER_ROWS :] if is_joined else ()), (number, cells)]
        yield block


def _best_header(layout: Layout, matcher: HeadingMatcher) -> Header:
    """The rows that name the most columns."""
    best = None
    for block in islice(_blocks(layout), 1 if layout.is_plain else _HEADER_WITHIN_ROWS):
        has_numbers = any(map(is_number, block[-1][1]))
        continues = best is not None and len(block) > 1 and block[-2] == best.rows[-1]
        if best and best.is_complete and has_numbers and not continues:
            continue
        header = _header_of(layout, block, matcher)
        # A row of units, or of headings in a second language, names no more columns but is part of the header.
        if not best or header.score > best.score or (continues and not has_numbers and header.score == best.score):
            best = header if not best or header.headings else best
    return best or Header(layout, missing=[column for column in matcher.columns.values() if column.required])


def missing_columns(header: Header, missing: Sequence[InputColumn]) -> InputError:
    cells = [heading_text(path) for path in header.paths if path]
    return InputError(
        *(
            f"{header.layout.label}, row {header.number}: there is no column {column.name!r} among {listed(cells)}: "
            f"add it, with the heading {' or '.join(map(repr, (column.name, *column.aliases[:3])))}"
            for column in missing
        )
    )


def find_header(candidates: list[Layout], matcher: HeadingMatcher, label: str) -> Header:
    """The header of the one sheet that has the required columns, or under the delimiter that gives the most."""
    headers, failures = [], []
    for layout in candidates:
        try:
            header = _best_header(layout, matcher)
            if (not header.is_complete or len(header.headings) < 2) and (turned := transposed(layout)):
                other = _best_header(turned, matcher)
                header = other if other.is_complete and len(other.names) > max(len(header.names), 1) else header
            headers.append(header)
        except InputError as error:
            failures.append(error)
    headers.sort(key=lambda header: header.score, reverse=True)
    complete = [header for header in headers if header.is_complete]
    if failures and (not complete or candidates[0].sheet):
        raise failures[0]
    if len(complete) > 1 and complete[0].layout.sheet:
        names = [header.layout.sheet for header in complete]
        raise InputError(
            f'{label}: the sheets {listed(names)} all have the required columns: choose one, as in "{label}#{names[0]}"'
        )
    if complete:
        return complete[0]
    best, columns = headers[0], list(matcher.columns.values())
    needed = ", ".join(column.name for column in columns if column.required) or columns[0].name
    if not best.rows:
        raise InputError(f"{best.layout.label} is empty: it needs a header row with {needed}, and rows below")
    if not best.headings:
        cells = listed(cell.strip() for cell in best.rows[-1][1] if cell.strip())
        raise InputError(
            f"{best.layout.label} has no header row: row {best.number} contains {cells}. Add a row with the headings "
            f"{needed}"
        )
    raise missing_columns(best, best.missing)
