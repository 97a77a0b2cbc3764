"""Abrahamson, Silva & Kamai (2014), for main shocks.

ln Y = f1(M, Rrup) + f4(hanging wall) + f5(Vs30, Y1180) + f6(Ztor) + f8(normal faulting) + f10(Z1.0) + regional terms

Y1180 is the motion at Vs30 = 1180 m/s, without f10. The hanging-wall term is tapered by Ry0. The table's a7 and a11
(reverse faulting) are 0.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, read_coefficients
from gmpe.terms import cos_dip_squared, interpolate, on_hanging_wall, ramp, soil_response

# The column of each region's correction to anelastic attenuation.
_REGIONS = {"ask14": "", "ask14-china": "a28", "ask14-japan": "a29", "ask14-taiwan": "a25"}
NAMES = tuple(_REGIONS)

# The coefficients that do not depend on the period.
_A3, _A4, _A5, _M2, _C4 = 0.275, -0.1, -0.41, 5.0, 4.5
_ROCK_VS30 = 1180.0
# The part of φ that comes from site amplification.
_PHI_AMP = 0.4


class _Terms(NamedTuple):
    # max(M, M2) and min(M − M2, 0).
    magnitude: np.ndarray
    below_m2: np.ndarray
    # (8.5 − max(M, M2))².
    shortfall_squared: np.ndarray
    # ln √(Rrup² + c4M²).
    ln_distance: np.ndarray
    # From 0 to 1: between M 4 and 5, and between Ztor of 0 and 20 km.
    from_m4: np.ndarray
    depth: np.ndarray


def _terms(earthquakes: Earthquakes) -> _Terms:
    magnitude, from_m4 = np.maximum(earthquakes.magnitude, _M2), ramp(earthquakes.magnitude, 4.0, 5.0)
    ln_distance = 0.5 * np.log(earthquakes.rupture_km**2 + (1 + (_C4 - 1) * from_m4) ** 2)
    depth = np.minimum(earthquakes.ztor_km * (1 / 20), 1.0)
    return _Terms(magnitude, earthquakes.magnitude - magnitude, (8.5 - magnitude) ** 2, ln_distance, from_m4, depth)


def _hinge_terms(earthquakes: Earthquakes, m1: float) -> np.ndarray:
    """The terms of f1 in a3, a4 and a5. Only M1 makes them differ between periods."""
    terms = earthquakes.cached(_terms)
    excess = terms.magnitude - m1
    return excess * (_A4 + _A3 * terms.ln_distance) + (_A5 - _A4) * np.maximum(excess, 0.0)


def _hanging_wall(earthquakes: Earthquakes) -> np.ndarray | None:
    """f4 / a13, the product of the tapers in dip, magnitude, Rx, Ztor and Ry0."""
    if on_hanging_wall(earthquakes) is None:
        return None
    t1 = np.minimum(90 - earthquakes.dip, 60.0) * (1 / 45)
    # T2 reaches 0 at M 5.5.
    excess = np.maximum(earthquakes.magnitude - 6.5, -1.0)
    t2 = 1 + 0.2 * excess - 0.8 * np.minimum(excess, 0.0) ** 2
    # x = Rx/R1. T3 rises to 1 above the bottom edge, at x = 1, and falls to 0 at x = 3.
    x = earthquakes.rx_km / np.maximum(earthquakes.width_km * np.sqrt(cos_dip_squared(earthquakes)), 1e-9)
    over = np.minimum(x, 1.0)
    t3 = 0.25 + over * (1.5 - 0.75 * over) - ramp(x, 1.0, 3.0)
    t4 = np.maximum(1 - 0.01 * earthquakes.ztor_km**2, 0.0)
    t5 = 1 - ramp(earthquakes.ry0_km - math.tan(math.radians(20)) * earthquakes.rx_km, 0.0, 5.0)
    # A site exactly above the top edge counts as on the footwall, as in OpenQuake.
    return (earthquakes.rx_km > 0) * t1 * t2 * t3 * t4 * t5


def _phi_ramp(earthquakes: Earthquakes, japan: bool) -> np.ndarray:
    return ramp(earthquakes.rupture_km, 30.0, 80.0) if japan else ramp(earthquakes.magnitude, 4.0, 6.0)


def _tau_squared(earthquakes: Earthquakes, s3: float, s4: float) -> np.ndarray:
    return (s3 + (s4 - s3) * ramp(earthquakes.magnitude, 5.0, 7.0)) ** 2


class Ask14:
    def __init__(self, name: str) -> None:
        self._region = name.partition("-")[2]
        self._rows = read_coefficients(__file__)
        for measure, c in self._rows.items():
            # V1, above which the site term is constant.
            c.V1 = 800.0 if measure.period_s >= 3 else 1500 * (max(measure.period_s, 0.5) / 0.5) ** -0.35
            if self._region:
                c.a17 += getattr(c, _REGIONS[name])
        # In Japan, φ depends on the distance and not on how Vs30 was found.
        site_fields = ("z1_m",) if self._region == "japan" else ("z1_m", "vs30_measured")
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance="rupture",
            needs_vs30=True,
            magnitude_range=(3.0, 8.5),
            max_distance_km=300.0,
            origin="Abrahamson, Silva & Kamai (2014), from USGS nshmp-haz",
            smooth=True,
            requires=("rx_km", "ry0_km", "dip", "ztor_km", "width_km", *site_fields),
            vs30_range=(180.0, 1000.0),
            tectonic_setting="active shallow crust",
        )

    def _without_site(self, c: Coefficients, earthquakes: Earthquakes) -> np.ndarray:
        """f1 + f4 + f6 + f8, without the constant a1."""
        terms = earthquakes.cached(_terms)
        mean = c.a2 * terms.ln_distance + earthquakes.cached(_hinge_terms, c.M1)
        mean += c.a6 * terms.below_m2
        mean += c.a8 * terms.shortfall_squared
        mean += c.a17 * earthquakes.rupture_km
        mean += c.a15 * terms.depth
        if -150 < earthquakes.rake < -30:
            mean += c.a12 * terms.from_m4
        if c.a13 and (tapers := earthquakes.cached(_hanging_wall)) is not None:
            mean += c.a13 * tapers
        return mean

    def _linear_site_term(self, c: Coefficients, vs30: float) -> float:
        """The linear part of f5, with the regional terms in Vs30."""
        ln_ratio = math.log(min(vs30, c.V1) / c.Vlin)
        term = (c.a10 if vs30 < c.Vlin else c.a10 + c.b * c.n) * ln_ratio
        if self._region == "taiwan":
            term += c.a31 * ln_ratio
        elif self._region == "japan":
            centres = (150, 250, 350, 450, 600, 850, 1150)
            term += interpolate(vs30, centres, (c.a36, c.a37, c.a38, c.a39, c.a40, c.a41, c.a42))
        return term

    def _basin_term(self, c: Coefficients, vs30: float, z1_m: float) -> float:
        if math.isnan(z1_m):
            return 0.0
        if self._region == "japan":
            mean_z1_m = math.exp(-5.23 / 2 * math.log((vs30**2 + 412**2) / (1360**2 + 412**2)))
        else:
            mean_z1_m = math.exp(-7.67 / 4 * math.log((vs30**4 + 610**4) / (1360**4 + 610**4)))
        slope = interpolate(vs30, (150, 250, 400, 700), (c.a43, c.a44, c.a45, c.a46))
        return slope * math.log((z1_m + 10) / (mean_z1_m + 10))

    def _linear_variance(self, c: Coefficients, earthquakes: Earthquakes) -> np.ndarray:
        """φ² + τ² where the soil responds linearly."""
        japan = self._region == "japan"
        first, last = (c.s5, c.s6) if japan else (c.s1m, c.s2m) if earthquakes.vs30_measured else (c.s1e, c.s2e)
        phi = first + (last - first) * earthquakes.cached(_phi_ramp, japan)
        return phi**2 + earthquakes.cached(_tau_squared, c.s3, c.s4)

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, vs30 = self._rows[measure], require_vs30(self.info, earthquakes)
        mean, variance = self._without_site(c, earthquakes), self._linear_variance(c, earthquakes)
        if vs30 < c.Vlin and c.b:
            rock = np.exp(mean + (c.a1 + self._linear_site_term(c, _ROCK_VS30)))
            ln_ratio, slope = soil_response(rock, c.c, (vs30 / c.Vlin) ** c.n)
            mean += c.b * ln_ratio
            variance = (variance - _PHI_AMP**2) * (1 + c.b * slope) ** 2 + _PHI_AMP**2
        mean += c.a1 + self._linear_site_term(c, vs30) + self._basin_term(c, vs30, earthquakes.z1_m)
        return Prediction(mean, np.sqrt(variance), earthquakes.rupture_km)


build = Ask14
