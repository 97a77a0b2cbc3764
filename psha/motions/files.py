"""Accelerograms from a path, for the command line and for Python."""

from pathlib import Path

from psha.io.files import read_limited
from psha.motions.readers import read_records
from psha.motions.record import Record


def load_records(path: str | Path, dt_s: float | None = None, unit: str | None = None) -> list[Record]:
    """Read an accelerogram file. Its format is recognised from its content.

    Parameters
    ----------
    path
        A PEER AT2, USGS SMC, CSMIP V2, China network, K-NET, ESM, CWB, YJK, PKPM or midas file, or plain columns.
    dt_s, unit
        The time step in seconds, and the unit, such as "g", "gal" or "m/s2". They are used only for plain columns that
        do not state their own.

    Returns
    -------
    list of Record
        One for each component, with its acceleration in g.

    Raises
    ------
    InputError
        If the file cannot be read as an accelerogram.
    """
    return read_records(read_limited(Path(path), str(path)), str(path), dt_s, unit)
