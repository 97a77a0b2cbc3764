"""A seismic belt. The rate of each magnitude band is divided among its zones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from sources.distribution import ROUNDING
from sources.mfd import Band, Mfd
from sources.recurrence import check_b, check_range


@dataclass(frozen=True)
class SeismicBelt:
    """`rate` is the annual rate from `m_min` to `m_max`. `bands` lists the band edges, or is empty for one band."""

    name: str
    b: float
    rate: float
    m_min: float
    m_max: float
    bands: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        check_b(self.b)
        check_range(self.m_min, self.m_max)
        if not 0 <= self.rate < math.inf:
            raise ValueError(f"rate is {self.rate:g}: give the number of earthquakes per year, 0 or more")
        edges = self.edges
        if len(edges) < 2 or any(low >= high for low, high in pairwise(edges)):
            raise ValueError(f"bands is {list(edges)}: give the bands' edges in rising order")
        if not (math.isclose(edges[0], self.m_min) and math.isclose(edges[-1], self.m_max)):
            raise ValueError(
                f"bands runs from {edges[0]:g} to {edges[-1]:g}: start it at m_min ({self.m_min:g}) "
                f"and end it at m_max ({self.m_max:g})"
            )

    @property
    def edges(self) -> tuple[float, ...]:
        return self.bands or (self.m_min, self.m_max)

    @property
    def band_rates(self) -> list[float]:
        """The annual rate of each band j, by the truncated Gutenberg-Richter law with β = b·ln 10:

        ν_j = rate·(exp(−β·(m_j − m_min)) − exp(−β·(m_(j+1) − m_min))) / (1 − exp(−β·(m_max − m_min)))

        >>> belt = SeismicBelt("A", b=1.0, rate=1.1, m_min=4.0, m_max=6.0, bands=(4.0, 5.0, 6.0))
        >>> [round(rate, 6) for rate in belt.band_rates]
        [1.0, 0.1]
        """
        whole = Band(self.m_min, self.m_max, self.rate, self.b)
        return [whole.rate_between(low, high) for low, high in pairwise(self.edges)]

    def share(self, weights: Sequence[float], m_max: float | None = None) -> Mfd:
        """The magnitude-frequency distribution of a zone in this belt, up to the zone's own `m_max`.

        The zone's annual rate in band j is ν_j·weights[j], where ν_j is from `band_rates`.
        If `m_max` lies inside a band, the band is shortened but keeps this whole rate.
        """
        m_max = self.m_max if m_max is None else m_max
        spans = list(pairwise(self.edges))
        if len(weights) != len(spans):
            raise ValueError(
                f"weights has {len(weights)} values, but belt {self.name!r} has {len(spans)} bands: give one weight "
                "for each band"
            )
        if not self.m_min < m_max <= self.m_max:
            raise ValueError(
                f"m_max is {m_max:g}: give a value above {self.m_min:g} and at most {self.m_max:g}, "
                f"the range of belt {self.name!r}"
            )
        problems = []
        for weight, (low, high) in zip(weights, spans, strict=True):
            place = f"the weight of band {low:g}-{high:g} is {weight:g}"
            if not 0 <= weight <= 1:
                problems.append(f"{place}: weights are shares of the belt's earthquakes, from 0 to 1")
            elif weight and low >= m_max:
                problems.append(f"{place}, but the band lies above m_max = {m_max:g}: set it to 0, or raise m_max")
        if problems:
            raise ValueError("\n".join(problems))
        return Mfd.of(
            Band(low, min(high, m_max), weight * rate, self.b)
            for weight, rate, (low, high) in zip(weights, self.band_rates, spans, strict=True)
        )

    def check_shares(self, weights_by_zone: Sequence[Sequence[float]]) -> None:
        """Raise ValueError if the zones' weights for any band sum to more than 1."""
        totals = map(math.fsum, zip(*weights_by_zone, strict=True))
        problems = [
            f"its zones' weights for band {low:g}-{high:g} sum to {total:g}: they are shares of the belt's "
            "earthquakes, so lower them to a sum of at most 1"
            for total, (low, high) in zip(totals, pairwise(self.edges), strict=False)
            if total > 1 + ROUNDING + 1e-12
        ]
        if problems:
            raise ValueError("\n".join(problems))
