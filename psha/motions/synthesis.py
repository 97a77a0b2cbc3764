"""Sets of artificial histories. Each is matched to a spectrum, and then checked against its limits."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from psha.motions.envelope import Envelope
from psha.motions.measures import velocity_and_displacement
from psha.motions.record import Record
from psha.motions.target import Spectrum, control_periods, period_range

USUAL_PERIODS_S = (0.04, 10.0)
USUAL_STEP_S = 0.005
MAX_CORRELATION = 0.16
# The limit on the final velocity and displacement, as shares of their peaks.
MAX_DRIFT = 0.1
MAX_POINTS = 100_000
# With fewer steps in a cycle, programs that resample and programs that do not disagree by the whole tolerance.
STEPS_PER_CYCLE = 8

# As shares of the tolerance: the error that matching aims at, and the error that it accepts. The rest allows for the
# differences between programs that compute spectra.
_AIMED_ERROR, _ACCEPTED_ERROR = 0.5, 0.8
_AIMED_CORRELATION = 0.1
_DRAWS = 6


@dataclass(frozen=True, eq=False)
class Specification:
    """What a set is matched to. Period 0, if it is there, is the peak acceleration."""

    spectrum: Spectrum
    periods_s: np.ndarray
    dt_s: float
    damping: float = 0.05
    tolerance: float = 0.05

    @property
    def values_g(self) -> np.ndarray:
        return self.spectrum.at(self.periods_s)

    @property
    def range_s(self) -> tuple[float, float]:
        return float(self.periods_s[self.periods_s > 0][0]), float(self.periods_s[-1])


@dataclass(frozen=True, eq=False)
class ArtificialHistory:
    record: Record
    # At the control periods.
    spectrum_g: np.ndarray
    # The largest error as a share of the target, with or without resampling of the history.
    miss: float
    # The same halfway between control periods, where no limit applies.
    miss_between: float
    # The largest absolute correlation with another history of its set.
    correlation: float
    end_velocity: float
    end_displacement: float
    passed: bool


def specify(
    spectrum: Spectrum,
    range_s: tuple[float, float] | None = None,
    dt_s: float | None = None,
    count: int = 120,
    damping: float = 0.05,
    tolerance: float = 0.05,
) -> Specification:
    """Choose the control periods and the step. Raises ValueError if they are not compatible."""
    shortest = round(STEPS_PER_CYCLE * (dt_s or 0), 9)
    low, high = period_range(spectrum, range_s, (max(USUAL_PERIODS_S[0], shortest), USUAL_PERIODS_S[1]))
    if low < shortest:
        raise ValueError(
            f"a step of {dt_s:g} s is too long for a period of {low:g} s: set dt_s to at most "
            f"{low / STEPS_PER_CYCLE:g}, or start periods_s at {shortest:g}"
        )
    if high < 1.5 * low:
        raise ValueError(f"the period range from {low:g} to {high:g} s is too narrow to match: widen it")
    steps = (USUAL_STEP_S, 0.0025, 0.002, 0.001)
    step = dt_s or next((each for each in steps if STEPS_PER_CYCLE * each <= low * (1 + 1e-9)), steps[-1])
    periods = control_periods(spectrum, (low, high), count)
    periods = np.concatenate([[0.0], periods]) if spectrum.has_peak else periods
    return Specification(spectrum, periods, step, damping, tolerance)


def _spectrum_and_misses(history: np.ndarray, asked: Specification) -> tuple[np.ndarray, float, float]:
    from psha.motions.spectra import response_spectrum, stepped_peaks

    nonzero, target = asked.periods_s > 0, asked.values_g
    resampled = response_spectrum(history, asked.dt_s, asked.periods_s, asked.damping)
    stepped = stepped_peaks(history, asked.dt_s, asked.periods_s[nonzero], asked.damping)
    ratios = np.concatenate([resampled / target, stepped / target[nonzero]])
    halfway = np.sqrt(asked.periods_s[nonzero][1:] * asked.periods_s[nonzero][:-1])
    between = response_spectrum(history, asked.dt_s, halfway, asked.damping) / asked.spectrum.at(halfway)
    return resampled, float(np.abs(ratios - 1).max()), float(np.abs(between - 1).max())


def _max_correlation(history: np.ndarray, others: Sequence[np.ndarray]) -> float:
    return float(np.abs(np.corrcoef([history, *others])[0, 1:]).max()) if others else 0.0


def _measured(histories: list[np.ndarray], asked: Specification) -> list[ArtificialHistory]:
    correlations = np.abs(np.atleast_2d(np.corrcoef(histories)) - np.eye(len(histories))).max(axis=1)
    found = []
    for number, (history, correlation) in enumerate(zip(histories, correlations.tolist(), strict=True), 1):
        spectrum, miss, between = _spectrum_and_misses(history, asked)
        drift = [abs(each[-1]) / np.abs(each).max() for each in velocity_and_displacement(history, asked.dt_s)]
        passed = bool(miss <= asked.tolerance and correlation <= MAX_CORRELATION and max(drift) < MAX_DRIFT)
        record = Record(f"artificial-{number:02d}", asked.dt_s, history, format="artificial")
        found.append(
            ArtificialHistory(record, spectrum, miss, between, correlation, float(drift[0]), float(drift[1]), passed)
        )
    return found


def match_set(asked: Specification, envelope: Envelope, count: int, seed: Sequence[int]) -> list[ArtificialHistory]:
    """`count` histories of one step and length. One that cannot be matched comes back with `passed` False."""
    from psha.motions.matching import Matcher, filtered_noise_for

    check_length(asked, envelope)
    process = filtered_noise_for(asked.spectrum, asked.range_s, envelope, asked.dt_s, asked.damping)
    matcher = Matcher(process, asked.periods_s, asked.values_g, asked.damping)
    histories: list[np.ndarray] = []

    def best_from(random: np.random.Generator) -> tuple[float, np.ndarray]:
        noise = random.standard_normal(len(process.envelope))
        best = (math.inf, noise)
        for miss, history in matcher.rounds(noise, _AIMED_ERROR * asked.tolerance, histories, _AIMED_CORRELATION):
            # The larger of the spectral error and the correlation, each as a share of its limit.
            score = miss / asked.tolerance
            if score < best[0]:
                score = max(score, _max_correlation(history, histories) / MAX_CORRELATION)
                best = min(best, (score, history), key=lambda each: each[0])
            if best[0] <= _ACCEPTED_ERROR:
                break
        return best

    draws = _DRAWS
    for number in range(count):
        tried = []
        for draw in range(draws):
            tried.append(best_from(np.random.default_rng([*seed, number, draw])))
            if tried[-1][0] <= _ACCEPTED_ERROR:
                break
        score, history = min(tried, key=lambda each: each[0])
        # A spectrum that no motion can have would otherwise take a long time to fail.
        draws = 1 if score > 1.5 else _DRAWS
        histories.append(history)
    return _measured(histories, asked)


def check_length(asked: Specification, envelope: Envelope) -> None:
    length_s = envelope.length_for(asked.range_s[1])
    if length_s / asked.dt_s > MAX_POINTS:
        raise ValueError(
            f"a history of {length_s:g} s at a step of {asked.dt_s:g} s exceeds the limit of {MAX_POINTS:,} "
            "points: shorten the envelope, or give a longer dt_s or first period"
        )
    if envelope.t1_s < 4 * asked.dt_s:
        raise ValueError(f"the envelope rises in {envelope.t1_s:g} s, which is under 4 time steps: make it longer")


def synthesize(
    periods_s: ArrayLike,
    values_g: ArrayLike,
    duration_s: float,
    *,
    count: int = 10,
    damping: float = 0.05,
    seed: int = 1,
) -> list[ArtificialHistory]:
    """Artificial histories that match a response spectrum within 5%, as a job's [synthetic] makes them.

    Parameters
    ----------
    periods_s, values_g : (period,)
        The target spectrum, in seconds and g. Period 0 is the peak acceleration.
    duration_s
        The 5–95% significant duration of the envelope in seconds, from 1 to 150.
    count
        The number of histories, from 1 to 100.
    damping
        The damping ratio of the spectrum, from 0.005 to 0.3.
    seed
        The random seed. The same seed gives the same histories.

    Returns
    -------
    list of ArtificialHistory
        Each has a `record` in g, and `passed` says whether it meets all limits. A warning names those that do not.
    """
    for name, value, low, high in (
        ("duration_s", duration_s, 1, 150),
        ("count", count, 1, 100),
        ("damping", damping, 0.005, 0.3),
    ):
        if not low <= value <= high:
            raise ValueError(f"{name} is {value:g}: give {low:g} to {high:g}")
    asked = specify(Spectrum(np.asarray(periods_s), np.asarray(values_g)), damping=damping)
    found = match_set(asked, Envelope.lasting(duration_s), count, [seed])
    if failed := [each.record.name for each in found if not each.passed]:
        warnings.warn(f"these histories did not pass: {', '.join(failed)}", stacklevel=2)
    return found
