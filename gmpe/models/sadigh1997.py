"""Sadigh et al. (1997), for rock.

ln Y = c1 + c2·M + c3·(8.5 − M)^2.5 + c4·ln(Rrup + exp(c5 + c6·M)) + c7·ln(Rrup + 2), plus ln 1.2 for reverse faulting.
Each measure has one row up to M 6.5 and one above. σ = sigma0 − 0.14·M, or sigma_floor above M 7.21.
"""

import math

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction
from gmpe.tables import read_coefficients

NAMES = ("sadigh1997-rock",)


def _is_small(earthquakes: Earthquakes) -> np.ndarray:
    return earthquakes.magnitude <= 6.5


def _shortfall(earthquakes: Earthquakes) -> np.ndarray:
    """(8.5 − M)^2.5. Above M 8.5 it has no real value, and 0 is used."""
    shortfall = np.maximum(8.5 - earthquakes.magnitude, 0)
    return shortfall**2 * np.sqrt(shortfall)


def _by_magnitude(earthquakes: Earthquakes, small: float, large: float) -> np.ndarray | float:
    return small if small == large else np.where(earthquakes.cached(_is_small), small, large)


def _ln_distance(earthquakes: Earthquakes, c5: tuple[float, float], c6: tuple[float, float]) -> np.ndarray:
    near_km = np.exp(_by_magnitude(earthquakes, *c5) + _by_magnitude(earthquakes, *c6) * earthquakes.magnitude)
    return np.log(earthquakes.rupture_km + near_km)


class Sadigh1997:
    def __init__(self, name: str) -> None:
        self._small, self._large = (read_coefficients(__file__, m_upto=bound) for bound in ("6.5", ""))
        self.info = ModelInfo(
            name,
            tuple(self._small),
            "Mw",
            distance="rupture",
            magnitude_range=(5.0, 8.0),
            max_distance_km=100.0,
            # The two copies label one period differently: 0.07 s and 0.075 s.
            origin="Sadigh et al. (1997), rock; the OpenQuake and USGS copies agree. Range as USGS states it",
            # The median jumps at 6.5. σ jumps at 7.21, by 0.0006.
            magnitude_breaks=(6.5,),
            smooth=True,
            tectonic_setting="active shallow crust",
        )

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        magnitude, distance = earthquakes.magnitude, earthquakes.rupture_km
        small, large = self._small[measure], self._large[measure]
        style = math.log(1.2) if 45 <= earthquakes.rake <= 135 else 0.0
        mean = _by_magnitude(earthquakes, small.c1 + style, large.c1 + style)
        mean = mean + earthquakes.cached(_by_magnitude, small.c2, large.c2) * magnitude
        ln_distance = earthquakes.cached(_ln_distance, (small.c5, large.c5), (small.c6, large.c6))
        mean += _by_magnitude(earthquakes, small.c4, large.c4) * ln_distance
        if small.c3 or large.c3:
            mean += _by_magnitude(earthquakes, small.c3, large.c3) * earthquakes.cached(_shortfall)
        if small.c7 or large.c7:
            mean += _by_magnitude(earthquakes, small.c7, large.c7) * np.log(distance + 2)
        sigma = np.where(magnitude > 7.21, large.sigma_floor, large.sigma0 - 0.14 * magnitude)
        return Prediction(mean, sigma, distance)


build = Sadigh1997
