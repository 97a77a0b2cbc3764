"""The logic tree, reduced to terms. A term is a sum over sources that each branch fully includes or excludes."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from gmpe import Model
from psha.hazard.distance_limit import DistanceLimit
from psha.hazard.inputs import Condition, HazardModel, Settings
from sources import Mfd, SiteRegion, Source
from sources.geodesy import earth_centred_km


@dataclass(frozen=True)
class SourceGmm:
    """A source with one ground-motion model. The arrays run over the source's variants."""

    model: Model
    # The weight of the branches on which each variant is used with this model.
    weights: np.ndarray
    terms: np.ndarray


@dataclass(frozen=True)
class SampledSource:
    """A source as it is sampled: one set of events, reweighted for each variant of its recurrence."""

    source: Source
    variants: tuple[Mfd, ...]
    gmms: tuple[SourceGmm, ...]
    # Its index in `LogicTree.source_names`.
    column: int
    limit: DistanceLimit
    # The name of its random stream. Sources that share a name must not share their random numbers.
    stream: str

    @cached_property
    def max_distance_km(self) -> float:
        return self.limit.greatest_km(self.source.mfd)

    @cached_property
    def needs_hanging_wall(self) -> bool:
        """Whether a model may read Rx or Ry0. One that is not `smooth` does not have to declare what it reads."""
        infos = (gmm.model.info for gmm in self.gmms)
        return any(not info.smooth or {"rx_km", "ry0_km"} & set(info.requires) for info in infos)

    @property
    def magnitude_breaks(self) -> list[float]:
        """The magnitudes at which the hazard from an earthquake jumps."""
        return [*self.limit.magnitudes, *(each for gmm in self.gmms for each in gmm.model.info.magnitude_breaks)]

    def is_within_reach(self, lon: float, lat: float, radius_km: float = 0.0) -> bool:
        """Whether any rupture may be within the distance limit of a site within `radius_km` of a place."""
        return self.source.distance_km(lon, lat) - self.source.overhang_km - radius_km <= self.max_distance_km

    def region(self, lon: float, lat: float, radius_km: float = 0.0) -> SiteRegion:
        return SiteRegion(lon, lat, self.max_distance_km, radius_km)

    def ratios(self, magnitude: np.ndarray) -> np.ndarray:
        """Each variant's rate divided by the sampled rate, as (variant, event)."""
        if len(self.variants) == 1:
            return np.ones((1, len(magnitude)))
        sampled = self.source.mfd.density(magnitude)
        return np.array([variant.density(magnitude) for variant in self.variants]) / sampled

    def mean_ratio(self, magnitude: np.ndarray) -> np.ndarray:
        return np.sum([gmm.weights for gmm in self.gmms], axis=0) @ self.ratios(magnitude)


class LogicTree:
    def __init__(self, model: HazardModel, settings: Settings) -> None:
        self.choices = model.choices
        # (branch, choice): the option that each branch takes.
        self.options = np.array(list(product(*(range(len(choice.options)) for choice in self.choices))), int)
        self.branch_weights = np.ones(len(self.options))
        for taken, choice in zip(self.options.T, self.choices, strict=True):
            self.branch_weights *= np.take(choice.weights, taken) / sum(choice.weights)
        self.source_names = model.source_names
        columns = {name: column for column, name in enumerate(self.source_names)}

        terms: dict[bytes, int] = {}
        self.sources: list[SampledSource] = []
        usual_limit, seen = DistanceLimit((settings.max_distance_km,), (), settings.distance_metric), Counter[str]()
        # In order of name, so that the order of sources in the job changes no sum.
        for entry in sorted(model.sources, key=lambda entry: (entry.variants[0].name, repr(entry.conditions))):
            source = entry.variants[0]
            variants = tuple(variant.mfd for variant in entry.variants)
            if not any(variant.bands for variant in variants):
                continue
            applies = np.array([self._branches(condition) for condition in entry.conditions])
            regional = [each for each in model.models if each.region == source.region]
            gmms = []
            for each in regional or [each for each in model.models if not each.region]:
                together = applies & self._branches(each.condition)
                index = [terms.setdefault(row.tobytes(), len(terms)) for row in together]
                gmms.append(SourceGmm(each.model, together @ self.branch_weights, np.array(index)))
            if not gmms:
                raise ValueError(f"no ground-motion model applies to source {source.name!r}: add one for its region")
            if len(variants) > 1:
                source = replace(source, mfd=Mfd.envelope(variants))
            stream = f"{source.name}\n{seen[source.name]}" if seen[source.name] else source.name
            seen[source.name] += 1
            limit = entry.limit or usual_limit
            self.sources.append(SampledSource(source, variants, tuple(gmms), columns[source.name], limit, stream))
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

    def within_reach(self, lon: float, lat: float, radius_km: float = 0.0) -> list[SampledSource]:
        """The sources that may be within the distance limit of a site within `radius_km` of a place."""
        centres_km, reaches_km = self._circles
        near = np.linalg.norm(centres_km - earth_centred_km(lon, lat), axis=1) <= reaches_km + radius_km
        candidates = (self.sources[index] for index in np.flatnonzero(near))
        return [source for source in candidates if source.is_within_reach(lon, lat, radius_km)]

    @cached_property
    def _circles(self) -> tuple[np.ndarray, np.ndarray]:
        """The centre of each source, and a distance from it beyond which the source is ignored."""
        lon, lat, radius_km = np.reshape([each.source.footprint.circle for each in self.sources], (-1, 3)).T
        margin_km = [each.source.overhang_km + each.max_distance_km for each in self.sources]
        return earth_centred_km(lon, lat).T, 1.01 * (radius_km + margin_km)

    @cached_property
    def models(self) -> list[Model]:
        return list({id(each.model): each.model for source in self.sources for each in source.gmms}.values())

    def option_means(self) -> np.ndarray:
        """(option, term): the weights that give the mean hazard when one choice is fixed at one option."""
        held = [
            (taken == option) * self.branch_weights
            for taken, choice in zip(self.options.T, self.choices, strict=True)
            for option in range(len(choice.options))
        ]
        return np.array([weights / (weights.sum() or 1) for weights in held]) @ self.membership
