import re
import tomllib

import pytest

import psha
from psha.job.base import Section
from psha.job.load import load_study
from tests.jobs import ROOT

PAGES = {page.stem: page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md") if page.stem != "tables"}


def blocks(language, page="job-file"):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


SECTIONS = [
    each
    for each in (getattr(psha, name) for name in psha.__all__)
    if isinstance(each, type) and issubclass(each, Section)
]


@pytest.mark.parametrize("section", SECTIONS)
def test_every_key_is_documented(section):
    quoted = " ".join(re.findall(r"```.*?```|`.*?`", "".join(PAGES.values()), re.DOTALL))
    assert set(section.model_fields) <= set(re.findall(r"\w+", quoted))


def test_the_examples_load():
    first, levels, limits, zone, faults, _, tree = map(tomllib.loads, blocks("toml"))
    site = first["site"][0] | {"vs30": 760}
    assert len(load_study(first | levels | {"site": [site], "gmpe": [{"model": "bssa14"}]}).settings.levels) == 4
    assert [len(choice.options) for choice in load_study(first | tree).model.choices] == [2, 3, 2]
    faults["complex_fault"][0]["region"] = "interface"
    entries = load_study(first | limits | zone | faults).model.sources
    assert [max(entry.limit.distances_km) for entry in entries] == [300, 500, 300]
    assert all(entry.variants[0].has_finite_ruptures for entry in entries)


@pytest.mark.slow
def test_the_python_example_runs(job, capsys):
    exec("".join(blocks("python", "python-api")[:2]), {"psha": psha})
    assert "2% in 50 years" in capsys.readouterr().out
