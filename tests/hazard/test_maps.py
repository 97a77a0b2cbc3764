"""The fast path against the general one, and faults through every method."""

import numpy as np
import pytest

from benchmarks.jobs import load

GRID = {"bounds": [103.6, 32.6, 104.4, 33.4], "spacing_deg": 0.2, "vs30": 400}
FAULT = {
    "name": "F",
    "trace": [[103.7, 32.8], [104.0, 33.0], [104.2, 33.35]],
    "dip": 50,
    "rake": 90,
    "bottom_km": 15,
    "recurrence": {"kind": "youngs-coppersmith", "b": 0.9, "magnitude": 7, "m_min": 5, "slip_mm_yr": 3},
}
POINT = {"name": "P", "lon": 104.5, "lat": 32.7, "recurrence": {"kind": "single", "magnitude": 6.5, "rate": 0.01}}


def map_job(models, imts, **hazard):
    job = load("map-spectrum", imts=imts, magnitude_scale="Ms", **hazard)
    gmpe = [{"model": model, "weight": 1 / len(models)} for model in models]
    return job | {"grid": GRID, "gmpe": gmpe, "zone": job["zone"][3:], "fault": [FAULT], "point": [POINT]}


def some_sites(job, result, **hazard):
    sites = result.sites.iloc[[0, 7, 12, 19]].rename(columns={"site": "name"})
    alone = {key: value for key, value in job.items() if key != "grid"}
    return alone | {"site": sites.to_dict("records"), "hazard": job["hazard"] | hazard}


@pytest.mark.parametrize(
    ("models", "imts"),
    [
        (["cea2019-tibet"], ["PGA", "SA(2.2)"]),
        (["sadigh1997-rock", "bssa14"], ["PGA"]),
        (["yu2013-intensity-tibet"], ["INTENSITY"]),
    ],
)
def test_the_fast_path_gives_the_general_answers(run, models, imts):
    job = map_job(models, imts)
    fast = run(job)
    assert (fast.sampling.path == "fast").mean() > 0.8
    assert (fast.sampling.worst_error <= 0.01).all()
    general = run(some_sites(job, fast, tolerance=0.004))
    ours, theirs = fast.curves[fast.curves.site.isin(general.sites.site)].reset_index(), general.curves
    misses = abs(ours.annual_rate - theirs.annual_rate) - 4 * np.hypot(ours.std_error, theirs.std_error)
    assert (misses <= 1e-3 * theirs.annual_rate)[theirs.annual_rate > 1e-6].all()
    for table, column, relative, absolute in [
        ("uhs", "value", 0.01, 0),
        ("contributions", "share", 0, 0.01),
        ("controlling", "magnitude", 0, 0.02),
        ("controlling", "distance_km", 0.025, 0.2),
        *[("branch-uhs", "value", 0.01, 0)] * (len(models) > 1),
    ]:
        ours, theirs = fast[table], general[table]
        ours = ours[ours.site.isin(theirs.site)]
        assert ours[column].to_numpy() == pytest.approx(theirs[column].to_numpy(), rel=relative, abs=absolute), table


@pytest.mark.parametrize("model", ["cea2019-tibet", "bssa14-china-turkey"])
def test_faults_go_through_all_three_methods(run, model):
    job = map_job([model], ["PGA"]) | {
        "zone": [],
        "belt": [],
        "point": [],
        "site": [{"name": "s", "lon": 104.1, "lat": 33, "vs30": 500}],
    }
    del job["grid"]
    first, *others = (
        run(job | {"hazard": job["hazard"] | {"method": method, "targets": ["475 years", "2475 years"]}}).uhs
        for method in ("stratified", "classical", "catalogue")
    )
    for other in others:
        assert (abs(first.value - other.value) <= 4 * np.hypot(first.std_error, other.std_error)).all()


def test_a_map_may_reach_past_every_source(run):
    job = load("map-sadigh", imts=["PGA"], max_distance_km=100) | {
        "grid": {"bounds": [99, 33, 104, 34], "spacing_deg": 0.25}
    }
    result = run(job)
    uhs = result.uhs
    assert uhs[uhs.lon < 101].value.isna().all()
    assert uhs[uhs.lon == 104].value.notna().all()
    assert (result["full-curves"].annual_rate >= 0).all()
    assert any("never reaches" in warning for warning in result.warnings)
