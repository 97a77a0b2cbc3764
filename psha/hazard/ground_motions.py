"""The ground motions of a set of events at one site: each event's median and σ under each model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gmpe import Earthquakes, Measure, Model, ModelInfo, SiteConditions, predict
from psha.hazard.inputs import Sites
from psha.hazard.logic_tree import SampledSource, SourceGmm
from sources import Events, WeightedEvents
from sources.epicentres import Epicentres
from sources.events import Distances, SiteOffsets

REPLICATES = 16


@dataclass(frozen=True)
class SiteContext:
    """A site, its ground, and the measures that are computed there."""

    lon: float
    lat: float
    conditions: SiteConditions
    measures: Sequence[Measure]

    @classmethod
    def of(cls, sites: Sites, index: int, measures: Sequence[Measure]) -> "SiteContext":
        return cls(float(sites.lon[index]), float(sites.lat[index]), sites.conditions(index), measures)


@dataclass(frozen=True)
class GroundMotions:
    """A batch of events of one source and one rake, under one model. The events are in order of `replicate`."""

    sampled: SampledSource
    gmm: SourceGmm
    # (variant, event): annual rates under each variant of the source's recurrence.
    variant_rates: np.ndarray
    replicate: np.ndarray
    stratum: np.ndarray | None
    # The epicentres of all the events that were drawn. `chosen` selects those of this batch.
    epicentres: Epicentres
    chosen: np.ndarray | slice
    earthquakes: Earthquakes
    # (measure, event). `distance_km` is the model's own distance.
    mean: np.ndarray
    sigma: np.ndarray
    distance_km: np.ndarray

    def __len__(self) -> int:
        return len(self.replicate)

    @property
    def lon(self) -> np.ndarray:
        return self.epicentres.lon_lat[0][self.chosen]

    @property
    def lat(self) -> np.ndarray:
        return self.epicentres.lon_lat[1][self.chosen]

    @property
    def is_first_model(self) -> bool:
        """Each batch of events comes once under each of its source's models. This marks the first."""
        return self.gmm is self.sampled.gmms[0]

    @cached_property
    def rate(self) -> np.ndarray:
        """Each event's annual rate in the mean hazard."""
        return self.gmm.weights @ self.variant_rates

    @property
    def outside_range(self) -> np.ndarray:
        return outside_range(self.gmm.model.info, self.earthquakes, self.distance_km[0])


def outside_range(info: ModelInfo, earthquakes: Earthquakes, distance_km: np.ndarray) -> np.ndarray:
    """Whether earthquakes lie beyond the data that a model was fitted to. `distance_km` is the model's own."""
    low, high = info.magnitude_range
    too_far = (earthquakes.epicentral_km if info.distance == "short-axis" else distance_km) > info.max_distance_km
    return (earthquakes.magnitude < low) | (earthquakes.magnitude > high) | too_far


def predict_all(
    model: Model, measures: Sequence[Measure], earthquakes: Earthquakes
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mean, σ and distance as (measure, event). A σ or a distance that repeats is stored once."""
    means, sigmas, distances_km = zip(*(predict(model, measure, earthquakes) for measure in measures), strict=True)
    mean = np.array(means)
    if any(np.ndim(sigma) for sigma in sigmas):
        sigma = np.empty_like(mean)
        for row, values in zip(sigma, sigmas, strict=True):
            row[:] = values
    else:
        sigma = np.broadcast_to(np.array(sigmas, float)[:, None], mean.shape)
    if all(each is distances_km[0] for each in distances_km):
        return mean, sigma, np.broadcast_to(distances_km[0], mean.shape)
    return mean, sigma, np.array(distances_km)


def earthquakes_of(
    events: Events,
    offsets: SiteOffsets,
    distances: Distances,
    chosen: np.ndarray | slice,
    rake: float,
    conditions: SiteConditions,
) -> Earthquakes:
    """The models' input for the chosen events, which all have the given rake."""
    geometry: dict[str, Any] = {"dip": events.dip[chosen]}
    if events.ruptures is not None:
        geometry |= {"ztor_km": events.ztor_km[chosen], "width_km": events.width_km[chosen]}
        # A distance that was not computed is NaN, so a model that uses it without declaring it causes an error.
        missing = np.broadcast_to(np.nan, len(events))
        geometry["rx_km"], geometry["ry0_km"] = ((missing if each is None else each)[chosen] for each in distances[2:])
    return Earthquakes(
        events.magnitude[chosen],
        np.abs(offsets.along_km[chosen]),
        np.abs(offsets.right_km[chosen]),
        distances.rupture_km[chosen],
        distances.joyner_boore_km[chosen],
        events.depth_km[chosen],
        rake,
        **geometry,
        **conditions._asdict(),
    )


def ground_motions_of(
    sampled: SampledSource, batch: WeightedEvents, offsets: SiteOffsets, distances: Distances, site: SiteContext
) -> Iterator[GroundMotions]:
    """The batch's events that are within the distance limit, under each of the source's models."""
    events, rakes = batch.events, sampled.source.rakes
    counted = sampled.limit.margin_km(events.magnitude, distances) >= 0
    for rake in rakes:
        index = np.flatnonzero(counted & (events.rake == rake) if len(rakes) > 1 else counted)
        if not len(index):
            continue
        chosen = slice(None) if len(index) == len(events) else index
        earthquakes = earthquakes_of(events, offsets, distances, chosen, rake, site.conditions)
        rates = batch.rate[chosen] * sampled.ratios(earthquakes.magnitude)
        stratum = None if batch.stratum is None else batch.stratum[chosen]
        # The copy omits the intermediate terms that the models cache.
        where = batch.group[chosen], stratum, events.epicentres, chosen, replace(earthquakes)
        for gmm in sampled.gmms:
            yield GroundMotions(sampled, gmm, rates, *where, *predict_all(gmm.model, site.measures, earthquakes))


def predict_ground_motions(
    sampled: SampledSource, batches: Iterable[WeightedEvents], site: SiteContext
) -> Iterator[GroundMotions]:
    for batch in batches:
        offsets, distances = batch.events.seen_from(site.lon, site.lat, sampled.needs_hanging_wall)
        yield from ground_motions_of(sampled, batch, offsets, distances, site)
