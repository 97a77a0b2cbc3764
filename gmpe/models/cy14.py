"""Chiou & Youngs (2014), without the directivity term.

ln Y = ln Y_ref + φ1·min(ln(Vs30/1130), 0) + b·ln(1 + Y_ref/φ4) + φ5·(1 − exp(−ΔZ1.0/φ6))

Y_ref is the motion on rock of Vs30 = 1130 m/s. Up to 0.3 s, SA is not allowed to fall below PGA.

The regional forms scale the anelastic term: `china` by the factor of the Wenchuan earthquake, and `italy` and `japan`
by theirs for 6 < M < 6.9 only. `japan` also has its own φ1, φ5, φ6 and mean Z1.0. Like OpenQuake, it keeps the global
σ2. `japan-sigma` has the same median, and the table's σ2 for Japan.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, read_coefficients
from gmpe.terms import chiou_youngs_soil_response, cos_dip_squared, mean_z1_m, on_hanging_wall, ramp

NAMES = ("cy14", "cy14-china", "cy14-italy", "cy14-japan", "cy14-japan-sigma")

# The coefficients that do not depend on the period. c11 is 0.
_C2, _C4, _C4A, _CRB = 1.06, -2.1, -0.5, 50.0
# The magnitudes between which the anelastic term of Japan and Italy applies.
_REGIONAL_MAGNITUDES = (6.0, 6.9)
_JAPAN_CAVEAT = "It keeps the global σ, as OpenQuake does. The σ for Japan, up to 0.14 larger, is in cy14-japan-sigma"


class _Terms(NamedTuple):
    # c2·(M − 6) + (c4a − c4)·ln √(Rrup² + cRB²).
    shared: np.ndarray
    # 1 / cosh(2·max(M − 4.5, 0)), the factor of the terms for small earthquakes.
    small: np.ndarray
    # Ztor minus its mean for the magnitude and mechanism.
    delta_ztor_km: np.ndarray
    cos_dip_squared: np.ndarray
    # From 0 at M 5 to 1 at M 6.5, for σ.
    large: np.ndarray


def _is_reverse(rake: float) -> bool:
    return 30 <= rake <= 150


def _terms(earthquakes: Earthquakes) -> _Terms:
    magnitude = earthquakes.magnitude
    shared = _C2 * (magnitude - 6) + (_C4A - _C4) / 2 * np.log(earthquakes.rupture_km**2 + _CRB**2)
    small = 1 / np.cosh(2 * np.maximum(magnitude - 4.5, 0.0))
    top, slope, start = (2.704, 1.226, 5.849) if _is_reverse(earthquakes.rake) else (2.673, 1.136, 4.970)
    mean_ztor_km = (top - slope * (magnitude - start)).clip(0.0, top) ** 2
    large = ramp(magnitude, 5.0, 6.5)
    return _Terms(shared, small, earthquakes.ztor_km - mean_ztor_km, cos_dip_squared(earthquakes), large)


def _hanging_wall(earthquakes: Earthquakes) -> np.ndarray | None:
    """F_HW·cos(dip)·(1 − √(Rjb² + Ztor²)/(Rrup + 1))."""
    if (mask := on_hanging_wall(earthquakes)) is None:
        return None
    taper = 1 - np.sqrt(earthquakes.joyner_boore_km**2 + earthquakes.ztor_km**2) / (earthquakes.rupture_km + 1)
    return mask * np.sqrt(earthquakes.cached(_terms).cos_dip_squared) * taper


def _regional_distance_km(earthquakes: Earthquakes) -> np.ndarray:
    low, high = _REGIONAL_MAGNITUDES
    return earthquakes.rupture_km * ((earthquakes.magnitude > low) & (earthquakes.magnitude < high))


class Cy14:
    def __init__(self, name: str) -> None:
        self._region = name.removesuffix("-sigma").partition("-")[2]
        self._rows = read_coefficients(__file__)
        if self._region == "japan":
            for c in self._rows.values():
                c.phi1, c.phi5, c.phi6 = c.phi1jp, c.phi5jp, c.phi6jp
                if name == "cy14-japan-sigma":
                    c.sigma2 = c.sigma2jp
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance="rupture",
            needs_vs30=True,
            magnitude_range=(3.5, 8.5),
            max_distance_km=300.0,
            origin="Chiou & Youngs (2014), from pygmm",
            caveat=_JAPAN_CAVEAT if name == "cy14-japan" else "",
            magnitude_breaks=_REGIONAL_MAGNITUDES if self._region in ("italy", "japan") else (),
            smooth=True,
            requires=("joyner_boore_km", "rx_km", "dip", "ztor_km", "z1_m", "vs30_measured"),
            vs30_range=(180.0, 1500.0),
            tectonic_setting="active shallow crust",
        )

    def _anelastic_term(self, c: Coefficients, earthquakes: Earthquakes) -> np.ndarray:
        gamma = c.c_gamma1 + c.c_gamma2 / np.cosh(np.maximum(earthquakes.magnitude - c.c_gamma3, 0.0))
        if self._region == "china":
            return c.gamma_c * gamma * earthquakes.rupture_km
        if self._region:
            return gamma * (earthquakes.rupture_km + (c.gamma_ji - 1) * earthquakes.cached(_regional_distance_km))
        return gamma * earthquakes.rupture_km

    def _ln_reference(self, c: Coefficients, earthquakes: Earthquakes) -> np.ndarray:
        terms, magnitude, rake = earthquakes.cached(_terms), earthquakes.magnitude, earthquakes.rake
        style, small_style = (c.c1a, c.c1c) if _is_reverse(rake) else (c.c1b, c.c1d) if -120 <= rake <= -60 else (0, 0)
        mean = c.c7 * terms.delta_ztor_km + (c.c1 + style)
        mean += terms.shared
        mean += terms.small * (c.c7b * terms.delta_ztor_km + c.c11b * terms.cos_dip_squared + small_style)
        mean += (_C2 - c.c3) / c.c_n * np.log1p(np.exp(c.c_n * (c.c_m - magnitude)))
        mean += _C4 * np.log(earthquakes.rupture_km + c.c5 * np.cosh(c.c6 * np.maximum(magnitude - c.c_hm, 0.0)))
        mean += self._anelastic_term(c, earthquakes)
        if c.c9 and (taper := earthquakes.cached(_hanging_wall)) is not None:
            mean += taper * (c.c9 * c.c9a + c.c9 * (1 - c.c9a) * np.tanh(earthquakes.rx_km * (1 / c.c9b)))
        return mean

    def _linear_site_term(self, c: Coefficients, vs30: float, z1_m: float) -> float:
        delta_z1_m = 0.0 if math.isnan(z1_m) else z1_m - mean_z1_m(vs30, self._region == "japan")
        return c.phi1 * min(math.log(vs30 / 1130), 0) + c.phi5 * (1 - math.exp(-delta_z1_m / c.phi6))

    def _motion(self, earthquakes: Earthquakes, measure: Measure) -> tuple[np.ndarray, np.ndarray]:
        """ln Y and σ, before SA is raised to at least PGA."""
        c, large = self._rows[measure], earthquakes.cached(_terms).large
        mean, sigma = chiou_youngs_soil_response(
            self._ln_reference(c, earthquakes),
            c,
            earthquakes,
            tau=c.tau1 + (c.tau2 - c.tau1) * large,
            phi=c.sigma1 + (c.sigma2 - c.sigma1) * large,
            inferred_variance=c.sigma3,
        )
        mean += self._linear_site_term(c, earthquakes.vs30, earthquakes.z1_m)
        return mean, sigma

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        require_vs30(self.info, earthquakes)
        if measure == PGA:
            mean, sigma = (each.copy() for each in earthquakes.cached(self._motion, PGA))
        else:
            mean, sigma = self._motion(earthquakes, measure)
            if 0 < measure.period_s <= 0.3:
                mean = np.maximum(mean, earthquakes.cached(self._motion, PGA)[0])
        return Prediction(mean, sigma, earthquakes.rupture_km)


build = Cy14
