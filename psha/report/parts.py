"""What a report section is made of. `drawing` and `wording` give every section one look.

A section is a module in `sections/` with `build(result, say) -> Section | None`:

    figure, (axes,) = canvas()
    axes.plot(plot_periods(periods_s), values_g, label=site)
    spectrum_axes(axes, say)
    legend(axes)
    return Section(say("Spectra", "反应谱"), [Chart("spectra", say("Rock spectra.", "基岩反应谱。"), figure)])

All text is plain, in the page and in figures: no HTML and no mathtext. Write ε, σ, ≥ and 10⁻⁴ as they are.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from psha.core.tables import Notice

_CHINESE_TARGETS = {
    r"(\S+?)\s*% in (\S+) years?": r"\2 年超越概率 \1%",
    r"(\S+) (?:per|a) year": r"年超越率 \1",
    r"(\S+) years?": r"重现期 \1 年",
}
# Not one in quotation marks, which is something to type.
_TARGET_IN_TEXT = re.compile(r"""(?<!["'\w.])\d[\d.e-]*(?:% in \d+ years| per year)""", re.ASCII)
_END_OF_LIST = re.compile(r" and ([\d,]+) more")


@dataclass(frozen=True)
class Say:
    """Picks the report's language.

    >>> Say("zh")("Site", "场地"), Say("zh").target("2% in 50 years")
    ('场地', '50 年超越概率 2%')
    """

    language: str = "en"

    def __call__(self, english: str, chinese: str) -> str:
        return chinese if self.language == "zh" and chinese else english

    def target(self, text: str) -> str:
        """A hazard level as the user typed it, put into Chinese for a Chinese report."""
        for pattern, chinese in _CHINESE_TARGETS.items():
            if match := re.fullmatch(pattern, text.strip(), re.IGNORECASE):
                return self(text, match.expand(chinese))
        return text

    def site(self, name: str) -> str:
        """A site's name. One that is only a number, as imported names often are, gets the word "site"."""
        return self(f"site {name}", f"场点 {name}") if name.isdecimal() else str(name)

    def source(self, name: str) -> str:
        return self(f"source {name}", f"震源 {name}") if name.isdecimal() else str(name)

    def site_heading(self, name: str) -> "Heading":
        return Heading(self.site(name).capitalize() if name.isdecimal() else str(name))

    def case(self, site: str, target: str, *more: str) -> str:
        """The name of a site at a hazard level, without the parts that do not apply."""
        return self(", ", "，").join(filter(None, (self.site(site), self.target(target), *more)))

    def caution(self, notice: Notice) -> "Caution":
        """A warning of the run, with any hazard levels in it put into the report's language."""
        chinese = _TARGET_IN_TEXT.sub(lambda match: self.target(match[0]), notice.chinese)
        return Caution(self(notice.text, _END_OF_LIST.sub(r" 及另外 \1 个", chinese)))


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Caution:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Verbatim:
    """Text whose lines and spaces are kept, such as the job file."""

    text: str


@dataclass(frozen=True)
class Listing:
    """A numbered table. Cells are text, or numbers, which get three figures. Numeric columns align right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Chart:
    """A numbered figure. `name` goes into the name of its exported file."""

    name: str
    caption: str
    figure: Figure


Block = Heading | Paragraph | Caution | Verbatim | Listing | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
