"""The input of every ground-motion model: rupture, distance and site fields."""

import math
from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

_Term = TypeVar("_Term")


class SiteConditions(NamedTuple):
    """The ground at one site. A value that is not known is NaN; a model then estimates a basin depth from Vs30."""

    vs30: float = math.nan
    vs30_measured: bool = False
    # Depths to shear-wave velocities of 1.0 and 2.5 km/s.
    z1_m: float = math.nan
    z2p5_km: float = math.nan
    backarc: bool = False


@dataclass(frozen=True)
class Earthquakes:
    """Earthquakes of one rake, and their distances from one site. All arrays have the same shape.

    The keyword fields default to a point rupture: it has no width, its top is its hypocentre, and no site lies on
    its hanging wall. The arrays must not be changed afterwards, because terms computed from them are kept.
    """

    magnitude: np.ndarray
    # From the epicentre to the site, along and across the long axis; neither is negative.
    along_km: np.ndarray
    across_km: np.ndarray
    rupture_km: np.ndarray
    joyner_boore_km: np.ndarray
    # The depth of the hypocentre.
    depth_km: np.ndarray
    rake: float = 0.0
    vs30: float = math.nan
    _: KW_ONLY
    dip: np.ndarray = None  # type: ignore[assignment]
    # The depth of the rupture's top edge, and its width down dip.
    ztor_km: np.ndarray = None  # type: ignore[assignment]
    width_km: np.ndarray = None  # type: ignore[assignment]
    # Horizontal: across strike from the top edge, positive on the hanging wall; and beyond the rupture's ends.
    rx_km: np.ndarray = None  # type: ignore[assignment]
    ry0_km: np.ndarray = None  # type: ignore[assignment]
    vs30_measured: bool = False
    z1_m: float = math.nan
    z2p5_km: float = math.nan
    backarc: bool = False

    def __post_init__(self) -> None:
        shape = np.shape(self.magnitude)
        for name, default in (("dip", 90.0), ("ztor_km", self.depth_km), ("width_km", 0.0), ("ry0_km", 0.0)):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.broadcast_to(default, shape))
        if self.rx_km is None:
            object.__setattr__(self, "rx_km", -np.maximum(self.joyner_boore_km, 1e-9))

    def cached(self, function: Callable[..., _Term], *arguments: Hashable) -> _Term:
        """`function(self, *arguments)`, computed once for these earthquakes. Do not change the result in place.

        Models use this for the terms that all measures share. The cache is not a field, so a copy made by
        `dataclasses.replace` starts with an empty one.
        """
        store: dict[Hashable, Any] = self.__dict__.setdefault("_cache", {})
        key = (function, arguments)
        if key not in store:
            store[key] = function(self, *arguments)
        return store[key]

    @cached_property
    def epicentral_km(self) -> np.ndarray:
        return np.sqrt(self.along_km**2 + self.across_km**2)

    @cached_property
    def hypocentral_km(self) -> np.ndarray:
        return np.sqrt(self.epicentral_km**2 + self.depth_km**2)

    @classmethod
    def on_short_axis(
        cls, magnitude: ArrayLike, distance_km: ArrayLike, vs30: float = math.nan, rake: float = 0.0
    ) -> Self:
        """Point ruptures at the surface, placed so that every kind of distance equals `distance_km`."""
        magnitudes = np.atleast_1d(np.asarray(magnitude, float))
        magnitudes, distance = np.broadcast_arrays(magnitudes, np.asarray(distance_km, float))
        zero = np.zeros(magnitudes.shape)
        return cls(magnitudes, zero, distance, distance, distance, zero, rake, vs30)
