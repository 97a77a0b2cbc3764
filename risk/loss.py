"""Damage states and the losses that follow from them (Wang & Zhang 2018)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from risk.curves import Curves
from risk.integral import Extrapolation, Fragility, capacity_weights, exceedance_probability, extrapolation, grid_for
from risk.intensity import bin_probabilities

STATES = ("intact", "slight", "moderate", "severe", "collapse")
# The drifts between the states, over the yield drift.
LIMITS = (1, 2, 4, 10)

# Table 2: over the cost of construction.
_DIRECT = (0.02, 0.10, 0.30, 0.70, 1.0)
# What passing each limit adds to it, by which the parts of a hazard curve are weighed.
_DIRECT_STEPS = np.diff((0, *_DIRECT[1:]))
# Table 3: the low and high ends, by building class.
_INDIRECT = {
    "A": ((0, 0, 1.0, 10.0, 50.0), (0, 0, 10.0, 50.0, 200.0)),
    "B": ((0, 0, 0.5, 3.0, 8.0), (0, 0, 1.0, 6.0, 20.0)),
    "C": ((0, 0, 0.5, 2.0, 6.0), (0, 0, 0.5, 2.0, 6.0)),
    "D": ((0, 0, 0.2, 1.0, 2.0), (0, 0, 0.2, 1.0, 2.0)),
}
# Shares of the occupants: deaths plus a tenth of injuries as the paper takes them, and table 4's ranges.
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
    demand: Demand
    yield_drift: float
    # Of demand and capacity together, in ln(drift).
    dispersion: float = 0.5
    collapse: Fragility | None = None

    @property
    def limits(self) -> list[Fragility]:
        """The level at which each drift limit is passed, were there no collapse."""
        a, b = self.demand.a, self.demand.b
        return [
            Fragility(math.exp((math.log(limit * self.yield_drift) - a) / b), self.dispersion / b) for limit in LIMITS
        ]

    def exceedance(self, levels: ArrayLike) -> np.ndarray:
        """(level, 4): the probability of passing each limit. The paper's equation 4."""
        standing = np.stack([limit.probability(levels) for limit in self.limits], axis=-1)
        fallen = 0.0 if self.collapse is None else self.collapse.probability(levels)[..., None]
        return fallen + (1 - fallen) * standing

    def matrix(self, levels: ArrayLike) -> np.ndarray:
        """(level, 5): the fragility matrix, the probability of each state at each level."""
        return states_of(self.exceedance(levels))


def states_of(exceedance: np.ndarray) -> np.ndarray:
    return -np.diff(exceedance, prepend=1.0, append=0.0, axis=-1)


def states_by_intensity(
    model: DamageModel, curves: Curves, years: float, levels: np.ndarray
) -> tuple[np.ndarray, Extrapolation]:
    """(curve, 5): the paper's equation 9. `levels` are those at which the intensity bins start."""
    rates, exceedance = curves.rate_at(levels), model.exceedance(levels)
    terms = exceedance_probability(rates, years) * np.diff(exceedance @ _DIRECT_STEPS, prepend=0)
    total = np.maximum(terms.sum(axis=1), 1e-300)
    known = curves.known_levels * (1 - 1e-9, 1 + 1e-9)
    below, above = ((terms * out).sum(axis=1) / total for out in (levels < known[:, :1], levels > known[:, 1:]))
    outside = Extrapolation.of(curves, below, above)
    states = states_of(bin_probabilities(rates, years) @ exceedance)
    return np.where(outside.too_short[:, None], np.nan, states), outside


def states_by_curve(model: DamageModel, curves: Curves, years: float) -> tuple[np.ndarray, Extrapolation]:
    """(curve, 5): the state that the strongest shaking in `years` leaves, over the whole hazard curve.

    The extrapolation is that of the expected direct loss.
    """
    grid = grid_for(curves, [*model.limits, *([model.collapse] if model.collapse else [])])
    levels = np.exp(grid.ln_levels)

    # A limit is passed by drift or by collapse, whichever comes first: these are the weights of that level.
    weights = np.stack([capacity_weights(grid, math.log(part.median), part.beta) for part in model.limits], -1)
    if model.collapse:
        standing = np.stack([1 - limit.probability(levels) for limit in model.limits], axis=-1)
        falling = capacity_weights(grid, math.log(model.collapse.median), model.collapse.beta)[:, None]
        weights = weights * (1 - model.collapse.probability(levels))[:, None] + falling * standing
    exceeded = exceedance_probability(grid.rates, years)
    outside = extrapolation(curves, grid, exceeded * (weights @ _DIRECT_STEPS))
    states = np.maximum(states_of(exceeded @ weights), 0)
    return np.where(outside.too_short[:, None], np.nan, states), outside


def states_in_one_year(states: np.ndarray, years: float) -> np.ndarray:
    """States over `years` as states over one, taking the years as independent."""
    exceedance = np.minimum(np.cumsum(states[..., :0:-1], axis=-1)[..., ::-1], 1)
    return states_of(1 - (1 - exceedance) ** (1 / years))


def losses(states: np.ndarray, building_class: str, annual: bool) -> dict[str, np.ndarray]:
    """Expected loss ratios, from state probabilities (..., 5).

    The paper charges an intact building 2% even with no earthquake. An annual loss leaves that out.
    Where a class has a range of indirect loss, `indirect` is its middle.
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
