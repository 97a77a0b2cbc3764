"""The [records] section: real accelerograms, selected from a library and scaled to a spectrum."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from psha.job.quantities import Vs30, between, in_unit, one_or_more
from psha.stages.spectra.schema import Distance, Period, Rising, Seconds, SpectrumChoice

Magnitude = Annotated[float, between(0, 10, "a magnitude")]
Factor = Annotated[float, between(0.001, 1000, "a scale factor")]


class Records(SpectrumChoice):
    job_key = "records"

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
    # Keeps records within three standard deviations of a scenario's median spectrum.
    screen: bool = True
    # Where the set is checked against GB 50011 clause 5.1.2.
    main_periods_s: Annotated[list[Period], one_or_more(), Field(min_length=1, max_length=20)] | None = None
    # For a library's text files that do not state their own.
    dt_s: Annotated[Seconds, between(1e-5, 0.5, "a time step", "give a step in seconds,")] | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.spectrum == "surface":
            raise ValueError(
                'records are selected before the soil is analysed, so spectrum cannot be "surface": '
                "export the surface spectrum, and use that CSV file in a second job"
            )
        if self.vs30_min and self.vs30_max and self.vs30_min > self.vs30_max:
            raise ValueError(f"vs30_min, {self.vs30_min:g}, is above vs30_max, {self.vs30_max:g}: swap them")
        return self


SECTION = Records
