"""Accelerograms from a path, for the command line and for Python."""

from pathlib import Path

from psha.io.files import read_limited
from psha.motions.readers import read_records
from psha.motions.record import Record


def load_records(path: str | Path, dt_s: float | None = None, unit: str | None = None) -> list[Record]:
    """Each component of an accelerogram file, in g. The format is known by its content.

    `dt_s` and `unit` serve plain columns that do not state their own. Raises InputError.
    """
    return read_records(read_limited(Path(path), str(path)), str(path), dt_s, unit)
