"""The look of the report's figures, and the fonts that they use."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib import font_manager

from psha.document.drawing import COLOURS, INK

# The usual Chinese fonts of Linux, Windows and macOS.
CHINESE_FONTS = (
    "Noto Sans CJK SC",
    "Source Han Sans SC",
    "Noto Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "SimHei",
    "Heiti SC",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "Noto Sans CJK JP",
    "SimSun",
    "Arial Unicode MS",
)


_CHINESE_FILE = re.compile(r"sans-?cjk|han-?sans|sanssc|msyh|simhei|pingfang|wqy", re.IGNORECASE)


def _known_chinese_font() -> str | None:
    known = {font.name for font in font_manager.fontManager.ttflist}
    return next((name for name in CHINESE_FONTS if name in known), None)


@cache
def chinese_font() -> str | None:
    """A font with Chinese characters, if the machine has one."""
    if not _known_chinese_font():
        # matplotlib lists the fonts once, and misses any that were installed later.
        for path in sorted(filter(_CHINESE_FILE.search, font_manager.findSystemFonts())):
            with suppress(OSError, RuntimeError):
                font_manager.fontManager.addfont(path)
    return _known_chinese_font()


@contextmanager
def _quiet_font_search() -> Iterator[None]:
    """Some Chinese fonts have no regular weight. matplotlib uses the nearest, which is right, but logs it each time."""

    def is_kept(record: logging.LogRecord) -> bool:
        return not str(record.msg).startswith("findfont")

    logger = logging.getLogger(font_manager.__name__)
    logger.addFilter(is_kept)
    try:
        yield
    finally:
        logger.removeFilter(is_kept)


@contextmanager
def figure_style() -> Iterator[None]:
    """The settings under which figures are built and saved, whatever the user's own matplotlibrc says."""
    settings: dict[str, Any] = {
        "font.family": ["DejaVu Sans", *filter(None, [chinese_font()])],
        "font.size": 8,
        "text.color": INK,
        # Hinted text changes its width with the resolution, and one layout is used for every format.
        "text.hinting": "no_hinting",
        "figure.constrained_layout.w_pad": 0.06,
        # A dollar sign in a user's name is a dollar sign.
        "text.parse_math": False,
        # Text stays text in SVG, so that the browser finds a font for each character.
        "svg.fonttype": "none",
        "svg.hashsalt": "psha",
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.titlesize": 8.5,
        "axes.titlelocation": "left",
        # A fixed position avoids a search for one, which is slow.
        "axes.titley": 1.0,
        "axes.edgecolor": "#66707a",
        "axes.linewidth": 0.6,
        "axes.labelcolor": INK,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "grid.color": "#e3e7eb",
        "grid.linewidth": 0.5,
        "lines.linewidth": 1.4,
        "lines.markersize": 4,
        "legend.fontsize": 7.5,
        "legend.edgecolor": "none",
        "legend.framealpha": 0.85,
        "xtick.labelsize": 7.5,
        "ytick.labelsize": 7.5,
        "xtick.major.size": 2.5,
        "ytick.major.size": 2.5,
        "savefig.dpi": 200,
    }
    with matplotlib.style.context(["default", settings]), _quiet_font_search():
        yield
