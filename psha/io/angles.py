"""Angles as surveyors and geologists write them: `105°52′30″E`, `105.5230` as DD.MMSS, and `N70°E`."""

import re
from decimal import Decimal
from typing import Literal

from psha.core.text import shown

# How a number with no marks is to be read. "marked" means that every value must have its marks.
AngleForm = Literal["", "dd.mmss", "ddmmss", "ddmm", "marked"]

_DIGITS = r"([0-9]+\.?[0-9]*|\.[0-9]+)"
_LETTERS = {"东经": "E", "西经": "W", "北纬": "N", "南纬": "S", "东": "E", "西": "W", "北": "N", "南": "S", "偏": ""}
_SIDE = "[NSEWnew]?"
_SEXAGESIMAL = re.compile(
    rf"([-+]|{_SIDE})\s*{_DIGITS}(?:\s*[°度˚]|[d:](?=\s*\d)|-(?=\d+-)|(?=\s))?"
    rf"(?:(?<![\d.])\s*{_DIGITS}|\s+{_DIGITS})?(?:(?<=\d)\s*(?:['′’‘分ˊ]|[m:-](?=\s*\d)))?"
    rf"(?:(?<![\d.])\s*{_DIGITS}|\s+{_DIGITS})?(?:(?<=\d)\s*(''|′′|’’|[\"”“〃秒〞]|s))?(\.\d+)?\s*({_SIDE})"
)
_QUADRANT = re.compile(rf"([NS])\s*{_DIGITS}\s*[°度]?\s*([EW])")
_QUADRANT_FIRST = re.compile(rf"([NS][EW]|[EW][NS])向?\s*{_DIGITS}\s*[°度]?")
_QUADRANTS = ("EN", "ES", "SW", "NW")


def _with_letters(text: str) -> str:
    return re.sub("|".join(_LETTERS), lambda word: _LETTERS[word[0]], text)


def from_parts(degrees: float, minutes: float, seconds: float) -> float:
    """The angle from its three parts. The sign is that of the degrees, which may be −0.

    >>> from_parts(-0.0, 30, 36)
    -0.51
    """
    if not (0 <= minutes < 60 and 0 <= seconds < 60):
        raise ValueError(f"{minutes:g} minutes and {seconds:g} seconds are out of range: each must be 0 to below 60")
    if (degrees % 1 and (minutes or seconds)) or (minutes % 1 and seconds):
        raise ValueError(
            f"{degrees:g}° {minutes:g}′ {seconds:g}″ has a fraction before its last part: give whole degrees, and a "
            "fraction only in the last part"
        )
    size = round(abs(degrees) + minutes / 60 + seconds / 3600, 12)
    return -size if str(degrees).startswith("-") else size


def marked_angle(text: str, sides: str = "NSEW") -> float | None:
    """An angle with marks or a hemisphere, or None if the text is not one. `sides` are the letters that it may have.

    >>> marked_angle("105°52′30"), marked_angle("105 52 30 W"), marked_angle("北纬33度45.6分")
    (105.875, -105.875, 33.76)
    """
    if not (match := _SEXAGESIMAL.fullmatch(_with_letters(text))):
        return None
    before, degrees, *parts, second_mark, fraction, after = match.groups()
    minutes, seconds = parts[0] or parts[1], parts[2] or parts[3]
    if (before and after) or ((second_mark or fraction) and not seconds) or (fraction and "." in seconds):
        return None
    # "105 52" could be a mistyped 105.52.
    if re.fullmatch(r"[-+]?\d+\s+\d+", text):
        return None
    if not minutes and (seconds or re.search("['′’‘分ˊ]", text)):
        return None
    side = (before or after).upper()
    if side.isalpha() and side not in sides:
        raise ValueError(f"{shown(text)} has the direction {side}, which does not suit this column: check the columns")
    angle = from_parts(float(degrees), float(minutes or 0), float((seconds or "0") + (fraction or "")))
    return -angle if side in ("-", "S", "W") else angle


def packed_angle(number: float, form: AngleForm) -> float:
    """An angle whose minutes and seconds are digits of one number.

    >>> packed_angle(105.523, "dd.mmss"), packed_angle(1055230, "ddmmss"), packed_angle(10552.5, "ddmm")
    (105.875, 105.875, 105.875)
    """
    if form == "marked":
        raise ValueError(
            f"{number!r} could be decimal degrees, or degrees, minutes and seconds in one number: write it as "
            "105°52′30″, or give the form in the heading: (°), (DD.MMSS) or (DDMMSS)"
        )
    digits = abs(Decimal(repr(number))) * {"dd.mmss": 10_000, "ddmmss": 1, "ddmm": 100}[form]
    if form != "dd.mmss" and 0 < abs(number) <= 360 and number % 1:
        raise ValueError(f"{number!r} does not have the form {form.upper()} of its heading: correct one of the two")
    degrees, rest = divmod(digits, 10_000)
    minutes, seconds = (rest / 100, Decimal(0)) if form == "ddmm" else divmod(rest, 100)
    angle = from_parts(float(degrees), float(minutes), float(seconds))
    return -angle if number < 0 else angle


def bearing(text: str) -> float | None:
    """Degrees clockwise from north, from a direction with points of the compass. None if the text is not one.

    >>> bearing("N70°E"), bearing("北偏西20°"), bearing("NW320°")
    (70.0, 340.0, 320.0)
    """
    typed = _with_letters(text)
    if match := _QUADRANT_FIRST.fullmatch(typed):
        angle, quadrant = float(match[2]), _QUADRANTS.index("".join(sorted(match[1])))
        if "偏" not in text and 90 * quadrant <= angle <= 90 * (quadrant + 1):
            return angle
        # "NW20°" is written both for 340° and for 290°.
        if "偏" not in text or match[1][0] not in "NS":
            return None
        typed = f"{match[1][0]}{match[2]}{match[1][1]}"
    if not (match := _QUADRANT.fullmatch(typed)) or float(match[2]) > 90:
        return None
    turn = float(match[2]) if match[3] == "E" else -float(match[2])
    return (turn if match[1] == "N" else 180 - turn) % 360
