import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psha.soil.column import HalfSpace, Profile, SoilBehaviour, Stratum, mean_column, random_column
from psha.soil.curves import FORMULAS, ORIGINS, Curve, darendeli, published_curves, rollins_gravel
from psha.soil.site_class import classify, site_factor

ROCK = HalfSpace(800, 2.4, 0.01)
CLAY = SoilBehaviour("darendeli", plasticity_index=20)
# Table 4 of Jing (2015).
JING = Profile(
    (
        Stratum(10, 180, 1.8, CLAY, 11, 0.5, 20, 2, 2),
        Stratum(4, 290, 2.2, SoilBehaviour("rollins-gravel"), 45, 0.2, 30, 10, 0.5),
        Stratum(4, 470, 2.39, SoilBehaviour("shake-rock"), 12.5, 0.5, 20, 3, 0.5),
    ),
    ROCK,
)


def layered(*rows, rock=800):
    return Profile(tuple(Stratum(*row, 1.9, CLAY) for row in rows), HalfSpace(rock, 2.4, 0.01))


def test_velocity_grows_from_the_top_of_each_stratum():
    column = mean_column(JING)
    assert np.bincount(column.stratum).tolist() == [5, 8, 8]
    assert column.vs_m_s[[0, 4, 5, 13]] == pytest.approx([191, 279, 301.25, 473.125])


@given(st.floats(0.1, 100), st.floats(50, 1000), st.floats(1, 50))
def test_sublayers_fill_the_stratum_and_pass_the_frequency(thickness, vs, frequency):
    column = mean_column(Profile((Stratum(thickness, vs, 2, SoilBehaviour()),), ROCK, max_frequency_hz=frequency))
    assert column.thickness_m.sum() == pytest.approx(thickness)
    assert column.thickness_m.max() <= vs / (4 * frequency) * (1 + 1e-8)


def test_confining_stress_allows_for_water():
    profile = Profile((Stratum(20, 300, 2.0, CLAY),), ROCK, water_table_m=4, max_frequency_hz=0)
    stress_kpa = (2.0 * 10 - 6) * 9.80665 * 2 / 3
    assert mean_column(profile).curves[0].damping == pytest.approx(darendeli(stress_kpa, 20).damping)


@pytest.mark.slow
def test_random_columns_have_the_stated_scatter():
    columns = [random_column(JING, 5, number, vary_curves=False) for number in range(500)]
    clay_m = np.array([column.thickness_m[column.stratum == 0].sum() for column in columns])
    slopes, tops = np.array([np.polyfit(each.middle_m[:5], each.vs_m_s[:5], 1) for each in columns]).T
    for values, mean, deviation in ((clay_m, 10, 0.5), (tops, 180, 20), (slopes, 11, 2)):
        assert values.mean() == pytest.approx(mean, abs=3 * deviation / 500**0.5)
        assert values.std() == pytest.approx(deviation, rel=0.1)


def test_wide_scatter_stays_physical_and_is_counted():
    profile = Profile((Stratum(5, 150, 1.8, CLAY, -5, 4, 120, 10),), ROCK)
    columns = [random_column(profile, 1, number) for number in range(100)]
    assert min(column.vs_m_s.min() for column in columns) > 10
    assert sum(column.redraws for column in columns) > 10


def test_varied_curves_scatter_about_the_given_one():
    base = published_curves()["seed-idriss-sand"]
    profile = Profile((Stratum(2, 200, 1.8, SoilBehaviour("seed-idriss-sand")),), ROCK)
    curves = [random_column(profile, 2, number).curves[0] for number in range(600)]
    ratio = np.log([curve.at(0.0316)[0] / base.at(0.0316)[0] for curve in curves])
    damping = np.log([curve.damping[0] / base.damping[0] for curve in curves])
    # Cutting a normal pair at two deviations leaves about 0.86 of each.
    assert (ratio.std(), damping.std()) == pytest.approx((0.86 * 0.144, 0.86 * 0.30), rel=0.1)
    assert abs(np.median(ratio)) < 0.02
    assert np.corrcoef(ratio, damping)[0, 1] < -0.3


@given(st.sampled_from(sorted(published_curves())), st.floats(-2, 2), st.floats(-2, 2))
def test_a_varied_curve_is_still_a_soil_curve(name, modulus, damping):
    curve = published_curves()[name].varied(modulus, damping)
    assert (np.diff(curve.modulus_ratio) <= 1e-12).all()
    assert 0 < curve.modulus_ratio.min() <= curve.modulus_ratio.max() <= 1 + 1e-12
    assert 0 < curve.damping.min() <= curve.damping.max() < 0.5


def test_every_built_in_curve_has_an_origin():
    assert set(ORIGINS) == {*published_curves(), *FORMULAS}


def test_curves_are_linear_in_log_strain():
    curve = Curve.from_points([(1, 0.2), (0.01, 1)], [(0.001, 1), (0.1, 11), (10, 21)])
    assert curve.at(0.1) == pytest.approx((0.6, 0.11))
    assert curve.known_to_pct == 1


def test_gravel_is_half_as_stiff_at_its_reference_strain():
    assert rollins_gravel(100).at(0.0039 * 100**0.42)[0] == pytest.approx(0.5, abs=1e-4)
    assert rollins_gravel(100, 7).at(0.0046 * 7**-0.197 * 100**0.52)[0] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("profile", "name", "cover_m", "vs_m_s"),
    [
        (layered((10, 100), (30, 300)), "III", 40, 150),
        (layered((50, 250)), "II", 50, 250),
        (layered((90, 140)), "IV", 90, 140),
        (layered((2, 140)), "I1", 2, 140),
        (layered((5, 900), rock=1200), "I0", 0, 900),
        # A stiff lens does not end the cover.
        (layered((20, 200), (3, 600), (37, 300)), "III", 60, 200),
        # A step of over 2.5 times, to at least 400 m/s, does.
        (layered((11, 120), (80, 420)), "II", 11, 120),
        (layered((4, 120), (16, 420)), "II", 20, 280),
        # The mudstone reaches 500 m/s 2.4 m below its top.
        (
            JING,
            "II",
            16.4,
            16.4 / (np.log(290 / 180) / 11 + np.log(470 / 290) / 45 + np.log(500 / 470) / 12.5),
        ),
    ],
)
def test_site_class(profile, name, cover_m, vs_m_s):
    found = classify(profile)
    assert (found.name, found.reaches_rock) == (name, True)
    assert (found.cover_m, found.equivalent_vs_m_s) == pytest.approx((cover_m, vs_m_s))


def test_a_column_that_stops_short_of_rock_may_have_no_class():
    assert classify(layered((30, 200), rock=350)).name == ""
    assert classify(layered((60, 200), rock=350)).name == "III"


def test_site_factor_goes_from_rock_through_class_two():
    assert site_factor("I1", 0.17) == pytest.approx((0.85, 0.2))
    assert site_factor("IV", 0.9) == pytest.approx((0.9, 0.9))
    assert site_factor("III", 0.125 * 0.825) == pytest.approx((1.2, 0.125))
