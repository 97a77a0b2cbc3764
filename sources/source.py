"""What every kind of source offers to the event-set generator."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sources.events import Events
from sources.magnitudes import Magnitudes


@dataclass(frozen=True)
class Focus:
    """Where the sites are: within `radius_km` of a place. Earthquakes count to `reach_km` beyond that."""

    lon: float
    lat: float
    reach_km: float
    radius_km: float = 0.0


@dataclass(frozen=True)
class Nodes:
    """A quadrature rule over a source's patches: arguments for `place`, and weights that sum to 1."""

    patch: np.ndarray
    uniform: np.ndarray
    weight: np.ndarray


class Patches(Protocol):
    """A source cut into patches, so that those near the sites can be sampled more densely."""

    @property
    def shares(self) -> np.ndarray:
        """Each patch's share of the source's earthquakes."""

    def place(self, patch: np.ndarray, uniform: np.ndarray, magnitude: np.ndarray) -> Events:
        """Earthquakes in the given patches. `uniform` has four rows in (0, 1), the most telling first."""

    def nodes(self, fineness: int, directional: bool) -> Nodes:
        """A rule whose spacing falls as 1 / fineness. Azimuths are left out unless `directional`."""


class Source(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def region(self) -> str: ...

    @property
    def rake(self) -> float: ...

    @property
    def magnitudes(self) -> Magnitudes: ...

    @property
    def area_km2(self) -> float: ...

    def distance_km(self, lon: float, lat: float) -> float:
        """The horizontal distance from a place to the source's nearest point."""

    def patches(self, focus: Focus | None, fineness: int = 1) -> Patches:
        """The source cut up about a focus; with none, as one patch."""


def product_rule(patch: np.ndarray, *axes: tuple[np.ndarray, np.ndarray], shares: np.ndarray) -> Nodes:
    """Every combination of the four axes' (point, weight) rules. `patch` and `shares` go with the second axis."""
    index = np.indices([len(points) for points, _ in axes]).reshape(len(axes), -1)
    uniform = np.array([points[at] for (points, _), at in zip(axes, index, strict=True)])
    weight = np.prod([weights[at] for (_, weights), at in zip(axes, index, strict=True)], axis=0)
    return Nodes(patch[index[1]], uniform, weight * shares[index[1]])


def gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def midpoint_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    return (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
