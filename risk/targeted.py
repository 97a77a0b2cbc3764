"""Risk-targeted motions, by the risk integral and by the analytic method (Wang & Lü 2021)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from risk.curves import Curves
from risk.integral import Extrapolation, RiskCurves

# Very rare, maximum considered and design earthquakes, and the rates at which GB 18306-2015 sets them.
HAZARD_RATES = {"vre": 1e-4, "mce": -math.log1p(-0.02) / 50, "dbe": -math.log1p(-0.10) / 50}


@dataclass(frozen=True)
class Scheme:
    """A target collapse rate, the capacity's β, and the probability of collapse at each of the three levels."""

    annual_rate: float
    beta: float
    p_vre: float
    p_mce: float
    p_dbe: float

    def __post_init__(self) -> None:
        if not 0 < self.p_dbe <= self.p_mce <= self.p_vre < 1:
            raise ValueError(
                f"p_dbe, p_mce and p_vre are {self.p_dbe:g}, {self.p_mce:g} and {self.p_vre:g}: these "
                "probabilities of collapse must satisfy 0 < p_dbe ≤ p_mce ≤ p_vre < 1"
            )

    def over_median(self, level: str) -> float:
        """The risk-targeted motion of a level, divided by the median capacity: exp(β·Φ⁻¹(p_level))."""
        return math.exp(self.beta * NormalDist().inv_cdf(getattr(self, f"p_{level}")))

    @property
    def k1(self) -> float:
        return self.over_median("vre") / self.over_median("dbe")

    @property
    def k2(self) -> float:
        return self.over_median("mce") / self.over_median("dbe")


_ONE_PERCENT_IN_50_YEARS = -math.log1p(-0.01) / 50
PRESETS = {
    "individual": Scheme(_ONE_PERCENT_IN_50_YEARS, beta=0.4, p_vre=0.5, p_mce=0.1, p_dbe=0.002),
    "regional": Scheme(_ONE_PERCENT_IN_50_YEARS, beta=0.6, p_vre=0.3, p_mce=0.1, p_dbe=0.01),
}


@dataclass(frozen=True)
class UniformHazard:
    """The motions of uniform hazard at the three levels and their relative errors, as arrays over curves."""

    motions: dict[str, np.ndarray]
    relative_errors: dict[str, np.ndarray]

    @property
    def k(self) -> np.ndarray:
        """The exponent of H = k0·x^(−k) through the design and maximum considered motions."""
        rates, motions = HAZARD_RATES, self.motions
        return math.log(rates["dbe"] / rates["mce"]) / np.log(motions["mce"] / motions["dbe"])

    @property
    def k0(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            k0 = HAZARD_RATES["dbe"] * self.motions["dbe"] ** self.k
        # k0 overflows or underflows if the curve is nearly vertical.
        return np.where((k0 > 0) & np.isfinite(k0), k0, np.nan)


def uniform_hazard(curves: Curves) -> UniformHazard:
    found = {level: curves.level_at(rate) for level, rate in HAZARD_RATES.items()}
    return UniformHazard(
        {level: motion for level, (motion, _) in found.items()}, {level: error for level, (_, error) in found.items()}
    )


@dataclass(frozen=True)
class Solution:
    """Arrays over curves, NaN where there is no answer."""

    median: np.ndarray
    # It applies to the median and to the three motions. Errors along a curve are taken as fully correlated.
    relative_error: np.ndarray


@dataclass(frozen=True)
class IntegralSolution(Solution):
    extrapolation: Extrapolation
    # By level: the annual collapse rate of a structure designed to the motion of uniform hazard.
    hazard_design_rates: dict[str, np.ndarray]


def by_formula(hazard: UniformHazard, scheme: Scheme) -> Solution:
    """The median capacity θ that gives the target collapse rate λ, by the analytic method (Wang & Lü 2021).

    The hazard is taken as H = k0·x^(−k), through the 10% and 2% motions in 50 years. Then λ = H(θ)·exp(k²β²/2), so

        θ = x_dbe·exp((ln(H_dbe / λ) + k²β²/2) / k).

    Examples
    --------
    >>> levels = np.geomspace(0.01, 10, 20)
    >>> curves, scheme = Curves(levels, 1e-5 * levels[None] ** -3), PRESETS["individual"]
    >>> hazard = uniform_hazard(curves)
    >>> [round(float(each.median[0]), 3) for each in (by_formula(hazard, scheme), by_integral(curves, hazard, scheme))]
    [0.468, 0.468]
    """
    k, design = hazard.k, hazard.motions["dbe"]
    dispersion_term = 0.5 * (k * scheme.beta) ** 2
    ln_rate_ratio = math.log(HAZARD_RATES["dbe"] / scheme.annual_rate)
    with np.errstate(over="ignore", invalid="ignore"):
        median = design * np.exp((ln_rate_ratio + dispersion_term) / k)
        # d ln(median) / d ln(the 2% motion). For the 10% motion, it is 1 minus this.
        sensitivity = (ln_rate_ratio - dispersion_term) / math.log(HAZARD_RATES["dbe"] / HAZARD_RATES["mce"])
        errors = hazard.relative_errors
        error = np.abs(sensitivity) * errors["mce"] + np.abs(1 - sensitivity) * errors["dbe"]
    return Solution(np.where(np.isfinite(median), median, np.nan), error)


def by_integral(curves: Curves, hazard: UniformHazard, scheme: Scheme) -> IntegralSolution:
    """The median capacity θ that gives the target collapse rate λ, by the risk integral (Wang & Lü 2021).

    θ solves ∫ H(x)·f(x) dx = λ, where H is the hazard curve and f is the lognormal density with median θ and
    dispersion β. The risk-targeted motion of each level is θ·exp(β·Φ⁻¹(p_level)), in the unit of the curves' levels.
    """
    beta = scheme.beta
    designs = {level: motion / scheme.over_median(level) for level, motion in hazard.motions.items()}
    # The median lies near the motion that is exceeded at the target rate. If a curve reaches that rate only
    # far beyond its own levels, it is too short in any case, and must not make the table larger.
    ends = np.log(curves.known_levels)
    with np.errstate(divide="ignore"):
        start = np.log(curves.level_at(scheme.annual_rate, extend=True)[0])
    start = np.where(np.isnan(start), ends[:, 1], start).clip(ends[:, 0] - 5, ends[:, 1] + 5)
    wanted = np.concatenate([start - 3 * beta, start + 6 * beta, *map(np.log, designs.values())])
    wanted = wanted[np.isfinite(wanted)] if np.isfinite(wanted).any() else np.zeros(1)

    risk = RiskCurves(curves, beta, wanted.min(), wanted.max())
    median = risk.median_at(scheme.annual_rate)
    outside = risk.extrapolation(median, scheme.annual_rate)
    median = np.where(outside.too_short, np.nan, median)
    rates = {level: risk.rate_at(design) for level, design in designs.items()}
    for level, design in designs.items():
        rates[level][risk.extrapolation(design, rates[level]).too_short] = np.nan
    return IntegralSolution(median, risk.relative_error(median), outside, rates)
