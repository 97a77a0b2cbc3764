"""Spectrum matching: the smallest change to a history's noise that brings every response peak within its bounds.

    acceleration = taper × (filter ∗ (envelope × noise))

The noise is white, and the causal filter gives it about the target spectrum. At any time, an oscillator's response is
linear in the noise. So each round solves one small quadratic programme with these linear constraints:

- The largest peak of each oscillator reaches the lower bound, and no peak exceeds the upper bound.
- The correlation with the other histories stays small.

The noise is kept orthogonal to the components that would leave a velocity or displacement at the end. The envelope and
the filter do not change, so a matched history keeps its shape in time and its frequency band.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from psha.motions.envelope import Envelope
from psha.motions.spectra import fast_length, step_coefficients, stepped_peaks
from psha.motions.target import Spectrum
from risk.kernels import compiled

# The filter starts this many samples late, so that interpolating about a peak needs no later noise.
DELAY = 5
# The motion has energy up to this period, even if its target ends at a shorter one.
_MIN_LONG_PERIOD_S = 2.0
_TUNING_ROUNDS, _TUNING_DRAWS = 3, 4
_HALF_WIDTH = 4
_OFFSETS = np.linspace(-0.5, 0.5, 9)
# The row of `_taps` that reads a sample as it is.
_AS_SAMPLED = len(_OFFSETS)
_PEAKS_PER_OSCILLATOR, _GROUND_PEAKS = 6, 40
# Relaxes the constraints, so that two that nearly contradict each other do not cause a huge change.
_RIDGE = 2e-4
_MAX_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class FilteredNoise:
    """A linear map from noise to acceleration: taper × (filter ∗ (envelope × noise))."""

    dt_s: float
    envelope: np.ndarray
    impulse: np.ndarray
    taper: np.ndarray

    @cached_property
    def _length(self) -> int:
        return 2 * fast_length(len(self.envelope))

    @cached_property
    def _transfer(self) -> np.ndarray:
        return np.fft.rfft(self.impulse, self._length)

    def acceleration(self, noise: np.ndarray) -> np.ndarray:
        transform = np.fft.rfft(self.envelope * noise, self._length) * self._transfer
        values = self.taper * np.fft.irfft(transform, self._length)[: len(noise)]
        values[:DELAY] = 0
        return values

    def gradient(self, weights: np.ndarray) -> np.ndarray:
        """How `weights @ acceleration` changes with the noise."""
        transform = np.fft.rfft(self.taper * weights, self._length) * np.conj(self._transfer)
        return self.envelope * np.fft.irfft(transform, self._length)[: len(weights)]


def _causal_impulse(log_amplitude: np.ndarray, count: int) -> np.ndarray:
    """The minimum-phase filter of an amplitude spectrum, found by folding its cepstrum."""
    cepstrum = np.fft.irfft(log_amplitude)
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    impulse = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))
    return np.concatenate([np.zeros(DELAY), impulse[: count - DELAY]])


def filtered_noise_for(
    spectrum: Spectrum, range_s: tuple[float, float], envelope: Envelope, dt_s: float, damping: float
) -> FilteredNoise:
    """FilteredNoise whose mean response spectrum is near the given one."""
    shortest = max(min(range_s[0], 0.04), 4 * dt_s)
    longest = max(range_s[1], _MIN_LONG_PERIOD_S)
    time = np.arange(round(envelope.length_for(range_s[1]) / dt_s) + 1) * dt_s
    periods = np.geomspace(shortest, longest, 24)
    known = np.clip(periods, spectrum.periods_s[0], range_s[1])
    wanted = spectrum.at(known) * np.minimum(known / periods, 1)

    frequency = np.fft.rfftfreq(4 * fast_length(len(time)), dt_s)
    frequency[0] = frequency[1] / 2
    # Fourth-order corners. The lower one prevents drift in the displacement.
    band = -np.log1p((0.7 / longest / frequency) ** 8) / 2 - np.log1p((frequency * shortest / 1.4) ** 8) / 2
    fade = np.minimum((time[-1] - time) / (0.1 * time[-1]), 1)
    process = FilteredNoise(dt_s, envelope.at(time), np.zeros(len(time)), np.sin(np.pi / 2 * fade) ** 2)

    # Tuning draws its own fixed noise, so that the filter depends only on the target.
    draws = np.random.default_rng(0).standard_normal((_TUNING_DRAWS, len(time)))
    first_guess, correction, level = np.log(wanted * np.sqrt(periods)), np.zeros(len(periods)), 0.0
    for round_ in range(_TUNING_ROUNDS + 1):
        shape = np.interp(-np.log(frequency), np.log(periods), first_guess + correction)
        process = replace(process, impulse=_causal_impulse(shape + band + level, len(time)))
        if round_ < _TUNING_ROUNDS:
            peaks = [stepped_peaks(process.acceleration(noise), dt_s, periods, damping) for noise in draws]
            error = np.log(wanted / np.mean(peaks, axis=0))
            level += float(error.mean())
            # Short-period oscillators also respond to longer periods, so the correction is limited.
            correction = np.clip(correction + error - error.mean(), -2.0, 1.5)
    return process


@cache
def _taps() -> np.ndarray:
    """Weights that read the response to the band-limited history, between samples, from the stepped one."""
    angle = np.linspace(0, 0.5 * np.pi, 200)
    waves = np.exp(1j * np.outer(angle, np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1)))
    # Joining samples by lines weakens each frequency by sinc².
    wanted = np.exp(1j * np.outer(angle, _OFFSETS)) / np.sinc(angle / (2 * np.pi))[:, None] ** 2
    fitted = np.linalg.lstsq(np.vstack([waves.real, waves.imag]), np.vstack([wanted.real, wanted.imag]))[0]
    return np.vstack([fitted.T, np.eye(2 * _HALF_WIDTH + 1)[_HALF_WIDTH]])


@compiled(fastmath=True)
def _respond(load: np.ndarray, step: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (time, oscillator) with the responses."""
    count = step.shape[1]
    position, rate = np.zeros(count), np.zeros(count)
    for index in range(1, len(load)):
        start, end = load[index - 1], load[index]
        for each in range(count):
            x, v = position[each], rate[each]
            moved = step[0, each] * x + step[1, each] * v + step[2, each] * start + step[3, each] * end
            rate[each] = step[4, each] * x + step[5, each] * v + step[6, each] * start + step[7, each] * end
            position[each] = moved
            out[index, each] = moved


@compiled(fastmath=True)
def _gradients(
    kernels: np.ndarray, envelope: np.ndarray, oscillator: np.ndarray, time: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """How each reading changes with the noise. `kernels` (oscillator, time) run backwards, and are padded."""
    count, width = len(envelope), weights.shape[1]
    rows = np.zeros((len(time), time.max() + 1), np.float32)
    for row in range(len(time)):
        out = rows[row]
        for tap in range(width):
            weight = weights[row, tap]
            if weight != 0:
                kernel = kernels[oscillator[row], count + width - 2 - time[row] - tap :]
                for index in range(time[row] + 1):
                    out[index] += weight * kernel[index]
        for index in range(time[row] + 1):
            out[index] *= envelope[index]
    return rows


def _multipliers(gram: np.ndarray, need: np.ndarray) -> np.ndarray:
    """The λ ≥ 0 that minimises λᵀGλ/2 − needᵀλ.

    Constraints enter and leave the active set in blocks, which takes several times fewer solves than one by one.
    A step is kept only if it lowers the objective, so the search cannot cycle.
    """
    best, block = np.zeros(len(need)), len(need)
    while block:
        violation = np.where(best > 0, 0, need - gram @ best)
        entering = np.argsort(-violation)[: min(block, np.count_nonzero(violation > 1e-3 * abs(need.max())))]
        active = np.concatenate([np.flatnonzero(best), entering])
        if not len(entering):
            break
        while ((found := np.linalg.solve(gram[np.ix_(active, active)], need[active])) < 0).any():
            active = active[found > 0]
        if found @ need[active] > best @ need * (1 + 1e-9):
            best = np.zeros(len(need))
            best[active] = found
        else:
            block = len(entering) // 2
    return best


class Matcher:
    """Matches histories of one filtered noise to values at control periods. Period 0 is the peak acceleration."""

    def __init__(self, process: FilteredNoise, periods_s: np.ndarray, values_g: np.ndarray, damping: float) -> None:
        self.process = process
        count = len(process.envelope)
        self._is_ground = periods_s == 0
        # The ground is an oscillator whose next position is the next load. Responses are shares of the target.
        self._step = np.zeros((8, len(periods_s)))
        self._step[:, ~self._is_ground] = step_coefficients(process.dt_s, periods_s[~self._is_ground], damping)
        self._step[3, self._is_ground] = 1
        self._step[[2, 3, 6, 7]] /= values_g
        kernels = self._responses(process.impulse).T[:, ::-1]
        # Far tails are denormal in single precision, which is very slow.
        kernels = np.where(np.abs(kernels) < 1e-7 * np.abs(kernels).max(axis=1, keepdims=True), 0, kernels)
        self._kernels = np.ascontiguousarray(np.pad(kernels, ((0, 0), (_HALF_WIDTH, _HALF_WIDTH))))
        self._envelope = process.envelope.astype(np.float32)
        drift = [process.gradient(weights) for weights in (np.ones(count), np.arange(count, 0.0, -1))]
        self._drift = np.linalg.qr(np.transpose(drift))[0].T

    def _responses(self, load: np.ndarray) -> np.ndarray:
        out = np.zeros((len(load), self._step.shape[1]), np.float32)
        _respond(load, self._step, out)
        return out

    def _without_drift(self, noise: np.ndarray) -> np.ndarray:
        return noise - (self._drift @ noise) @ self._drift

    def _constraints(self, responses: np.ndarray, band: float) -> tuple[float, tuple[np.ndarray, ...]]:
        """The largest relative error, and the constraints as (oscillator, time, signed taps, rise needed)."""
        size = np.abs(responses[_HALF_WIDTH:-_HALF_WIDTH])
        all_oscillators = np.arange(size.shape[1])
        largest = size.max(axis=0)
        time, oscillator = np.divmod(np.flatnonzero(size >= np.minimum(largest, 0.8)), size.shape[1])
        height = size[time, oscillator]
        time += _HALF_WIDTH
        around = responses[time[:, None] + np.arange(-1, 2), oscillator[:, None]]
        is_peak = (height >= np.abs(around).max(axis=1)) | (height == largest[oscillator])
        time, oscillator, height = time[is_peak], oscillator[is_peak], height[is_peak]
        around = responses[time[:, None] + np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1), oscillator[:, None]]
        sign = np.sign(around[:, _HALF_WIDTH])
        readings = sign[:, None] * around @ _taps().T
        tap = np.where(self._is_ground[oscillator], _AS_SAMPLED, readings.argmax(axis=1))
        true_height = readings[np.arange(len(tap)), tap]

        order = np.lexsort((-height, oscillator))
        tops = order[np.searchsorted(oscillator[order], all_oscillators)]
        order = np.lexsort((-true_height, oscillator))
        rank = np.arange(len(order)) - np.searchsorted(oscillator[order], oscillator[order])
        most = np.where(self._is_ground[oscillator[order]], _GROUND_PEAKS, _PEAKS_PER_OSCILLATOR)
        high = order[(rank < most) & ((true_height[order] > 0.92) | (rank == 0))]

        both = np.concatenate([tops, high])
        weights = np.vstack([_taps()[[_AS_SAMPLED] * len(tops)], -_taps()[tap[high]]]) * sign[both, None]
        need = np.concatenate([1 - band - height[tops], true_height[high] - 1 - band])
        error = max(1 - float(largest.min()), float(true_height.max()) - 1)
        return error, (oscillator[both], time[both], weights.astype(np.float32), need)

    def rounds(
        self, noise: np.ndarray, band: float, others: Sequence[np.ndarray], max_correlation: float
    ) -> Iterator[tuple[float, np.ndarray]]:
        """One history for each round, with an estimate of its largest error as a share of the target.

        The goal is an error within `band`, and a correlation of at most `max_correlation` with each of `others`.
        """
        noise = self._without_drift(noise)
        directions = np.array([other / np.linalg.norm(other) for other in others]).reshape(-1, len(noise))
        for _ in range(_MAX_ROUNDS):
            history = self.process.acceleration(noise)
            error, (oscillator, time, weights, need) = self._constraints(self._responses(history), band)
            yield error, history

            rows = _gradients(self._kernels, self._envelope, oscillator, time, weights)
            width, norm = rows.shape[1], np.linalg.norm(history)
            correlation = directions @ history / norm
            if len(correlated := np.flatnonzero(np.abs(correlation) > 0.8 * max_correlation)):
                away = [self.process.gradient(-np.sign(correlation[k]) * directions[k] / norm) for k in correlated]
                rows = np.vstack([rows, np.array(away, np.float32)[:, :width]])
                need = np.concatenate([need, np.abs(correlation[correlated]) - max_correlation])
            drifting = rows @ self._drift[:, :width].T.astype(np.float32)
            gram = (rows @ rows.T - drifting @ drifting.T).astype(float)
            scale = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-20))
            gram = gram * np.outer(scale, scale) + _RIDGE * np.eye(len(need))
            change = np.zeros(len(noise))
            change[:width] = (scale * _multipliers(gram, need * scale)).astype(np.float32) @ rows
            noise = noise + self._without_drift(change)
