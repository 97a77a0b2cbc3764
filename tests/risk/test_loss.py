import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from risk import intensity, loss
from risk.curves import Curves
from risk.integral import Fragility

MODEL = loss.DamageModel(loss.Demand(-3.617, 1.0318), 0.00342, collapse=Fragility(0.7, 0.3))
LEVELS = np.geomspace(1e-4, 20, 128)
CURVES = Curves(LEVELS, 0.3 * norm.sf(np.log(LEVELS / 0.02) / 1.0)[None])


def test_damage_over_a_curve_is_that_of_simulated_lifetimes():
    generator, count = np.random.default_rng(0), 400_000
    # The strongest of a Poisson number of lognormal motions.
    strongest = 0.02 * np.exp(norm.isf(np.minimum(generator.exponential(size=count) / (0.3 * 50), 1 - 1e-9)))
    drifts = MODEL.demand.drift(strongest) * np.exp(0.5 * generator.standard_normal(count))
    states = np.searchsorted(0.00342 * np.array([1, 2, 4, 10]), drifts)
    states[strongest > 0.7 * np.exp(0.3 * generator.standard_normal(count))] = 4
    seen = np.bincount(states) / count
    assert (np.abs(loss.states_by_curve(MODEL, CURVES, 50)[0][0] - seen) < 4 * np.sqrt(seen / count)).all()


def test_ever_finer_bins_come_to_the_integral():
    fine = np.geomspace(0.003, 20, 20_000)
    by_bins = loss.states_by_intensity(MODEL, CURVES, 50, fine)[0]
    assert by_bins == pytest.approx(loss.states_by_curve(MODEL, CURVES, 50)[0], rel=3e-3)


def test_one_year_takes_differences_after_converting_the_span():
    rates = intensity.exceedance_rate(intensity.BINS, 9)
    assert intensity.bin_probabilities(rates, 1)[0] == pytest.approx(0.0526, abs=5e-5)


@pytest.mark.parametrize("basic", [6, 7, 8, 9])
def test_the_basic_intensity_has_ten_per_cent_in_fifty_years(basic):
    assert -np.expm1(-50 * intensity.exceedance_rate(basic, basic)) == pytest.approx(0.1, abs=2e-5)


@given(st.floats(1e-3, 10))
def test_state_probabilities_are_a_distribution(level):
    states = MODEL.matrix([level])[0]
    assert states.sum() == pytest.approx(1) and states.min() >= 0
    assert states[4] >= MODEL.collapse.probability(level) - 1e-15


def test_an_intact_building_costs_nothing_a_year():
    intact = np.array([1.0, 0, 0, 0, 0])
    assert loss.losses(intact, "C", annual=True)["total"] == 0
    assert loss.losses(intact, "C", annual=False)["total"] == 0.02


def test_classes_with_a_range_report_both_ends():
    found = loss.losses(np.array([0, 0, 0, 0.5, 0.5]), "A", annual=False)
    assert (found["indirect_low"], found["indirect"], found["indirect_high"]) == (30, 77.5, 125)
    assert (found["deaths_high"], found["injuries_low"]) == pytest.approx((0.155, 0.0255))
