"""The calibrated design spectrum of Chinese safety evaluations, and its fit to a site's spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from psha.motions.target import Spectrum

T0_S = 0.04
# Fitting Tg and γ needs a spectrum that reaches this period.
MIN_PERIOD_S = 1.0
_LONGEST_PERIOD_S = 6.0
# T1 and Tg are searched in the steps that they are printed in.
_T1_S = np.arange(6, 51) / 100
_TG_S = np.arange(10, 301) / 100


@dataclass(frozen=True)
class DesignSpectrum:
    """Amax to T0, rising in a line to βmax·Amax at T1, flat to Tg, then falling as (Tg / T)^γ."""

    amax_g: float
    beta_max: float
    t1_s: float
    tg_s: float
    gamma: float

    def at(self, periods_s: ArrayLike) -> np.ndarray:
        periods = np.asarray(periods_s, float)
        rise = np.interp(periods, [T0_S, self.t1_s], [1, self.beta_max])
        return self.amax_g * rise * (self.tg_s / np.maximum(periods, self.tg_s)) ** self.gamma

    def spectrum(self, longest_period_s: float) -> Spectrum:
        corners = [0, *np.linspace(T0_S, self.t1_s, 13).round(4), self.tg_s]
        periods = np.unique([*(each for each in corners if each < longest_period_s), longest_period_s])
        return Spectrum(periods, self.at(periods))


def can_calibrate(spectrum: Spectrum) -> bool:
    return spectrum.has_peak and spectrum.periods_s[-1] >= MIN_PERIOD_S and len(spectrum.periods_s) >= 5


def fitted_periods(spectrum: Spectrum) -> np.ndarray:
    return np.geomspace(T0_S, min(spectrum.periods_s[-1], _LONGEST_PERIOD_S), 100)


def calibrate(spectrum: Spectrum) -> DesignSpectrum:
    """The least-squares fit of log acceleration, weighted by acceleration. Amax is the peak acceleration itself."""
    if not can_calibrate(spectrum):
        raise ValueError(
            f"fitting a design spectrum needs at least five periods, from 0 to at least {MIN_PERIOD_S:g} s: "
            "add periods to the spectrum"
        )
    periods, amax = fitted_periods(spectrum), float(spectrum.values_g[0])
    observed = np.log(spectrum.at(periods) / amax)
    # Without weights, the small values at long periods would increase γ and lower the plateau.
    weights = np.exp(observed)
    best = (np.inf, 0.0, 0.0, 0.0, 0.0)
    for t1 in _T1_S:
        corners = _TG_S[(t1 <= _TG_S) & (0.8 * periods[-1] > _TG_S)]
        fall = np.log(np.maximum(periods / corners[:, None], 1))
        share = np.clip((periods - T0_S) / (t1 - T0_S), 0, 1)
        beta = np.full((len(corners), 1), np.exp(observed.max()))
        # For given corners γ is linear. β is nearly so, and takes a few Gauss-Newton steps.
        for _ in range(4):
            rise = 1 + (beta - 1) * share
            slope, left = beta * share / rise, observed - np.log(rise)
            ss, sf, ff, sl, fl = (
                (weights * a * b).sum(axis=1, keepdims=True)
                for a, b in ((slope, slope), (slope, fall), (fall, fall), (slope, left), (fall, left))
            )
            gamma = (sf * sl - ss * fl) / (ss * ff - sf**2)
            beta = beta * np.exp((sl + gamma * sf) / ss)
        errors = (weights * (np.log(1 + (beta - 1) * share) - gamma * fall - observed) ** 2).sum(axis=1)
        at = errors.argmin()
        best = min(best, (errors[at], beta[at, 0], t1, corners[at], gamma[at, 0]))
    return DesignSpectrum(amax, round(float(best[1]), 2), float(best[2]), float(best[3]), round(float(best[4]), 2))
