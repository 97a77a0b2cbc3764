"""Accelerograms from files, whose format is recognised from their content."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from psha.core import limits
from psha.core.encoding import decode
from psha.core.errors import InputError
from psha.core.messages import _
from psha.io.sheets.formats import is_workbook, layouts
from psha.motions.readers.columns import read_columns
from psha.motions.readers.fields import joined_cautions, unit_in_g
from psha.motions.readers.networks import FORMATS
from psha.motions.record import MAX_POINTS, Record

__all__ = ["read_records", "unit_in_g"]

# Above the largest horizontal peaks on record.
_CAUTION_PEAK_G = 4.0
_LONGEST_LINE = 2000


def _lines(data: bytes, label: str) -> list[str]:
    if is_workbook(data):
        sheets = layouts(data, label)
        if len(sheets) != 1:
            raise ValueError(f"the workbook has {len(sheets)} sheets: keep one, or save the record as CSV")
        return [";".join(cells) for _number, cells in sheets[0].rows()]
    try:
        text = decode(data, label)
    except InputError:
        if b"\0" in data:
            raise
        # Networks write stations' names in many code pages. The numbers are the same in all of them.
        text = re.sub(r"\r\n?", "\n", data.decode("latin-1"))
    if text.count("\n") > MAX_POINTS + 1000:
        raise ValueError(f"it exceeds the limit of {MAX_POINTS:,} points: keep only the part with the earthquake")
    return text.replace("\xa0", " ").split("\n")


def _checked(record: Record, layout: str, several: bool) -> Record:
    if record.pga_g > limits.ACCELERATION_G:
        raise ValueError(
            f"its peak would be {record.pga_g:.4g} g, which is too large for an earthquake: check its unit"
        )
    cautions = [record.caution]
    if record.pga_g > _CAUTION_PEAK_G:
        cautions.append(_("its peak is {peak:.3g} g, so check its unit", peak=record.pga_g))
    if np.ptp(record.acceleration_g) == 0:
        cautions.append(_("all its values are the same"))
    name = f"{record.name}#{record.component}" if several else record.name
    return replace(record, name=name, format=layout, caution=joined_cautions(*cautions))


def read_records(
    data: bytes,
    label: str,
    dt_s: float | None = None,
    unit: str | None = None,
    keys: tuple[str, str] = ("dt_s", "unit"),
) -> list[Record]:
    """Each component in a file, in g. Raises InputError.

    Parameters
    ----------
    dt_s, unit
        For plain columns that do not state their own.
    keys
        The user's names for those two settings, for the error message.
    """
    name = PurePosixPath(label.replace("\\", "/")).name
    try:
        if unit is not None:
            unit_in_g(unit)
        lines = _lines(data, label)
        if len(longest := max(lines, key=len, default="")) > _LONGEST_LINE:
            raise ValueError(
                f"line {lines.index(longest) + 1} exceeds the limit of {_LONGEST_LINE:,} characters: give one "
                "acceleration per line"
            )
        head = "\n".join(line[:200] for line in lines[:80])
        known = next((each for each in FORMATS if re.search(each.signature, head, re.I | re.M)), None)
        # Very large numbers overflow, and `Record` then rejects them.
        with np.errstate(over="ignore", invalid="ignore"):
            records = known.read(lines, name) if known else read_columns(lines, name, dt_s, unit, keys)
            return [_checked(each, known.name if known else "columns", len(records) > 1) for each in records]
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
