"""Finite ruptures in zones and at points: closed forms, limits, and the warning about points."""

import math
import re

import numpy as np
import pytest

import gmpe
from sources.geodesy import WGS84
from tests.hazard.error_bars import finite_ruptures
from tests.jobs import table_of

SITE = {"name": "s", "lon": 100.0, "lat": 0.0, "vs30": 500}
LAYER = {"scaling": "peer", "aspect_ratio": 2, "top_km": 0, "bottom_km": 20}


def place(azimuth, km):
    return list(WGS84.fwd(SITE["lon"], SITE["lat"], azimuth, 1000 * km)[:2])


def disc(radius_km, m_max=7.5, **keys):
    law = {"kind": "gutenberg-richter", "b": 1, "m_min": 5, "m_max": m_max, "rate": 1}
    return {"name": "z", "polygon": [place(each, radius_km) for each in range(0, 360, 5)], "recurrence": law} | keys


def job_of(model, hazard=(), **sources):
    return {"site": [SITE], "gmpe": [{"model": model}], "hazard": {"imts": ["PGA"]} | dict(hazard)} | sources


class Recorder:
    """A user's model, which keeps what it is given."""

    info = gmpe.ModelInfo("recorder", (gmpe.Measure("PGA"),), "Mw", "rupture")

    def predict(self, measure, earthquakes):
        self.last = earthquakes
        return gmpe.Prediction(-np.log(earthquakes.rupture_km + 5), 0.5, earthquakes.rupture_km)


def test_a_users_model_is_given_the_rupture_as_drawn_by_hand(run):
    """M 6 has 100 km². It dips 30° east, toward a site 4 km east and 10 km north of the epicentre."""
    lon, lat = WGS84.fwd(*place(270, 4), 180, 10e3)[:2]
    point = {"name": "p", "lon": lon, "lat": lat, "depths_km": 10, "ruptures": LAYER | {"aspect_ratio": 1}}
    point |= {"mechanisms": [{"strike": 0, "dip": 30, "rake": 90}]}
    model = Recorder()
    run(job_of(model, point=[point | {"recurrence": {"kind": "single", "magnitude": 6, "rate": 0.1}}]), workers=1)
    half_km = 5 * math.cos(math.radians(30))
    # The point of the plane that is nearest to the site lies 1.5 km up dip from the hypocentre.
    normal_km = 10 * math.cos(math.radians(30)) + 4 * math.sin(math.radians(30))
    expected = {"ztor_km": 7.5, "width_km": 10, "dip": 30, "depth_km": 10, "rx_km": 4 + half_km, "ry0_km": 5}
    expected |= {"joyner_boore_km": 5, "rupture_km": math.hypot(normal_km, 5), "epicentral_km": math.hypot(4, 10)}
    assert {name: getattr(model.last, name)[0] for name in expected} == pytest.approx(expected, abs=1e-3)
    assert (model.last.rake, model.last.vs30) == (90, 500)
    assert isinstance(model.last.rake, float | int)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["stratified", "classical"])
def test_the_rate_within_the_limit_is_that_of_the_area_around_a_rupture(run, method):
    """Steiner's formula: the points within R of a rectangle cover πR² + perimeter·R + area."""
    zone = disc(200, ruptures=LAYER | {"dip": 45}, recurrence={"kind": "single", "magnitude": 7, "rate": 1})
    hazard = {"method": method, "max_distance_km": 60, "levels": [1e-6], "targets": [], "tolerance": 0.003}
    result = run(job_of("bssa14", hazard, zone=[zone]))
    length_km, across_km = math.sqrt(2000), math.sqrt(500) * math.cos(math.radians(45))
    area_km2 = math.pi * 60**2 + 2 * (length_km + across_km) * 60 + length_km * across_km
    zone_km2 = 36 * 200**2 * math.sin(math.radians(5))
    assert result.curves.annual_rate[0] == pytest.approx(area_km2 / zone_km2, rel=0.005)


@pytest.mark.slow
def test_a_sliver_within_the_limit_is_never_missed(run):
    """Small ruptures count only in the first 2 km of the ring beyond the limit, and a small sample can miss those."""
    corners = [place(azimuth, km) for azimuth, km in ((60, 190), (60, 400), (120, 400), (120, 190))]
    zone = disc(1, m_max=8.2, ruptures=LAYER | {"dip": 45}, azimuths=0, polygon=corners)
    near = disc(30, name="near", recurrence={"kind": "single", "magnitude": 6.5, "rate": 0.05})
    job = job_of("ba08", {"max_distance_km": 200, "levels": [1e-5], "distance_metric": "rupture"}, zone=[zone, near])
    exact = run(job | {"hazard": job["hazard"] | {"tolerance": 0.001}}).curves.annual_rate[0]
    rates, errors = np.array([run(job, seed=seed).curves[["annual_rate", "std_error"]].iloc[0] for seed in range(30)]).T
    assert (np.abs(rates - exact) < 4 * errors + 0.002 * exact).all()


def lowered_share(result):
    found = [re.search(r"lowers motions by about (\d+)%", text) for text in result.warnings]
    return next((int(match[1]) / 100 for match in found if match), None)


@pytest.mark.slow
def test_points_under_a_rupture_distance_are_warned_of_with_the_true_share(run):
    points = run(job_of("ba08", zone=[disc(100)]))
    finite = run(job_of("ba08", zone=[disc(100, ruptures={"aspect_ratio": 1.5, "top_km": 0, "bottom_km": 20})]))
    assert lowered_share(points) == pytest.approx((1 - points.uhs.value / finite.uhs.value).max(), abs=0.04)
    assert lowered_share(finite) is None


@pytest.mark.parametrize(
    ("model", "zone"),
    [
        ("yu2013-tibet", disc(100)),
        ("cy14", disc(100, m_max=5.3, depths_km=15)),
        ("ba08", disc(1, m_max=6.5, polygon=[place(80, 150), place(90, 250), place(100, 150)])),
    ],
    ids=["epicentral model", "small earthquakes", "distant earthquakes"],
)
def test_points_that_matter_little_are_not_warned_of(run, model, zone):
    assert lowered_share(run(job_of(model, zone=[zone]))) is None


@pytest.mark.slow
def test_rare_long_ruptures_that_reach_within_the_limit_are_sampled():
    """One zone is beyond the limit, but a few of its largest ruptures reach inside and give 5% of the hazard."""
    job = finite_ruptures()
    job |= {"site": job["site"][2:], "hazard": job["hazard"] | {"imts": ["PGA"], "levels": [0.03], "targets": []}}
    runs = [table_of(job | {"hazard": job["hazard"] | {"seed": seed}}, "curves").iloc[0] for seed in range(20)]
    rates, errors = np.array([(run.annual_rate, run.std_error) for run in runs], float).T
    assert rates.std(ddof=1) / errors.mean() == pytest.approx(1, abs=0.5)
