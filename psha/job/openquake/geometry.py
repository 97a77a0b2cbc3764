"""OpenQuake's geometries, as the keys of a job's zones, faults and surfaces."""

import math
from typing import Any

import numpy as np

from psha.job.openquake.nrml import Node
from sources import CurvedSurface, FaultPlane
from sources.geodesy import WGS84

_LINE = ("LineString", "posList")


def layer(element: Node, required: bool = True) -> dict[str, Any]:
    """The seismogenic layer. A source whose earthquakes are points may leave it out."""
    if not required and not {"upperSeismoDepth", "lowerSeismoDepth"} & set(element.tags):
        return {}
    return {"top_km": element.number("upperSeismoDepth"), "bottom_km": element.number("lowerSeismoDepth")}


def area_geometry(parent: Node, needs_layer: bool = True) -> dict[str, Any]:
    element = parent.child("areaGeometry")
    return {"polygon": element.positions("Polygon", "exterior", "LinearRing", "posList")} | layer(element, needs_layer)


def _plane(element: Node) -> dict[str, Any]:
    """The trace is still OpenQuake's, because a branch may change the dip. `below_ground` moves it."""
    return {"trace": element.positions(*_LINE), "dip": element.number("dip")} | layer(element)


def _edges(element: Node) -> dict[str, Any]:
    edges = element.child("faultTopEdge"), *element.all("intermediateEdge"), element.child("faultBottomEdge")
    return {"edges": [edge.positions(*_LINE, axes=3) for edge in edges]}


def _corners(element: Node) -> dict[str, Any]:
    def corner(tag: str) -> list[float]:
        return [element.child(tag).attribute(key) for key in ("lon", "lat", "depth")]

    return {"edges": [[corner(f"{edge}Left"), corner(f"{edge}Right")] for edge in ("top", "bottom")]}


def simple_geometry(parent: Node) -> dict[str, Any]:
    return _plane(parent.child("simpleFaultGeometry"))


def complex_geometry(parent: Node) -> dict[str, Any]:
    return _edges(parent.child("complexFaultGeometry"))


_SURFACES = {"simpleFaultGeometry": _plane, "complexFaultGeometry": _edges, "planarSurface": _corners}


def characteristic_geometry(parent: Node) -> dict[str, Any]:
    parts = parent.child("surface").all()
    if unknown := [part.tag for part in parts if part.tag not in _SURFACES]:
        raise ValueError(f"a <{unknown[0]}> is not supported: give the surface as a <complexFaultGeometry>")
    if not parts:
        raise ValueError("its <surface> is empty: add a <simpleFaultGeometry> or a <planarSurface>")
    return {"surfaces": [_SURFACES[part.tag](part) for part in parts]}


def area_km2(keys: dict[str, Any]) -> float:
    """The area of a fault's surface."""
    if "surfaces" in keys:
        return sum(map(area_km2, keys["surfaces"]))
    if "edges" in keys:
        return CurvedSurface(keys["edges"]).area_km2
    if "trace" not in keys:
        raise ValueError("a slip rate can be used only on a fault: give this source an aValue")
    return FaultPlane(keys["trace"], keys["dip"], keys["top_km"], keys["bottom_km"]).area_km2


def below_ground(keys: dict[str, Any]) -> dict[str, Any]:
    """OpenQuake's trace is where the plane meets the ground. Ours is above the top edge, which lies down dip."""
    if "surfaces" in keys:
        return keys | {"surfaces": [below_ground(surface) for surface in keys["surfaces"]]}
    if len(keys.get("trace", ())) < 2 or keys["top_km"] == 0 or not 0 < keys["dip"] < 90:
        return keys
    lon, lat = np.array(keys["trace"]).T
    azimuths, _, lengths = WGS84.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    strike = np.degrees(np.angle(np.sum(lengths * np.exp(1j * np.radians(azimuths)))))
    offset_m = 1000 * keys["top_km"] / math.tan(math.radians(keys["dip"]))
    lon, lat, _ = WGS84.fwd(lon, lat, np.full(len(lon), strike + 90), np.full(len(lon), offset_m))
    return keys | {"trace": np.column_stack([lon, lat]).round(6).tolist()}
