"""What is computed, and with which attenuation models: [hazard] and [[gmpe]]."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from psha.core import limits
from psha.core.text import shown
from psha.job.base import Section
from psha.job.quantities import (
    Encoding,
    Fraction,
    Imts,
    Kilometres,
    Name,
    Number,
    TargetText,
    between,
    in_unit,
    one_or_more,
)

DEFAULT_TARGETS = ["63% in 50 years", "10% in 50 years", "2% in 50 years", "1e-4 per year"]
GIVEN = ("curves", "design_points", "basic_intensity")


def _truncation(value: float) -> float:
    if not value >= 0:
        raise ValueError(f"{value:g} is not a number of standard deviations: give 0 or more, or inf for no truncation")
    return value


def _one_distance(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        raise ValueError(
            "give one distance here. A limit by region or magnitude is written as "
            'distance_limits = [{ region = "crust", max_distance_km = [[5, 100], [8, 300]] }]'
        )
    return value


MaxDistance = Annotated[Kilometres, between(1, limits.DISTANCE_KM, "a distance within the limit")]
_MagnitudeAndDistance = tuple[
    Annotated[Number, between(0, 12, "a magnitude")],
    Annotated[Kilometres, between(0, limits.DISTANCE_KM, "a distance within the limit")],
]


def _pairs(value: Any) -> Any:
    if len(value) < 2 or not all(isinstance(each, list | tuple) and len(each) == 2 for each in value):
        raise ValueError(
            f"{shown(value)} is not two or more pairs: give one distance, or [[magnitude, km], [magnitude, km], ...]"
        )
    return value


_ByMagnitude = Annotated[list[_MagnitudeAndDistance], Field(max_length=100), BeforeValidator(_pairs)]


class DistanceLimitSection(Section):
    """The distance up to which the earthquakes of a region count. With no region, it applies to all other regions."""

    region: Name | None = None
    # One distance, or [[magnitude, km], ...]. Earthquakes outside the listed magnitudes do not count.
    max_distance_km: Annotated[
        Annotated[MaxDistance, Tag("one")] | Annotated[_ByMagnitude, Tag("pairs")],
        Discriminator(lambda value: "pairs" if isinstance(value, list | tuple) else "one"),
    ]

    @model_validator(mode="after")
    def _magnitudes_rise(self) -> Self:
        if isinstance(pairs := self.max_distance_km, list) and any(a[0] >= b[0] for a, b in pairwise(pairs)):
            raise ValueError(f"the magnitudes are {[pair[0] for pair in pairs]}: list them in rising order, each once")
        return self


class Hazard(Section):
    imts: Imts | None = None
    targets: Annotated[list[TargetText], Field(max_length=limits.TARGETS), one_or_more()] = DEFAULT_TARGETS
    # One list, or a table of lists by measure. They are checked once the measures are known.
    levels: Any = None
    method: Literal["stratified", "catalogue", "classical"] = "stratified"
    years: Annotated[float, in_unit("yr"), between(1, limits.YEARS, "a catalogue's length within the limit")] = 1e6
    tolerance: Annotated[Fraction, between(limits.TOLERANCE, 0.5, "a tolerance", "0.01 is 1%. Give one")] = 0.01
    min_rate: Annotated[Number, between(1e-10, 1, "an annual rate")] = 1e-5
    seed: Annotated[int, Field(ge=0, le=limits.SEED, strict=True)] = 1
    truncation: Annotated[float, Field(allow_inf_nan=True), in_unit("1"), AfterValidator(_truncation)] = 3.0
    truncation_side: Literal["both", "upper"] = "both"
    max_distance_km: Annotated[MaxDistance, BeforeValidator(_one_distance)] = 300.0
    # The kind of distance that the limits apply to.
    distance_metric: Literal["joyner-boore", "rupture"] = "joyner-boore"
    distance_limits: Annotated[list[DistanceLimitSection], Field(max_length=limits.MODELS), one_or_more()] = Field(
        default=[]
    )
    fractiles: Annotated[list[Fraction], Field(max_length=limits.FRACTILES), one_or_more()] = Field(
        default=[0.16, 0.5, 0.84]
    )
    # The scale of the sources' magnitudes.
    magnitude_scale: Literal["Ms", "Mw"] | None = None

    # In place of sites, sources and models.
    curves: str | None = None
    design_points: str | None = None
    fit: Literal["least-squares", "log-least-squares"] | None = None
    basic_intensity: Literal[6, 7, 8, 9] | None = None
    encoding: Encoding | None = None

    @property
    def given(self) -> list[str]:
        """The keys that give the hazard directly."""
        return [key for key in GIVEN if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if len(self.given) > 1:
            raise ValueError(f"{' and '.join(self.given)} each define the hazard curves: keep only one")
        if self.fit and self.design_points is None:
            raise ValueError("fit applies only to design_points: remove it")
        regions = [each.region for each in self.distance_limits]
        if twice := [region or "the other regions" for region in regions if regions.count(region) > 1]:
            raise ValueError(f"distance_limits has two entries for {twice[0]}: keep only one")
        if "" in (self.curves, self.design_points):
            raise ValueError(f"{self.given[0]} is empty: give the path of a file")
        return self


class Gmpe(Section):
    # A built-in model's name or, from Python, an object that follows `gmpe.Model`.
    model: Any = None
    # A file of elliptical coefficients, and their magnitude scale.
    table: str | None = None
    magnitude_scale: Literal["Ms", "Mw"] | None = None
    name: Name | None = None
    weight: Fraction = 1.0
    # A total standard deviation of ln Y, in place of the model's own.
    sigma: (
        Annotated[Number, between(0.01, 3, "a standard deviation", "for none, set truncation = 0. Give one")] | None
    ) = None
    region: Name | None = None
    # Written for a Python object, so that a result made with it can be read without it.
    info: dict[str, Any] | None = None
    encoding: Encoding | None = None

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if (self.model is None) == (self.table is None):
            raise ValueError('give either model = "a name from `psha models`" or table = "a file of coefficients"')
        if self.magnitude_scale and self.table is None:
            raise ValueError(
                "magnitude_scale in this section applies only to a table of coefficients: state the sources' scale "
                "under [hazard]"
            )
        return self
