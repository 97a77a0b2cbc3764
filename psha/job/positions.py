"""Rings of longitude and latitude, and the slips that put a point off the Earth."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Part:
    """One piece of an outline. Each ring is an array of (longitude, latitude)."""

    shell: np.ndarray
    holes: list[np.ndarray] = field(default_factory=list)

    @property
    def rings(self) -> list[np.ndarray]:
        return [self.shell, *self.holes]


def check_position(ring: np.ndarray) -> None:
    """Raise ValueError unless the points can be longitude and latitude."""
    wrong = ~((np.abs(ring[:, 0]) <= 360) & (np.abs(ring[:, 1]) <= 90))
    if not wrong.any():
        return
    lon, lat = ring[np.argmax(wrong)]
    if abs(lon) <= 90 and abs(lat) <= 360:
        remedy = f"they look swapped. Give longitude first: {lat:g}, {lon:g}"
    elif max(abs(lon), abs(lat)) > 1000:
        remedy = 'they look projected. Give degrees, or an outline file\'s system, as in crs = "EPSG:4544"'
    else:
        remedy = "give degrees, with latitude from -90 to 90"
    raise ValueError(f"{lon:.10g}, {lat:.10g} is not a longitude and a latitude: {remedy}")
