"""A weighted event set for one site, which is dense where the hazard comes from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gmpe import TruncatedNormal
from psha.hazard.exceedance import chance_of_exceeding, chances_by_level
from psha.hazard.ground_motions import REPLICATES, GroundMotions, SiteContext, predict_ground_motions
from psha.hazard.inputs import Settings
from psha.hazard.integral import UNREACHED
from psha.hazard.logic_tree import SampledSource
from sources import WeightedEvents
from sources.sampling import pilot_sample, stratified_sample
from sources.source import Strata

PILOT_EVENTS = 8
_PILOT_MEASURES = 4
# A small sample can miss the variation within a stratum, so this share of its rate is added to its spread.
_UNSEEN_SPREAD = 0.2
# The variance of n Sobol points falls about as n to the minus this.
_CONVERGENCE = 1.3
_MAX_GROWTH = 64


def spread_over(count: int, most: int) -> np.ndarray:
    """At most `most` indices, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def stratum_spread(total: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    """The standard deviation of a stratum's estimate from one event, given a pilot's sum and sum of squares."""
    return np.sqrt(np.maximum(count * squares - total**2, 0)) + _UNSEEN_SPREAD * total


def power_of_two(counts: np.ndarray) -> np.ndarray:
    """Sobol points are balanced in powers of two."""
    return 2 ** np.round(np.log2(np.maximum(counts, 1))).astype(int)


def pilot_sums(
    sampled: SampledSource,
    strata: Strata,
    counts: np.ndarray,
    site: SiteContext,
    ln_levels: np.ndarray,
    scatter: TruncatedNormal,
) -> np.ndarray:
    """(sum or sum of squares, stratum, measure × level) of a pilot sample's rates of exceedance."""
    sums = np.zeros((2, len(strata.rates), ln_levels.size))
    # The tails are left on, so that a stratum that only just reaches a level is still seen.
    narrowing = float(np.clip(scatter.truncation / 2, 0.25, 1))
    for batch in predict_ground_motions(sampled, [pilot_sample(strata, counts)], site):
        chances = [
            chance_of_exceeding(TruncatedNormal(np.inf), mean, narrowing * sigma, at)
            for mean, sigma, at in zip(batch.mean, batch.sigma, ln_levels, strict=True)
        ]
        rates = batch.rate[:, None] * np.hstack(chances)
        present, starts = np.unique(batch.replicate, return_index=True)
        sums[:, present] += np.add.reduceat([rates, len(sampled.gmms) * rates**2], starts, axis=1)
    return sums


def pilot_site(site: SiteContext, ln_levels: np.ndarray) -> tuple[SiteContext, np.ndarray]:
    """The site and the levels, for just a few of the measures."""
    wanted = np.flatnonzero(~np.isnan(ln_levels).all(axis=1))
    tried = wanted[spread_over(len(wanted), _PILOT_MEASURES)] if len(wanted) else [0]
    few = replace(site, measures=[site.measures[index] for index in tried])
    return few, np.nan_to_num(ln_levels[tried], nan=UNREACHED)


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
        pilots = [
            pilot_sums(sampled, strata, PILOT_EVENTS * near, probe, tried, settings.scatter)
            for sampled, strata, near in found
        ]
        efforts = shares_of_effort(pilots, [near for _, _, near in found], min_rate)
        counts = (counts_for(effort, events) for effort in efforts)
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
        self, batches: Iterable[GroundMotions], ln_levels: dict[int, np.ndarray], error: float
    ) -> np.ndarray:
        """The fewest events for each stratum that give a relative `error` at each level, judged from this plan's own.

        If a stratum's variance is c·n^(−p), the total is least for n ∝ c^(1 / (1 + p)).
        """
        rates = self._stratum_rates(batches, ln_levels)
        shares = rates / np.maximum(rates.sum(axis=(1, 2), keepdims=True), 1e-300)
        variance = REPLICATES * shares.var(axis=2, ddof=1) * self._counts**_CONVERGENCE
        weights = (variance + (_UNSEEN_SPREAD * shares.sum(axis=2)) ** 2) ** (1 / (1 + _CONVERGENCE))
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


def shares_of_effort(pilots: list[np.ndarray], near: list[np.ndarray], min_rate: float) -> list[np.ndarray]:
    """For each source, each stratum's share of all the events. Only the strata that are `near` get any."""
    if not pilots:
        return []
    hazard = np.sum([total.sum(axis=0) for total, _ in pilots], axis=0)
    scale = np.where(hazard > min_rate, 1 / np.maximum(hazard, 1e-300), 0)
    # The error of Sobol points falls faster than 1 / √n, so the effort grows more slowly than the spread.
    scores = [
        (stratum_spread(total, squares, PILOT_EVENTS) * scale).max(axis=1, initial=0) ** 0.8
        for total, squares in pilots
    ]
    floor = np.concatenate(scores).mean() / 20 or 1.0
    scores = [(score + floor) * counted for score, counted in zip(scores, near, strict=True)]
    whole = sum(float(score.sum()) for score in scores)
    return [score / whole for score in scores]
