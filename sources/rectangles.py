"""Rectangular ruptures around their hypocentres, for zones, points and gridded sources."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sources.events import Distances, SiteOffsets
from sources.scaling import RuptureScaling


@dataclass(frozen=True)
class Rectangles:
    """Each is centred on its epicentre along strike, and dips to the right."""

    length_km: np.ndarray
    width_km: np.ndarray
    ztor_km: np.ndarray
    # From the epicentre to the top edge, horizontally to the right of strike. It is not positive.
    top_edge_km: np.ndarray
    sin_dip: np.ndarray
    cos_dip: np.ndarray

    def distances(self, site: SiteOffsets, hanging_wall: bool) -> Distances:
        """Across strike the rupture is a line segment. Each distance is √(Ry0² + (distance to that segment)²)."""
        rx_km = site.right_km - self.top_edge_km
        ry0_km = np.maximum(np.abs(site.along_km) - 0.5 * self.length_km, 0)
        beyond_ends = ry0_km * ry0_km
        beside = rx_km - np.minimum(np.maximum(rx_km, 0), self.width_km * self.cos_dip)
        down_dip = np.minimum(np.maximum(rx_km * self.cos_dip - self.ztor_km * self.sin_dip, 0), self.width_km)
        across, depth = rx_km - down_dip * self.cos_dip, self.ztor_km + down_dip * self.sin_dip
        rupture_km = np.sqrt(beyond_ends + across * across + depth * depth)
        return Distances(rupture_km, np.sqrt(beyond_ends + beside * beside), rx_km, ry0_km)


@dataclass(frozen=True)
class FiniteRuptures:
    """Ruptures within a seismogenic layer. They may cross the edge of a zone."""

    scaling: RuptureScaling
    top_km: float
    bottom_km: float
    # Whether a hypocentre stays where it was drawn, or moves to the centre of its rupture.
    hypocentre: Literal["fixed", "centre"] = "fixed"

    def __post_init__(self) -> None:
        check_depths(self.top_km, self.bottom_km)

    def rectangles(
        self, area_km2: np.ndarray, depth_km: np.ndarray, sin_dip: np.ndarray, cos_dip: np.ndarray
    ) -> Rectangles:
        """W = √(A / aspect ratio), but no wider than the layer, and L = A / W.

        A rectangle is centred on its hypocentre. If it crosses the top or the bottom of the layer, it slides along
        its dip until it fits.
        """
        width_km = np.minimum(np.sqrt(area_km2 / self.scaling.aspect_ratio), (self.bottom_km - self.top_km) / sin_dip)
        height_km = width_km * sin_dip
        ztor_km = np.maximum(np.minimum(depth_km - 0.5 * height_km, self.bottom_km - height_km), self.top_km)
        top_edge_km = (ztor_km - depth_km) * (cos_dip / sin_dip)
        return Rectangles(area_km2 / width_km, width_km, ztor_km, top_edge_km, sin_dip, cos_dip)


def check_depths(top_km: float, bottom_km: float) -> None:
    if not 0 <= top_km < bottom_km:
        raise ValueError(f"top_km is {top_km:g} and bottom_km is {bottom_km:g}: bottom_km must be greater than top_km")
