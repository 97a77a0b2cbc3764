import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sources import FaultPlane, FloatingFaultSource, recurrence
from sources.geodesy import WGS84

BENT = [[100, 30], [100.2, 30.3], [100.25, 30.6], [100.6, 30.7]]
UNIT = st.floats(0, 1)


def rupture_on(plane, magnitude, along, down, rake=0):
    fault = FloatingFaultSource(name="f", surface=plane, mfd=recurrence.single(6, 0.01), rake=rake)
    uniform = np.array([[down], [along], [0.5], [0.5]])
    return fault.patches(None).place(np.zeros(1, int), uniform, np.array([magnitude])).ruptures


@given(st.floats(15, 90), st.floats(5, 8), UNIT, UNIT, st.floats(99.5, 101), st.floats(29.5, 31))
def test_distances_agree_with_a_fine_mesh(dip, magnitude, along, down, lon, lat):
    plane = FaultPlane(BENT, dip, 2, 15)
    rupture = rupture_on(plane, magnitude, along, down)
    top = plane.on_trace_km(np.linspace(rupture.start_km[0], rupture.end_km[0], 600))
    steps = np.outer(plane.down_dip, np.linspace(rupture.upper_km[0], rupture.lower_km[0], 300))
    site = plane.local.project(np.array([lon]), np.array([lat]))
    horizontal = np.linalg.norm((top - site)[:, :, None] + steps[:2, None], axis=0)
    expected = np.hypot(horizontal, 2 + steps[2]).min(), horizontal.min()
    assert np.ravel(rupture.distances_from(lon, lat)[:2]) == pytest.approx(expected, abs=0.13)


def test_the_plane_dips_to_the_right_of_its_trace():
    plane = FaultPlane([[0, 0], [0, 0.5]], 45, 0, 10)
    east, west = (WGS84.fwd(0, 0.25, bearing, 8000)[:2] for bearing in (90, 270))
    assert np.ravel(plane.whole().distances_from(*east)[:2]) == pytest.approx([8 / math.sqrt(2), 0], abs=1e-3)
    assert np.ravel(plane.whole().distances_from(*west)[:2]) == pytest.approx([8, 8], abs=1e-3)
    lon, lat, depth_km, strike = np.ravel(plane.whole().hypocentres(0.5))
    assert (lon, lat, depth_km, math.sin(math.radians(strike))) == pytest.approx((5 / 111.32, 0.25, 5, 0), abs=1e-4)


@given(st.floats(4, 8.5), UNIT, UNIT, st.sampled_from([(0, -3.42, 0.9), (90, -3.99, 0.98), (-90, -2.87, 0.82)]))
def test_ruptures_keep_their_area_and_stay_on_the_plane(magnitude, along, down, style):
    plane, (rake, intercept, slope) = FaultPlane(BENT, 60, 1, 14), style
    rupture = rupture_on(plane, magnitude, along, down, rake)
    assert 0 <= rupture.start_km < rupture.end_km <= plane.length_km + 1e-9
    assert 0 <= rupture.upper_km < rupture.lower_km <= plane.width_km + 1e-9
    area_km2 = (rupture.end_km - rupture.start_km) * (rupture.lower_km - rupture.upper_km)
    assert area_km2 == pytest.approx(min(10 ** (intercept + slope * magnitude), plane.length_km * plane.width_km))


@given(st.floats(0.5, 1.3), st.floats(6, 8))
def test_slip_balances_the_closed_form_of_an_exponential_law(b, m_max):
    beta, gamma = b * math.log(10), 1.5 * math.log(10)
    mean_moment = 10**16.05 * beta * math.expm1((gamma - beta) * m_max) / (gamma - beta)
    expected = 3e11 * 500e10 * 0.3 / mean_moment * (math.exp(-beta * 5) - math.exp(-beta * m_max))
    assert recurrence.gutenberg_richter(b, 5, m_max, recurrence.Slip(3, 500)).rate == pytest.approx(expected)


def test_the_characteristic_box_is_as_high_as_the_law_one_unit_below_it():
    law = recurrence.youngs_coppersmith(0.9, 7, 5, 0.02)
    assert (law.rate, law.m_min, law.m_max) == pytest.approx((0.02, 5, 7.25))
    assert law.density(np.array([6.8, 7.2])) == pytest.approx(law.density(np.array([5.75]))[0])


def test_pooled_magnitudes_are_few_and_keep_the_moment():
    law = recurrence.truncated_normal(7, 0.3, 5, 7.8, 0.01)
    (few, few_rates), (many, many_rates) = law.pooled_quadrature(np.arange(0, 11, 0.25)), law.quadrature(0.01)
    assert len(few) <= 24
    assert few_rates @ 10 ** (1.5 * few) == pytest.approx(many_rates @ 10 ** (1.5 * many), rel=1e-3)
