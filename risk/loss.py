"""Damage states and the losses that they cause (Wang & Zhang 2018)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from risk.curves import Curves
from risk.integral import Extrapolation, Fragility, capacity_weights, exceedance_probability, extrapolation, grid_for
from risk.intensity import bin_probabilities

STATES = ("intact", "slight", "moderate", "severe", "collapse")
# The drift limits between the states, as multiples of the yield drift.
LIMITS = (1, 2, 4, 10)

# Table 2: the direct loss in each state, as a fraction of the construction cost.
_DIRECT = (0.02, 0.10, 0.30, 0.70, 1.0)
# The increase of direct loss at each limit. It weights the extrapolated parts of a hazard curve.
_DIRECT_STEPS = np.diff((0, *_DIRECT[1:]))
# Table 3: the low and high estimates of indirect loss, by building class.
_INDIRECT = {
    "A": ((0, 0, 1.0, 10.0, 50.0), (0, 0, 10.0, 50.0, 200.0)),
    "B": ((0, 0, 0.5, 3.0, 8.0), (0, 0, 1.0, 6.0, 20.0)),
    "C": ((0, 0, 0.5, 2.0, 6.0), (0, 0, 0.5, 2.0, 6.0)),
    "D": ((0, 0, 0.2, 1.0, 2.0), (0, 0, 0.2, 1.0, 2.0)),
}
# Fractions of the occupants. "casualty" is the paper's deaths plus a tenth of injuries. The ranges are from table 4.
_PEOPLE = {
    "casualty": (0, 0, 0.0006, 0.006, 0.2),
    "deaths_low": (0, 0, 0, 0.0001, 0.02),
    "deaths_high": (0, 0, 0.001, 0.01, 0.30),
    "injuries_low": (0, 0, 0.0002, 0.001, 0.05),
    "injuries_high": (0, 0.0005, 0.003, 0.05, 0.70),
}


@dataclass(frozen=True)
class Demand:
    """ln(roof drift) = a + b·ln(level)."""

    a: float
    b: float

    def drift(self, levels: ArrayLike) -> np.ndarray:
        return math.exp(self.a) * np.asarray(levels) ** self.b


@dataclass(frozen=True)
class DamageModel:
    """The probability of each damage state at a level of motion. `exceedance` states the equation."""

    demand: Demand
    yield_drift: float
    # The standard deviation of ln(drift), for demand and capacity together.
    dispersion: float = 0.5
    collapse: Fragility | None = None

    @property
    def limits(self) -> list[Fragility]:
        """The fragility of each drift limit, without collapse."""
        a, b = self.demand.a, self.demand.b
        return [
            Fragility(math.exp((math.log(limit * self.yield_drift) - a) / b), self.dispersion / b) for limit in LIMITS
        ]

    def exceedance(self, levels: ArrayLike) -> np.ndarray:
        """The probability (level, 4) of exceeding each drift limit j at a level x. This is the paper's equation 4.

        P_j(x) = Pc(x) + (1 − Pc(x))·Φ((a + b·ln x − ln(LIMITS[j]·yield drift)) / dispersion), where Pc is the
        probability of collapse, or 0 if the model has no collapse fragility.
        """
        by_drift = np.stack([limit.probability(levels) for limit in self.limits], axis=-1)
        collapsed = 0.0 if self.collapse is None else self.collapse.probability(levels)[..., None]
        return collapsed + (1 - collapsed) * by_drift

    def matrix(self, levels: ArrayLike) -> np.ndarray:
        """(level, 5): the fragility matrix, the probability of each state at each level."""
        return states_of(self.exceedance(levels))


def states_of(exceedance: np.ndarray) -> np.ndarray:
    """The probabilities of the five states (..., 5), from those of exceeding the four limits (..., 4)."""
    return -np.diff(exceedance, prepend=1.0, append=0.0, axis=-1)


def states_by_intensity(
    model: DamageModel, curves: Curves, years: float, levels: np.ndarray
) -> tuple[np.ndarray, Extrapolation]:
    """The probability (curve, 5) of each damage state in `years`, summed over intensity bins (the paper's equation 9).

    P(limit j is exceeded) = Σ_i P(the highest intensity is in bin i)·P_j(levels[i]). Bin i starts at `levels[i]`.
    """
    rates, exceedance = curves.rate_at(levels), model.exceedance(levels)
    terms = exceedance_probability(rates, years) * np.diff(exceedance @ _DIRECT_STEPS, prepend=0)
    total = np.maximum(terms.sum(axis=1), 1e-300)
    known = curves.known_levels * (1 - 1e-9, 1 + 1e-9)
    below, above = ((terms * out).sum(axis=1) / total for out in (levels < known[:, :1], levels > known[:, 1:]))
    outside = Extrapolation.of(curves, below, above)
    states = states_of(bin_probabilities(rates, years) @ exceedance)
    return np.where(outside.too_short[:, None], np.nan, states), outside


def states_by_curve(model: DamageModel, curves: Curves, years: float) -> tuple[np.ndarray, Extrapolation]:
    """The probability (curve, 5) of each damage state after the strongest shaking in `years`.

    P(limit j is exceeded) = ∫ E(x) dP_j(x), where E is the probability that x is exceeded in `years`.
    The extrapolated shares are those of the expected direct loss.
    """
    grid = grid_for(curves, [*model.limits, *([model.collapse] if model.collapse else [])])
    levels = np.exp(grid.ln_levels)

    # These are dP_j in each cell. A limit is exceeded by drift or by collapse, whichever occurs at the lower level.
    weights = np.stack([capacity_weights(grid, math.log(part.median), part.beta) for part in model.limits], -1)
    if model.collapse:
        not_exceeded = np.stack([1 - limit.probability(levels) for limit in model.limits], axis=-1)
        collapse_weights = capacity_weights(grid, math.log(model.collapse.median), model.collapse.beta)[:, None]
        weights = weights * (1 - model.collapse.probability(levels))[:, None] + collapse_weights * not_exceeded
    exceeded = exceedance_probability(grid.rates, years)
    outside = extrapolation(curves, grid, exceeded * (weights @ _DIRECT_STEPS))
    states = np.maximum(states_of(exceeded @ weights), 0)
    return np.where(outside.too_short[:, None], np.nan, states), outside


def states_in_one_year(states: np.ndarray, years: float) -> np.ndarray:
    """Convert state probabilities (..., 5) from `years` to one year. For each limit, P1 = 1 − (1 − P)^(1/years)."""
    exceedance = np.minimum(np.cumsum(states[..., :0:-1], axis=-1)[..., ::-1], 1)
    return states_of(1 - (1 - exceedance) ** (1 / years))


def losses(states: np.ndarray, building_class: str, annual: bool) -> dict[str, np.ndarray]:
    """Expected loss ratios: Σ_s P(state s)·(loss ratio of state s), with the ratios of the paper's tables 2 to 4.

    Parameters
    ----------
    states : (..., 5)
        The probability of each of `STATES`.
    building_class
        "A" to "D". It sets the range of the indirect loss, and `indirect` is the middle of that range.
    annual
        The paper gives an intact building a loss of 2%, even with no earthquake. An annual loss omits this.

    Returns
    -------
    dict of (...) arrays
        "direct", "indirect" and "total" as ratios of the building's cost, the ends of their ranges, and the shares of
        people who are harmed.

    Examples
    --------
    >>> found = losses(np.array([0.9, 0.0, 0.1, 0.0, 0.0]), "C", annual=False)
    >>> [round(float(found[name]), 3) for name in ("direct", "indirect", "total")]
    [0.048, 0.05, 0.098]
    """
    direct = states @ np.array((0 if annual else _DIRECT[0], *_DIRECT[1:]))
    low, high = (states @ np.array(ratios, float) for ratios in _INDIRECT[building_class])
    people = {name: states @ np.array(ratios, float) for name, ratios in _PEOPLE.items()}
    return {
        "direct": direct,
        "indirect": (low + high) / 2,
        "total": direct + (low + high) / 2,
        "casualty": people.pop("casualty"),
        "indirect_low": low,
        "indirect_high": high,
        "total_low": direct + low,
        "total_high": direct + high,
        **people,
    }
