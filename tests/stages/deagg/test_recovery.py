"""The check that deaggregation recovers the hazard's rate."""

from dataclasses import replace

import pytest
from click.testing import CliRunner

import psha
from deagg.weights import ContributingEvents
from psha.cli import psha as command
from psha.core.errors import InternalError
from tests.jobs import FORMATS
from tests.stages.deagg.test_stage import point, points, zones


def simulate(job, folder):
    return psha.simulate(job, folder / "result.h5", report=False, workers=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "column", "factor", "question"),
    [("uhs", "value", 1.06, {}), ("uhs", "value", 0.94, {}), ("full-curves", "annual_rate", 1.5, {"level": 0.3})],
)
def test_a_corrupted_result_fails(tmp_path, monkeypatch, table, column, factor, question):
    result = simulate(zones(imts=["PGA"], tolerance=0.005), tmp_path)
    psha.deaggregate(result, **question)
    read = psha.Result.read

    def corrupted(self, name, *arguments, **options):
        found = read(self, name, *arguments, **options)
        return (
            replace(found, columns={**found.columns, column: factor * found[column]}) if found.name == table else found
        )

    monkeypatch.setattr(psha.Result, "read", corrupted)
    with pytest.raises(InternalError, match="deaggregation finds that PGA exceeds"):
        psha.deaggregate(result, **question)


@pytest.mark.slow
def test_a_fault_in_deaggregation_stops_the_run(tmp_path, monkeypatch):
    exceedance = ContributingEvents.exceedance
    monkeypatch.setattr(
        ContributingEvents, "exceedance", lambda self: replace(found := exceedance(self), weight=0.8 * found.weight)
    )
    with pytest.raises(InternalError, match="bug in psha"):
        simulate(zones(imts=["PGA"], tolerance=0.005), tmp_path)
    assert not (tmp_path / "result.h5").exists()


@pytest.mark.slow
@pytest.mark.parametrize("hazard", [{}, {"method": "classical"}, {"method": "catalogue", "years": 5e4}])
def test_a_step_of_the_curve_is_a_warning_and_no_failure(tmp_path, hazard):
    sources = point("near", 33.6, 6.5, 1e-4), point("far", 34.0, 6.0, 0.01)
    result = simulate(points(*sources, imts=["PGA"], truncation=0, **hazard), tmp_path)
    assert result["deagg-means"].level.notna().all()
    assert any("has a step" in each or "reaches this motion" in each for each in result.warnings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*run the job again")
@pytest.mark.parametrize("name", ["1", "1-sources", "1-catalogue", "1-wrong-spectrum", "2"])
def test_a_stored_result_of_any_format_is_deaggregated(name):
    path = FORMATS / f"version-{name}.h5"
    options = ["--site", psha.open(path)["sites"].site[0], "--imt", "all", "--target", "all", "--events", "8000"]
    printed = CliRunner().invoke(command, ["deagg", str(path), *options])
    assert printed.exit_code == 0 and "Scenario earthquakes" in printed.stdout
    assert ("its motion is wrong" in printed.stderr) == (name == "1-wrong-spectrum")
