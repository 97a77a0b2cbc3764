"""Youngs, Chiou, Silva & Humphrey (1997), for interface (Z = 0) and slab (Z = 1) earthquakes.

Rock: ln Y = 0.2418 + 1.414·M + C1 + C2·(10 − M)³ + C3·ln(Rrup + 1.7818·exp(0.554·M)) + 0.00607·h + 0.3846·Z
Soil: ln Y = −0.6687 + 1.438·M + C1 + C2·(10 − M)³ + C3·ln(Rrup + 1.097·exp(0.617·M)) + 0.00648·h + 0.3643·Z

Y is in g, and σ = C4 + C5·min(M, 8). Rock is Vs30 ≥ 760 m/s. The soil C2 is that of USGS nshmp-haz: in OpenQuake 3.26,
that column is shifted by one row from 0.2 to 3 s.
"""

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction, require_vs30
from gmpe.tables import read_coefficients

NAMES = ("youngs97-interface", "youngs97-slab")


def _terms(earthquakes: Earthquakes, rock: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The terms in M and h that all periods share, the logarithm of the distance, and min(M, 8)."""
    magnitude, depth = earthquakes.magnitude, earthquakes.depth_km
    if rock:
        source, near_km = 1.414 * magnitude + 0.00607 * depth, 1.7818 * np.exp(0.554 * magnitude)
    else:
        source, near_km = 1.438 * magnitude + 0.00648 * depth, 1.097 * np.exp(0.617 * magnitude)
    return source, np.log(earthquakes.rupture_km + near_km), np.minimum(magnitude, 8.0)


def _shortfall_cubed(earthquakes: Earthquakes) -> np.ndarray:
    shortfall = 10 - earthquakes.magnitude
    return shortfall**2 * shortfall


class Youngs97:
    def __init__(self, name: str) -> None:
        setting = name.removeprefix("youngs97-")
        self._z = 1.0 if setting == "slab" else 0.0
        self._rock, self._soil = (read_coefficients(__file__, ground=ground) for ground in ("rock", "soil"))
        self.info = ModelInfo(
            name,
            # Only the soil table has 4 s. That row is not offered, because a job may also have sites on rock.
            tuple(measure for measure in self._rock if measure in self._soil),
            "Mw",
            distance="rupture",
            needs_vs30=True,
            # The paper's abstract gives M 5 and greater, and up to 500 km. The other limits are those of USGS.
            magnitude_range=(5.0, 9.5),
            max_distance_km=500.0,
            origin="Youngs et al. (1997); rock from Vs30 = 760 m/s, and soil below",
            caveat="The coefficients are from public copies, and were not checked against the paper",
            smooth=True,
            requires=("depth_km",),
            vs30_range=(150.0, 1000.0),
            tectonic_setting=f"subduction {setting}",
        )

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        rock = require_vs30(self.info, earthquakes) >= 760
        if rock:
            c, constant = self._rock[measure], 0.2418 + 0.3846 * self._z
        else:
            c, constant = self._soil[measure], -0.6687 + 0.3643 * self._z
        source, ln_distance, capped_magnitude = earthquakes.cached(_terms, rock)
        mean = c.C3 * ln_distance + (constant + c.C1)
        mean += source
        if c.C2:
            mean += c.C2 * earthquakes.cached(_shortfall_cubed)
        return Prediction(mean, c.C4 + c.C5 * capped_magnitude, earthquakes.rupture_km)


build = Youngs97
