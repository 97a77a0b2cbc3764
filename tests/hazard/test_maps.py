"""The fast path against the general one, and faults through every method."""

import numpy as np
import pytest

from psha.hazard.maps import planning
from psha.pipeline import prepare
from tests.jobs import load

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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("models", "imts"),
    [
        (["cea2019-tibet"], ["PGA", "SA(2.2)"]),
        (["sadigh1997-rock", "bssa14"], ["PGA"]),
        (["yu2013-intensity-tibet"], ["INTENSITY"]),
    ],
)
def test_the_fast_path_gives_the_general_answers(run, models, imts):
    assert_fast_equals_general(run, map_job(models, imts))


FINITE = {"ruptures": {"top_km": 0, "bottom_km": 22, "aspect_ratio": 1.5}, "depths_km": [[6, 0.5], [15, 0.5]]}
THRUSTS = [{"strike": 40, "dip": 40, "rake": 90, "weight": 0.7}, {"strike": 130, "dip": 90, "rake": 0, "weight": 0.3}]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("models", "keys", "hazard"),
    [
        (["cy14", "ba08"], {"mechanisms": THRUSTS}, {}),
        (["ask14"], {"ruptures": FINITE["ruptures"] | {"dip": 60, "hypocentre": "centre"}}, {"max_distance_km": 90}),
        (["zhao06-crustal"], {}, {"distance_metric": "rupture", "max_distance_km": 120}),
        (["cb14"], {}, {"distance_limits": [{"max_distance_km": [[5, 60], [8.5, 200]]}]}),
    ],
)
def test_the_fast_path_takes_finite_ruptures_and_sources_that_have_no_tables(run, monkeypatch, models, keys, hazard):
    monkeypatch.setattr(planning, "SITES_WORTH_A_TABLE", 0)
    job = map_job(models, ["PGA"], **hazard)
    dropped = {"azimuths", "rake"} if "mechanisms" in keys else ()
    zones = [{key: value for key, value in zone.items() if key not in dropped} | FINITE | keys for zone in job["zone"]]
    lookups = prepare(job := job | {"zone": zones}).plans["hazard"].calculation.calculator.lookups
    assert {layer.sampled.source.kind for layer in lookups.layers if layer.component.ruptures} == {"zone"}
    assert_fast_equals_general(run, job)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "keys"),
    [("bssa14", {}), ("cb14", {}), ("zhao06-crustal", {}), ("cy14", {"ruptures": FINITE["ruptures"]})],
)
def test_the_fast_path_takes_sites_that_each_have_their_own_ground(run, monkeypatch, model, keys):
    monkeypatch.setattr(planning, "SITES_WORTH_A_TABLE", 0)
    job = on_own_ground(map_job([model], ["PGA", "SA(1.0)"]))
    # Above a fault, the Joyner-Boore distance is always 0. That makes corners, which the general path must take.
    job["fault"] = [] if model == "bssa14" else job["fault"]
    assert_fast_equals_general(run, job | {"point": [], "zone": [zone | keys for zone in job["zone"][:2]]})


@pytest.mark.slow
def test_a_corner_between_two_levels_of_a_table_is_in_the_error(run):
    """One earthquake's curve ends at a corner, where moving it to a site's ground can be far off in rate."""
    job = on_own_ground(map_job(["bssa14"], ["PGA", "SA(1.0)"], min_rate=1e-3, targets=["10% in 50 years"]))
    job |= {"zone": job["zone"][:2], "fault": []}
    fast, general = run(job), run(job | {"site": job["site"][:24]})
    assert (fast.sampling.path == "fast").mean() > 0.8
    both = fast.curves.merge(general.curves, on=["site", "imt", "level"]).query("annual_rate_y > 1e-6")
    assert (abs(both.annual_rate_x - both.annual_rate_y) <= 5 * np.hypot(both.std_error_x, both.std_error_y)).all()


def on_own_ground(job):
    sites = [
        {"name": f"s{index}", "lon": 103.6 + 0.8 * x, "lat": 32.6 + 0.8 * y, "vs30": 180 * 6**vs30}
        | {"z1_m": 600 * depth, "z2p5_km": 0.3 + 4 * depth}
        for index, (x, y, vs30, depth) in enumerate(np.random.default_rng(1).random((40, 4)).tolist())
    ]
    return {key: value for key, value in job.items() if key != "grid"} | {"site": sites}


def assert_fast_equals_general(run, job):
    fast = run(job)
    assert (fast.sampling.path == "fast").mean() > 0.8
    assert (fast.sampling.worst_error <= 0.01).all()
    general = run(some_sites(job, fast, tolerance=0.004))
    both = fast.curves.merge(general.curves, on=["site", "imt", "level"]).query("annual_rate_y > 1e-6")
    misses = abs(both.annual_rate_x - both.annual_rate_y) - 4 * np.hypot(both.std_error_x, both.std_error_y)
    assert len(both) > 20
    assert (misses <= 1e-3 * both.annual_rate_y).all()
    for table, column, relative, absolute in [
        ("uhs", "value", 0.01, 0),
        ("contributions", "share", 0, 0.01),
        ("controlling", "magnitude", 0, 0.02),
        ("controlling", "distance_km", 0.025, 0.2),
        *[("branch-uhs", "value", 0.01, 0)] * (len(job["gmpe"]) > 1),
    ]:
        ours, theirs = fast[table], general[table]
        ours = ours[ours.site.isin(theirs.site)]
        assert ours[column].to_numpy() == pytest.approx(theirs[column].to_numpy(), rel=relative, abs=absolute), table


@pytest.mark.slow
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


@pytest.mark.slow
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
