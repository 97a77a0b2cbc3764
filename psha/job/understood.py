"""Each input of a job as it was understood, in plain form, for `psha check --show`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from psha.core.text import listed
from psha.document.blocks import Block, Listing, Paragraph, Verbatim
from psha.io.sheets import Sheet
from psha.io.units import shown_unit
from psha.job import document
from psha.job.study import Study

_MAX_ROWS = 2000


def _plain(value: Any) -> str:
    """A value with all its figures, in the form in which it could be typed.

    >>> _plain([[70.0, 0.7], [120.0, 0.3]]), _plain(105.875), _plain(float("nan"))
    ('70:0.7; 120:0.3', '105.875', '-')
    """
    if isinstance(value, list):
        return "; ".join(":".join(map(_plain, each)) if isinstance(each, list) else _plain(each) for each in value)
    if isinstance(value, float):
        return f"{value:.10g}" if np.isfinite(value) else "-"
    return "-" if value in (None, "") else str(value)


def _heading(name: str, sheet: Sheet) -> str:
    column = sheet.declared.get(name)
    if name.startswith("band "):
        return "weight for M {} to {}".format(*name.split()[1:])
    unit = shown_unit(column.wanted_unit) if column and column.kind != "text" and not column.suffix else ""
    return f"{name} ({unit})" if unit else name


def _sheet_blocks(sheet: Sheet, readings: Sequence[Sheet]) -> Iterator[Block]:
    columns: dict[str, Any] = sheet.understood or {"row": sheet.rows} | {
        name: sheet[name] for name in sheet.declared if name in sheet
    }
    count = len(next(iter(columns.values())))
    rows = [list(map(_plain, row)) for row in zip(*(column[:_MAX_ROWS] for column in columns.values()), strict=True)]
    yield Listing(sheet.label, [_heading(name, sheet) for name in columns], rows)
    lines = [f"The first {_MAX_ROWS:,} of {count:,} rows are shown."] if count > _MAX_ROWS else []
    for name, heading in sheet.headings.items():
        headings = list(dict.fromkeys(sheet.row_headings[name].tolist())) if name in sheet.row_headings else [heading]
        if headings != [name]:
            lines.append(f"Read as {_heading(name, sheet)}: {listed(headings)}")
    unused = [
        each for each in (*sheet.ignored, *sheet.remarks) if all(each in (*s.ignored, *s.remarks) for s in readings)
    ]
    lines += [f"Not used: the columns {listed(dict.fromkeys(unused), 50)}"] if unused else []
    lines += [
        f"Not used: cell {note.cell}, {note.text!r}" for note in sheet.notes[:_MAX_ROWS] if note.rest in ("", note.text)
    ]
    if lines:
        yield Paragraph("\n".join(f"  {line}" for line in lines))


def understood_inputs(study: Study) -> Iterator[Block]:
    """The job with its units converted and the rows of its source tables added, and then every table."""
    keys = document.as_document(study.job)
    for key, sections in list(keys.items()):
        if sections in ([], {}):
            del keys[key]
        elif isinstance(sections, list) and len(sections) > _MAX_ROWS:
            keys[key] = sections[:_MAX_ROWS]
            yield Paragraph(f"The first {_MAX_ROWS:,} of {len(sections):,} [[{key}]] sections are shown.")
    yield Paragraph(f"{study.label}, with plain numbers in the units of the manual:")
    yield Verbatim(document.write(keys).rstrip())
    for readings in study.files.sheets.values():
        distinct = {(*sheet.columns, *sheet.understood): sheet for sheet in readings}
        for sheet in distinct.values():
            yield from _sheet_blocks(sheet, readings)
