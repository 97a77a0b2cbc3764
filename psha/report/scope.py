"""Which sites, measures and targets a report shows, and reading them from a table of any size."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmpe.measure import Measure
from psha.job.quantities import USUAL_RATE
from psha.stages.stored_run import StoredRun

# How many sites a section shows one by one.
MAX_SITES = 4
# How many targets a figure has room for.
MAX_TARGETS = 8
_BLOCK_SITES = 4000
_TELLING_PERIODS_S = (0.2, 1.0, 3.0)


def has_targets(result: StoredRun) -> bool:
    return bool(result.study.settings.targets) and "uhs" in result


def measures_of(result: StoredRun) -> list[Measure]:
    names = result.read("full-curves", slice(0, 1), ["imt", "level"])["imt"][0, :, 0]
    return [Measure.parse(str(name)) for name in names]


def telling_measures(measures: Sequence[Measure], most: int = 4) -> list[int]:
    """The places of a few measures that stand for them all: PGA first, then short, middle and long periods."""
    spectral = {index: each.period_s for index, each in enumerate(measures) if each.kind == "SA"}
    if len(spectral) > len(_TELLING_PERIODS_S):
        misses = [{i: abs(math.log(period / aim)) for i, period in spectral.items()} for aim in _TELLING_PERIODS_S]
        spectral = {index: spectral[index] for index in (min(miss, key=miss.__getitem__) for miss in misses)}
    peaks = [index for index, each in enumerate(measures) if each.kind == "PGA"]
    others = [index for index, each in enumerate(measures) if not each.is_acceleration]
    ranked = [*peaks, *sorted(spectral, key=spectral.__getitem__)]
    return [*ranked[: max(1, most - len(others))], *others][:most]


def telling_targets(result: StoredRun, most: int = 1) -> list[int]:
    """The places, in the job's order, of the targets nearest to 2% in 50 years."""
    rates = np.array([target.annual_rate for target in result.study.settings.targets])
    return sorted(np.argsort(np.abs(np.log(rates / USUAL_RATE)), kind="stable")[:most].tolist())


def across_sites(
    result: StoredRun, name: str, columns: Sequence[str], cells: Sequence[tuple[int, ...]]
) -> list[np.ndarray]:
    """For each column, an array (cell, site) of some cells of a table's later axes. Memory stays bounded."""
    at: Any = (slice(None), *map(list, zip(*cells, strict=True)))
    parts = []
    for start in range(0, result.length(name), _BLOCK_SITES):
        table = result.read(name, slice(start, start + _BLOCK_SITES), list(columns))
        parts.append([table[column][at].T for column in columns])
    return [np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)]


def shown_sites(result: StoredRun) -> list[int]:
    """Every site if they are few; otherwise the one with the highest hazard, or with no targets the first."""
    count = result.length("sites")
    if count <= MAX_SITES:
        return list(range(count))
    if not has_targets(result):
        return [0]
    cell = (telling_targets(result)[0], telling_measures(measures_of(result))[0])
    (values,) = across_sites(result, "uhs", ["value"], [cell])
    return [int(np.nan_to_num(values[0], nan=-np.inf).argmax())]


def spectrum_order(measures: Sequence[Measure]) -> list[int]:
    """The places of the accelerations, in order of period."""
    places = (index for index, each in enumerate(measures) if each.is_acceleration)
    return sorted(places, key=lambda index: measures[index].period_s)
