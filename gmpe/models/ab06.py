"""Atkinson & Boore (2006), for eastern North America.

lg Y = c1 + c2·M + c3·M² + (c4 + c5·M)·f1 + (c6 + c7·M)·f2 + (c8 + c9·M)·f0 + c10·R + S, with Y in cm/s² or cm/s,
R = Rrup, f0 = max(lg(10/R), 0), f1 = min(lg R, lg 70) and f2 = max(lg(R/140), 0). σ is 0.30 in lg units.

From Vs30 = 2000 m/s on, the hard-rock table applies and S = 0. Below it, the table for the B/C boundary applies, and
S is the site term of Boore & Atkinson (2008), as in OpenSHA and OpenQuake. The paper of 2006 has an earlier form of
that term, which differs by up to 4% on soft soil.

The stress drop is 140 bar. In `ab06-2011` it is 10^(3.45 − 0.2·max(M, 5)) bar, after Atkinson & Boore (2011).
"""

import math

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import Coefficients, interpolate_row, read_coefficients
from gmpe.terms import LN_10, LN_GAL_PER_G, boore_atkinson_nonlinearity, boore_atkinson_slope, ramp

NAMES = ("ab06", "ab06-2011")

_HARD_ROCK_VS30 = 2000.0
# f0 has no value at R = 0.
_MIN_DISTANCE_KM = 1.0
# The row of the stress table that is used for PGA.
_PGA_IN_STRESS_TABLE = Measure("SA", 0.0101)


def _distance_terms(earthquakes: Earthquakes) -> tuple[np.ndarray, ...]:
    """R, f0, f1 and f2."""
    distance = np.maximum(earthquakes.rupture_km, _MIN_DISTANCE_KM)
    lg_distance = np.log10(distance)
    f0 = np.maximum(1 - lg_distance, 0.0)
    f1 = np.minimum(lg_distance, math.log10(70))
    f2 = np.maximum(lg_distance - math.log10(140), 0.0)
    return distance, f0, f1, f2


def _stress_doublings(earthquakes: Earthquakes) -> np.ndarray:
    """log2(stress drop / 140 bar)."""
    return (3.45 - math.log10(140) - 0.2 * np.maximum(earthquakes.magnitude, 5.0)) * (1 / math.log10(2))


def _stress_adjustment(c: Coefficients, earthquakes: Earthquakes) -> np.ndarray:
    """The change of ln Y from a stress drop of 140 bar to that of 2011."""
    per_doubling = LN_10 * 0.05 + LN_10 * c.delta * ramp(earthquakes.magnitude, c.m1, c.m_h)
    return per_doubling * earthquakes.cached(_stress_doublings)


class Ab06:
    def __init__(self, name: str) -> None:
        self._rock, self._bc = (read_coefficients(__file__, ground=ground) for ground in ("rock", "bc"))
        site = read_coefficients(__file__, "-site")
        self._site = {measure: interpolate_row(site, measure) for measure in self._bc}
        self._stress: dict[Measure, Coefficients] = {}
        origin = "Atkinson & Boore (2006), from pygmm"
        if name == "ab06-2011":
            stress = read_coefficients(__file__, "-stress")
            stress[PGA] = stress[_PGA_IN_STRESS_TABLE]
            self._stress = {measure: interpolate_row(stress, measure) for measure in self._bc}
            origin = "Atkinson & Boore (2006), with the stress drop of Atkinson & Boore (2011), from pygmm"
        self.info = ModelInfo(
            name,
            tuple(self._bc),
            "Mw",
            distance="rupture",
            needs_vs30=True,
            magnitude_range=(4.0, 8.0),
            max_distance_km=1000.0,
            origin=f"{origin}; site term of Boore & Atkinson (2008)",
            smooth=True,
            tectonic_setting="stable continent",
        )

    def _lg_motion(self, earthquakes: Earthquakes, measure: Measure, hard_rock: bool) -> np.ndarray:
        """lg Y for 140 bar, without the site term."""
        c, magnitude = (self._rock if hard_rock else self._bc)[measure], earthquakes.magnitude
        distance, f0, f1, f2 = earthquakes.cached(_distance_terms)
        lg_motion = c.c1 + magnitude * (c.c2 + c.c3 * magnitude)
        lg_motion += (c.c4 + c.c5 * magnitude) * f1
        lg_motion += (c.c6 + c.c7 * magnitude) * f2
        lg_motion += (c.c8 + c.c9 * magnitude) * f0
        lg_motion += c.c10 * distance
        return lg_motion

    def _ln_pga_bc(self, earthquakes: Earthquakes) -> np.ndarray:
        """ln(PGA in g) at the B/C boundary, for a stress drop of 140 bar."""
        return LN_10 * self._lg_motion(earthquakes, PGA, False) - LN_GAL_PER_G

    def _nonlinearity(self, earthquakes: Earthquakes) -> np.ndarray:
        return boore_atkinson_nonlinearity(earthquakes.cached(self._ln_pga_bc))

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        site, vs30 = self._site[measure], require_vs30(self.info, earthquakes)
        hard_rock = vs30 >= _HARD_ROCK_VS30
        linear = 0.0 if hard_rock else site.b_lin * math.log(vs30 / 760)
        unit = LN_GAL_PER_G if measure.is_acceleration else 0.0
        mean = LN_10 * self._lg_motion(earthquakes, measure, hard_rock) + (linear - unit)
        slope = boore_atkinson_slope(vs30, site.b1, site.b2)
        if self._stress:
            adjustment = _stress_adjustment(self._stress[measure], earthquakes)
            mean += adjustment
            if slope:
                # USGS nshmp-haz and OpenQuake both give PGA the adjustment of the measure's own period.
                mean += slope * boore_atkinson_nonlinearity(earthquakes.cached(self._ln_pga_bc) + adjustment)
        elif slope:
            mean += slope * earthquakes.cached(self._nonlinearity)
        return Prediction(mean, 0.30 * LN_10, earthquakes.rupture_km)


build = Ab06
