"""Tables into HDF5, part by part."""

import math
from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np

from psha.core.tables import Coded, Table
from psha.io.hdf5.layout import LABELS, MAX_WHOLE_BYTES, ROW_CHECKSUMS, storable, write_whole

# A text column longer than this is stored as codes.
_MAX_PLAIN_TEXTS = 2048
_CHUNK_VALUES = 1 << 16


def describe(parent: h5py.Group, table: Table) -> h5py.Group:
    group = parent.create_group(table.name)
    group.attrs.update(
        columns=list(table.columns), description=table.description, padded=table.padded, axes=len(table.shape) or 1
    )
    return group


def _refuse_infinity(table: Table, key: str, values: np.ndarray) -> None:
    if values.dtype.kind == "f" and np.isinf(values).any():
        raise ArithmeticError(f"column {key} of table {table.name} contains an infinite value")


class TableWriter:
    """Joins the parts of one table along their first axis."""

    def __init__(self, parent: h5py.Group, first: Table) -> None:
        self._group = describe(parent, first)
        self._length = 0
        self._codes: dict[str, dict[Any, int]] = {}
        # Columns that have left the first axis out, and been the same in every part so far.
        self._shared: dict[str, np.ndarray] = {}

    def append(self, table: Table) -> None:
        shape = table.shape or (1,)
        if list(table.columns) != list(self._group.attrs["columns"]):
            raise ValueError(f"table {table.name} was written in parts that have different columns")
        if not self._length:  # An empty part says nothing sure about types or shapes.
            self._group.clear()
            self._codes, self._shared = {}, {}
        for key, column in table.columns.items():
            values = self._encoded(key, column)
            _refuse_infinity(table, key, values)
            if not self._keep_shared(key, values, shape):
                values = values.reshape((1,) * (len(shape) - values.ndim) + values.shape)
                self._extend(key, np.broadcast_to(values, (shape[0], *values.shape[1:])))
            self._group[key].attrs["units"] = table.units.get(key, "")
        self._length += shape[0]

    def _encoded(self, key: str, column: Any) -> np.ndarray:
        if not isinstance(column, Coded):
            values = np.asarray(column)
            is_long_text = values.dtype.kind in "UO" and values.size > _MAX_PLAIN_TEXTS and key not in self._group
            if key not in self._codes and not is_long_text:
                return values
            labels, codes = np.unique(values, return_inverse=True)
            if key not in self._codes and 2 * len(labels) > values.size:
                return values
            column = Coded(labels, codes.reshape(values.shape))
        elif key in self._group and key not in self._codes:
            return np.asarray(column.labels)[column.codes]
        known = self._codes.setdefault(key, {})
        count = len(known)
        # None stands for NaN, which equals nothing.
        keys = [None if label != label else label for label in np.asarray(column.labels).tolist()]
        renumbered = np.array([known.setdefault(label, len(known)) for label in keys], int)
        if len(known) > count or not count:
            self._group.pop(key + LABELS, None)
            write_whole(self._group, key + LABELS, np.array([math.nan if each is None else each for each in known]))
        return np.asarray(renumbered.astype(np.min_scalar_type(len(known))).take(column.codes))

    def _keep_shared(self, key: str, values: np.ndarray, shape: tuple[int, ...]) -> bool:
        if not self._length and 0 < values.ndim < len(shape):
            self._shared[key] = values
            write_whole(self._group, key, values)
        if key not in self._shared:
            return False
        earlier = self._shared[key]
        if np.array_equal(earlier, values, equal_nan=earlier.dtype.kind == values.dtype.kind == "f"):
            return True
        del self._shared[key], self._group[key]
        earlier = earlier.reshape((1,) * (len(shape) - earlier.ndim) + earlier.shape)
        self._extend(key, np.broadcast_to(earlier, (self._length, *earlier.shape[1:])))
        return False

    def _extend(self, key: str, values: np.ndarray) -> None:
        values = storable(values)
        if key in self._group:
            dataset = self._group[key]
            row = np.broadcast_shapes(dataset.shape[1:], values.shape[1:])
            kind = dataset.dtype if values.dtype == object else np.promote_types(dataset.dtype, values.dtype)
            values = np.broadcast_to(values, (len(values), *row))
            if kind == dataset.dtype and row == dataset.shape[1:]:
                dataset.resize(len(dataset) + len(values), axis=0)
                if values.size:
                    dataset[len(dataset) - len(values) :] = values
                return
            values = np.concatenate([np.broadcast_to(dataset[()], (len(dataset), *row)), values]).astype(kind)
            del self._group[key]
        row = tuple(max(1, size) for size in values.shape[1:])
        rows = max(1, min(max(len(values), 64 // math.prod(row)), _CHUNK_VALUES // math.prod(row)))
        limits = (None, *(size or None for size in values.shape[1:]))
        self._group.create_dataset(
            key, data=values, maxshape=limits, chunks=(rows, *row), fletcher32=values.dtype != object
        )


def _allocate(group: h5py.Group, key: str, shape: tuple[int, ...], dtype: np.dtype) -> h5py.Dataset:
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    # The keyword `fill_time` of `create_dataset` would need h5py 3.12.
    early.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return group.create_dataset(key, shape, dtype, dcpl=early)


def write_table(parent: h5py.Group, table: Table, blanks: Sequence[str] = ()) -> h5py.Group:
    """A whole table. Its `blanks` columns are filled in later, so each gets a fixed, contiguous place in the file."""
    group = describe(parent, table)
    for key, column in table.columns.items():
        if isinstance(column, Coded):
            write_whole(group, key + LABELS, column.labels)
            column = column.codes
        if key not in blanks:
            write_whole(group, key, column)
        elif _allocate(group, key, column.shape, column.dtype).nbytes > MAX_WHOLE_BYTES:
            _allocate(group, key + ROW_CHECKSUMS, column.shape[:1], np.dtype(np.uint32))
        group[key].attrs["units"] = table.units.get(key, "")
    return group
