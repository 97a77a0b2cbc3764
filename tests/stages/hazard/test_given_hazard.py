import math

import numpy as np
import pytest
from scipy.stats import norm

from psha.core.errors import InputError
from psha.io.export.formats import export_table

CURVES = '[hazard]\ncurves = "curves.csv"\n'
POINTS = '[hazard]\ndesign_points = "points.csv"\n'
HEADER = "site,imt,level,annual_rate\n"
CODE_VALUES = "imt,level,probability,years\nPGA,0.2,0.1,50\nPGA,0.4,2%,50\n"


def test_spectra_are_read_from_curves_in_any_order(run, curve_rows):
    header, *rows = curve_rows({("b", "sa(1)"): 0.02, ("a", "PGA"): 0.03, ("b", "PGA"): 0.01})
    result = run(CURVES + 'targets = ["1e-3 per year"]', curves=[header, *reversed(rows)])
    values = result["uhs"].set_index(["site", "imt"]).value
    factor = math.exp(0.9 * norm.isf(1e-3 / 0.2))
    assert [values["b", "SA(1.0)"], values["a", "PGA"]] == pytest.approx([0.02 * factor, 0.03 * factor], rel=3e-3)
    assert np.isnan(values["a", "SA(1.0)"])
    assert any("No hazard is given for a SA(1.0)" in warning for warning in result.warnings)
    assert len(result["curves"]) == len(rows)


def test_what_lies_beyond_a_curve_is_empty_and_said(run):
    result = run(CURVES + "levels = [0.2, 3]", curves=HEADER + "a,SA(1.0),0.1,1e-2\na,SA(1.0),0.4,1e-3\n")
    assert result["curves"].annual_rate.tolist() == pytest.approx([10**-2.5, np.nan], nan_ok=True)
    assert result["uhs"].value.notna().tolist() == [False, True, False, False]
    assert any("does not reach 2% in 50 years" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,PGA,0.1,1e-3\na,PGA,0.2,2e-3", "row 3, column 'annual_rate': the curve of a PGA rises"),
        ("a,PGA,0.1,1e-3\na,PGA,0.1,1e-4", "already has 0.1 in row 2"),
        ("a,PGA,0.1,1e-3", "one point"),
        ("a,PGA,0,1e-1\na,PGA,0.1,1e-3", "0 is not above 0"),
        ("a,PGA,50,1e-2\na,PGA,200,1e-3", r"level \(gal\)"),
        ("a,PGD,0.1,1e-2\na,PGD,0.2,1e-3", "row 2, column 'imt'"),
    ],
)
def test_a_bad_curve_is_refused_with_its_place(run, rows, message):
    with pytest.raises(InputError, match=message):
        run(CURVES, curves=HEADER + rows)


@pytest.mark.parametrize(
    "text",
    [
        "imt,level (gal),annual_rate\nPGA,98.0665,1e-2\nPGA,980.665,1e-4",
        "参数;地震动;年超越率;单位\nPGA;98,0665;0,01;gal\nPGA;1;0,0001;g",
    ],
)
def test_levels_in_gal_are_converted(run, text):
    assert run(CURVES, curves=text)["curves"].level.tolist() == pytest.approx([0.1, 1])


@pytest.mark.parametrize("heading", ["level (gal)", "level_gal", "地震动/gal", "level (cm/s2)"])
def test_a_heading_in_gal_does_not_scale_velocities(run, heading):
    with pytest.raises(InputError, match="does not suit PGV"):
        run(CURVES, curves=f"imt,{heading},annual_rate\nPGA,50,1e-2\nPGA,500,1e-4\nPGV,5,1e-2\nPGV,50,1e-4")


def test_design_points_come_back_and_what_lies_beyond_them_is_said(run):
    result = run(POINTS, points=CODE_VALUES)
    assert result["uhs"].value[1:3].tolist() == pytest.approx([0.2, 0.4])
    said = [warning.split(" lies beyond")[0] for warning in result.warnings if "extrapolated" in warning]
    assert said == ["63% in 50 years", "1e-4 per year"]


@pytest.mark.parametrize(
    ("row", "message"), [("PGA,0.6,10,50", "write 10% as 0.1"), ("PGA,0.6,0.02,50", "does not fall")]
)
def test_bad_design_points_are_refused(run, row, message):
    with pytest.raises(InputError, match=message):
        run(POINTS, points=CODE_VALUES + row)


def test_extended_intensities_stay_on_the_scale(run):
    result = run(POINTS, points="imt,level,probability,years\nINTENSITY,6,0.1,50\nINTENSITY,10,0.02,50")
    assert result["uhs"].value.tolist() == pytest.approx([np.nan, 6, 10, np.nan], nan_ok=True)


def test_a_fit_that_misses_a_point_says_so(run):
    result = run(POINTS + 'fit = "least-squares"', points=CODE_VALUES + "PGA,0.07,0.63,50")
    worst = result["design-points"].residual.abs().max()
    assert worst > 0.1 and any(f"{worst:.0%}" in warning for warning in result.warnings)


def test_a_basic_intensity_is_reached_at_ten_per_cent_in_fifty_years(run):
    result = run('[hazard]\nbasic_intensity = 8\ntargets = ["10% in 50 years"]')
    assert result["uhs"].set_index("imt").value.to_dict() == pytest.approx({"PGA": 0.2011, "INTENSITY": 8}, abs=1e-3)
    assert result["intensity"].query("years == 50").probability.tolist() == pytest.approx(
        [0.4326, 0.2863, 0.0855, 0.0136, 0.0009], abs=5e-5
    )


def test_a_job_picks_sites_and_measures_from_what_is_given(run, curve_rows):
    rows = curve_rows({(site, imt): 0.02 for site in "ab" for imt in ("PGA", "SA(1.0)")})
    job = CURVES + 'imts = ["SA(1.0)"]\n[[site]]\nname = "b"\nlon = 105\nlat = 33'
    assert run(job, curves=rows)["uhs"][["site", "lon", "imt"]].drop_duplicates().values.tolist() == [
        ["b", 105, "SA(1.0)"]
    ]
    with pytest.raises(InputError, match="site 'c' has no hazard"):
        run(job.replace('"b"', '"c"'))


@pytest.mark.slow
@pytest.mark.parametrize("exported", [False, True])
def test_a_finished_run_serves_as_hazard(run, computed, tmp_path, exported):
    source = tmp_path / "full.csv" if exported else computed.path
    if exported:
        export_table(computed, "full-curves", source)
    again = run(f"[hazard]\ncurves = '{source}'\n[[urs]]\npreset = 'individual'")["urs"]
    for column in ("mce", "relative_std_error"):
        expected = computed["urs"].set_index(["site", "imt", "method"])[column]
        assert again.set_index(["site", "imt", "method"])[column][expected.index].tolist() == pytest.approx(
            expected.tolist(), rel=1e-4
        )
