"""A result while it is being written. It takes the result's name only once it is whole."""

import contextlib
import io
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import filelock
import h5py
import numpy as np

from psha.core.errors import InputError, RunError
from psha.core.tables import Notice, Table
from psha.io.hdf5.layout import ABOUT, FORMAT, StoredJob, add_checksum, storable
from psha.io.hdf5.writing import TableWriter
from psha.version import FORMAT_VERSION, __version__


class _PatientFile(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file safely after one. `Draft.check` raises it."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        done = 0
        try:
            while done < len(view) and not self.failure:
                done += super().write(view[done:])
        except OSError as error:
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return size or 0


class Draft:
    def __init__(self, path: Path, target: Path) -> None:
        self.path, self.target = path, target
        self.raw = _PatientFile(path, "w+")
        self.file = h5py.File(self.raw, "w")
        self.tables = self.file.create_group("tables", track_order=True)
        self._writers: dict[str, TableWriter] = {}
        self._notices: list[Notice] = []

    def describe(self, job: StoredJob, title: str, seed: int) -> None:
        """Apart from the constructor, so that a draft is closed even if this first write fails."""
        self.file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            about=ABOUT,
            version=__version__,
            numpy_version=np.__version__,
            title=storable(np.array(title)),
            seed=seed,
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            run=self.path.stem,
        )
        group = self.file.create_group("job")
        group["text"] = storable(np.array(job.text))
        add_checksum(group["text"])
        group.attrs.update(label=storable(np.array(job.label)), folder=storable(np.array(str(job.folder))))
        group.create_group("files")

    def keep_files(self, files: Mapping[str, bytes]) -> None:
        # Numbered, since a file's name may hold anything.
        for number, (name, data) in enumerate(files.items()):
            dataset = self.file["job/files"].create_dataset(str(number), data=np.frombuffer(data, np.uint8))
            add_checksum(dataset)
            dataset.attrs["name"] = storable(np.array(name))

    def add(self, item: Table | Notice) -> None:
        if isinstance(item, Notice):
            self.note([item])
        else:
            if item.name not in self._writers:
                self._writers[item.name] = TableWriter(self.tables, item)
            self._writers[item.name].append(item)
        self.check()

    def note(self, notices: Sequence[Notice]) -> None:
        self._notices = list(dict.fromkeys([*self._notices, *notices]))
        self.file.pop("warnings", None)
        texts = np.array([(notice.text, notice.chinese) for notice in self._notices], str).reshape(-1, 2)
        self.file["warnings"] = storable(texts)

    def check(self) -> None:
        if self.raw.failure:
            raise self.raw.failure

    def close(self, durable: bool = False) -> None:
        try:
            self.file.close()
            if durable:
                self.check()
                os.fsync(self.raw.fileno())
        finally:
            self.raw.close()


def _lock(target: Path, folder: Path) -> filelock.BaseFileLock:
    if target.exists() and not target.is_file():
        raise InputError(f"{target} is a folder or a device: name a file for the result")
    lock = filelock.FileLock(folder / "lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise RunError(f"another run is writing {target}: wait for it, or choose another name with -o") from None
    except OSError as error:
        raise InputError(f"{target} cannot be written ({error.strerror}): choose another place with -o") from None
    return lock


@contextlib.contextmanager
def drafting(target: Path, job: StoredJob, title: str, seed: int) -> Iterator[Draft]:
    """A draft in `<target>.partial`, a folder that outlives a failure only if it holds finished blocks."""
    folder = target.with_name(target.name + ".partial")
    lock, draft, finished = _lock(target, folder), None, False
    try:
        # Its own name keeps two runs apart even on a disk that does not honour locks.
        draft = Draft(folder / f"{uuid.uuid4().hex}.h5", target)
        draft.describe(job, title, seed)
        yield draft
        # Last, because a stage can read further files.
        draft.keep_files(job.files)
        draft.close(durable=True)
        draft.path.replace(target)
        finished = True
    except Exception as error:
        # A failed write can surface as any error, when a later stage reads back what was lost.
        failure = (draft and draft.raw.failure) or error
        if not isinstance(failure, OSError):
            raise
        raise RunError(
            f"{target} could not be written ({failure.strerror or failure}). Any earlier result is intact: free some "
            "space, or close the file in other programs, and run the same command again"
        ) from failure
    finally:
        if draft and not draft.raw.closed:
            with contextlib.suppress(Exception):
                draft.close()
        lock.release()
        if finished or not any(folder.glob("*.log")):
            shutil.rmtree(folder, ignore_errors=True)
