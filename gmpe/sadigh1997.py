"""Sadigh et al. (1997), for rock."""

import math

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction
from gmpe.tables import numbers, read_rows


class Sadigh1997:
    def __init__(self) -> None:
        self._rows: dict[Measure, list[dict[str, float]]] = {}
        for row in read_rows("sadigh1997-rock"):
            self._rows.setdefault(Measure.parse(row["imt"]), []).append(numbers(row, "imt"))
        self.info = ModelInfo(
            "sadigh1997-rock",
            tuple(self._rows),
            "Mw",
            distance="rupture",
            magnitude_range=(5.0, 8.0),
            max_distance_km=100.0,
            origin="Sadigh et al. (1997), rock; the OpenQuake and USGS copies agree. Range as USGS states it",
            magnitude_breaks=(6.5,),
            smooth=True,
        )

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        magnitude, distance = earthquakes.magnitude, earthquakes.rupture_km
        small, large = self._rows[measure]
        is_small = magnitude <= small["m_upto"]
        c1, c2, c3, c4, c5, c6, c7 = (
            small[key] if small[key] == large[key] else np.where(is_small, small[key], large[key])
            for key in ("c1", "c2", "c3", "c4", "c5", "c6", "c7")
        )
        # The term has no real value past magnitude 8.5, where it has fallen to zero.
        shortfall = np.maximum(8.5 - magnitude, 0)
        mean = c1 + c2 * magnitude + c3 * shortfall**2 * np.sqrt(shortfall)
        mean += c4 * np.log(distance + np.exp(c5 + c6 * magnitude)) + c7 * np.log(distance + 2)
        if 45 <= earthquakes.rake <= 135:
            mean += math.log(1.2)
        sigma = np.where(magnitude > 7.21, large["sigma_floor"], large["sigma0"] - 0.14 * magnitude)
        return Prediction(mean, sigma, distance)
