"""From the keys of one source to its recurrence, its ruptures and its surfaces."""

from collections.abc import Callable
from typing import Any

import numpy as np

import sources
from psha.job.quantities import check_position
from psha.job.sections.ruptures import Edges, RuptureSize, SurfaceSection
from psha.job.sections.sources import CharacteristicFault, ComplexFault, DistributedSection, Fault, Recurrence
from sources import recurrence as laws
from sources.surfaces.surface import Surface as FaultSurface

_LAWS: dict[str, Callable[..., sources.Mfd]] = {
    "gutenberg-richter": laws.gutenberg_richter,
    "single": laws.single,
    "normal": laws.truncated_normal,
    "youngs-coppersmith": laws.youngs_coppersmith,
}


def mfd_of(
    recurrence: Recurrence, area_km2: float = 0.0, to_moment_magnitude: laws.ToMomentMagnitude = np.asarray
) -> sources.Mfd:
    """The last two arguments are used only with a slip rate."""
    keys = recurrence.model_dump(exclude_none=True, exclude={"kind", "rate", "slip_mm_yr"})
    if recurrence.kind == "table":
        return laws.table(**keys)
    slip = recurrence.slip_mm_yr
    activity = recurrence.rate if slip is None else laws.Slip(slip, area_km2, to_moment_magnitude)
    return _LAWS[recurrence.kind](**keys, activity=activity)


def _scaling(size: RuptureSize, to_moment_magnitude: laws.ToMomentMagnitude) -> sources.RuptureScaling:
    keys = size.scaling, size.aspect_ratio, size.area_sigma, size.area_truncation
    return sources.RuptureScaling(*keys, to_moment_magnitude)


def _mechanisms(section: DistributedSection) -> list[sources.FocalMechanism]:
    dip = section.ruptures.dip if section.ruptures else 90.0
    if section.mechanisms:
        return [
            sources.FocalMechanism(
                None if each.strike is None else each.strike % 360, each.dip or dip, each.rake, each.weight
            )
            for each in section.mechanisms
        ]
    # A long axis is the same after a turn of 180°, but the strike of a dipping rupture has a direction.
    turn = 180 if section.angles_from_east and dip == 90 else 360
    azimuths = section.azimuths or [(90 - angle, weight) for angle, weight in section.angles_from_east or ()]
    mechanisms = [sources.FocalMechanism(azimuth % turn, dip, section.rake, weight) for azimuth, weight in azimuths]
    return mechanisms or [sources.FocalMechanism(None, dip, section.rake)]


def rupture_model_of(section: DistributedSection, to_moment_magnitude: laws.ToMomentMagnitude) -> sources.RuptureModel:
    finite = None
    if given := section.ruptures:
        depth_km = section.depths_km[0][0]
        if "depths_km" not in section.model_fields_set and not given.top_km <= depth_km <= given.bottom_km:
            raise ValueError(
                f"it gives no depth, and the default of {depth_km:g} km lies outside the depth range of the ruptures, "
                f"{given.top_km:g} to {given.bottom_km:g} km: give the depth of its hypocentres as depths_km"
            )
        scaling = _scaling(given, to_moment_magnitude)
        finite = sources.FiniteRuptures(scaling, given.top_km, given.bottom_km, given.hypocentre)
    depths_km = sources.DiscreteDistribution.from_pairs(section.depths_km)
    return sources.RuptureModel(tuple(_mechanisms(section)), depths_km, finite)


def _plane(keys: Fault | SurfaceSection) -> sources.FaultPlane:
    assert keys.dip is not None
    assert keys.bottom_km is not None
    trace = np.array(keys.trace).reshape(-1, 2)
    check_position(trace)
    return sources.FaultPlane(trace, keys.dip, keys.top_km, keys.bottom_km)


def _curved(edges: Edges) -> sources.CurvedSurface:
    check_position(np.concatenate(edges)[:, :2])
    return sources.CurvedSurface(edges)


def fault_of(
    section: Fault | ComplexFault | CharacteristicFault,
    to_moment_magnitude: laws.ToMomentMagnitude,
    format_version: int,
) -> sources.Source:
    common: dict[str, Any] = {
        "name": section.name,
        "rake": section.rake,
        "region": section.region or "",
        "hypocentre": section.hypocentre,
    }
    if isinstance(section, CharacteristicFault):
        parts: list[FaultSurface] = [_curved(each.edges) if each.edges else _plane(each) for each in section.surfaces]
        mfd = mfd_of(section.recurrence, sum(part.area_km2 for part in parts), to_moment_magnitude)
        return sources.CharacteristicFaultSource(parts=tuple(parts), mfd=mfd, **common)
    surface: FaultSurface
    if isinstance(section, ComplexFault):
        surface = _curved(section.edges)
        area_km2 = surface.area_km2
    else:
        surface = plane = _plane(section)
        area_km2 = plane.area_km2
        if format_version == 1:
            # The stored hazard was computed in this way, which has since been corrected.
            area_km2, common["hypocentre"] = plane.length_km * plane.width_km, "centre"
    mfd = mfd_of(section.recurrence, area_km2, to_moment_magnitude)
    return sources.FloatingFaultSource(
        surface=surface, rupture_scaling=_scaling(section, to_moment_magnitude), mfd=mfd, **common
    )
