"""The stages of a run, in order. Each joins a section of the job to computing code, and returns tables.

A stage is a module here with three functions:

`prepare(study) -> plan`
    Reads its files and checks its section, before anything is computed. Raises InputError with every problem.
`run(plan, result) -> Iterator[Table | Notice]`
    Computes. Each table is stored as it is yielded, and `result` reads those of earlier stages.
`summarise(result) -> list[str]`
    A few lines for the terminal, from the stored tables alone.

It may also have `measures(study)`, naming measures that it needs the hazard at.
"""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psha.job.schema import Job
    from psha.job.study import Study

# The hazard from sources runs before these, block by block: see `psha.stages.hazard`.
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


def with_needed_measures(study: "Study") -> "Study":
    """The study, with the measures that its stages need added to those of its hazard."""
    if not study.has_sources:
        return study
    stages = stages_of(study.job).values()
    needed = [measure for stage in stages if hasattr(stage, "measures") for measure in stage.measures(study)]
    measures = tuple(dict.fromkeys([*study.settings.measures, *needed]))
    return replace(study, settings=replace(study.settings, measures=measures))
