"""A source's earthquakes, grouped so that lookup tables can integrate over their magnitudes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psha.hazard.tree import Member
from sources import Fault, Magnitudes
from sources.magnitudes import Band

_MOST_BANDS_AS_TABLES = 16


@dataclass(frozen=True)
class Layer:
    """Earthquakes whose places do not depend on their magnitudes: a zone's, or a fault's of one magnitude."""

    member: Member
    magnitude: float
    # Each at a rate of 1, and the variants' rates of them as (variant, part).
    parts: tuple[Magnitudes, ...]
    rates: np.ndarray


def _unit(bands: tuple[Band, ...]) -> Magnitudes:
    rate = sum(band.rate for band in bands)
    # Rounded, so that zones whose laws differ only in rate share a table.
    return Magnitudes(tuple(band._replace(rate=float(f"{band.rate / rate:.10g}")) for band in bands))


def _parts(magnitudes: Magnitudes) -> dict[Magnitudes, float]:
    """Band by band, so that the zones of a belt share its tables."""
    bands = magnitudes.bands
    groups = [(band,) for band in bands] if len(bands) <= _MOST_BANDS_AS_TABLES else [bands]
    return {_unit(group): sum(band.rate for band in group) for group in groups}


def layers_of(member: Member) -> Iterator[Layer]:
    if isinstance(member.source, Fault):
        breaks = [each for pairing in member.pairings for each in pairing.model.info.magnitude_breaks]
        magnitudes, rates = member.source.magnitudes.pooled_quadrature(0.25, breaks)
        for magnitude, column in zip(magnitudes.tolist(), (rates * member.ratios(magnitudes)).T, strict=True):
            yield Layer(member, magnitude, (_unit((Band(magnitude, magnitude, 1),)),), column[:, None])
        return
    by_variant = [_parts(variant) for variant in member.variants]
    parts = tuple(dict.fromkeys(part for rates in by_variant for part in rates))
    yield Layer(member, 0.0, parts, np.array([[each.get(part, 0.0) for part in parts] for each in by_variant]))
