"""A job once it is read and checked: what every stage works from."""

from dataclasses import dataclass

from gmpe import Model
from psha.core.tables import Notice
from psha.hazard.inputs import HazardModel, Settings, Sites
from psha.io.files import JobFiles
from psha.job.schema import Job


@dataclass(frozen=True)
class Study:
    # The job's keys, validated.
    job: Job
    # What messages call the job, such as "site.toml".
    label: str
    # The job as TOML: the user's own text, or written out for a job built in Python.
    text: str
    # The way to every file that the job names. What is read through it is kept in the result.
    files: JobFiles
    # Empty where the job names none, as when it gives curves or runs a soil column alone.
    sites: Sites
    settings: Settings
    # None unless the hazard is computed from sources.
    model: HazardModel | None
    notices: tuple[Notice, ...] = ()

    @property
    def has_sources(self) -> bool:
        return bool(self.model and self.model.sources)

    @property
    def attenuation_models(self) -> list[Model]:
        return [entry.model for entry in self.model.models] if self.model else []
