"""OpenQuake's sources, as the keys of a job's sections."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from psha.job import limits
from psha.openquake import geometry, nrml
from psha.openquake.conversion import Conversion
from psha.openquake.model_names import SCALING_RELATIONS
from psha.openquake.recurrence import Law, laws_of
from sources import scaling_relations

_FAULTS = {
    "simpleFaultSource": ("fault", geometry.simple_geometry),
    "complexFaultSource": ("complex_fault", geometry.complex_geometry),
    "characteristicFaultSource": ("characteristic_fault", geometry.characteristic_geometry),
}
_SUBSTITUTES = {"kiteFaultSource": "a complexFaultSource whose edges join its profiles"}


@dataclass(frozen=True, eq=False)
class Imported:
    """One section of the job, but for its recurrence, which the logic tree may still change."""

    section: str
    identifier: str
    region: str
    keys: dict[str, Any]
    law: Law


def _weighted(source: Element, tag: str, *attributes: str) -> dict[tuple[float, ...], float]:
    weights: dict[tuple[float, ...], float] = {}
    for each in nrml.child(source, tag):
        values = tuple(nrml.attribute(each, key) for key in attributes)
        weights[values] = weights.get(values, 0) + nrml.attribute(each, "probability")
    if abs((total := sum(weights.values())) - 1) > 0.001 or min(weights.values()) < 0:
        raise ValueError(f"the probabilities in <{tag}> sum to {total:g}: give positive ones that sum to 1")
    return {values: round(weight, 10) for values, weight in weights.items() if weight}


def _rupture_size(source: Element, identifier: str, conversion: Conversion) -> dict[str, Any]:
    relation = nrml.text(source, "magScaleRel")
    scaling = conversion.substitute(relation) or SCALING_RELATIONS.get(relation)
    if scaling not in scaling_relations():
        conversion.refuse(
            f"the scaling relation {relation} is not supported: substitute one of ours, as in --model "
            f"{relation}=wc1994",
            identifier,
        )
    elif scaling != SCALING_RELATIONS.get(relation):
        conversion.warn(f"the scaling relation {relation} is replaced by {scaling}", identifier)
    return {"scaling": scaling, "aspect_ratio": nrml.number(source, "ruptAspectRatio")}


def _distributed_keys(source: Element, identifier: str, conversion: Conversion) -> dict[str, Any]:
    depths = _weighted(source, "hypoDepthDist", "depth")
    planes = _weighted(source, "nodalPlaneDist", "strike", "dip", "rake")
    keys: dict[str, Any] = {
        "depths_km": [[depth, weight] for (depth,), weight in depths.items()],
        "mechanisms": [
            {"strike": strike, "dip": dip, "rake": rake, "weight": weight}
            for (strike, dip, rake), weight in planes.items()
        ],
    }
    if nrml.text(source, "magScaleRel") != "PointMSR":
        keys["ruptures"] = _rupture_size(source, identifier, conversion) | {
            "top_km": nrml.number(source, "upperSeismoDepth"),
            "bottom_km": nrml.number(source, "lowerSeismoDepth"),
        }
        if conversion.shifts_hypocentres:
            keys["ruptures"]["hypocentre"] = "centre"
    return keys


def _converted(source: Element, region: str, bin_width: float | None, conversion: Conversion) -> Iterator[Imported]:
    identifier = source.get("id") or source.get("name") or source.tag
    if source.tag in _FAULTS:
        section, read_geometry = _FAULTS[source.tag]
        keys = {"name": identifier, "rake": nrml.number(source, "rake"), "hypocentre": "centre"}
        if section != "characteristic_fault":
            keys |= _rupture_size(source, identifier, conversion)
        if source.find("hypoList") is not None or source.find("slipList") is not None:
            conversion.warn("a fault's hypoList and slipList are left out: hypocentres are at the centres", identifier)
        keys |= geometry.below_ground(read_geometry(source))
        yield Imported(section, identifier, region, keys, laws_of(source, 1, bin_width)[0])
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
        instead = _SUBSTITUTES.get(source.tag, "area, point or fault sources with the same rates")
        conversion.refuse(f"a {source.tag} is not supported: in the source model, substitute {instead}", identifier)
        return
    keys = _distributed_keys(source, identifier, conversion)
    for number, (place, law) in enumerate(zip(places, laws_of(source, len(places), bin_width), strict=True), 1):
        name = f"{identifier}:{number}" if len(places) > 1 else identifier
        yield Imported(section, identifier, region, {"name": name} | keys | place, law)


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
