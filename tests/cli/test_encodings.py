"""Every CSV is UTF-8: a file has the byte order mark that Excel needs, and standard output has none."""

import shutil
from codecs import BOM_UTF8
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import psha
from psha.cli import psha as command
from tests.jobs import FORMATS, ROOT, SCENARIOS, load


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "line", ["export r.h5 uhs", "urs r.h5", "deagg r.h5 --table deagg", "record 厂址.txt --periods ''"]
)
def test_standard_output_is_utf8_in_a_chinese_code_page(line):
    job = load("six-zones-pga", tolerance=0.1) | {"site": [{"name": "厂址", "lon": 105, "lat": 33.5}]}
    psha.simulate(job, "r.h5", report=False)
    np.savetxt("厂址.txt", np.sin(np.arange(500)) / 10, header="dt = 0.01\nunit = g")
    output = CliRunner(charset="gbk").invoke(command, line, catch_exceptions=False).stdout_bytes
    assert "\n厂址".encode() in output
    assert not output.startswith(BOM_UTF8)


@pytest.mark.parametrize("arguments", [["histories"], []])
def test_exported_files_have_the_mark(arguments):
    CliRunner().invoke(command, ["export", str(FORMATS / "version-2.h5"), *arguments, "-o", "out"])
    assert {path.read_bytes()[:3] for path in Path("out").glob("*.csv")} == {BOM_UTF8}


def test_imported_tables_have_the_mark_and_are_read_back(monkeypatch):
    shutil.copytree(ROOT / "tests" / "job" / "openquake" / "job", ".", dirs_exist_ok=True)
    monkeypatch.setattr("psha.job.openquake.sites._MAX_LISTED_SITES", 0)
    # The same import may be repeated without --force.
    assert [CliRunner().invoke(command, "import job.ini -o out/site.toml").exit_code for _ in range(2)] == [0, 0]
    assert {path.read_bytes()[:3] for path in Path("out").glob("*.csv")} == {BOM_UTF8}
    assert not Path("out/site.toml").read_bytes().startswith(BOM_UTF8)


def test_the_tables_of_the_examples_are_ascii_or_have_the_mark():
    tables = [path.read_bytes() for path in SCENARIOS.rglob("*.csv")]
    assert {data.isascii() or data.startswith(BOM_UTF8) for data in tables} == {True}
