"""OpenQuake's fault geometries, as the keys of a job's faults and surfaces."""

import math
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import Geod

from psha.openquake import nrml


def simple_geometry(element: Element) -> dict[str, Any]:
    """The trace is still OpenQuake's, because a branch may change the dip. `below_ground` moves it."""
    return {
        "trace": nrml.positions(element),
        "dip": nrml.number(element, "dip"),
        "top_km": nrml.number(element, "upperSeismoDepth"),
        "bottom_km": nrml.number(element, "lowerSeismoDepth"),
    }


def complex_geometry(element: Element) -> dict[str, Any]:
    top, bottom = nrml.child(element, "faultTopEdge"), nrml.child(element, "faultBottomEdge")
    return {"edges": [nrml.positions(edge, axes=3) for edge in (top, *element.iter("intermediateEdge"), bottom)]}


def _planar_geometry(element: Element) -> dict[str, Any]:
    def corner(tag: str) -> list[float]:
        return [nrml.attribute(nrml.child(element, tag), key) for key in ("lon", "lat", "depth")]

    return {"edges": [[corner(f"{edge}Left"), corner(f"{edge}Right")] for edge in ("top", "bottom")]}


_SURFACES = {
    "simpleFaultGeometry": simple_geometry,
    "complexFaultGeometry": complex_geometry,
    "planarSurface": _planar_geometry,
}


def characteristic_geometry(element: Element) -> dict[str, Any]:
    parts = list(nrml.child(element, "surface"))
    if unknown := [part.tag for part in parts if part.tag not in _SURFACES]:
        raise ValueError(f"a <{unknown[0]}> is not supported: give the surface as a <complexFaultGeometry>")
    if not parts:
        raise ValueError("its <surface> is empty: add a <simpleFaultGeometry> or a <planarSurface>")
    return {"surfaces": [_SURFACES[part.tag](part) for part in parts]}


def below_ground(keys: dict[str, Any]) -> dict[str, Any]:
    """OpenQuake's trace is where the plane meets the ground. Ours is above the top edge, which lies down dip."""
    if "surfaces" in keys:
        return keys | {"surfaces": [below_ground(surface) for surface in keys["surfaces"]]}
    if len(keys.get("trace", ())) < 2 or keys["top_km"] == 0 or not 0 < keys["dip"] < 90:
        return keys
    geod, (lon, lat) = Geod(ellps="WGS84"), np.array(keys["trace"]).T
    azimuths, _, lengths = geod.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    strike = np.degrees(np.angle(np.sum(lengths * np.exp(1j * np.radians(azimuths)))))
    offset_m = 1000 * keys["top_km"] / math.tan(math.radians(keys["dip"]))
    lon, lat, _ = geod.fwd(lon, lat, np.full(len(lon), strike + 90), np.full(len(lon), offset_m))
    return keys | {"trace": np.column_stack([lon, lat]).round(6).tolist()}
