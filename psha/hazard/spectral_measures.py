"""The periods at which a set of ground-motion models gives a spectrum."""

from collections.abc import Sequence
from contextlib import suppress

from gmpe import Measure, Model, check_measure, shared_measures

_MIN_SHARED_PERIODS = 10
_USUAL_PERIODS_S = (0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)


def spectral_measures(models: Sequence[Model], wanted: Sequence[Measure]) -> tuple[Measure, ...]:
    """The accelerations that all the models tabulate, and the `wanted` ones that they can give, by period.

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
