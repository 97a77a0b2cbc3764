"""Points from a table or a GIS layer: each row becomes a [[point]], and many rows become one gridded source."""

from dataclasses import replace

import numpy as np

from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.io.files import JobFiles, short_name
from psha.io.sheets import Sheet
from psha.job import columns
from psha.job.features import point_sheet
from psha.job.sections.source_files import PointTable
from psha.job.sections.sources import DistributedSection, Point, PointGroup
from psha.job.source_columns import with_recurrence, with_rupture_columns, with_section_keys
from psha.job.source_tables import Row, check_angle_headings, direction_column, rows_of
from psha.job.validation import CheckedSection

_SHARED_KEYS = tuple(key for key in DistributedSection.model_fields if key != "name")


def point_rows(files: JobFiles, table: PointTable, problems: Problems) -> tuple[Sheet, list[Row]]:
    wanted = with_rupture_columns(columns.named_by(table.name_field, columns.POINTS), table)
    sheet = point_sheet(files, table.file, table.crs, wanted, direction_column)
    limits.within(len(sheet), limits.TABLE_POINTS, f"points in {sheet.label}", "use [[gridded]] for this many points")
    check_angle_headings(sheet)
    stem = short_name(table.file)
    names = np.array([name or f"{stem} {number}" for number, name in enumerate(sheet["name"].tolist(), 1)])
    rows = rows_of(replace(sheet, columns=sheet.columns | {"name": names}), "point", problems, limits.TABLE_POINTS)
    return sheet, [with_section_keys(with_recurrence(row, problems), table, problems) for row in rows]


def as_one_source(
    entries: list[CheckedSection[Point]], file: str, sheet: Sheet, notices: list[Notice]
) -> list[CheckedSection]:
    """A gridded source, with a section for each group of points that differ only in position and recurrence.

    The list is empty if the points should stay separate sources.
    """
    groups: dict[str, list[tuple[str, Point]]] = {}
    for entry in entries:
        if entry.section is None:
            return []
        shared = repr([getattr(entry.section, key) for key in _SHARED_KEYS])
        groups.setdefault(shared, []).append((entry.place, entry.section))
    if len(entries) <= limits.SEPARATE_POINTS or len(groups) > limits.GRIDDED_GROUPS:
        return []
    name, found = short_name(file), []
    for points in groups.values():
        place, first = points[0]
        keys = {key: getattr(first, key) for key in _SHARED_KEYS if key in first.model_fields_set}
        found.append(
            CheckedSection(place, keys, PointGroup.model_construct(name=name, file=file, points=points, **keys))
        )
    if "name" in sheet:
        heading = sheet.headings["name"]
        notices.append(
            Notice(
                "{label}: its {count:,} points form one gridded source, {name!r}, so the column {heading!r} is not "
                "used.",
                label=sheet.label,
                count=len(entries),
                name=name,
                heading=heading,
            )
        )
    return found
