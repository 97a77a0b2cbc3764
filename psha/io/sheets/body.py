"""Sorts the rows of a table into values and notes, and keeps a record of the columns that are not read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from psha.core import limits
from psha.core.errors import InputError
from psha.core.text import plain, shown
from psha.io.sheets.columns import InputColumn
from psha.io.sheets.header import Header
from psha.io.sheets.layout import MERGED, MergedDown, Row, cell_name
from psha.io.sheets.notes import Note, is_marked_note, is_rule
from psha.io.sheets.qualifiers import ColumnHeading
from psha.io.sheets.values import is_number

_TOTAL = re.compile(r"((sub|grand )?totals?|sum|[合总小][ \u3000]*计|总和)[:：]?", re.IGNORECASE)
# These could also be the names of rows, so they count only after a row of another name.
_STATISTIC = re.compile(
    r"((算术|几何|加权|对数)?(平均[值数]?|均值|中位?[值数]|标准差|方差)|最[大小]值|变异系数|离散系数|\d+%分位[值数]?|cmr|β"
    r"|(geo(metric)?|log|arithmetic)?[ -]?(mean|median|average|std\.?( dev\.?)?|standard deviation)"
    r"|dispersion|m(ax|in)imum)"
    r" ?\(?[μσβθ]?\)?[:：]?",
    re.IGNORECASE,
)
_SECTION = re.compile("[一二三四五六七八九十]+、|[(（][一二三四五六七八九十]+[)）]")
_DITTO = ("同上", "〃", "ditto")
# Text that is this long, alone in a row at the end of a table, is a note and not a name.
_MIN_NOTE_BYTES = 24
_MAX_SAMPLES = 200
_MAX_NOTES = 10_000


@dataclass
class UnreadColumn:
    """What a column that is not read contains."""

    has_heading: bool
    # Its first distinct cells, each with the number of its row.
    samples: dict[str, int] = field(default_factory=dict)
    # Whether its cells only number the rows: 1, 2, 3 and so on.
    is_counter: bool = True
    has_digits: bool = False
    # Its first cell that is a number, but not a whole one; and its first number of any kind.
    first_fraction: Row | None = None
    first_number: Row | None = None
    _last: int | None = None

    def add(self, number: int, cell: str) -> None:
        if self.is_counter:
            count = int(cell) if cell.isascii() and cell.isdigit() and len(cell) < 10 else -1
            self.is_counter = count in ((0, 1) if self._last is None else (self._last + 1,))
            self._last = count
        # The rest cannot change how a column with a heading is reported.
        if self.has_heading and self.has_digits and len(self.samples) == _MAX_SAMPLES:
            return
        if cell not in self.samples:
            if len(self.samples) < _MAX_SAMPLES:
                self.samples[cell] = number
            if not self.first_fraction and re.search(r"\d", cell):
                self.has_digits = True
                if is_number(cell.rstrip("%°′″'\"")):
                    self.first_number = self.first_number or (number, [cell])
                    self.first_fraction = None if cell.isdigit() else (number, [cell])


class Body:
    """The cells of the columns that are read, row by row, and everything else that is in the table."""

    def __init__(self, header: Header, read: Mapping[int, ColumnHeading], titled: Sequence[InputColumn]) -> None:
        self._header, self._titled = header, titled
        self._is_workbook = bool(header.layout.sheet)
        self._summed = [index for index, heading in read.items() if heading.column.is_summed]
        self._width = len(header.paths)
        self.row_numbers: list[int] = []
        self.cells: dict[int, list[str]] = {index: [] for index in read}
        # For each column that titles may give: its value in each row.
        self.titles: dict[str, list[str]] = {column.name: [] for column in titled}
        self._title = dict.fromkeys(self.titles, "")
        self.notes: list[Note] = []
        self.unread: dict[int, UnreadColumn] = {}
        self._most = min(limits.ROWS, limits.CELLS // len(self.cells))
        for number, cells in self._value_rows():
            self._add(number, cells)

    def _take_title(self, text: str) -> str:
        """Take any values that a title gives for the rows below it, and return the rest of its text."""
        for column in self._titled:
            assert column.in_headings
            pattern = re.compile(column.in_headings.pattern, re.IGNORECASE)
            found = {next(filter(None, each.groups())) for each in pattern.finditer(plain(text))}
            if len(found) == 1:
                self._title[column.name], text = found.pop(), pattern.sub(" ", plain(text))
        return text

    def _add_note(self, row: Row, is_title: bool = False, is_like_data: bool = False) -> None:
        number, cells = row
        filled = [(index, cell.strip()) for index, cell in enumerate(cells) if cell.strip()]
        text = (" " if self._header.layout.delimiter == " " else ", ").join(cell for _, cell in filled)
        is_comment = text.startswith("#")
        if is_title and not is_comment and self._header.layout.delimiter != " ":
            self._check_numbers(number, filled)
        rest = self._take_title(text) if is_title else text
        is_like_data = is_like_data or (len(filled) > 2 and not is_title and any(is_number(c) for _, c in filled))
        is_remark = not is_title and not is_comment
        self.notes.append(Note(number, filled[0][0], text, is_like_data, is_comment, rest, is_remark))
        limits.within(len(self.notes), _MAX_NOTES, "rows of notes", "remove them")

    def _check_numbers(self, number: int, filled: list[tuple[int, str]]) -> None:
        """A number above the header must follow a text that says what it is, such as "Elevation"."""
        for place, (index, cell) in enumerate(filled):
            is_labelled = place > 0 and not is_number(filled[place - 1][1])
            if is_number(cell) and not is_labelled and Note(number, index, cell).needs_report:
                raise InputError(
                    f"{self._header.layout.label}, cell {cell_name(number, index)}: the number {shown(cell)} is "
                    f"outside the table, whose header is in row {self._header.number}: move it into the table, or "
                    "delete it"
                )

    def _repeats_header(self, cells: list[str]) -> bool:
        """A header is printed again on each page, and above each block of a table."""
        texts = [cell.strip() for cell in cells]
        if any(texts[self._width :]) or any(
            text and text not in path for text, path in zip(texts, self._header.paths, strict=False)
        ):
            return False
        return not all(is_number(text) for text in texts if text) or any(cells == row for _, row in self._header.rows)

    def _is_summary(self, filled: list[str], previous: str) -> bool:
        """A row of statistics below the values, or a first row that only numbers the columns."""
        if not previous:
            return len(filled) == self._width > 2 and filled == [str(number + 1) for number in range(self._width)]
        return filled[0] != previous and bool(_STATISTIC.fullmatch(filled[0]))

    def _value_rows(self) -> Iterator[Row]:
        header, layout = self._header, self._header.layout
        headings = {text for path in header.paths for text in path}
        # Rows with one cell of text. What follows shows whether they are titles, notes or incomplete rows of values.
        lone: list[tuple[Row, bool]] = []
        is_apart, previous = False, ""
        for number, cells in layout.rows():
            filled = [cell for cell in map(str.strip, cells) if cell]
            if not filled or header.rows[0][0] <= number <= header.number:
                is_apart = not filled
                continue
            first = filled[0]
            if layout.is_plain:
                yield number, cells
            elif number < header.number:
                self._add_note((number, cells), is_title=True)
            elif first in headings and self._repeats_header(cells):
                for row, _ in lone:
                    self._add_note(row, is_title=True)
                lone = []
            elif is_marked_note(filled) or _TOTAL.fullmatch(first) or self._is_summary(filled, previous):
                is_comment = first[0] == "#" and len(filled) == 1
                self._add_note((number, cells), is_title=is_comment, is_like_data=not is_marked_note(filled))
                is_apart = True
                continue
            elif first[0] in "-=:(（①" and is_rule(filled):
                pass
            elif len(filled) == 1 and self._width > 1 and not is_number(first):
                lone.append(((number, cells), is_apart or bool(lone and lone[-1][1])))
            else:
                yield from self._between_values([row for row, _ in lone])
                lone = []
                previous = first
                yield number, cells
            is_apart = False
        for row, was_apart in lone:
            text = "".join(row[1]).strip()
            if "，" in text and len(text.split("，")) >= self._width and re.search(r"，\s*[-\d.]+\s*(，|$)", text):
                yield row
            elif self.row_numbers and (was_apart or _is_merged(row[1]) or len(text.encode()) >= _MIN_NOTE_BYTES):
                self._add_note(row, is_like_data=True)
            else:
                yield row

    def _between_values(self, rows: list[Row]) -> Iterator[Row]:
        for row in rows:
            text = "".join(row[1])
            if self._take_title(text) != text:
                self._add_note(row, is_title=True)
            elif _is_merged(row[1]) or _SECTION.match(text):
                self._add_note(row, is_like_data=True)
            else:
                yield row

    def _checked(self, number: int, cells: list[str]) -> list[str]:
        layout, width = self._header.layout, self._width
        if layout.delimiter == "," and len(cells) < width:
            cells = [part for cell in cells for part in cell.split("，")]
        written = max(width, len(self._header.rows[-1][1]))
        if layout.delimiter and len(cells) > written and "".join(cells[written:]).strip():
            raise InputError(
                f"{layout.label}, row {number} has {len(cells)} cells under {width} headings: give every column a "
                f"heading, and put quotation marks around a value that contains {layout.delimiter!r}"
                + (" (write decimals with a point)" if layout.delimiter == "," else "")
            )
        if layout.delimiter == " " and len(cells) < width:
            raise InputError(
                f"{layout.label}, row {number} has {len(cells)} cells under {width} headings, and spaces do not "
                "show which is empty: write - in an empty cell, or separate cells with commas"
            )
        for index in self.cells if self._is_workbook else ():
            if index < len(cells) and cells[index] is MERGED and is_number(cells[index - 1]):
                raise InputError(
                    f"{layout.label}, cell {cell_name(number, index - 1)}: the number {cells[index - 1]} is merged "
                    "across several columns: unmerge it, and give each column its own value"
                )
        for index in self._summed:
            if index < len(cells) and isinstance(cells[index], MergedDown) and is_number(cells[index]):
                raise InputError(
                    f"{layout.label}, cell {cell_name(number, index)}: the number {cells[index]} is merged over "
                    "several rows, so the part of each row is not known: unmerge it, and give each row its own value"
                )
        return cells

    def _add(self, number: int, cells: list[str]) -> None:
        if len(self.row_numbers) == self._most:
            raise ValueError(f"it exceeds the limit of {self._most:,} rows of {len(self.cells)} columns: split it")
        cells = self._checked(number, cells) if len(cells) != self._width or self._is_workbook else cells
        self.row_numbers.append(number)
        count = len(cells)
        for index, column in self.cells.items():
            cell = cells[index].strip() if index < count else ""
            column.append(column[-1] if cell in _DITTO and column else cell)
        for name, column in self.titles.items():
            column.append(self._title[name])
        if count > len(self.cells) or self._width > len(self.cells):
            for index, cell in enumerate(cells):
                if index not in self.cells and (cell := cell.strip()):
                    if index not in self.unread:
                        self.unread[index] = UnreadColumn(index < self._width and bool(self._header.paths[index]))
                    self.unread[index].add(number, cell)


def _is_merged(cells: list[str]) -> bool:
    return any(cell is MERGED for cell in cells)
