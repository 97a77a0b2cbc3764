"""A pilot sample: a few events in each stratum, which show where the effort of sampling should go."""

from dataclasses import dataclass, replace

import numpy as np

from gmpe import TruncatedNormal
from psha.hazard.exceedance import chance_of_exceeding
from psha.hazard.ground_motions import SiteContext, ground_motions_of
from psha.hazard.integral import UNREACHED
from psha.hazard.logic_tree import SampledSource
from sources.sampling import pilot_sample
from sources.source import Strata

_EVENTS = 8
_MEASURES = 4
# A small sample can miss the variation within a stratum, so this share of its rate is added to its spread.
UNSEEN_SPREAD = 0.2
# In a stratum that the distance limit cuts, one event may add at most this share of the tolerance to the hazard.
_SHARE_OF_TOLERANCE = 0.3
_MAX_EVENTS_AT_LIMIT = 2048
# A stratum can come nearer than its pilot events, by this multiple of their range of distance. For finite ruptures it
# is large, because the few that are long and point at the site come much nearer than the rest.
_POINTS_BEYOND, _RUPTURES_BEYOND = 0.5, 2.0


def spread_over(count: int, most: int) -> np.ndarray:
    """At most `most` indices, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def stratum_spread(total: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    """The standard deviation of a stratum's estimate from one event, given a pilot's sum and sum of squares."""
    return np.sqrt(np.maximum(count * squares - total**2, 0)) + UNSEEN_SPREAD * total


def pilot_site(site: SiteContext, ln_levels: np.ndarray) -> tuple[SiteContext, np.ndarray]:
    """The site and the levels, for just a few of the measures."""
    wanted = np.flatnonzero(~np.isnan(ln_levels).all(axis=1))
    tried = wanted[spread_over(len(wanted), _MEASURES)] if len(wanted) else [0]
    few = replace(site, measures=[site.measures[index] for index in tried])
    return few, np.nan_to_num(ln_levels[tried], nan=UNREACHED)


@dataclass(frozen=True)
class Pilot:
    """Of one source. The first axis of each array is the stratum."""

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
    sample = pilot_sample(strata, _EVENTS * near)
    events, sums = sample.events, np.zeros((2, len(near), ln_levels.size))
    offsets, distances = events.seen_from(site.lon, site.lat, sampled.needs_hanging_wall)
    # The tails are left on, so that a stratum that only just reaches a level is still seen.
    narrowing = float(np.clip(scatter.truncation / 2, 0.25, 1))
    for batch in ground_motions_of(sampled, sample, offsets, distances, site):
        chances = [
            chance_of_exceeding(TruncatedNormal(np.inf), mean, narrowing * sigma, at)
            for mean, sigma, at in zip(batch.mean, batch.sigma, ln_levels, strict=True)
        ]
        rates = batch.rate[:, None] * np.hstack(chances)
        present, starts = np.unique(batch.replicate, return_index=True)
        sums[:, present] += np.add.reduceat([rates, len(sampled.gmms) * rates**2], starts, axis=1)

    magnitude, rate, margin_km = np.zeros((3, len(near), _EVENTS))
    magnitude[near] = events.magnitude.reshape(-1, _EVENTS)
    rate[near] = (sample.rate * sampled.mean_ratio(events.magnitude)).reshape(-1, _EVENTS)
    margin_km[near] = sampled.limit.margin_km(events.magnitude, distances).reshape(-1, _EVENTS)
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
    spreads = (stratum_spread(pilot.total, pilot.squares, _EVENTS) for pilot in pilots)
    # The error of Sobol points falls faster than 1 / √n, so the effort grows more slowly than the spread.
    scores = [(spread * scale).max(axis=1, initial=0) ** 0.8 for spread in spreads]
    floor = np.concatenate(scores).mean() / 20 or 1.0
    scores = [(score + floor) * pilot.near for score, pilot in zip(scores, pilots, strict=True)]
    whole = sum(float(score.sum()) for score in scores)
    return [score / whole for score in scores]


def events_at_limit(pilots: list[Pilot], tolerance: float, min_rate: float) -> list[np.ndarray]:
    """For each source, the fewest events that each stratum needs because the distance limit cuts it.

    If only a sliver of a stratum is within the limit, a small sample often misses the sliver. The rate is then too low,
    and its standard error does not show it. So one event of such a stratum must weigh little beside all the earthquakes
    that count and are at least about as large.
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
