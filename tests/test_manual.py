"""The examples and the manual's commands run as they are written."""

import glob
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import psha
from psha.cli import psha as command
from tests import column_reference

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README*.md"), *sorted(ROOT.glob("docs/*.md"))]
# The tutorial runs the whole chain.
JOBS = [job for job in sorted(ROOT.glob("scenarios/*/*.toml")) if "whole-chain" not in str(job)]


def blocks(page, kinds):
    return re.findall(rf"^```({kinds})\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run(line):
    words = [each for word in shlex.split(line, comments=True)[1:] for each in glob.glob(word) or [word]]  # noqa: PTH207
    ran = CliRunner().invoke(command, words, catch_exceptions=False)
    assert ran.exit_code == 0, f"{line}\n{ran.output}"
    return ran


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS, ids=lambda job: f"{job.parent.name}/{job.name}")
def test_an_example_runs_and_keeps_its_word(job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(f"psha init {job.parent.name}")
    assert run(f"psha simulate {job.name}").stdout.strip().endswith(f"Report: {job.stem}.html")
    for line in re.findall(
        rf"^#.*?(psha (?:export|deagg|urs) {job.stem}\.h5.*?)(?:   |$)", job.read_text("utf-8"), re.MULTILINE
    ):
        run(line)


def supply(page):
    """The files that a page takes for granted."""
    if page.name in ("result-file.md", "risk-spectra.md", "report.md"):
        run("psha init six-zones")
        run("psha simulate site.toml --no-report")
    elif page.name == "export.md":
        shutil.copy(ROOT / "tests/io/formats/version-1.h5", "site.h5")
    elif page.name == "records.md":
        wave = np.sin(np.arange(400) / 5) * np.hanning(400) / 10
        np.savetxt("G01-090.txt", wave)
        np.savetxt(
            "NIS090.AT2",
            wave,
            comments="",
            header="PEER\nTEST\nACCELERATION TIME HISTORY IN UNITS OF G\nNPTS= 400, DT= .01 SEC",
        )
    elif page.name == "time-histories.md":
        Path("site.toml").write_text(blocks(page, "toml")[0][1].replace("count = 10", "count = 2"))
        Path("spectrum.csv").write_text("period_s,value\n0,0.2\n0.1,0.45\n0.4,0.45\n2,0.1\n")
    elif page.name == "openquake.md":
        shutil.copytree(ROOT / "tests" / "job" / "openquake" / "job", ".", dirs_exist_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh|python")], ids=lambda page: page.name)
def test_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    supply(page)
    names = {}
    for kind, code in blocks(page, "sh|python"):
        if kind == "python":
            exec(code, names)
        for line in re.findall(r"^psha .*", code, re.MULTILINE) if kind == "sh" else ():
            # The READMEs start as the tutorial does, so their job is only checked.
            run(line.replace("simulate", "check") if page.parent == ROOT else line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_public_names_are_those_listed():
    table = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8").split("\n## ")[0]
    listed = {
        name for row in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE) for name in re.findall(r"`(\w+)[`(]", row)
    }
    assert listed == set(psha.__all__)
    assert all(getattr(psha, name) for name in listed)


def test_the_column_reference_is_up_to_date():
    assert column_reference.PAGE.read_text(encoding="utf-8") == column_reference.page_text(), "run `make generated`"


def test_the_code_that_the_docs_name_exists():
    for page in PAGES:
        paths = re.findall(
            r"`((?:psha|tests|sources|gmpe|deagg|risk|benchmarks)/[a-z0-9_./-]*)`", page.read_text("utf-8")
        )
        assert [path for path in paths if not (ROOT / path).exists()] == [], page.name
    guide = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    equations = re.findall(r"\| `([\w/]+\.py)` \| (`.*`) \|", guide)
    assert len(equations) > 10
    for path, names in equations:
        source = (ROOT / path).read_text(encoding="utf-8")
        assert all(re.search(rf"(def|class) {name}\b", source) for name in re.findall(r"\w+", names)), path
