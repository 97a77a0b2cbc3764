"""A result file together with the study that made it. Stages and the report work from this."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import h5py

from psha.core.tables import Table
from psha.io.hdf5.result_file import ResultFile
from psha.stages import stages_of, with_needed_measures

if TYPE_CHECKING:
    from gmpe import Model
    from psha.job.study import Study

_EVENTS = "events"


class StoredRun(ResultFile):
    """If no `study` is given, it is made again from the stored job, with the Python `models` that the job used."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        models: Sequence["Model"] = (),
        *,
        study: "Study | None" = None,
        draft: h5py.File | None = None,
        workers: int = 1,
    ) -> None:
        super().__init__(path, draft)
        self.workers, self._models = workers, models
        self.plans: dict[str, Any] = {}
        if study is not None:
            self.study = study

    @cached_property
    def study(self) -> "Study":
        # Imported here, so that reading a table does not load the schema and the models.
        from psha.job.load import restore_study

        job, seed, version = self.stored_job(), self.attributes["seed"], self.attributes["format_version"]
        return with_needed_measures(
            restore_study(job.text, job.label, job.files, seed, job.folder, self._models, version)
        )

    def plan(self, stage: str) -> Any:
        """What a stage's `prepare` made of the job."""
        if stage not in self.plans:
            self.plans[stage] = stages_of(self.study.job)[stage].prepare(self.study)
        return self.plans[stage]

    @property
    def tables(self) -> list[str]:
        """Wherever the hazard came from sources, these include `events`, which is drawn again from the seed."""
        stored = super().tables
        return [*stored, _EVENTS] if "sampling" in stored else stored

    def parts(self, name: str, site: str | None = None) -> Iterator[Table]:
        """The events are those of one site, by default the first."""
        if name != _EVENTS:
            return super().parts(name, site)
        from psha.hazard.events import event_tables

        study, index = self.study, 0 if site is None else self.site_index(site)
        assert study.model is not None
        return event_tables(study.model, study.settings, study.sites, index, self.attributes["format_version"])

    def description(self, name: str) -> str:
        if name != _EVENTS:
            return super().description(name)
        from psha.hazard.events import DESCRIPTION

        return DESCRIPTION

    def is_by_site(self, name: str) -> bool:
        return name == _EVENTS or super().is_by_site(name)
