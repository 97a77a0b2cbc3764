"""A scenario's rupture and site: a plane rectangle, with distances that agree with each other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from gmpe import Earthquakes, Model, SiteConditions, predict

# The field of `Earthquakes` that holds each kind of distance.
DISTANCE_FIELDS = {
    "rupture": "rupture_km",
    "joyner-boore": "joyner_boore_km",
    "epicentral": "epicentral_km",
    "hypocentral": "hypocentral_km",
    "short-axis": "across_km",
}
# A site is kept at least 1 mm from the point from which it is moved, so that it has a direction.
_MIN_OFFSET_KM = 1e-6
_ROUNDING_KM = 1e-4
_BISECTIONS = 60


@dataclass(frozen=True)
class Geometry:
    """Ruptures and their sites, as arrays of one length. A point rupture has no width, and its top is its hypocentre.

    Attributes
    ----------
    depth_km, dip, ztor_km, width_km
        The depth of the hypocentre, the dip in degrees, the depth of the top edge, and the width down dip.
    rx_km, ry0_km
        The site's distance across strike from the top edge, positive on the hanging wall; and beyond the nearer end.
    along_km
        The site's distance from the epicentre, along strike.
    """

    depth_km: np.ndarray
    dip: np.ndarray
    ztor_km: np.ndarray
    width_km: np.ndarray
    rx_km: np.ndarray
    ry0_km: np.ndarray
    along_km: np.ndarray

    @classmethod
    def of(cls, earthquakes: Earthquakes) -> Self:
        """A point has no strike, so its site is put straight across from it."""
        along_km = np.where(earthquakes.width_km > 0, earthquakes.along_km, 0)
        return cls(*(getattr(earthquakes, each.name) for each in fields(cls)[:-1]), along_km)  # type: ignore[call-arg]

    def stacked(self, dtype: type = float) -> np.ndarray:
        """(field, rupture). `Geometry(*stacked)` is the inverse."""
        return np.array([getattr(self, each.name) for each in fields(self)], dtype)

    @property
    def _cos_dip(self) -> np.ndarray:
        return np.where(self.dip < 90, np.cos(np.radians(self.dip)), 0)

    @property
    def _sin_dip(self) -> np.ndarray:
        return np.sin(np.radians(self.dip))

    @property
    def _epicentre_rx_km(self) -> np.ndarray:
        return (self.depth_km - self.ztor_km) * self._cos_dip / self._sin_dip

    @property
    def hanging_wall(self) -> np.ndarray:
        """Whether each site lies on the side toward which a finite rupture dips."""
        return (self.rx_km > 0) & (self.width_km > 0) & (self.dip < 90)

    @property
    def rupture_km(self) -> np.ndarray:
        """Rrup² = Ry0² + (Rx − w·cos δ)² + (Ztor + w·sin δ)², at the w from 0 to the width that makes it least."""
        cos_dip, sin_dip = self._cos_dip, self._sin_dip
        down_km = np.clip(self.rx_km * cos_dip - self.ztor_km * sin_dip, 0, self.width_km)
        return np.sqrt(self.ry0_km**2 + (self.rx_km - down_km * cos_dip) ** 2 + (self.ztor_km + down_km * sin_dip) ** 2)

    @property
    def joyner_boore_km(self) -> np.ndarray:
        return np.hypot(self.ry0_km, self.rx_km - np.clip(self.rx_km, 0, self.width_km * self._cos_dip))

    @property
    def across_km(self) -> np.ndarray:
        return np.abs(self.rx_km - self._epicentre_rx_km)

    @property
    def epicentral_km(self) -> np.ndarray:
        return np.hypot(self.along_km, self.across_km)

    @property
    def hypocentral_km(self) -> np.ndarray:
        return np.hypot(self.epicentral_km, self.depth_km)

    def least_distance_km(self, kind: str) -> np.ndarray:
        """The smallest distance of this kind from any site on the surface."""
        return {"rupture": self.ztor_km, "hypocentral": self.depth_km}.get(kind, np.zeros_like(self.depth_km))

    def earthquakes(self, magnitude: np.ndarray, rake: float, site: SiteConditions) -> Earthquakes:
        """The input of the ground-motion models, for magnitudes (rupture,)."""
        keys = [*(each.name for each in fields(self)), "across_km", "rupture_km", "joyner_boore_km"]
        return Earthquakes(magnitude, rake=rake, **{key: getattr(self, key) for key in keys}, **site._asdict())

    def at_distance(self, weights: Mapping[str, np.ndarray | float], distance_km: np.ndarray) -> "Geometry":
        """The same ruptures, with each site moved until the weighted mean of its distances is `distance_km`.

        A site keeps its direction from the top edge, or from the epicentre if a distance that starts there has
        weight. For "short-axis" it is put straight across strike. A rupture that is too deep is raised.

        Parameters
        ----------
        weights
            By kind of distance: one weight, or one for each rupture. They sum to 1.
        """
        zero = np.zeros(len(distance_km))
        from_epicentre = zero + sum(weights[kind] for kind in weights if kind not in ("rupture", "joyner-boore")) > 0
        on_short_axis = zero + weights.get("short-axis", 0) > 0
        # A plane with the mean dip and width of a curved rupture may not contain its hypocentre.
        plane = replace(
            self,
            depth_km=np.maximum(self.depth_km, self.ztor_km),
            width_km=np.maximum(self.width_km, (self.depth_km - self.ztor_km) / self._sin_dip),
            ry0_km=np.where(on_short_axis, 0, self.ry0_km),
            along_km=np.where(on_short_axis, 0, np.maximum(self.along_km, self.ry0_km)),
        )

        def excess_km(geometry: Geometry, scale: np.ndarray) -> np.ndarray:
            moved = geometry._moved(scale, from_epicentre)
            return sum((weights[kind] * getattr(moved, DISTANCE_FIELDS[kind]) for kind in weights), -distance_km)

        def is_near_enough(raised_km: np.ndarray) -> np.ndarray:
            raised = plane._raised(raised_km, from_epicentre)
            return np.minimum(excess_km(raised, zero), excess_km(raised, zero + 1)) <= 0

        if not (near := is_near_enough(zero)).all():
            plane = plane._raised(_bisect(is_near_enough, np.where(near, 0, plane.depth_km), zero), from_epicentre)
        start_km = excess_km(plane, zero + 1)
        low, high = np.where(start_km <= 0, 1.0, 0.0), zero + 1
        while (short := excess_km(plane, high) <= 0).any():
            high = np.where(short, 8 * high, high)
        scale = _bisect(lambda scale: excess_km(plane, scale) <= 0, low, high)
        # Every site above the rupture has Rjb = 0, so such a site is not moved if the distance is 0.
        return plane._moved(np.where((distance_km < _ROUNDING_KM) & (start_km <= 0), 1, scale), from_epicentre)

    def _raised(self, raised_km: np.ndarray, with_hypocentre: np.ndarray) -> "Geometry":
        """Raise the ruptures. Unless `with_hypocentre`, a hypocentre keeps its depth while it lies on the rupture."""
        ztor_km = np.maximum(self.ztor_km - raised_km, 0)
        depth_km = np.where(with_hypocentre, self.depth_km - raised_km, self.depth_km)
        bottom_km = ztor_km + self.width_km * self._sin_dip
        return replace(self, ztor_km=ztor_km, depth_km=np.clip(depth_km, ztor_km, bottom_km))

    def _moved(self, scale: np.ndarray, from_epicentre: np.ndarray) -> "Geometry":
        """Multiply each site's offset from the top edge, or from the epicentre, by `scale`.

        A site between the rupture's ends stays between them.
        """
        origin_km, to_end_km = np.where(from_epicentre, self._epicentre_rx_km, 0), self.along_km - self.ry0_km
        offset_km = self.rx_km - origin_km
        offset_km = np.where(np.abs(offset_km) < _MIN_OFFSET_KM, -_MIN_OFFSET_KM, offset_km)
        along_scale = np.where(self.ry0_km > 0, scale, np.minimum(scale, 1))
        along_km = np.where(from_epicentre, along_scale * self.along_km, to_end_km + scale * self.ry0_km)
        ry0_km = np.maximum(along_km - to_end_km, 0)
        return replace(self, rx_km=origin_km + scale * offset_km, ry0_km=ry0_km, along_km=along_km)


def _bisect(holds: Callable[[np.ndarray], np.ndarray], good: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """The value nearest to `bad` at which a condition still holds."""
    for _ in range(_BISECTIONS):
        middle = (good + bad) / 2
        held = holds(middle)
        good, bad = np.where(held, middle, good), np.where(held, bad, middle)
    return good


def own_distance(model: Model, site: SiteConditions) -> str:
    """The kind of distance that a model returns for deaggregation. A user's model need not declare it."""
    # In this geometry, every kind of distance has a different value.
    probe = Geometry(*np.array([[12.0], [50.0], [4.0], [15.0], [40.0], [9.0], [22.0]]))
    earthquakes = probe.earthquakes(np.array([6.5]), 0.0, site)
    returned_km = predict(model, model.info.measures[0], earthquakes).distance_km
    kinds = (kind for kind, key in DISTANCE_FIELDS.items() if np.allclose(getattr(earthquakes, key), returned_km))
    return next(kinds, model.info.distance)
