"""Seismic sources, and the event sets drawn from them."""

from sources.belt import Belt
from sources.distribution import Distribution
from sources.events import Events, WeightedEvents
from sources.kinds.characteristic_fault import CharacteristicFault
from sources.kinds.fault import Fault
from sources.kinds.gridded import GriddedSource
from sources.kinds.point import Point
from sources.kinds.zone import Zone
from sources.mfd import Mfd
from sources.outline import Outline
from sources.point_bands import PointBands
from sources.rectangles import FiniteRuptures
from sources.rupture_model import Mechanism, RuptureModel
from sources.scaling import RuptureScaling, scaling_relations
from sources.site_region import SiteRegion
from sources.source import Footprint, Source
from sources.surfaces.curved import CurvedSurface
from sources.surfaces.plane import FaultPlane

__all__ = [
    "Belt",
    "CharacteristicFault",
    "CurvedSurface",
    "Distribution",
    "Events",
    "Fault",
    "FaultPlane",
    "FiniteRuptures",
    "Footprint",
    "GriddedSource",
    "Mechanism",
    "Mfd",
    "Outline",
    "Point",
    "PointBands",
    "RuptureModel",
    "RuptureScaling",
    "SiteRegion",
    "Source",
    "WeightedEvents",
    "Zone",
    "scaling_relations",
]
