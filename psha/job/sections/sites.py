"""Where the hazard is wanted: [[site]], [sites] and [grid]."""

from typing import Annotated, Self

from pydantic import model_validator

from psha.job.base import Section
from psha.job.quantities import Degrees, Name, Points, Vs30, between


class Site(Section):
    name: Name
    lon: Degrees
    lat: Degrees
    vs30: Vs30 | None = None


class SiteTable(Section):
    file: str
    # For the rows that give none.
    vs30: Vs30 | None = None


class Grid(Section):
    # West, south, east, north. By default, those of the outline.
    bounds: tuple[Degrees, Degrees, Degrees, Degrees] | None = None
    spacing_deg: Annotated[Degrees, between(1e-5, 30, "a spacing in degrees")]
    # A ring of vertices, or a file of outlines.
    outline: str | Points | None = None
    crs: str | None = None
    vs30: Vs30 | None = None

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        if self.bounds is None and self.outline is None:
            raise ValueError("it has no extent: give bounds = [west, south, east, north], or an outline")
        return self
