"""What a stage is. Each is a folder here, with one line in `psha/registry.py`.

Its `__init__.py` declares `STAGE = Stage(...)`. Its other modules are imported only when they are used, which keeps
the start of a run quick. All but `run.py` are optional.

============  ==================================================================================================
`schema.py`   `SECTION`, the stage's section of the job. A stage with none is in every run.
`plan.py`     `prepare(study, earlier) -> plan` reads the stage's files and checks its section. It computes nothing.
              `required_measures(study)` names any measures that the stage needs the hazard at.
`run.py`      `run(plan, context) -> Outputs[result]` yields tables and warnings, and returns the stage's result.
`result.py`   The frozen class of that result, for later stages.
`tables.py`   `TABLES`, the declarations of its tables.
`inputs.py`   A `StageInputs` class: what its report needs to know of the job.
`summary.py`  `summarise(result)` yields blocks for the terminal.
`report.py`   `SECTIONS`, by name. `headline(result)` and `inputs(result)` give blocks for the first and last pages.
`check.py`    `describe_plan(plan)` yields blocks for `psha check`.
`command.py`  `COMMANDS`, by name.
============  ==================================================================================================

A stage may import only the `schema`, `inputs` and `result` of another.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

if TYPE_CHECKING:
    from psha.core.messages import Notice
    from psha.core.tables import Table
    from psha.io.hdf5.draft import Draft
    from psha.job.study import Study

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Stage:
    # The name of its folder, and of its section in the job.
    name: str
    # The earlier stages whose plans and results it may use.
    needs: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()

    def _has(self, module: str) -> bool:
        return find_spec(f"psha.stages.{self.name}.{module}") is not None

    def is_in(self, job: object) -> bool:
        return bool(getattr(job, self.name, None)) or not self._has("schema")

    def member(self, module: str, name: str, default: Any = None) -> Any:
        """Something that one of the stage's modules defines."""
        if not self._has(module):
            return default
        return getattr(import_module(f"psha.stages.{self.name}.{module}"), name, default)


class StageInputs(ABC):
    """A frozen dataclass that a run stores, so that a report can be written without reading the job again.

    Its fields are part of the result format. A new field needs a default, and none may be renamed or removed.
    """

    stage: ClassVar[str]

    @classmethod
    @abstractmethod
    def of(cls, study: "Study") -> Self: ...


Outputs = Generator["Table | Notice | StageInputs", None, Kind]


class EarlierStageError(Exception):
    """A stage cannot be checked, because one that it needs has problems of its own."""


@dataclass(frozen=True)
class Earlier:
    """The plans, or the results, of the stages that a stage needs. They are found by their class."""

    values: Sequence[object] = ()

    def get(self, kind: type[Kind]) -> Kind | None:
        """None if the job does not have that stage."""
        return next((value for value in self.values if isinstance(value, kind)), None)

    def __getitem__(self, kind: type[Kind]) -> Kind:
        if (value := self.get(kind)) is None:
            raise EarlierStageError(f"no earlier stage gave a {kind.__name__}: check the `needs` of this stage")
        return value


@dataclass(frozen=True)
class RunContext:
    study: "Study"
    earlier: Earlier
    workers: int
    # The rest is for a stage whose workers write blocks of sites straight to the file.
    draft: "Draft"
    scheduler: str | None
    show_progress: bool
    is_resumable: bool
