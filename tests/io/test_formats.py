"""A result from every released format version still opens whole.

To add a version's file, run this module as a script.
"""

import json
import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from click.testing import CliRunner

import psha
from psha.cli import psha as command
from psha.core.errors import ResultWarning
from psha.version import FORMAT_VERSION

FOLDER = Path(__file__).resolve().parent / "formats"


def digest(result):
    """For each table, its rows; and for each column, its sum or its count of distinct values."""
    tables = {name: result[name] for name in result.tables}
    return {
        name: {"rows": len(table)}
        | {
            key: float(column.sum() if column.dtype.kind in "biuf" else column.nunique())
            for key, column in table.items()
        }
        for name, table in tables.items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_old_result_opens_whole(version, tmp_path):
    result = psha.open(FOLDER / f"version-{version}.h5")
    found = digest(result)
    for name, columns in json.loads((FOLDER / f"version-{version}.json").read_text()).items():
        assert {key: found[name][key] for key in columns} == pytest.approx(columns, rel=1e-6), name
    assert "厂址" in result.summary()
    assert result.report(tmp_path / "report.html") == []
    assert psha.write_histories(result, tmp_path / "histories")
    assert len(psha.uniform_risk_spectra(result, preset="regional"))
    assert len(psha.deaggregate(result, events=2000)["deagg"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*run (the job|it) again")
@pytest.mark.parametrize("name", ["sources", "catalogue", "wrong-spectrum", "misread-table"])
def test_format_1_draws_the_events_that_it_was_made_with(name):
    """Each figure is a column's sum, weighted by row number, as the release that wrote the file gave it."""
    result = psha.open(FOLDER / f"version-1-{name}.h5")
    for site, columns in json.loads((FOLDER / "version-1-events.json").read_text())[name].items():
        events = result.table("events", site)
        assert len(events) == columns.pop("rows")
        found = {key: events[key] @ np.arange(1, len(events) + 1) for key in columns}
        assert found == pytest.approx(columns, rel=1e-10)


@pytest.mark.slow
def test_a_wrong_spectrum_of_the_first_release_is_warned_of(tmp_path):
    path = FOLDER / "version-1-wrong-spectrum.h5"
    with pytest.warns(ResultWarning, match="do not lie on their own hazard curves.*run the job again"):
        result = psha.open(path)
    assert "run the job again" in result.warnings[0]
    result.report(tmp_path / "report.html")
    assert "run the job again" in (tmp_path / "report.html").read_text(encoding="utf-8")
    printed = CliRunner().invoke(command, ["export", str(path), "uhs"])
    assert printed.exit_code == 0
    assert printed.stderr.startswith("warning: version-1-wrong-spectrum.h5 is wrong")


def test_a_table_that_the_first_release_misread_is_warned_of():
    """Its vertices have minutes in columns of their own, and its weights are in percent by a group heading."""
    with pytest.warns(ResultWarning) as caught:
        psha.open(FOLDER / "version-1-misread-table.h5").table("events")
    assert ["misread zones.csv" in str(caught[0].message), "misread vertices.csv" in str(caught[1].message)] == [
        True
    ] * 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["version-1", "version-1-catalogue"])
def test_a_right_result_of_the_first_release_opens_in_silence(name):
    assert not any("run the job again" in text for text in psha.open(FOLDER / f"{name}.h5").warnings)


if __name__ == "__main__":
    newest = FOLDER / f"version-{FORMAT_VERSION}.h5"
    os.chdir(FOLDER)
    psha.simulate("site.toml", newest, report=False)
    with h5py.File(newest, "r+") as file:
        file["job"].attrs["folder"] = "."
    # Copied, so that the old folder's name is not left in free space.
    with h5py.File(newest) as file, h5py.File(copy := newest.with_suffix(".copy"), "w") as clean:
        clean.attrs.update(file.attrs)
        for name in file:
            file.copy(name, clean)
    copy.replace(newest)
    newest.with_suffix(".json").write_text(json.dumps(digest(psha.open(newest))) + "\n")
