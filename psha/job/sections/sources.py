"""Where earthquakes occur: the sections of belts and sources, and [[source_model]]."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from psha.core import limits
from psha.job.base import Section
from psha.job.quantities import (
    Degrees,
    Encoding,
    Fraction,
    Name,
    Number,
    Points,
    between,
    check_total,
    in_unit,
    one_or_more,
)
from psha.job.sections.ruptures import (
    Depth,
    Dip,
    Direction,
    Edges,
    Mechanisms,
    Rake,
    Ruptures,
    RuptureSize,
    SurfaceSection,
)

Value = TypeVar("Value")


def _as_pairs(value: Any) -> Any:
    if isinstance(value, list | tuple) and value and not any(isinstance(each, list | tuple) for each in value):
        raise ValueError(f"{list(value)[:6]} is not a list of pairs: give one value, or [[value, weight], ...]")
    return value if isinstance(value, list | tuple) else [(value, 1.0)]


def _distribution(pairs: list[tuple[float, float]]) -> list[tuple[float, float]]:
    check_total([weight for _, weight in pairs])
    return pairs


# One value, or [[value, weight], ...]. Either way it is held as pairs.
Weighted = Annotated[
    list[tuple[Value, Fraction]],
    Field(max_length=limits.ALTERNATIVES),
    BeforeValidator(_as_pairs),
    AfterValidator(_distribution),
]
Magnitude = Annotated[Number, between(0, 10, "a magnitude")]
BValue = Annotated[Number, between(*limits.B_VALUES, "a b-value", "give the slope of lg N, not β,")]
Rate = Annotated[Number, between(0, limits.RATE, "a rate of earthquakes a year")]

RECURRENCE_KEYS = {
    "gutenberg-richter": ("b", "m_min", "m_max"),
    "single": ("magnitude",),
    "normal": ("magnitude", "sigma", "m_min", "m_max"),
    "youngs-coppersmith": ("b", "magnitude", "m_min"),
    "table": ("magnitudes", "rates"),
}


class Recurrence(Section):
    kind: Literal["gutenberg-richter", "single", "normal", "youngs-coppersmith", "table"]
    b: BValue | None = None
    m_min: Magnitude | None = None
    m_max: Magnitude | None = None
    magnitude: Magnitude | None = None
    sigma: Annotated[Number, between(0.001, 2, "a deviation of magnitude")] | None = None
    magnitudes: Annotated[list[Magnitude], Field(min_length=1, max_length=limits.MAGNITUDES)] | None = None
    rates: Annotated[list[Rate], Field(max_length=limits.MAGNITUDES)] | None = None
    rate: Rate | None = None
    slip_mm_yr: Annotated[float, in_unit("mm/yr"), between(0, 300, "a slip rate in mm a year")] | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        needed = RECURRENCE_KEYS[self.kind]
        given = [key for key, value in self if value is not None and key != "kind"]
        sizes = [] if self.kind == "table" else [key for key in given if key in ("rate", "slip_mm_yr")]
        takes = f"the kind {self.kind!r} takes {', '.join(needed)}"
        problems = [f"{key} is missing: {takes}" for key in needed if key not in given]
        problems += [f"{key} does not apply: {takes}" for key in given if key not in (*needed, *sizes)]
        if self.kind != "table" and len(sizes) != 1:
            problems.append("give exactly one of rate and slip_mm_yr; slip_mm_yr is only for a fault")
        if self.m_min is not None and self.m_max is not None and self.m_min >= self.m_max:
            problems.append(f"m_min is {self.m_min:g} and m_max is {self.m_max:g}: m_max must be the larger")
        if self.magnitudes and self.rates is not None and len(self.magnitudes) != len(self.rates):
            problems.append(
                f"{len(self.magnitudes)} magnitudes have {len(self.rates)} rates: give one rate for each magnitude"
            )
        if problems:
            raise ValueError("\n".join(problems))
        return self


class SourceModel(Section):
    name: Name
    weight: Fraction


class Belt(Section):
    name: Name
    b: Weighted[BValue]
    rate: Weighted[Rate]
    m_min: Magnitude
    m_max: Weighted[Magnitude]
    bands: Annotated[list[Magnitude], Field(min_length=2, max_length=limits.BANDS + 1)] | None = None
    magnitudes: Literal["exponential", "centre"] = "exponential"

    @property
    def highest_magnitude(self) -> float:
        return max(value for value, _ in self.m_max)

    @property
    def edges(self) -> list[float]:
        return self.bands or [self.m_min, self.highest_magnitude]

    @model_validator(mode="after")
    def _bands_span_its_magnitudes(self) -> Self:
        lowest, edges = min(value for value, _ in self.m_max), self.edges
        if lowest <= self.m_min:
            raise ValueError(f"m_min is {self.m_min:g} and m_max is {lowest:g}: m_max must be the larger")
        if any(low >= high for low, high in pairwise(edges)):
            raise ValueError(f"bands is {edges}: give the edges in rising order, each once")
        if edges[0] != self.m_min or edges[-1] < lowest:
            raise ValueError(
                f"bands runs from {edges[0]:g} to {edges[-1]:g}: give every edge, from m_min ({self.m_min:g}) to m_max "
                f"({lowest:g})"
            )
        for key in ("b", "rate", "m_max"):
            values = [value for value, _ in getattr(self, key)]
            if len(set(values)) < len(values):
                raise ValueError(f"{key} has the values {values}: give each once, with its total weight")
        return self


class SourceSection(Section):
    name: Name
    rake: Rake = 0.0
    # The source uses the attenuation models of this region.
    region: Name | None = None
    # The alternative source models that it is part of. By default, all.
    source_model: Annotated[list[Name], Field(min_length=1), one_or_more()] | None = None


class DistributedSection(SourceSection):
    azimuths: Weighted[Direction] | None = None
    angles_from_east: Weighted[Direction] | None = None
    depths_km: Weighted[Depth] = Field(default=[(10.0, 1.0)])
    # In place of azimuths and rake.
    mechanisms: Mechanisms | None = None
    # Without it, earthquakes are points.
    ruptures: Ruptures | None = None

    @model_validator(mode="after")
    def _one_convention(self) -> Self:
        if self.azimuths and self.angles_from_east:
            raise ValueError("it has both azimuths and angles_from_east: keep only one")
        if self.mechanisms and (
            both := [key for key in ("azimuths", "angles_from_east", "rake") if getattr(self, key)]
        ):
            raise ValueError(f"it has both mechanisms and {both[0]}: give each mechanism its own strike and rake")
        recurrence = getattr(self, "recurrence", None)
        if recurrence and recurrence.slip_mm_yr is not None:
            raise ValueError("a slip rate can be used only on a fault: give the recurrence a rate, not slip_mm_yr")
        return self


class Zone(DistributedSection):
    belt: Name | None = None
    m_max: Magnitude | None = None
    weights: Annotated[list[Fraction], Field(max_length=limits.BANDS), one_or_more()] | None = None
    recurrence: Recurrence | None = None
    polygon: Points | None = None
    holes: list[Points] = Field(default=[])
    # A file that holds its outline, in place of `polygon`.
    outline: str | None = None
    crs: str | None = None
    encoding: Encoding | None = None

    @model_validator(mode="after")
    def _one_source_of_each(self) -> Self:
        if (self.belt is None) == (self.recurrence is None):
            raise ValueError("give exactly one of the keys belt and recurrence")
        if self.recurrence and (self.weights is not None or self.m_max is not None):
            raise ValueError("weights and m_max divide a belt's rate among its zones: with a recurrence, remove them")
        if self.polygon is not None and self.outline is not None:
            raise ValueError("it has both a polygon and an outline file: keep only one")
        if self.holes and self.polygon is None:
            raise ValueError("holes can be used only with polygon: for an outline from a file, draw them in that file")
        if self.crs and self.outline is None:
            raise ValueError(
                "crs applies only to an outline file: remove crs, and give the polygon in longitude and latitude"
            )
        return self


class Point(DistributedSection):
    lon: Degrees
    lat: Degrees
    recurrence: Recurrence


class Gridded(DistributedSection):
    """Many points that count as one source. Several sections with the same name also form one source."""

    # A table or a GIS layer, with a row for each point.
    file: str
    # The coordinate system of a layer that states none.
    crs: str | None = None
    # Defaults for the rows.
    b: BValue | None = None
    m_min: Magnitude | None = None
    m_max: Magnitude | None = None
    encoding: Encoding | None = None


class PointGroup(Gridded):
    """Rows of [points] that are part of one gridded source, each with its place in the table. For internal use."""

    points: list[tuple[str, Point]]


class FaultSection(SourceSection):
    recurrence: Recurrence
    # At the mid-width of a rupture: anywhere along its length, or at its centre.
    hypocentre: Literal["uniform", "centre"] = "uniform"


class Fault(RuptureSize, FaultSection):
    trace: Points
    dip: Dip
    top_km: Depth = 0.0
    bottom_km: Depth


class ComplexFault(RuptureSize, FaultSection):
    edges: Edges


class CharacteristicFault(FaultSection):
    surfaces: Annotated[list[SurfaceSection], Field(min_length=1, max_length=limits.ALTERNATIVES), one_or_more()]
