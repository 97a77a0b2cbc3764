"""The cells of a table as text, whatever kind of file they come from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

# A row's number, as an editor or Excel shows it, and its cells.
Row = tuple[int, list[str]]

UNCALCULATED = "a formula with no saved value"


class _Merged(str):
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


def cell_name(row_number: int, index: int) -> str:
    """A cell as Excel names it.

    >>> cell_name(3, 27)
    'AB3'
    """
    letters = ""
    while index >= 0:
        letters, index = chr(ord("A") + index % 26) + letters, index // 26 - 1
    return f"{letters}{row_number}"
