"""Check site conditions for likely mistakes, and against the models that use them."""

from collections.abc import Iterator, Sequence

import numpy as np

from gmpe import Model
from psha.core.messages import Notice, _
from psha.core.text import listed
from psha.hazard.inputs import Sites

_ROCK_VS30 = 500
# Each is a Vs30 in m/s, and the smallest plausible Z1.0 in m at a lower Vs30.
_MIN_Z1_M = ((1000, 1.0), (500, 5.0))
# The deepest basins in the NGA-West2 models.
_MAX_Z2P5_KM = 10.0
_BASIN_DEPTHS = {"z1_m", "z2p5_km"}


def _where(sites: Sites, chosen: np.ndarray) -> str:
    return "[grid]" if sites.spacing_deg else _("site {name}", name=listed(sites.name[chosen].tolist(), 5))


def _vs30_notices(sites: Sites, models: Sequence[Model], has_soil: bool) -> Iterator[Notice]:
    without_vs30 = listed({model.info.name: None for model in models if not model.info.needs_vs30})
    if without_vs30 and not has_soil and (sites.vs30 < _ROCK_VS30).any():
        softest = np.nanmin(sites.vs30)
        yield Notice(
            "A site has a vs30 of {softest:g} m/s, but the model {names} does not use vs30. "
            "For motions at the surface of soil, add a [soil] section.",
            softest=softest,
            names=without_vs30,
        )
    for low, high in dict.fromkeys(model.info.vs30_range for model in models):
        if (outside := (sites.vs30 < low) | (sites.vs30 > high)).any():
            names = listed({model.info.name: None for model in models if model.info.vs30_range == (low, high)})
            yield Notice(
                "The model {names} is meant for a vs30 from {low:g} to {high:g} m/s, so it is extrapolated at "
                "{where} ({vs30:g} m/s).",
                names=names,
                low=low,
                high=high,
                where=_where(sites, outside),
                vs30=sites.vs30[outside][0],
            )


def _basin_notices(sites: Sites) -> Iterator[Notice]:
    z1_m, z2p5_km = (sites.ground.get(key, np.full(len(sites), np.nan)) for key in ("z1_m", "z2p5_km"))
    if (shallow := np.any([(sites.vs30 < vs30) & (z1_m < least_m) for vs30, least_m in _MIN_Z1_M], axis=0)).any():
        yield Notice(
            "z1_m is {value:g} at {where}, which is very shallow for its vs30: check that it is in m, not km. If it "
            "is not known, leave it out.",
            value=z1_m[shallow][0],
            where=_where(sites, shallow),
        )
    if (odd := (z2p5_km > _MAX_Z2P5_KM) | ((z2p5_km == 0) & (sites.vs30 < _MIN_Z1_M[0][0]))).any():
        yield Notice(
            "z2p5_km is {value:g} at {where}, which is implausible: check that it is in km, not m. If it is not "
            "known, leave it out.",
            value=z2p5_km[odd][0],
            where=_where(sites, odd),
        )
    if (inverted := z1_m > 1000 * z2p5_km * (1 + 1e-9)).any():
        yield Notice(
            "Z1.0 ({z1_m:g} m) is deeper than Z2.5 ({z2p5_km:g} km) at {where}: check z1_m and z2p5_km, and their "
            "units.",
            z1_m=z1_m[inverted][0],
            z2p5_km=z2p5_km[inverted][0],
            where=_where(sites, inverted),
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
        yield Notice("No attenuation model of this job uses the sites' {unused}, so it has no effect.", unused=unused)


def check_ground(sites: Sites, models: Sequence[Model], has_soil: bool) -> list[Notice]:
    """Raise ValueError if a model needs a Vs30 that a site lacks."""
    lacking = np.isnan(sites.vs30)
    if lacking.any() and (needing := [model.info.name for model in models if model.info.needs_vs30]):
        raise ValueError(f"{_where(sites, lacking)} has no vs30, which the model {needing[0]} needs: add it, in m/s")
    return [*_vs30_notices(sites, models, has_soil), *_basin_notices(sites), *_unused_notices(sites, models)]
