"""The [records] section: real accelerograms, selected from a library and scaled to a spectrum."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from psha.job.base import Section
from psha.job.quantities import Imt, Kilometres, Name, TargetText, Vs30, between, each_once, in_unit, one_or_more

MAX_SITES = 20
MAX_TARGETS = 10


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"{pair[0]:g} is above {pair[1]:g}: write the lower limit first")
    return pair


Rising = AfterValidator(_rising)
Seconds = Annotated[float, in_unit("s")]
Period = Annotated[Seconds, between(0.01, 20, "a period", "give one in seconds,")]
Magnitude = Annotated[float, between(0, 10, "a magnitude")]
Distance = Annotated[Kilometres, between(0, 5000, "a distance", "give one in km,")]
Factor = Annotated[float, between(0.001, 1000, "a scale factor")]


class SpectrumChoice(Section):
    """The keys that say which spectrum motions are to follow, at which sites and hazard levels."""

    # One of the stage's keywords, or a CSV file.
    spectrum: str | None = None
    # Default: the job's target nearest to 2% in 50 years, if it has one.
    target: Annotated[list[TargetText], one_or_more(), Field(min_length=1, max_length=MAX_TARGETS)] | None = None
    sites: Annotated[list[Name], one_or_more(), Field(min_length=1, max_length=MAX_SITES)] | None = None
    # Where a conditional spectrum is anchored.
    imt: Imt | None = None
    # Which [[urs]] gives a uniform risk spectrum.
    scheme: Name | None = None
    # The periods over which the spectrum is followed.
    periods_s: Annotated[tuple[Period, Period], Rising] | None = None

    _each_once = field_validator("target", "sites")(each_once)

    @field_validator("spectrum")
    @classmethod
    def _keyword_in_any_case(cls, text: str | None) -> str | None:
        word = (text or "").strip().lower()
        return word if word in ("scenario", "cms", "uhs", "urs", "surface") else text

    @model_validator(mode="after")
    def _keys_suit_the_spectrum(self) -> Self:
        for key, spectrum in (("imt", "cms"), ("scheme", "urs")):
            if getattr(self, key) is not None and self.spectrum != spectrum:
                raise ValueError(f'{key} serves spectrum = "{spectrum}": choose that, or remove {key}')
        return self


class Records(SpectrumChoice):
    library: str
    count: int = Field(11, ge=1, le=200)
    # Whether each scenario gets `count` records of its own, or they share that many.
    per_scenario: bool = False
    magnitude: Annotated[tuple[Magnitude, Magnitude], Rising] | None = None
    distance_km: Annotated[tuple[Distance, Distance], Rising] | None = None
    vs30_min: Annotated[float, in_unit("m/s"), between(0, 5000, "a Vs30", "give one in m/s,")] | None = None
    vs30_max: Vs30 | None = None
    scale: Annotated[tuple[Factor, Factor], Rising] | None = None
    max_per_event: int | None = Field(None, ge=1, le=200)
    # Keeps records within three deviations of a scenario's median spectrum.
    screen: bool = True
    # Where the set is held against GB 50011 clause 5.1.2.
    main_periods_s: Annotated[list[Period], one_or_more(), Field(min_length=1, max_length=20)] | None = None
    # For a library's text files that do not state their own.
    dt_s: Annotated[Seconds, between(1e-5, 0.5, "a time step", "give one in seconds,")] | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.spectrum == "surface":
            raise ValueError(
                'records are selected before the soil is analysed, so spectrum cannot be "surface": '
                "export the surface spectrum, and name that CSV file in a second job"
            )
        if self.vs30_min and self.vs30_max and self.vs30_min > self.vs30_max:
            raise ValueError(f"vs30_min, {self.vs30_min:g}, is above vs30_max, {self.vs30_max:g}: swap them")
        return self
