"""Renders a document as one HTML file that works offline and prints well."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from psha.core import formats
from psha.core.errors import RunError
from psha.core.formats import MISSING
from psha.core.messages import LANGUAGES, Notice, _, current_language, sentences
from psha.document import pictures
from psha.document.blocks import Block, Chart, Document, Listing
from psha.document.style import CHINESE_FONTS, figure_style
from psha.io.replacing import Replacer, replacing_several

_NUMERIC = re.compile(rf"{MISSING}?$|[-+−±<>≤≥≈]? ?[\d.∞][-+−–±\d.,%×⁻⁰¹²³⁴-⁹e() /gal]*$")


@dataclass
class _Page:
    """Turns blocks into what the template shows, and exports figures on the way."""

    figures_folder: Path | None
    replacer: Replacer
    counts: Counter[str] = field(default_factory=Counter)
    lacking_font: list[str] = field(default_factory=list)

    def view(self, block: Block) -> dict[str, Any]:
        kind = type(block).__name__
        self.counts[kind] += 1
        count = self.counts[kind]
        if isinstance(block, Chart):
            svg = pictures.as_svg(block.figure, f"f{count}-", LANGUAGES[current_language()])
            self._export(block, svg, count)
            label = _("Figure {count}.", count=count)
            return {"kind": kind, "label": label, "caption": block.caption, "svg": svg}
        if isinstance(block, Listing):
            rows = [[formats.cell(value) for value in row] for row in block.rows]
            return {
                "kind": kind,
                "label": _("Table {count}.", count=count),
                "caption": sentences(block.caption, block.note),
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
            with self.replacer(self.figures_folder / f"{name}.{kind}") as draft:
                draft.write_bytes(data)

    def notices(self) -> Iterator[Notice]:
        if self.lacking_font:
            yield Notice(
                "{count} figures, such as {name}, were written as SVG only. PNG needs a font that has their "
                "characters, such as Noto Sans CJK (fonts-noto-cjk on Debian).",
                count=len(self.lacking_font),
                name=self.lacking_font[0],
            )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("page.html")


def write_html(document: Document, path: Path, figures_folder: Path | None = None) -> list[Notice]:
    """With `figures_folder`, each figure is also written there as SVG and PNG. Returns any warnings."""
    faults: dict[str, Exception] = {}
    with replacing_several() as replacer, replacer(path) as draft, figure_style():
        page = _Page(figures_folder, replacer)
        html = _template().render(
            document=document,
            sections=list(document.render(page.view, faults)),
            language=LANGUAGES[current_language()],
            chinese_fonts=CHINESE_FONTS,
        )
        draft.write_text(html, encoding="utf-8", errors="replace")
    for name, fault in faults.items():
        raise RunError(f"{path} was written without its {name} section, because of a bug in psha: {fault!r}") from fault
    return list(page.notices())
