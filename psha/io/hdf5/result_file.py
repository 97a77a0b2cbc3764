"""The tables, warnings and job that a result file holds."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from psha.core.errors import InputError
from psha.core.table_set import TableSet
from psha.core.tables import Notice, Table
from psha.core.text import suggestion
from psha.io.hdf5.layout import StoredJob, check_text, damaged, open_result, read_array
from psha.io.hdf5.reading import Rows, read_table, table_length


class ResultFile(TableSet):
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
