"""Maps over a grid or a list of sites. Their size and their time hardly grow with the number of sites."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from gmpe.measure import Measure
from psha.report import geography, scope, wording
from psha.report.geography import Frame
from psha.report.parts import Block, Chart, Paragraph, Say, Section
from psha.stages.stored_run import StoredRun

_MAX_CELLS_A_SIDE = 500
# More scattered sites than this are averaged over cells.
_MAX_DOTS = 3000
_CELLS_FOR_DOTS = 120
_MAX_SCHEMES = 2
_NO_VALUE = "#c9ced3"


@dataclass(frozen=True)
class _Layer:
    title: str
    values: np.ndarray
    colours: str = "YlOrRd"


class _Atlas:
    """Draws values of the sites, over the outlines of the sources."""

    def __init__(self, result: StoredRun) -> None:
        sites, study = result.read("sites"), result.study
        self.placed = ~np.isnan(sites["lon"] + sites["lat"])
        lon, self.lat = sites["lon"][self.placed], sites["lat"][self.placed]
        self.spacing_deg = study.sites.spacing_deg
        self.extent = Frame.around(lon, self.lat)
        self.x = self.extent.x(lon)
        self.frame = Frame.around(lon, self.lat, (self.spacing_deg or 0) / 2).padded(0 if self.spacing_deg else 0.06)
        sources = [entry.variants[0] for entry in study.model.sources] if study.model else []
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

    def _draw(self, axes: Axes, layer: _Layer) -> None:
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

    def chart(self, name: str, caption: str, layers: list[_Layer]) -> Iterator[Chart]:
        """A figure of the layers that have any value."""
        layers = [layer for layer in layers if np.isfinite(layer.values[self.placed]).any()]
        if not layers:
            return
        figure, panels = geography.map_canvas(self.frame, len(layers), right=0.68, top=0.28, tallest=3.4)
        for axes, layer in zip(panels, layers, strict=True):
            self._draw(axes, layer)
        yield Chart(name, caption, figure)


def _error_layers(title: str, errors: np.ndarray) -> list[_Layer]:
    """A layer of standard errors, unless the method has none."""
    return [_Layer(title, errors, "RdPu")] if (errors > 0).any() else []


def _hazard_maps(result: StoredRun, atlas: _Atlas, measures: list[Measure], say: Say) -> Iterator[Chart]:
    lead, *others = scope.telling_measures(measures, 3)
    targets, main = scope.telling_targets(result, 4), scope.telling_targets(result)[0]
    levels = [wording.shorten(say.target(target.text)) for target in result.study.settings.targets]
    labels = [wording.level_label(measure.name, measure.unit, say) for measure in measures]
    cells = [*((target, lead) for target in targets), *((main, other) for other in others)]
    values, errors = scope.across_sites(result, "uhs", ["value", "std_error"], cells)
    layers = [
        _Layer(f"{labels[index]}, {levels[target]}", row) for (target, index), row in zip(cells, values, strict=True)
    ]
    name = measures[lead].name
    yield from atlas.chart(
        "map-hazard", say(f"Hazard maps of {name}.", f"{name} 地震危险性分布。"), layers[: len(targets)]
    )
    caption = say("Hazard maps of other measures.", "其他地震动参数的危险性分布。")
    yield from atlas.chart("map-hazard-other", caption, layers[len(targets) :])

    shares = 100 * errors[: len(targets)] / np.where(values[: len(targets)] > 0, values[: len(targets)], np.nan)
    title = say("Standard error (%)", "标准误差 (%)")
    layers = [
        layer
        for i in sorted({0, len(targets) - 1})
        for layer in _error_layers(f"{title}, {levels[targets[i]]}", shares[i])
    ]
    caption = say(f"The standard error of {name}, from sampling.", f"{name} 的抽样标准误差。")
    yield from atlas.chart("map-errors", caption, layers)

    if "controlling" in result:
        keys = ["magnitude", "distance_km", "magnitude_std_error", "distance_std_error_km"]
        magnitude, distance, magnitude_error, distance_error = (
            each[0] for each in scope.across_sites(result, "controlling", keys, [(lead, main)])
        )
        layers = [
            _Layer(say("Mean magnitude", "平均震级"), magnitude, "YlGnBu"),
            _Layer(say("Mean distance (km)", "平均距离 (km)"), distance, "YlGnBu"),
            *_error_layers(say("Standard error of the magnitude", "震级的标准误差"), magnitude_error),
            *_error_layers(say("Standard error of the distance (km)", "距离的标准误差 (km)"), distance_error),
        ]
        caption = say(
            f"The controlling earthquake: the means of those that exceed the {name} of {levels[main]}.",
            f"控制地震：超越 {levels[main]} 的 {name} 的地震的平均震级和距离。",
        )
        yield from atlas.chart("map-controlling", caption, layers)


def _risk_maps(result: StoredRun, atlas: _Atlas, say: Say) -> Iterator[Chart]:
    first = result.read("urs", slice(0, 1))
    measures = [Measure.parse(str(name)) for name in first["imt"][0, 0, 0]]
    index = scope.telling_measures(measures)[0]
    label = wording.level_label(measures[index].name, measures[index].unit, say)
    for place, scheme in enumerate(first["scheme"][0, :_MAX_SCHEMES, 0, 0]):
        keys = ["mce", "risk_coefficient", "relative_std_error"]
        motion, coefficient, error = (each[0] for each in scope.across_sites(result, "urs", keys, [(place, 0, index)]))
        layers = [
            _Layer(say(f"Risk-targeted {label}", f"风险导向 {label}"), motion),
            _Layer(say("Risk coefficient", "风险系数"), coefficient, "YlGnBu"),
            *_error_layers(say("Standard error of the motion (%)", "地震动的标准误差 (%)"), 100 * error),
        ]
        caption = say(
            f"The risk-targeted maximum considered motion of scheme {scheme}, and its ratio to that of 2% in 50 years.",
            f"方案 {scheme} 的风险导向大震地震动，及其与 50 年超越概率 2% 地震动之比。",
        )
        yield from atlas.chart(f"map-risk-{scheme}", caption, layers)


def build(result: StoredRun, say: Say) -> Section | None:
    if "sites" not in result or np.isfinite(result.read("sites")["lon"]).sum() <= scope.MAX_SITES:
        return None
    atlas = _Atlas(result)
    charts: list[Block] = []
    if scope.has_targets(result):
        charts += _hazard_maps(result, atlas, scope.measures_of(result), say)
    if "urs" in result:
        charts += _risk_maps(result, atlas, say)
    text = say(
        "Nothing is interpolated between sites, and where they are too dense to see, neighbours are averaged. "
        "Grey marks a site with no value. Lines are the sources.",
        "场点之间未作插值；场点过密时显示相邻场点的平均值。灰色表示该场点无结果，线条为震源。",
    )
    return Section(say("Maps", "区域分布图"), [Paragraph(text), *charts]) if charts else None
