"""Zhao et al. (2006), for crustal, interface and slab earthquakes in Japan.

ln Y = a·M + b·x − ln(x + c·exp(d·M)) + e·max(min(h, 125) − 15, 0) + S + F, with Y in cm/s² and x = Rrup.

S is the term of the site class. F = P·(M − Mc) + Q·(M − Mc)² + W, plus Sr for a reverse crustal earthquake, Si for an
interface earthquake, or Ss + Ssl·ln x for a slab earthquake.
"""

import math

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, read_coefficients
from gmpe.terms import LN_GAL_PER_G

_SETTINGS = {
    "zhao06-crustal": "active shallow crust",
    "zhao06-interface": "subduction interface",
    "zhao06-slab": "subduction slab",
}
NAMES = tuple(_SETTINGS)

# The slab term ln x has no value at x = 0.
_MIN_SLAB_DISTANCE_KM = 0.1


def _source_terms(earthquakes: Earthquakes, mc: float) -> tuple[np.ndarray, np.ndarray]:
    return earthquakes.magnitude - mc, earthquakes.depth_km.clip(15.0, 125.0) - 15


def _slab_distance(earthquakes: Earthquakes) -> tuple[np.ndarray, np.ndarray]:
    x = np.maximum(earthquakes.rupture_km, _MIN_SLAB_DISTANCE_KM)
    return x, np.log(x)


def _site_term(c: Coefficients, vs30: float) -> float:
    if vs30 > 1100:
        return c.Ch
    return c.C1 if vs30 > 600 else c.C2 if vs30 > 300 else c.C3 if vs30 > 200 else c.C4


class Zhao06:
    def __init__(self, name: str) -> None:
        self._rows = read_coefficients(__file__)
        self._kind = name.removeprefix("zhao06-")
        crustal = self._kind == "crustal"
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance="rupture",
            needs_vs30=True,
            # The range is that of OpenSHA.
            magnitude_range=(5.0, 8.3),
            max_distance_km=500.0,
            origin="Zhao et al. (2006), from USGS nshmp-haz",
            caveat="The coefficients are from public copies, and were not checked against the paper" if crustal else "",
            smooth=True,
            requires=("depth_km",),
            tectonic_setting=_SETTINGS[name],
        )

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, vs30 = self._rows[measure], require_vs30(self.info, earthquakes)
        x, ln_x = earthquakes.rupture_km, None
        if self._kind == "crustal":
            mc, p, q, w, tau = 6.3, 0.0, c.QC, c.WC, c.tauC
            source = c.Sr if 45 < earthquakes.rake < 135 else 0.0
        elif self._kind == "interface":
            mc, p, q, w, tau, source = 6.3, 0.0, c.Qi, c.Wi, c.tauI, c.Si
        else:
            mc, p, q, w, tau, source = 6.5, c.Ps, c.Qs, c.Ws, c.tauS, c.Ss
            x, ln_x = earthquakes.cached(_slab_distance)
        excess, depth = earthquakes.cached(_source_terms, mc)
        mean = c.b * x - np.log(x + c.c * np.exp(c.d * earthquakes.magnitude))
        mean += excess * (c.a + p + q * excess if q else c.a + p)
        mean += c.e * depth + (c.a * mc + w + source + _site_term(c, vs30) - LN_GAL_PER_G)
        if ln_x is not None:
            mean += c.Ssl * ln_x
        return Prediction(mean, math.hypot(c.sigma, tau), earthquakes.rupture_km)


build = Zhao06
