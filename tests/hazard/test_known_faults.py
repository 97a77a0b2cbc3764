"""Jobs that once gave a wrong result. The right values are from a brute-force integration, or by hand."""

from pathlib import Path

import pytest

from benchmarks.jobs import load

JOBS = Path(__file__).parent / "faults"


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
