"""Read [belts], [zones], [points] and [faults], and add their rows to the sections of the job file."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import suggestion
from psha.io.files import JobFiles, short_name
from psha.io.sheets import Sheet
from psha.job import columns
from psha.job.fault_tables import fault_rows
from psha.job.features import point_sheet, zone_name
from psha.job.sections.source_files import PointTable, ZoneTable
from psha.job.sections.sources import Belt, DistributedSection, Fault, Point, PointGroup, Zone
from psha.job.source_tables import (
    Row,
    band_weights,
    direction_column,
    rows_of,
    rupture_column_notices,
    with_recurrence,
    with_rupture_columns,
    with_section_keys,
    zone_rows,
)
from psha.job.validation import CheckedJob, CheckedSection, check_section

_SHARED_KEYS = tuple(key for key in DistributedSection.model_fields if key != "name")


def _point_rows(files: JobFiles, table: PointTable, problems: Problems) -> tuple[Sheet, list[Row]]:
    wanted = with_rupture_columns(columns.named_by(table.name_field, columns.POINTS), table)
    sheet = point_sheet(files, table.file, table.crs, wanted, direction_column)
    limits.within(len(sheet), limits.TABLE_POINTS, f"points in {sheet.label}", "use [[gridded]] for this many points")
    stem = short_name(table.file)
    names = np.array([name or f"{stem} {number}" for number, name in enumerate(sheet["name"].tolist(), 1)])
    rows = rows_of(replace(sheet, columns=sheet.columns | {"name": names}), "point", problems, limits.TABLE_POINTS)
    return sheet, [with_section_keys(with_recurrence(row, problems), table, problems) for row in rows]


def _as_one_source(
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


def _entries(kind: type[Belt | Zone | Point | Fault], rows: list[Row], problems: Problems) -> list[CheckedSection]:
    return [
        check_section(kind, row.keys, row.place, problems)
        if row.is_valid
        else CheckedSection(row.place, row.keys, None)
        for row in rows
    ]


def _with_weights(
    entry: CheckedSection[Zone], row: Row, belts: dict[str, Belt | None], problems: Problems
) -> CheckedSection[Zone]:
    zone = entry.section
    if zone is None or not (row.keys.get("weights") or any(weight >= 0 for weight in row.bands.values())):
        return entry
    with problems.at(row.place):
        if zone.weights is not None and row.keys is not entry.keys:
            raise ValueError("this zone's weights are given twice: keep one set")
        belt = belts.get(zone.belt or "")
        if zone.belt and belt is None:
            return entry
        weights = row.keys.get("weights") or (band_weights(row, belt, zone.m_max or 10) if belt else [])
        if row.is_valid:
            checked = check_section(Zone, {**entry.keys, "weights": weights}, row.place, problems)
            return replace(checked, place=entry.place)
    return replace(entry, section=None)


def _read_zones(
    draft: CheckedJob, tables: ZoneTable, files: JobFiles, problems: Problems, notices: list[Notice]
) -> Iterator[Sheet]:
    belts, zones = {entry.name: entry.section for entry in draft.entries["belt"]}, draft.entries["zone"]
    if tables.file is not None:
        wanted = with_rupture_columns(columns.ZONES, tables)
        sheet, rows = zone_rows(files, tables.file, wanted, tables.name_field, problems)
        notices += rupture_column_notices(sheet, "[zones]")
        yield sheet
        numbers = [row.keys.pop("number", "") for row in rows]
        counts = Counter(numbers)
        draft.zone_numbers = {
            each: row.keys["name"] for each, row in zip(numbers, rows, strict=True) if each and counts[each] == 1
        }
        if "number" in sheet and not (tables.outlines or tables.weights):
            sheet.ignore("number")
        rows = [with_section_keys(row, tables, problems) for row in rows]
        for entry, row in zip(_entries(Zone, rows, problems), rows, strict=True):
            zones.append(_with_weights(entry, row, belts, problems) if row.bands else entry)
    if tables.weights is not None:
        sheet, rows = zone_rows(files, tables.weights, columns.WEIGHTS, tables.name_field, problems)
        yield sheet
        known = draft.zone_numbers | {entry.name: entry.name for entry in zones}
        for row in rows:
            row.keys["name"] = zone_name(row.keys["name"], row.keys.get("number", ""), known)
        _join_weights(zones, rows, belts, problems)


def gather_tables(draft: CheckedJob, files: JobFiles, problems: Problems) -> tuple[list[Notice], list[Sheet]]:
    """Add the tables' rows to the draft's entries and to its job. Their sheets are returned."""
    job = draft.job
    notices: list[Notice] = []
    sheets: list[Sheet] = []
    kinds = ("belt", "zone", "point", "gridded", "fault")
    draft.entries = {kind: [] for kind in kinds} | draft.entries

    @contextmanager
    def reading(key: str) -> Iterator[None]:
        """The section counts as refused unless the block reaches its end."""
        draft.refused.add(key)
        with problems.at():
            yield
            draft.refused.remove(key)

    if job.belts:
        with reading("belts"):
            sheet = files.table(job.belts.file, columns.BELTS)
            draft.entries["belt"] += _entries(Belt, list(rows_of(sheet, "belt", problems)), problems)
            sheets.append(sheet)
    if tables := job.zones:
        with reading("zones"):
            sheets += _read_zones(draft, tables, files, problems, notices)
        if "zones" in draft.refused and tables.weights:
            # Their weights could not be read, which has been reported.
            draft.entries["zone"] = [
                replace(entry, section=None) if entry.section and entry.section.weights is None else entry
                for entry in draft.entries["zone"]
            ]
        used = dict.fromkeys(("file", "weights", "ruptures", "mechanisms", "region"))
        tables = tables.model_copy(update=used | {"outlines": tables.outline_file})
    if job.points:
        with reading("points"):
            sheet, rows = _point_rows(files, job.points, problems)
            notices += rupture_column_notices(sheet, "[points]")
            points = _entries(Point, rows, problems)
            groups = _as_one_source(points, job.points.file, sheet, notices)
            draft.entries["gridded" if groups else "point"] += groups or points
            sheets.append(sheet)
    if job.faults:
        with reading("faults"):
            sheet, rows = fault_rows(files, job.faults, problems, notices)
            draft.entries["fault"] += _entries(Fault, rows, problems)
            sheets.append(sheet)
    filled = {key: [entry.section for entry in draft.entries[key] if entry.section] for key in kinds}
    draft.refused |= {key for key, sections in filled.items() if len(sections) < len(draft.entries[key])}
    draft.job = job.model_copy(update={**filled, "belts": None, "zones": tables, "points": None, "faults": None})
    return notices, sheets


def _join_weights(
    zones: list[CheckedSection[Zone]], rows: list[Row], belts: dict[str, Belt | None], problems: Problems
) -> None:
    named: dict[str, list[int]] = {}
    for index, entry in enumerate(zones):
        named.setdefault(entry.name, []).append(index)
    for row in rows:
        models = set(row.keys.get("source_model", ()))
        matching = [
            index
            for index in named.get(row.keys["name"], ())
            if not models or (zone := zones[index].section) is None or models & set(zone.source_model or models)
        ]
        if not matching:
            problems.add(f"{row.place}: there is no such zone: {suggestion(row.keys['name'], named)}")
        for index in matching:
            zones[index] = _with_weights(zones[index], row, belts, problems)
