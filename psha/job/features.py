"""A GIS layer's attributes as a table, and points from either a layer or a table."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from psha.core import limits
from psha.core.errors import InputError, Problems, errors_at
from psha.core.text import shown
from psha.io.files import JobFiles, is_layer
from psha.io.headers import HeadingMatcher, InputColumn
from psha.io.layers import GisLayer, read_layer
from psha.io.sheets import Sheet, read_sheet
from psha.job import columns
from psha.job.outlines import attribute_table, ring_of, to_degrees
from psha.job.quantities import check_position

Others = Callable[[str], InputColumn | None] | None


def attribute_sheet(layer: GisLayer, label: str, wanted: Sequence[InputColumn], others: Others = None) -> Sheet:
    """The wanted attributes. Its rows are numbered as the features are, from 1."""
    if not layer.attributes:
        raise InputError(f"{label} has no features: export the layer again")
    label = f"{label}, attributes"
    try:
        sheet = read_sheet(attribute_table(layer), label, wanted, others=others)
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
