"""Random shaking: white noise, under an envelope, through a causal filter that gives it a spectrum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from psha.motions.envelope import Envelope
from psha.motions.spectra import fast_length, stepped_peaks
from psha.motions.target import Spectrum

# The filter starts this many samples late, so that interpolating about a peak never looks into the future.
DELAY = 5
# Shaking keeps energy out to this period even where its target stops sooner.
_MIN_LONG_PERIOD_S = 2.0
_TUNING_ROUNDS, _TUNING_DRAWS = 3, 4


@dataclass(frozen=True, eq=False)
class Shaking:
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


def shaking_for(
    spectrum: Spectrum, range_s: tuple[float, float], envelope: Envelope, dt_s: float, damping: float
) -> Shaking:
    """Shaking whose mean response spectrum is near the given one."""
    shortest = max(min(range_s[0], 0.04), 4 * dt_s)
    longest = max(range_s[1], _MIN_LONG_PERIOD_S)
    time = np.arange(round(envelope.length_for(range_s[1]) / dt_s) + 1) * dt_s
    periods = np.geomspace(shortest, longest, 24)
    known = np.clip(periods, spectrum.periods_s[0], range_s[1])
    wanted = spectrum.at(known) * np.minimum(known / periods, 1)

    frequency = np.fft.rfftfreq(4 * fast_length(len(time)), dt_s)
    frequency[0] = frequency[1] / 2
    # Fourth-order corners. The lower one keeps displacement from wandering.
    band = -np.log1p((0.7 / longest / frequency) ** 8) / 2 - np.log1p((frequency * shortest / 1.4) ** 8) / 2
    fade = np.minimum((time[-1] - time) / (0.1 * time[-1]), 1)
    shaking = Shaking(dt_s, envelope.at(time), np.zeros(len(time)), np.sin(np.pi / 2 * fade) ** 2)

    # Tuning draws its own fixed noise, so that the filter depends on the target alone.
    draws = np.random.default_rng(0).standard_normal((_TUNING_DRAWS, len(time)))
    first_guess, correction, level = np.log(wanted * np.sqrt(periods)), np.zeros(len(periods)), 0.0
    for round_ in range(_TUNING_ROUNDS + 1):
        shape = np.interp(-np.log(frequency), np.log(periods), first_guess + correction)
        shaking = replace(shaking, impulse=_causal_impulse(shape + band + level, len(time)))
        if round_ < _TUNING_ROUNDS:
            peaks = [stepped_peaks(shaking.acceleration(noise), dt_s, periods, damping) for noise in draws]
            miss = np.log(wanted / np.mean(peaks, axis=0))
            level += float(miss.mean())
            # Stiff oscillators follow slower waves, so the filter must not be emptied to lower them.
            correction = np.clip(correction + miss - miss.mean(), -2.0, 1.5)
    return shaking
