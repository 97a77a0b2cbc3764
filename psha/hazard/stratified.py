"""A weighted event set for one site, dense where the hazard comes from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gmpe import TruncatedNormal
from psha.hazard.exceedance import chance_of_exceeding
from psha.hazard.inputs import Settings
from psha.hazard.shaking import REPLICATES, Receiver, Shaking, shake
from psha.hazard.tree import Member, Tree
from sources import Focus
from sources.event_sets import Strata

_PILOT_EVENTS = 8
_PILOT_MEASURES = 4


def members_in_reach(tree: Tree, receiver: Receiver) -> list[Member]:
    place = receiver.lon, receiver.lat
    return [member for member in tree.members if member.source.distance_km(*place) <= receiver.max_distance_km]


def spread_over(count: int, most: int) -> np.ndarray:
    """At most `most` indices, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def stratum_spread(total: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    """The standard deviation of a stratum's estimate from one event, given a pilot's sum and sum of squares.

    A part of the sum is added, since a small pilot can miss the variation within a stratum.
    """
    return np.sqrt(np.maximum(count * squares - total**2, 0)) + 0.2 * total


def power_of_two(counts: np.ndarray) -> np.ndarray:
    """Sobol points are balanced in powers of two."""
    return 2 ** np.round(np.log2(np.maximum(counts, 1))).astype(int)


class SitePlan:
    """Strata, and the share of effort that each deserves.

    The shares come from a pilot that has its own random stream, so they do not bias the estimate. They favour the
    strata that make the hazard uncertain at `points` (measure, point), wherever its rate is above `least_rate`.
    """

    def __init__(
        self, members: Sequence[Member], receiver: Receiver, settings: Settings, points: np.ndarray, least_rate: float
    ) -> None:
        self.members, self.receiver = members, receiver
        focus = Focus(receiver.lon, receiver.lat, receiver.max_distance_km)
        self.strata = [Strata(member.source, focus, settings.seed, REPLICATES) for member in members]
        self._efforts: list[np.ndarray] = []
        if not members:
            return
        wanted = np.flatnonzero(~np.isnan(points).all(axis=1))
        tried = wanted[spread_over(len(wanted), _PILOT_MEASURES)] if len(wanted) else [0]
        probe = replace(receiver, measures=[receiver.measures[index] for index in tried])
        pilots = [
            self._pilot(member, strata, probe, np.nan_to_num(points[tried], nan=1e3), settings.scatter)
            for member, strata in zip(members, self.strata, strict=True)
        ]
        hazard = np.sum([total.sum(axis=0) for total, _ in pilots], axis=0)
        scale = np.where(hazard > least_rate, 1 / np.maximum(hazard, 1e-300), 0)
        # Sobol errors fall faster than 1 / √n, so effort grows more slowly than the spread.
        scores = [
            (stratum_spread(total, squares, _PILOT_EVENTS) * scale).max(axis=1, initial=0) ** 0.8
            for total, squares in pilots
        ]
        floor = np.concatenate(scores).mean() / 20 or 1.0
        whole = sum(float((score + floor).sum()) for score in scores)
        self._efforts = [(score + floor) / whole for score in scores]

    @staticmethod
    def _pilot(
        member: Member, strata: Strata, probe: Receiver, points: np.ndarray, scatter: TruncatedNormal
    ) -> np.ndarray:
        """(sum or sum of squares, stratum, measure × point)."""
        sums = np.zeros((2, len(strata.rates), points.size))
        # Tails are left on, so that a stratum that only just reaches a level is still seen.
        narrowing = float(np.clip(scatter.truncation / 2, 0.25, 1))
        for batch in shake(member, [strata.pilot(_PILOT_EVENTS)], probe):
            chances = [
                chance_of_exceeding(TruncatedNormal(np.inf), mean, narrowing * sigma, at)
                for mean, sigma, at in zip(batch.mean, batch.sigma, points, strict=True)
            ]
            rates = batch.rate[:, None] * np.hstack(chances)
            present, starts = np.unique(batch.replicate, return_index=True)
            sums[:, present] += np.add.reduceat([rates, len(member.pairings) * rates**2], starts, axis=1)
        return sums

    def counts(self, events: int) -> list[np.ndarray]:
        """Events a replicate in each stratum of each source, for about `events` in all."""
        return [power_of_two(effort * events / REPLICATES) for effort in self._efforts]

    def shaking(self, events: int) -> Iterator[Shaking]:
        for member, strata, counts in zip(self.members, self.strata, self.counts(events), strict=True):
            yield from shake(member, strata.draw(counts), self.receiver)
