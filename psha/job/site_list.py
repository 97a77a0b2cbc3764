"""The job's sites, from its own list, a table or a grid, and the checks of their site conditions."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from gmpe import Model, SiteConditions
from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice, _
from psha.core.text import listed
from psha.hazard.inputs import Sites
from psha.io.files import JobFiles
from psha.job.quantities import check_position
from psha.job.sections.sites import Grid, Ground
from psha.job.validation import CheckedJob
from sources import Outline

# A node this close to an edge, in degrees or in steps, is on it.
_ON_EDGE = 1e-6

_ROCK_VS30 = 500
# Each is a Vs30 in m/s, and the smallest plausible Z1.0 in m at a lower Vs30.
_MIN_Z1_M = ((1000, 1.0), (500, 5.0))
# The deepest basins in the NGA-West2 models.
_MAX_Z2P5_KM = 10.0
_BASIN_DEPTHS = {"z1_m", "z2p5_km"}


def _ground_columns(sections: Sequence[Ground], repeats: int = 1) -> dict[str, np.ndarray]:
    return {
        key: np.repeat(np.array([getattr(each, key) for each in sections], type(default)), repeats)
        for key, default in SiteConditions._field_defaults.items()
    }


def _clipping_shape(grid: Grid, files: JobFiles) -> shapely.Geometry:
    """In plain longitude and latitude, so that an edge along a parallel keeps its row of nodes."""
    if isinstance(grid.outline, str):
        from psha.job.features import read_outlines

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
                "The size of the grid is not a whole multiple of its spacing, so the grid ends at {lon:g}, {lat:g}.",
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

            table = read_sites(job.sites, files, draft.format_version)
            name, lon, lat, vs30 = (
                np.append(getattr(sites, key), getattr(table, key)) for key in ("name", "lon", "lat", "vs30")
            )
            ground = {key: np.append(column, table.ground[key]) for key, column in ground.items()}
            sites = Sites(name, lon, lat, vs30, ground=ground)
    if repeated := [name for name, count in Counter(sites.name.tolist()).items() if count > 1]:
        place = f"{label} and {job.sites.file}" if job.sites else label
        problems.add(f"{place}: more than one site is named {listed(repeated)}: give each a different name")
    if job.grid:
        with problems.at(f"{label}: [grid]"):
            if draft.has("site", "sites"):
                raise ValueError("a job has either a grid or named sites: put them in two jobs")
            sites = _from_grid(job.grid, files, notices)
    # Only the fields that some site gives are kept.
    given = {key: each for key, each in sites.ground.items() if (each if each.dtype == bool else ~np.isnan(each)).any()}
    return replace(sites, ground=given)


def _where(sites: Sites, chosen: np.ndarray) -> str:
    return "[grid]" if sites.spacing_deg else _("site {name}", name=listed(sites.name[chosen].tolist(), 5))


def _vs30_notices(sites: Sites, models: Sequence[Model], has_soil: bool) -> Iterator[Notice]:
    without_vs30 = listed({model.info.name: None for model in models if not model.info.needs_vs30})
    if without_vs30 and not has_soil and (sites.vs30 < _ROCK_VS30).any():
        softest = np.nanmin(sites.vs30)
        yield Notice(
            "A site has a vs30 of {softest:g} m/s, but the model {names} does not use vs30. "
            "For motions at the surface of soil, add a [soil] section.",
            softest=softest,
            names=without_vs30,
        )
    for low, high in dict.fromkeys(model.info.vs30_range for model in models):
        if (outside := (sites.vs30 < low) | (sites.vs30 > high)).any():
            names = listed({model.info.name: None for model in models if model.info.vs30_range == (low, high)})
            yield Notice(
                "The model {names} is valid for a vs30 from {low:g} to {high:g} m/s, so it is extrapolated at "
                "{where} ({vs30:g} m/s).",
                names=names,
                low=low,
                high=high,
                where=_where(sites, outside),
                vs30=sites.vs30[outside][0],
            )


def _basin_notices(sites: Sites) -> Iterator[Notice]:
    z1_m, z2p5_km = (sites.ground.get(key, np.full(len(sites), np.nan)) for key in ("z1_m", "z2p5_km"))
    if (shallow := np.any([(sites.vs30 < vs30) & (z1_m < least_m) for vs30, least_m in _MIN_Z1_M], axis=0)).any():
        yield Notice(
            "z1_m is {value:g} at {where}, which is very shallow for its vs30: check that it is in m, not km. If it "
            "is not known, omit it."
            "",
            value=z1_m[shallow][0],
            where=_where(sites, shallow),
        )
    if (odd := (z2p5_km > _MAX_Z2P5_KM) | ((z2p5_km == 0) & (sites.vs30 < _MIN_Z1_M[0][0]))).any():
        yield Notice(
            "z2p5_km is {value:g} at {where}, which is implausible: check that it is in km, not m. If it is not "
            "known, omit it."
            "",
            value=z2p5_km[odd][0],
            where=_where(sites, odd),
        )
    if (inverted := z1_m > 1000 * z2p5_km * (1 + 1e-9)).any():
        yield Notice(
            "Z1.0 ({z1_m:g} m) is deeper than Z2.5 ({z2p5_km:g} km) at {where}: check z1_m and z2p5_km, and their "
            "units.",
            z1_m=z1_m[inverted][0],
            z2p5_km=z2p5_km[inverted][0],
            where=_where(sites, inverted),
        )


def _unused_notices(sites: Sites, models: Sequence[Model]) -> Iterator[Notice]:
    # A model that is not `smooth` does not have to declare what it reads.
    if not models or not all(model.info.smooth for model in models):
        return
    used = {key for model in models for key in model.info.requires} & sites.ground.keys()
    # Both basin depths are usually given, though a model takes only one of them.
    if used & _BASIN_DEPTHS:
        used |= _BASIN_DEPTHS
    if unused := listed(key for key in sites.ground if key not in used):
        yield Notice("No attenuation model of this job uses the sites' {unused}, so it has no effect.", unused=unused)


def check_ground(sites: Sites, models: Sequence[Model], has_soil: bool) -> list[Notice]:
    """Raise ValueError if a model needs a Vs30 that a site lacks."""
    lacking = np.isnan(sites.vs30)
    if lacking.any() and (needing := [model.info.name for model in models if model.info.needs_vs30]):
        raise ValueError(f"{_where(sites, lacking)} has no vs30, which the model {needing[0]} needs: add it, in m/s")
    return [*_vs30_notices(sites, models, has_soil), *_basin_notices(sites), *_unused_notices(sites, models)]
