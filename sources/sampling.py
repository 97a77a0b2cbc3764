"""Random event sets: stratified samples, and Poisson catalogues.

A result stores its seed and format version, but not its events. A change here must not change the events of any
released format. tests/io/test_formats.py checks that.
"""

import math
from collections.abc import Iterator

import numpy as np

from sources.events import Events, WeightedEvents
from sources.sobol import scrambling_keys, sobol_points, stream
from sources.source import BATCH, Source, Strata


def pilot_sample(strata: Strata, counts: np.ndarray) -> WeightedEvents:
    """`counts` events in each stratum, grouped by stratum. They only set sample sizes, so their seed is fixed."""
    stratum = np.repeat(np.arange(len(counts)), counts)
    index = np.arange(len(stratum)) - (np.cumsum(counts) - counts)[stratum]
    keys = scrambling_keys(stream(0, "pilot"), 1)
    events = strata.place(stratum, sobol_points(index, keys, np.zeros_like(index)))
    return WeightedEvents(events, strata.rates[stratum] / counts[stratum], stratum)


def stratified_sample(
    strata: Strata, counts: np.ndarray, replicates: int, seed: int, name: str
) -> Iterator[WeightedEvents]:
    """Draw a stratified sample of earthquakes, in batches.

    Parameters
    ----------
    counts : (stratum,)
        The number of events in each stratum of each replicate. An event's annual rate is its stratum's rate divided by
        count·replicates, so the sample has the exact rate of each stratum that it draws from.
    seed, name
        They select the random stream.
    """
    keys = scrambling_keys(stream(seed, name), len(counts) * replicates)
    ends = np.cumsum(counts)
    event_rates = strata.rates / (np.maximum(counts, 1) * replicates)
    total = int(ends[-1]) * replicates
    for start in range(0, total, BATCH):
        replicate, place = np.divmod(np.arange(start, min(start + BATCH, total)), ends[-1])
        stratum = np.searchsorted(ends, place, side="right")
        index = place - (ends - counts)[stratum]
        events = strata.place(stratum, sobol_points(index, keys, stratum * replicates + replicate))
        yield WeightedEvents(events, event_rates[stratum], replicate, stratum)


def poisson_catalogue(source: Source, years: float, seed: int, name: str) -> Iterator[tuple[Events, np.ndarray]]:
    """A source's earthquakes and their times in years, in batches, so that memory does not grow with `years`."""
    rate, sampler = source.mfd.rate, source.sampler()
    spans = math.ceil(rate * years / BATCH)
    for span in range(spans):
        random = np.random.Generator(stream(seed, name, "catalogue", span))
        uniform = random.random((6, random.poisson(rate * years / spans)))
        yield sampler(uniform[:5]), (span + np.sort(uniform[5])) * (years / spans)
