"""The job file's value types, with their units and checks for common mistakes."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from gmpe.measure import GAL_PER_G, Measure
from psha.core import limits
from psha.core.encoding import encoding_named
from psha.core.text import plain, shown, tidy
from psha.io.units import NUMBER, quantity, with_exponents

# How far from 1 probabilities may sum, allowing for floating-point rounding.
SUM_TOLERANCE = 0.001 + 1e-12
RATE_RANGE = (1e-10, 100.0)
# One polygon of an outline: its outer ring, then its holes. Each is an array of (longitude, latitude).
Rings = list[np.ndarray]

_YEARS = r"(?:years?|yrs?|y|a|年)"
_CHANCE = rf"(?P<chance>{NUMBER})(?P<percent>%|percent)?"
_SPAN = rf"(?P<years>{NUMBER})-?{_YEARS}"
_EXCEEDED = r"(?:的?超越概率|的?超越機率|的?概率)(?:为|是|:|=)?"
_IN_YEARS = (
    rf"{_CHANCE}(?:probability|chance|poe|pe)?(?:ofexceedance)?(?:in|/){_SPAN}",
    rf"{_SPAN}内?(?:{_EXCEEDED}|[,:])?{_CHANCE}(?:{_EXCEEDED})?",
    rf"{_EXCEEDED}{_CHANCE}[(,/]{_SPAN}\)?",
    rf"年{_EXCEEDED}{_CHANCE}(?P<years>)",
)
_PER_YEAR = (rf"({NUMBER})(?:per|/|a|每){_YEARS}", rf"(?:每年|年超越率|年发生率|annualrate)[:=]?({NUMBER})")
_RETURN_PERIOD = (rf"(?:returnperiod(?:of)?|重现期为?|1in|1/)?[:=]?({NUMBER})-?{_YEARS}(?:returnperiod|一遇|重现期)?",)


def _first_match(patterns: tuple[str, ...], text: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(pattern, text) for pattern in patterns)), None)


def _rate(text: str) -> float:
    typed = with_exponents(plain(text[:200])).casefold()
    typed = re.sub(r"(?<![\d.,])([1-9]\d{0,2})((?:,\d{3})+)(?=[\s-]*[y年])", lambda m: m[0].replace(",", ""), typed)
    # Remove spaces, but do not join two numbers into one.
    typed = "".join(re.sub(r"(?<=[\d.])\s+(?=[\d.])", "_", typed).split())
    if match := _first_match(_RETURN_PERIOD, typed):
        return 1 / float(match[1]) if float(match[1]) else math.inf
    if match := _first_match(_PER_YEAR, typed):
        return float(match[1])
    if match := _first_match(_IN_YEARS, typed):
        chance, years = float(match["chance"]) / (100 if match["percent"] else 1), float(match["years"] or 1)
        if not 0 < chance < 1 or years <= 0:
            raise ValueError(
                f'{shown(text)} needs a probability between 0 and 100%, and years above 0, as in "10% in 50 years"'
            )
        return -math.log1p(-chance) / years
    raise ValueError(
        f'{shown(text)} is not a hazard level: write "10% in 50 years", "1e-4 per year", "475 years" or '
        '"50年超越概率10%"'
    )


def parse_target(text: str) -> float:
    """The annual rate of a target.

    >>> parse_target("50年超越概率2%") == parse_target("2% in 50 years")
    True
    """
    rate = _rate(text)
    if not RATE_RANGE[0] <= rate <= RATE_RANGE[1]:
        raise ValueError(
            f"{shown(text)} is a rate of {rate:g} a year: give a value from {RATE_RANGE[0]:g} to {RATE_RANGE[1]:g}"
        )
    return rate


# The default hazard level.
USUAL_TARGET = "2% in 50 years"


def parse_measure(text: str) -> Measure:
    """A measure from its name, in full-width characters or Chinese too."""
    typed = plain(text[:200])
    chinese = {
        "峰值加速度": "PGA",
        "加速度峰值": "PGA",
        "峰值速度": "PGV",
        "烈度": "INTENSITY",
        "地震烈度": "INTENSITY",
    }
    typed = {"amax": "PGA", "vmax": "PGV"}.get(typed.casefold(), typed)
    return Measure.parse(chinese.get(typed, re.sub(r"(?<=\d),(?=\d)", ".", typed)))


def in_unit(unit: str) -> BeforeValidator:
    """Lets a number also be typed as text with a unit, which is converted to `unit`."""

    def read(value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError(f"{str(value).lower()} is not a number: write a number")
        return quantity(value, unit) if isinstance(value, str) else value

    return BeforeValidator(read)


def check_acceleration(value: float) -> float:
    if value <= 0:
        raise ValueError(f'{value:g} g is not an acceleration above 0: give a value such as 0.2 or "200 gal"')
    if value > limits.ACCELERATION_G:
        remedy = f'If it is in gal, write "{value:g} gal" or {value / GAL_PER_G:.4g}'
        raise ValueError(f"{value:g} g is too large for any earthquake. {remedy}")
    return value


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        remedy = f'for a percentage write "{value:g}%" or {value / 100:g}' if 1 < value <= 100 else "give a fraction"
        raise ValueError(f"{value:g} is not between 0 and 1: {remedy}")
    return value


def _damping(value: float) -> float:
    if not 0 <= value < 1:
        remedy = f'for {value:g}% write "{value:g}%" or {value / 100:g}' if 1 <= value < 100 else "0.05 is usual"
        raise ValueError(f"{value:g} is not a damping ratio, from 0 to below 1: {remedy}")
    return value


def _target(value: Any) -> str:
    parse_target(value if isinstance(value, str) else shown(value))
    return value


def _imt(value: Any) -> str:
    return (value if isinstance(value, Measure) else parse_measure(str(value))).name


def _name(value: Any) -> Any:
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        return value
    name = tidy(value)
    if not name or re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", name):
        raise ValueError(f"{shown(value)} is not a name: give one line of text")
    limits.within(len(name), limits.NAME_CHARACTERS, "characters", "shorten the name")
    return name


def between(low: float, high: float, what: str, remedy: str = "") -> AfterValidator:
    """Refuses a number outside a physical range, ends included."""

    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"{value:g} is not {what}: {remedy or 'give a value'} from {low:g} to {high:g}")
        return value

    return AfterValidator(check)


def each_once(values: list[Any] | None) -> list[Any] | None:
    for index, value in enumerate(values or []):
        if values and value in values[:index]:
            raise ValueError(f"{value!r} is listed twice: remove one")
    return values


def one_or_more(
    is_one: Callable[[Any], bool] = lambda value: isinstance(value, str | int | float | dict),
) -> BeforeValidator:
    """Lets a list of one be written without its brackets."""
    return BeforeValidator(lambda value: [value] if is_one(value) else value)


def check_total(weights: Sequence[float]) -> None:
    total = math.fsum(weights)
    if abs(total - 1) > SUM_TOLERANCE:
        raise ValueError(f"the probabilities {shown(list(weights))} sum to {total:.6g}: make them sum to 1")


def check_position(ring: np.ndarray) -> None:
    """Raise ValueError unless the points can be longitude and latitude."""
    wrong = ~((np.abs(ring[:, 0]) <= 360) & (np.abs(ring[:, 1]) <= 90))
    if not wrong.any():
        return
    lon, lat = ring[np.argmax(wrong)]
    if abs(lon) <= 90 and abs(lat) <= 360:
        remedy = f"they look swapped. Give longitude first: {lat:g}, {lon:g}"
    elif max(abs(lon), abs(lat)) > 1000:
        remedy = 'they look projected. Give degrees, or give the file\'s system in its section, as in crs = "EPSG:4544"'
    else:
        remedy = "give degrees, with latitude from -90 to 90"
    raise ValueError(f"{lon:.10g}, {lat:.10g} is not a longitude and a latitude: {remedy}")


def _points(value: Any) -> list[tuple[float, float]]:
    # A shapely ring or line has `coords`.
    points = list(value.coords) if type(value).__name__ in ("LinearRing", "LineString") else value
    points = points.tolist() if hasattr(points, "tolist") else points
    if not isinstance(points, list | tuple):
        hint = ". A zone's file goes under the key outline" if isinstance(value, str) else ""
        raise ValueError(f"{shown(value)} is not a list of points: write [[longitude, latitude], ...]{hint}")
    limits.within(len(points), limits.VERTICES, "vertices", "simplify it")
    pairs = []
    for number, point in enumerate(points, 1):
        if isinstance(point, list | tuple) and len(point) == 2:
            lon, lat = (quantity(each, "deg") if isinstance(each, str) else each for each in point)
            if all(
                isinstance(each, int | float | np.number) and not isinstance(each, bool) and -1e12 < each < 1e12
                for each in (lon, lat)
            ):
                pairs.append((float(lon), float(lat)))
                continue
        raise ValueError(f"point {number} is {shown(point)}: write two numbers, as [longitude, latitude]")
    return pairs


Number = Annotated[float, in_unit("1")]
Acceleration = Annotated[float, in_unit("g"), AfterValidator(check_acceleration)]
Fraction = Annotated[Number, AfterValidator(_fraction)]
Damping = Annotated[Number, AfterValidator(_damping)]
Imt = Annotated[str, BeforeValidator(_imt)]
# A measure that is listed twice, as in SA(0.8) and SA(0.80), counts once.
Imts = Annotated[
    list[Imt],
    Field(min_length=1, max_length=limits.MEASURES),
    one_or_more(),
    AfterValidator(lambda names: list(dict.fromkeys(names))),
]
TargetText = Annotated[str, BeforeValidator(_target)]
Name = Annotated[str, BeforeValidator(_name)]
Kilometres = Annotated[float, in_unit("km")]
Degrees = Annotated[float, in_unit("deg")]
VS30_RANGE = (50.0, 5000.0)
Vs30 = Annotated[float, in_unit("m/s"), between(*VS30_RANGE, "a Vs30", "give one in m/s,")]
Points = Annotated[list[tuple[float, float]], BeforeValidator(_points)]


# Of the tables and GIS layers that a section names. By default it is detected.
Encoding = Annotated[str, AfterValidator(encoding_named)]
