"""A job, from its file to its result."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from gmpe.model import PredictionError
from psha.core.errors import InputError, Problems
from psha.core.workers import available_cores
from psha.io.hdf5.draft import drafting
from psha.io.hdf5.layout import StoredJob
from psha.job.load import load_study
from psha.job.schema import Job
from psha.job.study import Study
from psha.result import Result
from psha.stages import stages_of, with_needed_measures
from psha.stages.hazard.notices import hazard_notices
from psha.stages.hazard.run import HazardRun
from psha.stages.stored_run import StoredRun

AnyJob = str | os.PathLike[str] | Job | Mapping[str, Any]


@dataclass
class Prepared:
    """A job that has passed every check, with each stage's plan."""

    study: Study
    hazard: HazardRun | None = None
    plans: dict[str, Any] = field(default_factory=dict)


def prepare(job: AnyJob, seed: int | None = None) -> Prepared:
    """Read and check a job without computing. Raises InputError with every problem."""
    ready: list[Prepared] = []

    def check(study: Study) -> None:
        problems = Problems()
        with problems.at():
            study = with_needed_measures(study)
        prepared = Prepared(study)
        if study.has_sources:
            with problems.at():
                prepared.hazard = HazardRun(study)
        for name, stage in stages_of(study.job).items():
            with problems.at():
                prepared.plans[name] = stage.prepare(study)
        problems.check()
        ready.append(prepared)

    load_study(job, seed, check=check)
    return ready[0]


def _result_path(job: AnyJob, output: str | os.PathLike[str] | None) -> Path:
    if output is None:
        return Path(job).with_suffix(".h5") if isinstance(job, str | os.PathLike) else Path("site.h5")
    path = Path(output)
    if path.suffix.lower() not in (".h5", ".hdf5", ".hdf"):
        raise InputError(f"the result cannot be written to {path}: give it a file name that ends in .h5")
    return path


def simulate(
    job: AnyJob,
    output: str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> Result:
    """Run every stage that a job has a section for.

    Parameters
    ----------
    job
        The path of a TOML file, or the same as a `psha.Job` or a mapping.
    output
        The result file. By default the job's name with `.h5`, or `site.h5` for a job that has no file.
    seed
        In place of the job's own.
    workers
        Cores to use; by default all. The numbers do not depend on it.
    scheduler
        The address of a Dask scheduler, on which the hazard is then computed.
    report
        Whether to write the HTML report beside the result.
    progress
        Whether to show progress on standard error.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}: give 1 or more")
    workers = workers or available_cores()
    prepared = prepare(job, seed)
    study, path = prepared.study, _result_path(job, output)
    stored_job = StoredJob(study.text, study.label, study.files.folder, study.files.kept)
    # With one BLAS thread, sums come out the same on any number of cores.
    with drafting(path, stored_job, study.job.title, study.settings.seed) as draft, threadpool_limits(1, "blas"):
        draft.note(study.notices)
        so_far = StoredRun(path, study=study, draft=draft.file, workers=workers)
        so_far.plans = prepared.plans
        try:
            if prepared.hazard:
                # A model written in Python can change between two runs with no trace in the job.
                prepared.hazard.run(draft, workers, scheduler, progress, resumable=isinstance(job, str | os.PathLike))
                draft.note(list(hazard_notices(so_far, prepared.hazard.calculator.setup)))
            for name, stage in stages_of(study.job).items():
                for item in stage.run(prepared.plans[name], so_far):
                    draft.add(item)
        except PredictionError as error:
            raise InputError(f"{study.label}: {error}") from error
    result = Result(path, study=study, workers=workers)
    result.plans = prepared.plans
    if report:
        result.report()
    return result
