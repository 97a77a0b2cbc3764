"""Features from GIS files: GeoJSON and, with the `gis` extra, Shapefile and GeoPackage."""

import codecs
import io
import json
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from psha.core import limits
from psha.core.errors import InputError
from psha.core.text import decode, listed, shown
from psha.io.files import JobFiles, split_part
from psha.io.rows import check_archive

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True)
class GisLayer:
    """Each feature's attributes and GeoJSON geometry, and the coordinate system if the file states one."""

    attributes: list[dict[str, Any]]
    geometries: list[Any]
    crs: str | None

    @property
    def fields(self) -> list[str]:
        return list({name: None for attributes in self.attributes for name in attributes})


def read_layer(files: JobFiles, name: str, shape: str = "Polygon", most: int = limits.SOURCES) -> GisLayer:
    """If the file has several layers, read the one of the given `shape`. `most` limits the number of features."""
    file, part = split_part(name)
    data, suffix = files.read(file), Path(file).suffix.lower()
    if suffix == ".gpkg":
        if not data.startswith(b"SQLite format 3\0"):
            raise InputError(f"{file} is not a GeoPackage: export the layer again")
        return _through_gdal({".gpkg": data}, file, part, shape, most)
    if suffix == ".shp":
        names = {each: file[:-4] + each for each in _SIDECARS}
        parts = {".shp": data} | {each: files.read(name) for each, name in names.items() if files.exists(name)}
    elif suffix == ".zip":
        parts = _unzipped(data, file, part)
    else:
        return _geojson(data, file)
    if not parts[".shp"].startswith(b"\0\0\x27\x0a"):
        raise InputError(f"{file} is not a Shapefile: export the layer again")
    if missing := [each for each in (".shx", ".dbf") if each not in parts]:
        raise InputError(f"{file} has no {' or '.join(missing)} file beside it: copy all of the Shapefile's files")
    return _through_gdal(parts, file, None, shape, most)


def _unzipped(data: bytes, label: str, wanted: str | None) -> dict[str, bytes]:
    import zipfile
    import zlib

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_archive(archive, label)
        names = {name.lower(): name for name in archive.namelist() if not name.startswith("__MACOSX")}
        stems = [name[:-4] for name in names if name.endswith(".shp")]
        chosen = [stem for stem in stems if wanted is None or stem.rpartition("/")[2] == wanted.lower()]
        if len(chosen) != 1:
            raise InputError(
                f'{label} contains the Shapefiles {listed(stems) or "(none)"}: choose one, as in "{label}#zones"'
            )
        return {
            each: archive.read(names[chosen[0] + each]) for each in (".shp", *_SIDECARS) if chosen[0] + each in names
        }
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
        raise InputError(
            f"{label} is damaged, or has a password: unpack it, and give the path of the .shp file"
        ) from None


def _geojson(data: bytes, label: str) -> GisLayer:
    text = decode(data, label)
    # Counted before parsing, which takes many times the text's memory.
    if max(text.count("[") + text.count("{"), text.count(",") // 4) > 1.2 * limits.ALL_VERTICES:
        raise InputError(f"{label} exceeds the limit of {limits.ALL_VERTICES:,} vertices: simplify its outlines")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{label}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}) at "
            f"{shown(text[error.pos : error.pos + 20])}: export the layer again as GeoJSON"
        ) from None
    except (RecursionError, ValueError):
        document = None
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list) or not all(isinstance(each, dict) and "type" in each for each in features):
        raise InputError(f"{label} is not GeoJSON, with features that each have a type: export the layer as GeoJSON")
    attributes = [
        ({"id": each["id"]} if "id" in each else {})
        | (stated if isinstance(stated := each.get("properties"), dict) else {})
        for each in features
    ]
    crs = document.get("crs") if isinstance(document, dict) else None
    if isinstance(crs, dict) and isinstance(crs.get("properties"), dict):
        crs = crs["properties"].get("name") or crs["properties"].get("code")
    geometries = [each.get("geometry") if each["type"] == "Feature" else each for each in features]
    return GisLayer(attributes, geometries, str(crs) if crs else None)


def _dbf_encoding(parts: dict[str, bytes], texts: list[str]) -> str:
    """Chinese Shapefiles are often in GBK, with no code page or a wrong one, so detect the encoding."""
    stated = parts.get(".cpg", b"").decode("ascii", "ignore").strip()
    western = re.search(r"125\d|8859", stated)
    for encoding in ("utf-8", "cp1252" if western else "gb18030"):
        with suppress(UnicodeDecodeError):
            for text in texts:
                # A field's width may cut a long text's last character short.
                codecs.getincrementaldecoder(encoding)().decode(text.encode("latin-1"), final=len(text) < 10)
            return encoding
    return "latin-1"


def _through_gdal(parts: dict[str, bytes], label: str, wanted: str | None, shape: str, most: int) -> GisLayer:
    import tempfile

    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{label} needs the gis extra: install psha-sim[gis], or export the layer as GeoJSON"
        ) from None
    shapefile = ".shp" in parts
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for suffix, data in parts.items():
            Path(folder, f"layer{suffix}").write_bytes(data)
        path = Path(folder, "layer.shp" if shapefile else "layer.gpkg")
        try:
            layers = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
            chosen = [name for name, kind in layers.items() if name == wanted or (not wanted and shape in kind)]
            chosen = chosen or ([] if wanted else list(layers))
            if len(chosen) != 1:
                raise InputError(
                    f'{label} has the layers {listed(layers) or "(none)"}: choose one, as in "{label}#zones"'
                )
            meta, _, shapes, fields = pyogrio.raw.read(
                path,
                layer=chosen[0],
                encoding="ISO-8859-1" if shapefile else None,
                force_2d=True,
                max_features=most + 1,
                datetime_as_string=True,
            )
            if len(shapes) > most:
                raise InputError(f"{label} exceeds the limit of {most:,} features: keep those near the sites")
            # Well-known binary takes 16 bytes a vertex.
            if sum(len(each or b"") for each in shapes) > 17 * limits.ALL_VERTICES:
                raise InputError(
                    f"{label} exceeds the limit of {limits.ALL_VERTICES:,} vertices: simplify its outlines"
                )
            geometries = [each and each.__geo_interface__ for each in shapely.from_wkb(shapes, on_invalid="fix")]
        except InputError:
            raise
        # A damaged file fails in GDAL, SQLite or GEOS, each in many ways.
        except Exception as error:
            cause = str(error).replace(str(path), label).replace(folder, "")[:200]
            raise InputError(f"{label} is damaged ({cause}): export the layer again") from None
    names, columns = list(meta["fields"]), [field.tolist() for field in fields]
    if shapefile:
        encoding = _dbf_encoding(
            parts, [each for column in (names, *columns) for each in column if isinstance(each, str)]
        )
        names, *columns = (
            [each.encode("latin-1").decode(encoding, "ignore") if isinstance(each, str) else each for each in column]
            for column in (names, *columns)
        )
    attributes = [
        {name: column[row] for name, column in zip(names, columns, strict=True)} for row in range(len(shapes))
    ]
    return GisLayer(attributes, geometries, meta["crs"])
