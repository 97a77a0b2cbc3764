"""An old file that cannot be replaced, as on Windows while it is open, never costs the new one."""

import errno
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import psha
from psha.cli import psha as command
from psha.core.errors import RunError
from tests.jobs import CASES, FORMATS, ROOT

IMPORTED = ROOT / "tests" / "job" / "openquake" / "job" / "job.ini"


def refuse(monkeypatch, method, is_refused):
    usual = getattr(Path, method)

    def move(self, target):
        if is_refused(Path(target)):
            raise PermissionError(errno.EACCES, "Access is denied")
        return usual(self, target)

    monkeypatch.setattr(Path, method, move)


@pytest.fixture
def hold_open(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "six-zones-pga.toml", "job.toml")

    def hold(path):
        path.write_text("earlier")
        refuse(monkeypatch, "replace", lambda target: target.resolve() == path.resolve())

    return hold


def test_a_finished_run_is_kept_under_a_free_name(hold_open):
    expected = psha.simulate("job.toml", "expected.h5", report=False)["uhs"]
    hold_open(Path("job.h5"))
    for kept in ("job.new.h5", "job.new2.h5"):
        ran = CliRunner().invoke(command, "simulate job.toml --quiet")
        assert (ran.exit_code, f"is kept as {kept}:" in ran.stderr) == (1, True)
        assert psha.open(kept)["uhs"].equals(expected)
    assert Path("job.h5").read_text() == "earlier"
    assert not Path("job.h5.partial").exists()


def test_a_finished_run_that_cannot_be_moved_stays_where_it_is(hold_open, monkeypatch):
    hold_open(Path("job.h5"))
    refuse(monkeypatch, "rename", lambda target: True)
    with pytest.raises(RunError, match="copy it to another folder") as caught:
        psha.simulate("job.toml", report=False)
    (kept,) = Path("job.h5.partial").glob("*.h5")
    assert str(kept) in str(caught.value)
    assert psha.open(kept)["uhs"].value.notna().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "held"),
    [
        ("export whole.h5 uhs -o out/uhs.csv", "uhs.csv"),
        ("export whole.h5 uhs -o out/uhs.xlsx", "uhs.xlsx"),
        ("export whole.h5 uhs -o out/uhs.geojson", "uhs.geojson"),
        ("export whole.h5 -o out", "sites.csv"),
        ("export whole.h5 histories -o out", "manifest.csv"),
        ("export whole.h5 histories -o out", "*.txt"),
        ("report job.h5 -o out/job.html", "job.html"),
        ("report job.h5 -o out/job.html --figures out", "01-*.svg"),
        (f"import '{IMPORTED}' -o out/site.toml --force", "site.toml"),
    ],
    ids=lambda text: text.split()[0],
)
def test_every_output_is_kept_and_the_rest_of_its_set_is_written(hold_open, line, held):
    shutil.copy(FORMATS / "version-2.h5", "whole.h5")
    if "job.h5" in line:
        psha.simulate("job.toml", report=False)
    assert CliRunner().invoke(command, line).exit_code == 0
    expected, held = set(Path("out").iterdir()), min(Path("out").glob(held))
    for path in expected:
        path.unlink()
    hold_open(held)
    ran, kept = CliRunner().invoke(command, line), held.with_stem(f"{held.stem}.new")
    assert (ran.exit_code, f"is kept as {kept}:" in ran.stderr) == (1, True)
    assert set(Path("out").iterdir()) == expected | {kept}
    assert held.read_text() == "earlier"
    assert kept.stat().st_size > len("earlier")
