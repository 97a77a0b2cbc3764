"""The sampled earthquakes of one site, with their rates and ground motions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from gmpe import TruncatedNormal

REPLICATES = 16
# The limit on events × measures in memory. Each takes 12 bytes.
MAX_VALUES = 24_000_000
MAX_EVENTS = 4_000_000


@dataclass(frozen=True)
class SiteEvents:
    """Arrays over events, which are in order of `source`.

    `mean`, `sigma` and `distance_km` have the shape (measure, event). A *motion* is ln(level), or the value
    itself for intensity. `mean` and `sigma` are in the same units. `rate` is annual.
    """

    rate: np.ndarray
    # Which of the independent, equal parts of the sample holds the event.
    replicate: np.ndarray
    # Indices into the caller's lists of sources, and of attenuation relations.
    source: np.ndarray
    relation: np.ndarray
    magnitude: np.ndarray
    # The distance and direction from the site to the epicentre.
    epicentral_km: np.ndarray
    azimuth_deg: np.ndarray
    mean: np.ndarray
    sigma: np.ndarray
    distance_km: np.ndarray
    # (field, event): the fields of `deagg.geometry.Geometry`.
    geometry: np.ndarray

    def __len__(self) -> int:
        return len(self.rate)

    def __getitem__(self, index: np.ndarray | slice) -> "SiteEvents":
        columns = (getattr(self, field.name) for field in fields(self))
        if isinstance(index, slice):
            return SiteEvents(*(column[..., index] for column in columns))
        return SiteEvents(*(column.take(index, axis=-1) for column in columns))

    def span(self, source: int) -> np.ndarray:
        """Where a source's events start and stop."""
        return np.searchsorted(self.source, np.array([source, source + 1], self.source.dtype))

    def exceeding(self, measure: int, motion: float, scatter: TruncatedNormal) -> np.ndarray:
        """Each event's annual rate of exceeding the motion."""
        return self.rate * scatter.survival((np.float64(motion) - self.mean[measure]) / self.sigma[measure])

    def motion_at(self, measure: int, annual_rate: float, scatter: TruncatedNormal) -> float:
        """The motion that is exceeded at a rate; NaN if the total rate of the events is not above it."""
        if self.rate.sum() <= annual_rate:
            return np.nan
        limits = self.sigma[measure].max() * np.array(scatter.bounds) + [-1e-6, 1e-6]
        low, high = self.mean[measure].min() + limits[0], self.mean[measure].max() + limits[1]
        while high - low > 1e-5:
            middle = (low + high) / 2
            is_exceeded = self.exceeding(measure, middle, scatter).sum() >= annual_rate
            low, high = (middle, high) if is_exceeded else (low, middle)
        return float(low)


def _join(batches: Sequence[SiteEvents]) -> SiteEvents:
    names = [field.name for field in fields(SiteEvents)]
    events = SiteEvents(*(np.concatenate([getattr(batch, name) for batch in batches], axis=-1) for name in names))
    return events[np.argsort(events.source, kind="stable")] if (np.diff(events.source) < 0).any() else events


def subsample(importance: np.ndarray, fineness: float) -> tuple[np.ndarray, np.ndarray]:
    """Choose events by importance. Return their indices, and the probability with which each was kept.

    The probability is min(1, fineness·importance / Σ importance). Dividing the rates by it leaves no bias. Events are
    taken at equal steps of the cumulative probability, so that each stratum keeps its share.
    """
    probability = np.minimum(importance * (fineness / importance.sum()), 1)
    steps = (np.cumsum(probability, dtype=float) + 0.5).astype(np.int32)
    kept = np.flatnonzero(np.diff(steps, prepend=np.int32(0)) > 0)
    return kept, probability.take(kept)


def _thin(events: SiteEvents, motions: np.ndarray, scatter: TruncatedNormal, count: int) -> SiteEvents:
    """Keep at most `count` events, chosen by their largest contribution to any of the motions."""
    importance = events.rate / events.rate.sum()
    for measure, column in zip(*np.nonzero(np.isfinite(motions)), strict=True):
        rates = events.exceeding(measure, motions[measure, column], scatter)
        importance = np.maximum(importance, rates / (rates.sum() or 1))
    kept, probability = subsample(importance, count)
    return replace(events[kept], rate=events.rate[kept] / probability)


def gather(
    batches: Iterable[SiteEvents], motions: np.ndarray, scatter: TruncatedNormal, most: int | None = None
) -> SiteEvents | None:
    """Join batches of events within a memory limit. Return None if there are no events.

    Parameters
    ----------
    motions : (measure, k)
        The motions of interest, padded with NaN. They decide which events are kept if there are more than
        `most`, as in a long catalogue.
    """
    most = most or min(MAX_EVENTS, MAX_VALUES // len(motions))
    held: list[SiteEvents] = []
    count = 0
    for batch in batches:
        held.append(batch)
        count += len(batch)
        if count > most:
            held = [_thin(_join(held), motions, scatter, most // 2)]
            count = len(held[0])
    return _join(held) if count else None
