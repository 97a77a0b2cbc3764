"""Bins of epicentres, by direction and distance from the site."""

import numpy as np

from deagg.events import SiteEvents

SECTORS = 24
SECTOR_EDGES_DEG = np.linspace(0, 360, SECTORS + 1)
# Rings widen outwards, so that one map shows both near and far sources. The last reaches the antipode.
RING_EDGES_KM = np.array(
    [0, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 350, 400, 500, 700, 1000, 2000, 20040.0]
)


def compass_cells(events: SiteEvents) -> np.ndarray:
    """Each event's cell: its ring times SECTORS, plus its sector clockwise from north."""
    ring = np.searchsorted(RING_EDGES_KM[1:-1], events.epicentral_km, side="right")
    sector = np.floor(events.azimuth_deg * (SECTORS / 360)).astype(np.intp) % SECTORS
    return ring * SECTORS + sector
