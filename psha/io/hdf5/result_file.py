"""The tables, warnings and job that a result file holds."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from psha.core.errors import InputError
from psha.core.tables import Notice, Table
from psha.core.text import suggestion
from psha.io.hdf5.layout import StoredJob, check_text, damaged, open_result, read_array
from psha.io.hdf5.reading import Rows, read_table, table_length

PART_ROWS = 50_000


class ResultFile:
    """Reads what is stored, and computes nothing. The file is open only during each read.

    `draft` is the open file of a run that has not finished.
    """

    def __init__(self, path: str | os.PathLike[str], draft: h5py.File | None = None) -> None:
        self.path = Path(path)
        self._place, self._draft = self.path.absolute(), draft
        self.attributes: dict[str, Any] = {}
        with self._file() as file:
            self.attributes = {key: np.asarray(value).tolist() for key, value in file.attrs.items()}
            file["tables"], file["warnings"], file["job/text"]

    @contextmanager
    def _file(self) -> Iterator[h5py.File]:
        if self._draft is not None:
            yield self._draft
            return
        try:
            with open_result(self.path if self.path.absolute() == self._place else self._place) as file:
                if file.attrs["run"] != self.attributes.get("run", file.attrs["run"]):
                    raise InputError(f"{self.path} now holds another run: open it again")
                yield file
        except InputError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError, AttributeError) as error:
            raise damaged(self.path) from error

    @property
    def tables(self) -> list[str]:
        with self._file() as file:
            return list(file["tables"])

    def __contains__(self, name: object) -> bool:
        return name in self.tables

    def _group(self, name: str, file: h5py.File) -> h5py.Group:
        if name not in list(file["tables"]):
            raise InputError(f"{self.path} has no table {name!r}: {suggestion(name, list(file['tables']))}")
        return file["tables"][name]

    def read(self, name: str, rows: Rows = None, columns: Sequence[str] | None = None) -> Table:
        """A table, or some rows of its first axis, as arrays."""
        with self._file() as file:
            return read_table(self._group(name, file), rows, columns)

    def length(self, name: str) -> int:
        with self._file() as file:
            return table_length(self._group(name, file))

    def parts(self, name: str, site: str | None = None) -> Iterator[Table]:
        """A table in parts of a bounded size, which hold at least the rows of `site`. An empty table gives one."""
        step = max(1, PART_ROWS // max(1, math.prod(self.read(name, slice(0, 1)).shape)))
        for start in range(0, max(1, self.length(name)), step):
            yield self.read(name, slice(start, start + step))

    def description(self, name: str) -> str:
        return self.read(name, slice(0, 1)).description

    def is_by_site(self, name: str) -> bool:
        return "site" in self.read(name, slice(0, 1)).columns

    def site_index(self, name: str) -> int:
        names = self.read("sites", columns=["site"])["site"]
        if not len(found := np.flatnonzero(names == name)):
            raise InputError(f"{self.path} has no site {name!r}: {suggestion(name, names[:20000].tolist())}")
        return int(found[0])

    def check_request(self, name: str, site: str | None = None) -> None:
        """Raise InputError unless the result has the table, and can give it for the site."""
        if name not in self.tables:
            raise InputError(f"this result has no table {name!r}: {suggestion(name, self.tables)}")
        if site is None:
            return
        if "sites" in self:
            self.site_index(site)
        if not self.is_by_site(name):
            raise InputError(f"the table {name!r} is not by site: leave the site out")

    @property
    def notices(self) -> list[Notice]:
        with self._file() as file:
            return [Notice(*texts) for texts in read_array(file["warnings"]).tolist()]

    @property
    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices]

    def stored_job(self) -> StoredJob:
        with self._file() as file:
            job = file["job"]
            check_text(job["text"])
            files = {each.attrs["name"]: read_array(each).tobytes() for each in job["files"].values()}
            return StoredJob(job["text"].asstr()[()], job.attrs["label"], Path(job.attrs["folder"]), files)
