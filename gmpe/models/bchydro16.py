"""Abrahamson, Gregor & Addo (2016), the BC Hydro model, for interface (F = 0) and slab (F = 1) earthquakes.

ln Y = θ1 + θ4·ΔC1 + (θ2 + θ14·F + θ3·(M − 7.8))·ln(R + C4·exp(θ9·(M − 6))) + θ6·R + θ10·F
       + f_mag + F·θ11·(min(h, 120) − 60) + f_backarc + f_site

f_mag = θ4·min(M − 7.8 − ΔC1, 0) + θ13·(10 − M)², as θ5, the slope above that magnitude, is 0. R is Rrup for the
interface, and the hypocentral distance for the slab. The table writes θ as t.
"""

import math

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, interpolate_row, read_coefficients
from gmpe.terms import soil_ratio

NAMES = tuple(f"bchydro16-{setting}{branch}" for setting in ("interface", "slab") for branch in ("", "-low", "-high"))

_C1 = 7.8
_SLAB_DC1 = {"low": -0.5, "central": -0.3, "high": -0.1}
_ROCK_VS30 = 1000.0


def _linear_site_term(c: Coefficients, vs30: float) -> float:
    slope = c.t12 if vs30 < c.v_lin else c.t12 + c.b * c.n
    return slope * math.log(min(vs30, _ROCK_VS30) / c.v_lin)


class BcHydro16:
    def __init__(self, name: str) -> None:
        _, setting, branch = [*name.split("-"), "central"][:3]
        self._slab = setting == "slab"
        self._rows = read_coefficients(__file__)
        dc1 = read_coefficients(__file__, "-dc1")
        # The value for PGA holds up to 0.3 s.
        dc1[Measure("SA", 0.01)] = dc1[PGA]
        for measure, c in self._rows.items():
            c.dc1 = _SLAB_DC1[branch] if self._slab else getattr(interpolate_row(dc1, measure), branch)
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance="hypocentral" if self._slab else "rupture",
            needs_vs30=True,
            # The range of the records, as the paper's abstract states it.
            magnitude_range=(5.0, 7.9) if self._slab else (6.0, 8.4),
            max_distance_km=300.0,
            origin="Abrahamson, Gregor & Addo (2016), from pygmm",
            smooth=True,
            requires=("depth_km", "backarc") if self._slab else ("backarc",),
            vs30_range=(150.0, 1000.0),
            tectonic_setting=f"subduction {setting}",
        )

    def _distance_km(self, earthquakes: Earthquakes) -> np.ndarray:
        return earthquakes.hypocentral_km if self._slab else earthquakes.rupture_km

    def _terms(self, earthquakes: Earthquakes) -> tuple[np.ndarray, np.ndarray]:
        """ln(R + C4·exp(θ9·(M − 6))) and (10 − M)²."""
        c, magnitude = self._rows[PGA], earthquakes.magnitude
        return np.log(self._distance_km(earthquakes) + c.c4 * np.exp(c.t9 * (magnitude - 6))), (10 - magnitude) ** 2

    def _shared_terms(self, earthquakes: Earthquakes, dc1: float) -> np.ndarray:
        """The terms in θ3 and θ4. Only ΔC1 makes them differ between periods."""
        c, excess = self._rows[PGA], earthquakes.magnitude - _C1
        return c.t3 * excess * earthquakes.cached(self._terms)[0] + c.t4 * np.minimum(excess, dc1)

    def _ln_backarc_distance(self, earthquakes: Earthquakes) -> np.ndarray:
        return np.log(np.maximum(self._distance_km(earthquakes), 85.0 if self._slab else 100.0) / 40)

    def _linear(self, c: Coefficients, earthquakes: Earthquakes, vs30: float) -> np.ndarray:
        """ln Y without the nonlinear part of the site term."""
        ln_distance, shortfall_squared = earthquakes.cached(self._terms)
        mean = earthquakes.cached(self._shared_terms, c.dc1) + (c.t1 + _linear_site_term(c, vs30))
        mean += (c.t2 + c.t14 if self._slab else c.t2) * ln_distance
        mean += c.t6 * self._distance_km(earthquakes)
        mean += c.t13 * shortfall_squared
        if self._slab:
            mean += c.t11 * np.minimum(earthquakes.depth_km, 120.0) + (c.t10 - 60 * c.t11)
        if earthquakes.backarc:
            constant, slope = (c.t7, c.t8) if self._slab else (c.t15, c.t16)
            mean += constant + slope * earthquakes.cached(self._ln_backarc_distance)
        return mean

    def _rock_pga_g(self, earthquakes: Earthquakes) -> np.ndarray:
        return np.exp(self._linear(self._rows[PGA], earthquakes, _ROCK_VS30))

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, vs30 = self._rows[measure], require_vs30(self.info, earthquakes)
        mean = self._linear(c, earthquakes, vs30)
        if vs30 < c.v_lin and c.b:
            scaled_vs30 = (min(vs30, _ROCK_VS30) / c.v_lin) ** c.n
            mean += c.b * np.log(soil_ratio(earthquakes.cached(self._rock_pga_g), c.c, scaled_vs30))
        return Prediction(mean, c.sigma, self._distance_km(earthquakes))


build = BcHydro16
