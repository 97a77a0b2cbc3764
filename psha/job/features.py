"""Outlines, points and attributes from GIS layers or tables, in longitude and latitude."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from psha.core import limits
from psha.core.errors import InputError, Problems, errors_at
from psha.core.text import keyword, listed, shown, tidy
from psha.io.files import JobFiles, is_layer
from psha.io.layers import GisLayer, read_layer
from psha.io.sheets import InputColumn, Others, Sheet
from psha.io.sheets.headings import HeadingMatcher
from psha.io.sheets.layout import Layout, Row
from psha.job import columns
from psha.job.projections import positions, to_degrees, with_position_columns
from psha.job.quantities import Rings, check_position

Outlines = dict[str, list[Rings]]


def ring_of(points: Any) -> np.ndarray:
    try:
        ring = np.array([point[:2] for point in points if not isinstance(point, str)], dtype=float)
    except (TypeError, ValueError, KeyError, OverflowError):
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape != (len(points), 2) or not np.isfinite(ring).all():
        raise ValueError(f"{shown(points)} is not a list of [longitude, latitude] numbers: export the layer again")
    return ring


def _parts_of(geometry: Any) -> list[Rings]:
    """The polygons of a GeoJSON geometry. A closed line is accepted, because CAD programs draw outlines as lines."""
    if not isinstance(geometry, dict):
        raise ValueError("it has no geometry: draw its outline, or delete it")
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list | tuple):
        # KML keeps the place of an outline's label as a point beside it.
        shapes = [each for each in geometry["geometries"] if not isinstance(each, dict) or each.get("type") != "Point"]
        return [part for each in shapes or geometry["geometries"] for part in _parts_of(each)]
    if kind not in ("Polygon", "MultiPolygon", "LineString", "MultiLineString"):
        raise ValueError(f"it is a {shown(kind)}: an outline must be a Polygon or a MultiPolygon")
    pieces = coordinates if kind.startswith("Multi") else [coordinates]
    if not isinstance(pieces, list | tuple) or not pieces or not all(isinstance(p, list | tuple) and p for p in pieces):
        raise ValueError("it has no coordinates: draw its outline, or delete it")
    if kind.endswith("Polygon"):
        return [list(map(ring_of, rings)) for rings in pieces]
    lines = [ring_of(line) for line in pieces]
    if any((line[0] != line[-1]).any() for line in lines):
        raise ValueError("it is a line that is not closed: make it a polygon")
    return [[line] for line in lines]


def _attribute_text(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(":".join(map(str, each)) if isinstance(each, list) else str(each) for each in value)
    if isinstance(value, float):
        return "" if np.isnan(value) else repr(value).removesuffix(".0")
    return "" if value is None else " ".join(str(value).encode(errors="replace").decode().split())


def _full_names(layer: GisLayer, wanted: Sequence[InputColumn]) -> list[str]:
    """A Shapefile cuts the name of an attribute to ten bytes. It is restored where only one column starts so."""
    matcher, names = HeadingMatcher(wanted), []
    for name in layer.fields:
        is_cut = layer.dbf_encoding and len(name.encode(layer.dbf_encoding, "ignore")) >= 8 + 2 * name.isascii()
        starting = {column.name for word, (column, _) in matcher.spellings.items() if word.startswith(keyword(name))}
        names.append(starting.pop() if is_cut and len(starting) == 1 and not matcher.match([name]) else name)
    return names


def zone_name(name: str, number: str, zones: Mapping[str, str]) -> str:
    """An outline may give its zone's name, its number or both. `zones` gives each zone's name by either."""
    return zones.get(name) or zones.get(number) or name or number


def _layer_outlines(layer: GisLayer, label: str, name_field: str | None, zones: Mapping[str, str]) -> Outlines:
    limits.within(len(layer.geometries), limits.SOURCES, "features", "keep those near the sites")
    fields, wanted = layer.fields, columns.named_by(name_field, (columns.ZONE_NAME, columns.ZONE_NUMBER))
    found = HeadingMatcher([replace(wanted[0], name=name_field)] if name_field else wanted).match(
        _full_names(layer, wanted)
    )
    if name_field and not found:
        raise ValueError(f"it has no attribute {shown(name_field)}: set name_field to one of {listed(fields)}")
    keys = [fields[found[key][0].index] if key in found else "" for key in (name_field or "name", "number")]
    outlines: Outlines = {}
    problems = Problems()
    for number, (attributes, geometry) in enumerate(zip(layer.attributes, layer.geometries, strict=True), 1):
        own_name, own_number = (tidy(_attribute_text(attributes.get(key))) for key in keys)
        name = zone_name(own_name, own_number, zones)
        with problems.at(f"{label}, feature {number}" + (f" ({name!r})" if name else "")):
            outlines.setdefault(name, []).extend(_parts_of(geometry))
    problems.check()
    return outlines


def in_vertex_order(rows: list[int], numbers: np.ndarray) -> list[int] | None:
    """Sort rows by vertex number, in case the sheet was sorted by another column. None without unique numbers."""
    order = numbers[rows].tolist()
    if all(re.fullmatch("[0-9]{1,9}", each) for each in order) and len(set(order)) == len(order):
        return [row for _, row in sorted(zip(map(int, order), rows, strict=True))]
    return None


def _table_outlines(sheet: Sheet, points: np.ndarray, zones: Mapping[str, str]) -> Outlines:
    rings: dict[tuple[str, str, str], list[int]] = {}
    current = ""
    zone_numbers = sheet["number"].tolist() if "number" in sheet else [""] * len(sheet)
    for row, (named, part, hole) in enumerate(
        zip(*(sheet[key].tolist() for key in ("zone", "part", "hole")), strict=True)
    ):
        # A zone's name is often written only on its first row.
        current = zone_name(named, zone_numbers[row], zones) or current
        hole = "" if keyword(hole) in ("0", "no", "false", "否") else hole
        rings.setdefault((current, part, hole), []).append(row)
    limits.within(len(rings), 10 * limits.SOURCES, "rings", "check the column that names the zones")
    parts: dict[tuple[str, str], Rings] = {}
    numbers = sheet["vertex"]
    for (current, part, hole), rows in sorted(rings.items(), key=lambda item: bool(item[0][2])):
        if (ordered := in_vertex_order(rows, numbers)) is None and "vertex" in sheet:
            sheet.ignore("vertex")
        rows = ordered or rows
        if not hole:
            parts[current, part] = [points[rows]]
        elif (current, part) in parts:
            parts[current, part].append(points[rows])
        else:
            raise InputError(
                f"{sheet.place(rows[0], 'hole')}: this hole is in no outline: leave the cell empty for outer rings"
            )
    outlines: dict[str, list[Rings]] = {}
    for (current, _), piece in parts.items():
        outlines.setdefault(current, []).append(piece)
    return outlines


def _show_outlines(sheet: Sheet, outlines: Outlines) -> None:
    rings = [
        (zone, part, hole, ring)
        for zone, parts in outlines.items()
        for part, rings in enumerate(parts, 1)
        for hole, ring in enumerate(rings)
    ]
    *labels, points = zip(*rings, strict=True)
    for name, values in zip(("zone", "part", "hole"), labels, strict=True):
        if len(set(values)) > 1 or name == "zone":
            sheet.understood[name] = np.repeat(np.array(values, object), [len(ring) for ring in points])
    sheet.understood["lon"], sheet.understood["lat"] = np.concatenate(points).T


def read_outlines(
    files: JobFiles, name: str, crs: str | None = None, name_field: str | None = None, zones: Mapping[str, str] = {}
) -> Outlines:
    """Each outline by its name, which is "" where the file gives none. Features of one name are its parts."""
    try:
        if is_layer(name):
            layer = read_layer(files, name)
            outlines, crs = _layer_outlines(layer, name, name_field, zones), crs or layer.crs
            sheet = files.record(Sheet(f"{name}, outlines", {}, [], {}, {}))
        else:
            wanted = columns.named_by(name_field, (*columns.VERTEX_ZONE, *columns.VERTEX, *columns.RINGS))
            sheet = files.table(name, with_position_columns(wanted, crs))
            outlines = _table_outlines(sheet, positions(sheet, crs, not files.is_format_1), zones)
        convert = to_degrees(crs)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: {error}") from None
    if not outlines:
        raise InputError(f"{name} has no outlines: draw at least one polygon")
    problems = Problems()
    for zone, parts in outlines.items():
        with problems.at(f"{name}, outline {zone!r}" if zone else name):
            outlines[zone] = [list(map(convert, part)) for part in parts]
    problems.check()
    _show_outlines(sheet, outlines)
    return outlines


def attribute_sheet(
    files: JobFiles, layer: GisLayer, label: str, wanted: Sequence[InputColumn], others: Others = None
) -> Sheet:
    """The wanted attributes. Its rows are numbered as the features are, from 1."""
    if not layer.attributes:
        raise InputError(f"{label} has no features: export the layer again")
    label, fields = f"{label}, attributes", layer.fields
    limits.within(len(fields) * len(layer.attributes), limits.CELLS, "attributes", "remove those that are not used")

    def rows() -> Iterator[Row]:
        yield 0, list(map(_attribute_text, fields if files.is_format_1 else _full_names(layer, wanted)))
        for number, attributes in enumerate(layer.attributes, 1):
            yield number, [_attribute_text(attributes.get(name)) for name in fields]

    try:
        return files.table_in([Layout(label, rows, is_plain=True)], label, wanted, others)
    except InputError as error:
        raise InputError(*(each.replace(f"{label}, row 0", label) for each in error.problems)) from None


def _position(geometry: Any) -> Any:
    if not isinstance(geometry, dict):
        raise ValueError("it has no geometry: draw its point, or delete it")
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(coordinates, list | tuple) and len(coordinates) == 1:
        return coordinates[0]
    if kind != "Point":
        raise ValueError(f"it is a {shown(kind)}: give one Point for each feature, such as the centroid of a cell")
    return coordinates


def _with_positions(layer: GisLayer, label: str, crs: str | None) -> GisLayer:
    """The layer, with its points' longitudes and latitudes in place of any coordinate attributes."""
    own = []
    for number, geometry in enumerate(layer.geometries, 1):
        with errors_at(f"{label}, feature {number}"):
            own.append(ring_of([_position(geometry)])[0])
    with errors_at(label):
        points = to_degrees(crs or layer.crs)(np.array(own)).tolist() if own else []
    fields = layer.fields
    stale = {
        fields[heading.index] for found in HeadingMatcher(columns.VERTEX).match(fields).values() for heading in found
    }
    attributes = [
        {"lon": lon, "lat": lat} | {name: value for name, value in each.items() if name not in stale}
        for (lon, lat), each in zip(points, layer.attributes, strict=True)
    ]
    return replace(layer, attributes=attributes)


def check_positions(sheet: Sheet, problems: Problems) -> None:
    lon, lat = sheet["lon"], sheet["lat"]
    for row in np.flatnonzero((np.abs(lon) > 360) | (np.abs(lat) > 90))[: limits.PROBLEMS_SHOWN]:
        with problems.at(sheet.place(row)):
            check_position(np.array([[lon[row], lat[row]]]))


def point_sheet(
    files: JobFiles, name: str, crs: str | None, wanted: Sequence[InputColumn], others: Others = None
) -> Sheet:
    """A table that has `lon` and `lat` among its `wanted` columns, or a layer of points as such a table."""
    if is_layer(name):
        layer = _with_positions(read_layer(files, name, "Point", limits.ROWS), name, crs)
        sheet = attribute_sheet(files, layer, name, wanted, others)
    else:
        with errors_at(name):
            sheet = files.table(name, with_position_columns(wanted, crs), others)
            if crs:
                sheet.columns["lon"], sheet.columns["lat"] = to_degrees(crs)(positions(sheet, crs)).T
                for projected in columns.PROJECTED:
                    sheet.columns.pop(projected.name, None)
    problems = Problems()
    check_positions(sheet, problems)
    problems.check()
    return sheet
