"""The maps of sources and sites."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.path import Path

from psha.core.messages import _, sentences
from psha.document import geography
from psha.document.blocks import Chart
from psha.document.drawing import COLOURS, INK, legend
from psha.document.geography import KM_PER_DEGREE, Frame
from psha.document.names import shorten, site_name
from psha.hazard.inputs import Sites
from sources.description import SourceDescription
from sources.geodesy import WGS84

# If there are too many sources to label, only those nearest to the sites get labels.
_MAX_LABELS, _NEAREST_LABELS = 60, 15
# Sources whose middle is deeper than this lie under the others, and get a map of their own.
_DEEP_KM = 50.0
_GRID_COLOURS = (COLOURS[2], COLOURS[3], COLOURS[6], COLOURS[5], COLOURS[7])
_MAX_MARKED_SITES = 300
_MAX_CLASSES = 7
_LABEL_POINTS = 7.5


def near_frame(sources: Sequence[SourceDescription], sites: Sites, reach_km: float) -> Frame:
    """The sites, and the sources within the distance limit."""
    inner = Frame.around(sites.lon, sites.lat)
    lon, lat = np.concatenate([source.footprint.vertices for source in sources]).T
    x, reach = inner.x(lon), 1.15 * reach_km / KM_PER_DEGREE
    return Frame(
        np.clip(x.min(), inner.west - reach / inner.lon_scale, inner.west),
        np.clip(lat.min(), inner.south - reach, inner.south),
        np.clip(x.max(), inner.east, inner.east + reach / inner.lon_scale),
        np.clip(lat.max(), inner.north, inner.north + reach),
    ).padded(0.05, least_deg=0.2)


class MapLabels:
    """Writes names on the map, each at the first of its places where it covers no other."""

    def __init__(self, axes: Axes, frame: Frame) -> None:
        self.axes, self.frame = axes, frame
        height_inches = axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi
        self.line_deg = 1.5 * _LABEL_POINTS / 72 * (frame.north - frame.south) / height_inches
        self.view = shapely.box(frame.west, frame.south, frame.east, frame.north)
        self.taken: list[shapely.Geometry] = []

    def box(self, x: float, y: float, characters: float) -> shapely.Geometry:
        half = 0.23 * (characters + 0.5) * self.line_deg / self.frame.lon_scale
        return shapely.box(x - half, y - self.line_deg / 2, x + half, y + self.line_deg / 2)

    def write(self, name: str, places: np.ndarray, within: shapely.Geometry | None = None, **style: Any) -> None:
        """Beside one of the places; or, for an area, on it or as near as stays `within` the area."""
        text = shorten(name, 20)
        width = len(text.encode("gb18030", "replace"))
        aside, above = 0.23 * (width + 4) * self.line_deg / self.frame.lon_scale, 1.05 * self.line_deg
        steps = [(0, above), (0, -above), (aside, 0), (-aside, 0)]
        if within is not None:
            steps.insert(0, (0, 0))
        # A name beside a line or a point may lie over others.
        backing = None if within else {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.6}
        for x, y in (np.reshape(places, (-1, 1, 2)) + steps).reshape(-1, 2):
            box = self.box(x, y, width)
            free = self.view.contains(box) and not shapely.intersects(box, self.taken).any()
            if free and (within is None or shapely.intersects_xy(within, x, y)):
                self.taken.append(box)
                self.axes.text(x, y, text, ha="center", va="center", size=_LABEL_POINTS, bbox=backing, **style)
                return


def zone_styles(sources: Sequence[SourceDescription]) -> dict[float, tuple[np.ndarray, str]]:
    """The colour and the legend's label for each upper magnitude of the zones, in rising order."""
    tops = np.unique([each.m_max for each in sources if each.footprint.outline and each.m_max > 0])
    classes, sign = tops.round(2), ""
    if len(np.unique(classes)) > _MAX_CLASSES:
        classes, sign = np.ceil(classes * 2) / 2, "≤ "
    distinct, place = np.unique(classes, return_inverse=True)
    shades = np.linspace(0.06, 0.42, len(distinct)) if len(distinct) > 1 else np.array([0.25])
    labels = (_("Zone, upper magnitude {sign}{m_max:g}", sign=sign, m_max=top) for top in classes)
    return dict(zip(tops.tolist(), zip(colormaps["YlOrBr"](shades[place]), labels, strict=True), strict=True))


def _draw_zones(
    axes: Axes, zones: list[tuple[SourceDescription, shapely.Geometry]], styles: dict[float, tuple[np.ndarray, str]]
) -> None:
    tops = [zone.m_max for zone, _shape in zones]
    paths = [
        Path.make_compound_path(*(Path(ring, closed=True) for ring in geography.rings(shape))) for _zone, shape in zones
    ]
    as_image = sum(map(len, paths)) > geography.MAX_VECTOR_VERTICES or len(paths) > 200
    faces = [styles[top][0] if top in styles else "white" for top in tops]
    axes.add_collection(PathCollection(paths, facecolors=faces, edgecolors="none", rasterized=as_image), autolim=False)
    geography.draw_lines(axes, [ring for _zone, shape in zones for ring in geography.rings(shape)], "#7a5c33", 0.6)
    for label, colour in {label: colour for top, (colour, label) in styles.items() if top in tops}.items():
        axes.fill([], [], facecolor=colour, edgecolor="#7a5c33", linewidth=0.6, label=label)


def _label_zones(labels: MapLabels, zones: list[tuple[SourceDescription, shapely.Geometry]], named: set[int]) -> None:
    """Each name goes in the widest part of its zone that no smaller zone covers."""
    for index in reversed(range(len(zones))):
        zone, shape = zones[index]
        if id(zone) not in named:
            continue
        seen = shape.intersection(labels.view)
        covering = [other for _zone, other in zones[index + 1 :] if other.intersects(seen)]
        free = seen.difference(shapely.union_all([*covering, *labels.taken]))
        parts = [part for part in shapely.get_parts(free if free.area else seen) if part.area]
        if parts:
            widest = max(parts, key=lambda part: part.area)
            middle = shapely.maximum_inscribed_circle(widest.buffer(0)).coords[0]
            labels.write(zone.name, np.array(middle), within=shape, color="#4d3a1f")


def _draw_site_dots(axes: Axes, labels: MapLabels, sites: Sites) -> None:
    # The dots of a grid must leave the sources visible between them. One stray site of a list must be seen itself.
    size = 2.0
    if sites.spacing_deg:
        size = float(np.clip(0.5 * _LABEL_POINTS * sites.spacing_deg / labels.line_deg, 0.4, size))
    style: dict[str, Any] = {"color": "#0b5c8f", "markeredgewidth": 0, "zorder": 1.2}
    axes.plot(labels.frame.x(sites.lon), sites.lat, "s", markersize=size, rasterized=True, **style)
    axes.plot([], [], "s", markersize=3, label=_("Site"), **style)


def _draw_sites(axes: Axes, labels: MapLabels, sites: Sites, reach_km: float, every_site: bool) -> None:
    x = labels.frame.x(sites.lon)
    if len(sites) > _MAX_MARKED_SITES and every_site:
        _draw_site_dots(axes, labels, sites)
        return
    if len(sites) > _MAX_MARKED_SITES:
        hull = shapely.multipoints(np.column_stack([x, sites.lat])).convex_hull
        label = _("Extent of the {count:,} sites", count=len(sites))
        axes.plot(*shapely.get_coordinates(hull).T, color="#0b5c8f", linewidth=1.2, label=label)
        return
    size = 7 if len(sites) <= 20 else 3.5
    axes.plot(x, sites.lat, "^", color="#0b5c8f", markersize=size, mec="white", mew=0.5, label=_("Site"))
    if len(sites) <= 20:
        labels.taken += [labels.box(*place, 1.5) for place in zip(x, sites.lat, strict=True)]
        for name, east, north in zip(sites.name, x, sites.lat, strict=True):
            labels.write(site_name(name), np.array([east, north]), color="#0b5c8f")
    if len(sites) == 1:
        around = np.linspace(0, 360, 121)
        same = np.ones(len(around))
        lon, lat, _back = WGS84.fwd(sites.lon * same, sites.lat * same, around, 1000 * reach_km * same)
        circle = np.column_stack([labels.frame.x(lon), lat])
        if shapely.intersects_xy(labels.view, circle).any():
            label = _("{reach_km:g} km from the site", reach_km=reach_km)
            axes.plot(*circle.T, "--", color="#0b5c8f", linewidth=0.7, label=label)


def _draw_faults(axes: Axes, faults: Sequence[SourceDescription], frame: Frame) -> None:
    colour, many = geography.FAULT_COLOUR, len(faults) > _MAX_LABELS
    outlines = [geography.on_map(ring, frame) for each in faults for ring in each.footprint.projections]
    # A vertical fault has no area from above.
    outlines = [ring for ring in outlines if shapely.Polygon(ring).area > 1e-6 * frame.size_deg**2]
    if outlines:
        style: dict[str, Any] = {"facecolor": (colour, 0.12), "edgecolor": colour, "linestyle": ":"}
        as_image = many or sum(map(len, outlines)) > geography.MAX_VECTOR_VERTICES
        surfaces = PolyCollection(outlines, linewidth=0 if many else 0.7, rasterized=as_image, **style)
        axes.add_collection(surfaces, autolim=False)
        axes.fill([], [], linewidth=0.7, label=_("Fault surface, from above"), **style)
    traces = geography.source_lines(faults, frame)[1]
    geography.draw_lines(axes, traces, colour, 0.6 if many else 1.6, _("Fault's top edge"))


def _points_by_name(sources: Sequence[SourceDescription]) -> dict[str, np.ndarray]:
    """The parts of a gridded source share a name, and may share points."""
    parts: dict[str, list[np.ndarray]] = {}
    for source in sources:
        if len(points := source.footprint.points):
            parts.setdefault(source.name, []).append(points)
    return {name: own[0] if len(own) == 1 else np.unique(np.concatenate(own), axis=0) for name, own in parts.items()}


def _draw_points(axes: Axes, by_name: dict[str, np.ndarray], frame: Frame) -> None:
    """Point sources share one entry in the legend. A gridded source has its own, if there are few."""
    grids = sorted((name for name in by_name if len(by_name[name]) > 1), key=lambda name: -len(by_name[name]))
    if len(grids) <= len(_GRID_COLOURS):
        labels = [_("Gridded source {name}", name=shorten(name, 14)) for name in grids]
        layers = list(zip(([name] for name in grids), labels, _GRID_COLOURS, strict=False))
    else:
        layers = [(grids, _("{count:,} gridded sources", count=len(grids)), _GRID_COLOURS[0])]
    layers.append(([name for name in by_name if len(by_name[name]) == 1], _("Point source"), INK))
    for own, label, colour in (layer for layer in layers if layer[0]):
        lon, lat = np.concatenate([by_name[name] for name in own]).T
        points = np.column_stack([frame.x(lon), lat])
        points = points[frame.holds(*points.T)]
        size = float(np.clip(60 / np.sqrt(len(points) or 1), 1, 4))
        style: dict[str, Any] = {"color": colour, "markeredgewidth": 0, "zorder": 1.5}
        axes.plot(*points.T, "o", markersize=size, rasterized=len(points) > _MAX_MARKED_SITES, **style)
        axes.plot([], [], "o", markersize=4, label=label, **style)


def is_in_view(source: SourceDescription, frame: Frame) -> bool:
    """Whether its bounds meet the frame."""
    vertices = geography.on_map(source.footprint.vertices, frame)
    (west, south), (east, north) = vertices.min(axis=0), vertices.max(axis=0)
    return bool(west <= frame.east and east >= frame.west and south <= frame.north and north >= frame.south)


def draw_sources(
    labels: MapLabels,
    sources: Sequence[SourceDescription],
    styles: dict[float, tuple[np.ndarray, str]],
    sites: Sites,
    reach_km: float,
    every_site: bool = False,
    labelled: Collection[str] = (),
) -> None:
    """Draw on the map of `labels`. Of many sites only the extent is drawn, unless `every_site` is set.

    The sources in `labelled` already have their names on the map.
    """
    axes, frame = labels.axes, labels.frame
    # Small zones lie over the background zones that hold them.
    by_size = sorted(sources, key=lambda source: -source.area_km2)
    shapes = ((each, geography.zone_shape(outline, frame)) for each in by_size if (outline := each.footprint.outline))
    zones = [(zone, shape) for zone, shape in shapes if shape.intersects(labels.view)]
    if zones:
        _draw_zones(axes, zones, styles)
    _draw_faults(axes, [each for each in sources if each.is_fault], frame)
    points = _points_by_name(sources)
    _draw_points(axes, points, frame)

    # A gridded source is named in the legend.
    named = [each for each in sources if len(points.get(each.name, ())) <= 1 and each.name not in labelled]
    if len(named) > _MAX_LABELS:
        site = len(sites) // 2
        named = sorted(named, key=lambda each: each.distance_km(sites.lon[site], sites.lat[site]))[:_NEAREST_LABELS]
    _draw_sites(axes, labels, sites, reach_km, every_site)
    labels.taken += map(shapely.LineString, geography.source_lines([each for each in named if each.is_fault], frame)[1])
    for source in named:
        if source.is_fault:
            line = shapely.LineString(geography.on_map(source.footprint.traces[0], frame)).intersection(labels.view)
            places = (
                shapely.line_interpolate_point(line, [0.5, 0.25, 0.75, 0, 1], normalized=True) if line.length else []
            )
            labels.write(source.name, shapely.get_coordinates(places), color=geography.FAULT_COLOUR)
        elif len(source.footprint.points) == 1:
            labels.write(source.name, geography.on_map(source.footprint.points, frame))
    _label_zones(labels, zones, set(map(id, named)))
    frame.apply(axes)
    legend(axes, loc="upper left", bbox_to_anchor=(1.01, 1))


def source_maps(sources: Sequence[SourceDescription], sites: Sites, reach_km: float, remark: str) -> Iterator[Chart]:
    """One map; or two with the same frame, if there are both shallow and deep sources. `remark` ends each caption."""
    frame, shallow, deep = near_frame(sources, sites, reach_km), list[SourceDescription](), list[SourceDescription]()
    for source in sources:
        if is_in_view(source, frame):
            (deep if sum(source.depth_range_km) / 2 > _DEEP_KM else shallow).append(source)
    maps = [("sources", shallow or deep, _("Sources and sites."))]
    if shallow and deep:
        below = _("Deep sources, whose middle is below {deep_km:g} km, and sites.", deep_km=_DEEP_KM)
        maps = [("sources", shallow, _("Shallow sources and sites.")), ("sources-deep", deep, below)]
    styles = zone_styles(shallow + deep)
    for name, own, caption in maps:
        figure, (axes,) = geography.map_canvas(frame, 1, right=2.2, top=0.1, tallest=4.2)
        draw_sources(MapLabels(axes, frame), own, styles, sites, reach_km)
        yield Chart(name, sentences(caption, remark), figure)
