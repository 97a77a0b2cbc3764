"""The map of `psha check --plot`."""

from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from psha.cli import psha as command
from psha.document import style
from psha.hazard.calculator import Calculator
from psha.job import document
from psha.pipeline import prepare
from psha.stages.hazard.check import draw_plan

pytestmark = pytest.mark.slow
LAW = {"kind": "single", "magnitude": 6, "rate": 0.001}


def zone(name, west, south, east, north):
    return {"name": name, "polygon": [[west, south], [east, south], [east, north], [west, north]], "recurrence": LAW}


JOB = {
    "site": [{"name": "A", "lon": 105, "lat": 33}],
    "gmpe": [{"model": "yu2013-east"}],
    "zone": [zone("near", 104, 32, 106, 34)],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Calculator, "compute", lambda *arguments: pytest.fail("a hazard was computed"))


def check(job, *options):
    Path("jobs").mkdir(exist_ok=True)
    Path("jobs/my.job.toml").write_text(document.write(job), encoding="utf-8")
    return CliRunner().invoke(command, ["check", "jobs/my.job.toml", *options], catch_exceptions=False)


def maps(**changes):
    with style.figure_style():
        return draw_plan(prepare(JOB | changes).plans["hazard"]).axes


def marks(axes, marker):
    return np.concatenate([line.get_xydata() for line in axes.lines if line.get_marker() == marker])


def shows(axes, places):
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    return bool(((places > np.array([west, south])) & (places < np.array([east, north]))).all())


@pytest.mark.parametrize(
    ("options", "path", "start"),
    [
        (["--plot"], "jobs/my.job-inputs.png", b"\x89PNG"),
        (["--plot", "-o", "m.svg"], "m.svg", b"<?xml"),
        (["--output", "new/m.PDF"], "new/m.PDF", b"%PDF"),
    ],
)
def test_the_map_is_written_and_its_path_printed(options, path, start):
    ran = check(JOB, *options)
    assert (ran.exit_code, ran.stderr, ran.stdout.splitlines()[-1]) == (0, "", f"Map: {Path(path)}")
    assert Path(path).read_bytes().startswith(start)
    assert {each for each in Path().rglob("*") if each.is_file()} == {Path(path), Path("jobs/my.job.toml")}


def test_misplaced_sources_of_every_kind_are_in_view_and_labelled():
    Path("cells.csv").write_text("lon,lat,magnitude,rate\n140,50,6,0.01\n141,50,6,0.01")
    whole, near = maps(
        zone=[*JOB["zone"], zone("Z", 14, 32, 14.1, 32.1)],
        fault=[{"name": "F", "trace": [[104, -33], [105, -34]], "dip": 60, "bottom_km": 15, "recurrence": LAW}],
        point=[{"name": "P", "lon": 60, "lat": 3, "recurrence": LAW}],
        gridded=[{"name": "G", "file": "cells.csv"}],
    )
    assert shows(whole, [[14, 32], [105, -34], [60, 3], [141, 50], [105, 33]])
    assert whole.get_title("left") == "Sources: 5. Sites: 1. Sources out of reach: 4."
    assert {"Z", "F", "P", "G", "A"} <= {text.get_text() for text in whole.texts}
    assert marks(whole, "D") == pytest.approx(np.array([[14, 32]]), abs=0.11)
    assert {text.get_text() for text in near.texts} == {"near", "A"}
    assert shows(near, [[104, 32], [106, 34]]) and np.ptp(near.get_xlim()) < 3


def test_every_site_of_a_grid_and_of_a_long_list_is_drawn():
    (grid,) = maps(site=[], grid={"bounds": [104, 32, 106, 34], "spacing_deg": 0.1})
    assert len(marks(grid, "s")) == 21 * 21
    Path("sites.csv").write_text("lon,lat\n" + "".join(f"{105 + at / 1000},33\n" for at in range(500)) + "15,33")
    (listed,) = maps(site=[], sites={"file": "sites.csv"})
    assert len(marks(listed, "s")) == 501 and shows(listed, marks(listed, "s"))


def test_a_map_spans_the_date_line():
    (axes,) = maps(site=[{"name": "A", "lon": -179.9, "lat": -17}], zone=[zone("Z", 179, -18, -179, -16)])
    assert np.ptp(axes.get_xlim()) < 3 and shows(axes, marks(axes, "^"))


def test_the_curved_edge_of_a_large_zone_is_in_view():
    axes = maps(site=[{"name": "A", "lon": 105, "lat": 62}], zone=[zone("Z", 80, 60, 130, 61)])[0]
    (outline,) = axes.collections[0].get_paths()
    assert outline.vertices[:, 1].max() > 63 and shows(axes, outline.vertices)


def test_thousands_of_sources_are_all_drawn():
    places = [(80 + at % 90 / 2, 20 + at // 90 / 2) for at in range(4500)]
    points = [{"name": f"p{at}", "lon": lon, "lat": lat, "recurrence": LAW} for at, (lon, lat) in enumerate(places)]
    whole, _near = maps(zone=[], point=points)
    assert marks(whole, "o") == pytest.approx(np.array(places))
    assert shows(whole, places) and len(whole.texts) <= 16


def test_chinese_names_are_drawn_if_there_is_a_font():
    if not style.chinese_font():
        pytest.skip("this machine has no Chinese font")
    ran = check(JOB | {"zone": [zone("文县", 104, 32, 106, 34)], "report": {"language": "zh"}}, "--plot")
    assert (ran.exit_code, ran.stderr) == (0, "")


def test_a_missing_chinese_font_is_reported(monkeypatch):
    monkeypatch.setattr(style, "chinese_font", lambda: None)
    job = JOB | {"zone": [zone("文县", 104, 32, 106, 34)], "report": {"language": "zh"}}
    for name in ("m.png", "m.pdf"):
        assert f"some characters in {name} are drawn as boxes" in check(job, "-o", name).stderr
        assert Path(name).stat().st_size > 1000
    assert "m.png is in English" in check(job | {"zone": JOB["zone"]}, "-o", "m.png").stderr
    assert check(job, "-o", "m.svg").stderr == ""
    assert all(word in Path("m.svg").read_text(encoding="utf-8") for word in ("文县", "场点"))


@pytest.mark.parametrize(
    ("job", "options", "words"),
    [
        ({"site": JOB["site"], "hazard": {"basic_intensity": 8}}, [], "has no sources, so --plot cannot draw a map"),
        ({"hazard": {"basic_intensity": 8}}, [], "has no sources and no sites"),
        (JOB | {"site": []}, [], "it has no site"),
        (JOB, ["-o", "jobs/my.job.toml"], "give one that ends in .png, .svg or .pdf"),
    ],
)
def test_a_map_that_cannot_be_drawn_is_explained(job, options, words):
    ran = check(job, "--plot", *options)
    assert (ran.exit_code, words in ran.stderr) == (2, True)
    assert [path.name for path in Path("jobs").iterdir()] == ["my.job.toml"]
