"""Boore, Stewart, Seyhan & Atkinson (2014).

ln Y = F_E(M, mechanism) + F_P(Rjb, M, region) + F_S(Vs30, PGA on rock, Z1.0).
"""

import math

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, read_coefficients
from gmpe.terms import hinge, mean_z1_m, ramp

# The column of each region's correction to anelastic attenuation.
_REGIONS = {
    "bssa14": "Dc3CaTw",
    "bssa14-china-turkey": "Dc3CnTr",
    "bssa14-italy-japan": "Dc3ItJp",
    "bssa14-japan": "Dc3ItJp",
}
# These forms ignore Z1.0, for a job that gives it only for other models.
_NO_BASIN = "-no-basin"
NAMES = (*_REGIONS, *(name + _NO_BASIN for name in _REGIONS if name != "bssa14-japan"))


def _magnitude_ramp(earthquakes: Earthquakes) -> np.ndarray:
    return ramp(earthquakes.magnitude, 4.5, 5.5)


def _ln_distance(earthquakes: Earthquakes) -> np.ndarray:
    """ln Rjb for φ, which is constant at short distances."""
    return np.log(np.maximum(earthquakes.joyner_boore_km, 1.0))


class Bssa14:
    def __init__(self, name: str) -> None:
        self._rows = read_coefficients(__file__)
        self._regional_column = _REGIONS[name.removesuffix(_NO_BASIN)]
        self._has_basin_term = not name.endswith(_NO_BASIN)
        self._japanese_basins = name == "bssa14-japan"
        self.info = ModelInfo(
            name,
            tuple(sorted(self._rows, key=lambda measure: measure.period_s)),
            "Mw",
            distance="joyner-boore",
            needs_vs30=True,
            magnitude_range=(3.0, 8.5),
            max_distance_km=300.0,
            origin="Boore, Stewart, Seyhan & Atkinson (2014), from USGS nshmp-haz",
            smooth=True,
            requires=("z1_m",) if self._has_basin_term else (),
            vs30_range=(150.0, 1500.0),
            tectonic_setting="active shallow crust",
        )

    def _on_rock(self, earthquakes: Earthquakes, measure: Measure) -> np.ndarray:
        """F_E + F_P, which is ln Y at Vs30 = 760 m/s."""
        c, rake = self._rows[measure], earthquakes.rake
        style = c.e1 if not 30 < abs(rake) < 150 else c.e3 if rake > 0 else c.e2
        below, above = earthquakes.cached(hinge, c.Mh)
        distance = np.sqrt(earthquakes.joyner_boore_km**2 + c.h**2)
        c3 = c.c3 + getattr(c, self._regional_column)
        # The reference distance is 1 km.
        mean = (c.c2 * earthquakes.magnitude + (c.c1 - c.c2 * c.Mref)) * np.log(distance)
        mean += c3 * distance + (style - c3)
        mean += below * (c.e4 + c.e5 * below) + c.e6 * above
        return mean

    def _nonlinearity(self, earthquakes: Earthquakes, f3: float) -> np.ndarray:
        return np.log1p(np.exp(earthquakes.cached(self._on_rock, PGA)) * (1 / f3))

    def _basin_term(self, measure: Measure, vs30: float, z1_m: float) -> float:
        if measure.period_s < 0.65 or math.isnan(z1_m) or not self._has_basin_term:
            return 0.0
        c = self._rows[measure]
        return min(c.f6 * (z1_m - mean_z1_m(vs30, self._japanese_basins)) / 1000, c.f7)

    def _sigma(self, c: Coefficients, earthquakes: Earthquakes) -> np.ndarray:
        large = earthquakes.cached(_magnitude_ramp)
        soft = min(max(math.log(c.v2 / earthquakes.vs30) / math.log(c.v2 / c.v1), 0), 1)
        tau = c.tau1 + (c.tau2 - c.tau1) * large
        phi = (c.phi1 - c.dPhiV * soft) + (c.phi2 - c.phi1) * large
        phi += c.dPhiR * ramp(earthquakes.cached(_ln_distance), math.log(c.R1), math.log(c.R2))
        return np.sqrt(phi**2 + tau**2)

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, vs30 = self._rows[measure], require_vs30(self.info, earthquakes)
        rock = earthquakes.cached(self._on_rock, PGA) if measure == PGA else self._on_rock(earthquakes, measure)
        linear = c.c * math.log(min(vs30, c.Vc) / c.Vref)
        mean = rock + (linear + c.f1 + self._basin_term(measure, vs30, earthquakes.z1_m))
        if vs30 < 760:
            f2 = c.f4 * (math.exp(c.f5 * (vs30 - 360)) - math.exp(c.f5 * (760 - 360)))
            mean += f2 * earthquakes.cached(self._nonlinearity, c.f3)
        return Prediction(mean, self._sigma(c, earthquakes), earthquakes.joyner_boore_km)


build = Bssa14
