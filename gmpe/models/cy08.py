"""Chiou & Youngs (2008), for main shocks.

ln Y = ln Y_ref + φ1·min(ln(Vs30/1130), 0) + b·ln(1 + Y_ref/φ4) + the sediment terms in Z1.0.

Y_ref is the motion on rock of Vs30 = 1130 m/s, and b = φ2·(exp(φ3·(min(Vs30, 1130) − 360)) − exp(φ3·(1130 − 360))).
"""

import math
from typing import NamedTuple

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, read_coefficients
from gmpe.terms import chiou_youngs_soil_response, cos_dip_squared, on_hanging_wall, ramp

NAMES = ("cy08",)

# The coefficients that do not depend on the period.
_C2, _C3, _C4, _C4A, _CRB, _CHM, _CG3 = 1.06, 3.45, -2.1, -0.5, 50.0, 3.0, 4.0


class _Terms(NamedTuple):
    # c2·(M − 6) + (c4a − c4)·ln √(Rrup² + cRB²).
    shared: np.ndarray
    # max(M − cHM, 0).
    above_chm: np.ndarray
    # 1 / cosh(max(M − cγ3, 0)).
    anelastic: np.ndarray
    # From 0 at M 5 to 1 at M 7, for σ.
    large: np.ndarray


def _terms(earthquakes: Earthquakes) -> _Terms:
    magnitude = earthquakes.magnitude
    shared = _C2 * (magnitude - 6) + (_C4A - _C4) / 2 * np.log(earthquakes.rupture_km**2 + _CRB**2)
    anelastic = 1 / np.cosh(np.maximum(magnitude - _CG3, 0.0))
    return _Terms(shared, np.maximum(magnitude - _CHM, 0.0), anelastic, ramp(magnitude, 5.0, 7.0))


def _hanging_wall(earthquakes: Earthquakes) -> tuple[np.ndarray, np.ndarray] | None:
    """Rx·cos²(dip), which is 0 on the footwall, and the taper with distance."""
    if on_hanging_wall(earthquakes) is None:
        return None
    to_top_km = np.sqrt(earthquakes.joyner_boore_km**2 + earthquakes.ztor_km**2)
    taper = 1 - to_top_km / (earthquakes.rupture_km + 0.001)
    return np.maximum(earthquakes.rx_km, 0.0) * cos_dip_squared(earthquakes), taper


def _ln_reference(c: Coefficients, earthquakes: Earthquakes) -> np.ndarray:
    terms, distance, rake = earthquakes.cached(_terms), earthquakes.rupture_km, earthquakes.rake
    style = c.c1a if 30 <= rake <= 150 else c.c1b if -120 <= rake <= -60 else 0.0
    mean = c.c7 * earthquakes.ztor_km + (c.c1 + style - 4 * c.c7)
    mean += terms.shared
    mean += (_C2 - _C3) / c.cn * np.log1p(np.exp(c.cn * (c.cm - earthquakes.magnitude)))
    mean += _C4 * np.log(distance + c.c5 * np.cosh(c.c6 * terms.above_chm))
    mean += (c.cg1 + c.cg2 * terms.anelastic) * distance
    if c.c9 and (hanging_wall := earthquakes.cached(_hanging_wall)):
        offset_km, taper = hanging_wall
        mean += c.c9 * np.tanh(offset_km * (1 / c.c9a)) * taper
    return mean


def _sech(x: float) -> float:
    """1 / cosh x for x ≥ 0, in a form that does not overflow in a deep basin."""
    return 2 * math.exp(-x) / (1 + math.exp(-2 * x))


def _linear_site_term(c: Coefficients, vs30: float, z1_m: float) -> float:
    if math.isnan(z1_m):
        z1_m = math.exp(28.5 - 3.82 / 8 * math.log(vs30**8 + 378.7**8))
    deep = c.phi5 * (1 - _sech(c.phi6 * max(z1_m - c.phi7, 0)))
    shallow = c.phi8 * _sech(0.15 * max(z1_m - 15, 0))
    return c.phi1 * min(math.log(vs30 / 1130), 0) + deep + shallow


class Cy08:
    def __init__(self, name: str) -> None:
        self._rows = read_coefficients(__file__)
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance="rupture",
            needs_vs30=True,
            magnitude_range=(4.0, 8.5),
            max_distance_km=200.0,
            origin="Chiou & Youngs (2008), from USGS nshmp-haz",
            smooth=True,
            requires=("joyner_boore_km", "rx_km", "dip", "ztor_km", "z1_m", "vs30_measured"),
            vs30_range=(150.0, 1500.0),
            tectonic_setting="active shallow crust",
        )

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, vs30 = self._rows[measure], require_vs30(self.info, earthquakes)
        mean, sigma = chiou_youngs_soil_response(
            _ln_reference(c, earthquakes),
            c,
            earthquakes,
            tau=c.tau1 + (c.tau2 - c.tau1) * earthquakes.cached(_terms).large,
            phi=c.sig1 + (c.sig2 - c.sig1) * earthquakes.cached(_terms).large,
            inferred_variance=c.sig3,
        )
        mean += _linear_site_term(c, vs30, earthquakes.z1_m)
        return Prediction(mean, sigma, earthquakes.rupture_km)


build = Cy08
