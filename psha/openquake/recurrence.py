"""OpenQuake's magnitude-frequency distributions, and the changes that its logic trees make to them."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self
from xml.etree.ElementTree import Element

from psha.openquake import nrml

_LN10 = math.log(10)
UNCERTAINTIES = (
    "abGRAbsolute",
    "bGRAbsolute",
    "bGRRelative",
    "maxMagGRAbsolute",
    "maxMagGRRelative",
    "maxMagGRRelativeNoMoBalance",
)


def _integral(slope: float, low: float, high: float) -> float:
    """Of 10^(slope·M), from low to high."""
    if abs(slope) < 1e-9:
        return high - low
    return (10 ** (slope * high) - 10 ** (slope * low)) / (slope * _LN10)


@dataclass(frozen=True)
class GutenbergRichter:
    """10^(a − b·M) earthquakes a year above M, between two magnitudes."""

    a: float
    b: float
    m_min: float
    m_max: float
    bin_width: float | None

    @property
    def _moment(self) -> float:
        """The moment rate, but for a constant factor."""
        return 10**self.a * self.b * _integral(1.5 - self.b, self.m_min, self.m_max)

    def changed(self, kind: str, values: list[float]) -> Self:
        if len(values) != (2 if kind == "abGRAbsolute" else 1):
            raise ValueError(f"a branch of {kind} has the values {values}: give a and b, or else one number")
        if kind == "abGRAbsolute":
            return replace(self, a=values[0], b=values[1])
        key = "b" if kind.startswith("b") else "m_max"
        change: dict[str, Any] = {key: values[0] + (getattr(self, key) if "Relative" in kind else 0)}
        law = replace(self, **change)
        if not kind.endswith("Relative"):
            return law
        if min(self.b, law.b) <= 0 or min(self.m_max, law.m_max) <= law.m_min:
            raise ValueError(f"{kind} {values[0]:g} leaves b = {law.b:g}, m_max = {law.m_max:g}: correct the branch")
        # A relative change keeps the moment rate.
        return replace(law, a=law.a + math.log10(self._moment / law._moment))

    def keys(self, least_magnitude: float, share: float) -> dict[str, Any] | None:
        low, high = self.m_min, self.m_max
        if width := self.bin_width:
            # OpenQuake moves both limits to the nearest bin edge, and drops bins centred below the least.
            low, high = (math.floor(limit / width + 0.5) * width for limit in (low, high))
            least_magnitude = math.ceil(least_magnitude / width - 0.5 - 1e-9) * width
        if high <= least_magnitude:
            return None
        low = max(low, least_magnitude)
        rate = 10**self.a * (10 ** (-self.b * low) - 10 ** (-self.b * high))
        values = {"b": self.b, "m_min": low, "m_max": high, "rate": rate * share}
        return {"kind": "gutenberg-richter"} | {key: _short(value) for key, value in values.items()}


@dataclass(frozen=True)
class Tabulated:
    magnitudes: tuple[float, ...]
    rates: tuple[float, ...]

    def keys(self, least_magnitude: float, share: float) -> dict[str, Any] | None:
        if len(self.magnitudes) != len(self.rates):
            raise ValueError(f"{len(self.magnitudes)} magnitudes have {len(self.rates)} rates: give one for each")
        kept = [
            (_short(magnitude), _short(rate * share))
            for magnitude, rate in zip(self.magnitudes, self.rates, strict=True)
            if rate and magnitude >= least_magnitude - 1e-9
        ]
        magnitudes, rates = [pair[0] for pair in kept], [pair[1] for pair in kept]
        return {"kind": "table", "magnitudes": magnitudes, "rates": rates} if kept else None


@dataclass(frozen=True)
class YoungsCoppersmith:
    b: float
    magnitude: float
    m_min: float
    # Of the earthquakes within 0.25 of `magnitude`.
    characteristic_rate: float

    def keys(self, least_magnitude: float, share: float) -> dict[str, Any] | None:
        low = max(self.m_min, least_magnitude)
        if low >= self.magnitude + 0.25:
            return None
        # The box is as high as the exponential part is one unit of magnitude below the box's start.
        start = self.magnitude - 0.25
        below = _integral(-self.b, min(low - start, 0) + 1, 1) / 0.5
        within = (self.magnitude + 0.25 - max(low, start)) / 0.5
        rate = _short(self.characteristic_rate * (within + below) * share)
        return {"kind": "youngs-coppersmith", "b": self.b, "magnitude": self.magnitude, "m_min": low, "rate": rate}


Law = GutenbergRichter | Tabulated | YoungsCoppersmith


def _short(value: float) -> float:
    return float(f"{value:.8g}")


def _incremental(first: float, width: float, rates: list[float]) -> Tabulated:
    return Tabulated(tuple(first + index * width for index in range(len(rates))), tuple(rates))


def _youngs_coppersmith(element: Element) -> YoungsCoppersmith:
    b, magnitude, m_min = (nrml.attribute(element, key) for key in ("bValue", "characteristicMag", "minMag"))
    if "characteristicRate" in element.attrib:
        return YoungsCoppersmith(b, magnitude, m_min, nrml.attribute(element, "characteristicRate"))
    # The moment, in N·m, of one characteristic earthquake a year and of the smaller ones that go with it.
    box = _integral(1.5, magnitude - 0.25, magnitude + 0.25)
    smaller = 10 ** (b * (magnitude - 1.25)) * _integral(1.5 - b, 0, magnitude - 0.25)
    return YoungsCoppersmith(
        b, magnitude, m_min, nrml.attribute(element, "totalMomentRate") / (10**9.05 * (box + smaller) / 0.5)
    )


def _several(element: Element, count: int, bin_width: float | None) -> list[Law]:
    """The laws of a multi-point source. A value that is given once serves every point."""

    def listed(tag: str) -> list[float]:
        return nrml.numbers(nrml.text(element, tag), f"<{tag}>")

    def each(tag: str) -> list[float]:
        values = [bin_width] if tag == "bin_width" and bin_width and element.find(tag) is None else listed(tag)
        if len(values) not in (1, count):
            raise ValueError(f"<{tag}> holds {len(values)} numbers for {count} points: give one, or one for each")
        return values * (count // len(values))

    def runs(tag: str) -> list[list[float]]:
        values, start, found = listed(tag), 0, []
        for length in map(int, each("lengths")):
            found.append(values[start : start + length])
            start += length
        if start != len(values):
            raise ValueError(f"<{tag}> holds {len(values)} numbers, but <lengths> sums to {start}: make them agree")
        return found

    kind = element.get("kind")
    if kind == "truncGutenbergRichterMFD":
        widths = [None] * count if bin_width is None and element.find("bin_width") is None else each("bin_width")
        return list(map(GutenbergRichter, *map(each, ("a_val", "b_val", "min_mag", "max_mag")), widths))
    if kind == "incrementalMFD":
        return list(map(_incremental, each("min_mag"), each("bin_width"), runs("occurRates")))
    if kind == "arbitraryMFD":
        return list(map(Tabulated, map(tuple, runs("magnitudes")), map(tuple, runs("occurRates"))))
    raise ValueError(f"a multiMFD of the kind {kind!r} is not supported: substitute an incrementalMFD")


def laws_of(source: Element, count: int, bin_width: float | None) -> list[Law]:
    """A source's recurrence: one law, or one for each of `count` points."""
    element = next((each for each in source if each.tag.endswith("MFD")), None)
    if element is None:
        raise ValueError("it has no magnitude-frequency distribution: add one, such as <incrementalMFD>")
    if element.tag == "multiMFD":
        return _several(element, count, bin_width)
    law: Law
    if element.tag == "truncGutenbergRichterMFD":
        a, b, m_min, m_max = (nrml.attribute(element, key) for key in ("aValue", "bValue", "minMag", "maxMag"))
        law = GutenbergRichter(a, b, m_min, m_max, bin_width)
    elif element.tag == "YoungsCoppersmithMFD":
        law = _youngs_coppersmith(element)
    elif element.tag in ("incrementalMFD", "arbitraryMFD"):
        rates = nrml.numbers(nrml.text(element, "occurRates"), "<occurRates>")
        if element.tag == "incrementalMFD":
            law = _incremental(nrml.attribute(element, "minMag"), nrml.attribute(element, "binWidth"), rates)
        else:
            law = Tabulated(tuple(nrml.numbers(nrml.text(element, "magnitudes"), "<magnitudes>")), tuple(rates))
    else:
        raise ValueError(f"<{element.tag}> is not supported: substitute an <incrementalMFD> with the same rates")
    return [law] * count
