"""A weighted event set for one site, with most events where the hazard comes from.

A pilot sample, with a few events in each stratum, shows how many events each stratum needs.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gmpe import TruncatedNormal
from psha.hazard.exceedance import chance_of_exceeding
from psha.hazard.ground_motions import REPLICATES, GroundMotions, SiteContext, ground_motions_of, predict_ground_motions
from psha.hazard.inputs import Settings
from psha.hazard.integral import UNREACHED
from psha.hazard.logic_tree import SampledSource
from sources import WeightedEvents
from sources.sampling import pilot_sample, stratified_sample
from sources.source import Strata

_PILOT_EVENTS = 8
_PILOT_MEASURES = 4
# A small sample can miss the variation within a stratum, so this share of its rate is added to its spread.
UNSEEN_SPREAD = 0.2
# In a stratum that the distance limit cuts, one event may add at most this share of the tolerance to the hazard.
_SHARE_OF_TOLERANCE = 0.3
_MAX_EVENTS_AT_LIMIT = 2048
# A stratum can come nearer than its pilot events, by this multiple of their range of distance. For finite ruptures it
# is large, because the few that are long and point at the site come much nearer than the rest.
_POINTS_BEYOND, _RUPTURES_BEYOND = 0.5, 2.0
# The variance of n Sobol points is roughly proportional to n^(−p), and this is p.
_CONVERGENCE = 1.3
_MAX_GROWTH = 64


def spread_over(count: int, max_count: int) -> np.ndarray:
    """At most `max_count` indices, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, max_count)).round().astype(int)


def stratum_spread(total: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    """The standard deviation of a stratum's estimate from one event, given a pilot's sum and sum of squares."""
    return np.sqrt(np.maximum(count * squares - total**2, 0)) + UNSEEN_SPREAD * total


def pilot_site(site: SiteContext, ln_levels: np.ndarray) -> tuple[SiteContext, np.ndarray]:
    """The site and the levels, for only a few of the measures."""
    wanted = np.flatnonzero(~np.isnan(ln_levels).all(axis=1))
    tried = wanted[spread_over(len(wanted), _PILOT_MEASURES)] if len(wanted) else [0]
    few = replace(site, measures=[site.measures[index] for index in tried])
    return few, np.nan_to_num(ln_levels[tried], nan=UNREACHED)


@dataclass(frozen=True)
class Pilot:
    """The pilot sample of one source. The first axis of each array is the stratum."""

    # Whether the stratum is sampled at all.
    near: np.ndarray
    # (stratum, measure × level): the sum of the events' rates of exceedance, and of their squares.
    total: np.ndarray
    squares: np.ndarray
    magnitude: np.ndarray
    # The annual rate of the stratum's earthquakes, and of those within the distance limit.
    rate: np.ndarray
    counted_rate: np.ndarray
    # Whether the distance limit may pass through the stratum.
    is_cut: np.ndarray


def run_pilot(
    sampled: SampledSource,
    strata: Strata,
    near: np.ndarray,
    site: SiteContext,
    ln_levels: np.ndarray,
    scatter: TruncatedNormal,
) -> Pilot:
    sample = pilot_sample(strata, _PILOT_EVENTS * near)
    events, sums = sample.events, np.zeros((2, len(near), ln_levels.size))
    offsets, distances = events.seen_from(site.lon, site.lat, sampled.needs_hanging_wall)
    # The distribution is not truncated, so that a stratum that barely reaches a level is still found.
    narrowing = float(np.clip(scatter.truncation / 2, 0.25, 1))
    for batch in ground_motions_of(sampled, sample, offsets, distances, site):
        chances = [
            chance_of_exceeding(TruncatedNormal(np.inf), mean, narrowing * sigma, at)
            for mean, sigma, at in zip(batch.mean, batch.sigma, ln_levels, strict=True)
        ]
        rates = batch.rate[:, None] * np.hstack(chances)
        present, starts = np.unique(batch.replicate, return_index=True)
        sums[:, present] += np.add.reduceat([rates, len(sampled.gmms) * rates**2], starts, axis=1)

    magnitude, rate, margin_km = np.zeros((3, len(near), _PILOT_EVENTS))
    magnitude[near] = events.magnitude.reshape(-1, _PILOT_EVENTS)
    rate[near] = (sample.rate * sampled.mean_ratio(events.magnitude)).reshape(-1, _PILOT_EVENTS)
    margin_km[near] = sampled.limit.margin_km(events.magnitude, distances).reshape(-1, _PILOT_EVENTS)
    beyond_km = np.ptp(margin_km, axis=1) * (_RUPTURES_BEYOND if sampled.source.overhang_km else _POINTS_BEYOND)
    is_cut = (margin_km.min(axis=1) < 0) & (margin_km.max(axis=1) + beyond_km > 0)
    counted_rate = (rate * (margin_km >= 0)).sum(axis=1)
    return Pilot(near, sums[0], sums[1], magnitude.mean(axis=1), rate.sum(axis=1), counted_rate, is_cut)


def shares_of_effort(pilots: list[Pilot], min_rate: float) -> list[np.ndarray]:
    """For each source, each stratum's share of all the events."""
    if not pilots:
        return []
    hazard = np.sum([pilot.total.sum(axis=0) for pilot in pilots], axis=0)
    scale = np.where(hazard > min_rate, 1 / np.maximum(hazard, 1e-300), 0)
    spreads = (stratum_spread(pilot.total, pilot.squares, _PILOT_EVENTS) for pilot in pilots)
    # The error of Sobol points falls faster than 1 / √n, so the effort grows more slowly than the spread.
    scores = [(spread * scale).max(axis=1, initial=0) ** 0.8 for spread in spreads]
    floor = np.concatenate(scores).mean() / 20 or 1.0
    scores = [(score + floor) * pilot.near for score, pilot in zip(scores, pilots, strict=True)]
    whole = sum(float(score.sum()) for score in scores)
    return [score / whole for score in scores]


def events_at_limit(pilots: list[Pilot], tolerance: float, min_rate: float) -> list[np.ndarray]:
    """For each source, the minimum number of events in each stratum that the distance limit cuts.

    If only a thin part of a stratum is within the limit, a small sample often misses that part. The rate is then too
    low, and its standard error does not show it. So the rate of one such event must be small compared with the total
    rate of the earthquakes that are within the limit and have a similar or larger magnitude.
    """
    if not pilots:
        return []
    magnitude = np.concatenate([pilot.magnitude for pilot in pilots])
    order = np.argsort(magnitude)
    rate_above = np.cumsum(np.concatenate([pilot.counted_rate for pilot in pilots])[order][::-1])[::-1]
    found = []
    for pilot in pilots:
        others = np.maximum(rate_above[np.searchsorted(magnitude[order], pilot.magnitude - 0.2)], max(min_rate, 1e-12))
        needed = pilot.rate / others / (_SHARE_OF_TOLERANCE * tolerance)
        found.append(np.minimum(needed, _MAX_EVENTS_AT_LIMIT * 0.01 / min(tolerance, 0.01)) * pilot.is_cut)
    return found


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
        """About `events`, with more in the strata that make the hazard uncertain at `ln_levels` (measure, level).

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
                mean, sigma = batch.mean[measure], batch.sigma[measure]
                for chance in chance_of_exceeding(self.settings.scatter, mean, sigma, at, by_level=True):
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
        """The fewest events for each stratum that give a relative `error` at each level, estimated from this sample.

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
