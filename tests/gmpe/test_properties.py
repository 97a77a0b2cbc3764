"""What must hold for every built-in model."""

import math
import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gmpe
from gmpe import Earthquakes, Measure

pytestmark = [pytest.mark.parametrize("name", gmpe.model_names()), pytest.mark.filterwarnings("error")]

OWN_FIELDS = {
    "short-axis": {"along_km", "across_km"},
    "epicentral": {"along_km", "across_km"},
    "hypocentral": {"along_km", "across_km", "depth_km"},
    "rupture": {"rupture_km"},
    "joyner-boore": {"joyner_boore_km"},
}
ARRAYS = [each.name for each in fields(Earthquakes) if each.type is np.ndarray]


def ruptures(seed, count=200, **site):
    """Rectangles and points, from the ordinary to the extreme. Many lie exactly on a limit."""
    random = np.random.default_rng(seed)

    def draw(low, high):
        values = low + (high - low) * random.random(count) ** random.choice([1, 6], count)
        return np.where(random.random(count) < 0.2, random.choice([low, high], count), values)

    ztor, width, dip, ry0 = draw(0.0, 700.0), draw(0.0, 200.0), 90 - draw(0.0, 85.0), draw(0.0, 1000.0)
    rx = draw(0.0, 1700.0) * random.choice([-1, 1], count)
    cos, sin = np.cos(np.radians(dip)), np.sin(np.radians(dip))
    rjb = np.hypot(rx - rx.clip(0, width * cos), ry0)
    down_dip = (rx * cos - ztor * sin).clip(0, width)
    rrup = np.sqrt((rx - down_dip * cos) ** 2 + (ztor + down_dip * sin) ** 2 + ry0**2)
    geometry = {"dip": dip, "ztor_km": ztor, "width_km": width, "rx_km": rx, "ry0_km": ry0}
    return Earthquakes(draw(4.0, 9.5), ry0, np.abs(rx), rrup, rjb, ztor + width * sin / 2, **geometry, **site)


def some_measures(model):
    measures = model.info.measures
    return [*measures[:3], *measures[3::5], measures[-1]]


def outputs(model, earthquakes):
    """Mean, σ and distance, of shape (measures, 3, *earthquakes)."""
    return np.array([np.broadcast_arrays(*gmpe.predict(model, each, earthquakes)) for each in some_measures(model)])


@settings(max_examples=5)
@given(
    seed=st.integers(0, 1000),
    rake=st.floats(-180, 180),
    vs30=st.sampled_from([50.0, 180.0, 760.0, 5000.0]) | st.floats(50, 5000),
    z1_m=st.sampled_from([math.nan, 0.0, 500.0, 20_000.0]),
    z2p5_km=st.sampled_from([math.nan, 0.0, 2.0, 30.0]),
    backarc=st.booleans(),
)
def test_predictions_are_finite_with_a_sensible_sigma(name, seed, **site):
    model, finite = gmpe.built_in(name), ruptures(seed, **site)
    points = replace(finite, dip=None, ztor_km=None, width_km=None, rx_km=None, ry0_km=None)
    for earthquakes in (finite, points):
        found = outputs(model, earthquakes)
        assert np.isfinite(found).all()
        assert (found[:, 1] > 0.2).all()
        assert (found[:, 1] < 2.5).all()


def test_a_model_reads_exactly_the_fields_that_it_declares(name):
    model = gmpe.built_in(name)
    earthquakes = ruptures(1, 3000, rake=90.0, vs30=250.0, z1_m=100.0, z2p5_km=0.5)
    other = ruptures(2, 3000, vs30=800.0, vs30_measured=True, z1_m=900.0, z2p5_km=5.0, backarc=True)
    before = outputs(model, earthquakes)
    names = {each.name for each in fields(Earthquakes)} - {"magnitude", "rake"}
    read = {
        field
        for field in names
        if not np.array_equal(outputs(model, replace(earthquakes, **{field: getattr(other, field)})), before)
    }
    site = {"vs30"} if model.info.needs_vs30 else set()
    assert read == {*model.info.requires, *OWN_FIELDS[model.info.distance], *site}


def test_the_order_of_measures_and_changes_to_results_do_not_matter(name):
    model, earthquakes = gmpe.built_in(name), ruptures(3, rake=-90.0, vs30=250.0)
    alone = {measure: gmpe.predict(model, measure, replace(earthquakes)) for measure in some_measures(model)}
    # Other models leave their terms on the same earthquakes.
    for other in gmpe.model_names():
        if other[:2] == name[:2]:
            outputs(gmpe.built_in(other), earthquakes)
    for measure in [*reversed(alone), *alone]:
        mean, sigma, _ = gmpe.predict(model, measure, earthquakes)
        assert np.array_equal(mean, alone[measure].mean)
        assert np.array_equal(sigma, alone[measure].sigma)
        mean += 1
        sigma += 1


def test_any_shape_gives_the_same_values(name):
    model, flat = gmpe.built_in(name), ruptures(4, 12, vs30=300.0)
    expected = outputs(model, flat)

    def reshaped(change):
        return outputs(model, replace(flat, **{field: change(getattr(flat, field)) for field in ARRAYS}))

    assert np.allclose(reshaped(lambda array: np.broadcast_to(array, (2, 12)))[:, :, 1], expected, atol=1e-6)
    assert reshaped(lambda array: array[:0]).size == 0
    for index in range(3):
        assert np.allclose(reshaped(lambda array, index=index: array[[index]])[..., 0], expected[..., index], atol=1e-6)


def test_the_only_jumps_in_magnitude_are_declared(name):
    model, magnitude = gmpe.built_in(name), np.arange(4.0005, 9, 0.001)
    steps = np.abs(np.diff(outputs(model, Earthquakes.on_short_axis(magnitude, 100, vs30=300))[:, :2], 2))
    for jump in magnitude[1:-1][steps.max(axis=(0, 1)) > 0.004]:
        assert any(abs(jump - each) < 0.002 for each in model.info.magnitude_breaks)


def test_there_is_no_jump_in_distance(name):
    earthquakes = Earthquakes.on_short_axis(7, np.geomspace(1e-3, 2000, 5000), vs30=300)
    assert gmpe.built_in(name).info.smooth
    assert np.abs(np.diff(outputs(gmpe.built_in(name), earthquakes)[:, :2], 2)).max() < 0.01


def test_a_model_survives_pickling_with_its_wrappers(name):
    model = gmpe.with_fixed_sigma(gmpe.for_scale(gmpe.built_in(name), "Ms"), 0.5)
    earthquakes = ruptures(5, 10, vs30=300.0)
    expected = outputs(model, earthquakes)
    assert np.array_equal(outputs(*pickle.loads(pickle.dumps((model, earthquakes)))), expected)


def test_a_missing_vs30_is_refused_if_it_is_needed(name):
    model, earthquakes = gmpe.built_in(name), Earthquakes.on_short_axis(6, 20)
    if model.info.needs_vs30:
        with pytest.raises(ValueError, match=f"model {name} needs the site's vs30"):
            model.predict(Measure("PGA"), earthquakes)
    else:
        assert np.isfinite(outputs(model, earthquakes)).all()
