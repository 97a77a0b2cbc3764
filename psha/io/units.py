"""Numbers with their units, as people type them: `327 gal`, `5%`, `1.2×10⁻⁴`, `105°30′E`."""

import math
import re

from gmpe.measure import GAL_PER_G
from psha.core.text import plain, shown

# For each kind of quantity, the size of each unit and its spellings.
_KINDS: dict[str, dict[float, str]] = {
    "acceleration": {
        1: "g",
        1 / GAL_PER_G: "gal gals cm/s2 cm/s/s cm/sec2 cms-2 伽 厘米/秒2",
        100 / GAL_PER_G: "m/s2 m/s/s ms-2 米/秒2",
    },
    "velocity": {1: "m/s mps m/sec ms-1 米/秒", 0.01: "cm/s cm/sec 厘米/秒", 1000: "km/s", 0.3048: "ft/s fps"},
    "length": {1: "m 米", 1000: "km 千米 公里", 0.01: "cm 厘米", 0.001: "mm 毫米", 0.3048: "ft", 1609.344: "mi"},
    "time": {1: "s sec 秒"},
    "span": {1: "yr yrs year years a 年"},
    "angle": {1: "deg degree degrees ° 度 °e °n", -1: "°w °s w", 180 / math.pi: "rad"},
    "density": {1: "t/m3 g/cm3 g/cc", 0.001: "kg/m3"},
    "unit weight": {1: "kn/m3"},
    "slip": {1: "mm/yr mm/a mm/year", 10: "cm/yr cm/a"},
    "frequency": {1: "1/yr 1/a 1/year /yr /a /year yr-1 a-1 peryear 次/年 次/a"},
    "ratio": {0.01: "% pct percent", 0.001: "‰"},
}
_UNITS = {
    word: (kind, size) for kind, sizes in _KINDS.items() for size, words in sizes.items() for word in words.split()
}
# The default units, which need no conversion.
_DEFAULT_UNITS = {"g", "cm/s", "m/s", "km", "s", "yr", "deg", "t/m3", "mm/yr", "1/yr"}

_DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
NUMBER = rf"[-+]?{_DIGITS}(?:[eE][-+]?[0-9]+)?"
_QUANTITY = re.compile(rf"([-+]?) ?({_DIGITS})(?:[eEdD]([-+]?[0-9]+))?\s*([^0-9.,\s].*)?")
_POWER = re.compile(r"(?:(?<=[0-9.])\s*[×xX*·]\s*|(?<![0-9.]))10\^\(?([-+]?[0-9]+)\)?")
_SEXAGESIMAL = re.compile(
    rf"([-+NSEW]?)\s*({_DIGITS})\s*[°度]?\s*(?:(?<=[°度\s])({_DIGITS})\s*['′’分]\s*"
    rf"(?:({_DIGITS})\s*(?:''|′′|[\"”秒]))?)?\s*([NSEW]?)"
)


def _spelling(unit: str) -> str:
    return re.sub(r"^(单位|units?\b)\s*:?|^in |[\s^·()\[\]]", "", plain(unit).casefold())


def is_unit(text: str) -> bool:
    return _spelling(text) in _UNITS


def factor(unit: str, wanted: str) -> float:
    """The factor that converts `unit` to `wanted`. If `wanted` is empty, convert to a plain ratio or to g."""
    if _spelling(unit) not in _UNITS:
        raise ValueError(f"the unit {shown(unit)} is not known: give a plain number{f' in {wanted}' if wanted else ''}")
    kind, size = _UNITS[_spelling(unit)]
    if wanted:
        wanted_kind, wanted_size = _UNITS.get(wanted, ("ratio", 1))
        if kind == wanted_kind:
            return size / wanted_size
        raise ValueError(f"{shown(unit)} is a unit of {kind}, not of {wanted_kind}: give the value in {wanted}")
    if kind in ("ratio", "acceleration"):
        return size
    if any(_UNITS[word] == (kind, size) for word in _DEFAULT_UNITS):
        return 1
    raise ValueError(f"{shown(unit)} cannot be converted here: give a plain number in the documented unit")


def with_exponents(text: str) -> str:
    """`2×10^-4` as `2e-4`."""
    return _POWER.sub(lambda power: f"{'1' if power[0].startswith('10^') else ''}e{power[1]}", text)


def _degrees(text: str) -> float | None:
    for word, letter in (("东经", "E"), ("西经", "W"), ("北纬", "N"), ("南纬", "S")):
        text = text.replace(word, letter)
    match = _SEXAGESIMAL.fullmatch(text)
    if not match or (match[1] and match[5]):
        return None
    degrees, minutes, seconds = (float(part or 0) for part in match.group(2, 3, 4))
    if minutes >= 60 or seconds >= 60:
        return None
    return (-1 if (match[1] or match[5]) in ("-", "S", "W") else 1) * (degrees + minutes / 60 + seconds / 3600)


def quantity(text: str, wanted: str = "", assumed: float = 1) -> float:
    """The number in `text`, in the unit `wanted`. One that has no unit of its own is multiplied by `assumed`.

    >>> quantity("５ %"), quantity("1.5 km", "m"), quantity("105°30′E", "deg")
    (0.05, 1500.0, 105.5)
    """
    typed = with_exponents(plain(text)) if len(text) <= 100 else ""
    match = _QUANTITY.fullmatch(typed)
    if match and (not match[4] or is_unit(match[4])):
        value = scaled(
            float(f"{match[1]}{match[2]}e{match[3] or 0}"), factor(match[4], wanted) if match[4] else assumed
        )
    elif wanted == "deg" and (angle := _degrees(typed)) is not None:
        value = angle
    else:
        raise ValueError(f"{shown(text)} is not a number: write a value such as 0.25 or 1.5e-4")
    if not math.isfinite(value):
        raise ValueError(f"{shown(text)} is too large: write a finite number")
    return value


def scaled(value: float, by: float) -> float:
    """The product, rounded so that 2.98% equals 0.0298 exactly."""
    return value if by == 1 else float(f"{value * by:.15g}")


def changes(unit: str, wanted: str) -> bool:
    """Whether values in `unit` would need converting for a column that wants `wanted`, or by default g."""
    kind, size = _UNITS[_spelling(unit)]
    wanted_kind, wanted_size = _UNITS.get(wanted or "g", ("", 0))
    return kind == wanted_kind and size != wanted_size
