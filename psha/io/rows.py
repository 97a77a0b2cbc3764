"""The rows of a delimited text file or of a workbook's sheets, as text."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from psha.core import limits
from psha.core.errors import InputError
from psha.core.text import decode, keyword, listed, shown

# A row's number, as an editor or Excel shows it, and its cells.
Row = tuple[int, list[str]]

UNCALCULATED = "a formula with no saved value"
# Formatting can reach Excel's last row in a sheet that has few values.
_EXCEL_ROWS = 2**20
_DELIMITERS = (",", "\t", ";", "，", "；", "|", " ")


@dataclass(frozen=True)
class Layout:
    """One way to find a table in a file: a sheet of a workbook, or a choice of delimiter."""

    label: str
    rows: Callable[[], Iterator[Row]]
    sheet: str = ""
    delimiter: str = ""


def layouts(data: bytes, label: str, sheet: str | None = None) -> list[Layout]:
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, label, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{label} is an old .xls workbook, or has a password: save it as a plain .xlsx or CSV")
    if sheet is not None:
        raise InputError(f"{label} is not an xlsx workbook, so it has no sheet {shown(sheet)}: leave the sheet out")
    text = decode(data, label)
    limits.within(text.count("\n"), limits.ROWS + 100, "rows", "split the file")
    return [
        Layout(label, partial(_delimited, text, label, delimiter), delimiter=delimiter)
        for delimiter in _DELIMITERS
        if delimiter == "," or delimiter in text
    ]


def _lines(text: str, delimiter: str) -> Iterator[str]:
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        limits.within(match.end() - match.start(), limits.LINE_CHARACTERS, "characters in a line", "check the file")
        line = match[0]
        if delimiter == " ":
            line = " ".join(line.split())
        elif delimiter in "，；":
            line = line.replace(delimiter, chr(ord(delimiter) - 0xFEE0))
        # A comment may have an unmatched quotation mark. A name such as "#1" is not a comment.
        yield line.replace('"', "") if line.startswith("# ") else line


def _delimited(text: str, label: str, delimiter: str) -> Iterator[Row]:
    ascii_delimiter = {"，": ",", "；": ";"}.get(delimiter, delimiter)
    reader = csv.reader(_lines(text, delimiter), delimiter=ascii_delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # An unclosed quotation mark would put all later rows in one cell.
            if reader.line_num > number and any(
                "\n" in cell and cell.count(ascii_delimiter) >= max(len(cells) - 1, 1) for cell in cells
            ):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{label}, row {number}: a cell does not end, probably because a quotation mark is not closed: "
            "close or remove it"
        ) from None


@contextmanager
def _reading_workbook(label: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in many ways.
    except Exception as error:
        raise InputError(
            f"{label} is damaged or is not an xlsx workbook ({shown(str(error))}): save it again as .xlsx or CSV"
        ) from None


def check_archive(archive: Any, label: str) -> None:
    """Refuse a zip archive that unpacks to too much, before any of it is unpacked."""
    parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    packed = sum(part.compress_size for part in parts)
    limit = min(limits.UNPACKED_BYTES, max(limits.SHARED_PART_BYTES, limits.PACKING_RATIO * packed))
    if unpacked > limit:
        raise InputError(
            f"{label} unpacks to {unpacked / 1e6:,.0f} MB, more than the limit of {limit / 1e6:,.0f} MB for its size: "
            "save the data that you need in a separate file"
        )


def _sheets(data: bytes, label: str, wanted: str | None) -> list[Layout]:
    import zipfile

    import openpyxl

    with _reading_workbook(label):
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_archive(archive, label)
        held = (part for part in archive.infolist() if not re.match("xl/(worksheets|media)/", part.filename))
        if sum(part.file_size for part in held) > limits.SHARED_PART_BYTES:
            raise InputError(
                f"{label} has text and cell formats that exceed the limit of {limits.SHARED_PART_BYTES / 1e6:.0f} MB: "
                "save the sheet as CSV"
            )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = book.worksheets
    if wanted is None:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    else:
        chosen = [sheet for sheet in sheets if sheet.title == wanted]
        chosen = chosen or [sheet for sheet in sheets if keyword(sheet.title) == keyword(wanted)]
    if not chosen:
        raise InputError(
            f"{label} has no {'visible sheet' if wanted is None else f'sheet {shown(wanted)}'}: "
            f"its sheets are {listed(sheet.title for sheet in sheets)}"
        )
    return [
        Layout(f"{label}, sheet {sheet.title!r}", partial(_sheet_rows, sheet, label), sheet=sheet.title)
        for sheet in chosen
    ]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if re.search(r'(?<!["\\])%', cell.number_format or ""):
        return f"{value * 100:.15g}%"
    return repr(value).removesuffix(".0")


def _marked_cells(sheet: Any, label: str) -> tuple[dict[int, list[tuple[int, int]]], dict[int, list[int]]]:
    """Find vertically merged cells and uncalculated formulas, by row. openpyxl's read-only mode omits them."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        xml = source.read()
    rows = xml.count(b"<row")
    if rows > _EXCEL_ROWS or sum(map(xml.count, (b"<c ", b"<c>", b"<c/"))) > limits.COLUMNS * (rows + 10):
        raise InputError(f"{label} exceeds the limit of {limits.ROWS:,} rows or {limits.COLUMNS:,} columns: split it")
    merged: dict[int, list[tuple[int, int]]] = {}
    for match in re.finditer(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        column, top, _, bottom = range_boundaries(match[1].decode())
        merged.setdefault(top, []).append((column - 1, bottom))
    formulas: dict[int, list[int]] = {}
    empty = rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
    for match in re.finditer(empty, xml) if b"<f" in xml else ():
        column, row, _, _ = range_boundaries(match[1].decode())
        formulas.setdefault(row, []).append(column - 1)
    return merged, formulas


def _stored_rows(sheet: Any, label: str) -> Iterator[list[str]]:
    # Some programs state a wrong extent, which would cut the table short.
    sheet.reset_dimensions()
    rows = sheet.iter_rows()
    while True:
        with _reading_workbook(label):
            batch = [[_cell_text(cell) for cell in row[: limits.COLUMNS + 1]] for row in islice(rows, 100)]
        if not batch:
            return
        yield from batch


def _sheet_rows(sheet: Any, label: str) -> Iterator[Row]:
    with _reading_workbook(label):
        merged, formulas = _marked_cells(sheet, label)
    carried: dict[int, tuple[str, int]] = {}
    for number, cells in enumerate(_stored_rows(sheet, label), 1):
        if number > _EXCEL_ROWS:
            raise InputError(f"{label} exceeds the limit of {limits.ROWS:,} rows: split it")
        if not (cells or carried):
            continue
        carried = {column: held for column, held in carried.items() if held[1] >= number}
        filled = {column: held[0] for column, held in carried.items()}
        for column, text in (filled | dict.fromkeys(formulas.get(number, ()), UNCALCULATED)).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        for column, bottom in merged.get(number, ()):
            if column < len(cells):
                carried[column] = cells[column], bottom
        yield number, cells
