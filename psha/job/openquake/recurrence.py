"""OpenQuake's magnitude-frequency distributions, read from XML and converted to the keys of a job's recurrence."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from psha.job.openquake.nrml import Node

_LN10 = math.log(10)
_ROUNDING = 1e-9
# For a law that must be put in bins, in a job that gives no width.
_DEFAULT_BIN_WIDTH = 0.1

# In lg M0 = 1.5·M + this, with M0 in N·m.
_SLIP_MOMENT_CONSTANT = 9.1


def integral(slope: float, low: float, high: float) -> float:
    """The integral of 10^(slope·M), from low to high."""
    if abs(slope) < 1e-9:
        return high - low
    return (10 ** (slope * high) - 10 ** (slope * low)) / (slope * _LN10)


def short(value: float) -> float:
    return float(f"{value:.8g}")


def on_bin_edge(magnitude: float, width: float | None) -> float:
    """OpenQuake moves a law's limits to the nearest multiple of the bin width."""
    return math.floor(magnitude / width + 0.5) * width if width else magnitude


def _first_edge(min_magnitude: float, width: float | None) -> float:
    """OpenQuake keeps the bins whose centres are at or above minimum_magnitude."""
    return math.ceil(min_magnitude / width - 0.5 - _ROUNDING) * width if width else min_magnitude


@dataclass(frozen=True)
class Tabulated:
    magnitudes: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.magnitudes) != len(self.rates):
            raise ValueError(
                f"{len(self.magnitudes)} magnitudes have {len(self.rates)} rates: give one rate for each magnitude"
            )
        if min(self.rates, default=0) < 0:
            raise ValueError(f"a rate is {min(self.rates):g}: give 0 or more")

    @classmethod
    def of(cls, pairs: Iterable[tuple[float, float]]) -> Self:
        """The rates of a magnitude that is listed twice are added."""
        rates: dict[float, float] = {}
        for magnitude, rate in pairs:
            rates[round(magnitude, 8)] = rates.get(round(magnitude, 8), 0) + rate
        return cls(tuple(sorted(rates)), tuple(rates[each] for each in sorted(rates)))

    @classmethod
    def in_bins(cls, rate_above: Callable[[float], float], low: float, high: float, width: float | None) -> Self:
        """From a cumulative rate, with each bin's earthquakes at its centre."""
        count = max(round((high - low) / (width or _DEFAULT_BIN_WIDTH)), 1)
        if not low < high or count > 10_000:
            raise ValueError(f"its magnitudes run from {low:g} to {high:g}: give a range of 1 to 10,000 bins")
        edges = np.linspace(low, high, count + 1).tolist()
        return cls.of(((a + b) / 2, max(rate_above(a) - rate_above(b), 0)) for a, b in pairwise(edges))

    @property
    def pairs(self) -> list[tuple[float, float]]:
        return list(zip(self.magnitudes, self.rates, strict=True))

    def binned(self) -> "Tabulated":
        return self

    def keys(self, min_magnitude: float) -> dict[str, Any] | None:
        kept = Tabulated.of(pair for pair in self.pairs if pair[1] and pair[0] >= min_magnitude - _ROUNDING)
        if not kept.rates:
            return None
        return {"kind": "table", "magnitudes": list(kept.magnitudes), "rates": list(map(short, kept.rates))}


@dataclass(frozen=True)
class GutenbergRichter:
    """10^(a − b·M) earthquakes a year above M, between two magnitudes."""

    a: float
    b: float
    m_min: float
    m_max: float
    bin_width: float | None

    def __post_init__(self) -> None:
        if self.b <= 0 or self.m_max <= self.m_min:
            raise ValueError(
                f"b is {self.b:g}, and the magnitudes run from {self.m_min:g} to {self.m_max:g}: give a positive b "
                "and rising magnitudes"
            )

    def _rate_above(self, magnitude: float) -> float:
        return 10 ** (self.a - self.b * magnitude)

    @property
    def _limits(self) -> tuple[float, float]:
        low, high = on_bin_edge(self.m_min, self.bin_width), on_bin_edge(self.m_max, self.bin_width)
        if high <= low:
            raise ValueError(
                f"the magnitudes {self.m_min:g} to {self.m_max:g} do not fill one bin: lower width_of_mfd_bin"
            )
        return low, high

    @property
    def _moment(self) -> float:
        """The moment rate of the earthquakes between its limits, apart from a constant factor."""
        return 10**self.a * self.b * integral(1.5 - self.b, self.m_min, self.m_max)

    def with_moment_of(self, other: "GutenbergRichter") -> Self:
        return replace(self, a=self.a + math.log10(other._moment / self._moment))

    def releasing(self, moment_rate_n_m: float, constant: float) -> Self:
        """With the a-value at which all earthquakes up to m_max release this moment, where lg M0 = 1.5·M + constant."""
        if self.b >= 1.5 or moment_rate_n_m <= 0:
            raise ValueError("a slip rate needs a b-value below 1.5, and a positive slip and rigidity: correct them")
        unit_moment = self.b / (1.5 - self.b) * 10 ** ((1.5 - self.b) * self.m_max + constant)
        return replace(self, a=math.log10(moment_rate_n_m / unit_moment))

    def binned(self) -> Tabulated:
        return Tabulated.in_bins(self._rate_above, *self._limits, self.bin_width)

    def keys(self, min_magnitude: float) -> dict[str, Any] | None:
        low, high = self._limits
        low = max(low, _first_edge(min_magnitude, self.bin_width))
        if high <= low + _ROUNDING:
            return None
        values = {"b": self.b, "m_min": low, "m_max": high, "rate": self._rate_above(low) - self._rate_above(high)}
        return {"kind": "gutenberg-richter"} | {key: short(value) for key, value in values.items()}


@dataclass(frozen=True)
class YoungsCoppersmith:
    b: float
    magnitude: float
    m_min: float
    # The rate of the earthquakes within 0.25 of `magnitude`.
    characteristic_rate: float
    bin_width: float | None

    @classmethod
    def releasing(cls, b: float, magnitude: float, m_min: float, moment_rate_n_m: float, width: float | None) -> Self:
        # The moment of one characteristic earthquake a year, and of the smaller ones that go with it.
        box = integral(1.5, magnitude - 0.25, magnitude + 0.25)
        smaller = 10 ** (b * (magnitude - 1.25)) * integral(1.5 - b, 0, magnitude - 0.25)
        return cls(b, magnitude, m_min, moment_rate_n_m / (10**9.05 * (box + smaller) / 0.5), width)

    @property
    def box_is_on_bin_edges(self) -> bool:
        edges = self.magnitude - 0.25, self.magnitude + 0.25
        return all(abs(on_bin_edge(edge, self.bin_width) - edge) < 0.01 for edge in edges)

    def _rate_above(self, magnitude: float) -> float:
        # The box is as high as the exponential part is one unit of magnitude below the box's start.
        start = self.magnitude - 0.25
        below = integral(-self.b, min(magnitude - start, 0) + 1, 1)
        return self.characteristic_rate * (start + 0.5 - max(magnitude, start) + below) / 0.5

    def binned(self) -> Tabulated:
        low = on_bin_edge(self.m_min, self.bin_width)
        return Tabulated.in_bins(self._rate_above, low, self.magnitude + 0.25, self.bin_width)

    def keys(self, min_magnitude: float) -> dict[str, Any] | None:
        low = short(max(on_bin_edge(self.m_min, self.bin_width), _first_edge(min_magnitude, self.bin_width)))
        if low >= self.magnitude + 0.25 - _ROUNDING:
            return None
        rate = short(self._rate_above(low))
        return {"kind": "youngs-coppersmith", "b": self.b, "magnitude": self.magnitude, "m_min": low, "rate": rate}


@dataclass(frozen=True)
class AlternativeCharacteristic:
    """Two Gutenberg-Richter laws end to end. The upper one spans `upper_span`, and releases a share of the moment."""

    b: float
    upper_b: float
    m_min: float
    m_max: float
    upper_span: float
    upper_moment_share: float
    rate: float
    bin_width: float | None

    def __post_init__(self) -> None:
        if not (0 < self.upper_span < self.m_max - self.m_min and 0 < self.upper_moment_share < 1 and self.rate > 0):
            raise ValueError("give a deltaMagAC within the magnitudes, a gamma between 0 and 1, and a positive rate")
        if not (0 < self.b < 1.5 and self.upper_b > 0):
            raise ValueError(
                f"bGR is {self.b:g} and bAC is {self.upper_b:g}: both must be positive, and bGR must be below 1.5"
            )

    @property
    def _parts(self) -> tuple[GutenbergRichter, GutenbergRichter]:
        joint = self.m_max - self.upper_span
        upper = GutenbergRichter(0, self.upper_b, joint, self.m_max, self.bin_width)
        # The lower law's share counts its earthquakes below m_min too.
        moment = upper._moment * _LN10 * (1 / self.upper_moment_share - 1)
        lower = GutenbergRichter(0, self.b, self.m_min, joint, self.bin_width).releasing(moment, 0)
        shift = math.log10(
            self.rate / sum(law._rate_above(law.m_min) - law._rate_above(law.m_max) for law in (lower, upper))
        )
        return replace(lower, a=lower.a + shift), replace(upper, a=shift)

    def with_moment_of(self, other: "AlternativeCharacteristic") -> Self:
        own, wanted = (sum(part._moment for part in law._parts) for law in (self, other))
        return replace(self, rate=self.rate * wanted / own)

    def binned(self) -> Tabulated:
        lower, upper = self._parts

        def rate_above(magnitude: float) -> float:
            """The rate plus a constant. The bin in which the laws meet has a part of each."""
            return lower._rate_above(min(magnitude, lower.m_max)) + upper._rate_above(max(magnitude, upper.m_min))

        low, high = (on_bin_edge(limit, self.bin_width) for limit in (self.m_min, self.m_max))
        return Tabulated.in_bins(rate_above, low, high, self.bin_width)

    def keys(self, min_magnitude: float) -> dict[str, Any] | None:
        return self.binned().keys(min_magnitude)


def tapered(law: GutenbergRichter, corner_magnitude: float) -> Tabulated:
    """Kagan's (2002) taper multiplies the cumulative rate by exp((M0 at M 4 − M0) / the corner's M0).

    As in USGS's nshmp-haz, each bin of `law` is scaled by its tapered rate over that with a corner at M 9.05.
    """

    def rates(corner: float) -> np.ndarray:
        def rate_above(magnitude: float) -> float:
            return law._rate_above(magnitude) * math.exp((10**6 - 10 ** (1.5 * magnitude)) / 10 ** (1.5 * corner))

        return np.array(Tabulated.in_bins(rate_above, *law._limits, law.bin_width).rates)

    plain = law.binned()
    return replace(plain, rates=tuple((plain.rates * rates(corner_magnitude) / rates(9.05)).tolist()))


Law = GutenbergRichter | Tabulated | YoungsCoppersmith | AlternativeCharacteristic


def _incremental(first: float, width: float, rates: list[float]) -> Tabulated:
    return Tabulated(tuple(first + index * width for index in range(len(rates))), tuple(rates))


def incremental(element: Node) -> Tabulated:
    return _incremental(element.attribute("minMag"), element.attribute("binWidth"), element.numbers("occurRates"))


def from_slip(law: GutenbergRichter, element: Node, area_km2: float) -> GutenbergRichter:
    """The slip is in mm a year, and the rigidity in GPa."""
    moment_rate_n_m = element.attribute("slipRate") * element.attribute("rigidity") * area_km2 * 1e12
    return law.releasing(moment_rate_n_m, element.attribute("constant_term", _SLIP_MOMENT_CONSTANT))


def _gutenberg_richter(element: Node, a: float, bin_width: float | None) -> GutenbergRichter:
    b, m_min, m_max = map(element.attribute, ("bValue", "minMag", "maxMag"))
    return GutenbergRichter(a, b, m_min, m_max, bin_width)


def _youngs_coppersmith(element: Node, bin_width: float | None) -> YoungsCoppersmith:
    b, magnitude, m_min = map(element.attribute, ("bValue", "characteristicMag", "minMag"))
    width = element.attribute("binWidth", 0) or bin_width
    if element.get("characteristicRate"):
        return YoungsCoppersmith(b, magnitude, m_min, element.attribute("characteristicRate"), width)
    return YoungsCoppersmith.releasing(b, magnitude, m_min, element.attribute("totalMomentRate"), width)


def _alternative_characteristic(element: Node, bin_width: float | None) -> AlternativeCharacteristic:
    if not element.get("totalRate"):
        raise ValueError(f"<{element.tag}> with reference rates is not supported: give totalRate and gamma")
    b, upper_b, m_min, m_max, span, share, rate = map(
        element.attribute, ("bGR", "bAC", "minMag", "maxMag", "deltaMagAC", "gamma", "totalRate")
    )
    return AlternativeCharacteristic(b, upper_b, m_min, m_max, span, share, rate, bin_width)


def _multi_point_laws(element: Node, count: int, bin_width: float | None) -> list[Law]:
    """The laws of a multi-point source. A value that is given once applies to every point."""

    def each(tag: str) -> list[float]:
        values = element.numbers(tag)
        if len(values) not in (1, count):
            raise ValueError(
                f"<{tag}> contains {len(values)} numbers for {count} points: give one number for all points, or one "
                "for each point"
            )
        return values * (count // len(values))

    def runs(tag: str) -> list[list[float]]:
        values, start, found = element.numbers(tag), 0, []
        for length in map(int, each("lengths")):
            found.append(values[start : start + length])
            start += length
        if start != len(values):
            raise ValueError(f"<{tag}> contains {len(values)} numbers, but <lengths> sums to {start}: make them agree")
        return found

    kind = element.get("kind")
    if kind == "arbitraryMFD":
        return list(map(Tabulated, map(tuple, runs("magnitudes")), map(tuple, runs("occurRates"))))
    if kind == "incrementalMFD":
        given = [bin_width] * count if bin_width and "bin_width" not in element.tags else each("bin_width")
        return list(map(_incremental, each("min_mag"), given, runs("occurRates")))
    widths = each("bin_width") if "bin_width" in element.tags else [bin_width] * count
    if kind == "truncGutenbergRichterMFD":
        return list(map(GutenbergRichter, each("a_val"), each("b_val"), each("min_mag"), each("max_mag"), widths))
    if kind == "YoungsCoppersmithMFD":
        return list(map(YoungsCoppersmith, each("b_val"), each("char_mag"), each("min_mag"), each("char_rate"), widths))
    raise ValueError(f"a multiMFD of the kind {kind!r} is not supported: replace it with an incrementalMFD")


def _single(element: Node, bin_width: float | None, area_km2: Callable[[], float]) -> Law:
    match element.tag:
        case "truncGutenbergRichterMFD" if not element.get("aValue") and element.get("slipRate"):
            return from_slip(_gutenberg_richter(element, 0, bin_width), element, area_km2())
        case "truncGutenbergRichterMFD":
            return _gutenberg_richter(element, element.attribute("aValue"), bin_width)
        case "taperedGutenbergRichterMFD":
            law = _gutenberg_richter(element, element.attribute("aValue"), bin_width)
            return tapered(law, element.attribute("cornerMag"))
        case "YoungsCoppersmithMFD":
            return _youngs_coppersmith(element, bin_width)
        case "alternativeCharacteristicMFD":
            return _alternative_characteristic(element, bin_width)
        case "incrementalMFD":
            return incremental(element)
        case "arbitraryMFD":
            return Tabulated(tuple(element.numbers("magnitudes")), tuple(element.numbers("occurRates")))
    raise ValueError(f"<{element.tag}> is not supported: replace it with an <incrementalMFD> that has the same rates")


def laws_of(source: Node, count: int, bin_width: float | None, area_km2: Callable[[], float]) -> tuple[Law, ...]:
    """A source's recurrence: one law, or one for each of `count` points."""
    tags = [tag for tag in source.tags if tag.endswith("MFD")]
    if len(tags) != 1:
        raise ValueError(f"it has {len(tags)} magnitude-frequency distributions: give one, such as <incrementalMFD>")
    element = source.child(tags[0])
    if element.tag == "multiMFD":
        return tuple(_multi_point_laws(element, count, bin_width))
    return (_single(element, bin_width, area_km2),) * count
