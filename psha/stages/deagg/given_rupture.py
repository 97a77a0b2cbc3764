"""The rupture of a scenario that the user gives: its keys, checked, with defaults for the rest."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from deagg.geometry import Geometry
from gmpe import ModelInfo, ms_to_mw
from psha.core.messages import Notice, clauses, comma_list
from psha.stages.deagg.schema import Scenario
from sources.scaling import RuptureScaling

_DEPTH_KM, _DIP_SLIP_DIP, _INTERFACE_DIP = 10.0, 45.0, 20.0
_INTERFACE, _SLAB = "subduction interface", "subduction slab"
_SUBDUCTION_DEPTHS_KM = {_INTERFACE: 25.0, _SLAB: 60.0}
# A crustal rupture is no taller than this, unless its keys make it so.
_CRUST_KM = 20.0
_SCALINGS = {_INTERFACE: "strasser2010-interface", _SLAB: "strasser2010-slab"}
# A hypocentre beyond these depths is more likely a mistake than an earthquake of the model's kind.
_MAX_CRUSTAL_DEPTH_KM, _MIN_SLAB_DEPTH_KM = 50.0, 25.0
_ROUNDING_KM = 1e-6
_KEYS = ("depth_km", "dip", "ztor_km", "width_km")


def _distance_kinds(scenario: Scenario, infos: Sequence[ModelInfo]) -> list[str]:
    """The kinds of distance that distance_km is used as."""
    return list(dict.fromkeys(scenario.distance_kind or info.distance for info in infos))


def _default_width_km(scenario: Scenario, magnitude_scale: str, setting: str, sin_dip: float) -> float:
    scaling = RuptureScaling(_SCALINGS[setting]) if setting else RuptureScaling()
    magnitude = ms_to_mw(scenario.magnitude) if magnitude_scale == "Ms" else np.array(scenario.magnitude)
    width_km = math.sqrt(scaling.area_km2(magnitude, scenario.rake) / scaling.aspect_ratio)
    return width_km if setting else min(width_km, _CRUST_KM / sin_dip)


def _check_distance(scenario: Scenario, kinds: Sequence[str], geometry: Geometry) -> None:
    """A rupture at a default depth is raised until it is near enough. One at a given depth is never moved."""
    if scenario.depth_km is None and scenario.ztor_km is None:
        return
    for kind in kinds:
        if (least_km := geometry.least_distance_km(kind).item()) > scenario.distance_km + _ROUNDING_KM:
            raise ValueError(
                f"distance_km is {scenario.distance_km:g}, but it is the {kind} distance, which is at least "
                f"{least_km:.4g} km for a rupture at this depth: give a greater distance_km or a shallower rupture, "
                'or add distance_kind = "epicentral" or "joyner-boore" for a distance along the ground'
            )


def given_rupture(scenario: Scenario, infos: Sequence[ModelInfo]) -> Geometry:
    """One rupture, with a site on the right side of it. The site is still to be moved to its distance."""
    depth_km, ztor_km, width_km = scenario.depth_km, scenario.ztor_km, scenario.width_km
    setting = next((info.tectonic_setting for info in infos if info.tectonic_setting in _SCALINGS), "")
    usual_dip = _INTERFACE_DIP if setting == _INTERFACE else _DIP_SLIP_DIP if 45 < abs(scenario.rake) < 135 else 90.0
    dip, kinds = scenario.dip or usual_dip, _distance_kinds(scenario, infos)
    sin_dip = math.sin(math.radians(dip))
    if width_km is None:
        width_km = _default_width_km(scenario, infos[0].magnitude_scale, setting, sin_dip)
        if depth_km is not None and ztor_km is not None:
            width_km = max(width_km, (depth_km - ztor_km) / sin_dip)
    height_km = width_km * sin_dip
    if ztor_km is None:
        depth_km = _SUBDUCTION_DEPTHS_KM.get(setting, _DEPTH_KM) if depth_km is None else depth_km
        highest_km = scenario.distance_km if "rupture" in kinds else math.inf
        ztor_km = max(min(depth_km - height_km / 2, highest_km), depth_km - height_km, 0)
    elif depth_km is None:
        deepest_km = max(scenario.distance_km, ztor_km) if "hypocentral" in kinds else math.inf
        depth_km = min(ztor_km + height_km / 2, deepest_km)
    if not ztor_km <= depth_km <= ztor_km + height_km + _ROUNDING_KM:
        raise ValueError(
            f"depth_km is {depth_km:g}, but the rupture runs from {ztor_km:g} to {ztor_km + height_km:.4g} km deep: "
            "change depth_km, ztor_km or width_km, so that the hypocentre lies on the rupture"
        )
    if scenario.hanging_wall and (dip == 90 or not width_km):
        raise ValueError(
            f"hanging_wall is true, but a rupture with dip {dip:g} and width {width_km:.3g} km has no hanging wall: "
            "give a dip below 90 and a width above 0, or remove hanging_wall"
        )
    # On the hanging wall, the site starts above the bottom edge, which lies beyond the epicentre.
    rx_km = width_km * math.cos(math.radians(dip)) + 1e-3 if scenario.hanging_wall else -1.0
    geometry = Geometry(*np.array([[depth_km], [dip], [ztor_km], [width_km], [rx_km], [0.0], [0.0]]))
    _check_distance(scenario, kinds, geometry)
    return geometry


def _assumptions(scenario: Scenario, infos: Sequence[ModelInfo], placed: Geometry) -> list[str]:
    """The defaults that the spectrum depends on."""
    read = {key for info in infos for key in info.requires}
    if scenario.distance_kind and any(info.distance != scenario.distance_kind for info in infos):
        read |= {*_KEYS, "rx_km"}
    defaults = [
        f"{key} = {getattr(placed, key).item():.3g}" for key in _KEYS if key in read and getattr(scenario, key) is None
    ]
    if "rx_km" in read and scenario.hanging_wall is None and placed.dip.item() < 90:
        defaults.append("hanging_wall = false")
    return defaults


def rupture_notices(name: str, scenario: Scenario, infos: Sequence[ModelInfo], geometry: Geometry) -> Iterator[Notice]:
    """Warn of defaults that a model reads, and of a distance or a depth that does not suit the models."""
    placed, kinds = geometry, _distance_kinds(scenario, infos)
    for kind in kinds:
        placed = placed.at_distance({kind: 1}, np.array([scenario.distance_km]))
    if defaults := _assumptions(scenario, infos, placed):
        yield Notice(
            "scenario {name!r}: its spectrum depends on keys that are not given, so it assumes {defaults}. Give them "
            "if the rupture is known",
            name=name,
            defaults=clauses(*defaults),
        )
    if len(kinds) > 1:
        yield Notice(
            "scenario {name!r}: each model reads distance_km as the kind of distance that it uses ({kinds}), so the "
            "models are evaluated at "
            'different positions. To use one position, add a key such as distance_kind = "rupture"',
            name=name,
            kinds=comma_list(kinds),
        )
    depth_km = placed.depth_km.item()
    for info in infos:
        setting = info.tectonic_setting
        too_deep = ("crust" in setting or "continent" in setting) and depth_km > _MAX_CRUSTAL_DEPTH_KM
        if too_deep or (setting == _SLAB and depth_km < _MIN_SLAB_DEPTH_KM):
            yield Notice(
                "scenario {name!r} is {depth_km:.3g} km deep, which does not suit model {model} ({setting}): check "
                "its depth, its distance and its model",
                name=name,
                depth_km=depth_km,
                model=info.name,
                setting=setting,
            )
