"""The wave files of the structural programs YJK, PKPM and midas. The manual gives their layouts and its sources."""

import re

from psha.motions.readers.columns import read_columns
from psha.motions.readers.fields import NUMBER, Format, find, not_acceleration, number, numbers, unit_in_g
from psha.motions.record import Record

PKPM_UNIT, YJK_UNIT = "m/s2", "cm/s2"
_MIDAS_UNITS = {"GRAV": "g"} | {length: f"{length.lower()}/s2" for length in ("M", "CM", "MM", "IN", "FT")}


def _yjk_unit(head: str) -> str:
    """YJK has no field for the unit, so psha writes it in the comment."""
    stated = re.search(r"^\s*\$.*\bunit = ([^\s;]+)", head, re.MULTILINE)
    return stated[1] if stated else YJK_UNIT


def _yjk(lines: list[str], name: str) -> list[Record]:
    starts = [index for index, line in enumerate(lines) if re.match(r"\s*[A-Z]W\s*:", line)]
    if not starts:
        raise ValueError("it has no line PW: before its values: restore it from the original file")
    header = "\n".join(lines[: starts[0]])
    step = number(find(r"^\s*D\s*:\s*(\S+)", header, "the step, as in D: 0.02")[1], "the step")
    title = "; ".join(re.findall(r"(?m)^\s*\$:?\s*(.*)", header))
    records = []
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        mark, _, first_values = lines[start].partition(":")
        # The principal, secondary and vertical waves.
        if not (component := {"PW": "PW", "SW": "SW", "VW": "UD"}.get(mark.strip())):
            raise ValueError(f"line {start + 1}: the wave {mark.strip()} is not known: keep only the wave PW")
        values = numbers([*lines[:start], first_values, *lines[start + 1 : end]], start) * unit_in_g(_yjk_unit(header))
        records.append(
            Record(
                name, step, values, "" if mark.strip() == "PW" and len(starts) == 1 else component, description=title
            )
        )
    return records


def _midas_unit(head: str) -> str:
    both = re.search(r"^\s*\*UNIT&TYPE\s*,\s*(\w+)\s*,\s*(\w+)", head.upper(), re.MULTILINE)
    length = both[1] if both else find(r"^\s*\*UNIT\s*,\s*(\w+)", head, "the unit, as in *UNIT,M,KN")[1].upper()
    kind = both[2] if both else find(r"^\s*\*TYPE\s*,\s*(\w+)", head, "the type, as in *TYPE,ACCEL")[1].upper()
    if kind != "ACCEL":
        raise not_acceleration("another quantity", f"the type {kind}")
    if length not in _MIDAS_UNITS:
        raise ValueError(f"the unit {length} is not known: use one of {', '.join(_MIDAS_UNITS)}")
    return _MIDAS_UNITS[length]


def _midas(lines: list[str], name: str) -> list[Record]:
    head = "\n".join(lines[:80])
    if re.search(r"^\s*\*X-AXIS\s*,\s*(period|freq)", head, re.IGNORECASE | re.MULTILINE):
        raise not_acceleration("a spectrum", "the line *X-AXIS")
    # Empty lines keep the numbers of the others, for messages.
    values = ["" if line.lstrip().startswith("*") else line for line in lines]
    return read_columns(values, name, None, _midas_unit(head), ("dt_s", "unit"))


def is_pkpm(lines: list[str], name: str) -> bool:
    """Its first line is a count and a step, as that of many plain files is. So its suffix or its mark decides."""
    first = re.fullmatch(rf"\s*\d+[\s,]+{NUMBER}(\s+m)?\s*", next(filter(str.strip, lines), ""), re.IGNORECASE)
    return bool(first and (first[1] or re.search(r"\.[xyz]$", name, re.IGNORECASE)))


FORMATS = (
    Format("YJK", r"^ *C *: *[NA]W\b|^ *PW *:", _yjk, _yjk_unit),
    Format("midas", r"^ *\*(SGSw|UNIT *[,&]|TYPE *,)", _midas, _midas_unit),
)
