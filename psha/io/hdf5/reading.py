"""Tables out of HDF5, whole or by rows of the first axis."""

from collections.abc import Sequence

import h5py
import numpy as np

from psha.core.tables import Coded, Table
from psha.io.hdf5.layout import LABELS, read_array

Rows = slice | Sequence[int] | np.ndarray | None
# Rows that are this close together are read in one piece.
_GAP = 64


def table_length(group: h5py.Group) -> int:
    axes = group.attrs["axes"]
    return next((len(group[key]) for key in group.attrs["columns"] if group[key].ndim == axes), 0)


def _rows(dataset: h5py.Dataset, rows: Rows) -> np.ndarray:
    if rows is None or isinstance(rows, slice):
        return read_array(dataset, () if rows is None else rows)
    index = np.asarray(rows, int)
    if not len(index):
        return read_array(dataset, slice(0, 0))
    steps = np.diff(index)
    runs = np.split(index, np.flatnonzero((steps > _GAP) | (steps < 0)) + 1)
    return np.concatenate([read_array(dataset, slice(run[0], run[-1] + 1))[run - run[0]] for run in runs])


def read_table(group: h5py.Group, rows: Rows = None, columns: Sequence[str] | None = None) -> Table:
    stored, axes, padded = list(group.attrs["columns"]), group.attrs["axes"], group.attrs["padded"]
    found: dict[str, np.ndarray | Coded] = {}
    for key in stored if columns is None else columns:
        values = _rows(group[key], rows if group[key].ndim == axes else None)
        found[key] = Coded(read_array(group[key + LABELS]), values) if key + LABELS in group else values
    if columns is not None and found:
        # The columns keep the table's shape, even if those that span it were not asked for.
        shapes = [group[key].shape[int(group[key].ndim == axes) :] for key in stored]
        length = table_length(group)
        count = len(range(length)[rows or slice(None)] if rows is None or isinstance(rows, slice) else rows)
        shape = (count, *np.broadcast_shapes(*shapes))
        if Table("", found).shape != shape:
            key, last = found.popitem()
            whole = np.broadcast_to(last.codes if isinstance(last, Coded) else last, shape)
            found[key] = Coded(last.labels, whole) if isinstance(last, Coded) else whole
    units = {key: unit for key in found if (unit := group[key].attrs.get("units"))}
    return Table(
        group.name.rpartition("/")[2], found, group.attrs["description"], units, padded if padded in found else ""
    )
