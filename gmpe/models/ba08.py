"""Boore & Atkinson (2008).

ln Y = F_M(M, mechanism) + F_D(Rjb, M) + b_lin·ln(Vs30/760) + F_NL(Vs30, PGA on rock).
"""

import math

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import read_coefficients
from gmpe.terms import boore_atkinson_nonlinearity, boore_atkinson_slope, hinge

NAMES = ("ba08",)


class Ba08:
    def __init__(self, name: str) -> None:
        self._rows = read_coefficients(__file__)
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance="joyner-boore",
            needs_vs30=True,
            magnitude_range=(5.0, 8.0),
            max_distance_km=200.0,
            origin="Boore & Atkinson (2008), from USGS nshmp-haz",
            smooth=True,
            vs30_range=(180.0, 1300.0),
            tectonic_setting="active shallow crust",
        )

    def _on_rock(self, earthquakes: Earthquakes, measure: Measure, constant: float = 0.0) -> np.ndarray:
        """F_M + F_D, which is ln Y at Vs30 = 760 m/s, plus a constant."""
        c, rake = self._rows[measure], earthquakes.rake
        style = c.e2 if not 30 < abs(rake) < 150 else c.e4 if rake > 0 else c.e3
        below, above = earthquakes.cached(hinge, c.mh)
        distance = np.sqrt(earthquakes.joyner_boore_km**2 + c.h**2)
        # F_D = (c1 + c2·(M − 4.5))·ln R + c3·(R − 1).
        mean = (c.c2 * earthquakes.magnitude + (c.c1 - 4.5 * c.c2)) * np.log(distance)
        mean += c.c3 * distance + (style - c.c3 + constant)
        mean += below * (c.e5 + c.e6 * below)
        if c.e7:
            mean += c.e7 * above
        return mean

    def _nonlinearity(self, earthquakes: Earthquakes) -> np.ndarray:
        """F_NL / b_nl, which is the same for all measures."""
        return boore_atkinson_nonlinearity(self._on_rock(earthquakes, PGA))

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, vs30 = self._rows[measure], require_vs30(self.info, earthquakes)
        mean = self._on_rock(earthquakes, measure, c.b_lin * math.log(vs30 / 760))
        if slope := boore_atkinson_slope(vs30, c.b1, c.b2):
            mean += slope * earthquakes.cached(self._nonlinearity)
        return Prediction(mean, c.s_tm, earthquakes.joyner_boore_km)


build = Ba08
