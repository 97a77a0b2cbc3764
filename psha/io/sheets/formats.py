"""Which kind of file a table is in, and the rows of a delimited text file."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from psha.core import limits
from psha.core.encoding import decode
from psha.core.errors import InputError
from psha.core.text import shown
from psha.io.sheets.layout import Layout, Row
from psha.io.sheets.workbooks import xls_sheets, xlsx_sheets

_DELIMITERS = (",", "\t", ";", "，", "；", "|", " ")
_WORKBOOKS = {b"PK\x03\x04": xlsx_sheets, b"\xd0\xcf\x11\xe0": xls_sheets}


def is_workbook(data: bytes) -> bool:
    return data[:4] in _WORKBOOKS


def layouts(data: bytes, label: str, sheet: str | None = None, encoding: str = "") -> list[Layout]:
    if is_workbook(data):
        return _WORKBOOKS[data[:4]](data, label, sheet)
    text = decode(data, label, encoding)
    if re.match(r"\s*(<(\?xml|!doctype|html|table|meta|head|body)|mime-version:)", text[:1000], re.IGNORECASE):
        raise InputError(
            f"{label} is a web page (HTML) or XML, not a workbook or a CSV file. Some programs export these with the "
            "extension .xls: open it in Excel, and save it as .xlsx"
        )
    if sheet is not None:
        raise InputError(f"{label} is not a workbook, so it has no sheet {shown(sheet)}: remove the name of the sheet")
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
