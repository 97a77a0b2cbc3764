"""Many point sources, as [[gridded]] sections and the tables that they name."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from psha.core import limits
from psha.job.openquake.conversion import Conversion

# With more distinct magnitudes than this, a table has a row for each magnitude, and not a column.
_MAX_MAGNITUDE_COLUMNS = 100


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
