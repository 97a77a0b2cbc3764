"""psha runs from a read-only install, for a user with no writable home."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.jobs import ROOT


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.slow
def test_the_main_job_runs_with_nowhere_to_keep_a_cache(tmp_path):
    install, work, home = tmp_path / "install", tmp_path / "work", tmp_path / "home"
    for name in ("psha", "sources", "gmpe", "deagg", "risk", "scenarios"):
        shutil.copytree(ROOT / name, install / name, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root. A file in the place of a folder stops every user.
    for path in (home, *{module.with_name("__pycache__") for module in install.rglob("*.py")}):
        path.touch()
    work.mkdir()
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_", "MPL"))}
    environment |= dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA"), str(home)) | {"PYTHONPATH": str(install)}
    before = files_in(install)
    for arguments in (["init"], ["simulate", "site.toml"]):
        line = [sys.executable, "-m", "psha", *arguments]
        ran = subprocess.run(line, cwd=work, env=environment, capture_output=True, text=True, errors="replace")
        assert ran.returncode == 0, ran.stderr
        assert [line for line in ran.stderr.splitlines() if not line.startswith("warning: ")] == []
    assert {"site.h5", "site.html"} <= {path.name for path in work.iterdir()}
    assert files_in(install) == before
