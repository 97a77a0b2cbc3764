"""Scaling relations: the area of a rupture from its magnitude."""

import csv
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import NormalDist

import numpy as np

from sources.quadrature import ONE_POINT, Rule, gauss_rule
from sources.recurrence import ToMomentMagnitude

_QUANTILES = 4097


@cache
def _coefficients() -> dict[tuple[str, str], tuple[float, float]]:
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return {(row["relation"], row["style"]): (float(row["a"]), float(row["b"])) for row in csv.DictReader(file)}


def scaling_relations() -> list[str]:
    return list(dict.fromkeys(relation for relation, _ in _coefficients()))


def _style(rake: float) -> str:
    if not 45 < abs(rake) < 135:
        return "strike-slip"
    return "reverse" if rake > 0 else "normal"


def median_area_km2(relation: str, moment_magnitude: np.ndarray, rake: float) -> np.ndarray:
    """lg A = a + b·Mw, with a and b for the style of faulting. The file scaling.csv gives their origin."""
    table = _coefficients()
    a, b = table.get((relation, _style(rake))) or table[relation, "all"]
    return np.exp(math.log(10) * (a + b * moment_magnitude))


@cache
def _normal_quantiles(truncation: float) -> np.ndarray:
    law = NormalDist()
    tail = law.cdf(-truncation)
    return np.array([law.inv_cdf(share) for share in np.linspace(tail, 1 - tail, _QUANTILES).tolist()])


@dataclass(frozen=True)
class RuptureScaling:
    """The size and shape of a source's ruptures."""

    relation: str = "wc1994"
    # Length / width. A rupture keeps this ratio until it fills the available width or length.
    aspect_ratio: float = 2.0
    # The standard deviation of lg A, and its truncation on both sides, in standard deviations.
    area_sigma: float = 0.0
    area_truncation: float = 2.0
    # For sources that are not in moment magnitude.
    to_moment_magnitude: ToMomentMagnitude = np.asarray

    def __post_init__(self) -> None:
        if self.relation not in scaling_relations():
            raise ValueError(f"scaling is {self.relation!r}: give one of {', '.join(scaling_relations())}")
        if not 0 < self.aspect_ratio < math.inf:
            raise ValueError(f"aspect_ratio is {self.aspect_ratio:g}: give length / width, above 0")

    @property
    def description(self) -> tuple[str, float, float]:
        return self.relation, self.aspect_ratio, self.area_sigma

    def area_km2(self, magnitude: np.ndarray, rake: float, quantile: np.ndarray | float = 0.5) -> np.ndarray:
        """The area at a quantile of its scatter; by default the median."""
        median_km2 = median_area_km2(self.relation, self.to_moment_magnitude(magnitude), rake)
        if not self.area_sigma:
            return median_km2
        deviations = np.interp(quantile, np.linspace(0, 1, _QUANTILES), _normal_quantiles(self.area_truncation))
        return median_km2 * 10 ** (self.area_sigma * deviations)

    def rule(self, fineness: int) -> Rule:
        """A quadrature rule on the quantiles of the scatter."""
        return gauss_rule(2 + fineness) if self.area_sigma else ONE_POINT
