"""Gathers a result's sections, numbers their tables and figures, and writes the page."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from psha.core.errors import InputError, RunError
from psha.core.tables import Notice
from psha.io.replacing import replacing
from psha.report import pictures
from psha.report.parts import Block, Caution, Chart, Listing, Say, Section
from psha.report.style import CHINESE_FONTS, figure_style
from psha.report.wording import MISSING, number
from psha.stages.stored_run import StoredRun

LANGUAGES = {"en": "en", "zh": "zh-Hans"}
# In order, each with the key of the job without which it has nothing to show, and is not imported.
_SECTIONS = {
    "design_values": "hazard",
    "hazard": "hazard",
    "logic_tree": "hazard",
    "maps": "hazard",
    "deagg": "deagg",
    "urs": "urs",
    "collapse": "structure",
    "loss": "structure",
    "records": "records",
    "soil": "soil",
    "synthetic": "synthetic",
    "inputs": "hazard",
}
_NUMERIC = re.compile(rf"{MISSING}?$|[-+−±<>≤≥≈]? ?[\d.∞][-+−–±\d.,%×⁻⁰¹²³⁴-⁹e() /gal]*$")


def _cell(value: Any) -> str:
    if value is None:
        return MISSING
    return number(float(value)) if isinstance(value, float | np.floating) else str(value)


@dataclass
class _Page:
    """Turns blocks into what the template shows, and exports figures on the way."""

    say: Say
    figures_folder: Path | None
    counts: Counter[str] = field(default_factory=Counter)
    lacking_font: list[str] = field(default_factory=list)

    def view(self, block: Block) -> dict[str, Any]:
        kind = type(block).__name__
        self.counts[kind] += 1
        count = self.counts[kind]
        if isinstance(block, Chart):
            svg = pictures.as_svg(block.figure, f"f{count}-", LANGUAGES[self.say.language])
            self._export(block, svg, count)
            label = self.say(f"Figure {count}.", f"图 {count}")
            return {"kind": kind, "label": label, "caption": block.caption, "svg": svg}
        if isinstance(block, Listing):
            rows = [[_cell(value) for value in row] for row in block.rows]
            return {
                "kind": kind,
                "label": self.say(f"Table {count}.", f"表 {count}"),
                "caption": block.caption,
                "header": block.header,
                "rows": rows,
                # The first column names the rows, even where the names are numbers.
                "numeric": [False, *(all(map(_NUMERIC.match, cells)) for cells in list(zip(*rows, strict=True))[1:])],
            }
        return {"kind": kind, "text": block.text}

    def _export(self, chart: Chart, svg: str, count: int) -> None:
        if self.figures_folder is None:
            return
        name = f"{count:02d}-" + re.sub(r"\W+", "-", chart.name)[:50].strip("-")
        for kind, data in (("svg", pictures.as_svg_file(svg)), ("png", pictures.as_png(chart.figure))):
            if data is None:
                self.lacking_font.append(name)
                continue
            with replacing(self.figures_folder / f"{name}.{kind}") as draft:
                draft.write_bytes(data)

    def notices(self) -> list[Notice]:
        if not self.lacking_font:
            return []
        return [
            Notice(
                f"{len(self.lacking_font)} figures, such as {self.lacking_font[0]}, were written as SVG only: "
                "PNG needs a font that has their characters, such as Noto Sans CJK (fonts-noto-cjk on Debian)."
            )
        ]


def _section(name: str, names: list[str], result: StoredRun, say: Say) -> Section | None:
    module = import_module(f"psha.report.sections.{name}")
    if name != "design_values":
        return module.build(result, say)
    others = (import_module(f"psha.report.sections.{other}") for other in names)
    headlines = [block for each in others if hasattr(each, "headline") for block in each.headline(result, say)]
    return module.build(result, say, headlines)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("page.html")


def write_report(
    result: StoredRun,
    path: str | os.PathLike[str],
    language: str | None = None,
    figures_folder: str | os.PathLike[str] | None = None,
) -> list[Notice]:
    """Write the report of a result, in "en" or "zh"; by default, in the job's language.

    With `figures_folder`, each figure is also written there as SVG and PNG. Returns a notice if some could not be.
    """
    job = result.study.job
    say = Say(language or job.report.language)
    if say.language not in LANGUAGES:
        raise InputError(f"there is no report in {language!r}: choose {' or '.join(map(repr, LANGUAGES))}")
    page = _Page(say, None if figures_folder is None else Path(figures_folder))
    names = [name for name, key in _SECTIONS.items() if getattr(job, key)]
    sections, faults = [], {}
    with replacing(Path(path)) as draft, figure_style():
        for name in names:
            try:
                if section := _section(name, names, result, say):
                    sections.append((name, section.title, [page.view(block) for block in section.blocks]))
            except (InputError, RunError):
                raise
            except Exception as error:
                # The rest of the report is still worth having. The fault is raised once that is written.
                faults[name] = error
                text = say(
                    "This section could not be drawn. Its tables are in the result.", "本节未能生成，其数据见结果文件。"
                )
                sections.append((name, name, [page.view(Caution(text))]))
        html = _template().render(
            say=say,
            language=LANGUAGES[say.language],
            title=job.title,
            attributes=result.attributes,
            sections=sections,
            chinese_fonts=CHINESE_FONTS,
        )
        draft.write_text(html, encoding="utf-8", errors="replace")
    for name, fault in faults.items():
        raise RunError(f"{path} lacks its {name} section, through a fault in psha: {fault!r}") from fault
    return page.notices()
