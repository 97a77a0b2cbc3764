"""The points of a [[gridded]] source, from its table."""

import numpy as np

import sources
from psha.job.files import JobFiles
from psha.job.sections.sources import Gridded
from psha.job.sheets import Column
from psha.tables import Notice

_COLUMNS = tuple(Column(name) for name in ("lon", "lat", "rate", "b", "m_min", "m_max"))


def read_points(
    section: Gridded, files: JobFiles, notices: list[Notice]
) -> tuple[np.ndarray, np.ndarray, sources.PointBands]:
    """Longitudes, latitudes and the points' distributions of magnitude."""
    sheet = files.table(section.file, _COLUMNS)
    bands = sources.PointBands(np.arange(len(sheet)), sheet["m_min"], sheet["m_max"], sheet["rate"], sheet["b"])
    return sheet["lon"], sheet["lat"], bands
