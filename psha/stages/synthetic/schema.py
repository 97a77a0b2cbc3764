"""The [synthetic] section: artificial acceleration histories, matched to a spectrum."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from psha.job.base import Section
from psha.job.quantities import Damping, Fraction, Name, between
from psha.stages.spectra.schema import Distance, Seconds, SpectrumChoice


class EnvelopeSection(Section):
    """(t / t1)² until t1, then 1 until t2, then exp(−decay · (t − t2))."""

    t1_s: Annotated[Seconds, between(0.1, 100, "a rise time")]
    t2_s: Annotated[Seconds, between(0.1, 200, "an end time of the strong phase")]
    decay: Annotated[float, between(0.02, 5, "a decay per second")]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.t2_s < self.t1_s:
            raise ValueError(
                f"t2_s, {self.t2_s:g}, is before t1_s, {self.t1_s:g}: t2_s is when the strong phase ends, "
                "not how long it lasts"
            )
        return self


class Synthetic(SpectrumChoice):
    job_key = "synthetic"
    default_spectra = ("surface", "uhs", "scenario")

    count: int = Field(10, ge=1, le=100)
    # One scenario by its name or number, in place of the envelope of them all.
    scenario: Name | None = None
    # Match the calibrated design spectrum that is fitted to `spectrum`.
    calibrated: bool = False
    # What a spectrum from a file represents.
    ground: Literal["rock", "surface"] | None = None
    damping: Damping = 0.05
    control_periods: int = Field(120, ge=60, le=200)
    tolerance: Fraction = 0.05
    dt_s: Annotated[Seconds, between(0.001, 0.02, "a time step", "give a step in seconds,")] | None = None

    # The envelope itself, its 5–95% duration, or the earthquake (Mw) that sets that. Default: the hazard's.
    envelope: EnvelopeSection | None = None
    duration_s: Annotated[Seconds, between(1, 150, "a significant duration")] | None = None
    magnitude: Annotated[float, between(3, 9, "a magnitude")] | None = None
    distance_km: Distance | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if (self.magnitude is None) != (self.distance_km is None):
            raise ValueError("magnitude and distance_km set the duration together: give both, or neither")
        given = [key for key in ("envelope", "duration_s", "magnitude") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{given[0]} and {given[1]} both set the envelope: keep only one")
        if not 0.02 <= self.tolerance <= 0.2:
            raise ValueError(f'tolerance is {self.tolerance:g}: give 0.02 to 0.2; "5%" is usual')
        if not 0.005 <= self.damping <= 0.3:
            raise ValueError(f"damping is {self.damping:g}: histories are matched at 0.005 to 0.3")
        if self.scenario is not None and self.spectrum != "scenario":
            raise ValueError('scenario applies only to spectrum = "scenario": choose that, or remove scenario')
        return self


SECTION = Synthetic
