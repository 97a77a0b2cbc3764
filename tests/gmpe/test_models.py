import math
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import gmpe
from gmpe import AxisRow, Earthquakes, EllipticalModel, Measure, ModelInfo, TruncatedNormal
from gmpe.correlation import baker_jayaram, correlating_matrix
from gmpe.tables import numbers, read_rows

PGA = Measure("PGA")
TABLES = [name for name in gmpe.model_names() if name.startswith(("yu", "cea")) and "intensity" not in name]


def at(magnitude, along, across):
    magnitude, along, across = (np.atleast_1d(np.array(each, float)) for each in (magnitude, along, across))
    distance = np.hypot(along, across)
    return Earthquakes(magnitude, along, across, distance, distance, 0 * distance)


def row_of(table, measure, axis, magnitude):
    family, region = table.split("-")
    selection = {} if family == "yu2006" else {"region": region}
    file = import_module(f"gmpe.models.{family}").__file__
    rows = [numbers(row) for row in read_rows(file, imt=measure.name, axis=axis, **selection)]
    return next(row for row in rows if magnitude <= row["m_upto"])


def lg_on_axis(row, magnitude, distance):
    near = row["c5"] * math.exp(row["c6"] * magnitude)
    return row["c1"] + row["c2"] * magnitude + row["c3"] * magnitude**2 + row["c4"] * math.log10(distance + near)


@pytest.mark.parametrize("table", TABLES)
@given(st.floats(4, 8.5), st.floats(0, 400), st.floats(0, 400), st.integers(0, 25))
def test_the_solver_agrees_with_a_bracketing_one(table, magnitude, along, across, index):
    model = gmpe.built_in(table)
    measure = model.info.measures[index % len(model.info.measures)]
    rows = [row_of(table, measure, axis, magnitude) for axis in ("long", "short")]
    cap = min(lg_on_axis(row, magnitude, 0) for row in rows)

    def excess(lg):
        radii = [optimize.brentq(lambda r, row=row: lg_on_axis(row, magnitude, r) - lg, 0, 1e12) for row in rows]
        return (along / radii[0]) ** 2 + (across / radii[1]) ** 2 - 1

    expected = cap if excess(cap - 1e-7) <= 0 else optimize.brentq(excess, cap - 7, cap - 1e-7)
    ours = gmpe.predict(model, measure, at(magnitude, along, across)).mean[0]
    scale = gmpe.GAL_PER_G if measure.is_acceleration else 1
    assert ours == pytest.approx(math.log(10**expected / scale), abs=2e-5)


def test_the_solver_converges_on_and_beside_the_axes():
    distances = np.append(0, np.geomspace(1e-9, 2000, 60))
    grid = [each.ravel() for each in np.meshgrid(np.linspace(3, 9, 13), distances, distances)]
    for name in (*TABLES, "yu2013-intensity-tibet"):
        model = gmpe.built_in(name)
        mean, _, short_km = gmpe.predict(model, model.info.measures[-1], at(*grid))
        assert np.isfinite(mean).all()
        assert (short_km >= grid[2] - 1e-4).all()


@given(st.floats(4, 8), st.floats(0.1, 300), st.floats(0, math.pi / 2))
def test_equal_axes_give_the_circular_law(magnitude, distance, angle):
    rows = [AxisRow(PGA, axis, math.inf, 1.0, 0.6, -0.01, -1.8, 0.9, 0.4, 0.25) for axis in ("long", "short")]
    model = EllipticalModel(ModelInfo("round", (), "Ms"), rows)
    mean, sigma, short_km = gmpe.predict(
        model, PGA, at(magnitude, distance * math.cos(angle), distance * math.sin(angle))
    )
    assert math.exp(mean[0]) * 980.665 == pytest.approx(10 ** lg_on_axis(vars(rows[0]), magnitude, distance))
    assert (sigma, short_km[0]) == pytest.approx((0.25 * math.log(10), distance), rel=1e-5)


def test_each_axis_keeps_its_own_sigma():
    long = AxisRow(PGA, "long", math.inf, 2.2, 0.53, 0, -1.95, 2.0, 0.4, 0.2)
    short = AxisRow(PGA, "short", math.inf, 1.0, 0.5, 0, -1.44, 0.34, 0.52, 0.3)
    model = EllipticalModel(ModelInfo("mine", (), "Ms"), [long, short])
    sigma = gmpe.predict(model, PGA, at([6, 6, 6], [50, 0, 30], [0, 50, 30])).sigma / math.log(10)
    assert sigma[:2] == pytest.approx([0.2, 0.3])
    assert 0.2 < sigma[2] < 0.3


def test_intensity_is_linear_in_magnitude_and_lg_distance():
    mean, sigma, _ = gmpe.predict(gmpe.built_in("yu2013-intensity-east"), Measure("INTENSITY"), at(7, 50, 0))
    assert (mean[0], sigma) == pytest.approx((5.7123 + 1.3626 * 7 - 4.2903 * math.log10(75), 0.5826))


def test_periods_are_interpolated_in_logarithms_and_never_extrapolated():
    model, earthquakes = gmpe.built_in("cea2019-east"), at(6.2, 30, 10)
    low, middle, high = (gmpe.predict(model, Measure("SA", t), earthquakes) for t in (1, math.sqrt(1.2), 1.2))
    assert middle.mean == pytest.approx((low.mean + high.mean) / 2)
    assert middle.sigma == pytest.approx((low.sigma + high.sigma) / 2)
    with pytest.raises(ValueError, match=r"SA from 0\.04 to 6 s"):
        gmpe.predict(model, Measure("SA", 6.5), earthquakes)


def test_a_period_below_the_table_is_interpolated_from_pga():
    model, earthquakes = gmpe.built_in("cea2019-east"), at(6.2, 30, 10)
    pga, middle, first = (gmpe.predict(model, Measure.parse(imt), earthquakes) for imt in ("PGA", "SA(.02)", "SA(.04)"))
    assert middle.mean == pytest.approx((pga.mean + first.mean) / 2)
    sparse = ModelInfo("sparse", (Measure("PGA"), Measure("SA", 1.0)), "Ms")
    assert not gmpe.is_interpolated_from_pga(sparse, Measure("SA", 0.2))


def test_sadigh_by_hand():
    model, earthquakes = gmpe.built_in("sadigh1997-rock"), Earthquakes.on_short_axis([6, 7.5], 10)
    mean, sigma, _ = gmpe.predict(model, PGA, earthquakes)
    small = -0.624 + 6 - 2.1 * math.log(10 + math.exp(1.29649 + 0.25 * 6))
    large = -1.274 + 1.1 * 7.5 - 2.1 * math.log(10 + math.exp(-0.48451 + 0.524 * 7.5))
    assert [*mean, *sigma] == pytest.approx([small, large, 0.55, 0.38])
    assert gmpe.predict(model, PGA, replace(earthquakes, rake=90)).mean - mean == pytest.approx(math.log(1.2))


def test_the_china_term_of_bssa14_slows_the_decay():
    earthquakes = Earthquakes.on_short_axis(7, 200, vs30=760)
    china, plain = (gmpe.predict(gmpe.built_in(name), PGA, earthquakes) for name in ("bssa14-china-turkey", "bssa14"))
    assert china.mean - plain.mean == pytest.approx(0.00286 * (math.hypot(200, 4.5) - 1))


@given(st.floats(4, 9), st.floats(0, 1))
def test_magnitude_conversion_rises_and_inverts(mw, step):
    assert gmpe.ms_to_mw(gmpe.mw_to_ms(mw)) == pytest.approx(mw)
    assert gmpe.ms_to_mw(mw + step) >= gmpe.ms_to_mw(mw)


def test_a_converted_model_takes_the_other_scale():
    model = gmpe.built_in("sadigh1997-rock")
    ours = gmpe.predict(gmpe.for_scale(model, "Ms"), PGA, Earthquakes.on_short_axis([6, 8], 20))
    theirs = gmpe.predict(model, PGA, Earthquakes.on_short_axis([0.86 * 6 + 0.59, 1.28 * 8 - 2.42], 20))
    assert ours.mean == pytest.approx(theirs.mean)


@pytest.mark.parametrize(("truncation", "side"), [(3, "both"), (2, "upper"), (math.inf, "both"), (0.5, "both")])
def test_scatter_is_the_truncated_normal(truncation, side):
    scatter, law = (
        TruncatedNormal(truncation, side),
        stats.truncnorm(-truncation if side == "both" else -np.inf, truncation),
    )
    epsilon = np.linspace(-5.03, 5.03, 77)
    assert scatter.survival(epsilon) == pytest.approx(law.sf(epsilon), rel=1e-5, abs=1e-12)
    assert scatter.density(epsilon) == pytest.approx(law.pdf(epsilon))
    assert scatter.from_normal(epsilon) == pytest.approx(law.ppf(stats.norm.cdf(epsilon)), abs=1e-6)


def test_sampled_epsilons_have_the_published_correlation():
    measures = gmpe.built_in("cea2019-tibet").info.measures
    root = correlating_matrix(measures)
    assert root @ root.T == pytest.approx(baker_jayaram([measure.period_s for measure in measures]), abs=1e-3)


def test_a_faulty_table_is_refused():
    with pytest.raises(ValueError, match=r"c4 is 1\.8: it must be negative"):
        AxisRow(PGA, "long", math.inf, 1, 0.6, 0, 1.8, 0.9, 0.4, 0.25)
    with pytest.raises(ValueError, match=r"(?s)stops at magnitude 6\.5.*no row for the short axis"):
        EllipticalModel(ModelInfo("mine", (), "Ms"), [AxisRow(PGA, "long", 6.5, 1, 0.6, 0, -1.8, 0.9, 0.4, 0.25)])
