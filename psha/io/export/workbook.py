"""Tables as the sheets of an xlsx workbook."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from psha.core.errors import InputError
from psha.core.messages import Notice
from psha.core.progress import progress_bar
from psha.core.table_set import TableSet
from psha.io.export.cells import cells, in_decimal, is_text, kept_rows

# Excel's limit, minus the header row.
MAX_ROWS = 1_048_575
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _values(values: np.ndarray) -> list[Any]:
    if is_text(values):
        return [_NOT_IN_XML.sub("\ufffd", text) or None for text in values.tolist()]
    return [None if value != value else value for value in in_decimal(values).tolist()]


def _as_text(sheet: Any, value: Any) -> Any:
    """Stop Excel from reading text as a formula or an error, now or when the cell is edited."""
    if not isinstance(value, str) or not value.startswith(("=", "+", "-", "@", "#")):
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def _start(sheet: Any, header: list[str], widths: list[int]) -> None:
    sheet.freeze_panes = "A2"
    for index, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(index)].width = width
    titles = [WriteOnlyCell(sheet, key) for key in header]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)


def _count(result: TableSet, name: str, site: str | None) -> int:
    """Count the rows of a table, and stop when there are too many for a sheet."""
    count = 0
    for table in result.parts(name, site):
        count += int(kept_rows(table, site).sum())
        if count > MAX_ROWS:
            break
    return count


def _write_sheet(
    book: Workbook, result: TableSet, name: str, site: str | None, advance: Callable[[int], object]
) -> None:
    sheet = book.create_sheet(name[:31])
    for index, table in enumerate(result.parts(name, site)):
        if not index:
            _start(
                sheet, list(table.columns), [max(18 if key == "target" else 13, len(key) + 2) for key in table.columns]
            )
        for columns in cells(table, _values, site):
            for row in zip(*columns, strict=True):
                sheet.append([_as_text(sheet, value) for value in row])
                advance(1)


def write_workbook(result: TableSet, name: str | None, path: Path, site: str | None = None) -> list[Notice]:
    """Write one table. With no name, write a sheet of contents and then every table that fits in a sheet."""
    counts = {each: _count(result, each, site) for each in ([name] if name else result.tables)}
    too_long = {
        each: f"the table {each!r} has more than the {MAX_ROWS:,} rows that a sheet can hold: export it as "
        ".csv, or for one site"
        for each, count in counts.items()
        if count > MAX_ROWS
    }
    if name and too_long:
        raise InputError(too_long[name])
    book = Workbook(write_only=True)
    book.properties.creator = "psha"
    if not name:
        contents = book.create_sheet("contents")
        _start(contents, ["table", "rows", "description", "units"], [22, 10, 90, 60])
        for each, count in counts.items():
            table = next(result.parts(each, site))
            units = "; ".join(f"{key}: {unit}" for key, unit in table.units.items())
            about = [None, f"Left out: {too_long[each]}"] if each in too_long else [count, table.description]
            contents.append([each, *about, units])
        for warning in _values(np.array(result.warnings, str)):
            contents.append(["warning", None, _as_text(contents, warning)])
    fitting = {each: count for each, count in counts.items() if each not in too_long}
    # The progress bar appears only if the export is slow.
    with progress_bar("Workbook", sum(fitting.values()), "row", delay=2) as advance:
        for each in fitting:
            _write_sheet(book, result, each, site, advance)
    book.save(path)
    return [
        Notice("a table is not included in the workbook: {problem}", problem=problem) for problem in too_long.values()
    ]
