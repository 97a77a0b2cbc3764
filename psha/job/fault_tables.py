"""Faults from a table or a GIS layer: each row becomes the keys of a [[fault]]."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from psha.core.errors import InputError, Problems
from psha.core.messages import Notice
from psha.core.text import listed, shown, suggestion
from psha.io.files import JobFiles, is_layer
from psha.io.layers import read_layer
from psha.io.sheets import Sheet
from psha.job import columns
from psha.job.features import attribute_sheet
from psha.job.sections.source_files import FaultTable
from psha.job.source_columns import with_recurrence
from psha.job.source_tables import Row, rows_of
from psha.job.traces import Tracer, dipping_to_the_right, lines_in_cell, lines_of, read_traces, tracer

# Gives the trace of a row. It raises ValueError if the row has none.
TraceOf = Callable[[Row], np.ndarray]


def _from_own_lines(rows: list[Row], geometries: list[object], trace_of: Tracer) -> tuple[list[Row], TraceOf]:
    """Features with the same attributes are the pieces of one fault."""
    pieces: dict[str, list[object]] = {}
    first: dict[str, Row] = {}
    for row, geometry in zip(rows, geometries, strict=True):
        first.setdefault(repr(row.keys), row)
        pieces.setdefault(repr(row.keys), []).append(geometry)
    return list(first.values()), lambda row: trace_of([line for g in pieces[repr(row.keys)] for line in lines_of(g)])


def _from_cells(trace_of: Tracer) -> TraceOf:
    return lambda row: trace_of(lines_in_cell(row.keys.get("trace", "")))


def _from_file(files: JobFiles, table: FaultTable, rows: list[Row], notices: list[Notice]) -> TraceOf:
    assert table.traces is not None
    traces = read_traces(files, table.traces, table.crs, table.name_field, notices)
    names = {row.keys["name"] for row in rows}
    if spare := listed(name for name in traces if name not in names):
        notices.append(Notice("These traces belong to no fault, so they add no hazard: {names}.", names=spare))

    def trace_of(row: Row) -> np.ndarray:
        if (name := row.keys["name"]) not in traces:
            raise ValueError(f"{table.traces} has no trace named {shown(name)}: {suggestion(name, traces)}")
        return traces[name]

    return trace_of


def _unstated_sides(rows: list[Row], file: str) -> Iterator[Notice]:
    """The direction in which a line was drawn does not show on a map, and is often arbitrary."""
    dipping = (row.keys for row in rows if row.keys.get("dip") != 90)
    if names := listed({keys["name"]: None for keys in dipping if "dip_direction" not in keys}, 6):
        yield Notice(
            "{file}: {names} has no dip_direction, so it dips to the right of the direction in which its line was "
            "drawn. To be sure of the side, add a column dip_direction, such as NW.",
            file=file,
            names=names,
        )


def fault_rows(
    files: JobFiles, table: FaultTable, problems: Problems, notices: list[Notice]
) -> tuple[Sheet, list[Row]]:
    layer = read_layer(files, table.file, "LineString") if is_layer(table.file) else None
    if layer:
        sheet = attribute_sheet(layer, table.file, columns.named_by(table.name_field, columns.FAULTS))
    elif table.traces:
        sheet = files.table(table.file, columns.FAULTS)
    else:
        sheet = files.table(table.file, (*columns.named_by(table.name_field, columns.FAULTS), columns.TRACE))
    notices += columns.unread(sheet)
    rows = [with_recurrence(row, problems) for row in rows_of(sheet, "fault", problems)]
    if table.traces:
        trace_of = _from_file(files, table, rows, notices)
    elif layer:
        for number in sorted(set(range(1, len(layer.geometries) + 1)) - {*sheet.rows, *sheet.commented})[:1]:
            problems.add(f"{table.file}, feature {number} has no attributes: fill them in, or delete it")
        geometries = [layer.geometries[number - 1] for number in sheet.rows]
        rows, trace_of = _from_own_lines(rows, geometries, tracer(table.crs or layer.crs, table.file))
    elif "trace" in sheet:
        trace_of = _from_cells(tracer(table.crs, table.file))
    else:
        raise InputError(
            f"{sheet.label} has no column 'trace': add one, with cells such as 104.1 31.5; 103.7 31.2, or give "
            '[faults] traces = "a table of vertices, or a GIS layer of lines"'
        )
    if is_layer(table.traces or table.file):
        notices += _unstated_sides(rows, table.file)
    common = table.model_dump(exclude_unset=True, exclude={"file", "traces", "crs", "name_field"})
    found = []
    for row in rows:
        keys, before = common | row.keys, len(problems.found)
        with problems.at(row.place):
            trace = trace_of(row)
            # A vertical fault has no side to dip to.
            if (direction := keys.pop("dip_direction", None)) and keys.get("dip") != 90:
                trace = dipping_to_the_right(trace, direction)
            keys["trace"] = trace.tolist()
        found.append(replace(row, keys=keys, is_valid=row.is_valid and len(problems.found) == before))
    return sheet, found
