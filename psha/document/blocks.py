"""The blocks from which every document is made. A renderer draws them as HTML or as text for a terminal.

All text is plain, in blocks and in figures: no HTML and no mathtext. Write ε, σ, ≥ and 10⁻⁴ as they are.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

from psha.core.errors import InputError, RunError
from psha.core.formats import MISSING
from psha.core.messages import _, sentences

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rendered = TypeVar("Rendered")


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
    # Sentences that explain the table. They follow the caption in a report, and a terminal leaves them out.
    note: str = ""

    def without_empty_columns(self) -> Self:
        columns = range(len(self.header))
        kept = [column for column in columns if any(row[column] not in ("", MISSING) for row in self.rows)]
        header, *rows = ([row[column] for column in kept] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows)

    def first_rows(self, shown: int) -> Self:
        """At most `shown` rows, with a note if any are left out."""
        if len(self.rows) <= shown:
            return self
        cut = _("The first {shown} of {count:,} rows are listed.", shown=shown, count=len(self.rows))
        return replace(self, rows=self.rows[:shown], note=sentences(self.note, cut))


@dataclass(frozen=True)
class Chart:
    """A numbered figure. `name` goes into the name of its exported file."""

    name: str
    caption: str
    figure: "Figure"


Block = Heading | Paragraph | Caution | Verbatim | Listing | Chart


@dataclass(frozen=True)
class ReportSection:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    # The kind of document. It is the title if there is no other.
    subject: str
    byline: str
    # Each is built only when it is rendered, so that few figures are in memory. None leaves the section out.
    sections: Mapping[str, Callable[[], ReportSection | None]]

    def render(
        self, render_block: Callable[[Block], Rendered], faults: dict[str, Exception]
    ) -> Iterator[tuple[str, str, list[Rendered]]]:
        """Each section's name, title and blocks. One that fails is put in `faults`, and the rest are still rendered."""
        for name, build in self.sections.items():
            try:
                if section := build():
                    yield name, section.title, list(map(render_block, section.blocks))
            except (InputError, RunError):
                raise
            except Exception as error:
                faults[name] = error
                note = Caution(_("This section could not be drawn. Its tables are in the result."))
                yield name, name, [render_block(note)]
