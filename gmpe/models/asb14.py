"""Akkar, Sandıkkaya & Bommer (2014), for Europe and the Middle East, with a table for each of three distances.

ln Y_ref = a1 + a·(M − c1) + a3·(8.5 − M)² + (a4 + a5·(M − c1))·ln √(R² + a6²) + a8·F_normal + a9·F_reverse, where a is
a2 up to M = c1 and a7 above it.

ln Y = ln Y_ref + b1·ln(min(Vs30, Vcon)/Vref). Below Vref, add b2·ln((P + c·v)/((P + c)·v)), where P is PGA_ref and
v = (Vs30/Vref)^n.
"""

import math
from typing import Literal

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import read_coefficients
from gmpe.terms import hinge, soil_ratio

# Each form's rows in the table, its distance, and the field that holds that distance.
_FORMS: dict[str, tuple[str, Literal["joyner-boore", "epicentral", "hypocentral"], str]] = {
    "asb14": ("rjb", "joyner-boore", "joyner_boore_km"),
    "asb14-repi": ("repi", "epicentral", "epicentral_km"),
    "asb14-rhyp": ("rhyp", "hypocentral", "hypocentral_km"),
}
NAMES = tuple(_FORMS)


class Asb14:
    def __init__(self, name: str) -> None:
        rows, distance, self._distance_field = _FORMS[name]
        self._rows = read_coefficients(__file__, distance=rows)
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance=distance,
            needs_vs30=True,
            magnitude_range=(4.0, 8.0),
            max_distance_km=200.0,
            origin="Akkar, Sandıkkaya & Bommer (2014), from pygmm",
            smooth=True,
            vs30_range=(150.0, 1200.0),
            tectonic_setting="active shallow crust",
        )

    def _terms(self, earthquakes: Earthquakes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The terms in a2, a5 and a7, which all measures share; (8.5 − M)²; and ln √(R² + a6²)."""
        c, magnitude = self._rows[PGA], earthquakes.magnitude
        below, above = hinge(earthquakes, c.c1)
        ln_distance = 0.5 * np.log(getattr(earthquakes, self._distance_field) ** 2 + c.a6**2)
        shared = c.a2 * below + c.a7 * above + c.a5 * (magnitude - c.c1) * ln_distance
        return shared, (8.5 - magnitude) ** 2, ln_distance

    def _ln_reference(self, earthquakes: Earthquakes, measure: Measure, constant: float = 0.0) -> np.ndarray:
        c, rake = self._rows[measure], earthquakes.rake
        style = c.a9 if 45 < rake < 135 else c.a8 if -135 < rake < -45 else 0.0
        shared, shortfall_squared, ln_distance = earthquakes.cached(self._terms)
        mean = shared + (c.a1 + style + constant)
        mean += c.a3 * shortfall_squared
        mean += c.a4 * ln_distance
        return mean

    def _nonlinearity(self, earthquakes: Earthquakes) -> np.ndarray:
        """The factor of b2, which all measures share."""
        c = self._rows[PGA]
        v = (earthquakes.vs30 / c.v_ref) ** c.n
        return np.log(soil_ratio(np.exp(self._ln_reference(earthquakes, PGA)), c.c, v)) - math.log(v)

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, vs30 = self._rows[measure], require_vs30(self.info, earthquakes)
        mean = self._ln_reference(earthquakes, measure, c.b1 * math.log(min(vs30, c.v_con) / c.v_ref))
        if vs30 < c.v_ref:
            mean += c.b2 * earthquakes.cached(self._nonlinearity)
        return Prediction(mean, c.sd_total, getattr(earthquakes, self._distance_field))


build = Asb14
