"""Finite ruptures and the NGA-West2 models together, against further PEER benchmarks; and the scaling relations."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import gmpe
from sources.scaling import median_area_km2
from tests.jobs import table_of
from tests.verification import REFERENCE, Check

_GROUND = {"vs30": 760, "vs30_measured": True, "z1_m": 48, "z2p5_km": 0.607}
_LONG, _SHORT = ([[-65, lat], [-65, -lat]] for lat in (0.38221, 0.1124))
_VERTICAL = {"dip": 90, "rake": 0, "top_km": 0, "bottom_km": 12}


class _Ask14TaperedByRjb:
    """ASK14 as the reference computes it: the hanging wall tapers as 1 − Rjb / 30, and not by Ry0."""

    _model = gmpe.built_in("ask14")
    info = replace(_model.info, name="ask14-rjb", requires=(*_model.info.requires, "joyner_boore_km"))

    def predict(self, measure: gmpe.Measure, earthquakes: gmpe.Earthquakes) -> gmpe.Prediction:
        ry0_km = np.tan(np.radians(20)) * earthquakes.rx_km + earthquakes.joyner_boore_km * (5 / 30)
        return self._model.predict(measure, replace(earthquakes, ry0_km=ry0_km))


def _single(magnitude: float, rate: float) -> dict:
    return {"recurrence": {"kind": "single", "magnitude": magnitude, "rate": rate}}


_SCATTERED_AREA = _VERTICAL | {
    "trace": [[-122, 38.2248], [-122, 38]],
    "area_sigma": 0.25,
    "recurrence": {"kind": "single", "magnitude": 6, "slip_mm_yr": 2},
}
_EXPONENTIAL = _VERTICAL | {
    "trace": _LONG,
    "recurrence": {"kind": "gutenberg-richter", "b": 0.9, "m_min": 5, "m_max": 7, "slip_mm_yr": 2},
}
_REVERSE = {"trace": _LONG, "dip": 45, "rake": 90, "top_km": 1, "bottom_km": 12} | _single(7, 0.0022360312)
# By set and case: the fault, the model and the truncation.
_CASES = {
    (1, "3"): (_SCATTERED_AREA, {"model": "sadigh1997-rock"}, 0),
    (2, "2a"): (_EXPONENTIAL, {"model": "ask14"}, np.inf),
    (2, "2b"): (_EXPONENTIAL, {"model": "bssa14"}, np.inf),
    (2, "3a"): (_REVERSE, {"model": _Ask14TaperedByRjb()}, 0),
    (2, "3b"): (_REVERSE, {"model": "bssa14"}, 0),
    (2, "4a"): (_VERTICAL | {"trace": _SHORT, "bottom_km": 30} | _single(6, 0.040106292), {"model": "cy14"}, 0),
    (2, "5a"): (_VERTICAL | {"trace": _SHORT} | _single(6, 0.016042517), {"model": "cy14", "sigma": 0.65}, np.inf),
}


def _curves(case: tuple[int, str]) -> tuple[np.ndarray, np.ndarray]:
    """Our probabilities and the reference's, as (site, level)."""
    expected = pd.read_csv(REFERENCE / "peer" / f"set{case[0]}-case{case[1]}.expected.csv", dtype={"site": str})
    sites = expected.drop_duplicates("site")
    fault, model, truncation = _CASES[case]
    job = {
        "site": [
            {"name": site.site, "lon": site.lon, "lat": site.lat} | (_GROUND if case[0] == 2 else {})
            for site in sites.itertuples()
        ],
        "hazard": {"levels": expected.pga_g.unique().tolist(), "targets": [], "truncation": truncation}
        | {"imts": ["PGA"], "tolerance": 0.003, "min_rate": 1e-6, "max_distance_km": 500},
        "gmpe": [model],
        "fault": [{"name": "fault", "scaling": "peer", "aspect_ratio": 2, "hypocentre": "centre"} | fault],
    }
    ours = table_of(job, "curves").annual_probability
    return ours.to_numpy().reshape(len(sites), -1), expected.annual_probability.to_numpy().reshape(len(sites), -1)


def _with_scatter(case: tuple[int, str]) -> float:
    ours, theirs = _curves(case)
    return 100 * float(np.abs(ours[theirs >= 1e-5] / theirs[theirs >= 1e-5] - 1).max())


def _medians_alone(case: tuple[int, str]) -> float:
    ours, theirs = _curves(case)
    return 100 * float((np.abs(ours - theirs) / theirs[:, :1]).max())


def _areas() -> float:
    names = {
        "WC1994": "wc1994",
        "StrasserInterface": "strasser2010-interface",
        "StrasserIntraslab": "strasser2010-slab",
    }
    names |= {"Leonard2014_Interplate": "leonard2014-interplate", "Leonard2014_SCR": "leonard2014-stable"}
    rows = pd.read_csv(REFERENCE / "models" / "rupture-area-openquake.csv").itertuples()
    return 100 * max(abs(median_area_km2(names[row.relation], row.mw, row.rake) / row.area_km2 - 1) for row in rows)


def _peer_check(case: tuple[int, str]) -> Check:
    name = f"PEER set {case[0]}, case {case[1]}"
    if case == (2, "3a"):
        name += ", with the reference's taper of the hanging wall"
    if _CASES[case][2]:
        return Check(name, "USGS nshmp-haz", partial(_with_scatter, case), 6, needs_reference=True)
    name += ", of the curve's first value"
    return Check(name, "USGS nshmp-haz", partial(_medians_alone, case), 5, needs_reference=True)


CHECKS = [
    *map(_peer_check, _CASES),
    Check("Rupture areas of the scaling relations", "OpenQuake 3.26.2", _areas, 0.01, needs_reference=True),
]
