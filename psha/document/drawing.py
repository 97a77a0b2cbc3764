"""The colours, canvases, legends and axes that give every figure one look."""

import math
import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, NullLocator
from numpy.typing import ArrayLike

from gmpe.measure import GAL_PER_G
from psha.core.formats import number
from psha.core.messages import _
from psha.document.names import level_label

# Okabe and Ito's colours, which colour-blind readers tell apart. Dashes do the same in grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#7f7f7f")
DASHES = ("-", "--", "-.", ":")
INK = "#1f2933"
FAINT = "#b8c0c8"
# The text width of an A4 page, in inches.
PAGE_WIDTH = 7.0
# Where PGA, whose period is 0, is drawn on a logarithmic axis.
PGA_PERIOD_S = 0.01


def line_style(index: int) -> dict[str, Any]:
    """The colour and dashes of the nth line. Use a target's index in the job, so it looks the same everywhere."""
    dashes = DASHES[(index + index // len(COLOURS)) % len(DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes}


def canvas(rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any) -> tuple[Figure, list[Any]]:
    """A page-wide figure and its axes, row by row. `height` is of one row, in inches.

    Other options go to `Figure.subplots`, such as `sharey=True` or `subplot_kw={"projection": "3d"}`.
    """
    figure = Figure(figsize=(PAGE_WIDTH, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).ravel())


def legend(axes: Axes, below: bool = False, **options: Any) -> None:
    """A legend of everything labelled, inside the axes or `below` the whole figure.

    Unlike matplotlib's own, it keeps a name that starts with an underscore.
    """
    entries = {}
    artists: list[Any] = [*axes.lines, *axes.patches, *axes.collections, *axes.containers]
    for artist in artists:
        label = str(artist.get_label() or "")
        if label and not re.fullmatch(r"_(child\d+|container\d+|nolegend_)", label):
            entries[f" {label}" if label.startswith("_") else label] = artist
    if not entries:
        return
    if below:
        widths = [len(label.encode("gb18030", "replace")) + 9 for label in entries]
        columns = len(widths) if sum(widths) <= 110 else max(1, min(8, 105 // max(widths)))
        options = {"loc": "outside lower center", "ncols": columns} | options
    parent: Any = axes.figure if below else axes
    parent.legend(list(entries.values()), list(entries), **options)


class _RoundLogTicks(Locator):
    """Ticks at 1, 2 and 5 times a power of ten, as many as the range has room for."""

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if not 0 < low < high:
            return []
        decades = math.log10(high / low)
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1, int(decades // 10) + 1)
        room = min(self.axis.get_tick_space(), 12)
        for steps in ((1, 1.5, 2, 3, 4, 5, 6, 8), (1, 2, 5), (1, 3), (1,)):
            ticks = [step * 10.0**power for power in powers for step in steps]
            ticks = [tick for tick in ticks if low * 0.999 <= tick <= high * 1.001]
            # Labels with a power of ten are too long to fit between the decades.
            if len(ticks) <= room and (low >= 0.001 or decades < 2):
                break
        return ticks

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if not (math.isfinite(v0) and math.isfinite(v1) and v1 > 0):
            return 0.1, 1.0
        v0 = v0 if v0 > 0 else v1 / 1000
        return (v0 / 2, v1 * 2) if v0 == v1 else (v0, v1)


def _tick_text(value: float, _: object = None) -> str:
    return f"{value:g}" if 0.00099 < value < 1e5 else number(value, 1).removeprefix("1×")


def log_scale(axes: Axes, which: str = "xy") -> None:
    """Make axes logarithmic. Use this in place of `set_xscale` and `loglog`, whose labels are mathtext."""
    for letter in which:
        getattr(axes, f"set_{letter}scale")("log")
        log_ticks(getattr(axes, f"{letter}axis"))


def log_ticks(axis: Axis) -> None:
    axis.set_major_locator(_RoundLogTicks())
    axis.set_major_formatter(FuncFormatter(_tick_text))
    # Minor ticks take most of the time of drawing a figure.
    axis.set_minor_locator(NullLocator())


def plot_periods(periods_s: ArrayLike) -> np.ndarray:
    """Periods for a logarithmic axis, with PGA at its left end."""
    periods = np.asarray(periods_s, float)
    return np.where(periods > 0, periods, min(PGA_PERIOD_S, periods[periods > 0].min(initial=np.inf)))


def period_axis(axes: Axes) -> None:
    log_scale(axes, "x")
    axes.margins(x=0.01)
    axes.set_xlabel(_("Period (s); PGA at the left end"))


def spectrum_axes(axes: Axes, log: bool = False, with_gal: bool = True) -> None:
    """Scale and label the axes of a response spectrum in g. Call it after plotting."""
    period_axis(axes)
    axes.set_ylabel(_("Spectral acceleration (g)"))
    if log:
        log_scale(axes, "y")
    else:
        axes.set_ylim(bottom=0)
    if with_gal:
        conversions: Any = (lambda g: g * GAL_PER_G, lambda a: a / GAL_PER_G)
        right = axes.secondary_yaxis("right", functions=conversions)
        right.set_ylabel("gal")
        if log:
            # A secondary axis takes its parent's scale when first drawn, which would reset the ticks.
            right._set_scale()  # type: ignore[attr-defined]
            log_ticks(right.yaxis)


def curve_axes(axes: Axes, imt: str, unit: str = "g") -> None:
    """Scale and label the axes of a hazard curve."""
    log_scale(axes, "y" if unit == "degree" else "xy")
    axes.set_xlabel(level_label(imt, unit))
    axes.set_ylabel(_("Annual rate of exceedance"))
