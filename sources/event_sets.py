"""The three ways to turn a source into events: stratified samples, a Poisson catalogue, and quadrature."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sources.events import Events
from sources.sobol import scrambling_keys, sobol_points, stream
from sources.source import Focus, Source

# Events are made in batches of about this many, which bounds memory and stays in the processor's cache.
BATCH = 1 << 15


@dataclass(frozen=True)
class WeightedEvents:
    """Events with annual rates. `group` is each one's replicate, unless its maker says otherwise."""

    events: Events
    rate: np.ndarray
    group: np.ndarray


class Strata:
    """A source cut by nearness to the sites and by magnitude. Each stratum keeps its exact rate."""

    def __init__(self, source: Source, focus: Focus | None, seed: int, replicates: int) -> None:
        self.source, self.seed, self.replicates = source, seed, replicates
        self.patches = source.patches(focus)
        by_magnitude = source.magnitudes.strata()
        self._patch, band = np.indices((len(self.patches.shares), len(by_magnitude))).reshape(2, -1)
        self._band_rate, self._rate_below = by_magnitude[band], (np.cumsum(by_magnitude) - by_magnitude)[band]
        self.rates = self.patches.shares[self._patch] * self._band_rate

    def _events(self, stratum: np.ndarray, uniform: np.ndarray) -> Events:
        magnitude = self.source.magnitudes.quantile(self._rate_below[stratum] + uniform[0] * self._band_rate[stratum])
        return self.patches.place(self._patch[stratum], uniform[1:], magnitude)

    def pilot(self, count: int) -> WeightedEvents:
        """A few events a stratum, grouped by stratum. They only guide the effort, so they have their own stream."""
        stratum, index = np.divmod(np.arange(len(self.rates) * count), count)
        keys = scrambling_keys(stream(0, "pilot"), 1)
        events = self._events(stratum, sobol_points(index, keys, np.zeros_like(index)))
        return WeightedEvents(events, self.rates[stratum] / count, stratum)

    def draw(self, counts: np.ndarray) -> Iterator[WeightedEvents]:
        """`counts` events a stratum in each replicate. All the replicates together carry the source's rate."""
        keys = scrambling_keys(stream(self.seed, self.source.name), len(self.rates) * self.replicates)
        ends = np.cumsum(counts)
        total = int(ends[-1]) * self.replicates
        for start in range(0, total, BATCH):
            replicate, place = np.divmod(np.arange(start, min(start + BATCH, total)), ends[-1])
            stratum = np.searchsorted(ends, place, side="right")
            index = place - (ends - counts)[stratum]
            events = self._events(stratum, sobol_points(index, keys, stratum * self.replicates + replicate))
            yield WeightedEvents(events, (self.rates / (counts * self.replicates))[stratum], replicate)


def poisson_catalogue(source: Source, years: float, seed: int) -> Iterator[tuple[Events, np.ndarray]]:
    """A source's earthquakes and their times in years, span by span, so that memory does not grow with `years`."""
    rate, patches = source.magnitudes.rate, source.patches(None)
    spans = math.ceil(rate * years / BATCH)
    for span in range(spans):
        random = np.random.Generator(stream(seed, source.name, "catalogue", span))
        count = random.poisson(rate * years / spans)
        uniform = random.random((6, count))
        events = patches.place(np.zeros(count, int), uniform[1:5], source.magnitudes.quantile(uniform[0] * rate))
        yield events, (span + np.sort(uniform[5])) * (years / spans)


def quadrature(
    source: Source, focus: Focus, fineness: int, directional: bool, magnitude_breaks: Sequence[float]
) -> Iterator[WeightedEvents]:
    """The nodes of a deterministic integration, as events."""
    patches = source.patches(focus, fineness)
    nodes = patches.nodes(fineness, directional)
    magnitudes, rates = source.magnitudes.quadrature(0.5 / fineness, magnitude_breaks)
    total = len(magnitudes) * len(nodes.weight)
    for start in range(0, total, BATCH):
        node, size = np.divmod(np.arange(start, min(start + BATCH, total)), len(magnitudes))
        events = patches.place(nodes.patch[node], nodes.uniform[:, node], magnitudes[size])
        yield WeightedEvents(events, nodes.weight[node] * rates[size], np.zeros(len(node), int))
