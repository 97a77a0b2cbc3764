"""The sites, targets, measures and rows that a stage works on or shows."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gmpe.measure import Measure
from psha.core.tables import Row, TableSchema, rows
from psha.core.text import suggestion
from psha.document.blocks import Paragraph
from psha.hazard.inputs import USUAL_RATE, Target
from psha.job.quantities import USUAL_TARGET, parse_target
from psha.stages.stored_run import StoredRun

if TYPE_CHECKING:
    from psha.job.study import Study

# Up to this many sites are shown and analysed one by one. With more sites, the job must name them.
FEW_SITES = 4
# What the tables call a site that has no name.
UNNAMED_SITE = "site"
# A large table is read in parts of this many sites.
SITES_PER_READ = 4096
_KEY_PERIODS_S = (0.2, 1.0, 3.0)


def chosen_sites(wanted: Sequence[str] | None, names: np.ndarray) -> list[int]:
    """The ascending indices of the sites that a `sites` key names. With no key, all if they are few."""
    if wanted is None:
        return list(range(len(names))) if len(names) <= FEW_SITES else []
    known = {str(name): index for index, name in enumerate(names)}
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError("\n".join(f"there is no site {name!r}: {suggestion(name, known)}" for name in unknown))
    return sorted({known[name] for name in wanted})


def targets_of(study: "Study", texts: Sequence[str] | None) -> list[Target]:
    """The job's targets, or those named. If the job has the same rate in other words, its words are used."""
    if texts is None:
        return list(study.settings.targets)
    targets = []
    for text in texts:
        rate = parse_target(text)
        same = (each for each in study.settings.targets if math.isclose(each.annual_rate, rate, rel_tol=1e-9))
        targets.append(next(same, Target(text, rate)))
    return list(dict.fromkeys(targets))


def usual_target(targets: Sequence[Target]) -> str:
    """The target nearest to 2% in 50 years, or that level itself if there is no target."""
    closest = min(targets, key=lambda each: abs(math.log(each.annual_rate / USUAL_RATE)), default=None)
    return closest.text if closest else USUAL_TARGET


def key_measures(measures: Sequence[Measure], most: int = 4) -> list[int]:
    """The indices of a few measures that represent them all: PGA first, then short, middle and long periods."""
    spectral = {index: each.period_s for index, each in enumerate(measures) if each.kind == "SA"}
    if len(spectral) > len(_KEY_PERIODS_S):
        misses = [{i: abs(math.log(period / aim)) for i, period in spectral.items()} for aim in _KEY_PERIODS_S]
        spectral = {index: spectral[index] for index in (min(miss, key=miss.__getitem__) for miss in misses)}
    peaks = [index for index, each in enumerate(measures) if each.kind == "PGA"]
    others = [index for index, each in enumerate(measures) if not each.is_acceleration]
    ranked = [*peaks, *sorted(spectral, key=spectral.__getitem__)]
    return [*ranked[: max(1, most - len(others))], *others][:most]


def across_sites(
    result: StoredRun, name: TableSchema, columns: Sequence[str], cells: Sequence[tuple[int, ...]]
) -> list[np.ndarray]:
    """For each column, an array (cell, site) of some cells of a table's later axes. Memory stays bounded."""
    at: Any = (slice(None), *map(list, zip(*cells, strict=True)))
    parts = []
    for start in range(0, result.length(name), SITES_PER_READ):
        table = result.read(name, slice(start, start + SITES_PER_READ), list(columns))
        parts.append([table[column][at].T for column in columns])
    return [np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)]


def nearest_periods(periods_s: np.ndarray, wanted_s: Iterable[float]) -> set[int]:
    """The indices of the measures nearest to some periods. A measure with no period has NaN."""
    spectral = np.nan_to_num(periods_s, nan=np.inf)
    return {int(np.abs(spectral - period).argmin()) for period in wanted_s}


def first_rows(result: StoredRun, schema: TableSchema, most: int) -> tuple[list[Row], list[Paragraph]]:
    """The first rows of a table, and a line about the rest if there are more."""
    table = result.read(schema, slice(0, most))
    shown = rows(table.flattened())[:most]
    more = result.length(schema) * math.prod(table.shape[1:]) - len(shown)
    return shown, [Paragraph(f"{more:,} more rows are in the table {schema}.")] if more else []
