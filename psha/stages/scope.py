"""The sites, targets and measures that a stage works on."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gmpe import Measure, Model, check_measure, shared_measures
from psha.core.text import suggestion
from psha.hazard.inputs import Target
from psha.job.quantities import USUAL_RATE, USUAL_TARGET, parse_target
from psha.job.study import Study

# Work that is done site by site is done unasked for no more than this many.
FEW_SITES = 4
# What the tables call a site that nothing names.
UNNAMED_SITE = "site"
_MIN_SHARED_PERIODS = 10
_USUAL_PERIODS_S = (0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)


def chosen_sites(wanted: Sequence[str] | None, names: np.ndarray) -> list[int]:
    """The ascending indices of the sites that a `sites` key names. With no key, all if they are few."""
    if wanted is None:
        return list(range(len(names))) if len(names) <= FEW_SITES else []
    known = {str(name): index for index, name in enumerate(names)}
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError("\n".join(f"there is no site {name!r}: {suggestion(name, known)}" for name in unknown))
    return sorted({known[name] for name in wanted})


def targets_of(study: Study, texts: Sequence[str] | None) -> list[Target]:
    """The job's targets, or those named. One that the job has under other words takes the job's."""
    if texts is None:
        return list(study.settings.targets)
    targets = []
    for text in texts:
        rate = parse_target(text)
        same = (each for each in study.settings.targets if math.isclose(each.annual_rate, rate, rel_tol=1e-9))
        targets.append(next(same, Target(text, rate)))
    return list(dict.fromkeys(targets))


def usual_target(targets: Sequence[Target]) -> str:
    """The one nearest to 2% in 50 years; of none, that itself."""
    closest = min(targets, key=lambda each: abs(math.log(each.annual_rate / USUAL_RATE)), default=None)
    return closest.text if closest else USUAL_TARGET


def spectral_measures(models: Sequence[Model], wanted: Sequence[Measure]) -> tuple[Measure, ...]:
    """The accelerations that all the models tabulate, and those wanted that they can give, by period.

    Several models may share too few periods for a spectrum. Then each usual period that one tabulates is added.
    """
    measures, shared = set(), shared_measures(models)
    usual = (Measure("SA", period_s) for period_s in (_USUAL_PERIODS_S if len(shared) < _MIN_SHARED_PERIODS else ()))
    for measure in (*shared, *wanted, *(each for each in usual if any(one.info.tabulates(each) for one in models))):
        with suppress(ValueError):
            for model in models:
                check_measure(model, measure)
            measures.add(measure)
    return tuple(sorted((each for each in measures if each.is_acceleration), key=lambda each: each.period_s))
