"""What the record formats share: numbers, units and counts. An error is a ValueError that names its line."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmpe.measure import GAL_PER_G
from psha.core.messages import _, joined
from psha.core.text import plain, shown
from psha.motions.record import Record

NUMBER = r"[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[EeDd][-+]?\d{1,3})?"

_LENGTHS_CM = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54, "ft": 30.48}
_NAMED_G = {"g": 1.0, "g/10": 0.1, "%g": 0.01, "gal": 1 / GAL_PER_G, "伽": 1 / GAL_PER_G}
_PER_SECOND_SQUARED = r"[/_ ]s(?:ec)?(?:(?:\^|\*\*)?2|[/_*]s(?:ec)?|s)|[ ·*.]?s\^?-2"
# An acceleration unit as a word of a heading.
UNIT = rf"(?<![a-z/%])(?:(?:mm|cm|m|in|ft)(?:{_PER_SECOND_SQUARED})|gals?|g/10|%g|g|伽)(?![a-z0-9/])"

# Fortran lets a negative number touch the one before it.
_TOUCHING = re.compile(r"(?<=[\d.])(?=-)")
_NOT_NUMERIC = re.compile(r"[^0-9eE.+\-]")


def unit_in_g(unit: str) -> float:
    """The size of an acceleration unit, in g.

    >>> unit_in_g("CM/SEC/SEC") == unit_in_g("cm/s²") == unit_in_g("gal")
    True
    """
    word = plain(unit).lower().strip(" .")
    if word.removesuffix("s") in _NAMED_G:
        return _NAMED_G[word.removesuffix("s")]
    if match := re.fullmatch(rf"(mm|cm|m|in|ft)(?:{_PER_SECOND_SQUARED})", word):
        return _LENGTHS_CM[match[1]] / GAL_PER_G
    if re.fullmatch(r"(mm|cm|m|in|ft)(/s(ec)?)?", word):
        raise not_acceleration("velocity" if "/" in word else "displacement", f"the unit {shown(unit)}")
    raise ValueError(f"the unit {shown(unit)} is not a unit of acceleration: use g, gal, cm/s2 or m/s2")


def not_acceleration(quantity: str, evidence: str) -> ValueError:
    return ValueError(f"{evidence} says that this is {quantity}: give the acceleration file")


def not_in_header(what: str) -> ValueError:
    return ValueError(f"the header does not give {what}: restore it from the original file")


def refuse_other_quantity(line: str) -> None:
    """Raise if the line that names a file's quantity names velocity, displacement or a spectrum."""
    for quantity, word in (("velocity", "VEL"), ("displacement", "DISP"), ("a spectrum", "SPECTR")):
        if word in line.upper():
            raise not_acceleration(quantity, f"the header {shown(line.strip())}")


def number(text: str, what: str) -> float:
    word = plain(text)
    if not re.fullmatch(NUMBER, word) or not math.isfinite(value := float(re.sub("[Dd]", "e", word))):
        raise ValueError(f"{what} is {shown(text.strip())}, which is not a number: correct the file")
    return value


def to_floats(cells: list[str]) -> np.ndarray | None:
    """The cells as numbers, or None if they are not all plain ones."""
    if _NOT_NUMERIC.search("".join(cells)):
        return None
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _cells(line: str, width: int | None) -> list[str]:
    if width is None:
        return _TOUCHING.sub(" ", line).split()
    line = line.rstrip()
    return [line[start : start + width].strip() for start in range(0, len(line), width)]


def numbers(lines: list[str], first: int, last: int | None = None, width: int | None = None) -> np.ndarray:
    """The numbers in lines[first:last], separated by spaces or in fields of `width` characters."""
    block = lines[first:last]
    # Numbers that touch cannot be read as one, so where splitting at spaces succeeds it is right.
    if (values := to_floats(" ".join(block).split())) is not None:
        return values
    if (values := to_floats([cell for line in block for cell in _cells(line, width)])) is not None:
        return values
    return np.array(
        [
            number(cell, f"line {index}: a value")
            for index, line in enumerate(block, first + 1)
            for cell in _cells(line, width)
        ]
    )


def counted(values: np.ndarray, stated: float) -> np.ndarray:
    """The values, if they are as many as the header says. Zeros that fill the last line are dropped."""
    if stated != int(stated) or stated < 2:
        raise ValueError(f"the header gives {stated:g} points: a record needs a whole number, 2 or more")
    count = int(stated)
    if len(values) < count:
        raise ValueError(
            f"the header gives {count:,} points, but the file contains {len(values):,}: it is incomplete, "
            "so copy or download it again"
        )
    if values[count:].any():
        raise ValueError(
            f"the header gives {count:,} points, but the file contains {len(values):,}: correct the header, "
            "or keep one record per file"
        )
    return values[:count]


def find(pattern: str, text: str, what: str) -> re.Match[str]:
    if match := re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
        return match
    raise not_in_header(what)


def peak_caution(values: np.ndarray, pattern: str, header: str) -> str:
    """A caution if the values do not reach the peak that the header states, in the same unit."""
    match = re.search(rf"{pattern}[ \t]*({NUMBER})", header, re.IGNORECASE)
    stated, peak = abs(number(match[1], "the peak")) if match else 0, np.abs(values).max()
    if stated and abs(peak - stated) > 0.02 * stated + 0.001:
        return _("its peak value is {peak:.4g}, but its header says {stated:.4g}", peak=peak, stated=stated)
    return ""


def step_caution(own_s: float | None, given_s: float | None) -> str:
    if own_s and given_s and abs(own_s / given_s - 1) > 0.001:
        return _("its own step, {own:g} s, is used instead of the given {given:g} s", own=own_s, given=given_s)
    return ""


def unit_caution(own: str | None, given: str | None) -> str:
    if own and given and unit_in_g(own) != unit_in_g(given):
        return _("its own unit, {own}, is used instead of the given {given}", own=own, given=given)
    return ""


def joined_cautions(*cautions: str) -> str:
    return joined(cautions, _("; "))


def _first_unit(head: str) -> str:
    found = re.search(UNIT, head.lower())
    return found[0] if found else "gal"


@dataclass(frozen=True)
class Format:
    name: str
    # What marks the format in a file's first lines.
    signature: str
    read: Callable[[list[str], str], list[Record]]
    # The file's own unit, from its first lines.
    unit: Callable[[str], str] = _first_unit
