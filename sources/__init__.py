"""Seismic sources, and the event sets drawn from them."""

from sources.belt import Belt
from sources.distribution import Distribution
from sources.events import Events
from sources.fault import Fault
from sources.fault_plane import FaultPlane
from sources.magnitudes import Magnitudes
from sources.outline import Outline
from sources.source import Focus, Source
from sources.zone import Point, Zone

__all__ = [
    "Belt",
    "Distribution",
    "Events",
    "Fault",
    "FaultPlane",
    "Focus",
    "Magnitudes",
    "Outline",
    "Point",
    "Source",
    "Zone",
]
