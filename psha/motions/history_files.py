"""A result's histories as the files that structural programs read."""

import csv
import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np

from psha.core.errors import InputError
from psha.core.tables import FORMULA
from psha.core.text import suggestion
from psha.io.hdf5.result_file import ResultFile
from psha.io.replacing import replacing_several
from psha.motions.cautions import record_cautions
from psha.motions.histories import KINDS, History, has_histories, stored_histories

# Each format, and the end of its files' names.
_SUFFIXES = {"text": ".txt", "at2": ".AT2", "opensees": ".acc"}
FORMATS = tuple(_SUFFIXES)
MANIFEST = "manifest.csv"
_MANIFEST_COLUMNS = "file format kind site target ground origin dt_s npts unit pga_g passed note caution".split()  # noqa: SIM905
_FAILED = "failed-"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _ascii_line(text: str) -> str:
    return _one_line(text.encode("ascii", "ignore").decode())


def _caution(history: History) -> str:
    return "; ".join(record_cautions(history.record))


def _as_text(name: str, history: History) -> str:
    record = history.record
    about = {"site": history.site, "target": history.target, "note": history.note, "WARNING": _caution(history)}
    warning = [] if history.passed else ["FAILED: this history does not meet its limits. Do not use it."]
    header = [
        f"{name}: {history.ground} motion",
        *warning,
        *(f"{key}: {_one_line(text)}" for key, text in about.items() if text),
        f"npts = {record.npts}, dt = {record.dt_s:.10g} s",
        "time_s acceleration_g",
    ]
    rows = zip(record.time_s.tolist(), record.acceleration_g.tolist(), strict=True)
    return "".join([*(f"# {line}\n" for line in header), *(f"{time:.10g} {value:.7e}\n" for time, value in rows)])


def _as_at2(name: str, history: History) -> str:
    record = history.record
    # Programs that read AT2 expect ASCII, and take what follows the title's last comma for the component.
    title = f"{name}; {history.ground} motion; {history.target}".replace(",", ";")
    values = [f"{value:15.7E}" for value in np.where(np.abs(record.acceleration_g) < 1e-99, 0, record.acceleration_g)]
    # The layout has exactly four lines of header, so any warning joins the first.
    remarks = ["WRITTEN BY PSHA IN THE PEER LAYOUT"]
    if not history.passed:
        remarks.append("FAILED: DO NOT USE")
    if caution := _caution(history):
        remarks.append(f"WARNING: {caution}")
    lines = [
        _ascii_line("; ".join(remarks)),
        _ascii_line(title),
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS={record.npts:7d}, DT= {record.dt_s:.10g} SEC",
        *("".join(values[start : start + 5]) for start in range(0, len(values), 5)),
    ]
    return "\n".join(lines) + "\n"


def _as_column(name: str, history: History) -> str:
    return "".join(f"{value:.7e}\n" for value in history.record.acceleration_g.tolist())


_WRITERS = {"text": _as_text, "at2": _as_at2, "opensees": _as_column}


def spreadsheet_cell(value: object) -> object:
    """A value for CSV: seven figures, NaN as empty, and no text that a spreadsheet would run as a formula."""
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.7g}"
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def write_histories(result: ResultFile, folder: str | Path, formats: Sequence[str] = ("text",)) -> list[Path]:
    """Write a file for each history of a result and each format, and a list of them in manifest.csv.

    Parameters
    ----------
    result
        A result that holds histories.
    folder
        It is created if necessary. It must not hold other histories from an earlier run.
    formats
        Any of "text" (time in seconds and acceleration), "at2" and "opensees" (acceleration only). All are in g.

    Returns
    -------
    list of Path
        The files, with the manifest last. The name of a history that fails its limits starts with "failed-".
    """
    folder = Path(folder)
    formats = list(dict.fromkeys(each.lower() for each in ([formats] if isinstance(formats, str) else formats)))
    for each in formats:
        if each not in FORMATS:
            raise InputError(f"{each!r} is not a file format for histories: {suggestion(each, FORMATS)}")
    if not has_histories(result):
        raise InputError(
            "the result contains no histories: add [synthetic], or [records] with its files, and run the job again"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but histories are written to a folder: give the path of a folder")
    histories = [
        (name if history.passed else _FAILED + name, kind, history)
        for kind in KINDS
        for name, history in stored_histories(result, kind)
    ]
    _check_no_old_histories(folder, {name for name, _, _ in histories})
    paths, rows = [], []
    with replacing_several() as replacer:
        for (name, kind, history), each in product(histories, formats):
            paths.append(folder / f"{name}{_SUFFIXES[each]}")
            with replacer(paths[-1]) as draft:
                draft.write_text(_WRITERS[each](name, history), encoding="utf-8")
            about = history.description | {
                "dt_s": f"{history.record.dt_s:.10g}",
                "unit": "g",
                "caution": _caution(history),
            }
            rows.append({"file": paths[-1].name, "format": each, "kind": kind} | about)
        # Without the byte order mark, Excel reads the file in the system's code page.
        with replacer(folder / MANIFEST) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(_MANIFEST_COLUMNS)
            writer.writerows([spreadsheet_cell(row[key]) for key in _MANIFEST_COLUMNS] for row in rows)
    return [*paths, folder / MANIFEST]


def _check_no_old_histories(folder: Path, names: set[str]) -> None:
    """A file from an earlier run could be mistaken for a history of this run, even for one that failed."""
    ours = re.compile(rf"({_FAILED})?({'|'.join(KINDS)})-\d\d+(-.*)?")
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    left = [x.name for x in files if x.suffix in _SUFFIXES.values() and ours.fullmatch(x.stem) and x.stem not in names]
    if left:
        raise InputError(
            f"{folder} contains {len(left)} histories of another run, such as {left[0]}, which would be mistaken "
            "for this run's: remove them, or use another folder"
        )
