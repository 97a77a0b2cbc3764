"""An empty workbook with a sheet for each kind of table, and notes on its columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO

from psha.core.messages import _, current_language
from psha.io.sheets.columns import InputColumn
from psha.io.units import shown_unit


@dataclass(frozen=True)
class SheetTemplate:
    name: str
    # The section and the key by which a job uses the sheet, such as "[sites]" and "file".
    section: str
    key: str
    note: str
    declared: Sequence[InputColumn]
    # The meaning of each column that the sheet offers, by its name. A name that is not declared is its own heading.
    meanings: dict[str, str]

    def _heading(self, name: str) -> str:
        if not (column := next((each for each in self.declared if each.name == name), None)):
            return name
        chinese = (alias for alias in column.aliases if any("\u4e00" <= each <= "\u9fff" for each in alias))
        heading = next(chinese, name) if current_language() == "zh" and name != "vs30" else name
        unit = "" if column.kind == "text" else shown_unit(column.wanted_unit)
        is_in_name = heading == name and column.suffix
        return heading if is_in_name or not unit else f"{heading} ({unit})"

    def columns(self) -> Iterator[tuple[str, str]]:
        """Each heading, and its meaning."""
        return ((self._heading(name), meaning) for name, meaning in self.meanings.items())


def write_template(templates: Iterable[SheetTemplate], file_name: str, stream: IO[bytes]) -> None:
    """The notes are on the first sheet, and in a comment on each heading, so the other sheets contain only tables."""
    import openpyxl
    from openpyxl.comments import Comment
    from openpyxl.styles import Alignment, Font, PatternFill

    book, bold, fill = openpyxl.Workbook(), Font(bold=True), PatternFill("solid", fgColor="E8EEF4")
    notes = book.active
    notes.title = str(_("notes"))
    notes.append([str(_("Fill in the sheets that your job needs, one row for each item, below the headings."))])
    notes.append(
        [str(_("A heading may state another unit. `psha check --show` prints each table as it was understood."))]
    )
    for template in templates:
        name = str(template.name)
        notes.append([])
        notes.append([name, str(template.note)])
        for cell in notes[notes.max_row]:
            cell.font, cell.fill = bold, fill
        notes.append([str(_("In the job")), f'{template.section}\n{template.key} = "{file_name}#{name}"'])
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for index, (heading, meaning) in enumerate(template.columns(), 1):
            notes.append([heading, str(meaning)])
            cell = sheet.cell(1, index, heading)
            cell.font, cell.fill, cell.comment = bold, fill, Comment(str(meaning), "psha", height=100, width=320)
            sheet.column_dimensions[cell.column_letter].width = max(12, len(heading.encode("gb18030")) + 3)
    notes.column_dimensions["A"].width, notes.column_dimensions["B"].width = 26, 110
    for row in notes.iter_rows(min_row=3):
        for cell in row:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
    book.save(stream)
