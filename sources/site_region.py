"""Where the sites are, so that a source can be sampled more densely near them."""

from dataclasses import dataclass

import numpy as np

_FIRST_RING_KM = 2.0


@dataclass(frozen=True)
class SiteRegion:
    """The sites lie within `radius_km` of a point. Earthquakes are included up to `max_distance_km` from a site."""

    lon: float
    lat: float
    max_distance_km: float
    radius_km: float = 0.0

    def ring_radii_km(self, fineness: int = 1, overhang_km: float = 0.0) -> np.ndarray:
        """The inner radii of rings that double in width outward, with one at the maximum distance.

        If ruptures extend `overhang_km` from their epicentres, farther epicentres contribute, and rings are added.
        """
        first_km = max(_FIRST_RING_KM, self.radius_km / 8, min(overhang_km / 8, 3 * _FIRST_RING_KM))
        doublings = max(1, round(np.log2(self.max_distance_km / first_km)))
        gaps = self.max_distance_km / 2 ** np.linspace(doublings, 0, doublings * fineness + 1)
        if overhang_km:
            # The last radius has a wide margin, because the rings are not exact circles.
            beyond_km = 0.2 * self.max_distance_km + 1.2 * overhang_km
            gaps = np.append(gaps, self.max_distance_km + beyond_km * np.linspace(0, 1, 2 * fineness + 1)[1:] ** 1.5)
        inner = gaps[0] * np.arange(1, fineness) / fineness
        return np.concatenate([[0], self.radius_km + inner, self.radius_km + gaps])
