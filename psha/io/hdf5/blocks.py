"""Blocks of sites, written straight to their places in a draft, and recovered from drafts that did not finish.

A killed process can leave HDF5's own records in any state. So each block goes to fixed offsets, a log beside the
draft notes its checksum, and a later run copies the blocks that still match into a new draft.
"""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psha.core.tables import Coded, Table
from psha.io.hdf5.draft import Draft
from psha.io.hdf5.layout import add_checksum
from psha.io.hdf5.writing import reserve

Values = Mapping[str, Mapping[str, np.ndarray]]


class _Place(NamedTuple):
    table: str
    column: str
    offset: int
    dtype: np.dtype
    row_bytes: int


def _is_blank(column: object) -> bool:
    values = column.codes if isinstance(column, Coded) else column
    return isinstance(values, np.ndarray) and not values.flags.writeable and not any(values.strides)


def stored_bytes(tables: Sequence[Table]) -> int:
    columns = (column for table in tables for column in table.columns.values())
    return sum((column.codes if isinstance(column, Coded) else column).nbytes for column in columns)


class BlockStore:
    """`tables` have a broadcast blank for each column that blocks fill. `fingerprint` names all their inputs."""

    def __init__(self, draft: Draft, tables: Sequence[Table], blocks: Sequence[np.ndarray], fingerprint: str) -> None:
        self._draft, self._blocks, self._fingerprint = draft, blocks, fingerprint
        self._places = []
        for table in tables:
            blanks = [key for key, column in table.columns.items() if _is_blank(column)]
            for key, dataset in reserve(draft.tables, table, blanks).items():
                if dataset.size:
                    offset, row_bytes = dataset.id.get_offset(), dataset.nbytes // len(dataset)
                    self._places.append(_Place(table.name, key, offset, dataset.dtype, row_bytes))
        draft.file.flush()
        draft.check()
        self._log = draft.path.with_suffix(".log")

    def _spans(self, block: int, place: _Place) -> Iterator[tuple[int, slice]]:
        """For each run of consecutive sites, where it lies in the file and among the block's bytes."""
        sites = self._blocks[block]
        starts = [0, *(np.flatnonzero(np.diff(sites) != 1) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(sites)], strict=True):
            yield (
                place.offset + int(sites[start]) * place.row_bytes,
                slice(start * place.row_bytes, end * place.row_bytes),
            )

    def write(self, block: int, values: Values) -> None:
        arrays = [np.ascontiguousarray(values[place.table][place.column], place.dtype) for place in self._places]
        self._store(block, [array.reshape(-1).view(np.uint8) for array in arrays])

    def _store(self, block: int, columns: list[np.ndarray]) -> None:
        # Through a handle of its own, so that workers can write side by side.
        with self._draft.path.open("r+b") as file:
            for place, data in zip(self._places, columns, strict=True):
                if len(data) != len(self._blocks[block]) * place.row_bytes:
                    raise ValueError(f"column {place.column} of table {place.table} has the wrong shape")
                for offset, part in self._spans(block, place):
                    file.seek(offset)
                    file.write(data[part].data)
        if self._fingerprint and len(self._blocks) > 1:
            with self._log.open("a") as log:
                log.write(f"{self._fingerprint} {block} {_checksum(columns)}\n")

    def seal(self) -> None:
        """Once every block is written."""
        for place in self._places:
            add_checksum(self._draft.tables[place.table][place.column])

    def recover(self) -> set[int]:
        """Copy in the finished blocks of earlier runs with the same inputs, and remove those runs' drafts."""
        done: set[int] = set()
        for path in sorted(self._draft.path.parent.glob("*.h5")):
            if path != self._draft.path:
                for block, columns in self._finished_in(path, done):
                    self._store(block, columns)
                    done.add(block)
                path.unlink()
                path.with_suffix(".log").unlink(missing_ok=True)
        return done

    def _finished_in(self, path: Path, done: set[int]) -> Iterator[tuple[int, list[np.ndarray]]]:
        log = path.with_suffix(".log")
        lines = [line.split() for line in log.read_text(errors="replace").splitlines()] if log.exists() else []
        sums = {line[1]: line[2] for line in lines if len(line) == 3 and line[0] == self._fingerprint}
        with path.open("rb") as file:
            for block, sites in enumerate(self._blocks):
                if block in done or str(block) not in sums:
                    continue
                columns = [np.zeros(len(sites) * place.row_bytes, np.uint8) for place in self._places]
                for place, data in zip(self._places, columns, strict=True):
                    for offset, part in self._spans(block, place):
                        file.seek(offset)
                        file.readinto(data[part].data)
                if _checksum(columns) == sums[str(block)]:
                    yield block, columns


def _checksum(columns: list[np.ndarray]) -> str:
    checksum = 0
    for data in columns:
        checksum = zlib.crc32(data.data, checksum)
    return str(checksum)
