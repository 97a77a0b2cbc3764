"""The sections that any job may have. `psha.Job` adds the section of each stage to them."""

from typing import Annotated, Literal

from pydantic import Field

from psha.core import limits
from psha.job.base import Section
from psha.job.quantities import Encoding
from psha.job.sections.hazard import Gmpe, Hazard
from psha.job.sections.sites import Grid, Site, SiteTable
from psha.job.sections.source_files import BeltTable, FaultTable, PointTable, ZoneTable
from psha.job.sections.sources import Belt, CharacteristicFault, ComplexFault, Fault, Gridded, Point, SourceModel, Zone

# The sections that each hold one source.
SOURCE_KEYS = ("zone", "fault", "complex_fault", "characteristic_fault", "point", "gridded")


class Report(Section):
    language: Literal["en", "zh"] = "en"


class CommonSections(Section):
    title: Annotated[str, Field(max_length=limits.TITLE_CHARACTERS)] = ""
    encoding: Encoding | None = None

    site: list[Site] = Field(default=[], max_length=limits.SITES)
    sites: SiteTable | None = None
    grid: Grid | None = None

    hazard: Hazard = Field(default_factory=Hazard)
    gmpe: list[Gmpe] = Field(default=[], max_length=limits.MODELS)
    source_model: list[SourceModel] = Field(default=[], max_length=limits.BRANCHES)
    belt: list[Belt] = Field(default=[], max_length=limits.SOURCES)
    belts: BeltTable | None = None
    zone: list[Zone] = Field(default=[], max_length=limits.SOURCES)
    zones: ZoneTable | None = None
    fault: list[Fault] = Field(default=[], max_length=limits.SOURCES)
    faults: FaultTable | None = None
    complex_fault: list[ComplexFault] = Field(default=[], max_length=limits.SOURCES)
    characteristic_fault: list[CharacteristicFault] = Field(default=[], max_length=limits.SOURCES)
    point: list[Point] = Field(default=[], max_length=limits.SOURCES)
    points: PointTable | None = None
    gridded: list[Gridded] = Field(default=[], max_length=limits.SOURCES)

    report: Report = Field(default_factory=Report)
