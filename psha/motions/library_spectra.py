"""The response spectra of a library of records."""

import numpy as np

from psha.motions.library import Library, LibraryEntry
from psha.motions.target import interpolate


class LibrarySpectra:
    """The logarithms of a library's spectra. A record's is computed once, and only if it is needed."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._known: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def _compute(self, entry: LibraryEntry, periods_s: np.ndarray) -> np.ndarray:
        if entry.spectrum_g is not None:
            return interpolate(periods_s, self._library.periods_s, np.log(entry.spectrum_g), logarithms=True)
        from psha.motions.spectra import response_spectrum

        (record,) = entry.load()
        values = response_spectrum(record.acceleration_g, record.dt_s, periods_s)
        return np.log(np.where((values > 0) & (not record.is_vertical), values, np.nan))

    def at(self, periods_s: np.ndarray, mask: np.ndarray) -> np.ndarray:
        if (key := periods_s.tobytes()) not in self._known:
            self._known[key] = np.full((len(mask), len(periods_s)), np.nan), np.zeros(len(mask), bool)
        logs, done = self._known[key]
        for index in np.flatnonzero(mask & ~done):
            logs[index], done[index] = self._compute(self._library.entries[index], periods_s), True
        return logs
