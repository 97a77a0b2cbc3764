import io
import re

import pandas as pd
import pytest
from click.testing import CliRunner

from psha.cli import psha
from psha.core.formats import motion
from psha.document.blocks import Listing
from psha.document.terminal import as_text
from tests.jobs import CASES

JOB = (CASES / "six-zones-pga.toml").read_text()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job.toml").write_text(JOB)
    return lambda line: CliRunner().invoke(psha, line, catch_exceptions=False)


@pytest.mark.slow
def test_simulate_summarises_in_g_and_gal_and_export_reads_it(cli):
    ran = cli("simulate job.toml --no-report")
    assert ran.exit_code == 0
    # The reference, 0.3255 g or 319.2 gal, lies where the third figure rounds either way.
    assert re.search(r"0\.32[56] g \(3(19|20) gal\)", ran.stdout)
    assert "Hazard" not in ran.stderr
    uhs = pd.read_csv(io.StringIO(cli("export job.h5 uhs").stdout))
    assert list(uhs)[:9] == ["site", "lon", "lat", "target", "imt", "period_s", "unit", "value", "std_error"]
    assert cli("simulate job.toml --no-report --quiet").output == ""


def test_check_gives_rates_areas_distances_and_cost_and_writes_nothing(cli, tmp_path):
    lines = cli("check job.toml").stdout.splitlines()
    assert ["5", "zone", "0.144361", "4-7.5", "25175.1", "0.0"] in map(str.split, lines)
    assert all(word in lines[-1] for word in ("time", "memory", "disk"))
    assert [path.name for path in tmp_path.iterdir()] == ["job.toml"]


def test_bad_input_is_listed_whole_before_any_computing(cli, tmp_path):
    bad = (
        JOB.replace("truncation =", "truncaton =")
        .replace("[[70, 0.7]", "[[70, 0.6]")
        .replace("0.0479, 0.0, 0.0]", "0.0479]")
    )
    (tmp_path / "job.toml").write_text(bad)
    ran = cli("simulate job.toml")
    assert (ran.exit_code, ran.stdout, ran.stderr.count("error: job.toml")) == (2, "", 3)
    assert [path.name for path in tmp_path.iterdir()] == ["job.toml"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "setting"),
    [
        (("[hazard]", '[hazard]\nmethod = "classical"\ntolerance = 0.0001'), "tolerance"),
        (("[hazard]", '[hazard]\nmethod = "catalogue"\nyears = 1e9'), "years"),
    ],
)
def test_a_job_past_a_limit_is_refused_by_its_setting(cli, tmp_path, change, setting):
    grid = "[grid]\nbounds = [104, 33, 106, 35]\nspacing_deg = 0.005"
    (tmp_path / "job.toml").write_text(
        JOB.replace(*change).replace('[[site]]\nname = "plant"\nlon = 105.0\nlat = 33.5', grid)
    )
    ran = cli("simulate job.toml")
    assert (ran.exit_code, "the limit of" in ran.stderr, setting in ran.stderr) == (2, True, True)


def test_nothing_of_the_users_is_overwritten(cli, tmp_path):
    assert cli("simulate job.toml -o job.toml").exit_code == 2
    assert (tmp_path / "job.toml").read_text() == JOB
    assert [cli("init six-zones").exit_code, cli("init").exit_code] == [0, 2]
    assert "did you mean 'faults'" in cli("init fault -o other").stderr


def test_models_states_each_standing(cli):
    text = cli("models").stdout
    assert text.count("not checked against an original") == 1
    assert "may be a misprint" in text


def test_motions_keep_three_figures_and_chinese_names_align():
    assert [motion(0.09998, "g"), motion(1.56, "g")] == ["0.100 g (98.0 gal)", "1.56 g (1530 gal)"]
    assert as_text([Listing("", ["site", "x"], [["厂址", 1]])]) == "  site  x\n  厂址  1"
