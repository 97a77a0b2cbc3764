"""Closed forms and invariants of the hazard at a site."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import psha
from sources.geodesy import WGS84
from tests.hazard.error_bars import honesty
from tests.jobs import load, table_of

METHODS = ["stratified", "classical", "catalogue"]


class Simple:
    """ln PGA = M − 6 − ln(R + 10)."""

    info = psha.ModelInfo("simple", (psha.Measure("PGA"),), "Ms")

    def predict(self, measure, earthquakes):
        distance_km = earthquakes.epicentral_km
        return psha.Prediction(earthquakes.magnitude - 6 - np.log(distance_km + 10), 0.5, distance_km)


def one_point(**hazard):
    lon, lat, _ = WGS84.fwd(105, 33, 40, 15_000)
    recurrence = {"kind": "single", "magnitude": 7, "rate": 0.01}
    return psha.Job(
        site=[psha.Site(name="s", lon=105, lat=33)],
        gmpe=[psha.Gmpe(model=Simple())],
        point=[psha.Point(name="p", lon=lon, lat=lat, recurrence=recurrence)],
        hazard=psha.Hazard(**hazard),
    )


def within_errors(first, second, column="value", times=4):
    return (np.abs(first[column] - second[column]) <= times * np.hypot(first.std_error, second.std_error) + 1e-12).all()


@pytest.mark.slow
@settings(max_examples=8)
@given(st.floats(5.01, 6.99))
def test_the_quadrature_sees_a_step_in_magnitude(magnitude):
    """With medians alone, a level is exceeded by exactly those earthquakes that are above one magnitude."""
    job = one_point(method="classical", truncation=0, levels=[math.exp(magnitude - 6) / 25], targets=["1e-3 per year"])
    recurrence = {"kind": "gutenberg-richter", "b": 1, "m_min": 5, "m_max": 7, "rate": 0.01}
    point = psha.Point(name="p", lon=job.point[0].lon, lat=job.point[0].lat, recurrence=recurrence)
    job = job.model_copy(update={"point": [point]})
    exact = stats.truncexpon(2 * math.log(10), 5, 1 / math.log(10))
    (row,) = table_of(job, "curves").itertuples()
    assert row.annual_rate == pytest.approx(0.01 * exact.sf(magnitude), abs=2 * row.std_error + 1e-12)
    assert table_of(job, "uhs").value[0] == pytest.approx(math.exp(exact.isf(0.1) - 6) / 25, rel=0.005)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.sampled_from([0.3, 1, 2, 3, math.inf]), st.sampled_from(["both", "upper"]), st.floats(-3.5, -0.02))
def test_one_earthquake_gives_the_truncated_normal(truncation, side, lg_chance):
    law = stats.truncnorm(-truncation if side == "both" else -np.inf, truncation, math.log(math.e / 25), 0.5)
    job = one_point(truncation=truncation, truncation_side=side, targets=[f"{0.01 * 10**lg_chance!r} per year"])
    assert table_of(job, "uhs").value[0] == pytest.approx(math.exp(law.isf(10**lg_chance)), rel=1e-3)
    curve = table_of(job, "curves")
    assert curve.annual_rate.to_numpy() == pytest.approx(0.01 * law.sf(np.log(curve.level)), rel=1e-3, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_median_alone_gives_a_step(run, method):
    result = run(one_point(truncation=0, method=method, targets=["475 years"], levels=[0.108, 0.109]))
    assert result.uhs.value[0] == pytest.approx(math.e / 25, rel=0.005 if method == "catalogue" else 1e-3)
    assert list(result.curves.annual_rate) == pytest.approx([0.01, 0], rel=0.04 if method == "catalogue" else 1e-6)
    assert list(result.contributions.share) == [1]
    assert result.controlling.distance_km[0] == pytest.approx(15, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["six-zones-pga", "six-zones-sadigh"])
def test_the_three_methods_agree_within_their_errors(run, case):
    imts = ["PGA"] if case == "six-zones-pga" else ["PGA", "SA(1.0)"]
    stratified, *others = (run(load(case, method=method, imts=imts)) for method in METHODS)
    for other in others:
        assert within_errors(stratified.uhs, other.uhs)
        assert within_errors(stratified.curves, other.curves, "annual_rate")
        big = stratified.contributions.share > 0.02
        assert within_errors(stratified.contributions[big], other.contributions[big], "annual_rate")
        ours, theirs = (
            each.controlling.rename(columns={"magnitude_std_error": "std_error"}) for each in (stratified, other)
        )
        assert within_errors(ours, theirs, "magnitude")


@pytest.mark.slow
def test_the_order_of_zones_changes_no_number(run):
    job = load("six-zones-pga")
    shuffled = job | {"zone": job["zone"][::-1], "belt": job["belt"][::-1]}
    assert run(job).curves.equals(run(shuffled).curves)
    assert not run(job).curves.equals(run(job, seed=2).curves)


@pytest.mark.slow
def test_a_site_does_not_depend_on_its_neighbours(run):
    job = load("six-zones-pga")
    more = job | {"site": [{"name": "dam", "lon": 104.2, "lat": 34.9}, *job["site"]]}
    assert list(run(more).table("uhs", "plant").value) == list(run(job).uhs.value)


@pytest.mark.slow
def test_hazard_is_linear_in_rate(run):
    job = load("six-zones-pga", method="classical")
    doubled = job | {"belt": [belt | {"rate": 2 * belt["rate"]} for belt in job["belt"]]}
    assert run(doubled).curves.annual_rate.to_numpy() == pytest.approx(
        2 * run(job).curves.annual_rate.to_numpy(), rel=1e-3
    )


def test_a_zone_with_a_hole_plus_the_hole_is_the_zone(run):
    job = load("six-zones-pga", tolerance=0.004)
    zone, hole = job["zone"][4], [[104.9, 33.4], [105.3, 33.5], [105.0, 33.8]]
    area, hole_area = (abs(WGS84.polygon_area_perimeter(*np.transpose(ring))[0]) for ring in (zone["polygon"], hole))
    weights = np.array(zone["weights"])
    parts = [
        zone | {"holes": [hole], "weights": list(weights * (1 - hole_area / area))},
        zone | {"name": "hole", "polygon": hole, "weights": list(weights * hole_area / area)},
    ]
    assert within_errors(run(job | {"zone": [zone]}).curves, run(job | {"zone": parts}).curves, "annual_rate")


@pytest.mark.parametrize(("turn", "lon"), [(70, 105), (0, 180)])
def test_turning_the_scene_or_moving_it_to_the_date_line_changes_nothing(run, turn, lon):
    def scene(turn, lon):
        corners = [WGS84.fwd(lon, 0, bearing + turn, 1000 * km)[:2] for bearing, km in ((10, 90), (80, 60), (200, 30))]
        job = load("six-zones-pga")
        zone = job["zone"][4] | {"polygon": corners, "azimuths": [[30 + turn, 1]]}
        return job | {"zone": [zone], "site": [{"name": "s", "lon": lon, "lat": 0}]}

    assert within_errors(run(scene(0, 105)).uhs, run(scene(turn, lon)).uhs)


def test_the_long_axis_pointing_at_the_site_raises_its_hazard(run):
    job = load("six-zones-pga")
    point = {"name": "p", "lon": 105.5, "lat": 33.5, "recurrence": {"kind": "single", "magnitude": 7, "rate": 0.1}}
    base = {key: job[key] for key in ("site", "hazard", "gmpe")}
    toward, across = (run(base | {"point": [point | {"azimuths": [[azimuth, 1]]}]}).uhs.value for azimuth in (90, 0))
    assert (toward > 1.2 * across).all()


def test_targets_that_cannot_be_had_are_empty_and_explained(run):
    result = run(one_point(targets=["0.5 per year", "475 years"]))
    assert list(result.uhs.value.isna()) == [True, False]
    assert "never reaches" in result.warnings[0]
    short = run(one_point(method="catalogue", years=20_000, targets=["1e-4 per year", "475 years"]))
    assert list(short.uhs.status) == ["too few years", ""]
    assert ["give years = 1e+06" in short.warnings[0], "about 42 exceedances" in short.warnings[1]] == [True, True]


def test_levels_never_limit_a_target(run):
    assert run(load("six-zones-pga", levels=[0.001])).uhs.value.to_numpy() == pytest.approx(
        run(load("six-zones-pga")).uhs.value, rel=1e-4
    )


@pytest.mark.slow
def test_a_site_out_of_reach_has_no_hazard(run):
    job = load("six-zones-pga")
    job["site"].append({"name": "far", "lon": -75, "lat": -33.5})
    for method in METHODS:
        result = run(job | {"hazard": job["hazard"] | {"method": method, "years": 1e4}})
        assert not result.table("curves", "far").annual_rate.any()
        assert result.table("uhs", "far").value.isna().all()


@pytest.mark.slow
def test_the_tolerance_is_met_or_the_miss_is_told(run, monkeypatch):
    curves = run(load("six-zones-pga", tolerance=0.002)).curves
    assert (curves.std_error <= 0.002 * curves.annual_rate).all()
    monkeypatch.setattr("psha.hazard.methods.stratified.MAX_EVENTS", 1 << 14)
    assert "tolerance of 0.02% was not met at site plant" in run(load("six-zones-pga", tolerance=0.0002)).warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_intensity_and_velocity_have_their_own_units(run, method):
    job = one_point(method=method, targets=["0.001 per year"]).model_dump(exclude_unset=True)
    job["point"][0]["azimuths"] = [[130, 1]]
    epsilon = stats.truncnorm(-3, 3).isf(0.1)
    intensity = 3.3682 + 1.2746 * 7 - 3.3119 * math.log10(15 + 9) + 0.6636 * epsilon
    velocity = 10 ** (0.443 + 0.474 * 7 - 1.696 * math.log10(15 + 0.612 * math.exp(0.457 * 7)) + 0.271 * epsilon)
    for model, imt, unit, expected in [
        ("yu2013-intensity-tibet", "INTENSITY", "degree", intensity),
        ("yu2013-tibet", "PGV", "cm/s", velocity),
    ]:
        uhs = run(job | {"gmpe": [{"model": model}], "hazard": job["hazard"] | {"imts": [imt]}}).uhs
        assert uhs.unit[0] == unit
        assert uhs.value[0] == pytest.approx(expected, rel=1e-3, abs=4 * uhs.std_error[0])


def test_events_carry_each_band_rate_and_give_back_the_curve(run):
    job = load("six-zones-pga") | {"gmpe": [{"model": Simple()}]}
    result = run(job)
    events = psha.open(result.path, [Simple()]).events
    five = events[events.source == "5"]
    by_band = np.histogram(five.magnitude, [4, 5.5, 6, 6.5, 7, 7.5], weights=five.rate)[0]
    assert by_band == pytest.approx([0.13053, 0.0065647, 0.0033220, 0.0022555, 0.0016873], rel=1e-4)
    distance_km = WGS84.inv(events.lon, events.lat, 0 * events.lon + 105, 0 * events.lat + 33.5)[2] / 1000
    epsilon = (
        np.log(result.curves.level.to_numpy())[:, None] - np.array(events.magnitude - 6 - np.log(distance_km + 10))
    ) / 0.5
    rates = stats.truncnorm(-3.15, 3.15).sf(epsilon) @ events.rate.to_numpy()
    assert result.curves.annual_rate.to_numpy() == pytest.approx(rates, rel=2e-3, abs=1e-9)


def test_a_model_that_gives_nan_stops_the_run(run):
    class Broken(Simple):
        def predict(self, measure, earthquakes):
            mean, sigma, distance_km = super().predict(measure, earthquakes)
            return psha.Prediction(np.where(np.abs(distance_km - 50) < 1, np.nan, mean), sigma, distance_km)

    with pytest.raises(psha.InputError, match="model simple gives mean nan"):
        run(load("six-zones-pga") | {"gmpe": [{"model": Broken()}]})


@pytest.mark.slow
def test_reported_errors_are_honest_over_100_seeds():
    ratio, _, score = honesty(load("six-zones-pga"), load("six-zones-pga", method="classical", tolerance=0.002))["uhs"]
    assert ((ratio > 0.8) & (ratio < 1.25)).all()
    assert (np.abs(score) < 3.5).all()


def test_a_zone_that_only_just_comes_within_reach_is_sampled_well(run):
    job = load("six-zones-pga", max_distance_km=100, targets=[], levels=[1e-5], min_rate=1e-7)
    corners = [WGS84.fwd(105, 33.5, bearing, 1000 * km)[:2] for bearing, km in ((20, 98), (5, 200), (35, 200))]
    result = run(job | {"zone": [job["zone"][4] | {"polygon": corners}]})
    assert result.curves.annual_rate[0] > 0
    assert (result.sampling.worst_error[0] <= 0.01, result.sampling.events[0] < 200_000) == (True, True)
