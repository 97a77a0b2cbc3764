"""Features from GIS files: GeoJSON and, with the `gis` extra, Shapefile, GeoPackage and KML."""

import io
import json
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import shapely

from psha.core import limits
from psha.core.encoding import decode, decoded, detect, encoding_named
from psha.core.errors import InputError
from psha.core.messages import Notice
from psha.core.text import listed, shown
from psha.io.archives import check_archive, member_names
from psha.io.files import JobFiles, split_part

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
# The fields that GDAL gives every KML feature, which say how to draw it.
_KML_STYLE = {
    "id",
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
    "snippet",
}
# An outline may be drawn as a line, so only points are of no use for it.
_SHAPES = {"Point": 0, "LineString": 1, "Polygon": 1}


@dataclass(frozen=True)
class GisLayer:
    """Each feature's attributes and GeoJSON geometry, and the coordinate system if the file states one."""

    attributes: list[dict[str, Any]]
    geometries: list[Any]
    crs: str | None
    # For a Shapefile, the encoding of its attributes. Their names are cut to ten bytes of it.
    dbf_encoding: str = ""
    # The names of the features that have another kind of geometry.
    unused: Sequence[str] = ()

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
    if suffix in (".kml", ".kmz"):
        layer = _kml(data, file, part, shape, most, files.encoding(file))
        if unused := listed(layer.unused):
            files.own_notices.append(
                Notice(
                    "{file}: these features are not used, because of their kind of geometry: {names}.",
                    file=file,
                    names=unused,
                )
            )
        return layer
    if suffix == ".shp":
        names = {each: file[:-4] + each for each in _SIDECARS}
        parts = {".shp": data} | {each: files.read(name) for each, name in names.items() if files.exists(name)}
    elif suffix == ".zip":
        parts = _unzipped(data, file, part, (".shp", *_SIDECARS), files.encoding(file))
    else:
        return _geojson(decode(data, file, files.encoding(file, data)), file)
    if not parts[".shp"].startswith(b"\0\0\x27\x0a"):
        raise InputError(f"{file} is not a Shapefile: export the layer again")
    if missing := [each for each in (".shx", ".dbf") if each not in parts]:
        raise InputError(f"{file} has no {' or '.join(missing)} file beside it: copy all of the Shapefile's files")
    if ".prj" in parts:
        # The name of a local system is often in GBK.
        parts[".prj"] = decode(parts[".prj"], f"the .prj file of {file}").encode()
    code_page = parts.pop(".cpg", b"").decode("ascii", "ignore")
    layer = _through_gdal(parts, file, None, shape, most)
    texts = [*layer.fields, *(each for row in layer.attributes for each in row.values() if isinstance(each, str))]
    stored = [text.encode("latin-1") for text in dict.fromkeys(texts) if not text.isascii()]
    encoding = files.encoding(file, b"\n".join(map(_whole_utf8, stored))) or _dbf_encoding(code_page, stored)

    def read(value: Any) -> Any:
        if not isinstance(value, str) or value.isascii():
            return value
        if (text := decoded(value.encode("latin-1"), encoding)) is None:
            raise InputError(
                f"{file}: the attribute {shown(value.encode('latin-1'))} is not text in {encoding}: give the file's "
                'encoding in the job, as in encoding = "gbk"'
            )
        return text

    attributes = [{read(name): read(value) for name, value in row.items()} for row in layer.attributes]
    return replace(layer, attributes=attributes, dbf_encoding=encoding)


def _unzipped(data: bytes, label: str, wanted: str | None, suffixes: Sequence[str], encoding: str) -> dict[str, bytes]:
    """The files of one layer in an archive, by suffix. The first suffix is that of the main file."""
    import zipfile
    import zlib

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_archive(archive, label)
        names = {name.lower().replace("\\", "/"): stored for name, stored in member_names(archive, encoding).items()}
        stems = [name[:-4] for name in names if name.endswith(suffixes[0])]
        chosen = [stem for stem in stems if wanted is None or stem.rpartition("/")[2] == wanted.lower()]
        if len(chosen) != 1:
            raise InputError(
                f"{label} contains the {suffixes[0]} files {listed(stems) or '(none)'}: "
                f'choose one, as in "{label}#zones"'
            )
        return {each: archive.read(names[chosen[0] + each]) for each in suffixes if chosen[0] + each in names}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
        raise InputError(
            f"{label} is damaged, or has a password: unpack it, and give the path of the {suffixes[0]} file"
        ) from None


def _geojson(text: str, label: str) -> GisLayer:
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


def _whole_utf8(text: bytes) -> bytes:
    """A field's width may cut a long text's last character short."""
    return found.encode() if len(text) >= 10 and (found := decoded(text, "utf-8")) else text


def _dbf_encoding(code_page: str, texts: list[bytes]) -> str:
    """The encoding in the .cpg file. Chinese Shapefiles often have none, or a wrong one, so it is checked."""
    sample = b"\n".join(map(_whole_utf8, texts))
    if re.search("[\u4e00-\u9fff]{2}", decoded(sample, "utf-8") or "") and detect(sample).encoding == "utf-8":
        return "utf-8"
    with suppress(ValueError):
        stated = encoding_named(re.sub(r"^\s*8859-?", "iso8859-", re.sub("(?i)ansi|oem", "", code_page)))
        if all(decoded(text, stated) is not None for text in texts) and (
            stated.startswith(("gb", "utf"))
            or not re.search(rb"([\xb0-\xd7][\xa1-\xfe]){2}", sample)
            or "125" not in stated
        ):
            return stated
    if decoded(sample, "utf-8") is not None:
        return detect(sample).encoding
    is_gbk = all(decoded(text, "gb18030") is not None for text in texts) and detect(sample).encoding != "cp1252"
    return "gb18030" if is_gbk else "latin-1"


def _kml(data: bytes, label: str, folder: str | None, shape: str, most: int, encoding: str) -> GisLayer:
    if data.startswith(b"PK\x03\x04"):
        data = _unzipped(data, label, None, (".kml",), encoding)[".kml"]
    # Files that are edited by hand often state an encoding that they do not have.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(data, label, encoding))
    if not re.match(r"\s*(<!--.*?-->\s*)*<(\w+:)?kml\b", text, re.DOTALL):
        raise InputError(f"{label} is not KML: save the places from Google Earth or a GIS program as .kml or .kmz")
    if re.search(r"<(\w+:)?NetworkLink\b", text):
        raise InputError(f"{label} links to other files, which are not read: save the places themselves in one file")
    layer = _through_gdal({".kml": text.encode()}, label, folder, shape, most)
    attributes = [
        {name: value for name, value in row.items() if name not in _KML_STYLE and value not in (None, "")}
        for row in layer.attributes
    ]
    # A map often has place marks beside its outlines.
    suited = [
        bool(each) and _SHAPES.get(each["type"].removeprefix("Multi"), 2) >= _SHAPES[shape] for each in layer.geometries
    ]
    if shape == "Point":
        suited = [bool(each) and "Point" in each["type"] for each in layer.geometries]
    others = [str(row.get("Name", "")) for row, is_suited in zip(attributes, suited, strict=True) if not is_suited]
    if not any(suited):
        return replace(layer, attributes=attributes)
    return GisLayer(list(compress(attributes, suited)), list(compress(layer.geometries, suited)), None, unused=others)


def _through_gdal(parts: dict[str, bytes], label: str, wanted: str | None, shape: str, most: int) -> GisLayer:
    import tempfile

    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{label} needs the gis extra: install psha-sim[gis], or export the layer as GeoJSON"
        ) from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # By default GDAL replaces each Chinese character in the name of a KML attribute.
        pyogrio.set_gdal_config_options({"LIBKML_LAUNDER_FIELD_NAMES": False})
        for suffix, data in parts.items():
            Path(folder, f"layer{suffix}").write_bytes(data)
        path = Path(folder, f"layer{next(iter(parts))}")
        try:
            layers = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
            chosen = [name for name, kind in layers.items() if name == wanted or (not wanted and shape in kind)]
            chosen = chosen or ([] if wanted else list(layers))
            # The folders of a KML file are layers to GDAL, and are read together.
            if not chosen or (len(chosen) > 1 and ".kml" not in parts):
                raise InputError(
                    f'{label} has the layers {listed(layers) or "(none)"}: choose one, as in "{label}#zones"'
                )
            attributes: list[dict[str, Any]] = []
            shapes: list[bytes | None] = []
            for layer in layers if ".kml" in parts and not wanted else chosen:
                meta, _, own_shapes, fields = pyogrio.raw.read(
                    path,
                    layer=layer,
                    # Every byte is a character in this encoding, so the true one can be found afterwards.
                    encoding="ISO-8859-1" if ".shp" in parts else None,
                    force_2d=True,
                    max_features=most + 1,
                    datetime_as_string=True,
                )
                columns = dict(zip(meta["fields"], (field.tolist() for field in fields), strict=True))
                attributes += [
                    {name: column[row] for name, column in columns.items()} for row in range(len(own_shapes))
                ]
                shapes += list(own_shapes)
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
    return GisLayer(attributes, geometries, meta["crs"])
