"""What is computed, and with which attenuation models: [hazard] and [[gmpe]]."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from psha.job import limits
from psha.job.base import Section
from psha.job.quantities import Fraction, Imts, Kilometres, Name, Number, TargetText, between, in_unit, one_or_more

DEFAULT_TARGETS = ["63% in 50 years", "10% in 50 years", "2% in 50 years", "1e-4 per year"]
GIVEN = ("curves", "design_points", "basic_intensity")


def _truncation(value: float) -> float:
    if not value >= 0:
        raise ValueError(f"{value:g} is not a number of standard deviations: give 0 or more, or inf for none")
    return value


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
    max_distance_km: Annotated[Kilometres, between(1, limits.DISTANCE_KM, "a distance within the limit")] = 300.0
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

    @property
    def given(self) -> list[str]:
        """The keys that give the hazard ready-made."""
        return [key for key in GIVEN if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if len(self.given) > 1:
            raise ValueError(f"{' and '.join(self.given)} each give the hazard: keep one")
        if self.fit and self.design_points is None:
            raise ValueError("fit applies to design_points alone: remove it")
        if "" in (self.curves, self.design_points):
            raise ValueError(f"{self.given[0]} is empty: name a file")
        return self


class Gmpe(Section):
    # A built-in model's name or, from Python, an object that follows `gmpe.Model`.
    model: Any = None
    # A file of elliptical coefficients, and the magnitudes that they take.
    table: str | None = None
    magnitude_scale: Literal["Ms", "Mw"] | None = None
    name: Name | None = None
    weight: Fraction = 1.0
    region: Name | None = None
    # Written for a Python object, so that a result made with it can be read without it.
    info: dict[str, Any] | None = None

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if (self.model is None) == (self.table is None):
            raise ValueError('give either model = "a name from `psha models`" or table = "a file of coefficients"')
        if self.magnitude_scale and self.table is None:
            raise ValueError("magnitude_scale here describes a table: state the sources' scale under [hazard]")
        return self
