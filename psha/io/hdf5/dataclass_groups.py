"""Frozen dataclasses in HDF5: their fields as JSON, and their arrays in one dataset of numbers.

A field that a file lacks takes its default, so a later release can add fields that have one.
"""

import json
import math
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import h5py
import numpy as np

from psha.io.hdf5.layout import read_array, read_text, write_whole

Fields = TypeVar("Fields")


def write_dataclass(group: h5py.Group, record: object) -> None:
    arrays = [np.empty(0)]
    size = 0

    def plain(value: Any) -> Any:
        nonlocal size
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray):
            arrays.append(value.ravel())
            size += value.size
            return {"start": size - value.size, "shape": value.shape}
        return {each.name: getattr(value, each.name) for each in fields(value)}

    write_whole(group, "json", np.array(json.dumps(record, default=plain)))
    write_whole(group, "numbers", np.concatenate(arrays))


def read_dataclass(group: h5py.Group, kind: type[Fields]) -> Fields:
    return _typed(json.loads(read_text(group["json"])), kind, read_array(group["numbers"]))


_field_types = cache(get_type_hints)


def _typed(value: Any, kind: Any, numbers: np.ndarray) -> Any:
    """A value from JSON, as the type that its field declares."""
    origin, arguments = get_origin(kind), get_args(kind)
    if not isinstance(value, dict | list):
        return value
    if origin is UnionType:
        return _typed(value, arguments[0], numbers)
    if isinstance(value, list):
        kinds = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
        return tuple(_typed(item, own, numbers) for item, own in zip(value, kinds, strict=True))
    if kind is np.ndarray:
        return numbers[value["start"] : value["start"] + math.prod(value["shape"])].reshape(value["shape"])
    if isinstance(kind, type) and is_dataclass(kind):
        types = _field_types(kind)
        return kind(**{key: _typed(item, types[key], numbers) for key, item in value.items()})
    return {key: _typed(item, arguments[1], numbers) for key, item in value.items()}
