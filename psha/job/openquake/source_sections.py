"""The sources on every path, as the job's [[source_model]], [[zone]], [[fault]], [[gridded]] and other sections."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from psha.core import limits
from psha.job.openquake import nrml
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.geometry import below_ground
from psha.job.openquake.recurrence import GutenbergRichter, Law, Tabulated, YoungsCoppersmith
from psha.job.openquake.source_tree import SourcePath
from psha.job.openquake.sources import POINT_SCALING, Imported
from psha.job.schema import SOURCE_KEYS

# With more distinct magnitudes than this, a table has a row for each magnitude, and not a column.
_MAX_MAGNITUDE_COLUMNS = 100

# With more point sources than this, they go in tables beside the job.
MAX_LISTED_POINTS = 50
_MIN_TABLE_ROWS = 5
# With bins up to this width, OpenQuake's rates are within about 1% of those of continuous magnitudes.
_FINE_BIN_WIDTH = 0.1
# OpenQuake leaves out smaller earthquakes, unless the job sets minimum_magnitude.
_DEFAULT_MIN_MAGNITUDE = 2.5
_RUPTURE_KEYS = ("scaling", "aspect_ratio", "top_km", "bottom_km")


class PointRow(NamedTuple):
    lon: float
    lat: float
    recurrence: dict[str, Any]
    # The keys depths_km, mechanisms and ruptures.
    keys: dict[str, Any]


def _geometry_cells(row: PointRow) -> dict[str, float]:
    """A table has columns for one depth and one mechanism. Several stay keys of the section."""
    depth_km, mechanism = row.keys["depths_km"], row.keys["mechanisms"]
    return ({} if isinstance(depth_km, list) else {"depth_km": depth_km}) | (
        {} if isinstance(mechanism, list) else mechanism
    )


def shared_keys(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys that all points of a table have in common."""
    return {key: value for key, value in keys.items() if key == "ruptures" or isinstance(value, list)}


def _recurrence_cells(rows: list[PointRow]) -> Iterator[list[dict[str, float]]]:
    """For each point, the cells of its rows."""
    if rows[0].recurrence["kind"] == "gutenberg-richter":
        yield from ([{key: row.recurrence[key] for key in ("rate", "b", "m_min", "m_max")}] for row in rows)
        return
    magnitudes = sorted({each for row in rows for each in row.recurrence["magnitudes"]})
    for row in rows:
        rates = dict(zip(row.recurrence["magnitudes"], row.recurrence["rates"], strict=True))
        if len(magnitudes) <= _MAX_MAGNITUDE_COLUMNS and magnitudes[-1] < 10:
            yield [{f"M{each!r}": rates.get(each, 0) for each in magnitudes}]
        else:
            yield [{"magnitude": magnitude, "rate": rate} for magnitude, rate in rates.items()]


def _tables(rows: list[PointRow], with_geometry: bool) -> Iterator[str]:
    """The rows as CSV text, in as many tables as the limits of one table require."""
    header, lines = "", []
    for row, several in zip(rows, _recurrence_cells(rows), strict=True):
        for recurrence in several:
            cells = {"lon": row.lon, "lat": row.lat} | (_geometry_cells(row) if with_geometry else {}) | recurrence
            header = header or ",".join(cells)
            lines.append(",".join(map(repr, cells.values())))
    # A cell takes up to 16 bytes.
    size = min(limits.CELLS, limits.FILE_BYTES // 16) // (header.count(",") + 1)
    for start in range(0, len(lines), size):
        yield "\n".join([header, *lines[start : start + size], ""])


def gridded_sections(rows: list[PointRow], conversion: Conversion) -> Iterator[dict[str, Any]]:
    """The keys of a section for each group of points that one table can hold."""
    groups: dict[str, dict[tuple[float, ...], list[PointRow]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        groups[repr((row.recurrence["kind"], shared_keys(row.keys)))][tuple(_geometry_cells(row).values())].append(row)
    for group in groups.values():
        by_geometry = list(group.values())
        for start in range(0, len(by_geometry), limits.GRIDDED_GROUPS):
            parts = by_geometry[start : start + limits.GRIDDED_GROUPS]
            first, varies = parts[0][0], len(parts) > 1
            for text in _tables([row for part in parts for row in part], varies):
                yield {"file": conversion.add_table("points", text)} | (
                    shared_keys(first.keys) if varies else first.keys
                )


@dataclass(frozen=True)
class ImportedSource:
    kind: str
    keys: dict[str, Any]
    comment: str = ""


def _distinct(paths: list[SourcePath]) -> list[tuple[Imported, tuple[str, ...]]]:
    """Each distinct source, and the paths that it is on. A source that a path has twice is listed twice."""
    first: dict[Any, Imported] = {}
    same = cache(lambda source: first.setdefault((source.geometry, source.laws), source))
    members: dict[tuple[Imported, int], list[str]] = defaultdict(list)
    for path in paths:
        for source, times in Counter(map(same, path.sources)).items():
            for copy in range(times):
                members[source, copy].append(path.name)
    return [(source, tuple(names)) for (source, _), names in members.items()]


def _by_aspect_ratio(source: Imported) -> Iterator[Imported]:
    """A source has one aspect ratio, so one whose ratio depends on magnitude is split by magnitude."""
    if not isinstance(function := source.keys.get("aspect_ratio"), list):
        yield source
        return
    tables = [law.binned() for law in source.laws]
    magnitudes: dict[float, list[float]] = defaultdict(list)
    for magnitude in sorted({each for table in tables for each in table.magnitudes}):
        magnitudes[round(float(np.interp(magnitude, *np.transpose(function))), 6)].append(magnitude)
    for ratio, own in magnitudes.items():
        laws = tuple(Tabulated.of(pair for pair in table.pairs if pair[0] in own) for table in tables)
        identifier = f"{source.identifier} M{own[0]:g}" + (f"-{own[-1]:g}" if own[1:] else "")
        yield replace(source, identifier=identifier, keys=source.keys | {"aspect_ratio": ratio}, laws=laws)


def _geometry_keys(source: Imported, shifts_hypocentres: bool) -> dict[str, Any]:
    if "mechanisms" not in source.keys:
        return below_ground(source.keys)
    depths, planes = source.keys["depths_km"], source.keys["mechanisms"]
    mechanisms = [dict(zip(("strike", "dip", "rake", "weight"), plane, strict=True)) for plane in planes]
    keys = {
        "depths_km": depths if depths[1:] else depths[0][0],
        "mechanisms": mechanisms if planes[1:] else dict(zip(("strike", "dip", "rake"), planes[0], strict=False)),
    }
    if source.keys["scaling"] != POINT_SCALING:
        if not source.keys.keys() >= set(_RUPTURE_KEYS):
            raise ValueError("finite ruptures need ruptAspectRatio, upperSeismoDepth and lowerSeismoDepth: add them")
        keys["ruptures"] = {key: source.keys[key] for key in _RUPTURE_KEYS}
        if shifts_hypocentres:
            keys["ruptures"]["hypocentre"] = "centre"
    return keys | ({"polygon": source.keys["polygon"]} if "polygon" in source.keys else {})


def _warn_of_bins(law: Law, identifier: str, conversion: Conversion) -> None:
    if isinstance(law, GutenbergRichter | YoungsCoppersmith) and (law.bin_width or 0) > _FINE_BIN_WIDTH:
        conversion.warn(
            f"magnitudes are continuous here. OpenQuake puts them at the centres of bins {law.bin_width:g} wide, which "
            "changes its hazard"
        )
    if isinstance(law, YoungsCoppersmith) and not law.box_is_on_bin_edges:
        conversion.warn(
            "the characteristic earthquakes are within 0.25 of characteristicMag. OpenQuake moves that range to the "
            "edges of its bins",
            identifier,
        )


def _recurrences(source: Imported, min_magnitude: float, conversion: Conversion) -> list[dict[str, Any] | None]:
    """The recurrence keys of each law, or None if no earthquakes are left."""
    _warn_of_bins(source.laws[0], source.identifier, conversion)
    found = [law.keys(min_magnitude) for law in source.laws]
    if not any(found):
        conversion.warn(
            "a source is omitted, because it has no earthquakes at or above the minimum magnitude", source.identifier
        )
    elif "minimum_magnitude" not in conversion.config and found[0] != source.laws[0].keys(0):
        conversion.warn(f"magnitudes below {min_magnitude:g} are omitted, as they are in OpenQuake", source.identifier)
    return found


def _in_tables(sources: list[Imported]) -> set[Imported]:
    """The multi-point sources and, if there are many points, those that can share a table with others."""
    found = {source for source in sources if source.points[1:]}
    points = [source for source in sources if len(source.points) == 1]
    if len({(each.identifier, each.points) for each in points}) <= MAX_LISTED_POINTS:
        return found
    groups: dict[str, list[Imported]] = defaultdict(list)
    for source in points:
        groups[repr((source.region, shared_keys(_geometry_keys(source, False))))].append(source)
    return found.union(*(group for group in groups.values() if len({each.points for each in group}) >= _MIN_TABLE_ROWS))


class _Names:
    """Gives each source a name that no other source on its paths has. Two files may use the same id."""

    def __init__(self) -> None:
        self._taken: dict[str, set[str]] = defaultdict(set)

    def claim(self, wanted: str, paths: tuple[str, ...]) -> str:
        wanted = wanted[: limits.NAME_CHARACTERS - 10]
        names = (f"{wanted} ({number})" if number > 1 else wanted for number in count(1))
        name = next(name for name in names if self._taken[name].isdisjoint(paths))
        self._taken[name].update(paths)
        return name


def convert_sources(paths: list[SourcePath], names_regions: bool, conversion: Conversion) -> list[ImportedSource]:
    config, names = conversion.config, _Names()
    shifts_hypocentres = config.flag("shift_hypo")
    sources = [(part, members) for source, members in _distinct(paths) for part in _by_aspect_ratio(source)]
    in_tables = _in_tables([source for source, _ in sources])

    @cache
    def min_magnitude(region: str) -> float:
        if "minimum_magnitude" not in config:
            return _DEFAULT_MIN_MAGNITUDE
        return nrml.one_number(str(config.for_region("minimum_magnitude", region, min)), "minimum_magnitude")

    def where(region: str, members: tuple[str, ...]) -> dict[str, Any]:
        keys: dict[str, Any] = {"region": region} if names_regions else {}
        return keys | ({"source_model": list(members)} if len(members) < len(paths) else {})

    sections = []
    # By name, region and paths.
    tables: dict[tuple[str, str, tuple[str, ...]], list[PointRow]] = defaultdict(list)
    for source, members in sources:
        least, is_in_table = min_magnitude(source.region), source in in_tables
        with conversion.problems.at(f"source {source.identifier!r}"):
            if conversion.bins_magnitudes:
                source = replace(source, laws=tuple(law.binned() for law in source.laws))
            recurrences, keys = _recurrences(source, least, conversion), _geometry_keys(source, shifts_hypocentres)
            if is_in_table:
                name = source.identifier if source.points[1:] else f"{source.region} points".strip()
                for point, law, recurrence in zip(source.points, source.laws, recurrences, strict=True):
                    # A table has no columns for this law.
                    if isinstance(law, YoungsCoppersmith):
                        recurrence = law.binned().keys(least)
                    if recurrence:
                        tables[name, source.region, members].append(PointRow(*point, recurrence, keys))
            elif recurrences[0]:
                place = dict(zip(("lon", "lat"), source.points[0], strict=True)) if source.points else {}
                head = {"name": names.claim(source.identifier, members)} | where(source.region, members) | place
                comment = source.title if source.title != source.identifier else ""
                sections.append(ImportedSource(source.section, head | {"recurrence": recurrences[0]} | keys, comment))

    # Sections of one name make up one gridded source, so a name is claimed once, for all of its paths.
    on_paths: dict[tuple[str, str], tuple[str, ...]] = defaultdict(tuple)
    for name, region, members in tables:
        on_paths[name, region] += members
    gridded_names = {key: names.claim(key[0], members) for key, members in on_paths.items()}
    for (name, region, members), rows in tables.items():
        head = {"name": gridded_names[name, region]} | where(region, members)
        sections += [ImportedSource("gridded", head | keys) for keys in gridded_sections(rows, conversion)]
    if not sections and not conversion.problems.found:
        raise ValueError("no source has earthquakes at or above the minimum magnitude: lower minimum_magnitude")
    limits.within(len(sections), limits.SOURCES, "sources", "keep those near the sites")
    models = [
        ImportedSource("source_model", {"name": each.name, "weight": float(f"{each.weight:.10g}")}) for each in paths
    ]
    return (models if paths[1:] else []) + sorted(sections, key=lambda each: SOURCE_KEYS.index(each.kind))
