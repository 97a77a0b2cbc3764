"""Imports run one way, and the start stays light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.jobs import CASES

ROOT = Path(__file__).parents[1]
PACKAGES = {"sources", "gmpe", "deagg", "risk", "psha"}
ALLOWED = {"sources": set(), "gmpe": set(), "deagg": {"gmpe"}, "risk": set()}
# Within the application: what each part must not reach up to.
ABOVE = {
    "soil": ("psha.stages", "psha.cli", "psha.report", "psha.hazard", "psha.run"),
    "motions": ("psha.stages", "psha.cli", "psha.report", "psha.hazard", "psha.run"),
    "job": ("psha.stages", "psha.cli", "psha.report", "psha.store", "psha.run"),
    "hazard": ("psha.stages", "psha.cli", "psha.report", "psha.run"),
    "store": ("psha.stages", "psha.cli", "psha.report", "psha.run"),
    "stages": ("psha.cli", "psha.report", "psha.run"),
    "report": ("psha.cli", "psha.run"),
}


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


@pytest.mark.parametrize("package", ALLOWED)
def test_packages_import_one_way(package):
    assert {name.partition(".")[0] for name in imports(package)} & PACKAGES <= ALLOWED[package] | {package}


@pytest.mark.parametrize("part", ABOVE)
def test_parts_of_the_application_import_one_way(part):
    assert not [name for name in imports(f"psha/{part}") if ".".join(name.split(".")[:2]) in ABOVE[part]]


def test_a_hazard_run_imports_no_heavy_library(tmp_path):
    job = str(CASES / "six-zones-pga.toml")
    code = f"import psha, sys; psha.simulate({job!r}, 'r.h5', report=False).summary(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"pandas", "scipy", "numba", "matplotlib"} & set(modules.stdout.split())


def test_a_users_own_risk_module_is_named_as_the_cause(tmp_path):
    (tmp_path / "risk.py").write_text("")
    ran = subprocess.run([sys.executable, "-c", "import psha"], cwd=tmp_path, capture_output=True, text=True)
    assert "risk.py shadows psha's own package 'risk': rename it" in ran.stderr
