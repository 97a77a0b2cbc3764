"""What the report needs to know of [records]."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from psha.stages.records.schema import Records
from psha.stages.stage import StageInputs

if TYPE_CHECKING:
    from psha.job.study import Study


@dataclass(frozen=True)
class RecordsInputs(StageInputs):
    stage = "records"

    library: str

    @classmethod
    def of(cls, study: "Study") -> Self:
        return cls(study.sections(Records)[0].library)
