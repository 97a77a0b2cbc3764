"""The XML elements of OpenQuake's magnitude-frequency distributions."""

from collections.abc import Callable

from psha.job.openquake.nrml import Node
from psha.job.openquake.recurrence import (
    AlternativeCharacteristic,
    GutenbergRichter,
    Law,
    Tabulated,
    YoungsCoppersmith,
    tapered,
)

# In lg M0 = 1.5·M + this, with M0 in N·m.
_SLIP_MOMENT_CONSTANT = 9.1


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
            raise ValueError(f"<{tag}> holds {len(values)} numbers for {count} points: give one, or one for each")
        return values * (count // len(values))

    def runs(tag: str) -> list[list[float]]:
        values, start, found = element.numbers(tag), 0, []
        for length in map(int, each("lengths")):
            found.append(values[start : start + length])
            start += length
        if start != len(values):
            raise ValueError(f"<{tag}> holds {len(values)} numbers, but <lengths> sums to {start}: make them agree")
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
    raise ValueError(f"a multiMFD of the kind {kind!r} is not supported: substitute an incrementalMFD")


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
    raise ValueError(f"<{element.tag}> is not supported: substitute an <incrementalMFD> with the same rates")


def laws_of(source: Node, count: int, bin_width: float | None, area_km2: Callable[[], float]) -> tuple[Law, ...]:
    """A source's recurrence: one law, or one for each of `count` points."""
    tags = [tag for tag in source.tags if tag.endswith("MFD")]
    if len(tags) != 1:
        raise ValueError(f"it has {len(tags)} magnitude-frequency distributions: give one, such as <incrementalMFD>")
    element = source.child(tags[0])
    if element.tag == "multiMFD":
        return tuple(_multi_point_laws(element, count, bin_width))
    return (_single(element, bin_width, area_km2),) * count
