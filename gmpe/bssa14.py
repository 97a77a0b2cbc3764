"""Boore, Stewart, Seyhan & Atkinson (2014), without the basin term."""

import math

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction
from gmpe.tables import numbers, read_rows

# The column of each region's correction to anelastic attenuation.
_REGIONS = {"bssa14": "Dc3CaTw", "bssa14-china-turkey": "Dc3CnTr", "bssa14-italy-japan": "Dc3ItJp"}
NAMES = tuple(_REGIONS)


class Bssa14:
    def __init__(self, name: str = "bssa14") -> None:
        self._rows = {
            Measure.parse(row["T"] if row["T"].startswith("PG") else f"SA({row['T']})"): numbers(row, "T")
            for row in read_rows("bssa14")
        }
        self._regional_column = _REGIONS[name]
        self.info = ModelInfo(
            name,
            tuple(sorted(self._rows, key=lambda measure: measure.period_s)),
            "Mw",
            distance="joyner-boore",
            needs_vs30=True,
            magnitude_range=(3.0, 8.5),
            max_distance_km=300.0,
            origin="Boore, Stewart, Seyhan & Atkinson (2014), from USGS nshmp-haz; no basin term",
            smooth=True,
        )

    def _on_rock(self, row: dict[str, float], earthquakes: Earthquakes) -> np.ndarray:
        magnitude, rake = earthquakes.magnitude, earthquakes.rake
        style = "e1" if not 30 < abs(rake) < 150 else "e3" if rake > 0 else "e2"
        excess = magnitude - row["Mh"]
        source = row[style] + excess * np.where(excess <= 0, row["e4"] + row["e5"] * excess, row["e6"])
        distance = np.sqrt(earthquakes.joyner_boore_km**2 + row["h"] ** 2)
        spreading = (row["c1"] + row["c2"] * (magnitude - row["Mref"])) * np.log(distance / row["Rref"])
        return source + spreading + (row["c3"] + row[self._regional_column]) * (distance - row["Rref"])

    def _site_term(self, row: dict[str, float], earthquakes: Earthquakes) -> np.ndarray | float:
        vs30 = earthquakes.vs30
        linear = row["c"] * math.log(min(vs30, row["Vc"]) / row["Vref"]) + row["f1"]
        if vs30 >= 760:
            return linear
        f2 = row["f4"] * (math.exp(row["f5"] * (vs30 - 360)) - math.exp(row["f5"] * (760 - 360)))
        rock_pga_g = np.exp(self._on_rock(self._rows[Measure("PGA")], earthquakes))
        return linear + f2 * np.log1p(rock_pga_g / row["f3"])

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        if not earthquakes.vs30 > 0:
            raise ValueError(f"model {self.info.name} needs the site's vs30: give it in m/s")
        row, distance = self._rows[measure], earthquakes.joyner_boore_km
        large = np.clip(earthquakes.magnitude - 4.5, 0, 1)
        far = np.log(np.clip(distance, row["R1"], row["R2"]) / row["R1"]) / math.log(row["R2"] / row["R1"])
        soft = np.clip(math.log(row["v2"] / earthquakes.vs30) / math.log(row["v2"] / row["v1"]), 0, 1)
        tau = row["tau1"] + (row["tau2"] - row["tau1"]) * large
        phi = row["phi1"] + (row["phi2"] - row["phi1"]) * large + row["dPhiR"] * far - row["dPhiV"] * soft
        mean = self._on_rock(row, earthquakes) + self._site_term(row, earthquakes)
        return Prediction(mean, np.sqrt(phi**2 + tau**2), distance)
