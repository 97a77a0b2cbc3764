"""The changes that a branch of OpenQuake's source-model logic tree makes to a source."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from psha.job.openquake import geometry, nrml
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.nrml import Node
from psha.job.openquake.recurrence import AlternativeCharacteristic, GutenbergRichter, Law, from_slip, incremental
from psha.job.openquake.sources import Imported, scaling_of

Change = Callable[[Imported], Imported]

# The fields of a law that a branch's numbers set or, if "Relative", add to.
_LAW_FIELDS = {
    "abGRAbsolute": ("a", "b"),
    "abMaxMagAbsolute": ("a", "b", "m_max"),
    "bGRAbsolute": ("b",),
    "bGRRelative": ("b",),
    "maxMagGRAbsolute": ("m_max",),
    "maxMagGRRelative": ("m_max",),
    "maxMagGRRelativeNoMoBalance": ("m_max",),
    "bACAbsolute": ("upper_b",),
    "bACRelative": ("upper_b",),
    "maxMagAndDeltaMagACRelative": ("m_max", "upper_span"),
    "maxMagAndDeltaMagACRelativeNoMoBalance": ("m_max", "upper_span"),
}
_KEYS = {
    f"{start}{ending}": key
    for start, key in {
        "simpleFaultDip": "dip",
        "setAspectRatio": "aspect_ratio",
        "setLowerSeismDepth": "bottom_km",
        "setUpperSeismDepth": "top_km",
    }.items()
    for ending in ("Absolute", "Relative")
}
_GEOMETRIES = {
    "areaSourceGeometryAbsolute": ("zone", geometry.area_geometry),
    "simpleFaultGeometryAbsolute": ("fault", geometry.simple_geometry),
    "complexFaultGeometryAbsolute": ("complex_fault", geometry.complex_geometry),
    "characteristicFaultGeometryAbsolute": ("characteristic_fault", geometry.characteristic_geometry),
}


def _require(fits: bool, kind: str, source: Imported) -> None:
    if not fits:
        raise ValueError(
            f"{kind} cannot be applied to the source {source.identifier!r}: in applyToSources, list only the sources "
            "to which it applies"
        )


def _law_change(kind: str, model: Node, conversion: Conversion) -> Change:
    fields, values = _LAW_FIELDS[kind], nrml.numbers(model.text, "<uncertaintyModel>")
    if len(values) != len(fields):
        raise ValueError(f"a branch of {kind} has the values {values}: give {' and '.join(fields)}")

    def changed(law: Law) -> Law:
        assert isinstance(law, GutenbergRichter | AlternativeCharacteristic)
        new: dict[str, Any] = {
            key: round(value + getattr(law, key), 10) if "Relative" in kind else value
            for key, value in zip(fields, values, strict=True)
        }
        result: Any = replace(law, **new)
        # A relative change keeps the moment rate, unless its name says otherwise.
        return result.with_moment_of(law) if kind.endswith("Relative") else result

    def change(source: Imported) -> Imported:
        law = source.laws[0]
        if isinstance(law, GutenbergRichter | AlternativeCharacteristic) and all(hasattr(law, key) for key in fields):
            return replace(source, laws=tuple(map(changed, source.laws)))
        conversion.warn(f"{kind} does not change a source that has another kind of recurrence", source.identifier)
        return source

    return change


def _key_change(kind: str, model: Node) -> Change:
    key, value = _KEYS[kind], nrml.one_number(model.text, "<uncertaintyModel>")

    def change(source: Imported) -> Imported:
        _require(isinstance(source.keys.get(key), float), kind, source)
        new = round(value + source.keys[key], 10) if "Relative" in kind else value
        return replace(source, keys=source.keys | {key: new})

    return change


def _geometry_change(kind: str, model: Node, conversion: Conversion) -> Change:
    section, read = _GEOMETRIES[kind]
    keys = read(model)

    def change(source: Imported) -> Imported:
        _require(source.section == section, kind, source)
        if section != "zone":
            return replace(source, keys=source.keys | keys)
        if any(source.keys.get(key) != value for key, value in keys.items() if key != "polygon"):
            conversion.warn(
                f"{kind} changes only the outline, as in OpenQuake: the depths in its branches are ignored",
                source.identifier,
            )
        return replace(source, keys=source.keys | {"polygon": keys["polygon"]})

    return change


def _scaling_change(model: Node, conversion: Conversion) -> Change:
    relation = model.text

    def change(source: Imported) -> Imported:
        _require("scaling" in source.keys, "setMSRAbsolute", source)
        return replace(source, keys=source.keys | {"scaling": scaling_of(relation, source.section, conversion)})

    return change


def _slip_change(model: Node) -> Change:
    activity = model.child("faultActivityData")
    if activity.get("recompute_mmax", "absent") != "absent":
        raise ValueError("recompute_mmax is not supported: remove it, and give that magnitude in a maxMagGRAbsolute")

    def change(source: Imported) -> Imported:
        law = source.laws[0]
        _require(isinstance(law, GutenbergRichter) and "fault" in source.section, "a slip rate", source)
        assert isinstance(law, GutenbergRichter)
        return replace(source, laws=(from_slip(law, activity, geometry.area_km2(source.keys)),))

    return change


def change_of(kind: str, model: Node, conversion: Conversion) -> Change:
    """What a branch does to a source, from its uncertaintyType and its <uncertaintyModel>."""
    if kind in _LAW_FIELDS:
        return _law_change(kind, model, conversion)
    if kind in _KEYS:
        return _key_change(kind, model)
    if kind in _GEOMETRIES:
        return _geometry_change(kind, model, conversion)
    if kind == "setMSRAbsolute":
        return _scaling_change(model, conversion)
    if kind == "truncatedGRFromSlipAbsolute":
        return _slip_change(model)
    if kind == "incrementalMFDAbsolute":
        law = incremental(model.child("incrementalMFD"))
        return lambda source: replace(source, laws=(law,) * len(source.laws))
    if kind == "dummy":
        model.discard()
        return lambda source: source
    raise ValueError(f"{kind} is not supported: replace each of its branches with a separate source-model file")
