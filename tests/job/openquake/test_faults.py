"""Jobs that an earlier import changed in silence. The right values are by hand."""

import tomllib
from pathlib import Path

import pytest

import psha
from psha.job.openquake import convert


def job_of(case):
    return tomllib.loads(convert(Path(__file__).with_name("faults") / case / "job.ini").text)


@pytest.fixture
def run(tmp_path):
    return lambda case: psha.simulate(job_of(case), tmp_path / "site.h5", report=False)


def test_magnitudes_outside_those_of_maximum_distance_do_not_count(run):
    assert run("magnitude-filter")["uhs"].value.item() == pytest.approx(0.144, abs=5e-4)


def test_a_minimum_magnitude_inside_the_characteristic_box(run):
    assert job_of("yc-min-magnitude")["point"][0]["recurrence"]["rate"] == pytest.approx(0.0025)
    assert run("yc-min-magnitude")["uhs"].value.item() == pytest.approx(0.082, abs=5e-4)


def test_maximum_distance_is_a_rupture_distance(run):
    assert run("distance-metric")["curves"].annual_rate.tolist() == [0, 0, 0]


@pytest.mark.slow
def test_iml_disagg_is_deaggregated(run):
    deagg = job_of("iml-disagg")["deagg"]
    assert (deagg["imts"], deagg["levels"]) == (["PGA"], [0.3])
    assert len(run("iml-disagg")["deagg"])
