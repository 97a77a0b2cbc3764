"""The files that a job names. Their contents are stored in the result, so that it can be used without them."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

from psha.core import limits
from psha.core.encoding import decoded
from psha.core.errors import InputError
from psha.core.messages import Notice
from psha.core.text import nearest, shown

if TYPE_CHECKING:
    from psha.io.sheets import InputColumn, Others, Sheet
    from psha.io.sheets.layout import Layout

_WITH_PART = re.compile(r"(.+?\.(?:xlsx|xlsm|xls|gpkg|zip|kml|kmz))#(.+)", re.IGNORECASE)


def split_part(name: str) -> tuple[str, str | None]:
    """A file and the sheet or layer in it.

    >>> split_part("model.xlsx#zones")
    ('model.xlsx', 'zones')
    """
    match = _WITH_PART.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


def short_name(name: str) -> str:
    """The name of the sheet or layer, or else of the file without its folder and suffix."""
    file, part = split_part(name)
    return part or PureWindowsPath(file).stem


def is_layer(name: str) -> bool:
    """Whether a file is a GIS layer, and not a table."""
    return split_part(name)[0].lower().endswith((".geojson", ".json", ".shp", ".gpkg", ".zip", ".kml", ".kmz"))


def read_limited(path: Path, label: str, limit: int = limits.FILE_BYTES) -> bytes:
    """A file's bytes, or InputError saying why they cannot be read."""
    try:
        if path.is_dir():
            raise InputError(f"{label} is a folder: give the path of a file in it")
        if not path.exists():
            siblings = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            close = nearest(path.name, siblings[:2000], cutoff=0.8)
            remedy = f"did you mean {close!r}?" if close else "check the name and the folder"
            raise InputError(f"{label}: there is no such file (looked for {path.absolute()}): {remedy}")
        if not path.is_file():
            raise InputError(f"{label} is a device or a pipe: give the path of an ordinary file")
        if (size := path.stat().st_size) > limit:
            raise InputError(f"{label} is {size / 1e6:,.1f} MB, more than the limit of {limit / 1e6:,.0f} MB: split it")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{label} cannot be read ({error.strerror}): check its permissions, and close it in other programs"
        ) from None


def _in_any_case(path: Path) -> Path:
    """Windows ignores case, so a job written there may not match its files' names."""
    if path.exists() or path.parent == path:
        return path
    folder = _in_any_case(path.parent)
    same = [each for each in folder.iterdir() if each.name.lower() == path.name.lower()] if folder.is_dir() else []
    return same[0] if len(same) == 1 else folder / path.name


class JobFiles:
    """Reads files by the names that a job gives them, relative to its folder."""

    def __init__(self, folder: Path | None, kept: Mapping[str, bytes] | None = None, is_format_1: bool = False) -> None:
        self.folder = folder
        # The files of a result of format 1 are read as they were when it was written.
        self.is_format_1 = is_format_1
        # The encodings that the job states, by file. The one under "" is for all other files.
        self.encodings: dict[str, str] = {}
        # Every table that has been read, by its label. One table may be read several times, for different columns.
        self.sheets: dict[str, list[Sheet]] = {}
        # Warnings about files that are not tables, or about a folder.
        self.own_notices: list[Notice] = []
        self.kept: dict[str, bytes] = dict(kept or {})

    def path(self, name: str) -> Path:
        """Where a file or folder is, whether or not it exists. Windows separators work everywhere."""
        if not name.strip() or re.search(r"[\x00-\x1f]", name):
            raise InputError(
                f"{shown(name)} is not a file name. Between double quotes a backslash starts an escape, such as "
                "\\t or \\n: write the path with / or between single quotes"
            )
        if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", name):
            raise InputError(
                f"{name} is on a Windows drive, which this computer does not have: "
                "put the file beside the job, and give its path from there"
            )
        try:
            path = Path(name.strip().replace("\\", "/")).expanduser()
        except RuntimeError:
            path = Path(name)
        if self.folder is None and not path.is_absolute():
            raise InputError(f"{name} is not kept in the result, and the job's folder is not known: run the job again")
        try:
            return _in_any_case(self.folder / path if self.folder else path)
        except (OSError, RecursionError):
            raise InputError(f"{shown(name)} cannot be reached: check the path and its permissions") from None

    def exists(self, name: str) -> bool:
        return name in self.kept or (self.folder is not None and self.path(name).is_file())

    def read(self, name: str) -> bytes:
        name = split_part(name)[0]
        if name not in self.kept:
            data = read_limited(self.path(name), name)
            if len(data) + sum(map(len, self.kept.values())) > limits.KEPT_BYTES:
                raise InputError(
                    f"{name} brings the total size of the job's files above the limit of "
                    f"{limits.KEPT_BYTES / 1e6:.0f} MB: split the job"
                )
            self.kept[name] = data
        return self.kept[name]

    def encoding(self, name: str, data: bytes = b"") -> str:
        """The encoding that the job states for a file, or "" if it is to be detected."""
        if self.is_format_1 and b"\0" not in data and decoded(data, "utf-8") is not None:
            return "utf-8"
        return self.encodings.get(split_part(name)[0]) or self.encodings.get("", "")

    def record(self, sheet: "Sheet") -> "Sheet":
        self.sheets.setdefault(sheet.label, []).append(sheet)
        return sheet

    def table(self, name: str, columns: "Sequence[InputColumn]", others: "Others" = None) -> "Sheet":
        """A table in a text file or a workbook. `model.xlsx#zones` names a sheet."""
        from psha.io.sheets import read_sheet
        from psha.io.sheets.formats import layouts

        file, sheet = split_part(name)
        data = self.read(file)
        if self.is_format_1:
            return self.table_in(layouts(data, file, sheet, self.encoding(file, data)), file, columns, others)
        return self.record(read_sheet(data, file, columns, sheet, others, self.encoding(file)))

    def table_in(
        self, cells: "list[Layout]", label: str, columns: "Sequence[InputColumn]", others: "Others"
    ) -> "Sheet":
        from psha.io.sheets import read_layouts
        from psha.io.sheets.format_1 import read_as_format_1

        return self.record((read_as_format_1 if self.is_format_1 else read_layouts)(cells, label, columns, others))

    def notices(self) -> list[Notice]:
        """Warnings about the tables that have been read, such as their columns that are not used."""
        if not self.sheets:
            return self.own_notices
        from psha.io.sheets.accounting import unused_notices

        return self.own_notices + [notice for sheets in self.sheets.values() for notice in unused_notices(sheets)]
