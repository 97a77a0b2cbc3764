"""Blocks of sites, written straight to their places in a draft, and recovered from drafts that did not finish.

A killed process can leave HDF5's own records in any state. So each block goes to fixed offsets, a log beside the
draft notes its checksum, and a later run copies the blocks that still match into a new draft.
"""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from psha.core.tables import Coded, Table
from psha.io.hdf5.draft import Draft
from psha.io.hdf5.layout import ROW_CHECKSUMS, add_checksum, row_checksums
from psha.io.hdf5.writing import write_table

Values = Mapping[str, Mapping[str, np.ndarray]]


class _Place(NamedTuple):
    table: str
    column: str
    offset: int
    dtype: np.dtype
    row_bytes: int
    # Of the checksums of its rows, if it is too large for one checksum.
    checksums_offset: int | None


def _is_blank(column: object) -> bool:
    values = column.codes if isinstance(column, Coded) else column
    return isinstance(values, np.ndarray) and not values.flags.writeable and not any(values.strides)


def stored_bytes(tables: Sequence[Table]) -> int:
    columns = (column for table in tables for column in table.columns.values())
    return sum((column.codes if isinstance(column, Coded) else column).nbytes for column in columns)


@dataclass(frozen=True)
class BlockWriter:
    """It holds no open file, so that workers can be sent a copy and write side by side."""

    path: Path
    places: Sequence[_Place]
    # The sites of each block.
    blocks: Sequence[np.ndarray]
    # It names all the inputs of the run. A run with none cannot be resumed.
    fingerprint: str

    @classmethod
    def reserve(cls, draft: Draft, tables: Sequence[Table], blocks: Sequence[np.ndarray], fingerprint: str) -> Self:
        """Make room for the tables, which have a broadcast blank for each column that blocks fill."""
        places = []
        for table in tables:
            blanks = [key for key, column in table.columns.items() if _is_blank(column)]
            group = write_table(draft.tables, table, blanks)
            for key in blanks:
                if (dataset := group[key]).size:
                    checksums = group[key + ROW_CHECKSUMS].id.get_offset() if key + ROW_CHECKSUMS in group else None
                    offset, row_bytes = dataset.id.get_offset(), dataset.nbytes // len(dataset)
                    places.append(_Place(table.name, key, offset, dataset.dtype, row_bytes, checksums))
                else:
                    add_checksum(dataset)
        draft.file.flush()
        draft.check()
        return cls(draft.path, places, blocks, fingerprint)

    def write(self, block: int, values: Values) -> None:
        arrays = [np.ascontiguousarray(values[place.table][place.column], place.dtype) for place in self.places]
        self._store(block, [array.reshape(len(array), -1).view(np.uint8) for array in arrays])

    def seal(self, draft: Draft) -> None:
        """Add the checksums of whole columns, once every block is written."""
        for place in self.places:
            if place.checksums_offset is None:
                add_checksum(draft.tables[place.table][place.column])

    def recover(self) -> set[int]:
        """Copy in the finished blocks of earlier runs with the same inputs, and remove those runs' drafts."""
        done: set[int] = set()
        for path in sorted(self.path.parent.glob("*.h5")):
            if path != self.path:
                for block, columns in self._finished_in(path, done):
                    self._store(block, columns)
                    done.add(block)
                path.unlink()
                path.with_suffix(".log").unlink(missing_ok=True)
        return done

    def _runs(self, block: int) -> list[tuple[int, slice]]:
        """For each run of consecutive sites: its first site, and its rows in the block."""
        sites = self.blocks[block]
        edges = [0, *(np.flatnonzero(np.diff(sites) != 1) + 1).tolist(), len(sites)]
        return [(int(sites[start]), slice(start, end)) for start, end in pairwise(edges)]

    def _checksums(self, columns: list[np.ndarray]) -> list[np.ndarray]:
        """For each column: a checksum of each row if the file keeps those, and otherwise one of all the rows."""
        return [
            row_checksums(data[None] if place.checksums_offset is None else data)
            for place, data in zip(self.places, columns, strict=True)
        ]

    def _store(self, block: int, columns: list[np.ndarray]) -> None:
        """Each column is bytes, of shape (site, byte)."""
        runs, checksums = self._runs(block), self._checksums(columns)
        with self.path.open("r+b") as file:
            for place, data, own_checksums in zip(self.places, columns, checksums, strict=True):
                if data.shape != (len(self.blocks[block]), place.row_bytes):
                    raise ValueError(f"column {place.column} of table {place.table} has the wrong shape")
                for site, rows in runs:
                    file.seek(place.offset + site * place.row_bytes)
                    file.write(data[rows].data)
                    if place.checksums_offset is not None:
                        file.seek(place.checksums_offset + site * own_checksums.itemsize)
                        file.write(own_checksums[rows].data)
        if self.fingerprint and len(self.blocks) > 1:
            with self.path.with_suffix(".log").open("a") as log:
                log.write(f"{self.fingerprint} {block} {_digest(checksums)}\n")

    def _finished_in(self, path: Path, done: set[int]) -> Iterator[tuple[int, list[np.ndarray]]]:
        log = path.with_suffix(".log")
        lines = [line.split() for line in log.read_text(errors="replace").splitlines()] if log.exists() else []
        digests = {line[1]: line[2] for line in lines if len(line) == 3 and line[0] == self.fingerprint}
        with path.open("rb") as file:
            for block, sites in enumerate(self.blocks):
                if block in done or str(block) not in digests:
                    continue
                columns = [np.zeros((len(sites), place.row_bytes), np.uint8) for place in self.places]
                for place, data in zip(self.places, columns, strict=True):
                    for site, rows in self._runs(block):
                        file.seek(place.offset + site * place.row_bytes)
                        file.readinto(data[rows].data)
                if _digest(self._checksums(columns)) == digests[str(block)]:
                    yield block, columns


def _digest(checksums: list[np.ndarray]) -> str:
    return str(zlib.crc32(np.concatenate(checksums).tobytes()))
