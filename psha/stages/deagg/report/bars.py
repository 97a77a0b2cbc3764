"""The M-R-ε bar chart. It is drawn in an oblique view on flat axes, so that no bar hides one in front of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from deagg.bins import DISTANCE_WIDTHS_KM
from psha.core.messages import _
from psha.core.tables import Columns
from psha.document import drawing
from psha.stages.deagg.names import variant_name

# Where the far end of the magnitude axis lies, beside a distance axis and a height of 1.
_DEPTH = np.array([0.55, 0.62])
_CLASS_EDGES = (-1.0, -0.4, 0.2, 0.8, 1.4, 2.0)
# More bars than this along the distance axis cannot be told apart.
_MAX_BARS = 26
_FILL = 0.8
_FAR_LEFT_OUT = 0.015
# Pieces lower than this part of the chart cannot be seen.
_MIN_VISIBLE_HEIGHT = 0.002


def fullest_range(all_cells: Sequence[Columns], name: str, left_out: float) -> tuple[float, float]:
    """The range that leaves out at most the share `left_out` at each end of every distribution, with a margin."""
    ends = []
    for cells in all_cells:
        order = np.argsort(cells[f"{name}_low"], kind="stable")
        first, last = np.searchsorted(np.cumsum(cells["share"][order]), [left_out, 1 - left_out])
        ends.append((cells[f"{name}_low"][order[first]], cells[f"{name}_high"][order[last]]))
    low, high = float(np.min(ends)), float(np.max(ends))
    if name == "r":
        return (0.0 if low < high / 3 or high < 25 else min(low, high - 25)), high
    # One or two bins would fill the whole axis.
    margin = max(0.0, 2 - (high - low)) / 2
    return low - margin, high + margin


@dataclass(frozen=True)
class _View:
    distances: tuple[float, float]
    magnitudes: tuple[float, float]
    tallest: float

    def at(self, distance: np.ndarray | float, magnitude: np.ndarray | float, share: np.ndarray | float) -> np.ndarray:
        across, depth = (
            (value - low) / (high - low)
            for value, (low, high) in ((distance, self.distances), (magnitude, self.magnitudes))
        )
        return np.stack(np.broadcast_arrays(across + depth * _DEPTH[0], share / self.tallest + depth * _DEPTH[1]), -1)

    def holds(self, cells: Columns) -> np.ndarray:
        ranges = (("r", self.distances), ("m", self.magnitudes))
        return np.all(
            [(cells[f"{name}_low"] >= low) & (cells[f"{name}_high"] <= high) for name, (low, high) in ranges], axis=0
        )


def _class_edges(cells: Columns) -> np.ndarray:
    """The edges of ε bins nearest to round values, so that no bin is split between colours."""
    inner = np.unique(cells["eps_low"])[1:]
    return np.unique([inner[np.abs(inner - edge - 1e-6).argmin()] for edge in _CLASS_EDGES if len(inner)])


def _joined(cells: Columns, width_km: float) -> Columns:
    r_low = np.floor(cells["r_low"] / width_km + 1e-9) * width_km
    return cells | {"r_low": r_low, "r_high": r_low + width_km}


def _bar_width_km(all_cells: Sequence[Columns]) -> float | None:
    """The width to which even distance bins are joined, where they are too many to draw."""
    widths = np.concatenate([cells["r_high"] - cells["r_low"] for cells in all_cells])
    near, far = fullest_range(all_cells, "r", _FAR_LEFT_OUT)
    bars = (far - near) / widths[0]
    if bars <= _MAX_BARS or np.ptp(widths) > 1e-6:
        return None
    fitting = [round(widths[0] * count, 6) for count in (2, 4, 5, 10, 20, 50) if bars <= count * _MAX_BARS]
    fitting.append(round(widths[0] * 100, 6))
    return next((width_km for width_km in fitting[:2] if width_km in DISTANCE_WIDTHS_KM), fitting[0])


def _stacks(cells: Columns, classes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges (m_low, m_high, r_low, r_high) of each bar, back to front, and its shares (bar, ε class)."""
    _keys, first, bar = np.unique(cells["r_low"] - 1e6 * cells["m_low"], return_index=True, return_inverse=True)
    shares = np.zeros((len(first), len(classes) + 1))
    np.add.at(shares, (bar, np.searchsorted(classes, cells["eps_low"], side="right")), cells["share"])
    return np.array([cells[name][first] for name in ("m_low", "m_high", "r_low", "r_high")]), shares


def _draw_bars(axes: Axes, view: _View, edges: np.ndarray, shares: np.ndarray, colours: np.ndarray) -> None:
    bar, kind = np.nonzero(shares > _MIN_VISIBLE_HEIGHT * view.tallest / 4)
    top = np.cumsum(shares, axis=1)[bar, kind]
    bottom = top - shares[bar, kind]
    m_low, m_high, r_low, r_high = edges[:, bar]
    (front, back), (left, right) = (
        [(low + high + side * fill * (high - low)) / 2 for side in (-1, 1)]
        for low, high, fill in ((m_low, m_high, 0.55), (r_low, r_high, _FILL))
    )
    faces = [
        [(left, front, bottom), (right, front, bottom), (right, front, top), (left, front, top)],
        [(right, front, bottom), (right, back, bottom), (right, back, top), (right, front, top)],
        [(left, front, top), (right, front, top), (right, back, top), (left, back, top)],
    ]
    corners = np.array([[view.at(*corner) for corner in face] for face in faces]).transpose(2, 0, 1, 3)
    shaded = np.minimum(colours[kind, None, :3] * np.array([1, 0.72, 1.1])[:, None], 1)
    polygons = PolyCollection(list(corners.reshape(-1, 4, 2)), facecolors=shaded.reshape(-1, 3), linewidths=0)
    polygons.set_rasterized(True)
    axes.add_collection(polygons, autolim=False)


def _ticks(low: float, high: float) -> list[float]:
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [float(tick) for tick in ticks if low - 1e-9 <= tick <= high + 1e-9]


def _draw_frame(axes: Axes, view: _View, title: str) -> None:
    (near, far), (small, large), tall = view.distances, view.magnitudes, view.tallest
    lines = []

    def write(place: np.ndarray, right: float, up: float, text: str, ha: str = "center", **style: Any) -> None:
        axes.text(place[0] + right, place[1] + up, text, ha=ha, va="center", **style)

    for tick in _ticks(near, far):
        lines.append([view.at(tick, small, 0), view.at(tick, large, 0), view.at(tick, large, tall)])
        write(view.at(tick, small, 0), 0, -0.06, f"{tick:g}", size=7.5)
    for tick in _ticks(small, large):
        lines.append([view.at(far, tick, 0), view.at(near, tick, 0), view.at(near, tick, tall)])
        write(view.at(far, tick, 0), 0.06, 0.01, f"{tick:g}", "left", size=7.5)
    for tick in _ticks(0, tall):
        lines.append([view.at(near, small, tick), view.at(near, large, tick), view.at(far, large, tick)])
        write(view.at(near, small, tick), -0.03, 0.01, f"{100 * tick:.4g}", "right", size=7.5)
    axes.add_collection(LineCollection(lines, colors="#d9dee3", linewidths=0.5, zorder=0), autolim=False)
    outline = [(near, small, tall), (near, small, 0), (far, small, 0), (far, large, 0)]
    axes.plot(*np.array([view.at(*corner) for corner in outline]).T, color="#66707a", linewidth=0.6)
    angle = np.degrees(np.arctan2(_DEPTH[1], _DEPTH[0]))
    write(np.zeros(2), 0.5, -0.18, _("Distance R (km)"))
    write(_DEPTH / 2, 1.25, -0.09, _("Magnitude"), rotation=angle)
    write(np.zeros(2), -0.23, 0.5, _("Share (%)"), rotation=90)
    write(_DEPTH, -0.8, 0.93, title, "left", size=8.5)
    axes.set(xlim=(-0.28, 1.24 + _DEPTH[0]), ylim=(-0.25, 1.02 + _DEPTH[1]), aspect=1)
    axes.set_axis_off()


def bar_chart(by_variant: dict[str, Columns]) -> tuple[Figure, list[str]]:
    """The variants side by side on one scale, and what the caption must say of how they are drawn."""
    every = list(by_variant.values())
    if width_km := _bar_width_km(every):
        every = [_joined(cells, width_km) for cells in every]
    distances, magnitudes = fullest_range(every, "r", _FAR_LEFT_OUT), fullest_range(every, "m", 0.003)
    classes = _class_edges({"eps_low": np.concatenate([cells["eps_low"] for cells in every])})
    stacks = [_stacks(cells, classes) for cells in every]
    view = _View(distances, magnitudes, max(shares.sum(axis=1).max() for _edges, shares in stacks))
    colours = colormaps["RdYlBu"](np.linspace(0.03, 0.97, len(classes) + 1))
    figure, panels = drawing.canvas(1, len(every), height=3.5)
    for axes, variant, (edges, shares) in zip(panels, by_variant, stacks, strict=True):
        in_view = view.holds(dict(zip(("m_low", "m_high", "r_low", "r_high"), edges, strict=True)))
        _draw_frame(axes, view, variant_name(variant))
        _draw_bars(axes, view, edges[:, in_view], shares[in_view], colours)
    names = [f"{low:g} … {high:g}" for low, high in pairwise(classes)]
    names = [f"ε < {classes[0]:g}", *names, f"≥ {classes[-1]:g}"] if len(classes) else [_("all ε")]
    for name, colour in zip(names, colours, strict=True):
        panels[0].fill([], [], color=colour, label=name)
    drawing.legend(panels[0], below=True, ncols=len(names), columnspacing=1.1, handlelength=1.1, handletextpad=0.5)
    remarks = [_("Distance bins are joined to {width_km:g} km.", width_km=width_km)] if width_km else []
    if (hidden := max(cells["share"][~view.holds(cells)].sum() for cells in every)) >= 5e-4:
        remarks.append(_("Up to {hidden:.1%} is outside the chart.", hidden=hidden))
    return figure, remarks
