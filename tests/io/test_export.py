import csv
import io
import json
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import psha
from psha.cli import psha as cli
from psha.core import table_set
from psha.core.tables import Coded, Table
from psha.io.export import cells, workbook
from psha.io.export.formats import write_csv

NAMES = ['=HYPERLINK("x","y")', "主厂房, 东", "-5", "#N/A"]
JOB = {
    "site": [{"name": name, "lon": 105 + index / 10, "lat": 33.5} for index, name in enumerate(NAMES)],
    "hazard": {
        "imts": ["PGA", "SA(1.0)"],
        "targets": ["2% in 50 years", "5 per year"],
        "method": "catalogue",
        "years": 1e5,
    },
    "gmpe": [{"model": "cea2019-tibet"}],
    "point": [
        {"name": "@p", "lon": 105.2, "lat": 33.7, "recurrence": {"kind": "single", "magnitude": 6.5, "rate": 0.01}}
    ],
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return psha.simulate(JOB, tmp_path_factory.mktemp("export") / "r.h5", workers=1, report=False)


def export(result, *arguments):
    return CliRunner().invoke(cli, ["export", str(result.path), *map(str, arguments)])


def read(source):
    return pd.read_csv(source, engine="python", keep_default_na=False, na_values=[""])


def test_tables_are_listed(result):
    assert [line.split()[0] for line in export(result).stdout.splitlines()] == result.tables


@pytest.mark.parametrize("name", ["uhs", "curves", "contributions", "events"])
def test_standard_output_has_every_value_exactly(result, name, monkeypatch):
    monkeypatch.setattr(table_set, "PART_ROWS", 7)
    monkeypatch.setattr(cells, "PART_ROWS", 7)
    output = export(result, name).stdout_bytes
    assert not output.startswith(b"\xef\xbb\xbf")
    assert b"\r" not in output
    assert b"nan" not in output
    # By default, pandas 2 does not read the last digit exactly.
    found = pd.read_csv(io.BytesIO(output), keep_default_na=False, na_values=[""], float_precision="round_trip")
    pd.testing.assert_frame_equal(found, result[name].replace("", np.nan), check_dtype=False, check_exact=True)


def test_a_csv_file_suits_excel(result, tmp_path):
    assert export(result, "sites", "-o", tmp_path / "s.csv").exit_code == 0
    assert (tmp_path / "s.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert read(tmp_path / "s.csv")["site"].tolist() == [f"'{NAMES[0]}", *NAMES[1:]]
    assert "formula" in export(result, "sites").stderr


@pytest.mark.slow
def test_a_workbook_has_every_table_and_no_formula(result, tmp_path):
    assert export(result, "-o", tmp_path / "all.xlsx").exit_code == 0
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert book.sheetnames == ["contents", *result.tables]
    assert [(cell.value, cell.data_type) for cell in book["sites"]["A"][1:]] == [(name, "s") for name in NAMES]
    values = pd.read_excel(tmp_path / "all.xlsx", "uhs")["value"]
    assert values.isna().any()
    np.testing.assert_allclose(values, result["uhs"]["value"], rtol=1e-14)


def test_a_table_too_long_for_a_sheet_is_never_cut(result, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 20)
    alone = export(result, "curves", "-o", tmp_path / "one.xlsx")
    assert (alone.exit_code, "20 rows" in alone.stderr, list(tmp_path.iterdir())) == (2, True, [])
    assert "'curves'" in export(result, "-o", tmp_path / "all.xlsx").stderr
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert ("curves" in book, "uhs" in book) == (False, True)
    assert {row[0]: row[2] for row in book["contents"].values}["curves"].startswith("Left out")


@pytest.mark.parametrize("name", ["uhs", "contributions"])
def test_geojson_puts_each_row_at_its_site(result, tmp_path, name):
    assert export(result, name, "-o", tmp_path / "m.geojson").exit_code == 0
    text = (tmp_path / "m.geojson").read_text(encoding="utf-8")
    features = json.loads(text, parse_constant=pytest.fail)["features"]
    assert len(features) == len(result[name])
    places = {site["name"]: [site["lon"], site["lat"]] for site in JOB["site"]}
    assert all(each["geometry"]["coordinates"] == places[each["properties"]["site"]] for each in features)


@pytest.mark.parametrize("name", ["sites", "uhs", "contributions", "events"])
def test_geojson_longitudes_are_from_minus_180_to_180(tmp_path, name):
    job = JOB | {"site": [{"name": "a", "lon": 255.1, "lat": 33.5}], "point": [JOB["point"][0] | {"lon": 255.1}]}
    psha.simulate(job, tmp_path / "r.h5", report=False).export(tmp_path / "m.geojson", name)
    features = json.loads((tmp_path / "m.geojson").read_text(encoding="utf-8"))["features"]
    assert {round(each["geometry"]["coordinates"][0], 4) for each in features} == {-104.9}


def test_one_site_and_a_folder(result, tmp_path):
    assert export(result, "-o", tmp_path / "tables", "--site", NAMES[1]).exit_code == 0
    assert sorted(path.stem for path in (tmp_path / "tables").iterdir()) == sorted(result.tables)
    assert read(tmp_path / "tables" / "uhs.csv")["site"].tolist() == [NAMES[1]] * 4
    assert read(tmp_path / "tables" / "events.csv")["rate"].sum() == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["uhss"], "did you mean 'uhs'"),
        (["uhs", "--site", "nowhere"], "no site 'nowhere'"),
        (["uhs", "-o", "out.h5"], ".csv, .xlsx or .geojson"),
        (["-o", "out.csv"], "cannot contain every table"),
        (["uhs", "--format", "at2"], "for histories"),
        (["histories"], "give a folder"),
        (["histories", "-o", "out"], "contains no histories"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(result, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    outcome = export(result, *arguments)
    assert (outcome.exit_code, outcome.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert words in outcome.stderr


def test_a_failed_export_keeps_the_earlier_file(tmp_path):
    given = psha.simulate({"hazard": {"basic_intensity": 8}}, tmp_path / "r.h5", report=False)
    (tmp_path / "m.geojson").write_text("earlier")
    outcome = export(given, "uhs", "-o", tmp_path / "m.geojson")
    assert (outcome.exit_code, "no longitude" in outcome.stderr) == (2, True)
    assert (tmp_path / "m.geojson").read_text() == "earlier"


def test_a_closed_pipe_is_quiet(result):
    command = [sys.executable, "-m", "psha", "export", str(result.path), "full-curves"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


texts = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\x00"), min_size=1)


@pytest.mark.slow
@given(st.lists(st.tuples(texts, st.floats(allow_infinity=False)), min_size=1))
def test_any_text_and_number_survive_csv(pairs):
    labels, numbers = (np.array(each) for each in zip(*pairs, strict=True))
    table = Table("t", {"name": Coded(labels, np.arange(len(labels))), "value": numbers})
    stream = io.StringIO(newline="")
    write_csv(table_set.TablesInMemory([table]), "t", stream)
    found = list(csv.reader(io.StringIO(stream.getvalue(), newline="")))[1:]
    assert [row[0] for row in found] == labels.tolist()
    np.testing.assert_array_equal([float(row[1] or "nan") for row in found], numbers)


@given(st.lists(st.floats(width=32, allow_infinity=False), min_size=1))
def test_single_precision_loses_nothing(numbers):
    values = np.array(numbers, np.float32)
    np.testing.assert_array_equal(cells.in_decimal(values).astype(np.float32), values)
