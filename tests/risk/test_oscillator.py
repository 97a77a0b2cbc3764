import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk.ida import MAX_LEVEL_G, trace
from risk.oscillator import GRAVITY, Oscillator, VibrationMode, equivalent_oscillator, respond, straight_mode
from risk.pushover import Backbone, idealise

BACKBONE = Backbone(0.005, 2000.0, 0.02, 2400.0, 0.07)
PLASTIC = Oscillator(0.02, 2.0, 10.0, 2.0, 2.0, damping=0)
TIME = np.arange(1500) * 0.01
RECORD = np.sin(2 * np.pi * TIME * (0.4 + 0.1 * TIME)) * np.sin(np.pi * TIME / 15)


@given(st.floats(0.001, 0.01), st.floats(1.5, 10), st.floats(0, 0.3), st.floats(1.2, 5))
def test_straight_lines_are_their_own_idealisation(yield_drift, ductility, hardening, softening):
    peak, top = yield_drift * ductility, 100 * (1 + hardening * (ductility - 1))
    corners = np.array([0, yield_drift, peak, peak * softening])
    drifts = np.union1d(corners[:3], np.linspace(0, peak + 0.6 * (corners[3] - peak), 9))
    found = idealise(drifts, np.interp(drifts, corners, [0, 100, top, 0]))
    assert (found.yield_drift, found.yield_shear, found.ultimate_drift) == pytest.approx(
        (yield_drift, 100, corners[3]), rel=0.01
    )


def test_a_rounded_curve_keeps_its_area_and_its_secant():
    drifts = np.linspace(0, 0.03, 300)
    shears = 900 * np.tanh(drifts / 0.005) + 4000 * drifts
    found = idealise(drifts, shears)
    area = np.trapezoid([0, found.yield_shear, found.peak_shear], [0, found.yield_drift, found.peak_drift])
    assert area == pytest.approx(np.trapezoid(shears, drifts))
    assert np.interp(0.6 * found.yield_drift, drifts, shears) == pytest.approx(0.6 * found.yield_shear)
    assert found.ultimate_drift is None


def test_a_fall_that_steepens_is_not_made_gentler_than_its_chord():
    found = idealise(np.array([0, 1, 3, 4, 5]) / 100, np.array([0, 90, 100, 95, 60]))
    assert found.ultimate_drift == pytest.approx(0.03 + 0.02 * 100 / 40)


@pytest.mark.parametrize("power", [1, 2])
def test_a_curve_that_never_yields_is_refused(power):
    drifts = np.linspace(0, 0.01, 9)
    with pytest.raises(ValueError, match="no yield"):
        idealise(drifts, drifts**power)


@pytest.mark.parametrize("peak_oriented", [True, False])
def test_a_sudden_load_gives_the_ductility_of_the_closed_form(peak_oriented):
    # Work and strain energy are equal at the peak: μ = 1 / (2·(1 − p/fy)).
    response = respond(replace(PLASTIC, peak_oriented=peak_oriented), np.full(300, 0.9 * 2.0 / GRAVITY), 0.01)
    assert response.drift / 0.02 == pytest.approx(5, rel=1e-3)


def test_gravity_topples_a_plastic_oscillator_where_it_cancels_the_strength():
    assert replace(PLASTIC, geometric_stiffness=8.0).collapse_m == pytest.approx(2.0 / 8.0)


def test_the_straight_mode_is_that_of_its_storeys():
    shape = np.arange(1, 7) / 6
    mode = straight_mode(6)
    assert mode.participation == pytest.approx(shape.sum() / (shape @ shape))
    assert mode.mass_ratio == pytest.approx(shape.sum() ** 2 / (6 * shape @ shape))


def test_one_storey_has_the_period_of_an_inverted_pendulum():
    oscillator = equivalent_oscillator(BACKBONE, 10_000, 4.0, VibrationMode(1, 1))
    stiffness = 2000 / (0.005 * 4) - 10_000 / 4
    assert oscillator.period_s == pytest.approx(2 * math.pi * math.sqrt(10_000 / GRAVITY / stiffness))


@pytest.mark.parametrize("ultimate", [0.07, 0.4])
def test_p_delta_that_the_pushover_includes_is_not_counted_twice(ultimate):
    oscillator = equivalent_oscillator(
        replace(BACKBONE, ultimate_drift=ultimate), 10_000, 4.0, VibrationMode(1, 1), "included"
    )
    drifts = np.linspace(0, ultimate, 40)
    given = np.interp(drifts, [0, 0.005, 0.02, ultimate], [0, 2000, 2400, 0])
    assert oscillator.net_force(4 * drifts) * 10_000 / GRAVITY == pytest.approx(given, abs=1e-6)
    assert oscillator.collapse_m == pytest.approx(4 * ultimate)


def test_a_trace_brackets_the_first_collapse_however_the_record_is_scaled():
    oscillator = equivalent_oscillator(BACKBONE, 10_000, 12.0, straight_mode(4))
    found = trace(oscillator, RECORD, 0.01, 1.0)
    assert found.collapsed.tolist() == [False] * (len(found.levels) - 1) + [True]
    assert found.levels[-1] / found.levels[-2] <= 1.005
    assert trace(oscillator, -7 * RECORD, 0.01, 7.0).levels == pytest.approx(found.levels)


def test_a_record_that_cannot_topple_it_is_reported_as_standing():
    found = trace(replace(PLASTIC, peak_m=1e4), RECORD, 0.01, 1.0)
    assert not found.collapsed.any() and found.levels[-1] == MAX_LEVEL_G
