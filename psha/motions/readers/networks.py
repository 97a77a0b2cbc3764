"""The formats in which strong-motion networks publish. Each reader takes a file's lines and its name."""

import re

import numpy as np

from gmpe.measure import GAL_PER_G
from psha.core.messages import _
from psha.motions.readers.fields import (
    NUMBER,
    Format,
    counted,
    find,
    joined_cautions,
    not_in_header,
    number,
    numbers,
    peak_caution,
    refuse_other_quantity,
    unit_in_g,
)
from psha.motions.record import Record

_SMC_UNDEFINED = 1e38


def _words(text: str) -> str:
    return " ".join(text.split())


def _uncorrected_caution(line: str) -> str:
    if "UNCORRECTED" in line.upper():
        return _("it is uncorrected, so baseline drift may affect its velocity, displacement and long periods")
    return ""


def _line_with(pattern: str, lines: list[str], what: str) -> int:
    for index, line in enumerate(lines[:200]):
        if re.search(pattern, line, re.IGNORECASE):
            return index
    raise not_in_header(what)


def _at2(lines: list[str], name: str) -> list[Record]:
    at = _line_with(r"NPTS\b.*\bDT", lines, "NPTS and DT")
    quantity = lines[at - 1] if at else ""
    refuse_other_quantity(quantity)
    unit = find(r"UNITS\s+OF\s+([^\s,;]+)", quantity, "the unit, as in UNITS OF G, above NPTS")[1]
    newer = rf"NPTS\s*=\s*({NUMBER})[\s,]*DT\s*=\s*({NUMBER})(?![\d.]|,\d)"
    older = rf"^\s*({NUMBER})[\s,]+({NUMBER})[\s,]+NPTS"
    size = find(newer if re.search(r"NPTS\s*=", lines[at], re.I) else older, lines[at], "numbers for NPTS and DT")
    values = counted(numbers(lines, at + 1), number(size[1], "NPTS")) * unit_in_g(unit)
    title = _words(lines[at - 2]) if at > 1 else ""
    component = re.sub(r"\(.*", "", title.rpartition(",")[2]).strip() if "," in title else ""
    return [Record(name, number(size[2], "DT"), values, component, description=title)]


def _smc(lines: list[str], name: str) -> list[Record]:
    top = next(index for index, line in enumerate(lines) if line.strip())
    refuse_other_quantity(lines[top])
    integers = numbers(lines, top + 11, top + 17, width=10)
    reals = numbers(lines, top + 17, top + 27, width=15)
    if len(integers) != 48 or len(reals) != 50:
        raise ValueError("the header is incomplete (it needs 48 integers and 50 reals): copy the file again")
    from_vertical, azimuth, comments, count = integers[[12, 13, 15, 16]]
    if not 0 < reals[1] < _SMC_UNDEFINED:
        raise ValueError("the header gives no sampling rate, so the step is uneven: use the corrected record")
    values = numbers(lines, top + 27 + int(np.clip(comments, 0, len(lines))), width=10)
    component = {0: "UP", 180: "DOWN"}.get(from_vertical, f"{azimuth:g}" if abs(azimuth) <= 360 else "")
    return [
        Record(
            name,
            1 / float(reals[1]),
            counted(values, count) / GAL_PER_G,
            component,
            description=_words(f"{lines[top + 3]}; {lines[top + 5].partition('component')[0]}"),
            caution=_uncorrected_caution(lines[top]),
        )
    ]


def _v2(lines: list[str], name: str) -> list[Record]:
    marks = [index for index, line in enumerate(lines) if re.search(r"(?i)POINTS OF \w+ DATA|^\s*/&", line)]
    records: list[Record] = []
    top = 0
    for at, end in zip(marks, [*marks[1:], len(lines)], strict=False):
        if "ACCEL" not in lines[at].upper():
            top = at + 1 if "/&" in lines[at] else top
            continue
        size = find(rf"(\d+)\s+POINTS OF ACCEL DATA\D*?({NUMBER})\s*SEC", lines[at], "the count and the step")
        unit = find(r"(?:UNITS:|\bin)\s+([^\s)]+)", lines[at], "the unit")[1]
        layout = re.search(r"\(\d+[fe]([1-9]\d?)\.\d+\)", lines[at], re.IGNORECASE)
        values = numbers(lines, at + 1, end, width=int(layout[1]) if layout else 10)
        values = counted(values, number(size[1], "the count"))
        header = "\n".join(lines[top:at])
        channel = re.search(r"CHAN\s*\d+:\s*(\w+)", header, re.IGNORECASE)
        records.append(
            Record(
                name,
                number(size[2], "the step"),
                values * unit_in_g(unit),
                channel[1].upper() if channel else str(len(records) + 1),
                description=_words("; ".join(lines[top:at][2:7:4])),
                caution=peak_caution(values, r"PEAK ACCELERATION\s*=", header),
            )
        )
    if not records:
        raise ValueError("it contains no corrected acceleration: give the whole V2 file, not V1 or V3")
    if marks[-1] and "/&" not in lines[marks[-1]] and "ACCEL" not in lines[marks[-1]].upper():
        raise ValueError(
            f"channel {len(records)} has no end mark (/&): the file is incomplete, so copy or download it again"
        )
    return records


def _china(lines: list[str], name: str) -> list[Record]:
    at = _line_with(r"NO\.\s*OF\s+POINTS", lines, "NO. OF POINTS")
    start = at + 1
    while start < len(lines) and not re.match(rf"\s*{NUMBER}(\s|-|$)", lines[start]):
        start += 1
    header = "\n".join(lines[: min(start, at + 20)])
    quantity = find(r"^(.*)UNIT\s*:[ \t]*(\S+)", header, "the UNIT")
    refuse_other_quantity(quantity[1])
    count = number(find(r"POINTS\s*:\s*(\S+)", header, "NO. OF POINTS")[1], "NO. OF POINTS")
    step = number(find(r"INTERVALS\s+OF\s*:?\s*([^\sS]+)", header, "the INTERVALS")[1], "the interval")
    values = counted(numbers(lines, start), count)
    component = re.search(r"COMP\.[ \t]*(\S+)", header, re.IGNORECASE)
    return [
        Record(
            name,
            step,
            values * unit_in_g(quantity[2]),
            component[1] if component else "",
            description=_words("; ".join(re.findall(r"(?m)^.*(?:EARTHQUAKE|STATION).*", header))),
            caution=joined_cautions(_uncorrected_caution(quantity[1]), peak_caution(values, "PEAK VALUE:", header)),
        )
    ]


def _knet(lines: list[str], name: str) -> list[Record]:
    start = _line_with(r"^\s*Memo", lines, "its last line, Memo") + 1
    header = "\n".join(lines[:start])
    rate = number(find(r"Sampling Freq\(Hz\)\s*([^\sH]+)", header, "the Sampling Freq")[1], "the sampling rate")
    duration = number(find(r"Duration Time\(s\)\s*(\S+)", header, "the Duration Time")[1], "the duration")
    scale = find(rf"Scale Factor\s*({NUMBER})\((.+?)\)/({NUMBER})\s*$", header, "the Scale Factor")
    full, steps = number(scale[1], "the scale"), number(scale[3], "the scale")
    if not (0 < rate < 1e6 and 0 < duration < 1e6 and full > 0 and steps > 0):
        raise ValueError("the sampling rate, duration or scale factor is out of range: correct the header")
    counts = counted(numbers(lines, start), round(rate * duration))
    values = (counts - counts.mean()) * (full / steps)
    direction = find(r"^\s*Dir\.[ \t]*(\S*)", header, "the direction, Dir.")[1]
    # KiK-net numbers its channels: 1 to 3 are down the borehole, and 4 to 6 at the surface.
    channels = dict(zip("123456", ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2"), strict=True))
    return [
        Record(
            name,
            1 / rate,
            values * unit_in_g(scale[2]),
            channels.get(direction, direction),
            description=_words("; ".join(re.findall(r"(?:Origin Time|Station Code)(.*)", header))),
            caution=peak_caution(values, r"Max\. Acc\. \(gal\)", header),
        )
    ]


def _esm(lines: list[str], name: str) -> list[Record]:
    start = next((at for at, line in enumerate(lines) if re.fullmatch(NUMBER, line.strip())), len(lines))
    fields = {key.strip().upper(): value.strip() for key, _colon, value in (x.partition(":") for x in lines[:start])}
    refuse_other_quantity(fields.get("DATA_TYPE", ""))
    for key in ("SAMPLING_INTERVAL_S", "NDATA", "UNITS"):
        if not fields.get(key):
            raise not_in_header(key)
    size = unit_in_g(fields["UNITS"])
    values = counted(numbers(lines, start), number(fields["NDATA"], "NDATA"))
    return [
        Record(
            name,
            number(fields["SAMPLING_INTERVAL_S"], "SAMPLING_INTERVAL_S"),
            values * size,
            fields.get("STREAM", ""),
            description="; ".join(filter(None, map(fields.get, ("EVENT_NAME", "STATION_CODE")))),
            caution=peak_caution(values * size * GAL_PER_G, r"PGA_CM/S\^2:", "\n".join(lines[:start])),
        )
    ]


def _cwb(lines: list[str], name: str) -> list[Record]:
    header = "\n".join(line for line in lines[:80] if line.startswith("#"))
    rate = number(find(r"#SampleRate\(Hz\):\s*(\S+)", header, "the SampleRate")[1], "the sampling rate")
    unit = find(r"#AmplitudeUnit:\s*([^\s.]+)", header, "the AmplitudeUnit")[1]
    components = re.findall(r"(\w+)\([+-]\)", find(r"#DataSequence:\s*Time(.*)", header, "the DataSequence")[1])
    values = numbers(["" if line.startswith("#") else line for line in lines], 0, width=10)
    if not (rate > 0 and components) or len(values) % (len(components) + 1):
        raise ValueError("its rows do not match the DataSequence of its header: copy or download it again")
    times, *columns = values.reshape(-1, len(components) + 1).T
    if len(times) > 1 and abs((times[-1] - times[0]) * rate - (len(times) - 1)) > 0.6:
        raise ValueError(f"its times do not match its rate of {rate:g} Hz: restore the missing rows")
    return [
        Record(name, 1 / rate, column * unit_in_g(unit), component)
        for component, column in zip(components, columns, strict=True)
    ]


# Formats that are recognised but not read, with what marks each in a file's first lines.
OTHER_FORMATS = {
    "GeoNet (V1A or V2A)": r"\A\s*(un)?corrected accelerogram.*(GNS Science|GeoNet)",
    "COSMOS": r"\A.*\(Format v0?1\.\d+ with",
}
FORMATS = (
    Format("Taiwan CWB", r"^#DataSequence:", _cwb),
    Format("K-NET", r"^ *Scale Factor +\S+\(|\A\s*Origin Time +\d", _knet),
    Format("ESM", r"^ *(SAMPLING_INTERVAL_S|EVENT_NAME) *:", _esm),
    Format("China network", r"^ *NO\. *OF +POINTS.*INTERVALS", _china),
    Format("USGS SMC", r"\A\s*\d +((UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA)", _smc),
    Format("CSMIP V2", r"\A\s*(UN)?CORRECTED ACCELEROGRAM|POINTS OF ACCEL DATA", _v2),
    Format("PEER AT2", r"^ *(NPTS *=.*\bDT|[\d.][\d.,e\- \t]*NPTS, *DT)|\A\s*PEER .*DATABASE RECORD", _at2),
)
