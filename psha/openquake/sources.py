"""OpenQuake's area, point and simple-fault sources, as the keys of [[zone]], [[point]] and [[fault]]."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import Geod

from psha.job import limits
from psha.openquake import nrml
from psha.openquake.conversion import Conversion
from psha.openquake.recurrence import Law, laws_of

_SCALINGS = {"WC1994": "wc1994", "PeerMSR": "peer"}
_SUBSTITUTES = {
    "complexFaultSource": "a simpleFaultSource along its top edge, with its mean dip",
    "kiteFaultSource": "a simpleFaultSource along its top edge, with its mean dip",
    "characteristicFaultSource": "a simpleFaultSource whose magnitudes are large enough to fill it",
}


@dataclass(frozen=True, eq=False)
class Imported:
    """One section of the job, but for its recurrence, which the logic tree may still change."""

    section: str
    identifier: str
    region: str
    keys: dict[str, Any]
    law: Law
    # Of the law's rate: a source with several rakes becomes a section for each.
    share: float = 1.0


def _merged(pairs: Iterable[tuple[float, float]], total: float = 1.0) -> list[list[float]]:
    weights: dict[float, float] = {}
    for value, weight in pairs:
        weights[value] = weights.get(value, 0) + weight
    return [[value, round(weight / total, 10)] for value, weight in weights.items()]


def _mechanisms(source: Element) -> Iterator[tuple[float, dict[str, Any]]]:
    """For each rake, its share of the earthquakes and its keys."""
    planes = [
        [nrml.attribute(plane, key) for key in ("rake", "strike", "probability")]
        for plane in nrml.child(source, "nodalPlaneDist")
    ]
    if abs((total := sum(plane[2] for plane in planes)) - 1) > 0.001 or min(plane[2] for plane in planes) < 0:
        raise ValueError(f"its nodal planes' probabilities sum to {total:g}: give positive ones that sum to 1")
    depths = _merged(
        (nrml.attribute(depth, "depth"), nrml.attribute(depth, "probability"))
        for depth in nrml.child(source, "hypoDepthDist")
    )
    for rake, share in _merged((plane[0], plane[2]) for plane in planes if plane[2]):
        strikes = _merged(((plane[1], plane[2]) for plane in planes if plane[0] == rake), share)
        yield share, {"rake": rake, "azimuths": strikes, "depths_km": depths}


def _top_edge(trace: list[list[float]], dip: float, top_km: float) -> list[list[float]]:
    """OpenQuake's trace is where the plane meets the ground. Ours is above its top edge, down dip."""
    if top_km == 0 or not 0 < dip < 90 or len(trace) < 2:
        return trace
    geod, (lon, lat) = Geod(ellps="WGS84"), np.array(trace).T
    azimuths, _, lengths = geod.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    strike = np.degrees(np.angle(np.sum(lengths * np.exp(1j * np.radians(azimuths)))))
    offset_m = 1000 * top_km / math.tan(math.radians(dip))
    lon, lat, _ = geod.fwd(lon, lat, np.full(len(lon), strike + 90), np.full(len(lon), offset_m))
    return np.column_stack([lon, lat]).round(6).tolist()


def _fault(source: Element, identifier: str, conversion: Conversion) -> dict[str, Any]:
    relation = nrml.text(source, "magScaleRel")
    scaling = conversion.substitute(relation) or _SCALINGS.get(relation)
    if scaling not in _SCALINGS.values():
        conversion.refuse(
            f"the scaling relation {relation} is not supported: substitute wc1994 or peer, with --model "
            f"{relation}=wc1994",
            identifier,
        )
    elif scaling != _SCALINGS.get(relation):
        conversion.warn(f"the scaling relation {relation} is replaced by {scaling}", identifier)
    if source.find("hypoList") is not None or source.find("slipList") is not None:
        conversion.warn("hypocentres and slip directions on a fault are left out: no model here uses them", identifier)
    dip, top_km = nrml.number(source, "dip"), nrml.number(source, "upperSeismoDepth")
    return {
        "trace": _top_edge(nrml.positions(source), dip, top_km),
        "dip": dip,
        "rake": nrml.number(source, "rake"),
        "top_km": top_km,
        "bottom_km": nrml.number(source, "lowerSeismoDepth"),
        "scaling": scaling,
        "aspect_ratio": nrml.number(source, "ruptAspectRatio"),
    }


def _converted(source: Element, region: str, bin_width: float | None, conversion: Conversion) -> Iterator[Imported]:
    identifier = source.get("id") or source.get("name") or source.tag
    if source.tag == "simpleFaultSource":
        keys = {"name": identifier} | _fault(source, identifier, conversion)
        yield Imported("fault", identifier, region, keys, laws_of(source, 1, bin_width)[0])
        return
    places: list[dict[str, Any]]
    if source.tag == "areaSource":
        section, places = "zone", [{"polygon": nrml.positions(nrml.child(source, "exterior"))}]
        if source.find(".//interior") is not None:
            conversion.warn("inner rings are left out, as OpenQuake leaves them out", identifier)
    elif source.tag in ("pointSource", "multiPointSource"):
        points = nrml.positions(source, "pos" if source.tag == "pointSource" else "posList")
        limits.within(len(points), limits.SOURCES, "points", "keep those near the sites")
        section, places = "point", [{"lon": lon, "lat": lat} for lon, lat in points]
    else:
        instead = _SUBSTITUTES.get(source.tag, "area, point or simple-fault sources with the same rates")
        conversion.refuse(f"a {source.tag} is not supported: in the source model, substitute {instead}", identifier)
        return
    if (relation := nrml.text(source, "magScaleRel")) != "PointMSR":
        conversion.warn(
            f"the finite ruptures ({relation}) of area and point sources are taken as points, "
            "which lowers the hazard near large earthquakes",
            identifier,
        )
    mechanisms = list(_mechanisms(source))
    limits.within(len(places) * len(mechanisms), limits.SOURCES, "points times rakes", "keep those near the sites")
    for number, (place, law) in enumerate(zip(places, laws_of(source, len(places), bin_width), strict=True), 1):
        for share, keys in mechanisms:
            name = identifier + f":{number}" * (len(places) > 1) + f" rake {keys['rake']:g}" * (len(mechanisms) > 1)
            yield Imported(section, identifier, region, {"name": name} | keys | place, law, share)


def read_sources(name: str, bin_width: float | None, conversion: Conversion) -> list[Imported]:
    if name.lower().endswith(".hdf5"):
        raise ValueError(f"{name} is not supported: substitute an NRML file of area, point or simple-fault sources")
    found: list[Imported] = []
    for element in nrml.read(conversion.files, name, "sourceModel"):
        if (
            "mutex" in (element.get("src_interdep"), element.get("rup_interdep"))
            or element.get("cluster", "").lower() == "true"
        ):
            conversion.refuse(
                f"{name}: the group {element.get('name', '')!r} is exclusive or clustered, but sources here are "
                "independent: substitute sources whose rates are scaled by their weights"
            )
        for source in element if element.tag == "sourceGroup" else [element]:
            region = source.get("tectonicRegion") or element.get("tectonicRegion", "")
            with conversion.problems.at(f"{name}, source {source.get('id')!r}"):
                found += _converted(source, region, bin_width, conversion)
            limits.within(len(found), limits.SOURCES, f"sources in {name}", "keep those near the sites")
    return found
