"""Outlines, points and attributes from GIS layers or tables, in longitude and latitude."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from psha.core import limits
from psha.core.errors import InputError, Problems, errors_at
from psha.core.text import keyword, listed, shown, tidy
from psha.io.files import JobFiles, is_layer
from psha.io.headers import HeadingMatcher, InputColumn
from psha.io.layers import GisLayer, read_layer
from psha.io.sheets import Sheet, read_sheet
from psha.job import columns
from psha.job.quantities import Rings, check_position

# How far outside its coordinate system's area an outline may extend. People often use the next projection zone.
_MARGIN_DEG = 15

Others = Callable[[str], InputColumn | None] | None


def to_degrees(crs_text: str | None) -> Callable[[np.ndarray], np.ndarray]:
    if crs_text is None or crs_text.upper().endswith(("CRS84", ":4326")):
        return lambda ring: ring
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(crs_text)
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        raise ValueError(
            f"the coordinate system {shown(crs_text)} is not known, or is a local system: "
            'state it by its code, as in crs = "EPSG:4544"'
        ) from None

    def convert(ring: np.ndarray) -> np.ndarray:
        if crs.is_geographic:
            check_position(ring)
        elif np.abs(ring).max() <= 360:
            raise ValueError(f'its coordinates look like degrees, but {crs.name!r} is projected: set crs = "EPSG:4326"')
        lon, lat = transformer.transform(ring[:, 0], ring[:, 1])
        inside = np.isfinite(lon) & np.isfinite(lat)
        if inside.all() and crs.is_projected and (area := crs.area_of_use):
            width = (area.east - area.west) % 360 or 360
            inside = (lon - area.west + _MARGIN_DEG) % 360 <= width + 2 * _MARGIN_DEG
            inside &= (lat >= area.south - _MARGIN_DEG) & (lat <= area.north + _MARGIN_DEG)
        if not inside.all():
            x, y = ring[np.argmin(inside)]
            raise ValueError(
                f"easting {x:.0f}, northing {y:.0f} is far outside the area of {crs.name!r}: check the system, whether "
                "the easting starts with a zone number, and that the two are not swapped"
            )
        return np.column_stack([lon, lat])

    return convert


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
        return [part for each in geometry["geometries"] for part in _parts_of(each)]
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


def _attribute_table(layer: GisLayer) -> bytes:
    """A layer's attributes as CSV, so that `read_sheet` can read them."""
    table, names = io.StringIO(), layer.fields
    limits.within(len(names) * len(layer.attributes), limits.CELLS, "attributes", "remove those that are not used")
    rows: list[list[Any]] = [names, *([attributes.get(name) for name in names] for attributes in layer.attributes)]
    csv.writer(table, quoting=csv.QUOTE_ALL).writerows(map(_attribute_text, row) for row in rows)
    return table.getvalue().encode()


def _layer_outlines(layer: GisLayer, label: str, name_field: str | None) -> dict[str, list[Rings]]:
    limits.within(len(layer.geometries), limits.SOURCES, "features", "keep those near the sites")
    fields = layer.fields
    found = HeadingMatcher([InputColumn(name_field) if name_field else columns.ZONE_NAME]).match(fields)
    if name_field and not found:
        raise ValueError(f"it has no attribute {shown(name_field)}: set name_field to one of {listed(fields)}")
    key = fields[next(iter(found.values()))[0].index] if found else ""
    outlines: dict[str, list[Rings]] = {}
    problems = Problems()
    for number, (attributes, geometry) in enumerate(zip(layer.attributes, layer.geometries, strict=True), 1):
        name = tidy(_attribute_text(attributes.get(key)))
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


def _table_outlines(files: JobFiles, name: str, name_field: str | None, projected: bool) -> dict[str, list[Rings]]:
    zone = InputColumn(
        "zone", "text", bool(name_field), (name_field,) if name_field else columns.VERTEX_ZONE, blank=True
    )
    sheet = files.table(name, [zone, *(columns.PROJECTED if projected else columns.VERTEX), *columns.RINGS])
    points = np.column_stack([sheet["easting" if projected else "lon"], sheet["northing" if projected else "lat"]])
    rings: dict[tuple[str, str, str], list[int]] = {}
    current = ""
    for row, (named, part, hole) in enumerate(
        zip(*(sheet[key].tolist() for key in ("zone", "part", "hole")), strict=True)
    ):
        # A zone's name is often written only on its first row.
        current = named or current
        hole = "" if keyword(hole) in ("0", "no", "false", "否") else hole
        rings.setdefault((current, part, hole), []).append(row)
    limits.within(len(rings), 10 * limits.SOURCES, "rings", "check the column that names the zones")
    parts: dict[tuple[str, str], Rings] = {}
    numbers = sheet["vertex"]
    for (current, part, hole), rows in sorted(rings.items(), key=lambda item: bool(item[0][2])):
        rows = in_vertex_order(rows, numbers) or rows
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


def read_outlines(
    files: JobFiles, name: str, crs: str | None = None, name_field: str | None = None
) -> dict[str, list[Rings]]:
    """Each outline by its name, which is "" where the file gives none. Features of one name are its parts."""
    try:
        if is_layer(name):
            layer = read_layer(files, name)
            outlines, crs = _layer_outlines(layer, name, name_field), crs or layer.crs
        else:
            outlines = _table_outlines(files, name, name_field, is_projected(crs))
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
    return outlines


def is_projected(crs_text: str | None) -> bool:
    if crs_text is None:
        return False
    import pyproj

    to_degrees(crs_text)
    return pyproj.CRS.from_user_input(crs_text).is_projected


def attribute_sheet(layer: GisLayer, label: str, wanted: Sequence[InputColumn], others: Others = None) -> Sheet:
    """The wanted attributes. Its rows are numbered as the features are, from 1."""
    if not layer.attributes:
        raise InputError(f"{label} has no features: export the layer again")
    label = f"{label}, attributes"
    try:
        sheet = read_sheet(_attribute_table(layer), label, wanted, others=others)
    except InputError as error:
        # The table's first row is the names of the attributes.
        row = re.compile(rf"(?<=^{re.escape(label)}), row (\d+)")
        raise InputError(
            *(row.sub(lambda at: "" if at[1] == "1" else f", row {int(at[1]) - 1}", each) for each in error.problems)
        ) from None
    return replace(sheet, rows=[row - 1 for row in sheet.rows], commented=tuple(row - 1 for row in sheet.commented))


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
    positions = []
    for number, geometry in enumerate(layer.geometries, 1):
        with errors_at(f"{label}, feature {number}"):
            positions.append(ring_of([_position(geometry)])[0])
    with errors_at(label):
        points = to_degrees(crs or layer.crs)(np.array(positions)).tolist() if positions else []
    fields = layer.fields
    stale = {heading.text for found in HeadingMatcher(columns.VERTEX).match(fields).values() for heading in found}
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
        sheet = attribute_sheet(layer, name, wanted, others)
    elif crs:
        raise InputError(f"{name}: crs describes a GIS layer: give a table in longitude and latitude, and remove crs")
    else:
        sheet = files.table(name, wanted, others)
    problems = Problems()
    check_positions(sheet, problems)
    problems.check()
    return sheet
