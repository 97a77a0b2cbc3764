"""Atkinson & Boore (2003), global form, for interface and slab earthquakes.

lg Y = c1 + c2·M + c3·h + c4·R − G·lg R + s·S, with Y in cm/s², R = √(Rrup² + Δ²) and Δ = 0.00724·10^(0.507·M).

S is the term of the site class, and s reduces it in strong shaking. The depth h is capped at 100 km, and M at 8.5
(interface) or 8.0 (slab).
"""

from typing import NamedTuple

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, interpolate_row, read_coefficients
from gmpe.terms import LN_10, LN_GAL_PER_G, ramp

NAMES = ("ab03-interface", "ab03-slab")

_INTERPOLATED = (Measure("SA", 0.5), Measure("SA", 0.75))


class _Terms(NamedTuple):
    magnitude: np.ndarray
    depth_km: np.ndarray
    distance_km: np.ndarray
    # G·ln R.
    spreading: np.ndarray


def _terms(earthquakes: Earthquakes, slab: bool) -> _Terms:
    magnitude = np.minimum(earthquakes.magnitude, 8.0 if slab else 8.5)
    delta_squared = 0.00724**2 * np.exp(2 * 0.507 * LN_10 * magnitude)
    distance = np.sqrt(earthquakes.rupture_km**2 + delta_squared)
    # G = 10^(g0 − g1·M).
    g0, g1 = (0.301, 0.01) if slab else (1.2, 0.18)
    spreading = np.exp(LN_10 * g0 - LN_10 * g1 * magnitude) * np.log(distance)
    return _Terms(magnitude, np.minimum(earthquakes.depth_km, 100.0), distance, spreading)


def _apply_erratum(rows: dict[Measure, Coefficients]) -> None:
    """The erratum of 2008 mixes lg Y at 0.2 and 0.4 s. As lg Y is linear in c1 to c7, they are mixed instead."""
    first, second = vars(rows[Measure("SA", 0.2)]), vars(rows[Measure("SA", 0.4)])
    for key in ("c1", "c2", "c3", "c4", "c5", "c6", "c7"):
        first[key], second[key] = 0.333 * first[key] + 0.667 * second[key], 0.333 * second[key] + 0.667 * first[key]


class Ab03:
    def __init__(self, name: str) -> None:
        setting = name.removeprefix("ab03-")
        self._slab = setting == "slab"
        self._rows = read_coefficients(__file__, setting=setting)
        if not self._slab:
            _apply_erratum(self._rows)
        # The soil nonlinearity falls to 0 from 0.5 to 1 s. Interpolating ln Y from 0.4 to 1 s would miss that.
        self._rows |= {measure: interpolate_row(self._rows, measure) for measure in _INTERPOLATED}
        self.info = ModelInfo(
            name,
            tuple(sorted(self._rows, key=lambda measure: measure.period_s)),
            "Mw",
            distance="rupture",
            needs_vs30=True,
            # The magnitudes are those of the paper's abstract. The other limits are those of USGS nshmp-haz.
            magnitude_range=(5.0, 8.3),
            max_distance_km=1000.0,
            origin="Atkinson & Boore (2003), global form, with the erratum of 2008",
            caveat="The coefficients are from public copies, and were not checked against the paper",
            smooth=True,
            requires=("depth_km",),
            vs30_range=(150.0, 1500.0),
            tectonic_setting=f"subduction {setting}",
        )

    def _ln_gal(self, c: Coefficients, earthquakes: Earthquakes, constant: float) -> np.ndarray:
        """ln(Y in cm/s²) on rock, plus a constant."""
        terms = earthquakes.cached(_terms, self._slab)
        mean = LN_10 * c.c2 * terms.magnitude + (LN_10 * c.c1 + constant)
        mean += LN_10 * c.c3 * terms.depth_km
        mean += LN_10 * c.c4 * terms.distance_km
        mean -= terms.spreading
        return mean

    def _soil_loss(self, earthquakes: Earthquakes) -> np.ndarray:
        """x in s = 1 − k·x. It grows from 0 to 1 as PGA on rock grows from 100 to 500 cm/s²."""
        return ramp(np.exp(self._ln_gal(self._rows[PGA], earthquakes, 0.0)), 100.0, 500.0)

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        c, vs30 = self._rows[measure], require_vs30(self.info, earthquakes)
        site = LN_10 * (0.0 if vs30 > 760 else c.c5 if vs30 > 360 else c.c6 if vs30 >= 180 else c.c7)
        mean = self._ln_gal(c, earthquakes, site - LN_GAL_PER_G)
        if site and measure.period_s < 1:
            k = 1 / max(measure.period_s, 0.5) - 1
            mean -= site * k * earthquakes.cached(self._soil_loss)
        return Prediction(mean, LN_10 * c.sigma, earthquakes.rupture_km)


build = Ab03
