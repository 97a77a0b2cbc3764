"""Records as plain columns: acceleration alone, or time and acceleration."""

import re

import numpy as np

from psha.core.messages import _
from psha.core.text import plain, shown
from psha.motions.components import is_vertical
from psha.motions.readers.fields import (
    NUMBER,
    UNIT,
    counted,
    joined_cautions,
    not_acceleration,
    number,
    step_caution,
    to_floats,
    unit_caution,
    unit_in_g,
)
from psha.motions.record import Record

_COMMENT = ("#", "%", "!", "//")
_MAX_HEADER_LINES = 500
_MAX_COLUMNS = 20
_STARTS_WITH_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,+\-eEdD]*([\s,;|]|$)")
# What a program or a spreadsheet writes where it has no number.
_GAP = re.compile(r"(?i)(?:^|^[-+.\d]\S*[\s,;]+|^\S*\d[,;])(?:[-+]?(?:nan|inf)|#?n/a|#[\w/]+[!?])(?:$|[\s,;]+[-+.\d])")
_TIME = re.compile(r"(?i)\W*(t\b|t_|time|时间)")
_ACCELERATION = r"(?<![a-z])(?:acc[a-z]*|a|ag)(?![a-z])|加速度"
_OTHERS = {
    "velocity": r"(?<![a-z])vel[a-z]*|(?<!加)速度|(?<![a-z])[cm]?m[/_]s(?:ec)?(?![a-z0-9/^*_])",
    "displacement": r"(?<![a-z])disp[a-z]*|位移",
    "a spectrum": r"(?<![a-z])(?:period|freq)|周期|频率",
}
_STEP = re.compile(
    r"(?:(?<![a-z])(?:dt|delta[ _]?t|δt|time[ _]?step|step|sampl\w+[ _]interval)|时间间隔|采样间隔|步长)"
    rf"(?:_s| ?\(s\))?[\s:=,]+({NUMBER})(?![\d.]|,\d)\s*(ms\b|毫秒)?"
)
_COUNT = re.compile(r"(?:(?<![a-z])npts|点数)[\s:=,]+(\d{1,9})\b")


def _split(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in line.split(delimiter)] if delimiter else line.split()
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(rows: list[str]) -> str:
    """The delimiter, or "" for spaces. If it is not a comma, a comma is read as a decimal point."""
    sample = "\n".join(rows[:200])
    for mark in ";|":
        if mark in sample:
            return mark
    return "," if "," in sample and not re.search(r"\d[ \t]+[-+.,\d]", sample) else ""


def _is_data(line: str) -> bool:
    """Whether a line is the first row of data. A title may start with a year, or hold a magnitude."""
    if _GAP.search(line) or (_STARTS_WITH_NUMBER.match(line) and not re.search(r"[^\W\d_]{2}", line)):
        return True
    if line.startswith(_COMMENT) or _STEP.search(line.lower()):
        return False
    cells = re.split(r"\s*[,;|\t]\s*", line)
    return len(cells) > 1 and any(re.fullmatch(r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?", cell) for cell in cells[:3])


def _rows(lines: list[str]) -> tuple[list[str], list[int], list[str]]:
    """The lines above the numbers; then each line of numbers, with its line number."""
    header: list[str] = []
    places: list[int] = []
    rows: list[str] = []
    for place, typed in enumerate(lines, 1):
        line = plain(typed)
        bare = line.replace('"', "").strip()
        if not bare.strip(",;| \t`") or (rows and bare.startswith(_COMMENT) and not _GAP.search(bare)):
            continue
        if rows or _is_data(bare[:1000]):
            places.append(place)
            rows.append(bare)
        elif len(header) < _MAX_HEADER_LINES:
            header.append(line[:1000])
    return header, places, rows


def _count_and_step(rows: list[str]) -> tuple[int, float, int] | None:
    """A count and a step that stand before the samples with no label, in either order; and the rows that they take."""
    words = [re.split(r"[\s,;]+", row.removesuffix("m").strip()) for row in rows[:2]]
    used = 1 if words and len(words[0]) == 2 else 2
    pair = to_floats([word for row in words[:used] for word in row])
    if pair is None or len(pair) != 2 or len(rows) < used + 2:
        return None
    step_s, count = sorted(pair.tolist())
    if not (1e-4 <= step_s <= 0.1 and count >= 10 and count % 1 == 0):
        return None
    # A first sample can be a whole number too, but not one far above the samples that follow it.
    following = to_floats([word for row in rows[used : used + 20] for word in re.split(r"[\s,;]+", row)[-1:]])
    is_far_above = following is not None and count > 10 * np.abs(following).max()
    is_time = used == 1 and pair[0] == step_s and len(re.split(r"[\s,;]+", rows[1])) == 2
    return (int(count), step_s, used) if count == len(rows) - used or (is_far_above and not is_time) else None


def _columns(rows: list[str], places: list[int], delimiter: str) -> list[list[str]]:
    """The cells, by column. A row of a wide table may leave its last cells empty."""
    widths = [len(_split(row, delimiter)) for row in rows[:200]]
    width, cells = max(widths), []
    for place, typed in zip(places, rows, strict=True):
        row = _split(typed if delimiter == "," else typed.replace(",", "."), delimiter)
        if len(row) > width or (len(row) < width and not (delimiter and 2 < width <= _MAX_COLUMNS)):
            raise ValueError(
                f"line {place}, {shown(typed)}, has {len(row)} cells, but line {places[widths.index(width)]} has "
                f"{width}: give one acceleration per line, or a time and an acceleration, and start a comment with #"
            )
        cells += row + [""] * (width - len(row))
    return [cells[index::width] for index in range(width)]


def _values(texts: list[str], places: list[int]) -> np.ndarray:
    if (values := to_floats(texts)) is not None:
        return values
    return np.array([number(text, f"line {place}: a value") for place, text in zip(places, texts, strict=True)])


def _headings(header: list[str], delimiter: str, width: int) -> list[str]:
    """Each column's heading: the last line that has a cell for each, with a row of units joined to it."""
    found: list[list[str]] = []
    for line in reversed(header[-2:]):
        line = line.lstrip("#%!/ ").replace('"', "")
        bracketed = re.sub(r"\s+(?=[(\[])", "", line)
        splits = (_split(line, delimiter or "\t"), _split(line, ","), bracketed.split(), line.split())
        cells = next((cells for cells in splits if len(cells) == width), None)
        if cells is None or (found and not all(re.fullmatch(r"\W*[\w/^*]{1,10}\W*", x) for x in found[0])):
            break
        if found and not re.fullmatch(r"\W*(s|sec|ms|秒)\W*", found[0][0].lower()):
            break
        found.append(cells)
    return [" ".join(parts) for parts in zip(*reversed(found), strict=True)] or [""] * width


def _other_quantity(text: str) -> str:
    if re.search(r"acc|加速度", text.lower()):
        return ""
    return next((name for name, pattern in _OTHERS.items() if re.search(pattern, text.lower())), "")


def _stated_unit(heading: str, header: list[str]) -> str | None:
    """The unit in a column's heading, or else the one that a line above gives for acceleration."""
    if (match := re.search(UNIT, heading.lower())) and not re.search(r"pga|peak|max|峰值", heading.lower()):
        if re.search(rf"\d\s*{UNIT}", heading.lower()):
            raise ValueError(f"the heading {shown(heading)} has a scale factor in its unit: use g, gal or m/s2")
        return match[0]
    lead = rf"(?:units?(?: of)?|单位|{_ACCELERATION})(?:\s|[:=(\[,_/]|\bin\b|为|是)*"
    named = [match[1] for line in header for match in re.finditer(rf"{lead}({UNIT})", line.lower())]
    if len(set(map(unit_in_g, named))) > 1:
        raise ValueError(f"the header gives the units {' and '.join(dict.fromkeys(named))}: keep only the correct one")
    return named[0] if named else None


def _even_step(times: np.ndarray, places: list[int]) -> float:
    steps = np.diff(times)
    step = float((times[-1] - times[0]) / len(steps))
    # Times are rounded when they are printed, and 1/256 s has more digits than are printed.
    digits = next((k for k in range(9) if np.allclose(times, times.round(k), rtol=0, atol=1e-10)), 9)
    rounding = 1.001 * 10.0**-digits
    slack = max(0.01 * step, rounding if rounding < 0.3 * step else 0)
    drift = np.abs(times - times[0] - step * np.arange(len(times)))
    if step > 0 and drift.max() <= slack:
        return float(f"{step:.10g}")
    usual = float(np.median(steps))
    odd = (np.abs(steps - usual) > abs(slack)) | (steps <= 0)
    at = int(odd.argmax()) + 1 if odd.any() else int(drift.argmax())
    raise ValueError(
        f"line {places[at]}: the time step is uneven, since {times[at]:g} s follows {times[at - 1]:g} s where "
        f"the usual step is {usual:g} s: restore the missing rows, or resample the record at an even step"
    )


def _stated_step(header: list[str]) -> float | None:
    match = next(filter(None, (_STEP.search(line.lower()) for line in header)), None)
    return number(match[1], "the time step") / (1000 if match[2] else 1) if match else None


def _time_and_acceleration_columns(headings: list[str], header: list[str]) -> tuple[int | None, list[int]]:
    """Which column is time, and which are acceleration."""
    width = len(headings)
    time = next((index for index, heading in enumerate(headings) if _TIME.match(heading)), None)
    if time is None and width > 2:
        raise ValueError(
            f"it has {width} columns, and none has a heading for time: give one acceleration per line, or add "
            "headings such as time_s,ew_g,ns_g"
        )
    time = None if width == 1 else time or 0
    others = [_other_quantity(heading) for heading in headings]
    columns = [index for index in range(width) if index != time and not others[index]]
    if not columns or "a spectrum" in others:
        at = next(index for index, other in enumerate(others) if other)
        raise not_acceleration(others[at], f"the heading {shown(headings[at])}")
    if not re.search(f"{_ACCELERATION}|{UNIT}", " ".join([*header, *headings]).lower()):
        for line in header:
            if (other := _other_quantity(line)) in ("velocity", "displacement"):
                raise not_acceleration(other, f"the header {shown(line)}")
    named = [index for index in columns if re.search(f"{_ACCELERATION}|{UNIT}", headings[index].lower())]
    return time, named or columns


def _check_single_column(values: np.ndarray, places: list[int]) -> list[str]:
    """With no time column, an extra or a missing value is hard to notice. Returns cautions."""
    if values[0] == len(values) - 1 and values[0] > np.abs(values[1:]).max():
        raise ValueError(f"line {places[0]} seems to be the number of points: start it with #, or remove it")
    if len(values) > 10 and (np.diff(values) > 0).all():
        raise ValueError("its only column always increases, so it seems to be time: give the accelerations")
    gaps = np.diff(places)
    odd = np.flatnonzero(gaps != gaps[0])
    if len(odd):
        return [_("line {line} is skipped: check that no value is missing there", line=places[odd[0]] + 1)]
    return []


def _missing_settings_error(step: bool, unit: bool, keys: tuple[str, str]) -> ValueError:
    wanted = []
    if step:
        wanted.append(("time step", f"{keys[0]} (in seconds)", "'# dt = 0.005'"))
    if unit:
        wanted.append(("unit", f"{keys[1]} (g, gal or m/s2)", "'# unit = g'"))
    what, options, lines = zip(*wanted, strict=True)
    return ValueError(
        f"it does not state its {' or its '.join(what)}: give {' and '.join(options)}, or start the file "
        f"with {'lines' if step and unit else 'a line'} such as {' and '.join(lines)}"
    )


def read_columns(
    lines: list[str], name: str, dt_s: float | None, unit: str | None, keys: tuple[str, str]
) -> list[Record]:
    """`dt_s` and `unit` are used if the file states none. `keys` are the user's names for them."""
    header, places, rows = _rows(lines)
    if size := _count_and_step(rows):
        count, step_s, used = size
        header, places, rows = [f"npts = {count}, dt = {step_s}", *header], places[used:], rows[used:]
        words = [
            (place, word) for place, row in zip(places, rows, strict=True) for word in re.split(r"[\s,]+", row) if word
        ]
        # Programs also write several samples on each line.
        if len(words) == count > len(rows):
            places, rows = [places[0]] * count, [word for _place, word in words]
    if len(rows) < 2:
        raise ValueError(
            "no accelerogram is found in it: give PEER AT2, USGS SMC, CSMIP V2, China network .dat, K-NET, "
            "ESM, CWB, YJK, PKPM, midas, or one or two columns of numbers"
        )
    delimiter = _delimiter(rows)
    cells = _columns(rows, places, delimiter)
    headings = _headings(header, delimiter, len(cells))
    time, columns = _time_and_acceleration_columns(headings, header)
    values = {index: _values(cells[index], places) for index in columns}
    if stated_count := next(filter(None, (_COUNT.search(line.lower()) for line in header)), None):
        counted(values[columns[0]], int(stated_count[1]))
    cautions = _check_single_column(values[0], places) if time is None else []

    step = _stated_step(header)
    times = None if time is None else _values(cells[time], places)
    in_ms = re.search(r"(?<![a-z])ms(?![a-z])|毫秒", headings[time or 0].lower())
    # A column that counts the rows gives no step.
    if times is not None and (in_ms or not (np.diff(times) == 1).all()):
        timed = _even_step(times, places) / (1000 if in_ms else 1)
        if step and abs(step / timed - 1) > 0.01:
            raise ValueError(
                f"the header gives a step of {step:g} s, but the times give {timed:g} s: correct one of them"
            )
        step = timed
    cautions.append(step_caution(step, dt_s))
    step = dt_s if step is None else step

    units = [_stated_unit(headings[index], header) for index in columns]
    cautions += dict.fromkeys(unit_caution(own, unit) for own in units)
    if step is None or not (all(units) or unit):
        raise _missing_settings_error(step is None, not (all(units) or unit), keys)
    components = [re.sub(rf"(?i){_ACCELERATION}|{UNIT}|[\W_]", "", headings[index]).upper() for index in columns]
    if len(columns) == 1 and not is_vertical(components[0]):
        components = [""]
    elif len(columns) == 3 and not any(map(is_vertical, components)):
        cautions.append(_("none of its three headings means vertical, such as UD or Z, so all are taken as horizontal"))
    return [
        Record(
            name,
            step,
            values[index] * unit_in_g(stated or unit or ""),
            component,
            caution=joined_cautions(*cautions),
        )
        for index, stated, component in zip(columns, units, components, strict=True)
    ]
