"""Imports run one way, and the start stays light."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

from tests.jobs import CASES

ROOT = Path(__file__).parents[1]
PACKAGES = {"sources", "gmpe", "deagg", "risk", "psha"}
ALLOWED = {"sources": set(), "gmpe": set(), "deagg": {"gmpe"}, "risk": set()}
# The parts of the application. Each may import only those on earlier lines.
LAYERS = [
    {"version", "_shadowing", "terminal"},
    {"core"},
    {"io", "hazard"},
    {"motions"},
    {"soil", "job"},
    {"stages"},
    {"report", "summary"},
    {"result"},
    {"run"},
    {"cli"},
    {"__main__"},
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def imports(module):
    """Those of our modules that it names, also inside functions and under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


IMPORTS = {module: set(imports(module)) & MODULES.keys() for module in MODULES}


def packages_of(module):
    return {module.rsplit(".", count)[0] for count in range(module.count(".") + 1)}


def test_there_is_no_import_cycle():
    """Importing a module also runs its packages, but for those that hold the importer, which have run already."""
    graph = {
        module: names | {package for name in names for package in packages_of(name) - packages_of(module)}
        for module, names in IMPORTS.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("package", ALLOWED)
def test_packages_import_one_way(package):
    used = {name.partition(".")[0] for module in MODULES if package in packages_of(module) for name in IMPORTS[module]}
    assert used <= ALLOWED[package] | {package}


def test_parts_of_the_application_import_one_way():
    layer = {f"psha.{part}": number for number, parts in enumerate(LAYERS) for part in parts}
    part = {module: ".".join(module.split(".")[:2]) for module in MODULES if module.startswith("psha.")}
    upward = [
        (module, name)
        for module in part
        for name in IMPORTS[module] & part.keys()
        if part[name] != part[module] and layer[part[name]] >= layer[part[module]]
    ]
    assert upward == []


def test_a_hazard_run_imports_no_heavy_library(tmp_path):
    job = str(CASES / "six-zones-pga.toml")
    code = f"import psha, sys; psha.simulate({job!r}, 'r.h5', report=False).summary(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"pandas", "scipy", "numba", "matplotlib"} & set(modules.stdout.split())


def test_a_users_own_risk_module_is_named_as_the_cause(tmp_path):
    (tmp_path / "risk.py").write_text("")
    ran = subprocess.run([sys.executable, "-c", "import psha"], cwd=tmp_path, capture_output=True, text=True)
    assert "risk.py shadows psha's own package 'risk': rename it" in ran.stderr
