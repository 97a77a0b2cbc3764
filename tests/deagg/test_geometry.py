"""The ruptures of scenarios, against distances computed by hand."""

import math

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import gmpe
import psha
from deagg.geometry import DISTANCE_FIELDS, Geometry
from psha.cli import psha as command
from psha.pipeline import prepare
from tests.hazard.plain_geometry import WGS84
from tests.stages.deagg.random_studies import GEOMETRY, plain_distances_km

RARE = "2% in 50 years"
GROUND = {"vs30": 300.0, "vs30_measured": True, "z1_m": 650.0, "z2p5_km": 4.5, "backarc": True}
# A plane from 2 to 17 km deep that dips 30° to the east: 30 km wide, and 25.98 km on the ground.
PLANE = {"dip": 30, "depth_km": 9.5, "ztor_km": 2, "width_km": 30}
SITES = {
    "above": {"rx_km": 20, "ry0_km": 0, "joyner_boore_km": 0, "rupture_km": 10 + math.sqrt(3)},
    "footwall": {"rx_km": -12, "ry0_km": 0, "joyner_boore_km": 12, "rupture_km": math.hypot(12, 2)},
    "beyond": {"rx_km": 20, "ry0_km": 3, "joyner_boore_km": 3, "rupture_km": math.hypot(3, 10 + math.sqrt(3))},
}


def place(north_km, east_km=0.0):
    lon, lat, _ = WGS84.fwd(105.0, 33.5, 0, 1000 * north_km)
    return list(WGS84.fwd(lon, lat, 90, 1000 * east_km)[:2])


def single(magnitude, rate):
    return {"kind": "single", "magnitude": magnitude, "rate": rate}


def job(models, site=(0, 0), **sections):
    lon, lat = place(*site)
    return {
        "site": [{"name": "plant", "lon": lon, "lat": lat} | GROUND],
        "gmpe": [each if isinstance(each, dict) else {"model": each, "weight": 1 / len(models)} for each in models],
        "hazard": {"imts": ["PGA", "SA(0.2)", "SA(1.0)"], "targets": [RARE], "tolerance": 0.03},
        "deagg": {"events": 8000},
    } | sections


def fault_job(models, where):
    surface = {"trace": [place(-20), place(20)], "dip": 30, "top_km": 2, "bottom_km": 17}
    fault = {"name": "F", "surfaces": [surface], "rake": 90, "recurrence": single(7.1, 0.004)}
    ry0_km = SITES[where]["ry0_km"]
    return job(models, (20 + ry0_km if ry0_km else 5, SITES[where]["rx_km"]), characteristic_fault=[fault])


def by_hand(model, periods_s, magnitude, rake=0.0, epicentral_km=0.0, **fields):
    """The means and σ over the periods."""
    arrays = {key: np.array([float(value)]) for key, value in fields.items()}
    where = {"along_km": np.zeros(1), "across_km": np.array([epicentral_km])}
    earthquakes = gmpe.Earthquakes(np.array([magnitude]), rake=rake, **where, **arrays, **GROUND)
    measures = (gmpe.Measure.parse(f"SA({period_s})") for period_s in periods_s)
    predictions = (gmpe.predict(gmpe.built_in(model), measure, earthquakes) for measure in measures)
    return np.array([(each.mean.item(), np.asarray(each.sigma).item()) for each in predictions]).T


@pytest.fixture
def run(tmp_path):
    return lambda job: psha.simulate(job, tmp_path / "result.h5", report=False, workers=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("models", "where"),
    [
        (["ask14"], "above"),
        (["ask14"], "beyond"),
        (["cb14"], "footwall"),
        (["bssa14"], "above"),
        (["cy14", "bssa14"], "above"),
        (["sadigh1997-rock", "bssa14"], "beyond"),
    ],
)
def test_the_scenario_of_one_rupture_is_that_rupture(run, models, where):
    result = run(fault_job(models, where))
    query, expected = "imt == 'SA(1.0)' and rule == 'bimean' and variant == 'occurrence' and source == 'all'", 0
    (scenario,), spectrum = result["scenarios"].query(query).itertuples(), result["scenario-spectra"].query(query)
    ruptures = result["scenario-ruptures"].query(query)
    assert set(ruptures.model) == set(models) and set(ruptures.rupture_source) == {"F"}
    for row in ruptures.itertuples():
        assert {key: getattr(row, key) for key in GEOMETRY[1:]} == pytest.approx(PLANE | SITES[where], abs=0.05)
        mean, sigma = by_hand(row.model, spectrum.period_s, 7.1, 90, **PLANE, **SITES[where])
        expected += row.model_share * (mean + scenario.epsilon * sigma)
    assert spectrum.value.to_numpy() == pytest.approx(np.exp(expected), rel=0.004)
    assert (scenario.rake, scenario.hanging_wall, scenario.supported) == (90, where != "footwall", True)


def test_the_conditional_mean_spectrum_of_one_rupture_is_bakers(run):
    result = run(fault_job(["cb14"], "above"))
    spectrum = result["conditional-spectra"].query("imt == 'SA(1.0)' and variant == 'occurrence'")
    level, anchor = result["uhs"].query("imt == 'SA(1.0)'").value.item(), spectrum.period_s.tolist().index(1)
    mean, sigma = by_hand("cb14", spectrum.period_s, 7.1, 90, **PLANE, **SITES["above"])
    rho = gmpe.correlation.baker_jayaram(spectrum.period_s.tolist())[anchor]
    epsilon = (math.log(level) - mean[anchor]) / sigma[anchor]
    assert spectrum.value.iloc[anchor] == pytest.approx(level)
    assert spectrum.value.to_numpy() == pytest.approx(np.exp(mean + rho * epsilon * sigma), rel=0.004)
    assert spectrum.sigma_ln.to_numpy() == pytest.approx(sigma * np.sqrt(1 - rho**2), abs=0.004)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["zhao06-slab", "bchydro16-slab"])
def test_a_slab_scenario_keeps_its_depth_and_takes_no_crustal_model(run, model):
    def point(name, east_km, depth_km, magnitude, rate):
        lon, lat = place(0, east_km)
        keys = {"depths_km": depth_km, "recurrence": single(magnitude, rate)}
        return {"name": name, "region": name, "lon": lon, "lat": lat} | keys

    models = [{"model": model, "region": "slab"}, {"model": "cy14", "region": "crust"}]
    points = [point("slab", 60, 80, 7.5, 0.01), point("crust", 15, 8, 6.3, 0.002)]
    result = run(job(models, point=points, deagg={"events": 8000, "source": "slab"}))
    assert result["deagg-sources"].share.min() > 1e-4
    ruptures = result["scenario-ruptures"]
    assert (ruptures.model_share == 1).all() and (
        (ruptures.model == model) == (ruptures.rupture_source == "slab")
    ).all()
    assert ruptures.query("rupture_source == 'slab' and raised_km == 0").depth_km.to_numpy() == pytest.approx(80)
    spectrum = result["scenario-spectra"].query("imt == 'PGA' and rule == 'bimean' and variant == 'exceedance'")
    spectrum = spectrum.query("source == 'slab'")
    mean, _ = by_hand(model, spectrum.period_s, 7.5, 0, 60.0, depth_km=80, rupture_km=100, joyner_boore_km=60)
    assert spectrum["median"].to_numpy() == pytest.approx(np.exp(mean), rel=0.01)
    assert len(spectrum) > 10 and result["scenarios"].query("recommended").raised_km.max() < 1e-3


def given_job(model, **keys):
    scenario = {"magnitude": 7.1, "distance_km": 10 + math.sqrt(3), "model": model} | keys
    return {"site": job([])["site"], "deagg": {"scenario": scenario}}


@pytest.mark.parametrize("model", ["cy14", "cb14", "bssa14"])
def test_a_given_rupture_gives_the_models_spectrum(run, model):
    result = run(given_job(model, rake=90, hanging_wall=True, distance_kind="rupture", **PLANE))
    spectrum = result["scenario-spectra"]
    mean, _ = by_hand(model, spectrum.period_s, 7.1, 90, **PLANE, **SITES["above"])
    assert spectrum.value.to_numpy() == pytest.approx(np.exp(mean)) and result.warnings == []
    assert "20.0" in result.summary()


def test_defaults_that_matter_are_stated(run):
    result = run(given_job("zhao06-slab", distance_km=90))
    assert result["scenarios"].depth_km.item() == 60 and "assumes depth_km = 60" in result.warnings[0]
    assert "does not suit model zhao06-slab" in run(given_job("zhao06-slab", depth_km=10)).warnings[0]
    assert run(given_job("sadigh1997-rock", distance_km=0)).warnings == []


@pytest.mark.slow
def test_models_of_two_distances_see_one_site_only_if_the_distance_is_named(run):
    result = run(fault_job(["cy14", "bssa14"], "above"))
    scenario = {"magnitude": 6, "distance_km": 15}
    answer = psha.deaggregate(result, scenario=scenario)
    assert any("evaluated at different positions" in each for each in answer.warnings)
    options = ["--scenario", "6,15,0,distance_kind=joyner-boore,ztor_km=8", "--table", "scenario-ruptures"]
    printed = CliRunner().invoke(command, ["deagg", str(result.path), *options])
    assert printed.exit_code == 0 and printed.stdout.count(",17.0,15.0,-15.0,") == 2


@pytest.mark.slow
def test_a_given_scenario_takes_the_models_of_its_region(run):
    slab = {"zhao06-slab": 0.7, "youngs97-slab": 0.3}
    models = [{"model": "cy14"}, *({"model": name, "weight": share, "region": "slab"} for name, share in slab.items())]
    point = {"name": "P", "region": "slab", "lon": 105.0, "lat": 34.0, "depths_km": 80, "recurrence": single(7, 0.01)}
    result = run(fault_job(["cy14"], "above") | {"gmpe": models, "point": [point]})
    scenario = {"magnitude": 7.5, "distance_km": 90, "depth_km": 80, "region": "slab"}
    ruptures = psha.deaggregate(result, scenario=scenario)["scenario-ruptures"].query("rule == 'given'")
    assert dict(zip(ruptures.model, ruptures.model_share, strict=True)) == pytest.approx(slab)
    for keys, words in (({"region": "slap"}, "did you mean 'slab'"), ({"model": "cy14"}, "keep only one")):
        with pytest.raises(psha.InputError, match=words):
            psha.deaggregate(result, scenario=scenario | keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ztor_km": 20}, "at least 20 km"),
        ({"depth_km": 30, "ztor_km": 2, "width_km": 10}, "runs from 2 to 12 km deep"),
        ({"depth_km": 3, "ztor_km": 5}, "hypocentre lies on the rupture"),
        ({"hanging_wall": True}, "has no hanging wall"),
        ({"dip": 120}, "dip"),
        ({"distance_kind": "rjb"}, "joyner-boore"),
    ],
)
def test_an_impossible_rupture_is_refused(keys, words):
    with pytest.raises(psha.InputError, match=words):
        prepare(given_job("cy14", **keys))


@pytest.mark.slow
@pytest.mark.parametrize(("column", "expected_km"), [("rupture_km", 10 + math.sqrt(3)), ("joyner_boore_km", 0)])
def test_records_are_compared_by_the_librarys_kind_of_distance(run, tmp_path, column, expected_km):
    (library := tmp_path / "library").mkdir()
    for number in range(3):
        np.savetxt(library / f"{number}.txt", np.sin(np.arange(500) / (2 + number)), header="dt = 0.02\nunit = g")
    (library / "metadata.csv").write_text(f"file,magnitude,{column}\n" + "".join(f"{n}.txt,7,9\n" for n in range(3)))
    records = {"library": str(library), "count": 2, "screen": False, "scale": [0.05, 20]}
    result = run(fault_job(["cy14", "bssa14"], "above") | {"records": records})
    assert result["records-sets"].distance_km.to_numpy() == pytest.approx(expected_km, abs=0.05)


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.tuples(*(st.floats(0, high) for high in (1, 85, 100, 60, 200, 50, 40))),
    st.sampled_from([-1, 1]),
    st.dictionaries(st.sampled_from(list(DISTANCE_FIELDS)), st.floats(0.01, 1), min_size=1),
    st.floats(0, 400),
)
def test_a_site_can_be_placed_at_any_distance(numbers, side, weights, distance_km):
    down, dip, ztor_km, width_km, rx_km, ry0_km, to_end_km = numbers
    depth_km = ztor_km + down * width_km * math.sin(math.radians(dip + 5))
    start = Geometry(*np.array([[depth_km, dip + 5, ztor_km, width_km, side * rx_km, ry0_km, ry0_km + to_end_km]]).T)
    weights = {kind: weight / sum(weights.values()) for kind, weight in weights.items()}
    placed = Geometry(*start.at_distance(weights, np.array([distance_km])).stacked()[:, 0])
    mean_km = sum(weight * getattr(placed, DISTANCE_FIELDS[kind]) for kind, weight in weights.items())
    assert mean_km == pytest.approx(distance_km, abs=1e-5)
    assert (placed.rupture_km, placed.joyner_boore_km) == pytest.approx(plain_distances_km(placed), abs=0.02)
    assert placed.joyner_boore_km <= placed.epicentral_km + 1e-6 and placed.rupture_km <= placed.hypocentral_km + 1e-6
    if distance_km >= depth_km:
        assert (placed.depth_km, placed.ztor_km) == pytest.approx((depth_km, ztor_km), abs=1e-6)
