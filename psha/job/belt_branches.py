"""A belt's logic tree over b, rate and m_max, and the earthquakes that a zone has on each branch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import sources
from psha.core import limits
from psha.hazard.inputs import Choice, Condition
from psha.job.sections.sources import Belt, Zone


def choice_of(name: str, options: Sequence[str], weights: Sequence[float]) -> Choice:
    """The weights already sum to 1 within rounding. They are scaled to sum to exactly 1."""
    return Choice(name, tuple(options), tuple(weight / math.fsum(weights) for weight in weights))


@dataclass(frozen=True)
class BeltBranches:
    section: Belt
    choices: tuple[Choice, ...]
    branches: tuple[tuple[sources.SeismicBelt, Condition], ...]

    @classmethod
    def of(cls, belt: Belt) -> Self:
        pairs = {key: [pair for pair in getattr(belt, key) if pair[1]] for key in ("b", "rate", "m_max")}
        limits.within(math.prod(map(len, pairs.values())), limits.BRANCHES, "branches", "give fewer values")
        choices = {
            key: choice_of(f"{belt.name} {key}", [f"{value:.10g}" for value, _ in each], [weight for _, weight in each])
            for key, each in pairs.items()
            if len(each) > 1
        }
        branches = []
        for picks in product(*(range(len(each)) for each in pairs.values())):
            picked = dict(zip(pairs, picks, strict=True))
            b, rate, m_max = (pairs[key][index][0] for key, index in picked.items())
            # A lower m_max cuts the bands, and a higher one extends the last.
            edges = (*(edge for edge in belt.edges[:-1] if edge < m_max), m_max)
            condition: Condition = {choice.name: (picked[key],) for key, choice in choices.items()}
            branches.append((sources.SeismicBelt(belt.name, b, rate, belt.m_min, m_max, edges), condition))
        return cls(belt, tuple(choices.values()), tuple(branches))

    @property
    def widest(self) -> sources.SeismicBelt:
        return max((belt for belt, _ in self.branches), key=lambda belt: belt.m_max)

    def weights(self, zone: Zone) -> list[float]:
        """A zone's weights for the bands of the widest branch, after checking them."""
        widest, listed = self.widest, len(self.section.edges) - 1
        reached = len(widest.edges) - 1
        if zone.weights is None and reached > 1:
            raise ValueError(
                f"weights is missing: give its share of each of the {listed} bands of belt {widest.name!r}"
            )
        weights = [1.0] if zone.weights is None else zone.weights
        if len(weights) not in (listed, reached):
            raise ValueError(
                f"weights has {len(weights)} values, but belt {widest.name!r} has {listed} bands, with the edges "
                f"{self.section.edges}: give one for each"
            )
        if any(weights[reached:]):
            raise ValueError(
                f"weights gives {max(weights[reached:]):g} to a band above the belt's m_max, "
                f"{widest.m_max:g}: set it to 0"
            )
        widest.share(weights[:reached], zone.m_max)
        return weights[:reached]

    def shares(self, zone: Zone) -> list[tuple[sources.Mfd, Condition]]:
        weights, found = self.weights(zone), []
        for belt, condition in self.branches:
            magnitudes = belt.share(weights[: len(belt.edges) - 1], min(zone.m_max or math.inf, belt.m_max))
            found.append(
                (magnitudes.at_band_centres() if self.section.magnitudes == "centre" else magnitudes, condition)
            )
        return found
