"""Where the hazard is computed: [[site]], [sites] and [grid]."""

from typing import Annotated, Self

from pydantic import model_validator

from psha.job.base import Section
from psha.job.quantities import Degrees, Encoding, Kilometres, Name, Points, Vs30, between, in_unit

Z1_RANGE_M, Z2P5_RANGE_KM = (0.0, 5000.0), (0.0, 20.0)


class Ground(Section):
    """The fields of `gmpe.SiteConditions`. A model estimates a basin depth that is left out from Vs30."""

    vs30: Vs30 | None = None
    vs30_measured: bool = False
    z1_m: Annotated[float, in_unit("m"), between(*Z1_RANGE_M, "a depth in m to a velocity of 1 km/s")] | None = None
    z2p5_km: Annotated[Kilometres, between(*Z2P5_RANGE_KM, "a depth in km to a velocity of 2.5 km/s")] | None = None
    backarc: bool = False


class Site(Ground):
    name: Name
    lon: Degrees
    lat: Degrees


class SiteTable(Ground):
    """Its site conditions, such as `vs30`, are the defaults for its rows."""

    # A table, or a GIS layer of points.
    file: str
    # The coordinate system, if the file states none, and the field that names the sites.
    crs: str | None = None
    name_field: str | None = None
    encoding: Encoding | None = None


class Grid(Ground):
    # West, south, east, north. By default, those of the outline.
    bounds: tuple[Degrees, Degrees, Degrees, Degrees] | None = None
    spacing_deg: Annotated[Degrees, between(1e-5, 30, "a spacing in degrees")]
    # A ring of vertices, or a file of outlines.
    outline: str | Points | None = None
    crs: str | None = None
    encoding: Encoding | None = None

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        if self.bounds is None and self.outline is None:
            raise ValueError("it has no extent: give bounds = [west, south, east, north], or an outline")
        return self
