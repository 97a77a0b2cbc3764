"""The engine against a brute-force integrator on random jobs, and that integrator against known values."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import truncnorm

from tests.hazard import brute_force, plain_geometry
from tests.hazard.comparison import METHODS, compare, motion_problem
from tests.hazard.random_jobs import MAP_EVERY, random_job

FAULTS = Path(__file__).parent / "faults"
TEN_IN_50, TWO_IN_50 = (-math.log(1 - probability) / 50 for probability in (0.1, 0.02))
SITE = {"lon": 105.0, "lat": 33.5}


def integrator(case, **hazard):
    job = tomllib.loads((FAULTS / case).read_text(encoding="utf-8"))
    job["hazard"] |= hazard
    return brute_force.converged(job, job["site"][0], 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 4, 5, 8, 10, 13, 32, 45, 46, 49, 64, 179, 277])
def test_every_method_agrees_with_brute_force(seed, tmp_path):
    verdict = compare(seed, tmp_path)
    assert verdict.wrong == []
    assert all(verdict.judged[method, table] for method in METHODS for table in ("uhs", "curves"))


@pytest.mark.slow
def test_maps_agree_with_brute_force(tmp_path):
    verdicts = {seed: compare(seed, tmp_path) for seed in (0, MAP_EVERY, 111, 207, 246, 588)}
    assert [(seed, wrong) for seed, verdict in verdicts.items() for wrong in verdict.wrong] == []
    for table in ("uhs", "curves", "contributions"):
        assert any(verdict.judged["map, fast", table] for verdict in verdicts.values())


@pytest.mark.parametrize(
    ("case", "imt", "target", "right_g", "released_g"),
    [
        ("site", "SA(1.0)", TWO_IN_50, 0.0479, 0.0129),
        ("truncation2", "SA(0.2)", TWO_IN_50, 0.446, 0.135),
        ("truncation0", "SA(1.0)", TEN_IN_50, 0.0571, 0.0301),
    ],
)
def test_the_judge_finds_the_wrong_motions_of_the_first_release(case, imt, target, right_g, released_g):
    truth = integrator(f"uhs-too-low/{case}.toml", imts=[imt])
    assert math.exp(truth.level(imt, target)) == pytest.approx(right_g, rel=0.003)
    assert motion_problem(truth, imt, target, right_g) is None
    assert motion_problem(truth, imt, target, released_g)
    # A large reported error is no excuse.
    assert motion_problem(truth, imt, target, released_g, error=right_g)


def test_the_judge_finds_a_motion_that_is_off_by_two_percent():
    truth = integrator("uhs-too-low/truncation2.toml", imts=["PGA"])
    motion = math.exp(truth.level("PGA", 1e-4))
    wrong = [bool(motion_problem(truth, "PGA", 1e-4, motion * factor)) for factor in (0.98, 0.995, 1.005, 1.02)]
    assert wrong == [True, False, False, True]


def test_the_judge_accepts_an_empty_motion_only_for_a_reason():
    truth = integrator("uhs-too-low/site.toml", imts=["PGA"])
    assert motion_problem(truth, "PGA", 0.051, math.nan) is None
    assert motion_problem(truth, "PGA", 1e-4, math.nan, years=5e4) is None
    assert motion_problem(truth, "PGA", 0.05, math.nan)
    assert motion_problem(truth, "PGA", 0.051, 1e-4)


@pytest.mark.parametrize("side", ["both", "upper"])
@pytest.mark.parametrize("truncation", [0.3, 2, math.inf])
def test_the_law_of_epsilon_is_the_truncated_normal(truncation, side):
    epsilon = np.linspace(-5, 5, 41)
    expected = truncnorm.sf(epsilon, -truncation if side == "both" else -math.inf, truncation)
    assert brute_force.probability_above(epsilon, truncation, side) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("strike", [0, 70, 200, 310])
def test_a_rectangle_about_a_hypocentre_equals_a_fault_of_its_size(strike):
    """The two kinds of rupture find their distances in different ways."""
    length_km, width_km, dip, depth_km = 30, 10, 30, 8
    lon, lat, to_site = plain_geometry.WGS84.fwd(SITE["lon"], SITE["lat"], 130, 19e3)
    keys = {"top_km": 0, "bottom_km": 30, "aspect_ratio": length_km / width_km}
    rectangle = plain_geometry.about_hypocentre(to_site, 19, depth_km, strike, dip, keys, length_km * width_km)

    *middle, back = plain_geometry.WGS84.fwd(lon, lat, strike - 90, width_km / 2 * math.cos(math.radians(dip)) * 1e3)
    trace = [plain_geometry.WGS84.fwd(*middle, back + turn, length_km / 2 * 1e3)[:2] for turn in (90, -90)]
    surface = plain_geometry.Surface(SITE, {"trace": trace, "dip": dip, "top_km": 5.5, "bottom_km": 10.5})
    fault = surface.floating(np.array([np.inf]), 2, np.zeros((2, 1)), 0.5)
    assert {name: value[0] for name, value in fault.items()} == pytest.approx(rectangle, abs=1e-3)


@pytest.mark.slow
def test_the_integrator_takes_every_feature(tmp_path):
    """With no distance limit, the rate above the lowest level is the sum of the sources' own rates."""
    checked = set()
    for seed in range(40):
        job = random_job(seed, tmp_path)
        job["hazard"] |= {"max_distance_km": 1000, "distance_limits": [], "imts": job["hazard"]["imts"][:1]}
        truth = brute_force.BruteForce(job, job["site"][0], 2**9)
        for kind in brute_force.SOURCES:
            for source in job.get(kind, []):
                if "source_model" not in source and "rate" in source.get("recurrence", {}):
                    rate, error = truth.rate(job["hazard"]["imts"][0], -math.inf, source["name"])
                    assert rate == pytest.approx(source["recurrence"]["rate"], abs=5 * error + 1e-3 * rate)
                    checked.add(kind)
    assert checked == set(brute_force.SOURCES) - {"gridded"}
