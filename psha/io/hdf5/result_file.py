"""The tables, warnings and job that a result file holds."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from psha.core.errors import InputError
from psha.core.messages import LANGUAGES, Notice
from psha.core.table_set import TableName, TableSet
from psha.core.tables import Table
from psha.io.hdf5.dataclass_groups import read_dataclass
from psha.io.hdf5.layout import StoredJob, damaged, open_result, read_array, read_text
from psha.io.hdf5.reading import Rows, read_table, table_length

Fields = TypeVar("Fields")


class ResultFile(TableSet):
    """Reads what is stored, and computes nothing. The file is open only during each read.

    `draft` is the open file of a run that has not finished.
    """

    def __init__(self, path: str | os.PathLike[str], draft: h5py.File | None = None) -> None:
        self.path = Path(path)
        self._place, self._draft = self.path.absolute(), draft
        self.label = str(self.path)
        self.attributes: dict[str, Any] = {}
        with self._file() as file:
            self.attributes = {key: np.asarray(value).tolist() for key, value in file.attrs.items()}
            if draft is None and not all(name in file for name in ("tables", "warnings", "job/text")):
                raise damaged(self.path)
            self._names = list(file["tables"])

    @contextmanager
    def _file(self) -> Iterator[h5py.File]:
        if self._draft is not None:
            yield self._draft
            return
        try:
            with open_result(self.path if self.path.absolute() == self._place else self._place) as file:
                if file.attrs["run"] != self.attributes.get("run", file.attrs["run"]):
                    raise InputError(f"{self.path} has been replaced by another run: open it again")
                yield file
        except InputError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError, AttributeError) as error:
            raise damaged(self.path) from error

    @property
    def tables(self) -> list[str]:
        return list(self._names if self._draft is None else self._draft["tables"])

    def _group(self, name: TableName, file: h5py.File) -> h5py.Group:
        # HDF5 would take a name with a slash for a path.
        if str(name) not in self._names:
            self.check_table(name)
        return file["tables"][str(name)]

    def read(self, name: TableName, rows: Rows = None, columns: Sequence[str] | None = None) -> Table:
        """A table, or some rows of its first axis, as arrays."""
        with self._file() as file:
            return read_table(self._group(name, file), rows, columns)

    def length(self, name: TableName) -> int:
        with self._file() as file:
            return table_length(self._group(name, file))

    @property
    def notices(self) -> list[Notice]:
        with self._file() as file:
            return [
                Notice.stored(dict(zip(LANGUAGES, texts, strict=False)))
                for texts in read_array(file["warnings"]).tolist()
            ]

    def stored_inputs(self, stage: str, kind: type[Fields]) -> Fields:
        with self._file() as file:
            return read_dataclass(file["inputs"][stage], kind)

    def stored_events(self, key: str) -> Table | None:
        with self._file() as file:
            return replace(read_table(file["events"][key]), name="events") if f"events/{key}" in file else None

    def stored_job(self) -> StoredJob:
        with self._file() as file:
            job = file["job"]
            files = {each.attrs["name"]: read_array(each).tobytes() for each in job["files"].values()}
            return StoredJob(read_text(job["text"]), job.attrs["label"], Path(job.attrs["folder"]), files)
