"""The layout of a result file, which docs/result-file.md describes."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from psha.core.errors import InputError
from psha.version import FORMAT_VERSION

FORMAT = "psha result"
# A text column of few distinct values holds codes, and this companion holds the texts.
LABELS = "_labels"

# A column up to this size has one checksum, as an attribute. A larger one is checked in parts, so that a few rows can
# be read alone: by HDF5's own checksum of each chunk, or by this companion, which has a checksum for each row.
MAX_WHOLE_BYTES = 1 << 22
ROW_CHECKSUMS = "_crc32"
ABOUT = (
    "Each group under /tables is a table, and its datasets are columns that broadcast against each other. "
    "Where a column has a companion named <column>_labels, it holds indices into that. NaN is a value that "
    "cannot be computed. /job holds the job and the files that it names."
)


@dataclass(frozen=True)
class StoredJob:
    text: str
    # The job's name in messages, and the folder in which its files were found.
    label: str
    folder: Path | None
    # The contents of the files that it names.
    files: Mapping[str, bytes]


def storable(values: np.ndarray) -> np.ndarray:
    """Text as HDF5's variable-length UTF-8, which cannot hold a NUL."""
    if values.dtype.kind not in "UO":
        return values
    texts = [str(text).replace("\0", "").encode(errors="replace") for text in values.ravel().tolist()]
    return np.array(texts, h5py.string_dtype()).reshape(values.shape)


def row_checksums(rows: np.ndarray) -> np.ndarray:
    return np.array([zlib.crc32(row) for row in np.ascontiguousarray(rows).reshape(len(rows), -1)], np.uint32)


def read_array(dataset: h5py.Dataset, rows: slice | tuple[()] = ()) -> np.ndarray:
    """Raises OSError if the values do not match their checksum."""
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr()[rows], str)
    if "crc32" in dataset.attrs:
        whole = np.asarray(dataset[()])
        values, is_sound = whole[rows], zlib.crc32(whole.tobytes()) == dataset.attrs["crc32"]
    else:
        values, is_sound = np.asarray(dataset[rows]), True
        if dataset.nbytes > MAX_WHOLE_BYTES and values.size and dataset.name + ROW_CHECKSUMS in dataset.file:
            is_sound = np.array_equal(row_checksums(values), dataset.file[dataset.name + ROW_CHECKSUMS][rows])
    if not is_sound:
        raise OSError(f"{dataset.name} does not match its checksum")
    return values


def read_text(dataset: h5py.Dataset) -> str:
    if zlib.crc32(data := dataset[()]) != dataset.attrs["crc32"]:
        raise OSError(f"{dataset.name} does not match its checksum")
    return data.decode()


def add_checksum(dataset: h5py.Dataset) -> None:
    """For a dataset that is complete."""
    if dataset.dtype == object and not dataset.ndim:
        dataset.attrs["crc32"] = zlib.crc32(dataset[()])
    elif dataset.dtype != object:
        dataset.attrs["crc32"] = zlib.crc32(np.asarray(dataset[()]).tobytes())


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError:
        # Some network disks have no locks, and a finished result needs none.
        return h5py.File(path, "r", locking=False)


def open_result(path: Path) -> h5py.File:
    """The file, or InputError saying why it is not a result that this version reads."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file: give the path of a result that `psha simulate` wrote")
    try:
        if not h5py.is_hdf5(path):
            raise InputError(f"{path} is not an HDF5 file: give the path of the .h5 result that `psha simulate` wrote")
        file = _open(path)
    except PermissionError:
        raise InputError(f"{path} cannot be read: check its permissions") from None
    except OSError:
        raise damaged(path) from None
    try:
        version = file.attrs.get("format_version")
        if str(file.attrs.get("format")) != FORMAT or not isinstance(version, np.integer):
            raise InputError(
                f"{path} is an HDF5 file, but not a psha result: give the path of a file that `psha simulate` wrote"
            )
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, from a newer psha ({file.attrs.get('version')}), and this one "
                f"reads up to version {FORMAT_VERSION}: upgrade psha"
            )
    except BaseException:
        file.close()
        raise
    return file


def damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged or incomplete: restore it from a copy, or run its job again")


def write_whole(group: h5py.Group, key: str, values: np.ndarray) -> h5py.Dataset:
    """A dataset that will not grow, with its checksum."""
    values = storable(values)
    if values.dtype != object and values.nbytes > MAX_WHOLE_BYTES:
        return group.create_dataset(key, data=values, chunks=True, fletcher32=True)
    add_checksum(dataset := group.create_dataset(key, data=values))
    return dataset
