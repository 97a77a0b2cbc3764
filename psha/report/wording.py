"""Numbers, motions and names as the report writes them."""

import math
import re

import numpy as np

from gmpe.measure import GAL_PER_G
from psha.report.parts import Say

MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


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


def earthquake(moment_magnitude: float, distance_km: float) -> str:
    return MISSING if math.isnan(moment_magnitude) else f"Mw {moment_magnitude:.2f}, {distance_km:.0f} km"


def shorten(name: str, length: int = 28) -> str:
    """A user's name for something, cut to fit a figure. A Chinese character counts twice."""
    name = " ".join(str(name).split())
    widths = np.cumsum([2 if ord(character) > 0x2E7F else 1 for character in name])
    return name if not name or widths[-1] <= length else name[: int(np.searchsorted(widths, length))] + "…"


def level_label(imt: str, unit: str, say: Say) -> str:
    """The label of an axis of ground motion."""
    return say("Intensity", "烈度") if unit == "degree" else f"{imt} ({unit})"
