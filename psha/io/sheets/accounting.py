"""Accounts for every cell that was not read as a value: it is harmless, it is reported, or it is an error."""

import re
from collections.abc import Iterator, Sequence

from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import keyword, listed, plain, shown
from psha.io.sheets.body import Body, UnreadColumn
from psha.io.sheets.header import Header
from psha.io.sheets.headings import heading_text
from psha.io.sheets.layout import cell_name
from psha.io.sheets.notes import Note, conflict
from psha.io.sheets.qualifiers import ColumnHeading, angle_part_in, direction_in
from psha.io.sheets.sheet import Sheet
from psha.io.sheets.values import EMPTY, is_number, is_open_end
from psha.io.units import is_unit

_REMARKS = re.compile("备注|说明|注|描述|notes?|remarks?|comments?|description")
_ROW_NUMBERS = re.compile("序号?|编号|层号|层序|点号|no|number|id|index|row|layer|step|")
# What GIS programs add to every layer.
_GIS_FIELDS = re.compile("fid|objectid|shape.*")
# Words in a bracket or a group heading that only describe a column, or name a group of columns.
_HARMLESS = re.compile(
    r"^(实测|测量|测试|试验|建议|采用|计算|平均|天然|水平|基岩|设计|measured|inferred|mean|adopted|horizontal|rock)[值向]?$"
    r"|(参数|系数|坐标|信息|指标|方向|走向|位置|性质|函数|权重|档|深度|埋深|顶点|拐点|震级|parameters|coefficients|coordinates"
    r"|location|position|properties|weights|direction|depth)$|^(wgs|cgcs|itrf|epsg)\W?\d+$",
    re.IGNORECASE,
)
_HEMISPHERES = set("NSEW东南西北")
# The chance that so many decimal degrees all look like DD.MMSS is below 1 in 10,000.
_MIN_PACKED_ANGLES = 10


def _has_bare_number(cell: str) -> bool:
    """Whether a cell is a number with no unit, or a list of such numbers."""
    return is_number(cell) or bool(
        re.fullmatch(r"[\d.]+([;:,\s]+[\d.]+)+", cell) and not re.fullmatch(r"\d+[ :]\d+[ :][\d.]+", cell)
    )


def _unread_column(
    index: int, column: UnreadColumn, header: Header, sheet: Sheet, problems: Problems
) -> Iterator[Note]:
    """Record a column that is not read, and yield its cells that must be checked as notes."""
    path = header.paths[index] if index < len(header.paths) else []
    text, word = heading_text(path), keyword(path[-1] if path else "")
    cells = {cell: number for cell, number in column.samples.items() if plain(cell).casefold() not in EMPTY}
    if not cells:
        return
    first, first_row = next(iter(cells.items()))
    # A table that pandas wrote starts with a column of whole numbers that has no heading.
    if not path and (stray := column.first_number if index else column.first_fraction):
        problems.add(
            f"{sheet.label}, cell {cell_name(stray[0], index)}: the number {shown(stray[1][0])} has no heading: give "
            "its column a heading of its own, or delete it"
        )
    elif path and column.has_digits and (angle_part_in(plain(path[-1])) or path[-1] in ("度", "°")):
        problems.add(
            f"{sheet.label}, cell {cell_name(header.number, index)}: the heading {text!r} is only a unit: say what "
            "the column contains, or delete it"
        )
    elif set(cells) <= _HEMISPHERES and set(cells) & set("SW西南") and index - 1 in _coordinates(header):
        problems.add(
            f"{sheet.label}, cell {cell_name(first_row, index)}: a hemisphere in a column of its own is not applied: "
            "write it in the same cell as the angle, as in 105.5 W, and delete this column"
        )
    is_quiet = (
        (column.is_counter and _ROW_NUMBERS.fullmatch(word))
        or (_REMARKS.fullmatch(word) and not column.has_digits)
        or (header.layout.is_plain and _GIS_FIELDS.fullmatch(word))
    )
    (sheet.remarks if is_quiet else sheet.ignored).append(text or f"({cell_name(first_row, index)}: {first[:20]})")
    if all(is_unit(cell) for cell in cells) and (not path or word in ("unit", "units", "单位")):
        yield from (Note(number, index, cell) for cell, number in cells.items())
    elif not path or _REMARKS.fullmatch(word) or word in ("unit", "units", "单位", "scale", "factor"):
        yield from (Note(number, index, cell, is_comment=True) for cell, number in cells.items() if not is_number(cell))


def _coordinates(header: Header) -> set[int]:
    return {heading.index for heading in header.headings if heading.column.sides}


def _header_notes(header: Header, read: Sequence[ColumnHeading]) -> Iterator[Note]:
    """The text in the header that was not understood: remarks, and group headings above no column that is read."""
    seen = set()
    for heading in read:
        for text in heading.remarks:
            if text and text not in seen:
                seen.add(text)
                rows = (number for number, cells in header.rows if text in plain("".join(cells[: heading.index + 1])))
                is_remark = heading.column.kind != "text" and not _HARMLESS.search(text) and not direction_in(text)
                yield Note(next(rows, header.number), heading.index, text, is_remark=is_remark)
    used = {text for heading in read for text in header.paths[heading.index]}
    for number, cells in header.rows[:-1]:
        for index, cell in enumerate(cells):
            if (text := cell.strip()) and text not in used and re.search(r"单位|\bunits?\b", text, re.IGNORECASE):
                yield Note(number, index, text)


def _unapplied_groups(header: Header, read: Sequence[ColumnHeading], problems: Problems) -> None:
    """A unit in a group heading must suit at least one of the columns below it."""
    groups: dict[str, list[ColumnHeading]] = {}
    for heading in read:
        for text in header.paths[heading.index][:-1]:
            groups.setdefault(text, []).append(heading)
    for text, below in groups.items():
        units = [word for word in re.findall(r"\(([^()]+)\)", plain(text)) if is_unit(word)]
        stated = [each for heading in below for each in (heading, *(label for _, label in heading.labels.values()))]
        numeric = [each for each in stated if each.column.kind != "text"]
        if units and numeric and not any(each.states_unit or each.angle_part for each in numeric):
            problems.add(
                f"{header.layout.label}, row {header.rows[0][0]}: the unit {units[0]} of {text!r} does not suit the "
                f"column {numeric[0].text!r} below it: correct the unit, or remove it"
            )


def _packed_angle_notices(sheet: Sheet, read: Sequence[ColumnHeading], body: Body) -> Iterator[Notice]:
    cells = {
        cell for each in read if each.column.sides and not each.states_unit for cell in body.cells[each.index][:500]
    }
    digits = [found[1] for cell in cells if (found := re.search(r"\.(\d+)$", cell))]
    precise = {each for each in digits if len(each.rstrip("0")) >= 4}
    if len(precise) >= _MIN_PACKED_ANGLES and all(re.match("[0-5].?$|[0-5].[0-5]", each) for each in digits):
        yield Notice(
            "{file}: the coordinates are read as decimal degrees, but they all look like degrees, minutes and seconds "
            "in one number. Add (DD.MMSS) or (°) to their headings, to say which they are.",
            file=sheet.label,
        )


def account(sheet: Sheet, header: Header, read: Sequence[ColumnHeading], body: Body) -> None:
    """Record in the sheet what was not used, and raise InputError for what could change the meaning of its values."""
    problems = Problems()
    in_header = list(_header_notes(header, read))
    sheet.notes.extend([*body.notes, *(note for note in in_header if note.needs_report)])
    checked = [*body.notes, *in_header]
    # The name of a sheet may end with a unit, as a title may.
    checked += [Note(0, 0, text, is_comment=True) for text in re.findall(r"\([^()]+\)", plain(header.layout.sheet))]
    for index, column in sorted(body.unread.items()):
        checked += _unread_column(index, column, header, sheet, problems)
    _unapplied_groups(header, read, problems)
    labels = {label.column.name: label for heading in read for _, label in heading.labels.values()}
    headings = [*read, *labels.values()]
    numeric = [heading for heading in headings if heading.column.kind != "text"] if checked else []
    bare = [
        each for each in numeric if each.index not in body.cells or any(map(_has_bare_number, body.cells[each.index]))
    ]
    columns = list(sheet.declared.values())
    for note in checked:
        is_data = note.is_like_data and any(map(is_number, note.text.split(", ")))
        if not is_data and (reason := conflict(note, headings, bare, columns)):
            problems.add(f"{sheet.label}, {note.place}: {shown(note.text)} {reason}")
    del problems.found[limits.PROBLEMS_SHOWN :]
    problems.check()
    for heading in read:
        for number, cell in (
            zip(body.row_numbers, body.cells[heading.index], strict=True) if heading.column.open_ended else ()
        ):
            if is_open_end(cell):
                sheet.notes.append(Note(number, heading.index, cell))
    sheet.notices.extend(_packed_angle_notices(sheet, read, body))


def unused_notices(sheets: Sequence[Sheet]) -> Iterator[Notice]:
    """Warnings about one table, which may have been read several times, for different columns."""
    label = sheets[0].label
    if columns := listed(dict.fromkeys(each for each in sheets[0].ignored if all(each in s.ignored for s in sheets))):
        yield Notice("{file}: the columns {columns} are not used.", file=label, columns=columns)
    if notes := [note for note in sheets[0].notes if note.needs_report]:
        cells = ", ".join(f"{note.cell} ({shown(note.text)})" for note in notes[:4])
        rows = ", ".join(str(note.row_number) for note in notes[4:24]) + (" …" if len(notes) > 24 else "")
        yield Notice("{file}: these cells are not used: {cells}.", file=label, cells=cells)
        if rows:
            yield Notice("{file}: the notes or totals in rows {rows} are not used.", file=label, rows=rows)
    for sheet in sheets:
        yield from sheet.notices
