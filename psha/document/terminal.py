"""Renders blocks as text for a terminal."""

import unicodedata
from collections.abc import Iterable, Iterator

from psha.core import formats
from psha.document.blocks import Block, Chart, Listing


def _width(text: str) -> int:
    """A Chinese character is two columns wide."""
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def _table_lines(listing: Listing) -> Iterator[str]:
    if listing.caption:
        yield listing.caption.removesuffix(".")
    cells = [[formats.cell(value) for value in row] for row in [listing.header, *listing.rows]]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "".join(
            f"  {cell}{' ' * (width - _width(cell))}" for cell, width in zip(row, widths, strict=True)
        ).rstrip()


def as_text(blocks: Iterable[Block]) -> str:
    """The blocks with a blank line between them. Charts are left out.

    >>> print(as_text([Listing("Motions.", ["measure", "g"], [["PGA", 0.3335]])]))
    Motions
      measure  g
      PGA      0.334
    """
    texts = (
        "\n".join(_table_lines(block)) if isinstance(block, Listing) else block.text
        for block in blocks
        if not isinstance(block, Chart)
    )
    return "\n\n".join(texts).replace("\N{NO-BREAK SPACE}", " ")
