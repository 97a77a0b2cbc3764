"""Collapse fragility and drift demand, fitted to the results of dynamic analyses."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from risk.integral import Fragility
from risk.loss import Demand

# Half the 90% point of χ² with one degree of freedom: the drop of the log-likelihood at a confidence bound.
_LIKELIHOOD_DROP = 2.705543454095404 / 2
_DIRECTIONS = 96


@dataclass(frozen=True)
class Capacities:
    """Bounds on collapse capacities: `survived` < capacity ≤ `collapsed`.

    `survived` is 0 if every analysis collapsed, and `collapsed` is infinite if none did.
    The two are equal for a capacity known exactly. Each entry represents `count` records.
    """

    survived: np.ndarray
    collapsed: np.ndarray
    count: np.ndarray

    @property
    def records(self) -> int:
        return int(self.count.sum())

    @property
    def collapses(self) -> int:
        return int(self.count[np.isfinite(self.collapsed)].sum())


def collapsed_fractions(data: Capacities) -> tuple[np.ndarray, np.ndarray]:
    """Levels, and the share of an IDA's records that has collapsed by each: the Kaplan-Meier estimate."""
    has_collapsed = np.isfinite(data.collapsed)
    levels, counts = np.unique(data.collapsed[has_collapsed], return_counts=True)
    ends = np.sort(np.where(has_collapsed, data.collapsed, data.survived))
    return levels, 1 - np.cumprod(1 - counts / (len(ends) - np.searchsorted(ends, levels)))


def from_ida(records: np.ndarray, levels: np.ndarray, collapsed: np.ndarray) -> Capacities:
    """Bound each record's capacity by its first collapse and the level before it. The arrays are (analysis,)."""
    names, index = np.unique(records, return_inverse=True)
    first, before = np.full(len(names), np.inf), np.zeros(len(names))
    np.minimum.at(first, index[collapsed], levels[collapsed])
    survived = ~collapsed & (levels <= first[index])
    np.maximum.at(before, index[survived], levels[survived])
    return Capacities(before, first, np.ones(len(names)))


def from_stripes(levels: np.ndarray, analyses: np.ndarray, collapses: np.ndarray) -> Capacities:
    """Capacities from counts (level,) of independent analyses and collapses. Their likelihood is binomial."""
    count = np.concatenate([collapses, analyses - collapses]).astype(float)
    survived = np.concatenate([np.zeros_like(levels), levels])
    collapsed = np.concatenate([levels, np.full_like(levels, np.inf)])
    return Capacities(survived[count > 0], collapsed[count > 0], count[count > 0])


def from_capacities(levels: np.ndarray, collapsed: np.ndarray) -> Capacities:
    """`levels` (record,) holds each record's collapse level, or the highest level tried if it never collapsed."""
    return Capacities(levels, np.where(collapsed, levels, np.inf), np.ones(len(levels)))


@dataclass(frozen=True)
class CollapseFit:
    best: Fragility
    # The boundary of the confidence region. For any quantity that is computed from a fragility, its minimum and
    # maximum on this boundary are its 90% profile-likelihood bounds.
    edge: tuple[Fragility, ...]

    def bounds(self, quantity: Callable[[Fragility], ArrayLike]) -> tuple[np.ndarray, np.ndarray]:
        values = np.array([quantity(fragility) for fragility in self.edge])
        return values.min(axis=0), values.max(axis=0)

    def widened(self, beta: float) -> "CollapseFit":
        """Add an independent dispersion, such as modelling uncertainty: the total is √(β_fit² + β²)."""
        best, *edge = (Fragility(f.median, math.hypot(f.beta, beta)) for f in (self.best, *self.edge))
        return CollapseFit(best, tuple(edge))


class _Likelihood:
    """The log-likelihood of Φ(slope·x − offset), where x is the standardised ln(level). It is concave."""

    def __init__(self, data: Capacities) -> None:
        pairs, index = np.unique([data.survived, data.collapsed], axis=1, return_inverse=True)
        self.count = np.bincount(index.ravel(), data.count)
        with np.errstate(divide="ignore"):
            ends = np.log(pairs)
        finite = ends[np.isfinite(ends)]
        self.centre, self.scale = float(finite.mean()), float(finite.std())
        self.low, self.high = (ends - self.centre) / self.scale
        self.exact = self.high - self.low < 1e-6

    def __call__(self, points: np.ndarray) -> np.ndarray:
        offset, slope = points[..., :1], points[..., 1:]
        with np.errstate(all="ignore"):
            low, high = slope * self.low - offset, slope * self.high - offset
            # Φ(high) − Φ(low), computed in the tail that avoids a loss of precision.
            flip = low + high > 0
            outer, inner = log_ndtr(np.where(flip, -low, high)), log_ndtr(np.where(flip, -high, low))
            terms = np.where(self.exact, np.log(slope) - 0.5 * low**2, outer + np.log(-np.expm1(inner - outer)))
            total = terms @ self.count
        return np.where((points[..., 1] > 0) & ~np.isnan(total), total, -np.inf)

    def derivatives(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        step = 1e-3 * point[1]
        shifts = np.stack(np.meshgrid([-1, 0, 1], [-1, 0, 1], indexing="ij"), axis=-1)
        f = self(point + step * shifts)
        gradient = np.array([f[2, 1] - f[0, 1], f[1, 2] - f[1, 0]]) / (2 * step)
        cross = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / 4
        hessian = [[f[2, 1] - 2 * f[1, 1] + f[0, 1], cross], [cross, f[1, 2] - 2 * f[1, 1] + f[1, 0]]]
        return gradient, np.array(hessian) / step**2

    def fragility(self, point: np.ndarray) -> Fragility:
        offset, slope = point
        return Fragility(math.exp(self.centre + self.scale * offset / slope), float(self.scale / slope))


_NO_TREND = (
    "the probability of collapse does not clearly increase with the level, so no fragility can be fitted: "
    "add analyses at higher and lower levels"
)


def _check_determined(data: Capacities) -> None:
    if data.collapses < 2:
        raise ValueError(f"{data.collapses} of {data.records} collapsed, too few to fit a fragility: add higher levels")
    highest, lowest = data.survived.max(), data.collapsed.min()
    if highest == 0:
        raise ValueError("every analysis collapsed, so no fragility can be fitted: add lower levels")
    if highest <= lowest * (1 + 1e-9):
        raise ValueError(
            f"nothing collapses below {lowest:g} and nothing survives above {highest:g}, so the dispersion "
            "cannot be estimated: add records, or levels close to these"
        )


def _maximise(likelihood: _Likelihood) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method with step halving. Return the best point and the Hessian there."""
    point = np.array([0.0, 1.0])
    for _ in range(100):
        gradient, hessian = likelihood.derivatives(point)
        if point[1] < 1e-3 or not np.linalg.eigvalsh(hessian).max() < 0:
            break
        move = -np.linalg.solve(hessian, gradient)
        trials = point + move * 0.5 ** np.arange(30)[:, None]
        values = likelihood(trials)
        if gradient @ move < 1e-9 * likelihood.count.sum():
            return trials[0], hessian
        point = trials[values.argmax()]
    raise ValueError(_NO_TREND)


def fit_collapse(data: Capacities) -> CollapseFit:
    """Fit a lognormal fragility F by maximum likelihood. Raise ValueError if the data do not determine it.

    The fit maximises Σ count·ln(F(collapsed) − F(survived)). An exact capacity uses the density instead.
    """
    _check_determined(data)
    likelihood = _Likelihood(data)
    best, hessian = _maximise(likelihood)
    floor = likelihood(best) - _LIKELIHOOD_DROP

    # The region is convex, so each ray from the best point leaves it once.
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    rays = np.stack([np.cos(angles), np.sin(angles)], axis=1) @ np.linalg.cholesky(np.linalg.inv(-hessian)).T
    inside, outside = np.zeros((_DIRECTIONS, 1)), np.full((_DIRECTIONS, 1), 64.0)
    for _ in range(30):
        middle = (inside + outside) / 2
        within = likelihood(best + middle * rays)[:, None] > floor
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    edge = best + inside * rays
    # A region that reaches a flat fragility has no upper bound on β.
    if inside.max() > 63 or likelihood.scale > 10 * edge[:, 1].min() or edge[:, 1].min() < 1e-3:
        raise ValueError(_NO_TREND)
    return CollapseFit(likelihood.fragility(best), tuple(map(likelihood.fragility, edge)))


@dataclass(frozen=True)
class DemandFit:
    demand: Demand
    # The standard deviation of ln(drift) about the line.
    sigma: float
    points: int


def fit_demand(levels: np.ndarray, drifts: np.ndarray) -> DemandFit:
    """Fit ln(drift) = a + b·ln(level) by least squares. The arrays hold the analyses that did not collapse."""
    if len(levels) < 3 or np.ptp(np.log(levels)) < 1e-3:
        raise ValueError(
            f"{len(levels)} drifts at {len(np.unique(levels))} levels are too few to fit the demand: "
            "give at least three, at two or more levels, from analyses that did not collapse"
        )
    b, a = np.polyfit(np.log(levels), np.log(drifts), 1)
    if not b >= 0.2:
        raise ValueError(f"drift hardly increases with the level (the fitted b is {b:.3g}): check the two columns")
    residuals = np.log(drifts) - a - b * np.log(levels)
    return DemandFit(Demand(float(a), float(b)), math.sqrt(residuals @ residuals / (len(levels) - 2)), len(levels))
