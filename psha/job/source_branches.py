"""The logic tree over the sources: each belt's branches of b, rate and m_max, and alternative source models."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import sources
from psha.core import limits
from psha.core.text import suggestion
from psha.hazard.inputs import Choice, Condition
from psha.job.sections.sources import Belt, Gridded, SourceSection, Zone

SOURCE_MODEL = "source model"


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
                f"weights is missing: give the zone's weight in each of the {listed} bands of belt {widest.name!r}"
            )
        weights = [1.0] if zone.weights is None else zone.weights
        if len(weights) not in (listed, reached):
            raise ValueError(
                f"weights has {len(weights)} values, but belt {widest.name!r} has {listed} bands, with the edges "
                f"{self.section.edges}: give one weight for each band"
            )
        if any(weights[reached:]):
            raise ValueError(
                f"a band above the belt's m_max ({widest.m_max:g}) has the weight {max(weights[reached:]):g}: "
                "set that weight to 0"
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


class SourceModels:
    """The job's alternative source models, and the names that are taken in each. A job with none has one."""

    def __init__(self, names: Iterable[str]) -> None:
        self.index = {name: index for index, name in enumerate(names)}
        self.every = set(range(max(len(self.index), 1)))
        self.taken: dict[str, set[int]] = {}
        self.only_gridded: dict[str, bool] = {}

    def add(self, section: SourceSection) -> set[int]:
        """Add a source, and return the indices of the source models that it is part of."""
        for name in section.source_model or ():
            if name not in self.index:
                remedy = suggestion(name, self.index) if self.index else "add a [[source_model]] of that name"
                raise ValueError(f"there is no source model {name!r}: {remedy}")
        members = {self.index[name] for name in section.source_model} if section.source_model else self.every
        taken = self.taken.get(section.name)
        # Several [[gridded]] sections may make up one source.
        joins = self.only_gridded.setdefault(section.name, True) and isinstance(section, Gridded)
        self.only_gridded[section.name] = joins
        if taken and not members.isdisjoint(taken) and not joins:
            raise ValueError(
                "another source has this name: give each a different name, or put them in different source models"
            )
        self.taken[section.name] = taken | members if taken else members
        return members

    def condition(self, members: set[int]) -> Condition:
        return {} if members == self.every else {SOURCE_MODEL: tuple(sorted(members))}

    @property
    def empty(self) -> list[str]:
        return [name for name, index in self.index.items() if not any(index in each for each in self.taken.values())]
