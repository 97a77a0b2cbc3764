"""A weighted event set for one site, which is dense where the hazard comes from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gmpe import TruncatedNormal
from psha.hazard.exceedance import chance_of_exceeding
from psha.hazard.ground_motions import REPLICATES, GroundMotions, SiteContext, predict_ground_motions
from psha.hazard.inputs import Settings
from psha.hazard.integral import UNREACHED
from psha.hazard.logic_tree import SampledSource
from sources import WeightedEvents
from sources.sampling import pilot_sample, stratified_sample
from sources.source import Strata

PILOT_EVENTS = 8
_PILOT_MEASURES = 4


def spread_over(count: int, most: int) -> np.ndarray:
    """At most `most` indices, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def stratum_spread(total: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    """The standard deviation of a stratum's estimate from one event, given a pilot's sum and sum of squares.

    A part of the sum is added, because a small pilot can miss the variation within a stratum.
    """
    return np.sqrt(np.maximum(count * squares - total**2, 0)) + 0.2 * total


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
    # Each stratum's share of all the events. It is 0 where no rupture comes within the distance limit.
    effort: np.ndarray

    def counts(self, events: int) -> np.ndarray:
        """Events in each stratum of each replicate, if all sources together have about `events`."""
        return np.where(self.effort > 0, power_of_two(self.effort * events / REPLICATES), 0)

    def draw(self, counts: np.ndarray, seed: int) -> Iterator[WeightedEvents]:
        return stratified_sample(self.strata, counts, REPLICATES, seed, self.sampled.stream)


@dataclass(frozen=True)
class SamplingPlan:
    """The strata of each source, and the share of the events that each gets."""

    sources: list[PlannedSource]
    site: SiteContext
    seed: int

    @classmethod
    def aimed_at(
        cls, sources: list[SampledSource], site: SiteContext, settings: Settings, ln_levels: np.ndarray, min_rate: float
    ) -> Self:
        """Favour the strata that make the hazard uncertain at `ln_levels` (measure, level), above `min_rate`.

        The shares come from a pilot sample with a random stream of its own, so they do not bias the estimate.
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
        planned = [PlannedSource(*each[:2], effort) for each, effort in zip(found, efforts, strict=True)]
        return cls(planned, site, settings.seed)

    def ground_motions(self, events: int) -> Iterator[GroundMotions]:
        for source in self.sources:
            yield from predict_ground_motions(source.sampled, source.draw(source.counts(events), self.seed), self.site)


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
