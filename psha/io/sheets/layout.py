"""The cells of a table as text, whatever kind of file they come from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

# A row's number, as an editor or Excel shows it, and its cells.
Row = tuple[int, list[str]]

_MAX_TRANSPOSED = 100
UNCALCULATED = "a formula with no saved value"


class _Merged(str):
    __slots__ = ()


class MergedDown(str):
    """The text of a cell that is merged with the cell above it."""

    __slots__ = ()


# An empty cell that is merged with the cell to its left. It equals "", so test for it with `is`.
MERGED = _Merged()


@dataclass(frozen=True)
class Layout:
    """One way to find a table in a file: a sheet of a workbook, or a choice of delimiter."""

    label: str
    rows: Callable[[], Iterator[Row]]
    sheet: str = ""
    delimiter: str = ""
    # True for the attributes of a GIS layer: the first row is the header, and every other row is a feature.
    is_plain: bool = False


def transposed(layout: Layout) -> Layout | None:
    """A small table with its columns as rows, for one whose headings are in its first column. Titles stay first."""
    rows = [cells for _, cells in islice((row for row in layout.rows() if any(row[1])), _MAX_TRANSPOSED + 1)]
    if len(rows) > _MAX_TRANSPOSED or layout.is_plain or layout.delimiter == " ":
        return None
    titles = [(0, cells) for cells in rows if sum(map(bool, cells)) == 1]
    table = [[str(cell) for cell in cells] for cells in rows if sum(map(bool, cells)) > 1]
    columns = [(number, list(cells)) for number, cells in enumerate(zip_longest(*table, fillvalue=""), 1)]
    label = f"{layout.label} (with its columns read as rows)"
    return replace(layout, label=label, rows=lambda: iter([*titles, (0, []), *columns]))


def cell_name(row_number: int, index: int) -> str:
    """A cell as Excel names it.

    >>> cell_name(3, 27)
    'AB3'
    """
    letters = ""
    while index >= 0:
        letters, index = chr(ord("A") + index % 26) + letters, index // 26 - 1
    return f"{letters}{row_number}" if row_number else "the title"
