"""Acceleration histories as tables of a result."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from psha.core.tables import Coded, Column, Table, TableSchema
from psha.io.hdf5.result_file import ResultFile
from psha.motions.record import Record

KINDS = {
    "record": "Selected real records, scaled",
    "companion": "The other components of the selected recordings, each with the factor of its record",
    "rock-input": "Artificial rock motions, made as input to the soil",
    "soil-surface": "Motions computed at the top of the soil",
    "synthetic": "Artificial histories, matched to a spectrum",
}


_HISTORY = Column("history", "", "The history's name")
_INDEX = (
    _HISTORY,
    Column("site", "", "The site's name"),
    Column("target", "", "The hazard level"),
    Column("ground", "", "rock or surface"),
    Column("origin", "", "The record that it was made from"),
    Column("dt_s", "s", "The time step"),
    Column("npts", "", "The number of samples"),
    Column("pga_g", "g", "The peak acceleration"),
    Column("passed", "", "Whether it meets its limits"),
    Column("note", "", "How it was made"),
    Column("caution", "", "A warning about its data, such as that the record is uncorrected"),
    Column("component", "", "horizontal or vertical"),
)
_SAMPLES = (_HISTORY, Column("time_s", "s", "The time"), Column("acceleration_g", "g", "The acceleration"))


def history_schemas(kind: str) -> tuple[TableSchema, TableSchema]:
    """The table that lists the histories of one kind, and the table of their samples."""
    return (
        TableSchema(f"{kind}-histories", KINDS[kind], _INDEX),
        TableSchema(f"{kind}-samples", f"Every sample of {kind}-histories", _SAMPLES),
    )


@dataclass(frozen=True)
class History:
    record: Record
    site: str
    target: str
    ground: Literal["rock", "surface"]
    note: str = ""
    passed: bool = True

    @property
    def description(self) -> dict[str, Any]:
        record = self.record
        place = {"site": self.site, "target": self.target, "ground": self.ground, "origin": record.name}
        size = {"dt_s": record.dt_s, "npts": record.npts, "pga_g": record.pga_g}
        about = {"passed": self.passed, "note": self.note, "caution": record.caution}
        return place | size | about | {"component": "vertical" if record.is_vertical else "horizontal"}


def _file_name_part(text: str) -> str:
    """Text that is valid in a file name on any system."""
    word = re.sub(r"[\W_]+", "-", text.replace("%", "pct")).strip("-")
    return word.encode()[:48].decode(errors="ignore").rstrip("-")


def history_names(kind: str, histories: Sequence[History]) -> list[str]:
    """Names with consecutive numbers, so that they are unique. They include the site and target if those vary."""
    digits = max(2, len(str(len(histories))))
    varied = [key for key in ("site", "target") if len({getattr(each, key) for each in histories}) > 1]
    names = []
    for number, each in enumerate(histories, 1):
        parts = [getattr(each, key) for key in varied]
        if kind in ("record", "companion"):
            parts.append(re.sub(r"\.[A-Za-z]\w{0,3}(?=#|$)", "", each.record.name))
        names.append("-".join([kind, f"{number:0{digits}d}", *filter(None, map(_file_name_part, parts))]))
    return names


def history_tables(kind: str, histories: Sequence[History]) -> Iterator[Table]:
    """The tables `KIND-histories` and `KIND-samples`. A run stores each kind once."""
    if not histories:
        return
    names, records = history_names(kind, histories), [each.record for each in histories]
    index_schema, sample_schema = history_schemas(kind)
    yield index_schema.from_rows(
        [{"history": name} | each.description for name, each in zip(names, histories, strict=True)]
    )
    samples = {
        "history": Coded(np.array(names), np.repeat(np.arange(len(names), dtype=np.int32), [r.npts for r in records])),
        "time_s": np.concatenate([record.time_s.round(9) for record in records]),
        "acceleration_g": np.concatenate([record.acceleration_g for record in records]),
    }
    yield sample_schema.table(samples)


def has_histories(result: ResultFile) -> bool:
    return any(f"{kind}-histories" in result for kind in KINDS)


def stored_histories(
    result: ResultFile, kind: str, site: str | None = None, target: str | None = None
) -> Iterator[tuple[str, History]]:
    """The histories of one kind with their names, read one at a time."""
    if f"{kind}-histories" not in result:
        return
    index = {key: column.tolist() for key, column in result.read(f"{kind}-histories").flat().items()}
    for at, end in enumerate(np.cumsum(index["npts"]).tolist()):
        row = {key: column[at] for key, column in index.items()}
        if site in (None, row["site"]) and target in (None, row["target"]):
            samples = result.read(f"{kind}-samples", slice(end - row["npts"], end), ["acceleration_g"])
            # Earlier releases did not store the caution or the component.
            component, caution = row.get("component", ""), row.get("caution", "")
            record = Record(row["origin"], row["dt_s"], samples["acceleration_g"], component, caution=caution)
            yield row["history"], History(record, row["site"], row["target"], row["ground"], row["note"], row["passed"])
