"""Imports run one way, and the start stays light."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from psha.registry import STAGES
from tests.jobs import CASES

ROOT = Path(__file__).parents[1]
PACKAGES = {"sources", "gmpe", "deagg", "risk", "psha"}
ALLOWED = {"sources": set(), "gmpe": set(), "deagg": {"gmpe"}, "risk": set()}
# The parts of the application. Each may import only those on earlier lines.
LAYERS = [
    {"version", "_shadowing"},
    {"core"},
    {"io", "hazard"},
    {"motions", "document"},
    {"soil", "job"},
    {"stages"},
    {"registry"},
    {"pipeline", "report"},
    {"result"},
    {"api"},
    {"cli"},
    {"__main__"},
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in MODULES.items()}
STAGE_FOLDERS = {f"psha.stages.{stage.name}" for stage in STAGES}


def imports(module):
    """Those of our modules that it names, also inside functions and under TYPE_CHECKING."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


IMPORTS = {module: set(imports(module)) & MODULES.keys() for module in MODULES}


def stage_of(module):
    folder = ".".join(module.split(".")[:3])
    return folder if folder in STAGE_FOLDERS else None


# The registry imports the modules of the stages by name.
IMPORTS["psha.registry"] |= set(filter(stage_of, MODULES))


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


def test_a_stage_uses_only_the_schema_inputs_and_result_of_another():
    internals = [
        (module, name)
        for module in MODULES
        for name in IMPORTS[module]
        if module.startswith("psha.stages.")
        and stage_of(name) not in (None, stage_of(module))
        and name.removeprefix(stage_of(name)) not in (".schema", ".inputs", ".result")
    ]
    assert internals == []


def test_a_stage_needs_only_earlier_ones():
    names = [stage.name for stage in STAGES]
    assert all(set(stage.needs) <= set(names[:place]) for place, stage in enumerate(STAGES))


def test_a_class_name_has_one_meaning():
    classes = (node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in Counter(classes).items() if count > 1 and not name.startswith("_")] == []


def test_every_kernel_is_compiled_by_the_one_decorator():
    """numba's own `cache=True` fails in a read-only install."""
    uses = re.compile(r"^\s*(from|import) numba", re.MULTILINE)
    assert [module for module, path in MODULES.items() if uses.search(path.read_text("utf-8"))] == ["risk.kernels"]


def test_no_test_imports_a_benchmark():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    assert not any(re.search(r"^\s*(from|import) benchmarks", source, re.MULTILINE) for source in sources)


@pytest.mark.slow
def test_a_hazard_run_imports_no_heavy_library(tmp_path):
    job = str(CASES / "six-zones-pga.toml")
    code = f"import psha, sys; psha.simulate({job!r}, 'r.h5', report=False).summary(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"pandas", "scipy", "numba", "matplotlib"} & set(modules.stdout.split())


def test_a_users_own_risk_module_is_named_as_the_cause(tmp_path):
    (tmp_path / "risk.py").write_text("")
    ran = subprocess.run([sys.executable, "-c", "import psha"], cwd=tmp_path, capture_output=True, text=True)
    assert "risk.py has the same name as psha's own package 'risk': rename it" in ran.stderr
