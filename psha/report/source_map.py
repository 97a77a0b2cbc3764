"""The map of zones, faults, point sources and sites."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from psha.hazard.inputs import Sites
from psha.report import geography
from psha.report.drawing import INK, legend
from psha.report.geography import KM_PER_DEGREE, Frame
from psha.report.parts import Say
from psha.report.wording import shorten
from sources import Source
from sources.geodesy import WGS84

_MOST_LABELS = 60
_MOST_MARKED_SITES = 300
_MOST_CLASSES = 7
_LABEL_POINTS = 7.5


def _frame(sources: Sequence[Source], sites: Sites, reach_km: float) -> Frame:
    """The sites, and the sources as far as they can count."""
    inner = Frame.around(sites.lon, sites.lat)
    lon, lat = np.concatenate([source.footprint.vertices for source in sources]).T
    x, reach = inner.x(lon), 1.15 * reach_km / KM_PER_DEGREE
    return Frame(
        np.clip(x.min(), inner.west - reach / inner.squeeze, inner.west),
        np.clip(lat.min(), inner.south - reach, inner.south),
        np.clip(x.max(), inner.east, inner.east + reach / inner.squeeze),
        np.clip(lat.max(), inner.north, inner.north + reach),
    ).padded(0.05, least_deg=0.2)


class _Labels:
    """Writes names on the map, each at the first of its places where it covers no other."""

    def __init__(self, axes: Axes, frame: Frame, height_inches: float) -> None:
        self.axes, self.frame = axes, frame
        self.line_deg = 1.5 * _LABEL_POINTS / 72 * (frame.north - frame.south) / height_inches
        self.view = shapely.box(frame.west, frame.south, frame.east, frame.north)
        self.taken: list[shapely.Geometry] = []

    def box(self, x: float, y: float, characters: float) -> shapely.Geometry:
        half = 0.23 * (characters + 0.5) * self.line_deg / self.frame.squeeze
        return shapely.box(x - half, y - self.line_deg / 2, x + half, y + self.line_deg / 2)

    def write(self, name: str, places: np.ndarray, within: shapely.Geometry | None = None, **style: Any) -> None:
        """Beside one of the places; or, for an area, on it or as near as stays `within` the area."""
        text = shorten(name, 20)
        width = len(text.encode("gb18030", "replace"))
        aside, above = 0.23 * (width + 4) * self.line_deg / self.frame.squeeze, 1.05 * self.line_deg
        steps = [(0.0, 0.0)] * (within is not None) + [(0, above), (0, -above), (aside, 0), (-aside, 0)]
        for x, y in (np.reshape(places, (-1, 1, 2)) + steps).reshape(-1, 2):
            box = self.box(x, y, width)
            free = self.view.contains(box) and not shapely.intersects(box, self.taken).any()
            if free and (within is None or shapely.intersects_xy(within, x, y)):
                self.taken.append(box)
                self.axes.text(x, y, text, ha="center", va="center", size=_LABEL_POINTS, **style)
                return


def _draw_zones(axes: Axes, zones: list[tuple[Source, shapely.Geometry]], say: Say) -> None:
    tops = np.array([zone.mfd.m_max for zone, _ in zones]).round(2)
    classes = np.unique(tops[~np.isnan(tops)])
    sign = ""
    if len(classes) > _MOST_CLASSES:
        tops = np.ceil(tops * 2) / 2
        classes, sign = np.unique(tops[~np.isnan(tops)]), "≤ "
    shades = np.linspace(0.06, 0.42, len(classes)) if len(classes) > 1 else [0.25]
    colours = dict(zip(classes, colormaps["YlOrBr"](shades), strict=False))
    paths = [
        Path.make_compound_path(*(Path(ring, closed=True) for ring in geography.rings(shape))) for _, shape in zones
    ]
    heavy = sum(map(len, paths)) > geography.MOST_VECTOR_VERTICES or len(paths) > 200
    faces = [colours.get(top, "white") for top in tops]
    axes.add_collection(PathCollection(paths, facecolors=faces, edgecolors="none", rasterized=heavy), autolim=False)
    geography.draw_lines(axes, [ring for _, shape in zones for ring in geography.rings(shape)], "#7a5c33", 0.6)
    for top, colour in colours.items():
        label = say(f"Source, upper magnitude {sign}{top:g}", f"潜源，震级上限 {sign}{top:g}")
        axes.fill([], [], facecolor=colour, edgecolor="#7a5c33", linewidth=0.6, label=label)


def _label_zones(labels: _Labels, zones: list[tuple[Source, shapely.Geometry]]) -> None:
    """Each name goes in the widest part of its zone that no smaller zone covers."""
    for index in reversed(range(len(zones))):
        zone, shape = zones[index]
        seen = shape.intersection(labels.view)
        free = seen.difference(shapely.union_all([*(other for _, other in zones[index + 1 :]), *labels.taken]))
        parts = [part for part in shapely.get_parts(free if free.area else seen) if part.area]
        if parts:
            widest = max(parts, key=lambda part: part.area)
            middle = shapely.maximum_inscribed_circle(widest.buffer(0)).coords[0]
            labels.write(zone.name, np.array(middle), within=shape, color="#4d3a1f")


def _draw_sites(axes: Axes, labels: _Labels, sites: Sites, reach_km: float, say: Say) -> None:
    x = labels.frame.x(sites.lon)
    if len(sites) > _MOST_MARKED_SITES:
        hull = shapely.multipoints(np.column_stack([x, sites.lat])).convex_hull
        label = say(f"Extent of the {len(sites):,} sites", f"{len(sites):,} 个场点的范围")
        axes.plot(*shapely.get_coordinates(hull).T, color="#0b5c8f", linewidth=1.2, label=label)
        return
    size = 7 if len(sites) <= 20 else 3.5
    axes.plot(x, sites.lat, "^", color="#0b5c8f", markersize=size, mec="white", mew=0.5, label=say("Site", "场点"))
    if len(sites) <= 20:
        labels.taken += [labels.box(*place, 1.5) for place in zip(x, sites.lat, strict=True)]
        for name, east, north in zip(sites.name, x, sites.lat, strict=True):
            labels.write(name, np.array([east, north]), color="#0b5c8f", weight="bold")
    if len(sites) == 1:
        around = np.linspace(0, 360, 121)
        same = np.ones(len(around))
        lon, lat, _ = WGS84.fwd(sites.lon * same, sites.lat * same, around, 1000 * reach_km * same)
        circle = np.column_stack([labels.frame.x(lon), lat])
        if shapely.intersects_xy(labels.view, circle).any():
            label = say(f"{reach_km:g} km from the site", f"距场点 {reach_km:g} km")
            axes.plot(*circle.T, "--", color="#0b5c8f", linewidth=0.7, label=label)


def source_map(sources: Sequence[Source], sites: Sites, reach_km: float, say: Say) -> Figure:
    frame = _frame(sources, sites, reach_km)
    figure, (axes,) = geography.map_canvas(frame, 1, right=2.2, top=0.1, tallest=4.2)
    labels = _Labels(axes, frame, axes.get_position().height * figure.get_figheight())
    # Small zones lie over the background zones that hold them.
    by_size = sorted(sources, key=lambda source: -source.area_km2)
    shapes = ((each, geography.zone_shape(outline, frame)) for each in by_size if (outline := each.footprint.outline))
    zones = [(zone, shape) for zone, shape in shapes if shape.intersects(labels.view)]
    faults = [each for each in sources if each.is_fault]
    points = [each for each in sources if len(each.footprint.points)]

    if zones:
        _draw_zones(axes, zones, say)
    traces = [geography.on_map(fault.footprint.traces[0], frame) for fault in faults]
    geography.draw_lines(axes, traces, geography.FAULT_COLOUR, 1.6, say("Fault trace", "断层迹线"))
    spots = np.array([geography.on_map(point.footprint.points, frame)[0] for point in points]).reshape(-1, 2)
    if points:
        many, label = len(points) > _MOST_MARKED_SITES, say("Point source", "点源")
        axes.plot(*spots.T, "o", color=INK, markersize=1.5 if many else 4, label=label, rasterized=many)
    labels.taken += [shapely.LineString(line) for line in traces[:_MOST_LABELS]]
    _draw_sites(axes, labels, sites, reach_km, say)

    if len(zones) + len(faults) + len(points) <= _MOST_LABELS:
        for fault, line in zip(faults, traces, strict=True):
            labels.write(fault.name, line[[len(line) // 2, 0, -1]], color=geography.FAULT_COLOUR)
        for point, spot in zip(points, spots, strict=True):
            labels.write(point.name, spot)
        _label_zones(labels, zones)
    frame.apply(axes)
    legend(axes, loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure
