"""The job's sites, from its own list, a table or a grid."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gmpe import SiteConditions
from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import listed
from psha.hazard.inputs import Sites
from psha.io.files import JobFiles
from psha.job.quantities import check_position
from psha.job.sections.sites import Grid, Ground
from psha.job.validation import CheckedJob
from sources import Outline

# A node this close to an edge, in degrees or in steps, is on it.
_ON_EDGE = 1e-6


def _ground_columns(sections: Sequence[Ground], repeats: int = 1) -> dict[str, np.ndarray]:
    return {
        key: np.repeat(np.array([getattr(each, key) for each in sections], type(default)), repeats)
        for key, default in SiteConditions._field_defaults.items()
    }


def _clipping_shape(grid: Grid, files: JobFiles) -> shapely.Geometry:
    """In plain longitude and latitude, so that an edge along a parallel keeps its row of nodes."""
    if isinstance(grid.outline, str):
        from psha.job.outlines import read_outlines

        parts = [part for parts in read_outlines(files, grid.outline, grid.crs).values() for part in parts]
    else:
        parts = [[np.array(grid.outline).reshape(-1, 2)]]
    for part in parts:
        check_position(part[0])
    middle = Outline(parts).centre[0]
    if grid.bounds:
        middle += 360 * round((grid.bounds[0] - middle) / 360)
    parts = [[ring + np.outer(np.round((middle - ring[:, 0]) / 360), [360, 0]) for ring in part] for part in parts]
    return shapely.union_all(shapely.make_valid([shapely.Polygon(shell, holes) for shell, *holes in parts]))


def _grid_bounds(grid: Grid, shape: shapely.Geometry | None) -> tuple[float, float, float, float]:
    if grid.bounds is None:
        steps = np.array(shapely.bounds(shape)) / grid.spacing_deg
        return tuple(grid.spacing_deg * np.append(np.floor(steps[:2] + _ON_EDGE), np.ceil(steps[2:] - _ON_EDGE)))
    west, south, east, north = grid.bounds
    # A grid may cross the date line.
    if west - east > 180:
        east += 360
    if (
        max(abs(south), abs(north)) > 90
        or max(abs(west), abs(east)) > 360
        or not (0 <= east - west <= 360 and south <= north)
    ):
        raise ValueError(
            f"bounds is {list(grid.bounds)}: give [west, south, east, north] in degrees, with longitudes first and "
            "third"
        )
    return west, south, east, north


def _from_grid(grid: Grid, files: JobFiles, notices: list[Notice]) -> Sites:
    shape = None if grid.outline is None else _clipping_shape(grid, files)
    west, south, east, north = _grid_bounds(grid, shape)
    steps = [(east - west) / grid.spacing_deg, (north - south) / grid.spacing_deg]
    across, up = (math.floor(count + _ON_EDGE) + 1 for count in steps)
    limits.within(across * up, limits.SITES, "sites", "raise spacing_deg, or narrow the bounds")
    lon, lat = west + grid.spacing_deg * np.arange(across), south + grid.spacing_deg * np.arange(up)
    if grid.bounds and max(steps[0] + 1 - across, steps[1] + 1 - up) > _ON_EDGE:
        notices.append(
            Notice(
                "The grid's spacing does not divide its bounds, so it ends at {lon:g}, {lat:g}.",
                lon=lon[-1],
                lat=lat[-1],
            )
        )
    row, column = np.indices((up, across)).reshape(2, -1)
    if shape is not None:
        inside = shapely.intersects_xy(shape.buffer(_ON_EDGE, join_style="mitre"), lon[column], lat[row])
        row, column = row[inside], column[inside]
        if not len(row):
            raise ValueError("no node lies within the outline: check it against the bounds, or lower spacing_deg")
    # Adding zero turns −0 into 0. A site's name is its place, which other bounds or outlines leave as it is.
    lon, lat = np.round(lon - 360 * (lon > 180 + _ON_EDGE), 9) + 0.0, np.round(lat, 9) + 0.0
    names = np.char.add(
        np.array([f"{value!r}_" for value in lon.tolist()])[column], np.array(list(map(repr, lat.tolist())))[row]
    )
    ground = _ground_columns([grid], len(row))
    return Sites(names, lon[column], lat[row], ground.pop("vs30"), grid.spacing_deg, ground)


def build_sites(draft: CheckedJob, label: str, files: JobFiles, problems: Problems, notices: list[Notice]) -> Sites:
    job = draft.job
    for entry in draft.entries.get("site", ()):
        with problems.at(entry.place):
            if entry.section:
                check_position(np.array([[entry.section.lon, entry.section.lat]]))
    lon, lat = np.array([(site.lon, site.lat) for site in job.site], float).reshape(-1, 2).T.copy()
    ground = _ground_columns(job.site)
    sites = Sites(np.array([site.name for site in job.site], dtype=str), lon, lat, ground.pop("vs30"), ground=ground)
    if job.sites:
        with problems.at():
            from psha.job.site_table import read_sites

            table = read_sites(job.sites, files, draft.format_version, notices)
            name, lon, lat, vs30 = (
                np.append(getattr(sites, key), getattr(table, key)) for key in ("name", "lon", "lat", "vs30")
            )
            ground = {key: np.append(column, table.ground[key]) for key, column in ground.items()}
            sites = Sites(name, lon, lat, vs30, ground=ground)
    if repeated := [name for name, count in Counter(sites.name.tolist()).items() if count > 1]:
        place = f"{label} and {job.sites.file}" if job.sites else label
        problems.add(f"{place}: more than one site is named {listed(repeated)}: give each a name of its own")
    if job.grid:
        with problems.at(f"{label}: [grid]"):
            if draft.has("site", "sites"):
                raise ValueError("a job has either a grid or named sites: put them in two jobs")
            sites = _from_grid(job.grid, files, notices)
    # Only the fields that some site gives are kept.
    given = {key: each for key, each in sites.ground.items() if (each if each.dtype == bool else ~np.isnan(each)).any()}
    return replace(sites, ground=given)
