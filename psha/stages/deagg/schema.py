"""The [deagg] section: what to deaggregate, the bins, and scenario earthquakes that the user gives."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, field_validator, model_validator

from psha.core import limits
from psha.core.text import shown
from psha.job.base import Section, StageSection
from psha.job.quantities import (
    Degrees,
    Fraction,
    Imts,
    Kilometres,
    Name,
    TargetText,
    between,
    each_once,
    in_unit,
    one_or_more,
)
from psha.job.sections.ruptures import Depth

MAX_SITES = 1000
MIN_EVENTS, MAX_EVENTS = 1_000, 4_000_000

WidthOrEdges = float | tuple[float, ...]
Variant = Literal["exceedance", "occurrence"]
Level = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]


def _bins(narrowest: float, lowest: float, highest: float, example: str) -> PlainValidator:
    def check(value: Any) -> WidthOrEdges:
        numbers = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(each, int | float) and not isinstance(each, bool) for each in numbers):
            raise ValueError(f"{shown(value)} is neither a bin width nor a list of edges: write {example}")
        if numbers is not value:
            if not narrowest <= value <= highest:
                raise ValueError(f"the bin width {value:g} must be from {narrowest:g} to {highest:g}")
            return float(value)
        if not 2 <= len(numbers) <= limits.BIN_EDGES:
            raise ValueError(f"give 2 to {limits.BIN_EDGES} edges, not {len(numbers)}, or a width: {example}")
        for edge in numbers:
            if not lowest <= edge <= highest:
                raise ValueError(f"the edge {edge:g} must be from {lowest:g} to {highest:g}")
        for low, high in pairwise(numbers):
            if high - low < narrowest * (1 - 1e-9):
                raise ValueError(f"edges must rise by at least {narrowest:g}, but {high:g} follows {low:g}")
        return tuple(map(float, numbers))

    return PlainValidator(check)


class Scenario(Section):
    """An earthquake that the user gives, in place of those that would be recommended."""

    name: Name | None = None
    magnitude: float = Field(ge=3, le=10)
    # The model's own distance: along the short axis, for an elliptical model.
    distance_km: Kilometres = Field(ge=0, le=2000)
    # What distance_km is, if it is not each model's own distance.
    distance_kind: Literal["rupture", "joyner-boore", "epicentral", "hypocentral"] | None = None
    epsilon: float = Field(default=0.0, ge=-5, le=5)
    # A built-in model, or the name of one of the job's. Default: the job's, by their weights.
    model: Name | None = None
    # The region whose models it takes, by their weights.
    region: Name | None = None
    rake: float = Field(default=0.0, ge=-180, le=180)
    # The rupture: the depths of its hypocentre and top edge, its dip, and its width down dip.
    depth_km: Depth | None = None
    ztor_km: Depth | None = None
    dip: Annotated[Degrees, between(1, 90, "a dip")] | None = None
    width_km: Annotated[Kilometres, between(0, 500, "a rupture's width in km")] | None = None
    # Whether the site lies on the side toward which the rupture dips. Default: it does not.
    hanging_wall: bool | None = None
    # The one target that it represents. Default: every target.
    target: TargetText | None = None


class Deagg(StageSection):
    job_key = "deagg"

    sites: Annotated[list[Name], one_or_more(), Field(min_length=1, max_length=MAX_SITES)] | None = None
    imts: Imts | None = None
    # Default: the job's, unless `levels` are given.
    targets: Annotated[list[TargetText], one_or_more(), Field(max_length=50)] | None = None
    # Motions to deaggregate, such as "327 gal". They are kept as typed, and read in each measure's unit.
    levels: Annotated[list[Level], one_or_more(), Field(max_length=50)] = Field(default=[])
    variants: Annotated[list[Variant], one_or_more(), Field(min_length=1)] = Field(default=["exceedance", "occurrence"])
    band_gal: Annotated[float, in_unit("gal"), Field(ge=1e-4, le=1000)] | None = None
    # Deaggregated on its own, beside the whole model. Default: the controlling source.
    source: Name | None = None
    magnitude_bins: Annotated[WidthOrEdges, _bins(0.05, 0, 12, "0.2 or [4, 5, 6, 7, 8]")] = 0.2
    distance_bins_km: Annotated[WidthOrEdges, _bins(0.25, 0, 5000, "5 or [0, 10, 20, 50, 100]")] | None = None
    epsilon_bins: Annotated[WidthOrEdges, _bins(0.05, -10, 10, "0.3 or [-3, -1, 1, 3]")] = 0.3
    # Default: as many as the modes need.
    events: int | None = Field(default=None, ge=MIN_EVENTS, le=MAX_EVENTS)
    # How far the recommended scenarios may fall below the uniform hazard spectrum. They may exceed it by twice this.
    shortfall: Fraction = 0.1
    max_scenarios: int = Field(default=3, ge=1, le=6)
    scenario: Annotated[list[Scenario], one_or_more(lambda value: isinstance(value, dict)), Field(max_length=20)] = (
        Field(default=[])
    )

    _each_once = field_validator("sites", "targets", "levels", "variants")(each_once)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.band_gal is not None and "occurrence" not in self.variants:
            raise ValueError(
                f'band_gal = {self.band_gal:g} applies to the occurrence variant: add "occurrence" to the variants, '
                "or remove band_gal"
            )
        if not 0 < self.shortfall <= 0.5:
            raise ValueError(f'shortfall is {self.shortfall:g}: give more than 0, and at most "50%"')
        names = [scenario.name for scenario in self.scenario if scenario.name]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two scenarios are named {twice[0]!r}: rename one")
        return self


SECTION = Deagg
