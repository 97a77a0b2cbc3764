"""What every section of the job file has in common."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of the job file. Unknown keys, NaN and infinities are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class StageSection(Section):
    """The section that requests a stage."""

    # Its heading in the job, and whether that is written as [[key]], which may be given several times.
    job_key: ClassVar[str]
    repeats: ClassVar[bool] = False
