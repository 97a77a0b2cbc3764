"""Hazard curves against the benchmarks of PEER report 2018/03, as USGS nshmp-haz computes them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

import gmpe
import psha
from tests.jobs import table_of
from tests.verification import Check, Clone, percent, published


class _Ask14TaperedByRjb:
    """ASK14 as the reference computes it: the hanging wall tapers as 1 − Rjb / 30, and not by Ry0."""

    _model = gmpe.built_in("ask14")
    info = replace(_model.info, name="ask14-rjb", requires=(*_model.info.requires, "joyner_boore_km"))

    def predict(self, measure: psha.Measure, earthquakes: psha.Earthquakes) -> psha.Prediction:
        ry0_km = np.tan(np.radians(20)) * earthquakes.rx_km + earthquakes.joyner_boore_km * (5 / 30)
        return self._model.predict(measure, replace(earthquakes, ry0_km=ry0_km))


_LEVELS_G = [0.001, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1.0]
_TAIL_LEVELS_G = [0.001, 0.01, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.0]
_HAZARD = {"imts": ["PGA"], "targets": [], "tolerance": 0.003, "min_rate": 1e-6, "max_distance_km": 500}
_VERTICAL = {"dip": 90, "rake": 0, "top_km": 0, "bottom_km": 12, "scaling": "peer", "aspect_ratio": 2}
_SLIP = {"slip_mm_yr": 2}
_SADIGH = {"model": "sadigh1997-rock"}


def _job(sites: list[dict], model: dict, sources: dict, **hazard) -> dict:
    named = [site | {"name": str(number)} for number, site in enumerate(sites, 1)]
    return {"site": named, "hazard": _HAZARD | {"levels": _LEVELS_G} | hazard, "gmpe": [model]} | sources


def _sites(group: str, **ground) -> list[dict]:
    sites = published.read("peer-sites").set_index("group").loc[[group], ["lon", "lat"]]
    return [site | ground for site in sites.to_dict("records")]


def _single(magnitude: float, rate: float | None = None) -> dict:
    return {"kind": "single", "magnitude": magnitude} | ({"rate": rate} if rate else _SLIP)


def _from_m5(kind: str, **keys) -> dict:
    return {"kind": kind, "m_min": 5} | keys | _SLIP


def _set1_fault(recurrence: dict, truncation: float = 0, **fault) -> dict:
    fault = {"name": "Fault", "trace": [[-122, 38.2248], [-122, 38]], "recurrence": recurrence} | _VERTICAL | fault
    side = {"truncation_side": "upper"} if 0 < truncation < np.inf else {}
    return _job(_sites("set1-fault"), _SADIGH, {"fault": [fault]}, truncation=truncation, **side)


def _set1_area(depths_km: list[float]) -> dict:
    belt = {"name": "Area 1", "b": 0.9, "rate": 0.0395, "m_min": 5, "m_max": 6.5}
    zone = {
        "name": "Area 1",
        "belt": "Area 1",
        "depths_km": [[depth, round(1 / len(depths_km), 6)] for depth in depths_km],
        "polygon": published.read("peer-area").to_numpy().reshape(-1, 2).tolist(),
    }
    return _job(_sites("set1-area"), _SADIGH, {"belt": [belt], "zone": [zone]}, truncation=np.inf)


def _set2(group: str, model: dict, truncation: float, end_lat: float, recurrence: dict, **fault) -> dict:
    sites = _sites(group, vs30=760, vs30_measured=True, z1_m=48, z2p5_km=0.607)
    fault |= {"name": "fault", "trace": [[-65, end_lat], [-65, -end_lat]], "hypocentre": "centre"}
    return _job(sites, model, {"fault": [_VERTICAL | fault | {"recurrence": recurrence}]}, truncation=truncation)


def _set2_case2(model: str) -> dict:
    return _set2("set2", {"model": model}, np.inf, 0.38221, _from_m5("gutenberg-richter", b=0.9, m_max=7))


def _set2_case3(model: str | psha.Model) -> dict:
    return _set2("set2", {"model": model}, 0, 0.38221, _single(7, 0.0022360312), dip=45, rake=90, top_km=1)


JOBS = {
    "set1-case1": _set1_fault(_single(6.5)),
    "set1-case2": _set1_fault(_single(6)),
    "set1-case3": _set1_fault(_single(6), name="fault", area_sigma=0.25, hypocentre="centre"),
    "set1-case4": _set1_fault(_single(6), dip=60, rake=90, top_km=1),
    "set1-case5": _set1_fault(_from_m5("gutenberg-richter", b=0.9, m_max=6.5)),
    "set1-case6": _set1_fault(_from_m5("normal", magnitude=6.2, sigma=0.25, m_max=6.5)),
    "set1-case7": _set1_fault(_from_m5("youngs-coppersmith", b=0.9, magnitude=6.2)),
    "set1-case8a": _set1_fault(_single(6), truncation=np.inf),
    "set1-case8b": _set1_fault(_single(6), truncation=2),
    "set1-case8c": _set1_fault(_single(6), truncation=3),
    "set1-case10": _set1_area([5]),
    "set1-case11": _set1_area([5, 6, 7, 8, 9, 10]),
    "set2-case2a": _set2_case2("ask14"),
    "set2-case2b": _set2_case2("bssa14"),
    "set2-case3a": _set2_case3(_Ask14TaperedByRjb()),
    "set2-case3b": _set2_case3("bssa14"),
    "set2-case4a": _set2("set2-case4", {"model": "cy14"}, 0, 0.1124, _single(6, 0.040106292), bottom_km=30),
    "set2-case5a": _set2("set2-case5", {"model": "cy14", "sigma": 0.65}, np.inf, 0.1124, _single(6, 0.016042517)),
}
JOBS["set2-case5a"]["hazard"]["levels"] = _TAIL_LEVELS_G


@cache
def _curves(case: str) -> pd.DataFrame:
    """Each published annual probability of a case as `theirs`, beside `ours`."""
    keys = ["site", "level"]
    ours = table_of(JOBS[case], "curves").astype({"site": int}).set_index(keys).annual_probability
    theirs = published.answers("peer-curves").query("case == @case").set_index(keys).annual_probability
    return pd.DataFrame({"ours": ours.loc[theirs.index], "theirs": theirs}).reset_index()


def _relative_miss(case: str, min_probability: float = 1e-5, sites: tuple[int, ...] = ()) -> float:
    both = _curves(case).query("theirs >= @min_probability")
    if sites:
        both = both[both.site.isin(sites)]
    return percent(both.ours, both.theirs)


def _miss_of_first_value(case: str) -> float:
    both = _curves(case)
    first = both[both.level == _LEVELS_G[0]].set_index("site").theirs.loc[both.site]
    return 100 * float(np.max(np.abs(both.ours - both.theirs).to_numpy() / first.to_numpy()))


def _check(case: str, note: str, miss: Callable[..., float], limit: float, **options) -> Check:
    name = case.replace("set", "PEER set ").replace("-case", ", case ") + note
    worst_miss = partial(miss, case, **options)
    return Check(name, "USGS nshmp-haz", worst_miss, limit, clone=Clone.SELECTION, slow=case in _SLOW)


_SLOW = ("set1-case2", "set1-case3", "set1-case7")
_FIRST = ", of the curve's first value"
CHECKS = [
    *(_check(f"set1-case{case}", _FIRST, _miss_of_first_value, 5 if case == 3 else 2) for case in range(1, 8)),
    *(_check(f"set1-case{case}", "", _relative_miss, 6) for case in ("8a", "8b", "8c")),
    *(
        _check(f"set1-case{case}", f", sites {a} and {b}", _relative_miss, limit, min_probability=1e-6, sites=(a, b))
        for case, a, b, limit in ((10, 1, 2, 1.5), (10, 3, 4, 4), (11, 1, 2, 1.5), (11, 3, 4, 9))
    ),
    _check("set2-case2a", "", _relative_miss, 6),
    _check("set2-case2b", "", _relative_miss, 6),
    _check("set2-case3a", f", with the reference's taper of the hanging wall{_FIRST}", _miss_of_first_value, 5),
    _check("set2-case3b", _FIRST, _miss_of_first_value, 5),
    _check("set2-case4a", _FIRST, _miss_of_first_value, 5),
    _check("set2-case5a", "", _relative_miss, 6),
]
