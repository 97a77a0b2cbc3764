"""Finds longitude and latitude that were swapped though both are in range, from how sites and sources lie."""

from collections.abc import Sequence

import numpy as np

from psha.hazard.inputs import Sites
from psha.job.text import listed
from psha.tables import Notice
from sources import Source
from sources.geodesy import arc_km, earth_centred_km

_MAX_PAIRS = 1_000_000


def check_placement(sites: Sites, sources: Sequence[Source], reach_km: float) -> list[Notice]:
    """Raise ValueError if only a swap brings any source within reach. Warn where it would bring some."""
    sites = sites[:: 1 + len(sites) * len(sources) // _MAX_PAIRS]
    lon, lat, radius_km = np.array([source.footprint.circle for source in sources]).T

    def within_reach(site_places: tuple[np.ndarray, np.ndarray], places: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        offsets = earth_centred_km(*site_places)[:, :, None] - earth_centred_km(*places)[:, None]
        possible = (np.abs(site_places[1]) <= 90)[:, None] & (np.abs(places[1]) <= 90)
        return possible & (arc_km(np.linalg.norm(offsets, axis=0)) - radius_km <= reach_km)

    near = within_reach((sites.lon, sites.lat), (lon, lat))
    if near.any(axis=0).all() and near.any(axis=1).all():
        return []
    odd_sites = ~near.any(axis=1) & within_reach((sites.lat, sites.lon), (lon, lat)).any(axis=1)
    odd_sources = ~near.any(axis=0) & within_reach((sites.lon, sites.lat), (lat, lon)).any(axis=0)
    if not near.any() and (odd_sites.any() or odd_sources.any()):
        index = np.argmax(odd_sites)
        raise ValueError(
            f"no source is within {reach_km:g} km of site {str(sites.name[index])!r} at {sites.lon[index]:g}, "
            f"{sites.lat[index]:g}, but would be with longitude and latitude swapped: give longitude first, for both "
            "the sites and the sources"
        )
    names = [sources[index].name for index in np.flatnonzero(odd_sources).tolist()]
    names += sites.name[odd_sites].tolist() if sites.spacing_deg is None else []
    if not names:
        return []
    return [
        Notice(
            f"Check the order of longitude and latitude of {listed(names)}: out of reach as given, but not if swapped.",
            f"请核对 {listed(names)} 的经纬度顺序：按所给坐标超出计算距离，对调后则在范围内。",
        )
    ]
