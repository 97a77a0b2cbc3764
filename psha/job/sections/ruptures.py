"""The keys that give ruptures their size and orientation, and faults their surfaces."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from psha.core import limits
from psha.core.text import shown, suggestion
from psha.job.base import Section
from psha.job.quantities import Degrees, Fraction, Kilometres, Number, Points, between, check_total, one_or_more
from sources import scaling_relations
from sources.rectangles import check_depths


def _relation(name: str) -> str:
    if name not in scaling_relations():
        raise ValueError(f"there is no scaling relation {name!r}: {suggestion(name, scaling_relations())}")
    return name


def _edge(value: Any) -> Any:
    for number, point in enumerate(value if isinstance(value, list | tuple) else (), 1):
        if not isinstance(point, list | tuple):
            raise ValueError(
                "an edge is a list of points: write edges = [[[lon, lat, km], ...], [[lon, lat, km], ...]]"
            )
        if len(point) != 3:
            raise ValueError(
                f"point {number} is {shown(point)}: write three numbers, as [longitude, latitude, km deep]"
            )
    return value


Depth = Annotated[Kilometres, between(0, 700, "a depth in km")]
Direction = Annotated[Degrees, between(-360, 360, "an angle in degrees")]
Rake = Annotated[Degrees, between(-180, 180, "a rake")]
Dip = Annotated[Degrees, between(1, 90, "a dip", "reverse the trace or strike to dip the other way, and give one")]
Edge = Annotated[
    list[tuple[Degrees, Degrees, Depth]], Field(min_length=2, max_length=limits.VERTICES), BeforeValidator(_edge)
]
# From the top edge down. Each is [[longitude, latitude, depth in km], ...].
Edges = Annotated[list[Edge], Field(min_length=2, max_length=limits.ALTERNATIVES)]


class RuptureSize(Section):
    scaling: Annotated[str, AfterValidator(_relation)] = "wc1994"
    aspect_ratio: Annotated[Number, between(0.1, 100, "a ratio of length to width")] = 2.0
    # The standard deviation of lg(area), and the number of deviations at which it is cut.
    area_sigma: Annotated[Number, between(0, 1, "a standard deviation of lg(area)")] = 0.0
    area_truncation: Annotated[Number, between(0.1, 4, "a number of standard deviations")] = 2.0


class Ruptures(RuptureSize):
    """Finite ruptures around the hypocentres of a zone, a point or a gridded source."""

    top_km: Depth = 0.0
    bottom_km: Depth
    # The default for mechanisms.
    dip: Dip = 90.0
    # Whether a hypocentre stays at its depth, or moves to the centre of its rupture.
    hypocentre: Literal["fixed", "centre"] = "fixed"

    @model_validator(mode="after")
    def _has_thickness(self) -> Self:
        check_depths(self.top_km, self.bottom_km)
        return self


class Mechanism(Section):
    # Without it, every direction is equally likely.
    strike: Direction | None = None
    dip: Dip | None = None
    rake: Rake = 0.0
    weight: Fraction = 1.0


def _check_mechanism_weights(mechanisms: list[Mechanism]) -> list[Mechanism]:
    check_total([each.weight for each in mechanisms])
    return mechanisms


Mechanisms = Annotated[
    list[Mechanism],
    Field(min_length=1, max_length=limits.ALTERNATIVES),
    one_or_more(),
    AfterValidator(_check_mechanism_weights),
]


class SurfaceSection(Section):
    """One surface of a characteristic fault: with the keys of a simple fault, or the edges of a complex one."""

    trace: Points | None = None
    dip: Dip | None = None
    top_km: Depth = 0.0
    bottom_km: Depth | None = None
    edges: Edges | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        simple = self.trace, self.dip, self.bottom_km
        if any((*simple, self.top_km)) if self.edges else None in simple:
            raise ValueError("give the geometry in one form: either trace, dip and bottom_km, or edges")
        return self
