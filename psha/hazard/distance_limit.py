"""The distance beyond which an earthquake is ignored."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sources import Mfd
from sources.events import Distances

Metric = Literal["joyner-boore", "rupture"]
_ROUNDING = 1e-9


@dataclass(frozen=True)
class DistanceLimit:
    """One distance, or one for each of some rising magnitudes.

    The limit is linear between those magnitudes, and earthquakes outside their range are ignored.
    """

    distances_km: tuple[float, ...]
    magnitudes: tuple[float, ...] = ()
    metric: Metric = "joyner-boore"

    def interpolated_km(self, magnitude: np.ndarray) -> np.ndarray:
        """The limit, held constant beyond the listed magnitudes."""
        return np.interp(magnitude, self.magnitudes or (0.0,), self.distances_km)

    def at(self, magnitude: np.ndarray) -> np.ndarray | float:
        """The limit in km. It is negative for a magnitude that is ignored."""
        if not self.magnitudes:
            return self.distances_km[0]
        listed = (magnitude >= self.magnitudes[0] - _ROUNDING) & (magnitude <= self.magnitudes[-1] + _ROUNDING)
        return np.where(listed, self.interpolated_km(magnitude), -1.0)

    def margin_km(self, magnitude: np.ndarray, distances: Distances) -> np.ndarray:
        """How far within the limit each rupture is."""
        return self.at(magnitude) - (distances.rupture_km if self.metric == "rupture" else distances.joyner_boore_km)

    def _extremes_km(self, mfd: Mfd) -> tuple[float, float]:
        inside = [each for each in self.magnitudes if mfd.m_min < each < mfd.m_max]
        limits_km = self.at(np.array([mfd.m_min, *inside, mfd.m_max]))
        return float(np.min(limits_km)), float(np.max(limits_km))

    def greatest_km(self, mfd: Mfd) -> float:
        return self._extremes_km(mfd)[1]

    def is_constant(self, mfd: Mfd) -> bool:
        least_km, greatest_km = self._extremes_km(mfd)
        return least_km == greatest_km
