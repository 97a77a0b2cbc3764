"""Numbers and motions as text, for the report and the terminal alike."""

import math
import re
from collections.abc import Iterable

import numpy as np

from gmpe.measure import GAL_PER_G

MISSING = "–"
ROMAN_INTENSITIES = {6: "VI", 7: "VII", 8: "VIII", 9: "IX", 10: "X+"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float, figures: int = 3) -> str:
    """A value rounded to a number of significant figures.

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


def probability(fraction: float) -> str:
    """In percent, to three significant figures."""
    return f"{number(100 * fraction)}%" if math.isfinite(fraction) else MISSING


def fixed(value: float, decimals: int = 2) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else MISSING


def span(values: Iterable[float], form: str) -> str:
    """One value, or the range of those that are known.

    >>> span([7.5, float("nan"), 6], ".1f"), span([6, 6], "g")
    ('6.0–7.5', '6')
    """
    known = [value for value in values if not math.isnan(value)]
    return "–".join(dict.fromkeys(format(end(known), form) for end in (min, max))) if known else MISSING


def cell(value: object) -> str:
    """Any value of a table in a document."""
    if value is None:
        return MISSING
    return number(float(value)) if isinstance(value, float | np.floating) else str(value)


def motion(value: float, unit: str = "g") -> str:
    """A motion with its unit.

    >>> motion(0.3335), motion(21.04, "cm/s"), motion(8.26, "degree")
    ('0.334 g (327 gal)', '21.0 cm/s', '8.3')
    """
    if not math.isfinite(value):
        return MISSING
    if unit == "g":
        return f"{number(value)} g ({number(value * GAL_PER_G)} gal)"
    return f"{value:.1f}" if unit == "degree" else f"{number(value)} {unit}"


def motion_cell(level: float, unit: str = "g") -> str:
    """A motion for a table, whose heading gives the unit.

    >>> motion_cell(0.3335)
    '0.334 (327)'
    """
    return re.sub(r" (gal|g|cm/s)\b", "", motion(level, unit))


def earthquake(moment_magnitude: float, distance_km: float) -> str:
    return MISSING if math.isnan(moment_magnitude) else f"Mw {moment_magnitude:.2f}, {distance_km:.0f} km"
