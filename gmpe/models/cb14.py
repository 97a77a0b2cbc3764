"""Campbell & Bozorgnia (2014).

ln Y = f_mag + f_dis + f_flt + f_hng + f_site + f_sed + f_hyp + f_dip + f_atn

f_site depends on A1100, the PGA at Vs30 = 1100 m/s. Below 0.25 s, SA is not allowed to fall below PGA. The regional
forms change f_atn, and `japan` also changes f_site, f_sed and the mean Z2.5. The table's c8 (reverse faulting) is 0.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, read_coefficients
from gmpe.terms import cos_dip_squared, on_hanging_wall, soil_response

# The column of each region's correction to anelastic attenuation.
_REGIONS = {"cb14": "dc20ca", "cb14-china": "dc20ch", "cb14-italy": "dc20jp", "cb14-japan": "dc20jp"}
NAMES = tuple(_REGIONS)

_C, _N = 1.88, 1.18
_ROCK_VS30 = 1100.0


class _Terms(NamedTuple):
    # max(M − 4.5, 0), max(M − 5.5, 0) and max(M − 6.5, 0).
    above_m45: np.ndarray
    above_m55: np.ndarray
    above_m65: np.ndarray
    # From 0 to 1: between M 4.5 and 5.5, and between M 5.5 and 6.5.
    to_m55: np.ndarray
    to_m65: np.ndarray
    rupture_squared: np.ndarray
    # The factors of f_hyp, f_dip and f_atn that have no coefficient.
    depth: np.ndarray
    dip: np.ndarray
    beyond_80_km: np.ndarray


def _terms(earthquakes: Earthquakes) -> _Terms:
    above = [np.maximum(earthquakes.magnitude - hinge, 0.0) for hinge in (4.5, 5.5, 6.5)]
    to_m55, to_m65, distance = above[0] - above[1], above[1] - above[2], earthquakes.rupture_km
    depth, dip = earthquakes.depth_km.clip(7.0, 20.0) - 7, earthquakes.dip * (1 - to_m55)
    return _Terms(above[0], above[1], above[2], to_m55, to_m65, distance**2, depth, dip, np.maximum(distance - 80, 0.0))


class _HangingWall(NamedTuple):
    # The tapers in Rrup, Ztor and dip, and that in M between 5.5 and 6.5.
    taper: np.ndarray
    excess: np.ndarray
    # Whether the site is above the rupture. If so, x is Rx/R1; otherwise it is (Rx − R1)/(R2 − R1).
    over: np.ndarray
    x: np.ndarray


def _hanging_wall(earthquakes: Earthquakes) -> _HangingWall | None:
    if (mask := on_hanging_wall(earthquakes)) is None:
        return None
    rx, ztor = np.maximum(earthquakes.rx_km, 0.0), earthquakes.ztor_km
    # (Rrup − Rjb)/Rrup, which is 1 on the rupture.
    taper = 1 - earthquakes.joyner_boore_km / np.maximum(earthquakes.rupture_km, 1e-9)
    taper *= (mask & (ztor <= 16.66)) * (1 - 0.06 * ztor) * (2 - earthquakes.dip * (1 / 45))
    taper *= earthquakes.cached(_terms).to_m65
    r1, r2 = earthquakes.width_km * np.sqrt(cos_dip_squared(earthquakes)), 62 * earthquakes.magnitude - 350
    over = rx < r1
    span = np.where(over, r1, r2 - r1)
    # R2 equals R1 only by chance. The term is then 0 for any site beyond R1.
    x = np.where(over, rx, rx - r1) / np.where(span == 0, 1e-9, span)
    return _HangingWall(taper, earthquakes.magnitude - 6.5, over, x)


def _hanging_wall_term(c: Coefficients, terms: _HangingWall) -> np.ndarray:
    x = terms.x
    by_rx = np.where(terms.over, c.h1 + x * (c.h2 + c.h3 * x), np.maximum(c.h4 + x * (c.h5 + c.h6 * x), 0.0))
    return by_rx * terms.taper * (c.c10 + c.c10 * c.a2 * terms.excess)


def _deviations(c: Coefficients, earthquakes: Earthquakes) -> tuple[np.ndarray, np.ndarray]:
    """τ and φ where the soil responds linearly."""
    large = earthquakes.cached(_terms).to_m55
    return c.tau1 + (c.tau2 - c.tau1) * large, c.phi1 + (c.phi2 - c.phi1) * large


class Cb14:
    def __init__(self, name: str) -> None:
        self._japan = name == "cb14-japan"
        self._rows = read_coefficients(__file__)
        for c in self._rows.values():
            c.c20 += getattr(c, _REGIONS[name])
        self.info = ModelInfo(
            name,
            tuple(self._rows),
            "Mw",
            distance="rupture",
            needs_vs30=True,
            magnitude_range=(3.3, 8.5),
            max_distance_km=300.0,
            origin="Campbell & Bozorgnia (2014), from pygmm",
            smooth=True,
            requires=("joyner_boore_km", "rx_km", "dip", "ztor_km", "width_km", "depth_km", "z2p5_km"),
            vs30_range=(150.0, 1500.0),
            tectonic_setting="active shallow crust",
        )

    def _without_site(self, earthquakes: Earthquakes, measure: Measure) -> np.ndarray:
        """All terms except f_site, f_sed and the constant c0."""
        c, terms, magnitude = self._rows[measure], earthquakes.cached(_terms), earthquakes.magnitude
        mean = c.c1 * magnitude + c.c2 * terms.above_m45 + c.c3 * terms.above_m55 + c.c4 * terms.above_m65
        mean += (c.c5 / 2 + c.c6 / 2 * magnitude) * np.log(terms.rupture_squared + c.c7**2)
        mean += (c.c17 + (c.c18 - c.c17) * terms.to_m65) * terms.depth
        mean += c.c19 * terms.dip
        if c.c20:
            mean += c.c20 * terms.beyond_80_km
        if c.c9 and -150 < earthquakes.rake < -30:
            mean += c.c9 * terms.to_m55
        if c.c10 and (hanging_wall := earthquakes.cached(_hanging_wall)):
            mean += _hanging_wall_term(c, hanging_wall)
        return mean

    def _constant(self, c: Coefficients, vs30: float, z2p5_km: float) -> float:
        """c0, f_sed, and the linear part of f_site."""
        ln_ratio = math.log(vs30 / c.k1)
        site = (c.c11 if vs30 <= c.k1 else c.c11 + c.k2 * _N) * ln_ratio
        if self._japan:
            site += (c.c13 + c.k2 * _N) * ln_ratio + (c.c12 + c.k2 * _N) * math.log(min(vs30, 200) / 200)
        if math.isnan(z2p5_km):
            intercept, slope = (5.359, 1.102) if self._japan else (7.089, 1.144)
            z2p5_km = math.exp(intercept - slope * math.log(vs30))
        shallow = (c.c14 + c.c15 if self._japan else c.c14) * min(z2p5_km - 1, 0)
        deep = c.c16 * c.k3 * math.exp(-0.75) * (1 - math.exp(-0.25 * max(z2p5_km - 3, 0)))
        return c.c0 + site + shallow + deep

    def _rock_pga_g(self, earthquakes: Earthquakes) -> np.ndarray:
        constant = self._constant(self._rows[PGA], _ROCK_VS30, math.nan)
        return np.exp(earthquakes.cached(self._without_site, PGA) + constant)

    def _rock_deviations(self, earthquakes: Earthquakes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """τ and φ of PGA at the base of the soil, and the sum of their squares."""
        tau, phi = _deviations(self._rows[PGA], earthquakes)
        phi_squared = phi**2 - self._rows[PGA].phi_lnAF ** 2
        return tau, np.sqrt(phi_squared), tau**2 + phi_squared

    def _mean(self, earthquakes: Earthquakes, measure: Measure) -> tuple[np.ndarray, np.ndarray | None]:
        """ln Y before SA is raised to at least PGA, and α = ∂f_site/∂ln A1100. α is None where the soil is linear."""
        c, vs30 = self._rows[measure], earthquakes.vs30
        mean = (
            earthquakes.cached(self._without_site, PGA) if measure == PGA else self._without_site(earthquakes, measure)
        )
        mean = mean + self._constant(c, vs30, earthquakes.z2p5_km)
        if vs30 >= c.k1 or not c.k2:
            return mean, None
        ln_ratio, slope = soil_response(earthquakes.cached(self._rock_pga_g), _C, (vs30 / c.k1) ** _N)
        return mean + c.k2 * ln_ratio, c.k2 * slope

    def _sigma(self, c: Coefficients, earthquakes: Earthquakes, alpha: np.ndarray | None) -> np.ndarray:
        """σ² = τ² + φ² + α²·(τ_PGA² + φ_PGA,B²) + 2·α·ρ·(τ·τ_PGA + φ_B·φ_PGA,B), where φ_B² = φ² − φ_lnAF²."""
        tau, phi = _deviations(c, earthquakes)
        phi_squared = phi**2
        variance = tau**2 + phi_squared
        if alpha is not None:
            tau_pga, phi_pga, variance_pga = earthquakes.cached(self._rock_deviations)
            product = tau * tau_pga + np.sqrt(phi_squared - c.phi_lnAF**2) * phi_pga
            variance += alpha * (alpha * variance_pga + 2 * c.rho_lnPGAlnY * product)
        return np.sqrt(variance)

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        require_vs30(self.info, earthquakes)
        if measure == PGA:
            mean, alpha = earthquakes.cached(self._mean, PGA)
            mean = mean.copy()
        else:
            mean, alpha = self._mean(earthquakes, measure)
            if 0 < measure.period_s < 0.25:
                mean = np.maximum(mean, earthquakes.cached(self._mean, PGA)[0])
        return Prediction(mean, self._sigma(self._rows[measure], earthquakes, alpha), earthquakes.rupture_km)


build = Cb14
