"""Magnitude-frequency distributions: annual rates of earthquakes by magnitude."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sources.quadrature import TWO_GAUSS_POINTS, Rule

# Strata of magnitude are no wider than this.
STRATUM_WIDTH = 0.5
_MAX_BANDS_AS_STRATA = 16


class Band(NamedTuple):
    """Magnitudes from `low` to `high`, with a density that falls as 10^(−b·M). Equal ends mean one magnitude."""

    low: float
    high: float
    rate: float
    b: float = 0.0

    @property
    def beta(self) -> float:
        # A tiny slope replaces 0, so that the same formulas apply to a flat band.
        return self.b * math.log(10) or 1e-12

    def rate_between(self, low: float, high: float) -> float:
        """The annual rate from `low` to `high`, within a band from m0 to m1. With β = b·ln 10, it is

        rate·(exp(−β·(low − m0)) − exp(−β·(high − m0))) / (1 − exp(−β·(m1 − m0))).
        """
        low, high = max(low, self.low), min(high, self.high)
        if high <= low:
            return 0.0
        share = math.expm1(-self.beta * (high - low)) / math.expm1(-self.beta * (self.high - self.low))
        return self.rate * math.exp(-self.beta * (low - self.low)) * share

    def cut(self, edges: Iterable[float]) -> list["Band"]:
        """The band in parts, split at the edges that fall within it."""
        inside = sorted({edge for edge in edges if self.low + 1e-9 < edge < self.high - 1e-9})
        if not inside:
            return [self]
        spans = pairwise([self.low, *inside, self.high])
        return [Band(low, high, self.rate_between(low, high), self.b) for low, high in spans]


def magnitude_in_band(low: np.ndarray, decay: np.ndarray, beta: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The magnitude below which `share` of a band's earthquakes lie. `decay` is exp(−β · band width) − 1."""
    return low - np.log1p(share * decay) / beta


@dataclass(frozen=True)
class Mfd:
    """A magnitude-frequency distribution, as bands in rising order that do not overlap."""

    bands: tuple[Band, ...]

    @classmethod
    def of(cls, bands: Iterable[Band]) -> "Mfd":
        return cls(tuple(sorted(band for band in bands if band.rate > 0)))

    @classmethod
    def envelope(cls, variants: Sequence["Mfd"]) -> "Mfd":
        """One distribution close to the variants' mean, from which one sample can be drawn for all of them."""
        if len(variants) == 1:
            return variants[0]
        edges = {edge for variant in variants for band in variant.bands for edge in band[:2]}
        parts: dict[tuple[float, float], list[Band]] = {}
        for variant in variants:
            for band in variant.cut(edges).bands:
                parts.setdefault((round(band.low, 9), round(band.high, 9)), []).append(band)
        return cls.of(
            same[0]._replace(
                rate=sum(band.rate for band in same) / len(variants),
                b=sum(band.b for band in same) / len(same),
            )
            for same in parts.values()
        )

    @property
    def rate(self) -> float:
        return math.fsum(band.rate for band in self.bands)

    @property
    def m_min(self) -> float:
        return self.bands[0].low if self.bands else math.nan

    @property
    def m_max(self) -> float:
        return self.bands[-1].high if self.bands else math.nan

    def scaled(self, factor: float) -> "Mfd":
        return Mfd.of(band._replace(rate=band.rate * factor) for band in self.bands)

    def cut(self, edges: Iterable[float]) -> "Mfd":
        edges = list(edges)
        return Mfd(tuple(part for band in self.bands for part in band.cut(edges)))

    def at_band_centres(self) -> "Mfd":
        """Each band's rate at its centre, as older programs place it."""
        return Mfd.of(Band(centre := (band.low + band.high) / 2, centre, band.rate) for band in self.bands)

    @cached_property
    def _arrays(self) -> np.ndarray:
        return np.array([(band.low, band.high, band.rate, band.beta) for band in self.bands]).reshape(-1, 4).T

    def quantile(self, rate_below: np.ndarray) -> np.ndarray:
        """The magnitudes M for which the annual rate of earthquakes below M is `rate_below`."""
        low, high, rate, beta = self._arrays
        starts = np.cumsum(rate) - rate
        index = np.searchsorted(starts[1:], rate_below, side="right")
        share = np.clip((rate_below - starts[index]) / rate[index], 0, 1)
        return magnitude_in_band(low[index], np.expm1(-beta * (high - low))[index], beta[index], share)

    def density(self, magnitude: np.ndarray) -> np.ndarray:
        """The annual rate per unit of magnitude; for a single magnitude, its rate."""
        if not self.bands:
            return np.zeros_like(magnitude)
        low, high, rate, beta = self._arrays
        single = high == low
        at_low = np.where(single, rate, -rate * beta / np.expm1(-beta * np.where(single, 1, high - low)))
        index = np.maximum(np.searchsorted(low, magnitude + 1e-9, side="right") - 1, 0)
        inside = (magnitude >= low[index] - 1e-9) & (magnitude <= high[index] + 1e-9)
        return inside * at_low[index] * np.exp(-beta[index] * (magnitude - low[index]))

    def rate_above(self, magnitude: float) -> float:
        return math.fsum(
            band.rate if band.low >= magnitude else band.rate_between(magnitude, math.inf) for band in self.bands
        )

    @cached_property
    def stratum_rates(self) -> np.ndarray:
        """The annual rates of narrow ranges of magnitude, in rising order."""
        parts = self.cut(np.arange(0, 11, STRATUM_WIDTH).tolist()).bands
        rates = np.array([band.rate for band in parts])
        if len(self.bands) <= _MAX_BANDS_AS_STRATA:
            return rates
        _, group = np.unique([band.low // STRATUM_WIDTH for band in parts], return_inverse=True)
        return np.bincount(group, rates)

    def quadrature(
        self, step: float, breaks: Iterable[float] = (), rule: Rule = TWO_GAUSS_POINTS
    ) -> tuple[np.ndarray, np.ndarray]:
        """Magnitudes (node,) and their annual rates: the points of `rule` in each step. No step crosses a break."""
        low, high, rate, beta = self.cut([*np.arange(0, 11, step).tolist(), *breaks])._arrays
        offsets = np.outer(high - low, rule.points)
        weights = rule.weights * np.exp(-beta[:, None] * offsets)
        weights *= (rate / weights.sum(axis=1))[:, None]
        magnitudes, index = np.unique((low[:, None] + offsets).ravel(), return_inverse=True)
        return magnitudes, np.bincount(index, weights.ravel())

    def pooled_quadrature(self, edges: Iterable[float]) -> tuple[np.ndarray, np.ndarray]:
        """Magnitudes and annual rates, with at most two between adjacent edges. They keep the first three moments."""
        edges = sorted(edges)
        magnitudes, rates = self.quadrature(STRATUM_WIDTH, edges)
        cell = np.searchsorted(edges, magnitudes)
        pooled = []
        for index in np.unique(cell):
            at, weights = magnitudes[cell == index], rates[cell == index]
            if len(at) > 2:
                mean = np.average(at, weights=weights)
                variance, third = (np.average((at - mean) ** power, weights=weights) for power in (2, 3))
                offsets = third / (2 * variance) + np.array([-1, 1]) * np.sqrt(variance + (third / (2 * variance)) ** 2)
                at, weights = mean + offsets, weights.sum() * np.abs(offsets[::-1]) / np.ptp(offsets)
            pooled.append([at, weights])
        magnitudes, rates = np.hstack(pooled)
        return magnitudes, rates
