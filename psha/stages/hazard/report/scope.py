"""Which sites, measures and targets the report of the hazard shows."""

from collections.abc import Sequence

import numpy as np

from gmpe import Measure
from psha.hazard.inputs import USUAL_RATE
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.result import HazardResult
from psha.stages.hazard.summary import has_targets
from psha.stages.hazard.tables import SITES, UHS
from psha.stages.scope import FEW_SITES, across_sites, key_measures
from psha.stages.stored_run import StoredRun

# How many targets a figure has room for.
MAX_TARGETS = 8


def measures_of(result: StoredRun) -> list[Measure]:
    return HazardResult.of(result).measures


def key_targets(result: StoredRun, most: int = 1) -> list[int]:
    """The places, in the job's order, of the targets nearest to 2% in 50 years."""
    rates = np.array([target.annual_rate for target in result.inputs(HazardInputs).targets])
    return sorted(np.argsort(np.abs(np.log(rates / USUAL_RATE)), kind="stable")[:most].tolist())


def shown_sites(result: StoredRun) -> list[int]:
    """Every site if they are few; otherwise the one with the highest hazard, or with no targets the first."""
    count = result.length(SITES)
    if count <= FEW_SITES:
        return list(range(count))
    if not has_targets(result):
        return [0]
    cell = (key_targets(result)[0], key_measures(measures_of(result))[0])
    (values,) = across_sites(result, UHS, ["value"], [cell])
    return [int(np.nan_to_num(values[0], nan=-np.inf).argmax())]


def spectrum_order(measures: Sequence[Measure]) -> list[int]:
    """The places of the accelerations, in order of period."""
    places = (index for index, each in enumerate(measures) if each.is_acceleration)
    return sorted(places, key=lambda index: measures[index].period_s)
