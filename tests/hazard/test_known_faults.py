"""Jobs that once gave a wrong result. The right values are from a brute-force integration, or by hand."""

from pathlib import Path

import pytest

import psha
from tests.jobs import load

JOBS = Path(__file__).parent / "faults"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "imt", "target", "right_g"),
    [
        ("site", "SA(1.0)", "2% in 50 years", 0.0479),
        ("site", "SA(2.0)", "2% in 50 years", 0.0206),
        ("truncation2", "SA(0.2)", "2% in 50 years", 0.446),
        ("truncation2", "SA(0.2)", "10% in 50 years", 0.162),
        ("truncation2", "SA(0.2)", "1e-4 per year", 0.607),
        ("truncation0", "SA(1.0)", "10% in 50 years", 0.0571),
        ("truncation0", "PGA", "2% in 50 years", 0.179),
    ],
)
@pytest.mark.parametrize("method", ["stratified", "classical"])
def test_targets_on_corners_of_the_curve(run, method, job, imt, target, right_g):
    uhs = run(load(JOBS / "uhs-too-low" / f"{job}.toml", method=method)).uhs.set_index(["imt", "target"])
    assert uhs.value[imt, target] == pytest.approx(right_g, rel=0.005)


def test_epicentres_are_spread_along_a_rupture(run):
    result = run(JOBS / "fault-under-ellipse" / "site.toml")
    # From 4,000 evenly spaced epicentres. With the epicentre at the centre, they were 1.109, 0.230 and 0.094 g.
    assert list(result.uhs.value) == pytest.approx([0.2724, 0.2525, 0.1235], rel=0.003)
    assert any("is not suitable for a fault" in warning for warning in result.warnings)


def test_a_bent_fault_slips_over_its_own_area(run):
    assert run(JOBS / "bent-fault-area" / "site.toml").curves.annual_rate[0] == pytest.approx(1.815e-3, rel=1e-3)


def test_points_in_a_line_are_not_a_zone_but_a_sliver_is(run):
    job = load(JOBS / "collinear-zone" / "site.toml")
    for polygon in (job["zone"][0]["polygon"], [[100, 35], [104, 35], [110, 35]], [[179, 0], [180, 1], [-179, 2]]):
        with pytest.raises(psha.InputError, match=r"zone 'z'.*lie on one line"):
            run(job | {"zone": [job["zone"][0] | {"polygon": polygon}]})
    assert run(job | {"zone": [job["zone"][0] | {"polygon": [[104, 34], [105, 35.002], [106, 36]]}]}).uhs.value[0] > 0


def test_short_and_repeated_periods(run):
    first = run(JOBS / "short-periods" / "site.toml").uhs
    assert list(first.imt) == ["PGA", "SA(0.8)"]
    second = run(JOBS / "short-periods" / "b.toml")
    assert list(second.uhs.imt) == ["SA(0.02)", "SA(0.8)"]
    assert any("'SA(0.02)' is interpolated between PGA" in warning for warning in second.warnings)
    mixed = run(load(JOBS / "short-periods" / "b.toml", imts=["SA(0.04)", "SA(0.02)", "SA(0)", "PGA"])).uhs
    assert list(mixed.imt) == ["PGA", "SA(0.02)", "SA(0.04)"]
    assert mixed.value[1] == pytest.approx((mixed.value[0] * mixed.value[2]) ** 0.5, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["stratified", "classical", "catalogue"])
def test_no_motion_passes_the_truncation(run, method, monkeypatch):
    monkeypatch.chdir(JOBS / "truncation-leak")
    result = run(load(Path("site.toml"), method=method, **({"years": 2e7} if method == "catalogue" else {})))
    # The median plus two deviations is 0.4937 g. The level is just above that.
    assert 0.49 < result.uhs.value[0] <= 0.49375
    assert result.curves.annual_rate[0] == 0
