"""Events as one site feels them: each one's median and sigma under each model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gmpe import Earthquakes, Measure, Model, ModelInfo, predict
from psha.hazard.tree import Member, Pairing
from sources.event_sets import WeightedEvents

if TYPE_CHECKING:
    from psha.job.study import Study

REPLICATES = 16


@dataclass(frozen=True)
class Receiver:
    """A site, what is measured there, and how far off earthquakes still count."""

    lon: float
    lat: float
    vs30: float
    measures: Sequence[Measure]
    max_distance_km: float


@dataclass(frozen=True)
class Shaking:
    """A batch of events from one source, under one model."""

    member: Member
    pairing: Pairing
    # (variant, event): annual rates under each variant of the source's recurrence.
    variant_rates: np.ndarray
    replicate: np.ndarray
    magnitude: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    epicentral_km: np.ndarray
    # (measure, event). `distance_km` is the model's own distance.
    mean: np.ndarray
    sigma: np.ndarray
    distance_km: np.ndarray

    @property
    def source(self) -> str:
        return self.member.source.name

    @property
    def model(self) -> Model:
        return self.pairing.model

    @property
    def rake(self) -> float:
        return self.member.source.rake

    @property
    def rate(self) -> np.ndarray:
        """Each event's annual rate in the mean hazard."""
        return self.pairing.weights @ self.variant_rates

    @property
    def outside_range(self) -> np.ndarray:
        return outside_range(self.model.info, self.magnitude, self.epicentral_km, self.distance_km[0])


def outside_range(
    info: ModelInfo, magnitude: np.ndarray, epicentral_km: np.ndarray, distance_km: np.ndarray
) -> np.ndarray:
    """Whether events lie beyond the data that a model was fitted to."""
    low, high = info.magnitude_range
    too_far = (epicentral_km if info.distance == "short-axis" else distance_km) > info.max_distance_km
    return (magnitude < low) | (magnitude > high) | too_far


def predict_all(
    model: Model, measures: Sequence[Measure], earthquakes: Earthquakes
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mean, sigma and distance as (measure, event). A sigma that is the same for all events is stored once."""
    means, sigmas, distances_km = zip(*(predict(model, measure, earthquakes) for measure in measures), strict=True)
    mean = np.array(means)
    sigma = np.array(np.broadcast_arrays(*sigmas)).reshape(len(measures), -1)
    return mean, np.broadcast_to(sigma, mean.shape), np.array(distances_km)


def shake(member: Member, batches: Iterable[WeightedEvents], receiver: Receiver) -> Iterator[Shaking]:
    """The batches' events that are within reach, under each of the source's models."""
    for batch in batches:
        events = batch.events
        geometry = events.seen_from(receiver.lon, receiver.lat)
        near = np.flatnonzero(geometry.joyner_boore_km <= receiver.max_distance_km)
        if not len(near):
            continue
        magnitude = events.magnitude[near]
        along, across, rupture, joyner_boore = (distance[near] for distance in geometry)
        earthquakes = Earthquakes(
            magnitude, along, across, rupture, joyner_boore, events.depth_km[near], member.source.rake, receiver.vs30
        )
        rates = batch.rate[near] * member.ratios(magnitude)
        where = events.lon[near], events.lat[near], earthquakes.epicentral_km
        for pairing in member.pairings:
            predictions = predict_all(pairing.model, receiver.measures, earthquakes)
            yield Shaking(member, pairing, rates, batch.group[near], magnitude, *where, *predictions)


def site_shaking(
    study: "Study", site_index: int, measures: Sequence[Measure], levels: np.ndarray, events: int = 100_000
) -> Iterator[Shaking]:
    """The mean hazard's events at a site, for deaggregation, directed at `levels` (measure, level; NaN for none).

    A catalogue run gives its own earthquakes. Any other gives a stratified set of about `events`.
    """
    from psha.hazard.catalogue import catalogue_events
    from psha.hazard.ladder import to_points
    from psha.hazard.stratified import SitePlan, members_in_reach
    from psha.hazard.tree import Tree

    assert study.model is not None
    settings, sites = study.settings, study.sites
    lon, lat, vs30 = (float(values[site_index]) for values in (sites.lon, sites.lat, sites.vs30))
    receiver = Receiver(lon, lat, vs30, measures, settings.max_distance_km)
    members = members_in_reach(Tree(study.model), receiver)
    if settings.method == "catalogue":
        for member in members:
            yield from shake(member, catalogue_events(member, settings), receiver)
    else:
        points = to_points(measures, np.asarray(levels, float).reshape(len(measures), -1))
        yield from SitePlan(members, receiver, settings, points, 0.0).shaking(events)
