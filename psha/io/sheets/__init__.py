"""The reader of every input table: CSV and other delimited text, .xlsx, .xls, and the attributes of a GIS layer.

Every filled cell is accounted for. It is a heading, a unit or a value; or it is reported as not used; or, if it could
change the meaning of the values, it is an error. The steps are in these modules:

formats, workbooks            The cells of the file, as text.
header, headings, qualifiers  The rows of the header, the column that each heading names, and its unit.
body                          The rows of values, apart from titles, notes and totals.
assembly, values              The columns as numbers, with tables that are side by side joined into one.
accounting, notes             Everything that was not read.
"""

from collections.abc import Sequence

from psha.core.encoding import detect
from psha.core.errors import InputError, errors_at
from psha.core.messages import Notice
from psha.io.sheets.accounting import account
from psha.io.sheets.assembly import assemble, column_sets
from psha.io.sheets.body import Body
from psha.io.sheets.columns import InHeadings, InputColumn, Others
from psha.io.sheets.formats import is_workbook, layouts
from psha.io.sheets.header import find_header
from psha.io.sheets.headings import HeadingMatcher
from psha.io.sheets.layout import Layout
from psha.io.sheets.sheet import Sheet

__all__ = ["InHeadings", "InputColumn", "Others", "Sheet", "read_layouts", "read_sheet"]


def read_layouts(candidates: list[Layout], label: str, columns: Sequence[InputColumn], others: Others = None) -> Sheet:
    with errors_at(label):
        header = find_header(candidates, HeadingMatcher(columns, others), label)
        sets = column_sets(header, columns)
        read = {heading.index: heading for each in sets for found in each.headings.values() for heading in found}
        titled = [
            each
            for each in columns
            if each.in_headings and each.in_headings.in_titles and each.name not in header.names
        ]
        body = Body(header, read, titled)
        sheet = assemble(header, sets, body, columns)
        account(sheet, header, list(read.values()), body)
    if not len(sheet):
        raise InputError(f"{sheet.label} has a header in row {header.number}, but no rows below it: add the values")
    return sheet


def read_sheet(
    data: bytes,
    label: str,
    columns: Sequence[InputColumn],
    sheet: str | None = None,
    others: Others = None,
    encoding: str = "",
) -> Sheet:
    """Read the wanted columns of a table, or raise InputError with the place of each problem.

    Parameters
    ----------
    sheet
        A workbook's sheet. By default it is the only one that has the required columns.
    others
        For columns that are not known in advance. It takes a heading, and returns its column or None.
    encoding
        Of a text file. By default it is detected.
    """
    with errors_at(label):
        found = read_layouts(layouts(data, label, sheet, encoding), label, columns, others)
    if not (encoding or is_workbook(data)) and not (detected := detect(data)).is_certain:
        found.notices.append(
            Notice(
                "{file} is read as {encoding}, but it could be in another encoding. Check its names with `psha check "
                '--show`, and add a key such as encoding = "gbk" to its section.',
                file=label,
                encoding=detected.encoding,
            )
        )
    return found
