"""A hazard curve from a few design motions and their probabilities (Shi, Ye & Lu 2012)."""

import math
from dataclasses import dataclass

import numpy as np

from risk.curves import FINE_STEP, Curves

# A probability of 1 has an infinite rate, so the fitted probability is limited to this.
_MAX_PROBABILITY = 1 - 1e-6
# A curve is extended to these annual rates, but by no more than _MAX_EXTENSION in ln(level).
_RATE_RANGE = (1.0, 1e-8)
_MAX_EXTENSION = math.log(1000)


@dataclass(frozen=True)
class PowerLaw:
    """E = min(1, a·x^b): the probability that x is exceeded in `years`."""

    a: float
    b: float
    years: float

    def rate_at(self, levels: np.ndarray) -> np.ndarray:
        return -np.log1p(-np.minimum(self.a * levels**self.b, _MAX_PROBABILITY)) / self.years

    def ln_level_at(self, rate: float) -> float:
        return math.log(-math.expm1(-rate * self.years) / self.a) / self.b


def fit_power_law(levels: np.ndarray, rates: np.ndarray, years: float, logarithmic: bool) -> PowerLaw:
    """Fit E = a·x^b to levels x and their annual rates H, both of shape (point,), where E = 1 − exp(−H·years).

    The fit is by least squares on E, as in the paper, or on ln E if `logarithmic`.
    """
    probabilities = -np.expm1(-years * rates)
    centre = np.log(levels).mean()
    offsets = np.log(levels) - centre
    b, intercept = np.polyfit(offsets, np.log(probabilities), 1)
    if not logarithmic:
        from scipy.optimize import least_squares

        def residuals(guess: np.ndarray) -> np.ndarray:
            return np.exp(guess[1] + guess[0] * offsets) / probabilities.max() - probabilities / probabilities.max()

        found = least_squares(residuals, [b, intercept], method="lm", xtol=1e-14, ftol=1e-14, max_nfev=10_000)
        if not found.success:
            raise ValueError(
                "the least-squares fit does not converge: remove the key fit, so that the curve passes through the "
                "points"
            )
        b, intercept = found.x
    if not -100 < b < 0:
        raise ValueError(f"the fitted exponent is {b:.3g}, but it must be between -100 and 0: check the points")
    return PowerLaw(math.exp(intercept - b * centre), float(b), years)


def curve_from_points(
    levels: np.ndarray, rates: np.ndarray, law: PowerLaw | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Extend design points to a full hazard curve, by a fitted law or by straight lines in log-log.

    Parameters
    ----------
    levels, rates : (point,)
        Levels in ascending order, and their annual rates.

    Returns
    -------
    levels, rates : (level,)
        The curve. It includes the given levels.
    """
    points = Curves(levels, rates[None])
    ln_points = np.log(levels)
    if law is None:
        low, high = (math.log(max(points.level_at(rate, extend=True)[0][0], 1e-300)) for rate in _RATE_RANGE)
    else:
        low, high = law.ln_level_at(50 / law.years) - 0.5, law.ln_level_at(_RATE_RANGE[1])
    low = min(max(low, ln_points[0] - _MAX_EXTENSION), ln_points[0] - 0.5)
    high = max(min(high, ln_points[-1] + _MAX_EXTENSION), ln_points[-1] + 0.5)
    # A fitted law bends as the probability approaches 1, so it needs more points than straight lines do.
    step = 4 * FINE_STEP if law is None else FINE_STEP
    grid = step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
    grid = grid[np.abs(grid[:, None] - ln_points).min(axis=1) > step / 4]
    spanning = np.sort(np.concatenate([np.exp(grid), levels]))
    return spanning, points.rate_at(spanning)[0] if law is None else law.rate_at(spanning)
