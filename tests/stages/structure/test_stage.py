import math
import shutil

import numpy as np
import pytest
from scipy.stats import norm

import psha
from psha.core.errors import InputError
from tests.jobs import SCENARIOS

CURVES = '[hazard]\ncurves = "curves.csv"\ntargets = []\n'
FRAME = '[[structure]]\nname = "frame"\n'
CAPACITY = "collapse = { median = 0.6, beta = 0.4 }\n"
DEMAND = "demand = { a = -3.617, b = 1.0318 }\n"
PUSHOVER = "displacement (mm),base shear (MN)\n0,0\n-50,-2\n-200,-2.4\n-400,-1.2"


def exact_rate(motion):
    return 0.2 * norm.sf(math.log(0.6 / motion) / math.hypot(0.9, 0.4))


def lesson(name, tmp_path, job="site.toml"):
    return psha.simulate(SCENARIOS / name / job, tmp_path / "lesson.h5", report=False)


def test_the_collapse_lesson_gives_the_papers_three_towns(tmp_path):
    result = lesson("04-collapse", tmp_path)
    found = result["collapse"].query("structure == 'frame'")
    assert (100 * found.probability).tolist() == pytest.approx([2.75, 1.12, 0.14], abs=0.006)
    assert any("1.004 × PGA" in warning for warning in result.warnings)
    fitted = result["collapse"].query("structure == 'strengthened'")
    assert ((fitted.probability_low < fitted.probability) & (fitted.probability < fitted.probability_high)).all()


def test_the_loss_lesson_sums_table_1_over_the_fragility_matrix(tmp_path):
    result = lesson("05-loss", tmp_path)
    losses = result["loss"].set_index(["structure", "years"])
    assert losses.total["M15, table 9", 50] == pytest.approx(0.09725)
    drifts = np.exp(-3.617) * (10 ** (np.arange(6, 11) * math.log10(2) - 3.1047575)) ** 1.0318
    beyond = norm.cdf(np.log(drifts[:, None] / (0.00342 * np.array([1, 2, 4, 10]))) / 0.5)
    for years, steps, base in ((50, [0.08, 0.2, 0.4, 0.3], 0.02), (1, [0.1, 0.2, 0.4, 0.3], 0)):
        chances = result["intensity"].query(f"years == {years}").probability.to_numpy()
        assert losses.direct["M15", years] == pytest.approx(base + chances @ beyond @ steps)


def test_the_summary_explains_the_loss_at_a_site_with_no_damage(run):
    result = run(FRAME + "damage_probabilities = [1, 0, 0, 0, 0]")
    assert result["loss"].set_index("years").total.to_dict() == {50: 0.02, 1: 0}
    assert "include 2% for an intact structure, even with no earthquake" in " ".join(result.summary().split())


def test_a_period_between_two_curves_is_interpolated_and_said(run, curve_rows):
    rows = curve_rows({("a", "SA(0.5)"): 0.04, ("a", "SA(2.0)"): 0.01}, count=200)
    result = run(CURVES + FRAME + CAPACITY + 'imt = "SA(1.0)"', curves=rows)
    assert result["collapse"].annual_rate[0] == pytest.approx(exact_rate(0.02), rel=1e-3)
    assert any("interpolated between 0.5 s and 2 s" in warning for warning in result.warnings)


def test_a_short_curve_gives_neither_collapse_nor_loss(run, curve_rows):
    result = run(
        CURVES + FRAME + CAPACITY + DEMAND + "yield_drift = 0.004", curves=curve_rows({("a", "PGA"): 0.03}, high=0.2)
    )
    assert result["collapse"].probability.isna().all() and result["loss"].total.isna().all()
    assert sum("too few levels" in warning for warning in result.warnings) == 3


def test_own_analyses_give_capacity_demand_and_yield(run, curve_rows):
    capacities = 0.6 * np.exp(0.4 * norm.ppf((np.arange(60) + 0.5) / 60))
    rows = [("地震波", "PGA (gal)", "顶点位移角 (%)", "是否倒塌")] + [
        (f"r{record}", 980.665 * level, "" if level >= capacity else 3 * level**1.1, "是" if level >= capacity else "")
        for record, capacity in enumerate(capacities)
        for level in np.arange(0.05, min(capacity + 0.05, 0.9), 0.05)
    ]
    job = CURVES + FRAME + 'ida = "ida.csv"\npushover = "push.csv"\nheight_m = 12.5'
    result = run(job, curves=curve_rows({("a", "PGA"): 0.03}), ida=rows, push=PUSHOVER)
    fit = result["structures"].iloc[0]
    assert (fit.collapse_median, fit.collapse_beta) == pytest.approx((0.6, 0.4), rel=0.03)
    assert fit.collapses < fit.observations == 60
    assert (fit.demand_a, fit.demand_b, fit.yield_drift) == pytest.approx((math.log(0.03), 1.1, 0.004))
    assert result["pushover"].shear_kn.max() == pytest.approx(2400)
    assert result["damage"].collapse[0] >= result["collapse"].probability[0]


@pytest.mark.parametrize(
    ("keys", "table", "message"),
    [
        (CAPACITY + 'imt = "SA(1.0)"', "", "add gb50011"),
        ("collapse = { median = 350, beta = 0.4 }", "", '"350 gal"'),
        (DEMAND, "", "needs yield_drift"),
        (DEMAND + "yield_drift = 0.34", "", '"0.34%"'),
        ("damage_probabilities = [0.5, 0.2, 0.1, 0.1, 0]", "", "sum to 0.9"),
        (CAPACITY + FRAME + CAPACITY, "", "used twice"),
        ('ida = "t.csv"', "record,level,collapsed\na,0.5,1\nb,0.7,1", "give it as capacities"),
        ('ida = "t.csv"', "record,level,drift\na,0.1,0.3\na,0.2,0.7", r"row 3, column 'drift'.*drift \(%\)"),
        ('ida = "t.csv"', "record,level,collapsed\na,0.1,maybe", "write 1 or 0"),
        ('ida = "t.csv"', "record,sa,collapsed\na,0.1,0", "no column 'level'"),
        ('ida = "t.csv"', "record,level,collapsed\na,0.1,0\na,0.1,1", "already has a row at 0.1"),
        ('stripes = "t.csv"', "level,analyses,collapses\n0.2,10,0\n0.5,10,10", "cannot be estimated"),
        ('stripes = "t.csv"', "level,analyses,collapses\n0.2,10,0.3", "not a whole number"),
        ('capacities = "t.csv"', "level\n0.5\n0.5\n0.5", "cannot be estimated"),
        (
            DEMAND + 'pushover = "t.csv"',
            "drift,shear (thousand pounds)\n0,0\n0.004,5\n0.02,6",
            "give plain numbers in kN",
        ),
        (DEMAND + 'pushover = "t.csv"', PUSHOVER, "needs the height_m"),
        (DEMAND + 'pushover = "t.csv"', "drift,shear\n0,0\n0.01,5\n0.005,6", "row 4.*must rise"),
        (
            'pushover = "t.csv"\nheight_m = 10\noscillator = { weight_kn = 9000, storeys = 3 }',
            "drift,shear\n0,0\n0.005,2000\n0.02,2200",
            "give the oscillator an ultimate_drift",
        ),
    ],
)
def test_a_bad_structure_is_refused(run, curve_rows, keys, table, message):
    with pytest.raises(InputError, match=message):
        run(CURVES + FRAME + keys, curves=curve_rows({("a", "PGA"): 0.03}), t=table)


def test_state_probabilities_and_fragility_need_no_hazard(run):
    given = run(FRAME + "damage_probabilities = [0.9, 0, 0, 0, 0.1]")["loss"]
    assert given.casualty.tolist() == pytest.approx([0.02, 0.2 * (1 - 0.9**0.02)])
    fitted = run(FRAME + 'capacities = "t.csv"', t="level\n0.25\n0.5\n1\n2")
    assert fitted["structures"].collapse_median[0] == pytest.approx(0.5**0.5, rel=1e-4) and "collapse" not in fitted


def test_a_column_that_is_passed_over_is_named(run):
    result = run(FRAME + 'capacities = "t.csv"', t="level,censored\n0.3,0\n0.5,0\n0.8,1")
    assert any("censored" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_oscillator_runs_on_a_folder_of_records(run, curve_rows, tmp_path):
    (tmp_path / "records").mkdir()
    generator = np.random.default_rng(0)
    for index in range(8):
        values = np.convolve(generator.standard_normal(1000), np.hanning(20), "same") * np.hanning(1000) / 50
        np.savetxt(tmp_path / "records" / f"{index}.txt", values)
    shutil.copy(SCENARIOS / "04-collapse" / "pushover.csv", tmp_path)
    keys = 'pushover = "pushover.csv"\nheight_m = 20\n[structure.oscillator]\nweight_kn = 22000\nstoreys = 6\n'
    job = CURVES + FRAME + keys + 'records = "records"\ndt_s = 0.02\nunit = "g"\n'
    result = run(job, curves=curve_rows({("a", "PGA"): 0.03}))
    collapses = result["ida"].query("collapsed == 1").level
    assert len(collapses) == 8
    assert result["structures"].collapse_median[0] == pytest.approx(np.exp(np.log(collapses).mean()), rel=5e-3)
    assert any("approximates a frame model" in warning for warning in result.warnings)
    assert result["loss"].total.notna().all()
    result.report(tmp_path / "report.html", "en")
    assert "single-degree-of-freedom oscillator of period" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_earthquakes_of_collapse_recover_its_rate(computed):
    assert "SA(0.9671)" in set(computed["curves"].imt)
    assert computed["collapse-earthquakes"].annual_rate.tolist() == pytest.approx(
        computed["collapse"].annual_rate.tolist(), rel=0.02
    )
    assert computed["collapse-deagg"].groupby("site", observed=True).share.sum().tolist() == pytest.approx([1, 1])


@pytest.mark.slow
def test_the_report_has_each_section_in_chinese(computed, tmp_path):
    computed.report(tmp_path / "report.html", "zh")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("风险导向条件均值谱", "导致倒塌的地震", "易损性矩阵"))
