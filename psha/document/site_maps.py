"""Maps of values over a grid or a list of sites. Their size and time hardly grow with the number of sites."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from psha.document import geography
from psha.document.blocks import Chart
from psha.document.geography import Frame
from sources.description import SourceDescription

_MAX_CELLS_A_SIDE = 500
# More scattered sites than this are averaged over cells.
_MAX_DOTS = 3000
_CELLS_FOR_DOTS = 120
_NO_VALUE = "#c9ced3"


@dataclass(frozen=True)
class MapLayer:
    title: str
    values: np.ndarray
    colours: str = "YlOrRd"


class SiteMaps:
    """Draws values of the sites, over the outlines of the sources."""

    def __init__(
        self, lon: np.ndarray, lat: np.ndarray, spacing_deg: float | None, sources: Sequence[SourceDescription]
    ) -> None:
        self.placed = ~np.isnan(lon + lat)
        lon, self.lat, self.spacing_deg = lon[self.placed], lat[self.placed], spacing_deg
        self.extent = Frame.around(lon, self.lat)
        self.x = self.extent.x(lon)
        self.frame = Frame.around(lon, self.lat, (self.spacing_deg or 0) / 2).padded(0 if self.spacing_deg else 0.06)
        self.outlines, self.traces = geography.source_lines(sources, self.frame)

    def _cells(self, axes: Axes, values: np.ndarray, colouring: ScalarMappable) -> None:
        box = self.extent
        longest = max(box.east - box.west, box.north - box.south, 1e-6)
        step = self.spacing_deg or longest / _CELLS_FOR_DOTS
        joined = math.ceil(longest / step / _MAX_CELLS_A_SIDE + 1e-9)
        column, row = (
            np.rint(offset / step).astype(int) // joined for offset in (self.x - box.west, self.lat - box.south)
        )
        shape = (row.max() + 1, column.max() + 1)
        cell, known = np.ravel_multi_index((row, column), shape), ~np.isnan(values)
        sites, count, total = (
            np.bincount(cell, weights, math.prod(shape)).reshape(shape)
            for weights in (None, known, np.where(known, values, 0))
        )
        image = colouring.to_rgba(total / np.where(count, count, np.nan), bytes=True)
        image[sites == 0] = 0
        west, south, side = box.west - step / 2, box.south - step / 2, step * joined
        extent = (west, west + side * shape[1], south, south + side * shape[0])
        axes.imshow(image, origin="lower", extent=extent, interpolation="none")

    def _draw(self, axes: Axes, layer: MapLayer) -> None:
        values = layer.values[self.placed]
        low, high = np.nanmin(values), np.nanmax(values)
        # A smooth scale, since classes would turn sampling noise on a plateau into patterns.
        edges = MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(low, max(high, low + 0.02 * abs(low) + 1e-9))
        palette = colormaps[layer.colours].with_extremes(bad=_NO_VALUE)
        colouring = ScalarMappable(Normalize(edges[0], edges[-1]), palette)
        if self.spacing_deg or len(values) > _MAX_DOTS:
            self._cells(axes, values, colouring)
        else:
            size, many = np.clip(3000 / len(values), 4, 45), len(values) > 200
            faces = colouring.to_rgba(np.ma.masked_invalid(values))
            axes.scatter(self.x, self.lat, size, faces, edgecolors="#555", lw=0.3, zorder=3, rasterized=many)
        geography.draw_lines(axes, self.outlines, "#3d4852", 0.5)
        geography.draw_lines(axes, self.traces, "#111111", 1.1)
        self.frame.apply(axes, ticks=4)
        axes.grid(False)
        axes.set_title(layer.title)
        axes.figure.colorbar(colouring, axes.inset_axes((1.03, 0, 0.04, 1)), format="%.4g", ticks=edges)

    def chart(self, name: str, caption: str, layers: list[MapLayer]) -> Iterator[Chart]:
        """A figure of the layers that have any value."""
        layers = [layer for layer in layers if np.isfinite(layer.values[self.placed]).any()]
        if not layers:
            return
        figure, panels = geography.map_canvas(self.frame, len(layers), right=0.68, top=0.28, tallest=3.4)
        for axes, layer in zip(panels, layers, strict=True):
            self._draw(axes, layer)
        yield Chart(name, caption, figure)


def error_layers(title: str, errors: np.ndarray) -> list[MapLayer]:
    """A layer of standard errors, unless the method has none."""
    return [MapLayer(title, errors, "RdPu")] if (errors > 0).any() else []
