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
from psha.motions.components import component_in
from psha.motions.readers import networks, programs
from psha.motions.readers.columns import read_columns
from psha.motions.readers.fields import joined_cautions, step_caution, unit_caution, unit_in_g
from psha.motions.record import MAX_POINTS, Record

__all__ = ["read_records", "unit_in_g"]

# Above the largest horizontal peaks on record.
_CAUTION_PEAK_G = 4.0
_LONGEST_LINE = 2000
_FORMATS = (*networks.FORMATS, *programs.FORMATS)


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
            raise ValueError(
                "it is a binary file, such as miniSEED, SAC or HDF5, which is not read: convert it to columns of time "
                "and acceleration"
            ) from None
        # Networks write stations' names in many code pages. The numbers are the same in all of them.
        text = re.sub(r"\r\n?", "\n", data.decode("latin-1"))
    if text.count("\n") > MAX_POINTS + 1000:
        raise ValueError(f"it exceeds the limit of {MAX_POINTS:,} points: keep only the part with the earthquake")
    return text.replace("\xa0", " ").split("\n")


def _checked(record: Record, layout: str, several: bool, head: str) -> Record:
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
    component = record.component or component_in(head, record.name)
    return replace(record, name=name, component=component, format=layout, caution=joined_cautions(*cautions))


def _read(
    lines: list[str], head: str, name: str, dt_s: float | None, unit: str | None, keys: tuple[str, str]
) -> tuple[str, list[Record]]:
    """The name of the file's format, and its records."""
    for other, signature in networks.OTHER_FORMATS.items():
        if re.search(signature, head, re.IGNORECASE):
            raise ValueError(
                f"it is in the format of {other}, which is not read: convert it to columns of time and acceleration"
            )
    if known := next((each for each in _FORMATS if re.search(each.signature, head, re.I | re.M)), None):
        layout, records, caution = known.name, known.read(lines, name), unit_caution(known.unit(head), unit)
        return layout, [
            replace(each, caution=joined_cautions(each.caution, step_caution(each.dt_s, dt_s), caution))
            for each in records
        ]
    if not programs.is_pkpm(lines, name):
        return "columns", read_columns(lines, name, dt_s, unit, keys)
    # A PKPM file does not state its unit, so the user may.
    (record,) = read_columns(lines, name, dt_s, unit or programs.PKPM_UNIT, keys)
    if unit and unit_in_g(unit) != unit_in_g(programs.PKPM_UNIT):
        caution = _("it is read in the given unit, {given}, though PKPM files are usually in m/s²", given=unit)
        record = replace(record, caution=joined_cautions(record.caution, caution))
    return "PKPM", [record]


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
        # Very large numbers overflow, and `Record` then rejects them.
        with np.errstate(over="ignore", invalid="ignore"):
            layout, records = _read(lines, head, name, dt_s, unit, keys)
            return [_checked(each, layout, len(records) > 1, head) for each in records]
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
