"""The sections that name tables or GIS layers of sources: [belts], [zones], [points] and [faults]."""

from typing import Literal, Self

from pydantic import model_validator

from psha.io.files import is_layer
from psha.job.base import Section
from psha.job.quantities import Encoding, Name
from psha.job.sections.ruptures import Mechanisms, Ruptures, RuptureSize


class BeltTable(Section):
    file: str
    encoding: Encoding | None = None


class DistributedTable(Section):
    """For the rows of a table of zones or points. With `ruptures`, a row's own cells replace any part of them."""

    ruptures: Ruptures | None = None
    mechanisms: Mechanisms | None = None
    region: Name | None = None


class ZoneTable(DistributedTable):
    # A table, or a GIS layer whose attributes are one.
    file: str | None = None
    weights: str | None = None
    outlines: str | None = None
    # For the outlines: their coordinate system if the file states none, and the field that names their zones.
    crs: str | None = None
    name_field: str | None = None
    encoding: Encoding | None = None

    @model_validator(mode="after")
    def _keys_have_rows(self) -> Self:
        if self.file is None and (given := [key for key in DistributedTable.model_fields if getattr(self, key)]):
            raise ValueError(
                f"{given[0]} in this section applies only to the rows of `file`, which is not given: move the key to "
                "each [[zone]]"
            )
        return self

    @property
    def outline_file(self) -> str | None:
        """A GIS layer of zones holds their outlines too."""
        return self.outlines or (self.file if self.file and is_layer(self.file) else None)


class PointTable(DistributedTable):
    # A table, or a GIS layer of points.
    file: str
    # The coordinate system of a layer that states none, and the field that names the points.
    crs: str | None = None
    name_field: str | None = None
    encoding: Encoding | None = None


class FaultTable(RuptureSize):
    """Its keys of rupture size, `hypocentre` and `region` are the defaults for its rows."""

    # A table, or a GIS layer of lines whose attributes are one.
    file: str
    # A table of vertices, or a GIS layer of lines, if `file` does not hold the traces.
    traces: str | None = None
    # For the traces: their coordinate system if the file states none, and the field that names their faults.
    crs: str | None = None
    name_field: str | None = None
    hypocentre: Literal["uniform", "centre"] = "uniform"
    region: Name | None = None
    encoding: Encoding | None = None
