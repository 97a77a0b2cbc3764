"""A table as it was read when results had format 1.

Such a result stores its input files but not its events. To draw the same events again, its tables must be read as
they were then: with a header of one row, and with no check of the other cells. Every table here was once accepted.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from psha.core.errors import InputError, ResultWarning
from psha.core.text import keyword, plain
from psha.io.sheets import read_layouts, values
from psha.io.sheets.columns import InputColumn, Others
from psha.io.sheets.headings import HeadingMatcher
from psha.io.sheets.layout import Layout
from psha.io.sheets.qualifiers import ColumnHeading
from psha.io.sheets.sheet import Sheet
from psha.io.units import is_unit

_TOTAL = re.compile(r"(totals?|sum|[合总][ \u3000]*计|总和)[:：]?", re.IGNORECASE)
_REMARK = re.compile(r"#|//|```|(注|备注|说明|资料来源|数据来源|notes?|sources?)\s*\d*\s*:", re.IGNORECASE)
_ANNOTATED = (r"(.+?)\s*[(\[【]([^(\[【]*)[)\]】]", r"(.+?)\s*[/,_ ]\s*\(?([^()]+)\)?", r"(.+)[_ ](\S+)")


def _heading(text: str, matcher: HeadingMatcher) -> ColumnHeading | None:
    typed, spellings = plain(text[:200]), matcher.spellings
    splits = [match.group(1, 2) for pattern in _ANNOTATED if (match := re.fullmatch(pattern, typed))]
    bracket = re.fullmatch(_ANNOTATED[0], typed)
    if found := spellings.get(keyword(typed)):
        unit = bracket[2] if bracket and is_unit(bracket[2]) else "%" if typed.endswith("%") else ""
        return ColumnHeading(found[0], rank=(found[1], 0), unit=unit)
    for stem, note in splits:
        if (found := spellings.get(keyword(stem))) and is_unit(note):
            return ColumnHeading(found[0], rank=(found[1], 0), unit=note)
    if matcher.others and (column := matcher.others(typed)) and column.direction != "either":
        return ColumnHeading(column, unit="%" if "%" in typed else "")
    if bracket and (found := spellings.get(keyword(bracket[1]))):
        return ColumnHeading(found[0], rank=(found[1], 1))
    words = [spellings.get(keyword(word)) for word in re.findall(r"[^\x00-\x7f]+|[ -~]+", typed)]
    if len(words) == 2 and words[0] and words[1] and words[0][0] is words[1][0]:
        return ColumnHeading(words[0][0], rank=(words[0][1], 1))
    return None


def _header(
    layout: Layout, matcher: HeadingMatcher
) -> tuple[tuple[int, int], int, list[str], dict[str, ColumnHeading]]:
    best: tuple[tuple[int, int], int, list[str], dict[str, ColumnHeading]] = (-len(matcher.columns), 0), 0, [], {}
    for number, cells in islice((row for row in layout.rows() if any(row[1])), 60):
        headings = (
            replace(each, index=at, text=text) for at, text in enumerate(cells) if (each := _heading(text, matcher))
        )
        found = {each.column.name: each for each in sorted(headings, key=lambda each: each.rank, reverse=True)}
        missing = [
            each
            for each in matcher.columns.values()
            if each.required and not {each.name, each.substitute} & found.keys()
        ]
        if (score := (-len(missing), len(found))) > best[0]:
            best = score, number, cells, found
        elif best[3] and not best[0][0]:
            break
    return best


def _read(candidates: list[Layout], columns: Sequence[InputColumn], matcher: HeadingMatcher) -> Sheet:
    headers = []
    for layout in candidates:
        try:
            headers.append((layout, _header(layout, matcher)))
        except InputError:
            continue
    layout, (_, header_number, header, headings) = max(headers, key=lambda each: each[1][0])
    rows = {}
    for number, cells in layout.rows():
        first, whole = next(filter(None, map(str.strip, cells)), ""), "".join(cells).strip()
        is_note = first.startswith("# ") or (_REMARK.match(plain(first)) and whole == first) or _TOTAL.fullmatch(first)
        if number > header_number and whole.strip("- ") and cells != header and not is_note:
            is_short = layout.delimiter == "," and len(cells) < len(header)
            row = [part for cell in cells for part in cell.split("，")] if is_short else cells
            rows[number] = {name: "".join(row[each.index : each.index + 1]).strip() for name, each in headings.items()}
    numeric = [name for name, heading in headings.items() if heading.column.kind == "number"]
    top = next(iter(rows.values()))
    units = {name: top[name] for name in numeric if keyword(top[name].replace("°", "deg"))}
    if units and all(map(is_unit, units.values())):
        headings |= {name: replace(headings[name], unit=unit) for name, unit in units.items()}
        del rows[min(rows)]
    marks = values.decimal_marks([[row[name] for row in rows.values()] for name in numeric])
    sheet = Sheet(layout.label, {}, list(rows), {}, {column.name: column for column in columns})
    for name, heading in headings.items():
        cells = [row[name] for row in rows.values()]
        if heading.column.kind != "text":
            cells = [cell.replace("，", ",") for cell in cells]
        # A comma in a list was a decimal mark, whatever the other cells had.
        sheet.columns[name] = values.converted(cells, heading, marks if name in numeric else {","}, {})
        sheet.headings[name] = heading.text
    for column in columns:
        if column.name not in sheet and column.substitute in sheet:
            sheet.columns[column.name] = sheet.columns.pop(column.substitute)
    return sheet


def _is_same(old: Sheet, new: Sheet) -> bool:
    numeric = [name for name, column in new.columns.items() if column.dtype.kind != "U"]
    return all(name in old and repr(old[name].tolist()) == repr(new[name].tolist()) for name in numeric)


def read_as_format_1(candidates: list[Layout], label: str, columns: Sequence[InputColumn], others: Others) -> Sheet:
    """Warns if the table would now be read differently, or refused."""
    sheet = _read(candidates, columns, HeadingMatcher(columns, others))
    try:
        cause = "" if _is_same(sheet, read_layouts(candidates, label, columns, others)) else "its values now differ"
    except InputError as error:
        cause = error.problems[0]
    if cause:
        warnings.warn(
            f"The release that wrote this result may have misread {label}: {cause}. Check the job with `psha check "
            "--show`, and run it again",
            ResultWarning,
            stacklevel=2,
        )
    return sheet
