"""OpenQuake's source models, read into a form that the logic tree can still change."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from psha.core.text import shown
from psha.job.openquake import geometry, nrml
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.models import SCALING_RELATIONS
from psha.job.openquake.nrml import Node
from psha.job.openquake.recurrence import Law, laws_of
from sources import scaling_relations

_FAULTS = {
    "simpleFaultSource": ("fault", geometry.simple_geometry),
    "complexFaultSource": ("complex_fault", geometry.complex_geometry),
    "characteristicFaultSource": ("characteristic_fault", geometry.characteristic_geometry),
}
_POINTS = {"pointSource": ("pointGeometry", "Point", "pos"), "multiPointSource": ("multiPointGeometry", "posList")}
# The scaling relation of earthquakes that have no size.
POINT_SCALING = "point"


@dataclass(frozen=True, eq=False)
class Imported:
    """One source. Its `keys` are flat, so that a branch can set `bottom_km` or `scaling` on any kind."""

    section: str
    identifier: str
    title: str
    region: str
    keys: dict[str, Any]
    # One for each of `points`, or one for a zone or a fault.
    laws: tuple[Law, ...]
    points: tuple[tuple[float, float], ...] = ()

    @cached_property
    def geometry(self) -> tuple[Any, ...]:
        """Everything except its recurrence, in a form that can be compared."""
        return self.section, self.identifier, self.region, repr(self.keys), self.points


def scaling_of(relation: str, section: str, conversion: Conversion, identifier: str = "") -> str:
    relation = "".join(relation.split())
    name = relation.partition(".")[0]
    ours = POINT_SCALING if name == "PointMSR" and section in ("zone", "point") else SCALING_RELATIONS.get(relation)
    substitute = conversion.substitute(name)
    if substitute in scaling_relations() and substitute != ours:
        conversion.warn(f"the scaling relation {relation} is replaced by {substitute}", identifier)
        return substitute
    if ours is None:
        conversion.refuse(
            f"the scaling relation {relation} is not supported: replace it with a built-in relation, as in --model "
            f"{name}=wc1994",
            identifier,
        )
    return ours or relation


def _aspect_ratio(source: Node) -> float | list[list[float]]:
    """One ratio, or [[magnitude, ratio], ...]."""
    if (function := source.find("aspectRatioFunction")) is None:
        return source.number("ruptAspectRatio")
    points = function.child("mag_points").all("mag_point")
    if function.child("type").text != "linear_piecewise" or not points or "ruptAspectRatio" in source.tags:
        raise ValueError("give either a <ruptAspectRatio>, or an <aspectRatioFunction> of the type linear_piecewise")
    return sorted([each.attribute("mag"), each.attribute("aratio")] for each in points)


def _rupture_size(source: Node, section: str, identifier: str, conversion: Conversion) -> dict[str, Any]:
    scaling = scaling_of(source.child("magScaleRel").text, section, conversion, identifier)
    if scaling == POINT_SCALING and not {"ruptAspectRatio", "aspectRatioFunction"} & set(source.tags):
        return {"scaling": scaling}
    return {"scaling": scaling, "aspect_ratio": _aspect_ratio(source)}


def _weighted(items: list[Node], *attributes: str) -> list[list[float]]:
    """The values of each distinct item, and its probability."""
    weights: dict[tuple[float, ...], float] = {}
    for each in items:
        values = tuple(map(each.attribute, attributes))
        weights[values] = weights.get(values, 0) + each.attribute("probability")
    nrml.check_weights(list(weights.values()), f"the probabilities of {' and '.join(attributes)}")
    return [[*values, round(weight, 10)] for values, weight in weights.items() if weight]


def _distributed_keys(source: Node, section: str, identifier: str, conversion: Conversion) -> dict[str, Any]:
    depths = source.child("hypoDepthDist").all("hypoDepth")
    if {each.attribute("fixedDipFrac", 0.5) for each in depths} - {0.5}:
        conversion.warn(
            "fixedDipFrac is ignored: each rupture is centred on its hypocentre, so its depth differs", identifier
        )
    return _rupture_size(source, section, identifier, conversion) | {
        "depths_km": _weighted(depths, "depth"),
        "mechanisms": _weighted(source.child("nodalPlaneDist").all("nodalPlane"), "strike", "dip", "rake"),
    }


def _fault_keys(source: Node, identifier: str, conversion: Conversion) -> dict[str, Any]:
    section, read_geometry = _FAULTS[source.tag]
    keys = {"rake": source.number("rake"), "hypocentre": "centre"}
    if section != "characteristic_fault":
        keys |= _rupture_size(source, section, identifier, conversion)
    for element in source.all("hypoList", "slipList", "hypoDepthDist"):
        element.discard()
        conversion.warn(f"a fault's {element.tag} is ignored: each hypocentre is at its rupture's centre", identifier)
    return keys | read_geometry(source)


def _why_unsupported(source: Node) -> str:
    """Why a source cannot be converted, and the remedy."""
    if source.tag == "kiteFaultSource":
        return "a kiteFaultSource is not supported: substitute a complexFaultSource whose edges join its profiles"
    if source.tag not in (*_FAULTS, *_POINTS, "areaSource"):
        return f"a {source.tag} is not supported: substitute area, point or fault sources with the same rates"
    if (model := source.get("tom", "PoissonTOM")) != "PoissonTOM":
        return f"{model} is not supported, since earthquakes here are a Poisson process: remove the attribute tom"
    return ""


def _converted(source: Node, identifier: str, region: str, conversion: Conversion) -> Imported:
    points: list[list[float]] = []
    is_finite = source.tag in _FAULTS or source.child("magScaleRel").text != "PointMSR"
    if source.tag in _FAULTS:
        section, keys = _FAULTS[source.tag][0], _fault_keys(source, identifier, conversion)
    elif source.tag in _POINTS:
        section, points = "point", source.positions(*_POINTS[source.tag])
        keys = geometry.layer(source.child(_POINTS[source.tag][0]), is_finite)
    else:
        section, keys = "zone", geometry.area_geometry(source, is_finite)
        for ring in source.child("areaGeometry", "Polygon").all("interior"):
            ring.discard()
            conversion.warn("inner rings are ignored, as they are in OpenQuake", identifier)
    if source.tag not in _FAULTS:
        keys |= _distributed_keys(source, section, identifier, conversion)
    config = conversion.config
    bin_width = config.number("width_of_mfd_bin") if "width_of_mfd_bin" in config else None
    if bin_width is not None and bin_width <= 0:
        raise ValueError(f"width_of_mfd_bin is {bin_width:g}: give a positive width, such as 0.1")
    laws = laws_of(source, len(points) or 1, bin_width, lambda: geometry.area_km2(keys))
    places = tuple((lon, lat) for lon, lat in points)
    return Imported(section, identifier, source.get("name"), region, keys, laws, places)


def _is_independent(group: Node) -> bool:
    plain = {"src_interdep": "indep", "rup_interdep": "indep", "cluster": "false", "tom": "poissontom"}
    same = [group.get(key, value).lower() == value for key, value in plain.items()]
    return all(same) and group.attribute("grp_probability", 1) == 1


def _elements(name: str, conversion: Conversion) -> Iterator[tuple[Node, str]]:
    """Each source of a file, and its tectonic region."""
    for element in conversion.read(name, "sourceModel").all():
        region = element.get("tectonicRegion")
        if element.tag != "sourceGroup":
            yield element, region
            continue
        if not _is_independent(element):
            conversion.refuse(
                f"{name} has groups that are exclusive, clustered or not a Poisson process, but sources here are "
                "independent: replace them with sources whose rates are scaled by their weights"
            )
        if set(nrml.numbers(element.get("srcs_weights"), "srcs_weights")) - {1}:
            conversion.warn(f"{name}: srcs_weights is ignored, since the sources of its group are independent")
        for source in element.all():
            own = source.get("tectonicRegion")
            if own and region and own != region:
                raise ValueError(f"{name}: a source of {shown(own)} is in a group of {shown(region)}: make them agree")
            yield source, own or region


def read_sources(name: str, conversion: Conversion) -> list[Imported]:
    if name.lower().endswith(".hdf5"):
        raise ValueError(f"{name} is not supported: replace it with an NRML file of area, point or fault sources")
    found = []
    for source, region in _elements(name, conversion):
        identifier = source.get("id") or source.get("name") or source.tag
        if reason := _why_unsupported(source):
            conversion.refuse(reason, identifier)
            continue
        with conversion.problems.at(f"{name}, source {identifier!r}"):
            found.append(_converted(source, identifier, region, conversion))
    return found
