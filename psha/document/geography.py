"""Axes of longitude and latitude, and sources drawn on them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from psha.document.drawing import PAGE_WIDTH
from sources import Outline
from sources.description import SourceDescription

KM_PER_DEGREE = 111.2
FAULT_COLOUR = "#b3261e"
# Above this many vertices, lines are drawn as an image, which keeps the page small.
MAX_VECTOR_VERTICES = 8000


@dataclass(frozen=True)
class Frame:
    """The extent of a map. Longitudes run on past ±180°, so that a map can span the date line."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, lon: np.ndarray, lat: np.ndarray, margin_deg: float = 0.0) -> Self:
        lon = unwrapped(lon, math.degrees(np.angle(np.exp(1j * np.radians(lon)).mean())))
        return cls(lon.min() - margin_deg, lat.min() - margin_deg, lon.max() + margin_deg, lat.max() + margin_deg)

    @property
    def lon_scale(self) -> float:
        """The length of a degree of longitude, divided by that of a degree of latitude."""
        return max(0.05, math.cos(math.radians((self.south + self.north) / 2)))

    @property
    def size_deg(self) -> float:
        return max((self.east - self.west) * self.lon_scale, self.north - self.south)

    @property
    def height_to_width(self) -> float:
        return (self.north - self.south) / ((self.east - self.west) * self.lon_scale)

    def x(self, lon: ArrayLike) -> np.ndarray:
        return unwrapped(lon, (self.west + self.east) / 2)

    def holds(self, x: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return (x >= self.west) & (x <= self.east) & (lat >= self.south) & (lat <= self.north)

    def padded(self, share: float, least_deg: float = 0.02) -> "Frame":
        """With a margin, and widened where it would be more than twice as long as broad."""
        size = max(self.size_deg, least_deg)
        wide = share * size + max(0, size / 2 - (self.east - self.west) * self.lon_scale) / 2
        tall = share * size + max(0, size / 2 - (self.north - self.south)) / 2
        wide /= self.lon_scale
        return Frame(self.west - wide, self.south - tall, self.east + wide, self.north + tall)

    def apply(self, axes: Axes, ticks: int = 5) -> None:
        axes.set(xlim=(self.west, self.east), ylim=(self.south, self.north), aspect=1 / self.lon_scale)
        for axis, sides, count in (
            (axes.xaxis, "WE", ticks / max(1, self.height_to_width)),
            (axes.yaxis, "SN", ticks + 1),
        ):
            axis.set_major_locator(MaxNLocator(max(2, round(count)), steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda value, _, sides=sides: degrees(value, sides)))


def map_canvas(frame: Frame, count: int, right: float, top: float, tallest: float) -> tuple[Figure, list[Axes]]:
    """Maps two to a row, with margins in inches. They are placed by hand, as automatic layout clips a fixed shape."""
    columns, left, bottom = min(2, count), 0.65, 0.32
    width = min(PAGE_WIDTH / columns - left - right, tallest / frame.height_to_width)
    height = width * frame.height_to_width
    cell, rows = np.array([left + width + right, bottom + height + top]), math.ceil(count / columns)
    size = np.array([PAGE_WIDTH, rows * cell[1]])
    figure, first = Figure(figsize=tuple(size)), ((PAGE_WIDTH - columns * cell[0]) / 2 + left, bottom)
    corners = (first + cell * (index % columns, rows - 1 - index // columns) for index in range(count))
    return figure, [figure.add_axes((*corner / size, *(width, height) / size)) for corner in corners]


def stacked_canvas(frames: Sequence[Frame], right: float, tallest: float) -> tuple[Figure, list[Axes]]:
    """Maps of different extents, one above another, each with room for a title and a long legend."""
    left, bottom, top, legend_height = 0.65, 0.35, 0.45, 3.2
    widths = [min(PAGE_WIDTH - left - right, tallest / frame.height_to_width) for frame in frames]
    heights = [width * frame.height_to_width for width, frame in zip(widths, frames, strict=True)]
    rows = np.maximum(heights, legend_height) + top + bottom
    size = np.array([PAGE_WIDTH, rows.sum()])
    figure, tops = Figure(figsize=tuple(size)), size[1] - (np.cumsum(rows) - rows) - top
    boxes = ((left, upper - height, width, height) for upper, width, height in zip(tops, widths, heights, strict=True))
    return figure, [figure.add_axes(tuple(box / np.tile(size, 2))) for box in boxes]


def unwrapped(lon: ArrayLike, centre: float) -> np.ndarray:
    return (np.asarray(lon) - centre + 180) % 360 - 180 + centre


def degrees(value: float, sides: str) -> str:
    """
    >>> degrees(181.5, "WE"), degrees(33.25, "SN")
    ('178.5°W', '33.25°N')
    """
    value = round(float(unwrapped(value, 0)), 4)
    negative, positive = tuple(sides)
    side = positive if value > 0 else negative
    return f"{abs(value):.7g}°{'' if abs(value) in (0, 180) else side}"


def zone_shape(outline: Outline, frame: Frame) -> shapely.Geometry:
    """A zone in a map's degrees, with no more detail than can be seen."""
    plane = outline.shape.simplify(frame.size_deg * KM_PER_DEGREE / 2000)
    centre = float(frame.x(outline.centre[0]))

    def to_degrees(points: np.ndarray) -> np.ndarray:
        lon, lat = outline.locate(*points.T)
        return np.column_stack([unwrapped(lon, centre), lat])

    return shapely.make_valid(shapely.transform(plane.segmentize(50), to_degrees))


def rings(shape: shapely.Geometry) -> Iterator[np.ndarray]:
    """Outlines anticlockwise and holes clockwise, as matplotlib needs to fill them."""
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape))):
        yield shapely.get_coordinates(ring)


def on_map(line: np.ndarray, frame: Frame) -> np.ndarray:
    lon, lat = line.T
    return np.column_stack([unwrapped(lon, float(frame.x(lon[0]))), lat])


def source_lines(sources: Sequence[SourceDescription], frame: Frame) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The outlines of zones, and the traces of faults."""
    footprints = [each.footprint for each in sources]
    outlines = [ring for each in footprints if each.outline for ring in rings(zone_shape(each.outline, frame))]
    return outlines, [on_map(line, frame) for each in footprints for line in each.traces]


def draw_lines(axes: Axes, lines: list[np.ndarray], colour: str, width: float, label: str = "") -> None:
    if lines:
        as_image = sum(map(len, lines)) > MAX_VECTOR_VERTICES or len(lines) > 200
        collection = LineCollection(lines, colors=colour, linewidths=width, label=label, rasterized=as_image)
        axes.add_collection(collection, autolim=False)
