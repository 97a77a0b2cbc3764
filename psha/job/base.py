"""What every section of the job file has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of the job file. Unknown keys, NaN and infinities are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
