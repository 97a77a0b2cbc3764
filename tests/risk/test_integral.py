import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from risk.curves import Curves
from risk.integral import Fragility, collapse_risk
from risk.targeted import PRESETS, by_formula, by_integral, uniform_hazard

DENSE, COARSE = np.geomspace(1e-4, 20, 128), np.geomspace(0.002, 12, 14)


def lognormal_hazard(levels, rate=0.2, median=0.03, sigma=0.9):
    return Curves(levels, rate * norm.sf(np.log(levels / median) / sigma)[None])


def solve(curves, scheme=PRESETS["regional"]):
    return by_integral(curves, uniform_hazard(curves), scheme)


@given(st.floats(0.1, 2), st.floats(0.05, 1.0), st.sampled_from([DENSE, COARSE]))
def test_both_forms_of_the_integral_agree(median, beta, levels):
    risk = collapse_risk(lognormal_hazard(levels), Fragility(median, beta), 50)
    assert risk.probability_by_fragility == pytest.approx(risk.probability, rel=1e-3)
    assert risk.probability[0] <= -math.expm1(-50 * risk.annual_rate[0]) * (1 + 1e-6)


def test_a_coarse_curve_against_adaptive_quadrature():
    curves = lognormal_hazard(COARSE)

    def rate(u):
        return math.exp(np.interp(u, np.log(COARSE), np.log(curves.rates[0])))

    def integral(of):
        return quad(lambda u: of(rate(u)) * norm.pdf(u, -0.5, 0.3), -4, 2.4, points=np.log(COARSE[4:-1]))[0]

    risk = collapse_risk(curves, Fragility(math.exp(-0.5), 0.3), 50)
    assert risk.annual_rate[0] == pytest.approx(integral(float), rel=5e-4)
    assert risk.probability[0] == pytest.approx(integral(lambda h: -math.expm1(-50 * h)), rel=5e-4)


@given(st.floats(0.005, 0.1), st.floats(0.4, 1.1), st.floats(0.05, 1.2), st.sampled_from([DENSE, COARSE]))
def test_a_risk_targeted_capacity_returns_its_risk(median, sigma, beta, levels):
    curves, scheme = (
        lognormal_hazard(levels / 10 if median < 0.02 else levels, 0.2, median, sigma),
        PRESETS["regional"],
    )
    capacity = Fragility(solve(curves, replace(scheme, beta=beta)).median[0], beta)
    assert collapse_risk(curves, capacity, 50).annual_rate[0] == pytest.approx(scheme.annual_rate, rel=2e-4)


def test_a_truncated_curve_is_whole_and_a_cut_one_is_too_short():
    tail = np.maximum(norm.sf(np.log(DENSE / 0.05) / 0.6) - norm.sf(3), 0)
    whole = solve(Curves(DENSE, 0.1 * tail[None]))
    assert np.isfinite(whole.median[0]) and whole.extrapolation.share[0] < 0.01

    for kept, side in ((DENSE < 0.3, "above"), (DENSE > 0.25, "below")):
        short = solve(lognormal_hazard(DENSE[kept]))
        assert np.isnan(short.median[0]) and short.extrapolation.too_short[0]
        assert getattr(short.extrapolation, side)[0] > 0.05


def test_a_long_step_down_to_zero_does_not_make_a_curve_whole():
    curves = Curves(np.array([0.001, 0.01, 0.1, 5]), np.array([[0.1, 0.02, 1e-3, 0]]))
    assert np.isnan(collapse_risk(curves, Fragility(0.5, 0.4), 50).probability[0])


def test_noise_at_the_top_of_a_curve_is_not_extended_upwards():
    rates = lognormal_hazard(DENSE).rates
    noisy = np.hstack([rates[:, :-2], [[1e-22, 1e-16]]])
    assert solve(Curves(DENSE, noisy)).median == pytest.approx(solve(Curves(DENSE, rates)).median)


def test_the_share_beyond_a_power_law_is_that_of_the_closed_form():
    levels = np.geomspace(0.1, 1.2, 7)
    outside = collapse_risk(Curves(levels, 1e-4 * levels[None] ** -3), Fragility(1, 0.6), 50).extrapolation
    assert outside.below[0] == pytest.approx(norm.cdf(math.log(0.1) / 0.6 + 1.8), rel=0.01)
    assert outside.above[0] == pytest.approx(norm.sf(math.log(1.2) / 0.6 + 1.8), rel=0.01)


def test_sites_without_an_answer_do_not_disturb_their_neighbours():
    usual = lognormal_hazard(DENSE).rates[0]
    others = [
        0 * usual,
        usual * 1e-4,
        np.full_like(usual, np.nan),
        lognormal_hazard(DENSE, median=0.002).rates[0],
    ]
    together = solve(Curves(DENSE, np.array([usual, *others])))
    assert together.median[0] == pytest.approx(solve(Curves(DENSE, usual[None])).median[0], rel=1e-7)
    assert np.isnan(together.median[1:4]).all()
    assert together.median[4] == pytest.approx(together.median[0] * 0.002 / 0.03, rel=1e-4)


def test_an_error_in_the_whole_curve_moves_the_capacity_by_the_stated_amount():
    curves, scheme = lognormal_hazard(DENSE), PRESETS["regional"]
    uncertain, raised = replace(curves, std_errors=0.01 * curves.rates), Curves(DENSE, 1.01 * curves.rates)
    moved = solve(raised).median / solve(curves).median - 1
    assert solve(uncertain).relative_error == pytest.approx(moved, rel=0.01)

    scheme = replace(scheme, beta=0.4)
    base, after, stated = (by_formula(uniform_hazard(each), scheme) for each in (curves, raised, uncertain))
    assert stated.relative_error == pytest.approx(after.median / base.median - 1, rel=0.02)


def test_designing_to_the_uniform_hazard_motion_carries_the_risk_of_that_capacity():
    curves, scheme = lognormal_hazard(DENSE), PRESETS["individual"]
    motion = 0.03 * math.exp(0.9 * norm.isf(-math.log(0.9) / 50 / 0.2))
    median = motion * math.exp(-0.4 * norm.ppf(0.002))
    exact = 0.2 * norm.sf(math.log(median / 0.03) / math.hypot(0.9, 0.4))
    assert solve(curves, scheme).hazard_design_rates["dbe"][0] == pytest.approx(exact, rel=1e-4)
