"""The stages of a run, in order. Each joins a section of the job to computing code, and returns tables.

A stage is a module here with three functions:

`prepare(study) -> plan`
    Reads its files and checks its section, before anything is computed. Raises InputError with every problem.
`run(plan, result) -> Iterator[Table | Notice]`
    Computes. Each table is stored as it is yielded, and `result` reads those of earlier stages.
`summarise(result) -> list[str]`
    A few lines for the terminal, from the stored tables alone.
"""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psha.job.schema import Job

# The hazard from sources runs before these, block by block: see `psha.run`.
_STAGES: dict[str, Callable[["Job"], object]] = {
    "given_hazard": lambda job: job.hazard.curves or job.hazard.design_points or job.hazard.basic_intensity,
    "deagg": lambda job: job.deagg is not None,
    "urs": lambda job: job.urs,
    "records": lambda job: job.records is not None,
    "structure": lambda job: job.structure,
    "soil": lambda job: job.soil is not None,
    "synthetic": lambda job: job.synthetic is not None,
}


def stages_of(job: "Job") -> dict[str, ModuleType]:
    """The stages that a job asks for. The others are not imported, which keeps a run's start quick."""
    return {name: import_module(f"psha.stages.{name}") for name, wanted in _STAGES.items() if wanted(job)}
