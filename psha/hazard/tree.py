"""The logic tree, reduced to terms: sums over sources that every branch takes whole or not at all."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from gmpe import Model
from psha.hazard.inputs import Condition, HazardModel
from sources import Magnitudes, Source


@dataclass(frozen=True)
class Pairing:
    """A source with one model. The arrays run over the source's variants."""

    model: Model
    # The weight of the branches on which each variant meets this model.
    weights: np.ndarray
    terms: np.ndarray


@dataclass(frozen=True)
class Member:
    """A source as it is sampled: one set of events, reweighted for each variant of its recurrence."""

    source: Source
    variants: tuple[Magnitudes, ...]
    pairings: tuple[Pairing, ...]
    # Its place among `Tree.source_names`.
    column: int

    def ratios(self, magnitude: np.ndarray) -> np.ndarray:
        """Each variant's rate over the sampled one, as (variant, event)."""
        if len(self.variants) == 1:
            return np.ones((1, len(magnitude)))
        sampled = self.source.magnitudes.density(magnitude)
        return np.array([variant.density(magnitude) for variant in self.variants]) / sampled

    def mean_ratio(self, magnitude: np.ndarray) -> np.ndarray:
        return np.sum([pairing.weights for pairing in self.pairings], axis=0) @ self.ratios(magnitude)


class Tree:
    def __init__(self, model: HazardModel) -> None:
        self.choices = model.choices
        # (branch, choice): the option that each branch takes.
        self.options = np.array(list(product(*(range(len(choice.options)) for choice in self.choices))), int)
        self.branch_weights = np.ones(len(self.options))
        for taken, choice in zip(self.options.T, self.choices, strict=True):
            self.branch_weights *= np.take(choice.weights, taken) / sum(choice.weights)
        self.source_names = list(dict.fromkeys(entry.variants[0].name for entry in model.sources))
        columns = {name: column for column, name in enumerate(self.source_names)}

        terms: dict[bytes, int] = {}
        self.members: list[Member] = []
        # In order of name, so that the order of sources in the job changes no sum.
        for entry in sorted(model.sources, key=lambda entry: (entry.variants[0].name, repr(entry.conditions))):
            source: Any = entry.variants[0]
            variants = tuple(variant.magnitudes for variant in entry.variants)
            if not any(variant.bands for variant in variants):
                continue
            applies = np.array([self._branches(condition) for condition in entry.conditions])
            regional = [each for each in model.models if each.region == source.region]
            pairings = []
            for each in regional or [each for each in model.models if not each.region]:
                meets = applies & self._branches(each.condition)
                index = [terms.setdefault(row.tobytes(), len(terms)) for row in meets]
                pairings.append(Pairing(each.model, meets @ self.branch_weights, np.array(index)))
            if not pairings:
                raise ValueError(f"no attenuation model serves source {source.name!r}")
            source = replace(source, magnitudes=Magnitudes.envelope(variants))
            self.members.append(Member(source, variants, tuple(pairings), columns[source.name]))
        # (branch, term): 1 where a branch holds a term.
        masks = [np.frombuffer(mask, bool) for mask in terms] or [np.ones(len(self.options), bool)]
        self.membership = np.array(masks, float).T
        self.term_weights = self.branch_weights @ self.membership

    def _branches(self, condition: Condition) -> np.ndarray:
        holds = np.ones(len(self.options), bool)
        for taken, choice in zip(self.options.T, self.choices, strict=True):
            if choice.name in condition:
                holds &= np.isin(taken, condition[choice.name])
        return holds

    @property
    def has_branches(self) -> bool:
        return len(self.options) > 1

    @property
    def models(self) -> list[Model]:
        return list({id(each.model): each.model for member in self.members for each in member.pairings}.values())

    def option_means(self) -> np.ndarray:
        """(option, term): the weights that give the mean hazard when one choice is held at one option."""
        held = [
            (taken == option) * self.branch_weights
            for taken, choice in zip(self.options.T, self.choices, strict=True)
            for option in range(len(choice.options))
        ]
        return np.array([weights / (weights.sum() or 1) for weights in held]) @ self.membership
