"""Seismic sources, and the event sets drawn from them."""

from sources.belt import SeismicBelt
from sources.distribution import DiscreteDistribution
from sources.events import Events, WeightedEvents
from sources.footprint import Footprint
from sources.kinds.characteristic_fault import CharacteristicFaultSource
from sources.kinds.fault import FloatingFaultSource
from sources.kinds.gridded import GriddedSource
from sources.kinds.point import PointSource
from sources.kinds.zone import ZoneSource
from sources.mfd import Mfd
from sources.outline import Outline
from sources.point_bands import PointBands
from sources.rectangles import FiniteRuptures
from sources.rupture_model import FocalMechanism, RuptureModel
from sources.scaling import RuptureScaling, scaling_relations
from sources.site_region import SiteRegion
from sources.source import Source
from sources.surfaces.curved import CurvedSurface
from sources.surfaces.plane import FaultPlane

__all__ = [
    "CharacteristicFaultSource",
    "CurvedSurface",
    "DiscreteDistribution",
    "Events",
    "FaultPlane",
    "FiniteRuptures",
    "FloatingFaultSource",
    "FocalMechanism",
    "Footprint",
    "GriddedSource",
    "Mfd",
    "Outline",
    "PointBands",
    "PointSource",
    "RuptureModel",
    "RuptureScaling",
    "SeismicBelt",
    "SiteRegion",
    "Source",
    "WeightedEvents",
    "ZoneSource",
    "scaling_relations",
]
