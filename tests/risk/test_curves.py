import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk import design_spectrum
from risk.curves import Curves, between_periods
from risk.design_points import curve_from_points, fit_power_law
from risk.target_levels import find_target_levels

NAN = np.nan


def test_ragged_curves_are_each_read_on_their_own_levels():
    curves = Curves(
        np.array([[0.1, 1, 10], [0.2, 0.4, NAN], [NAN] * 3]),
        np.array([[1e-2, 1e-4, 1e-8], [1e-3, 1e-4, NAN], [NAN] * 3]),
    )
    expected = [
        [1, 1e-3, 1e-12],
        [1e-3 * 20 ** np.log2(10), 1e-3 * (10**0.5 / 2) ** -np.log2(10), 1e-3 * 500 ** -np.log2(10)],
    ]
    found = curves.rate_at([0.01, 10**-0.5, 100])
    assert found[:2] == pytest.approx(np.array(expected))
    assert np.isnan(found[2]).all()
    assert curves.level_at(1e-4)[0] == pytest.approx([1, 0.4, NAN], nan_ok=True)
    assert curves.level_at(1e-6)[0] == pytest.approx([10**0.5, NAN, NAN], nan_ok=True)


def test_a_level_is_not_guessed_on_a_long_step_down_to_zero():
    curves = Curves(np.array([0.1, 0.5, 2]), np.array([[1e-2, 1e-3, 0]]))
    assert np.isnan(curves.level_at(1e-4)[0])
    assert curves.rate_at([1, 5])[0] == pytest.approx([5e-4, 0])


@given(st.lists(st.floats(0.05, 3), min_size=2, max_size=40), st.floats(0.01, 0.99))
def test_the_level_at_a_rate_has_that_rate(falls, where):
    rates = np.exp(-np.cumsum(falls))
    curves = Curves(np.geomspace(0.01, 5, len(falls)), rates[None])
    rate = rates[0] ** where * rates[-1] ** (1 - where)
    assert curves.rate_at(curves.level_at(rate)[0])[0, 0] == pytest.approx(rate)


def test_a_period_between_two_has_the_geometric_mean_of_their_motions():
    levels = np.geomspace(0.01, 5, 15)
    shorter, longer = Curves(levels, 1e-4 * levels[None] ** -3), Curves(levels, 2e-5 * levels[None] ** -2)
    between = between_periods(shorter, longer, 0.25)
    for rate in (1e-2, 1e-4):
        expected = (1e-4 / rate) ** (0.75 / 3) * (2e-5 / rate) ** (0.25 / 2)
        assert between.level_at(rate)[0] == pytest.approx([expected])


def test_the_default_curve_passes_through_the_design_points():
    points, rates = np.array([0.035, 0.1, 0.22]), np.array([2e-2, 2.1e-3, 4e-4])
    levels, curve = curve_from_points(points, rates)
    assert curve[np.isin(levels, points)] == pytest.approx(rates)
    assert curve[0] >= 1 and curve[-1] <= 1e-8 and (np.diff(curve) < 0).all()


@pytest.mark.parametrize("logarithmic", [False, True])
def test_both_fits_recover_an_exact_power_law(logarithmic):
    levels = np.array([0.05, 0.1, 0.2, 0.4])
    law = fit_power_law(levels, -np.log1p(-1e-3 * levels**-2.1) / 50, 50, logarithmic)
    assert (law.a, law.b) == pytest.approx((1e-3, -2.1))


def test_the_code_spectrum_at_its_corners():
    found = design_spectrum.spectrum([0, 0.05, 0.1, 0.4, 2.0, 6.0], 0.2, 0.4, "frequent")
    assert found == pytest.approx(0.16 * np.array([0.45, 0.725, 1, 1, 0.2**0.9, 0.2**0.9 - 0.08]))
    assert design_spectrum.spectrum(0.45, 0.2, 0.4, "rare") == pytest.approx(0.90)
    assert design_spectrum.shape(0.3, 0.4, damping=0.02) == pytest.approx(1 + 0.03 / 0.112)


def test_the_code_spectrum_refuses_what_the_code_does_not_give():
    with pytest.raises(ValueError, match="7 s"):
        design_spectrum.shape([1, 7], 0.4)
    with pytest.raises(ValueError, match=r"0\.25 g"):
        design_spectrum.alpha_max(0.25, "rare")


def test_a_stored_curve_gives_the_level_that_the_engine_found():
    ln_levels = np.linspace(-6, 1, 80)
    rates = np.exp(-0.2 * (ln_levels + 7) ** 2)[None]
    # One target in every cell, including the first and the last.
    targets = np.sqrt(rates[0, :-1] * rates[0, 1:])
    stored = [Curves(np.exp(ln_levels), rates).level_at(target)[0][0] for target in targets]
    assert np.log(stored) == pytest.approx(find_target_levels(ln_levels[None], rates, targets).ln_level[0], abs=1e-12)
    assert np.log(stored) == pytest.approx(np.sqrt(-5 * np.log(targets)) - 7, abs=1e-9)
