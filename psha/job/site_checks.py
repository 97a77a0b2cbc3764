"""The ground at the sites, checked for likely slips and against the models that read it."""

from collections.abc import Iterator, Sequence

import numpy as np

from gmpe import Model
from psha.core.tables import Notice
from psha.core.text import listed
from psha.hazard.inputs import Sites

_ROCK_VS30 = 500
# Each is a Vs30 in m/s, and the least Z1.0 in m that is believed under slower ground.
_MIN_Z1_M = ((1000, 1.0), (500, 5.0))
# The deepest basins in the NGA-West2 models.
_MAX_Z2P5_KM = 10.0
_BASIN_DEPTHS = {"z1_m", "z2p5_km"}


def _where(sites: Sites, chosen: np.ndarray) -> tuple[str, str]:
    """Some sites, in English and in Chinese."""
    if sites.spacing_deg:
        return "[grid]", "[grid]"
    names = listed(sites.name[chosen].tolist(), 5)
    return f"site {names}", f"场点 {names}"


def _vs30_notices(sites: Sites, models: Sequence[Model], has_soil: bool) -> Iterator[Notice]:
    blind = listed({model.info.name: None for model in models if not model.info.needs_vs30})
    if blind and not has_soil and (sites.vs30 < _ROCK_VS30).any():
        softest = np.nanmin(sites.vs30)
        yield Notice(
            f"A site has a vs30 of {softest:g} m/s, but the model {blind} takes no account of vs30. "
            "For motions at the surface of soil, add a [soil] section.",
            f"有场点的 vs30 为 {softest:g} m/s，但衰减关系 {blind} 不考虑 vs30；如需土层地表地震动，请添加 [soil]。",
        )
    for low, high in dict.fromkeys(model.info.vs30_range for model in models):
        if (outside := (sites.vs30 < low) | (sites.vs30 > high)).any():
            names = listed({model.info.name: None for model in models if model.info.vs30_range == (low, high)})
            (where, where_zh), vs30 = _where(sites, outside), sites.vs30[outside][0]
            yield Notice(
                f"The model {names} is meant for a vs30 from {low:g} to {high:g} m/s, so it is extrapolated at "
                f"{where} ({vs30:g} m/s).",
                f"衰减关系 {names} 适用于 vs30 为 {low:g}～{high:g} m/s，在{where_zh}（{vs30:g} m/s）处属于外推。",
            )


def _basin_notices(sites: Sites) -> Iterator[Notice]:
    z1_m, z2p5_km = (sites.ground.get(key, np.full(len(sites), np.nan)) for key in ("z1_m", "z2p5_km"))
    if (shallow := np.any([(sites.vs30 < vs30) & (z1_m < least_m) for vs30, least_m in _MIN_Z1_M], axis=0)).any():
        (where, where_zh), value = _where(sites, shallow), z1_m[shallow][0]
        yield Notice(
            f"z1_m is {value:g} at {where}, which is very shallow for its vs30: check that it is in m, not km. If it "
            "is not known, leave it out.",
            f"{where_zh} 的 z1_m 为 {value:g}，相对其 vs30 过浅：请核对单位是 m 而非 km；未知时请留空。",
        )
    if (odd := (z2p5_km > _MAX_Z2P5_KM) | ((z2p5_km == 0) & (sites.vs30 < _MIN_Z1_M[0][0]))).any():
        (where, where_zh), value = _where(sites, odd), z2p5_km[odd][0]
        yield Notice(
            f"z2p5_km is {value:g} at {where}, which is implausible: check that it is in km, not m. If it is not "
            "known, leave it out.",
            f"{where_zh} 的 z2p5_km 为 {value:g}，不合常理：请核对单位是 km 而非 m；未知时请留空。",
        )
    if (inverted := z1_m > 1000 * z2p5_km * (1 + 1e-9)).any():
        where, where_zh = _where(sites, inverted)
        upper, lower = f"{z1_m[inverted][0]:g} m", f"{z2p5_km[inverted][0]:g} km"
        yield Notice(
            f"Z1.0 ({upper}) is deeper than Z2.5 ({lower}) at {where}: check z1_m and z2p5_km, and their units.",
            f"{where_zh} 的 Z1.0（{upper}）深于 Z2.5（{lower}）：请核对 z1_m、z2p5_km 及其单位。",
        )


def _unused_notices(sites: Sites, models: Sequence[Model]) -> Iterator[Notice]:
    # A model that is not `smooth` does not have to declare what it reads.
    if not models or not all(model.info.smooth for model in models):
        return
    used = {key for model in models for key in model.info.requires} & sites.ground.keys()
    # Both basin depths are usually given, though a model takes only one of them.
    if used & _BASIN_DEPTHS:
        used |= _BASIN_DEPTHS
    if unused := listed(key for key in sites.ground if key not in used):
        yield Notice(
            f"No attenuation model of this job uses the sites' {unused}, so it has no effect.",
            f"本任务的衰减关系均不使用场点的 {unused}，该参数不起作用。",
        )


def check_ground(sites: Sites, models: Sequence[Model], has_soil: bool) -> list[Notice]:
    """Raise ValueError if a model needs a Vs30 that a site lacks."""
    lacking = np.isnan(sites.vs30)
    if lacking.any() and (needing := [model.info.name for model in models if model.info.needs_vs30]):
        raise ValueError(f"{_where(sites, lacking)[0]} has no vs30, which the model {needing[0]} needs: add it, in m/s")
    return [*_vs30_notices(sites, models, has_soil), *_basin_notices(sites), *_unused_notices(sites, models)]
