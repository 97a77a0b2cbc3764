"""Faults and their traces from tables or GIS layers: each row becomes the keys of a [[fault]]."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from psha.core.errors import InputError, Problems, errors_at
from psha.core.messages import Notice
from psha.core.text import keyword, listed, plain, shown, suggestion
from psha.io.files import JobFiles, is_layer
from psha.io.layers import read_layer
from psha.io.sheets import InputColumn, Sheet
from psha.io.units import quantity
from psha.job import columns
from psha.job.features import attribute_sheet, check_positions, in_vertex_order, ring_of
from psha.job.projections import positions, to_degrees, with_position_columns
from psha.job.quantities import check_position
from psha.job.sections.source_files import FaultTable
from psha.job.source_tables import Row, rows_of, with_recurrence
from sources.geodesy import WGS84

_COMPASS = ("n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw")
_COMPASS_WORDS = {"north": "n", "south": "s", "east": "e", "west": "w", "北": "n", "南": "s", "东": "e", "西": "w"}
# A dip direction this close to the strike, in degrees, does not show to which side the fault dips.
_MIN_ANGLE_TO_STRIKE = 20.0

Pieces = dict[str, list[np.ndarray]]
Tracer = Callable[[list[np.ndarray]], np.ndarray]

# Gives the trace of a row. It raises ValueError if the row has none.
TraceOf = Callable[[Row], np.ndarray]


def _lines_of(geometry: Any) -> list[np.ndarray]:
    if not isinstance(geometry, dict):
        raise ValueError("it has no geometry: draw its trace, or delete it")
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind not in ("LineString", "MultiLineString"):
        raise ValueError(f"it is a {shown(kind)}: a trace must be a LineString")
    lines = coordinates if kind == "MultiLineString" else [coordinates]
    if not isinstance(lines, list | tuple) or not lines or not all(isinstance(e, list | tuple) and e for e in lines):
        raise ValueError("it has no coordinates: draw its trace, or delete it")
    return [ring_of(line) for line in lines]


def lines_in_cell(cell: str) -> list[np.ndarray]:
    """A trace as well-known text, or as vertices between semicolons or brackets.

    >>> lines_in_cell("104,5 33; 105 33,2")[0].tolist()
    [[104.5, 33.0], [105.0, 33.2]]
    """
    typed = plain(cell)
    if "linestring" in typed.casefold():
        if (shape := shapely.from_wkt(typed, on_invalid="ignore")) is not None:
            return _lines_of(shape.__geo_interface__)
    else:
        vertices = [each.strip(" ,([") for each in re.split(r"[;|)\]]", typed)]
        # A comma is a decimal mark only if spaces or a colon separate the two numbers.
        pairs = [re.split(r",? +|:" if re.search("[ :]", each) else ",", each) for each in vertices if each]
        if len(pairs) > 1 and all(len(pair) == 2 for pair in pairs):
            return [np.array([[quantity(word.replace(",", "."), "deg") for word in pair] for pair in pairs])]
    raise ValueError(
        f"{shown(cell)} is not a trace: write the longitude and latitude of each vertex, as 104.1 31.5; 103.7 31.2"
    )


def _layer_pieces(files: JobFiles, file: str, name_field: str | None) -> tuple[Pieces, str | None]:
    layer, problems = read_layer(files, file, "LineString"), Problems()
    sheet = attribute_sheet(files, layer, file, columns.named_by(name_field, [columns.FAULT_NAME]))
    names = dict(zip(sheet.rows, sheet["name"].tolist(), strict=True))
    pieces: Pieces = {}
    for number, geometry in enumerate(layer.geometries, 1):
        with problems.at(f"{file}, feature {number}"):
            if number not in names:
                raise ValueError("it has no name: give it the name of its fault, or delete it")
            pieces.setdefault(names[number], []).extend(_lines_of(geometry))
    problems.check()
    return pieces, layer.crs


def _table_pieces(files: JobFiles, file: str, name_field: str | None, crs: str | None) -> Pieces:
    name = InputColumn("name", "text", aliases=(name_field,) if name_field else columns.VERTEX_FAULT, blank=True)
    with errors_at(file):
        wanted = with_position_columns([name, *columns.VERTEX, columns.VERTEX_ORDER], crs)
    sheet, problems = files.table(file, wanted), Problems()
    if "lon" in sheet:
        check_positions(sheet, problems)
    if not sheet["name"][0]:
        problems.add(f"{sheet.place(0, 'name')}: the cell is empty: give the name of the fault")
    rows: dict[str, list[int]] = {}
    current = ""
    for row, named in enumerate(sheet["name"].tolist()):
        # A fault's name is often written only on its first row.
        if named and named != current and named in rows and "vertex" not in sheet:
            problems.add(
                f"{sheet.place(row)}: the fault {shown(named)} starts again: keep its vertices together and in "
                "order, or number them in a column vertex"
            )
        current = named or current
        rows.setdefault(current, []).append(row)
    points, order = positions(sheet, crs), sheet["vertex"]
    pieces: Pieces = {}
    for fault, own in rows.items():
        if (ordered := in_vertex_order(own, order)) is None and any(order[own]):
            problems.add(f"{sheet.place(own[0], 'vertex')}: give each vertex of {shown(fault)} its own whole number")
        pieces[fault] = [points[ordered or own]]
    problems.check()
    return pieces


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    if len(pieces) == 1:
        return pieces[0]
    if min(map(len, pieces)) > 1:
        line = shapely.line_merge(shapely.MultiLineString(pieces), directed=True)
        if line.geom_type == "LineString":
            return np.array(line.coords)
    raise ValueError(
        f"its {len(pieces)} lines do not each start where another ends: join them into one line, or give each its "
        "own name and recurrence"
    )


def tracer(crs: str | None, file: str) -> Tracer:
    """A function that joins a fault's lines in this coordinate system into rows of (longitude, latitude)."""
    with errors_at(file):
        convert = to_degrees(crs)

    def trace_of(lines: list[np.ndarray]) -> np.ndarray:
        check_position(trace := convert(_joined(lines)))
        return trace

    return trace_of


def _read_traces(files: JobFiles, file: str, crs: str | None, name_field: str | None) -> dict[str, np.ndarray]:
    """Each fault's trace by its name, as rows of (longitude, latitude)."""
    if is_layer(file):
        pieces, stated = _layer_pieces(files, file, name_field)
    else:
        pieces, stated = _table_pieces(files, file, name_field, crs), None
    trace_of, traces, problems = tracer(crs or stated, file), {}, Problems()
    for name, lines in pieces.items():
        with problems.at(f"{file}, trace {shown(name)}"):
            traces[name] = trace_of(lines)
    problems.check()
    if traces:
        shown_traces = files.record(Sheet(f"{file}, traces", {}, [], {}, {})).understood
        shown_traces["fault"] = np.repeat(np.array(list(traces), object), [len(trace) for trace in traces.values()])
        shown_traces["lon"], shown_traces["lat"] = np.concatenate(list(traces.values())).T
    return traces


def _bearing(text: str) -> float:
    """Degrees clockwise from north, from a number or a point of the compass."""
    letters = re.sub("|".join(_COMPASS_WORDS), lambda word: _COMPASS_WORDS[word[0]], keyword(text))
    # Chinese writes north-east as 东北 or 北东, and north-north-east as NNE or 北北东; NEE means ENE.
    for index, point in enumerate(_COMPASS):
        if sorted(letters) == sorted(point):
            return 22.5 * index
    with suppress(ValueError):
        # With a letter, as in "30W", it would be read as a longitude.
        if not re.search("[nsew]", letters.replace("deg", "")) and 0 <= (bearing := quantity(text, "deg")) <= 360:
            return bearing
    raise ValueError(f"{shown(text)} is not a dip direction: give degrees clockwise from north, or letters such as NW")


def dipping_to_the_right(trace: np.ndarray, dip_direction: str) -> np.ndarray:
    """The trace, reversed if that is needed for the fault to dip in the given direction."""
    strike = WGS84.inv(*trace[0], *trace[-1])[0] % 360
    to_the_right = np.sin(np.radians(_bearing(dip_direction) - strike))
    if abs(to_the_right) < np.sin(np.radians(_MIN_ANGLE_TO_STRIKE)):
        raise ValueError(
            f"the dip direction {shown(dip_direction)} lies along the trace, whose strike is {strike:.0f}°: give the "
            f"side to which the fault dips, about {(strike + 90) % 360:.0f} or {(strike + 270) % 360:.0f}"
        )
    return trace if to_the_right > 0 else trace[::-1]


def _from_own_lines(rows: list[Row], geometries: list[object], trace_of: Tracer) -> tuple[list[Row], TraceOf]:
    """Features with the same attributes are the pieces of one fault."""
    pieces: dict[str, list[object]] = {}
    first: dict[str, Row] = {}
    for row, geometry in zip(rows, geometries, strict=True):
        first.setdefault(repr(row.keys), row)
        pieces.setdefault(repr(row.keys), []).append(geometry)
    return list(first.values()), lambda row: trace_of([line for g in pieces[repr(row.keys)] for line in _lines_of(g)])


def _from_cells(trace_of: Tracer) -> TraceOf:
    return lambda row: trace_of(lines_in_cell(row.keys.get("trace", "")))


def _from_file(files: JobFiles, table: FaultTable, rows: list[Row], notices: list[Notice]) -> TraceOf:
    assert table.traces is not None
    traces = _read_traces(files, table.traces, table.crs, table.name_field)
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
        sheet = attribute_sheet(files, layer, table.file, columns.named_by(table.name_field, columns.FAULTS))
    elif table.traces:
        sheet = files.table(table.file, columns.FAULTS)
    else:
        sheet = files.table(table.file, (*columns.named_by(table.name_field, columns.FAULTS), columns.TRACE))
    combined = next((each for each in sheet.ignored if re.search("产状|attitude", each, re.IGNORECASE)), None)
    if combined and "dip_direction" not in sheet:
        problems.add(
            f"{sheet.label}: the column {combined!r} is not read: give the side in a column dip_direction (倾向)"
        )
    rows = [with_recurrence(row, problems) for row in rows_of(sheet, "fault", problems)]
    if table.traces:
        trace_of = _from_file(files, table, rows, notices)
    elif layer:
        for number in sorted(set(range(1, len(layer.geometries) + 1)) - set(sheet.rows))[:1]:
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
    common = table.model_dump(exclude_unset=True, exclude={"file", "traces", "crs", "name_field", "encoding"})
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
