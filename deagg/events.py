"""The weighted earthquakes that shake one site."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from gmpe import TruncatedNormal

REPLICATES = 16
# Events times measures that are held at once, at 12 bytes each.
MAX_VALUES = 24_000_000
MAX_EVENTS = 4_000_000


@dataclass(frozen=True)
class Events:
    """Arrays over events, which are in order of `source`.

    `mean`, `sigma` and `distance_km` have the shape (measure, event). A *motion* is the ln of a level, or an
    intensity as it stands: `mean` and `sigma` are in those units.
    """

    rate: np.ndarray
    # Which of the independent, equal parts of the sample holds the event.
    replicate: np.ndarray
    # Indices into the caller's lists of sources, and of attenuation relations.
    source: np.ndarray
    relation: np.ndarray
    magnitude: np.ndarray
    # Where the epicentre lies, seen from the site.
    epicentral_km: np.ndarray
    azimuth_deg: np.ndarray
    mean: np.ndarray
    sigma: np.ndarray
    distance_km: np.ndarray
    # (field, event): the fields of `deagg.geometry.Geometry`.
    geometry: np.ndarray

    def __len__(self) -> int:
        return len(self.rate)

    def __getitem__(self, index: np.ndarray | slice) -> "Events":
        columns = (getattr(self, field.name) for field in fields(self))
        if isinstance(index, slice):
            return Events(*(column[..., index] for column in columns))
        return Events(*(column.take(index, axis=-1) for column in columns))

    def span(self, source: int) -> np.ndarray:
        """Where a source's events start and stop."""
        return np.searchsorted(self.source, np.array([source, source + 1], self.source.dtype))

    def exceeding(self, measure: int, motion: float, scatter: TruncatedNormal) -> np.ndarray:
        """Each event's annual rate of exceeding the motion."""
        return self.rate * scatter.survival((np.float64(motion) - self.mean[measure]) / self.sigma[measure])

    def motion_at(self, measure: int, annual_rate: float, scatter: TruncatedNormal) -> float:
        """The motion that is exceeded at a rate; NaN if the events are not so frequent."""
        if self.rate.sum() <= annual_rate:
            return np.nan
        contributing = self.sigma[measure].max() * np.array(scatter.bounds) + [-1e-6, 1e-6]
        low, high = self.mean[measure].min() + contributing[0], self.mean[measure].max() + contributing[1]
        while high - low > 1e-5:
            middle = (low + high) / 2
            often = self.exceeding(measure, middle, scatter).sum() >= annual_rate
            low, high = (middle, high) if often else (low, middle)
        return float(low)


def _join(batches: Sequence[Events]) -> Events:
    names = [field.name for field in fields(Events)]
    events = Events(*(np.concatenate([getattr(batch, name) for batch in batches], axis=-1) for name in names))
    return events[np.argsort(events.source, kind="stable")] if (np.diff(events.source) < 0).any() else events


def spare(importance: np.ndarray, fineness: float) -> tuple[np.ndarray, np.ndarray]:
    """Which events to keep, and the chance that each had: rates divided by it leave no bias.

    All that hold 1 / `fineness` of the importance are kept. Lighter ones are taken at even steps of their sum, so
    that each stratum keeps its part.
    """
    chance = np.minimum(importance * (fineness / importance.sum()), 1)
    steps = (np.cumsum(chance, dtype=float) + 0.5).astype(np.int32)
    kept = np.flatnonzero(np.diff(steps, prepend=np.int32(0)) > 0)
    return kept, chance.take(kept)


def _thin(events: Events, motions: np.ndarray, scatter: TruncatedNormal, count: int) -> Events:
    """At most `count` events, by their importance to any of the motions."""
    importance = events.rate / events.rate.sum()
    for measure, column in zip(*np.nonzero(np.isfinite(motions)), strict=True):
        rates = events.exceeding(measure, motions[measure, column], scatter)
        importance = np.maximum(importance, rates / (rates.sum() or 1))
    kept, chance = spare(importance, count)
    return replace(events[kept], rate=events.rate[kept] / chance)


def gather(
    batches: Iterable[Events], motions: np.ndarray, scatter: TruncatedNormal, most: int | None = None
) -> Events | None:
    """Join batches, within bounded memory. None if there are no events.

    `motions` (measure, any) are those of interest, padded with NaN. They matter only where there are more than
    `most` events, as in a long catalogue.
    """
    most = most or min(MAX_EVENTS, MAX_VALUES // len(motions))
    held: list[Events] = []
    count = 0
    for batch in batches:
        held.append(batch)
        count += len(batch)
        if count > most:
            held = [_thin(_join(held), motions, scatter, most // 2)]
            count = len(held[0])
    return _join(held) if count else None
