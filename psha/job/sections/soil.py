"""The [soil] section: a column of soil over bedrock, and the rock motions that are sent through it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from psha.job.base import Section
from psha.job.quantities import Acceleration, Damping, Fraction, TargetText

# Limits of the quantities of a layer, for the job and for profile files alike. A density in kg/m³, a unit
# weight in kN/m³ and a velocity in km/s all fall outside them.
THICKNESS_M = (0.01, 2000.0)
VS_M_S = (10.0, 5000.0)
DENSITY_T_M3 = (0.8, 4.0)
PLASTICITY_INDEX = (0.0, 300.0)
OCR = (1.0, 100.0)
UNIFORMITY = (1.0, 1000.0)

Thickness = Annotated[float, Field(ge=THICKNESS_M[0], le=THICKNESS_M[1])]
Velocity = Annotated[float, Field(ge=VS_M_S[0], le=VS_M_S[1])]
Density = Annotated[float, Field(ge=DENSITY_T_M3[0], le=DENSITY_T_M3[1])]
Deviation = Annotated[float, Field(ge=0)]


class Unit(Section):
    """A stratum, in which Vs = vs_m_s + vs_slope × depth below its top. Keys with `sd` are deviations."""

    name: str = ""
    thickness_m: Thickness
    thickness_sd_m: Deviation = 0.0
    vs_m_s: Velocity
    vs_sd_m_s: Deviation = 0.0
    vs_slope: Annotated[float, Field(ge=-1000, le=1000)] = 0.0
    vs_slope_sd: Deviation = 0.0
    density_t_m3: Density
    sublayer_m: Thickness | None = None
    curve: str | None = None
    damping: Damping | None = None
    plasticity_index: Annotated[float, Field(ge=PLASTICITY_INDEX[0], le=PLASTICITY_INDEX[1])] | None = None
    ocr: Annotated[float, Field(ge=OCR[0], le=OCR[1])] | None = None
    uniformity: Annotated[float, Field(ge=UNIFORMITY[0], le=UNIFORMITY[1])] | None = None

    @model_validator(mode="after")
    def _has_one_behaviour(self) -> Self:
        if (self.curve is None) == (self.damping is None):
            raise ValueError(
                'give either curve, such as "darendeli", or damping, such as 0.02, which makes the unit linear'
            )
        return self


class Bedrock(Section):
    """The elastic half-space under [[soil.unit]] tables."""

    vs_m_s: Velocity
    density_t_m3: Density
    damping: Damping = 0.01


class Soil(Section):
    profile: str | None = None
    unit: Annotated[list[Unit], Field(max_length=200)] = []
    bedrock: Bedrock | None = None
    curves: str | None = None
    water_table_m: Annotated[float, Field(ge=0)] | None = None

    realizations: Annotated[int, Field(ge=1, le=2000)] | None = None
    vary_curves: bool = True

    motions: Annotated[list[str], Field(min_length=1, max_length=500)] | None = None
    motion_dt_s: Annotated[float, Field(gt=0, le=0.1)] | None = None
    motion_unit: str | None = None
    motion_pga: Acceleration | None = None
    input: Literal["outcrop", "within"] = "outcrop"

    sites: Annotated[list[str], Field(min_length=1, max_length=100)] | None = None
    targets: Annotated[list[TargetText], Field(min_length=1, max_length=20)] | None = None
    spectrum: Literal["scenario", "uhs"] | None = None
    periods_s: (
        Annotated[list[Annotated[float, Field(ge=0, le=20)]], Field(min_length=1, max_length=500)] | None
    ) = None

    strain_ratio: Annotated[float, Field(gt=0, le=1)] = 0.65
    tolerance: Fraction = 0.01
    max_iterations: Annotated[int, Field(ge=1, le=500)] = 50
    max_frequency_hz: Annotated[float, Field(ge=0, le=100)] = 20.0
    modulus: Literal["shake", "deepsoil"] = "shake"

    @model_validator(mode="after")
    def _has_one_column(self) -> Self:
        if (self.profile is None) == (not self.unit):
            raise ValueError('give the column either as profile = "profile.csv" or as [[soil.unit]] tables')
        if self.unit and self.bedrock is None:
            raise ValueError(
                "[[soil.unit]] tables need the rock below them: add bedrock = { vs_m_s = 800, density_t_m3 = 2.4 }"
                " to [soil], with the site's values"
            )
        if self.profile and self.bedrock:
            raise ValueError("the last row of the profile is the bedrock: remove the key bedrock")
        if not 1e-6 <= self.tolerance <= 0.1:
            raise ValueError(f"tolerance is {self.tolerance:g}: give 1e-6 to 0.1, such as 0.01")
        for key in ("motion_dt_s", "motion_unit", "motion_pga"):
            if self.motions is None and getattr(self, key) is not None:
                raise ValueError(f"{key} applies to the files in motions: name some, or remove {key}")
        return self
