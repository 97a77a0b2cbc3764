"""Scenario earthquakes by the five rules of Jing (2015), and the motions that they give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deagg.analysis import Deaggregation
from deagg.distribution import JOINT, VARIABLES
from deagg.modes import Mode
from gmpe import Earthquakes, Measure, Model, predict

# A scenario with less of the hazard than this near it lies between sources, as a mean may.
_LEAST_SUPPORT = 0.02


@dataclass(frozen=True)
class Relation:
    """An attenuation model, for one style of faulting."""

    model: Model
    rake: float = 0.0


@dataclass(frozen=True)
class Pick:
    """An earthquake that a rule picks."""

    rule: str
    magnitude: float
    distance_km: float
    # NaN where it is to be solved for, so that the scenario gives the target.
    epsilon: float
    # The share of each attenuation relation.
    relations: np.ndarray
    # Whether hazard comes from such earthquakes at all.
    supported: bool = True
    # Those that it rests on: none, for a mean.
    modes: tuple[Mode, ...] = ()

    @property
    def tied(self) -> bool:
        return any(mode.tied[0] for mode in self.modes)


def pick(found: Deaggregation) -> list[Pick]:
    """A scenario by each rule."""
    distribution = found.distribution
    means, modes = distribution.means, distribution.modes

    def placed(rule: str, magnitude: float, distance_km: float, epsilon: float, *modes: Mode) -> Pick:
        supported = distribution.share_near(magnitude, distance_km) >= _LEAST_SUPPORT
        return Pick(rule, magnitude, distance_km, epsilon, found.by_relation, supported, modes)

    def by_mode(rule: str, variables: str) -> Pick:
        magnitude, distance_km, epsilon = modes[variables].centre[0].tolist()
        relations = found.modal_relations.get(variables, found.by_relation)
        return Pick(rule, magnitude, distance_km, epsilon, relations, modes=(modes[variables],))

    singles = [modes[name] for name in VARIABLES]
    magnitude, distance_km, epsilon = (float(mode.centre[0, place]) for place, mode in enumerate(singles))
    trimean = placed("trimean", means.magnitude, means.distance_km, means.epsilon)
    return [
        trimean,
        by_mode("trimode", JOINT),
        placed("marginal-mode", magnitude, distance_km, epsilon, *singles),
        replace(trimean, rule="bimean", epsilon=math.nan),
        by_mode("bimode", "M-R"),
    ]


def predict_scenarios(
    picks: Sequence[Pick], relations: Sequence[Relation], measures: Sequence[Measure], vs30: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and σ (scenario, measure) on the short axis, each averaged over the relations by their shares."""
    shares = np.zeros((len(relations), len(picks)))
    for column, each in enumerate(picks):
        shares[: len(each.relations), column] = each.relations
    magnitude, distance_km = np.array([(each.magnitude, each.distance_km) for each in picks]).T
    mean, sigma = np.zeros((2, len(picks), len(measures)))
    for relation, share in zip(relations, shares, strict=True):
        if (rows := np.flatnonzero(share)).size:
            earthquakes = Earthquakes.on_short_axis(magnitude[rows], distance_km[rows], vs30, relation.rake)
            for column, measure in enumerate(measures):
                prediction = predict(relation.model, measure, earthquakes)
                mean[rows, column] += share[rows] * prediction.mean
                sigma[rows, column] += share[rows] * prediction.sigma
    return mean, sigma
