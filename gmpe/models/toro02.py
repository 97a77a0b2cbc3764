"""Toro, Abrahamson & Schneider (1997) as modified by Toro (2002): midcontinent, moment magnitude, hard rock.

ln Y = c1 + c2·(M − 6) + c3·(M − 6)² − c4·ln R − (c5 − c4)·max(ln(R/100), 0) − c6·R, with Y in g and
R = √(Rjb² + (c7·exp(−1.25 + 0.227·M))²).

σ² = a(M)² + b(Rjb)² + e(M)². Here a passes through m50, m55 and m80 at M 5, 5.5 and 8, b passes through r5 and r20 at
5 and 20 km, and e is the epistemic part.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction
from gmpe.tables import read_coefficients
from gmpe.terms import ramp

NAMES = ("toro02",)


class _Terms(NamedTuple):
    # M − 6.
    excess: np.ndarray
    rjb_squared: np.ndarray
    saturation_squared: np.ndarray
    # The three linear pieces of a and b.
    to_m55: np.ndarray
    to_m80: np.ndarray
    to_r20: np.ndarray


def _terms(earthquakes: Earthquakes) -> _Terms:
    magnitude, rjb = earthquakes.magnitude, earthquakes.joyner_boore_km
    saturation_squared = np.exp(2 * 0.227 * magnitude - 2 * 1.25)
    ramps = ramp(magnitude, 5.0, 5.5), ramp(magnitude, 5.5, 8.0), ramp(rjb, 5.0, 20.0)
    return _Terms(magnitude - 6, rjb**2, saturation_squared, *ramps)


def _epistemic_variance(earthquakes: Earthquakes, short_period: bool) -> np.ndarray:
    excess = earthquakes.cached(_terms).excess
    return (0.36 + 0.07 * excess if short_period else 0.34 + 0.06 * excess) ** 2


class Toro02:
    def __init__(self, name: str) -> None:
        self._rows = read_coefficients(__file__)
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance="joyner-boore",
            magnitude_range=(4.0, 8.0),
            max_distance_km=1000.0,
            origin="Toro et al. (1997) and Toro (2002), midcontinent, hard rock; σ includes the epistemic part",
            caveat="The coefficients are from public copies, and were not checked against the paper",
            smooth=True,
            tectonic_setting="stable continent",
        )

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, terms = self._rows[measure], earthquakes.cached(_terms)
        distance = np.sqrt(terms.rjb_squared + c.c7**2 * terms.saturation_squared)
        ln_distance = np.log(distance)
        mean = c.c1 + terms.excess * (c.c2 + c.c3 * terms.excess if c.c3 else c.c2)
        mean -= c.c4 * ln_distance + c.c6 * distance
        mean -= (c.c5 - c.c4) * np.maximum(ln_distance - math.log(100), 0.0)
        a = c.m50 + (c.m55 - c.m50) * terms.to_m55 + (c.m80 - c.m55) * terms.to_m80
        b = c.r5 + (c.r20 - c.r5) * terms.to_r20
        sigma = np.sqrt(a**2 + b**2 + earthquakes.cached(_epistemic_variance, measure.period_s < 1))
        return Prediction(mean, sigma, earthquakes.joyner_boore_km)


build = Toro02
