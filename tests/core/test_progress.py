import io
import sys

import pytest

import psha
from tests.jobs import ROOT, load


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("kind", "is_wanted", "is_drawn"),
    [(Terminal, True, True), (Notebook, True, True), (Terminal, False, False), (io.StringIO, True, False)],
)
def test_a_bar_is_drawn_only_where_it_is_watched(tmp_path, monkeypatch, kind, is_wanted, is_drawn):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    psha.simulate(load("six-zones-pga", tolerance=0.1), tmp_path / "r.h5", report=False, progress=is_wanted)
    assert stream.getvalue()[:8] == ("\rHazard:" if is_drawn else "")


def test_every_bar_comes_from_one_module():
    users = [path.name for path in (ROOT / "psha").rglob("*.py") if "tqdm" in path.read_text(encoding="utf-8")]
    assert users == ["progress.py"]
