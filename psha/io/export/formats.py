"""Tables as CSV, GeoJSON and xlsx files."""

import json
import os
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pydantic_core

from psha.core.errors import InputError
from psha.core.messages import Notice
from psha.core.table_set import TableSet
from psha.core.tables import FORMULA
from psha.io.export.cells import cells, in_decimal, is_text
from psha.io.export.standard_output import csv_output
from psha.io.replacing import Replacer, replacing, replacing_several

_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def _number_texts(values: np.ndarray, missing: str) -> list[str]:
    # This gives the same digits as `repr`, several times faster.
    text = pydantic_core.to_json(in_decimal(values).tolist(), inf_nan_mode="null").decode()
    return text[1:-1].replace("null", missing).split(",")


def _csv_cells(values: np.ndarray, on_formula: Callable[[str], str]) -> list[str]:
    if not is_text(values):
        return _number_texts(values, "") if values.dtype.kind == "f" else list(map(str, values.tolist()))
    texts = (on_formula(text) if FORMULA.match(text) else text for text in values.tolist())
    return ['"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text for text in texts]


def write_csv(
    result: TableSet, name: str, stream: TextIO, site: str | None = None, for_excel: bool = False
) -> list[Notice]:
    """Write a table at full precision, with an empty cell for a value that cannot be computed.

    `for_excel` adds a UTF-8 byte order mark, and an apostrophe before text that Excel would run as a formula.
    """
    formulas: list[str] = []

    def on_formula(text: str) -> str:
        formulas[:] = [text]
        return f"'{text}" if for_excel else text

    convert, end = partial(_csv_cells, on_formula=on_formula), "\r\n" if for_excel else "\n"
    for index, table in enumerate(result.parts(name, site)):
        if not index:
            stream.write(("\ufeff" if for_excel else "") + ",".join(convert(np.array(list(table.columns)))) + end)
        for columns in cells(table, convert, site):
            stream.write(end.join(map(",".join, zip(*columns, strict=True))) + end)
    if formulas and not for_excel:
        return [
            Notice("a spreadsheet would run {text!r} as a formula. To open it safely, export with -o", text=formulas[0])
        ]
    return []


def print_csv(result: TableSet, name: str, site: str | None = None) -> list[Notice]:
    with csv_output() as stream:
        return write_csv(result, name, stream, site)


def _json_cells(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "f":
        return _number_texts(values, "null")
    return [json.dumps(value, ensure_ascii=False) for value in values.tolist()]


def _point(lon: str, lat: str) -> str:
    """GeoJSON coordinates, whose longitude must be from -180 to 180 (RFC 7946). Decimals keep the digits exact.

    >>> _point("255.1", "33.5"), _point("-181.0", "0.0"), _point("180.0", "0.0")
    ('-104.9,33.5', '179.0,0.0', '180.0,0.0')
    """
    if lon != "null" and abs(float(lon)) > 180:
        lon = str(Decimal(lon) - 360 * round(float(lon) / 360))
    return f"{lon},{lat}"


def _site_points(result: TableSet) -> dict[str, str]:
    sites = result.read("sites", None, ["site", "lon", "lat"])
    texts = (_json_cells(sites[key].ravel()) for key in ("site", "lon", "lat"))
    return {site: _point(lon, lat) for site, lon, lat in zip(*texts, strict=True)}


def write_geojson(result: TableSet, name: str, stream: TextIO, site: str | None = None) -> None:
    """Write a point for each row, at its own longitude and latitude or else at its site's."""
    stream.write(f'{{"type":"FeatureCollection","name":{json.dumps(name)},"features":[')
    site_points: dict[str, str] = {}
    separator = "\n"
    for table in result.parts(name, site):
        keys = list(table.columns)
        members = ",".join(json.dumps(key).replace("%", "%%") + ":%s" for key in keys)
        feature = '{"type":"Feature","geometry":{"type":"Point","coordinates":[%s]},"properties":{' + members + "}}"
        for columns in cells(table, _json_cells, site):
            by_key: dict[str, Any] = dict(zip(keys, columns, strict=True))
            if "lon" in keys and "lat" in keys:
                points = list(map(_point, by_key["lon"], by_key["lat"]))
            else:
                site_points = site_points or (_site_points(result) if "sites" in result else {})
                points = [site_points.get(each, "null") for each in by_key.get("site", [""])]
            if any("null" in point for point in points):
                raise InputError(
                    f"the table {name!r} has rows with no longitude and latitude, so it cannot be a map: "
                    "export it as .csv or .xlsx"
                )
            stream.write(separator + ",\n".join(feature % row for row in zip(points, *columns, strict=True)))
            separator = ",\n"
    stream.write("\n]}\n")


def _write_text_file(result: TableSet, name: str, path: Path, site: str | None, replacer: Replacer) -> None:
    with replacer(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        if path.suffix.lower() == ".csv":
            write_csv(result, name, stream, site, for_excel=True)
        else:
            write_geojson(result, name, stream, site)


def export_table(
    result: TableSet, name: str | None, path: str | os.PathLike[str], site: str | None = None
) -> list[Notice]:
    """Write a table to a .csv, .xlsx or .geojson file, for every site or for one.

    With no name, write every table: as one .xlsx workbook, or as CSV files in a folder.
    Returns a notice for anything left out.
    """
    path = Path(path)
    kind = path.suffix.lower()
    if name is not None:
        result.check_request(name, site)
    elif site is not None:
        result.check_request("sites", site)
    if path.is_dir() or (name is None and not kind):
        with replacing_several() as replacer:
            for each in [name] if name else result.tables:
                _write_text_file(
                    result, each, path / f"{each}.csv", site if result.is_by_site(each) else None, replacer
                )
    elif kind == ".xlsx":
        from psha.io.export.workbook import write_workbook

        with replacing(path) as draft:
            return write_workbook(result, name, draft, site)
    elif name is None:
        raise InputError(f"{path} cannot contain every table: choose one table, or export to an .xlsx file or a folder")
    elif kind in (".csv", ".geojson"):
        _write_text_file(result, name, path, site, replacing)
    else:
        raise InputError(f"{path}: the name must end in .csv, .xlsx or .geojson, which chooses the format")
    return []
