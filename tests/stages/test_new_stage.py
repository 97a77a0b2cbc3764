"""A new stage needs one folder, and one line in the registry."""

import shutil
import subprocess
import sys

import pytest

from tests.jobs import CASES, ROOT, load, table_of

FOLDER = {
    "__init__": """
from psha.stages import Stage

STAGE = Stage("margin", needs=("hazard",), commands=("margin",))
""",
    "schema": """
from psha.job.base import StageSection

class Margin(StageSection):
    job_key = "margin"

    capacity_g: float

SECTION = Margin
""",
    "tables": """
from psha.core.tables import Column, TableSchema
from psha.stages.columns import RATE_UNIT, SITE

MARGINS = TableSchema("margins", "Rates at the capacity", [SITE, Column("annual_rate", RATE_UNIT, "The rate")])
TABLES = (MARGINS,)
""",
    "run": """
from gmpe import Measure
from psha.core.messages import Notice
from psha.stages.hazard.result import HazardResult
from psha.stages.margin.schema import Margin
from psha.stages.margin.tables import MARGINS

def run(plan, context):
    hazard, section = context.earlier[HazardResult], context.study.section(Margin)
    for index, site in enumerate(hazard.sites.name):
        rate = hazard.at_site(index).rate(Measure("PGA"), section.capacity_g)
        yield MARGINS.from_rows([{"site": site, "annual_rate": rate}])
    yield Notice("The capacity of {capacity_g:g} g has no scatter.", capacity_g=section.capacity_g)
""",
    "summary": """
from psha.document.blocks import Listing
from psha.stages.margin.tables import MARGINS

def summarise(result):
    yield Listing("Margins.", ["site", "rate"], [[row.site, row.annual_rate] for row in result.rows(MARGINS)])
""",
    "report": """
from psha.document.blocks import ReportSection
from psha.stages.margin.summary import summarise

SECTIONS = {"margin": lambda result: ReportSection("Margin of safety", list(summarise(result)))}
""",
    "command": """
import click
from psha.stages.commands import result_argument
from psha.stages.margin.tables import MARGINS

@click.command("margin")
@result_argument
def command(result):
    click.echo(result.rows(MARGINS)[0].annual_rate)

COMMANDS = {"margin": command}
""",
}


@pytest.mark.slow
def test_a_trial_stage_joins_the_job_the_run_the_summary_the_report_and_the_commands(tmp_path):
    for name in ("psha", "sources", "gmpe", "deagg", "risk"):
        shutil.copytree(ROOT / name, tmp_path / name)
    package = tmp_path / "psha"
    (folder := package / "stages" / "margin").mkdir()
    for name, source in FOLDER.items():
        (folder / f"{name}.py").write_text(source)
    registry = package / "registry.py"
    registry.write_text(registry.read_text().replace('    "synthetic",\n', '    "synthetic",\n    "margin",\n'))

    def psha(*arguments):
        command = [sys.executable, "-m", "psha", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    job, text = tmp_path / "site.toml", (CASES / "six-zones-pga.toml").read_text(encoding="utf-8")
    job.write_text(f"{text}\n[margin]\ncapacity = 0.327\n", encoding="utf-8")
    assert "did you mean 'capacity_g'" in psha("check", "site.toml").stderr
    uhs = table_of(load("six-zones-pga"), "uhs").iloc[-1]
    job.write_text(f"{text}\n[margin]\ncapacity_g = {uhs.value}\n", encoding="utf-8")
    ran = psha("simulate", "site.toml")
    assert "Margins\n  site" in ran.stdout
    assert f"warning: The capacity of {uhs.value:g} g has no scatter." in ran.stderr
    assert "Margin of safety" in (tmp_path / "site.html").read_text(encoding="utf-8")
    assert psha("export", "site.h5", "margins").stdout.startswith("site,annual_rate\n")
    assert float(psha("margin", "site.h5").stdout) == pytest.approx(uhs.annual_rate, rel=0.01)
