"""A weighted event set for one site, which is dense where the hazard comes from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from psha.hazard.exceedance import chances_by_level
from psha.hazard.ground_motions import REPLICATES, GroundMotions, SiteContext, predict_ground_motions
from psha.hazard.inputs import Settings
from psha.hazard.logic_tree import SampledSource
from psha.hazard.pilot import UNSEEN_SPREAD, events_at_limit, pilot_site, run_pilot, shares_of_effort
from sources import WeightedEvents
from sources.sampling import stratified_sample
from sources.source import Strata

# The variance of n Sobol points falls about as n to the minus this.
_CONVERGENCE = 1.3
_MAX_GROWTH = 64


def power_of_two(counts: np.ndarray) -> np.ndarray:
    """Sobol points are balanced in powers of two."""
    return 2 ** np.round(np.log2(np.maximum(counts, 1))).astype(int)


@dataclass(frozen=True)
class PlannedSource:
    sampled: SampledSource
    strata: Strata
    # Events in each stratum of each replicate. A stratum has none if no rupture comes within the distance limit.
    counts: np.ndarray


def counts_for(effort: np.ndarray, events: float) -> np.ndarray:
    """Events in each stratum of each replicate, for strata that get the shares `effort` of about `events`."""
    return np.where(effort > 0, power_of_two(effort * events / REPLICATES), 0)


@dataclass(frozen=True)
class SamplingPlan:
    """The strata of each source, and the number of events in each.

    Those numbers always come from another sample, with a random stream of its own. So they do not bias the estimate.
    """

    sources: list[PlannedSource]
    site: SiteContext
    settings: Settings
    # How often the numbers have been revised.
    revision: int = 0

    @classmethod
    def from_pilot(
        cls,
        sources: list[SampledSource],
        site: SiteContext,
        settings: Settings,
        ln_levels: np.ndarray,
        min_rate: float,
        events: int,
    ) -> Self:
        """About `events`, favouring the strata that make the hazard uncertain at `ln_levels` (measure, level).

        Levels whose rate is below `min_rate` are ignored.
        """
        found = []
        for sampled in sources:
            strata = sampled.source.strata(sampled.region(site.lon, site.lat))
            if (near := strata.min_distance_km <= sampled.max_distance_km).any():
                found.append((sampled, strata, near))
        probe, tried = pilot_site(site, ln_levels)
        pilots = [run_pilot(*each, probe, tried, settings.scatter) for each in found]
        efforts, least = shares_of_effort(pilots, min_rate), events_at_limit(pilots, settings.tolerance, min_rate)
        counts = (
            counts_for(np.maximum(effort, fewest / events), events)
            for effort, fewest in zip(efforts, least, strict=True)
        )
        return cls([PlannedSource(*each[:2], own) for each, own in zip(found, counts, strict=True)], site, settings)

    @property
    def events(self) -> int:
        return REPLICATES * sum(int(source.counts.sum()) for source in self.sources)

    def draw(self, source: PlannedSource) -> Iterator[WeightedEvents]:
        name = f"{source.sampled.stream}\nrevision {self.revision}" if self.revision else source.sampled.stream
        return stratified_sample(source.strata, source.counts, REPLICATES, self.settings.seed, name)

    def ground_motions(self) -> Iterator[GroundMotions]:
        for source in self.sources:
            yield from predict_ground_motions(source.sampled, self.draw(source), self.site)

    def _stratum_rates(self, batches: Iterable[GroundMotions], ln_levels: dict[int, np.ndarray]) -> np.ndarray:
        """(level, stratum of any source, replicate), for the levels that are given by measure."""
        rows = sum(map(len, ln_levels.values()))
        sums = {id(each.sampled): np.zeros((rows, len(each.counts) * REPLICATES)) for each in self.sources}
        for batch in batches:
            assert batch.stratum is not None
            own, index = iter(sums[id(batch.sampled)]), batch.stratum * REPLICATES + batch.replicate
            for measure, at in ln_levels.items():
                for chance in chances_by_level(self.settings.scatter, batch.mean[measure], batch.sigma[measure], at):
                    row = next(own)
                    row += np.bincount(index, chance * batch.rate, len(row))
        return np.hstack(list(sums.values())).reshape(rows, -1, REPLICATES)

    def needed_counts(
        self,
        batches: Iterable[GroundMotions],
        ln_levels: dict[int, np.ndarray],
        error: float,
        other_rates: np.ndarray | None = None,
    ) -> np.ndarray:
        """The fewest events for each stratum that give a relative `error` at each level, judged from this plan's own.

        If a stratum's variance is c·n^(−p), the total is least for n ∝ c^(1 / (1 + p)). The error is relative
        to the whole hazard, to which sources outside the plan may give `other_rates` at each level.
        """
        rates = self._stratum_rates(batches, ln_levels)
        whole = rates.sum(axis=(1, 2)) + (0 if other_rates is None else other_rates)
        shares = rates / np.maximum(whole, 1e-300)[:, None, None]
        variance = REPLICATES * shares.var(axis=2, ddof=1) * self._counts**_CONVERGENCE
        weights = (variance + (UNSEEN_SPREAD * shares.sum(axis=2)) ** 2) ** (1 / (1 + _CONVERGENCE))
        return (weights * (weights.sum(axis=1, keepdims=True) / error**2) ** (1 / _CONVERGENCE)).max(axis=0)

    @property
    def _counts(self) -> np.ndarray:
        return np.concatenate([source.counts for source in self.sources])

    def revised(self, needed: np.ndarray, min_events: float, max_events: float) -> Self:
        """A plan in which no stratum has fewer events than it had or than it needs, as far as the limits allow."""
        old = self._counts
        counts = np.clip(needed, old, _MAX_GROWTH * old)
        total = REPLICATES * counts.sum()
        counts *= np.clip(total, min_events, max_events) / total
        counts = np.where(old > 0, power_of_two(counts), 0)
        parts = np.split(counts, np.cumsum([len(source.counts) for source in self.sources])[:-1])
        sources = [replace(source, counts=own) for source, own in zip(self.sources, parts, strict=True)]
        return replace(self, sources=sources, revision=self.revision + 1)
