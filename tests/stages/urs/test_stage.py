import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import norm

import psha
from psha.cli import psha as main
from psha.core.errors import InputError

JOB = '[hazard]\ncurves = "curves.csv"\ntargets = []\n[[urs]]\n'


def exact_median(motion, rate, beta):
    return motion * math.exp(math.hypot(0.9, beta) * norm.isf(rate / 0.2))


def test_a_scheme_of_ones_own_over_several_blocks(run, curve_rows, monkeypatch):
    monkeypatch.setattr("psha.stages.hazard.result.BLOCK_SITES", 2)
    medians = {
        (site, imt): 0.01 * (index + 1) * scale
        for index, site in enumerate("abcde")
        for imt, scale in (("PGA", 1), ("SA(1.0)", 0.5))
    }
    keys = 'risk = "1e-4 per year"\nbeta = 0.5\np_vre = 0.5\np_mce = "10%"\np_dbe = 0.01\nsites = "d"\nbetas = [0.3]'
    result = run(JOB + keys, curves=curve_rows(medians, high=30, count=200))
    found = result["urs"].query("method == 'integral'")
    expected = np.array([exact_median(median, 1e-4, 0.5) for median in medians.values()])
    assert found.vre.tolist() == pytest.approx(expected, rel=1e-4)
    assert found.dbe.tolist() == pytest.approx(expected * math.exp(0.5 * norm.ppf(0.01)), rel=1e-4)
    assert result["urs-sweep"].median_capacity.tolist() == pytest.approx(
        [exact_median(m, 1e-4, 0.3) for m in (0.04, 0.02)], rel=1e-4
    )
    printed = CliRunner().invoke(main, ["urs", str(result.path), "--beta", "0.5", "--risk", "1e-4 per year"])
    assert pd.read_csv(io.StringIO(printed.stdout)).median_capacity.tolist() == pytest.approx(
        result["urs"].median_capacity.tolist(), rel=1e-5
    )


def test_a_short_curve_gets_a_message_and_no_number(run, curve_rows):
    result = run(JOB, curves=curve_rows({("a", "PGA"): 0.03}, high=0.42))
    assert result["urs"].mce.isna().tolist() == [True, False]
    assert any("too few levels" in warning and "higher levels" in warning for warning in result.warnings)


def test_a_site_that_shakes_less_often_than_the_target_gets_a_message(run):
    result = run(JOB, curves="imt,level,annual_rate\nPGA,0.001,1e-4\nPGA,0.01,1e-4\nPGA,0.1,1e-5\nPGA,1,0")
    assert result["urs"].mce.isna().all()
    assert any("no capacity gives" in warning for warning in result.warnings)


def test_a_curve_like_a_step_warns_against_the_analytic_method(run):
    rows = "imt,level,annual_rate\nPGV,0.1,3e-3\nPGV,50,3e-3\nPGV,50.5,1e-4\nPGV,51,0"
    result = run(JOB, curves=rows)
    assert result["urs"].median_capacity[0] == pytest.approx(50.15 * math.exp(0.4 * norm.isf(2.01e-4 / 3e-3)), rel=0.01)
    assert any("Use the integral" in warning for warning in result.warnings)


def test_two_code_values_are_enough(run):
    points = "imt,level,probability,years\nPGA,0.2,0.1,50\nPGA,0.4,0.02,50"
    result = run('[hazard]\ndesign_points = "points.csv"\n[[urs]]\npreset = "regional"', points=points)
    design, rare, target = (-math.log1p(-p) / 50 for p in (0.1, 0.02, 0.01))
    k = math.log(design / rare) / math.log(2)
    median = (design * 0.2**k * math.exp(k**2 * 0.18) / target) ** (1 / k)
    assert result["urs"].median_capacity.tolist() == pytest.approx([median] * 2, rel=1e-4)
    assert any("depends on how the curve is extended" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("beta = 0.5", "risk, p_vre, p_mce, p_dbe not given"),
        ('preset = "regional"\np_mce = 0.5', "must satisfy"),
        ('preset = "regional"\n[[urs]]\npreset = "regional"', "used twice"),
        ('sites = ["z"]', "no site 'z'"),
        ('conditional_imts = ["PGA"]', "give sources"),
        ("gb50011 = { design_pga = 0.25, tg_s = 0.4 }", "values in GB 50011"),
    ],
)
def test_a_bad_scheme_is_refused(run, curve_rows, keys, message):
    with pytest.raises(InputError, match=message):
        run(JOB + keys, curves=curve_rows({("a", "PGA"): 0.03}))


@pytest.mark.slow
def test_a_computed_motion_returns_its_risk_as_a_structure(computed):
    row = computed["urs"].query("site == 'plant' and imt == 'SA(1.0)' and method == 'integral'").iloc[0]
    tables = psha.assess_structure(
        computed, imt="SA(1.0)", collapse={"median": row.median_capacity, "beta": 0.4}, sites=[]
    )
    assert tables["collapse"].annual_rate[0] == pytest.approx(-math.log(0.99) / 50, rel=1e-4)
    assert 0 < row.relative_std_error < 0.01


def test_the_conditional_spectrum_meets_the_risk_targeted_motion(computed):
    spectrum = computed["urs-conditional"].query("site == 'dam'").set_index("period_s")
    mce = computed["urs"].query("site == 'dam' and method == 'integral'").set_index("period_s").mce
    assert spectrum["mean"][1.0] == pytest.approx(mce[1.0], rel=1e-3)
    assert spectrum["mean"][0.2] < mce[0.2]


def test_a_finished_run_answers_as_the_job_did(computed, tmp_path):
    expected = computed["urs"].query("site == 'dam'").mce.tolist()
    assert psha.uniform_risk_spectra(psha.open(computed.path), sites=["dam"]).mce.tolist() == pytest.approx(expected)
    for name in ("urs.geojson", "urs.xlsx"):
        assert (
            CliRunner().invoke(main, ["urs", str(computed.path), "--site", "dam", "-o", str(tmp_path / name)]).exit_code
            == 0
        )
    features = json.loads((tmp_path / "urs.geojson").read_text())["features"]
    assert [each["properties"]["mce"] for each in features] == pytest.approx(expected, rel=1e-5)
    assert CliRunner().invoke(main, ["urs", str(computed.path), "--p-mce", "10"]).exit_code == 2
