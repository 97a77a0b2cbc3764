"""Structures: their fragility, collapse risk (Shi, Ye & Lu 2012), damage and loss (Wang & Zhang 2018)."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import gmpe
from gmpe import Measure
from psha.core.errors import Problems
from psha.core.tables import Notice, Table, gathered
from psha.io.files import JobFiles
from psha.job.sections.structure import Structure
from psha.job.validation import check_section
from psha.stages.available_hazard import Available
from psha.stages.stored_run import StoredRun
from psha.stages.structure import fragility, risks
from psha.stages.structure.hazard import PGA
from psha.stages.structure.plan import Building, analysed, buildings, needs_hazard
from psha.stages.structure.text import summarise

if TYPE_CHECKING:
    import pandas as pd

    from psha.job.study import Study

__all__ = ["assess_structure", "measures", "prepare", "run", "summarise"]


def _is_modelled(study: "Study", measure: Measure) -> bool:
    try:
        for model in study.attenuation_models:
            gmpe.check_measure(model, measure)
    except ValueError:
        return False
    return True


def measures(study: "Study") -> tuple[Measure, ...]:
    """What the structures need of a hazard from sources: their own measures, or PGA where the models lack those."""
    if not study.has_sources:
        return ()
    wanted = (
        next((each for each in (Measure.parse(section.imt), PGA) if _is_modelled(study, each)), None)
        for section in study.job.structure
        if needs_hazard(section)
    )
    return tuple(dict.fromkeys(measure for measure in wanted if measure))


def prepare(study: "Study") -> list[Building]:
    hazard = Available.in_study(study)
    hazard = replace(hazard, measures=tuple(dict.fromkeys((*hazard.measures, *measures(study)))))
    return buildings(study.job.structure, hazard, study.files, study.label)


def _earthquakes(building: Building, result: StoredRun) -> Iterator[Table]:
    """Which earthquakes bring the structure down."""
    if not (building.sites and (capacity := building.collapse)):
        return
    from psha.stages.deagg import deaggregate_collapse

    for site in building.sites:
        found = deaggregate_collapse(result, site, building.section.imt, capacity.median, capacity.beta)
        if found is None:
            continue
        labels = {"site": np.array([result.study.sites.name[site]]), "structure": building.section.name}
        means = {key: getattr(found, key) for key in ("magnitude", "distance_km", "epsilon", "annual_rate")}
        about = "The mean earthquake that causes collapse, and the rate of collapse recovered from the events"
        yield Table("collapse-earthquakes", labels | means, about).flattened()
        cells = {key: getattr(found, key) for key in ("m_low", "m_high", "r_low", "r_high", "share")}
        yield Table("collapse-deagg", labels | cells, "Collapse risk by magnitude and distance").flattened()


def run(plan: list[Building], result: StoredRun) -> Iterator[Table | Notice]:
    ready = [analysed(building, result.workers) for building in plan]
    for building in ready:
        yield from building.notices
        yield from fragility.tables(building)
    yield from risks.tables(ready, result)
    for building in ready:
        yield from risks.integrands(building, result)
        yield from _earthquakes(building, result)


def assess_structure(result: StoredRun, **structure: Any) -> "dict[str, pd.DataFrame]":
    """A structure's tables, by name, on the hazard of a finished run, which is left as it is.

    It takes the keys of a job's [[structure]]. Files are found from the working directory. Notices are raised
    as warnings.
    """
    problems = Problems()
    section = check_section(Structure, {"name": "structure"} | structure, "the structure", problems).section
    problems.check()
    assert section is not None
    plan = buildings([section], Available.in_result(result), JobFiles(Path.cwd()), str(result.path))
    return gathered(run(plan, result))
