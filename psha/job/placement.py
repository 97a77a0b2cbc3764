"""Distances between sites and sources, and the check for swapped longitude and latitude."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from psha.core.messages import Notice
from psha.core.text import listed
from psha.hazard.inputs import Sites
from sources import Source
from sources.geodesy import arc_km, earth_centred_km

_MAX_PAIRS = 1_000_000
_PRECISION_KM = 0.02
_MANY_SITES = 500
# An arc on a sphere can be this much shorter than the geodesic.
_ARC_MARGIN = 1.001


def check_placement(sites: Sites, sources: Sequence[Source], reaches_km: np.ndarray) -> list[Notice]:
    """Raise ValueError if no source is in range unless coordinates are swapped. Warn if this is true of some.

    `reaches_km` is the greatest distance at which each source counts.
    """
    sites = sites[:: 1 + len(sites) * len(sources) // _MAX_PAIRS]
    lon, lat, radius_km = np.array([source.footprint.circle for source in sources]).T
    radius_km = radius_km + [source.overhang_km for source in sources]

    def within_reach(site_places: tuple[np.ndarray, np.ndarray], places: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        offsets = earth_centred_km(*site_places)[:, :, None] - earth_centred_km(*places)[:, None]
        possible = (np.abs(site_places[1]) <= 90)[:, None] & (np.abs(places[1]) <= 90)
        return possible & (arc_km(np.linalg.norm(offsets, axis=0)) - radius_km <= reaches_km)

    near = within_reach((sites.lon, sites.lat), (lon, lat))
    if near.any(axis=0).all() and near.any(axis=1).all():
        return []
    odd_sites = ~near.any(axis=1) & within_reach((sites.lat, sites.lon), (lon, lat)).any(axis=1)
    odd_sources = ~near.any(axis=0) & within_reach((sites.lon, sites.lat), (lat, lon)).any(axis=0)
    if not near.any() and (odd_sites.any() or odd_sources.any()):
        index = np.argmax(odd_sites)
        reach = "its distance limit" if np.ptp(reaches_km) else f"{reaches_km[0]:g} km"
        raise ValueError(
            f"no source is within {reach} of site {str(sites.name[index])!r} at {sites.lon[index]:g}, "
            f"{sites.lat[index]:g}. A source would be in range if longitude and latitude were swapped: give longitude "
            "first, for both the sites and the sources"
        )
    names = list({sources[index].name: None for index in np.flatnonzero(odd_sources).tolist()})
    names += sites.name[odd_sites].tolist() if sites.spacing_deg is None else []
    if not names:
        return []
    return [
        Notice(
            "Check the order of longitude and latitude of {names}. As given, "
            "the position is beyond the distance limit, but with the two swapped it is within the limit.",
            names=listed(names),
        )
    ]


class NearestSite:
    """The distance from a source to the nearest of many sites, found by measuring it at a few of them."""

    def __init__(self, sites: Sites) -> None:
        self._sites, self._positions_km = sites, earth_centred_km(sites.lon, sites.lat).T.copy()
        self._squares = np.einsum("ij,ij->i", self._positions_km, self._positions_km)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._positions_km)

    def distance_km(self, source: Source, near_enough_km: float | None = None) -> float:
        """With `near_enough_km`, the search ends once it is known whether any site lies within that distance."""
        footprint = source.footprint
        if len(footprint.points) > 1 and len(self._sites) > _MANY_SITES:
            # Among scattered points, the distance at one site rules out few others.
            chords_km, nearest = self._tree.query(earth_centred_km(*footprint.points.T).T)
            site = nearest[chords_km.argmin()]
            return source.distance_km(float(self._sites.lon[site]), float(self._sites.lat[site]))
        lon, lat, radius_km = footprint.circle
        centre_km = earth_centred_km(lon, lat)
        squares = self._squares - self._positions_km @ (2 * centre_km) + centre_km @ centre_km
        # Each site's least possible distance. A chord is never longer than the distance along the surface.
        bounds_km = np.sqrt(np.maximum(squares, 0)) - radius_km
        candidates, best_km = np.arange(len(bounds_km)), np.inf
        while len(candidates):
            site = candidates[bounds_km.argmin()]
            found_km = source.distance_km(float(self._sites.lon[site]), float(self._sites.lat[site]))
            best_km = min(best_km, found_km)
            if best_km <= (near_enough_km or 0):
                break
            useful_km = best_km - _PRECISION_KM if near_enough_km is None else near_enough_km
            kept = (bounds_km < useful_km) & (candidates != site)
            candidates, bounds_km = candidates[kept], bounds_km[kept]
            # No site is nearer to the source than this one by more than the distance between the two.
            apart_km = arc_km(np.linalg.norm(self._positions_km[candidates] - self._positions_km[site], axis=1))
            bounds_km = np.maximum(bounds_km, found_km - _ARC_MARGIN * apart_km)
            candidates, bounds_km = candidates[bounds_km < useful_km], bounds_km[bounds_km < useful_km]
        return best_km
