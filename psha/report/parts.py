"""What a report section is made of, and the helpers that give every section one look.

A section is a module in `sections/` with `build(result, say) -> Section | None`:

    figure, (axes,) = canvas()
    axes.plot(plot_periods(periods_s), values_g, label=site)
    spectrum_axes(axes, say)
    legend(axes)
    return Section(say("Spectra", "反应谱"), [Chart("spectra", say("Rock spectra.", "基岩反应谱。"), figure)])

All text is plain, in the page and in figures: no HTML and no mathtext. Write ε, σ, ≥ and 10⁻⁴ as they are.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, NullLocator
from numpy.typing import ArrayLike

from gmpe.measure import GAL_PER_G
from psha.tables import Notice

# Okabe and Ito's colours, which colour-blind readers tell apart. Dashes do the same in grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#7f7f7f")
DASHES = ("-", "--", "-.", ":")
INK = "#1f2933"
FAINT = "#b8c0c8"
# The text width of an A4 page, in inches.
PAGE_WIDTH = 7.0
# Where PGA, whose period is 0, is drawn on a logarithmic axis.
PGA_PERIOD_S = 0.01
# How many sites a section shows one by one.
MAX_SITES = 4
MISSING = "–"

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CHINESE_TARGETS = {
    r"(\S+?)\s*% in (\S+) years?": r"\2 年超越概率 \1%",
    r"(\S+) (?:per|a) year": r"年超越率 \1",
    r"(\S+) years?": r"重现期 \1 年",
}
# Not one in quotation marks, which is something to type.
_TARGET_IN_TEXT = re.compile(r"""(?<!["'\w.])\d[\d.e-]*(?:% in \d+ years| per year)""", re.ASCII)


@dataclass(frozen=True)
class Say:
    """Picks the report's language.

    >>> Say("zh")("Site", "场地"), Say("zh").target("2% in 50 years")
    ('场地', '50 年超越概率 2%')
    """

    language: str = "en"

    def __call__(self, english: str, chinese: str) -> str:
        return chinese if self.language == "zh" and chinese else english

    def target(self, text: str) -> str:
        """A hazard level as the user typed it, put into Chinese for a Chinese report."""
        for pattern, chinese in _CHINESE_TARGETS.items():
            if match := re.fullmatch(pattern, text.strip(), re.IGNORECASE):
                return self(text, match.expand(chinese))
        return text

    def caution(self, notice: Notice) -> "Caution":
        """A warning of the run, with any hazard levels in it put into the report's language."""
        text = self(
            notice.text, notice.chinese and _TARGET_IN_TEXT.sub(lambda match: self.target(match[0]), notice.chinese)
        )
        return Caution(text)


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Caution:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Verbatim:
    """Text whose lines and spaces are kept, such as the job file."""

    text: str


@dataclass(frozen=True)
class Listing:
    """A numbered table. Cells are text, or numbers, which get three figures. Numeric columns align right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Chart:
    """A numbered figure. `name` goes into the name of its exported file."""

    name: str
    caption: str
    figure: Figure


Block = Heading | Paragraph | Caution | Verbatim | Listing | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def number(value: float, figures: int = 3) -> str:
    """A value to so many significant figures.

    >>> number(0.33333), number(1698.2), number(4.04e-4), number(0.099996), number(float("nan"))
    ('0.333', '1698', '4.04×10⁻⁴', '0.100', '–')
    """
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    mantissa, _, power = f"{value:.{figures - 1}e}".partition("e")
    if -3 <= int(power) < 7:
        return f"{value:.{max(0, figures - 1 - int(power))}f}"
    return f"{mantissa}×10{str(int(power)).translate(_SUPERSCRIPTS)}"


def percent(fraction: float, decimals: int = 1) -> str:
    return f"{100 * fraction:.{decimals}f}%" if math.isfinite(fraction) else MISSING


def gal(value_g: float) -> str:
    """An acceleration in gal, without the unit."""
    return number(value_g * GAL_PER_G)


def motion(value: float, unit: str = "g") -> str:
    """A motion with its unit.

    >>> motion(0.3335), motion(21.04, "cm/s"), motion(8.26, "degree")
    ('0.334 g (327 gal)', '21.0 cm/s', '8.3')
    """
    if not math.isfinite(value):
        return MISSING
    if unit == "g":
        return f"{number(value)} g ({gal(value)} gal)"
    return f"{value:.1f}" if unit == "degree" else f"{number(value)} {unit}"


def value(level: float, unit: str = "g") -> str:
    """A motion for a table, under a `value_heading`.

    >>> value(0.3335), value_heading("PGA", "g", Say())
    ('0.334 (327)', 'PGA, g (gal)')
    """
    return re.sub(r" (gal|g|cm/s)\b", "", motion(level, unit))


def value_heading(imt: str, unit: str, say: Say) -> str:
    return f"{imt}, g (gal)" if unit == "g" else level_label(imt, unit, say)


def shorten(name: str, length: int = 28) -> str:
    """A user's name for something, cut to fit a figure. A Chinese character counts twice."""
    name = " ".join(str(name).split())
    widths = np.cumsum([2 if ord(character) > 0x2E7F else 1 for character in name])
    return name if not name or widths[-1] <= length else name[: int(np.searchsorted(widths, length))] + "…"


def line_style(index: int) -> dict[str, Any]:
    """The colour and dashes of the nth line. Use a target's place in the job, so that it keeps its look."""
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
        longest = max(len(label.encode("gb18030", "replace")) for label in entries)
        options = {"loc": "outside lower center", "ncols": max(1, min(8, 105 // (longest + 9)))} | options
    holder: Any = axes.figure if below else axes
    holder.legend(list(entries.values()), list(entries), **options)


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
            # Labels with a power of ten are too long to stand between the decades.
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


def period_axis(axes: Axes, say: Say) -> None:
    log_scale(axes, "x")
    axes.margins(x=0.01)
    axes.set_xlabel(say("Period (s); PGA at the left end", "周期 (s)，左端为 PGA"))


def spectrum_axes(axes: Axes, say: Say, log: bool = False, with_gal: bool = True) -> None:
    """Scale and label the axes of a response spectrum in g. Call it after plotting."""
    period_axis(axes, say)
    axes.set_ylabel(say("Spectral acceleration (g)", "谱加速度 (g)"))
    if log:
        log_scale(axes, "y")
    else:
        axes.set_ylim(bottom=0)
    if with_gal:
        there_and_back: Any = (lambda g: g * GAL_PER_G, lambda a: a / GAL_PER_G)
        right = axes.secondary_yaxis("right", functions=there_and_back)
        right.set_ylabel("gal")
        if log:
            # A secondary axis takes its parent's scale when first drawn, which would reset the ticks.
            right._set_scale()  # type: ignore[attr-defined]
            log_ticks(right.yaxis)


def level_label(imt: str, unit: str, say: Say) -> str:
    """The label of an axis of ground motion."""
    return say("Intensity", "烈度") if unit == "degree" else f"{imt} ({unit})"


def curve_axes(axes: Axes, say: Say, imt: str, unit: str = "g") -> None:
    """Scale and label the axes of a hazard curve."""
    log_scale(axes, "y" if unit == "degree" else "xy")
    axes.set_xlabel(level_label(imt, unit, say))
    axes.set_ylabel(say("Annual rate of exceedance", "年超越率"))
