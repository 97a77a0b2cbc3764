"""The cells of an Excel workbook, .xlsx or .xls, as the text that Excel shows but with every digit."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice, pairwise
from typing import Any

from psha.core import limits
from psha.core.errors import InputError
from psha.core.text import keyword, listed, shown
from psha.io.archives import check_archive
from psha.io.sheets.layout import MERGED, UNCALCULATED, Layout, MergedDown, Row
from psha.io.units import is_unit

# Formatting can reach Excel's last row in a sheet that has few values.
_EXCEL_ROWS = 2**20

_SUPERSCRIPT = re.compile(rb'("superscript"[^>]*>(?:<(?!t[ >])[^>]*>){0,20}<t[^>]*>)([^<&]*)(?=<)')
_RAISED = str.maketrans("0123456789-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻")

# The first and last row (from 1), and the first and last column (from 0), of merged cells.
Merge = tuple[int, int, int, int]


@contextmanager
def _reading_workbook(label: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    # A damaged archive fails in zipfile, zlib, the XML parser or the reader, each in many ways.
    except Exception as error:
        raise InputError(
            f"{label} is damaged, has a password, or is not an Excel workbook ({shown(str(error))}): save it again as "
            ".xlsx or CSV"
        ) from None


def _with_raised_digits(archive: Any) -> io.BytesIO | None:
    """A copy in which superscripts are raised characters, so that 7¹ is not read as 71. None if there are none."""
    import zipfile

    names = [name for name in archive.namelist() if re.match("xl/(sharedStrings|worksheets/)", name)]
    if not any(b'"superscript"' in archive.read(name) for name in names):
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in archive.namelist():
            data = archive.read(name)
            if name in names:
                data = _SUPERSCRIPT.sub(lambda run: run[1] + run[2].decode().translate(_RAISED).encode(), data)
            target.writestr(name, data)
    return copy


def xlsx_sheets(data: bytes, label: str, wanted: str | None) -> list[Layout]:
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
        book = openpyxl.load_workbook(
            _with_raised_digits(archive) or io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheets = book.worksheets
    visible = {sheet.title: sheet.sheet_state == "visible" for sheet in sheets}
    return [
        Layout(f"{label}, sheet {title!r}", partial(_xlsx_rows, book[title], label), sheet=title)
        for title in _chosen(visible, label, wanted)
    ]


def xls_sheets(data: bytes, label: str, wanted: str | None) -> list[Layout]:
    import xlrd

    with _reading_workbook(label):
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}
    return [
        Layout(f"{label}, sheet {title!r}", partial(_xls_rows, book.sheet_by_name(title)), sheet=title)
        for title in _chosen(visible, label, wanted)
    ]


def _chosen(visible: dict[str, bool], label: str, wanted: str | None) -> list[str]:
    if wanted is None:
        chosen = [title for title in visible if visible[title]]
    else:
        chosen = [wanted] if wanted in visible else [title for title in visible if keyword(title) == keyword(wanted)]
    if not chosen:
        raise InputError(
            f"{label} has no {'visible sheet' if wanted is None else f'sheet {shown(wanted)}'}: "
            f"its sheets are {listed(visible)}"
        )
    return chosen


def _sexagesimal(seconds: float, marks: str) -> str:
    minutes, rest = divmod(round(seconds, 5), 60)
    return f"{minutes // 60:.0f}{marks[0]}{minutes % 60:02.0f}{marks[1]}{rest:.10g}{marks[2:]}"


def cell_text(value: Any, number_format: str) -> str:
    r"""A number format can change what a number means, so the text follows the format.

    >>> cell_text(0.0298, "0%"), cell_text(2.98, '0.0"%"'), cell_text(1055230, r'0"°"00\′00"″"')
    ('2.98%', '2.98%', '105°52′30″')
    """
    if value is None:
        return ""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    is_angle = number_format != "General" and re.search("[°度].*['′’分]", number_format)
    if isinstance(value, timedelta) and value.days >= 0:
        # Angles are often kept as times, so that Excel counts in sixties.
        return _sexagesimal(value.total_seconds(), "°′″" if is_angle else "::")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    text = repr(value).removesuffix(".0")
    if number_format == "General":
        return text
    shown_text = re.sub(r'\[[^\]]*\]|[_*].|["\\]', "", number_format.partition(";")[0])
    if is_angle:
        # The marks stand between the digits, so the number is DDMMSS or DDMM.
        width = 4 if re.search("['′’分][0#]", shown_text) else 2
        whole, point, fraction = text.lstrip("-").partition(".")
        whole = whole.zfill(width + 1)
        last = f"{whole[-2:]}{point}{fraction}"
        sign = "-" if value < 0 else ""
        return f"{sign}{whole[:-width]}°" + (f"{whole[-4:-2]}′{last}″" if width == 4 else f"{last}′")
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{value * 100:.15g}%"
    suffix = re.sub(r"^.*?(General|[0#?][0#?.,]*(?:[eE][-+]0+)?)", "", shown_text).strip()
    return text + suffix if is_unit(suffix) or suffix in ("W", "S") or "10" in suffix else text


def _marked_cells(sheet: Any, label: str) -> tuple[list[Merge], dict[int, list[int]]]:
    """Find merged cells, and uncalculated formulas by row. openpyxl's read-only mode omits them."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        xml = source.read()
    rows = xml.count(b"<row")
    if rows > _EXCEL_ROWS or sum(map(xml.count, (b"<c ", b"<c>", b"<c/"))) > limits.COLUMNS * (rows + 10):
        raise InputError(f"{label} exceeds the limit of {limits.ROWS:,} rows or {limits.COLUMNS:,} columns: split it")
    merged = []
    for match in re.finditer(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        left, top, right, bottom = range_boundaries(match[1].decode())
        merged.append((top, bottom, left - 1, right - 1))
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
            batch = [
                [cell_text(cell.value, cell.number_format or "") for cell in row[: limits.COLUMNS + 1]]
                for row in islice(rows, 100)
            ]
        if not batch:
            return
        yield from batch


def _with_merges(rows: Iterable[Row], merges: list[Merge]) -> Iterator[Row]:
    """A merged cell gives its text to each of its rows, and marks its other columns as MERGED."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge[0], []).append(merge)
    active: dict[int, tuple[str, int, int]] = {}
    for number, cells in rows:
        active = {left: each for left, each in active.items() if each[1] >= number}
        for _, bottom, left, right in starting.get(number, ()):
            if left < len(cells) and cells[left]:
                active[left] = cells[left], bottom, min(right, limits.COLUMNS)
        for left, (text, _, right) in active.items():
            cells += [""] * (right + 1 - len(cells))
            cells[left : right + 1] = [
                text if number in starting and cells[left] == text else MergedDown(text),
                *[MERGED] * (right - left),
            ]
        yield number, cells


def _xlsx_rows(sheet: Any, label: str) -> Iterator[Row]:
    with _reading_workbook(label):
        merges, formulas = _marked_cells(sheet, label)

    def rows() -> Iterator[Row]:
        for number, cells in enumerate(_stored_rows(sheet, label), 1):
            if number > _EXCEL_ROWS:
                raise InputError(f"{label} exceeds the limit of {limits.ROWS:,} rows: split it")
            for column in formulas.get(number, ()):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = UNCALCULATED
            yield number, cells

    return _with_merges(rows(), merges)


def _xls_rows(sheet: Any) -> Iterator[Row]:
    import xlrd

    book = sheet.book
    formats = [getattr(book.format_map.get(each.format_key), "format_str", None) or "General" for each in book.xf_list]

    def text(cell: Any) -> str:
        value, number_format = cell.value, formats[cell.xf_index] if cell.xf_index < len(formats) else "General"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(value))
        if cell.ctype == xlrd.XL_CELL_DATE or (cell.ctype == xlrd.XL_CELL_NUMBER and "[h" in number_format):
            if not 0 <= value < 2e6:
                return "#VALUE!"
            is_time = value < 1 or "[h" in number_format
            value = timedelta(days=value) if is_time else xlrd.xldate_as_datetime(value, book.datemode)
        return cell_text(value, number_format)

    merges = [(top + 1, bottom, left, right - 1) for top, bottom, left, right in sheet.merged_cells]

    def rows() -> Iterator[Row]:
        for row, stored in enumerate(sheet.get_rows()):
            cells = [text(cell) for cell in stored]
            for column, cell in enumerate(cells if sheet.rich_text_runlist_map else ()):
                runs = sheet.rich_text_runlist_map.get((row, column), ())
                for (start, font), (end, _) in pairwise([*runs, (len(cell), 0)]):
                    if font < len(book.font_list) and book.font_list[font].escapement == 1:
                        cells[column] = cells[column][:start] + cell[start:end].translate(_RAISED) + cell[end:]
            yield row + 1, cells

    return _with_merges(rows(), merges)
