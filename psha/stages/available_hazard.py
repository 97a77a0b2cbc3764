"""The sites and measures for which a job has, or will have, hazard curves."""

from dataclasses import dataclass

import numpy as np

from gmpe import Measure
from psha.core.errors import InputError
from psha.job.study import Study
from psha.stages import given_hazard
from psha.stages.stored_curves import read_block
from psha.stages.stored_run import StoredRun


@dataclass(frozen=True)
class Available:
    """The hazard that a stage can count on, before or after it is computed."""

    sites: np.ndarray
    measures: tuple[Measure, ...]
    has_sources: bool = False
    from_basic_intensity: bool = False

    @classmethod
    def in_study(cls, study: Study) -> "Available":
        if study.job.hazard.given:
            given = given_hazard.prepare(study)
            return cls(given.names, given.measures, from_basic_intensity=given.basic_intensity is not None)
        computed = study.has_sources
        return cls(study.sites.name, study.settings.measures if computed else (), computed)

    @classmethod
    def in_result(cls, result: StoredRun) -> "Available":
        if "full-curves" not in result:
            raise InputError(f"{result.path} holds no hazard curves: use the result of a job that has a hazard")
        measures = tuple(read_block(result, range(1)).measures)
        names = result.read("sites", None, ["site"])["site"]
        return cls(names, measures, "events" in result, "intensity" in result)
