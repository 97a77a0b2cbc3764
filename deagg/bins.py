"""Bins of magnitude, distance and ε. They always cover every event."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmpe import TruncatedNormal

# A width, or edges.
Spacing = float | tuple[float, ...]

DISTANCE_WIDTHS_KM = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
# The default width is the least that puts the middle 90% of the hazard into so many bins.
_DISTANCE_BINS = 45
# A magnitude of 6.6 belongs to the bin from 6.6, whichever way it was rounded.
_NUDGE = 1e-9


@dataclass(frozen=True)
class Bins:
    """The defaults are those of Jing (2015), whose 1 km is widened where the hazard is spread far."""

    magnitude: Spacing = 0.2
    distance_km: Spacing | None = None
    epsilon: Spacing = 0.3


@dataclass(frozen=True)
class Axis:
    """Bins that hold their lower edge. The last holds its upper edge too."""

    edges: np.ndarray
    # For even bins, whose first may be cut short: their width, and where the first would start.
    width: float = 0.0
    origin: float = 0.0

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def centres(self) -> np.ndarray:
        return np.round((self.edges[:-1] + self.edges[1:]) / 2, 10)

    def index(self, values: np.ndarray) -> np.ndarray:
        if self.width:
            index = ((values - np.float64(self.origin - _NUDGE)) * (1 / self.width)).astype(np.intp)
            return np.minimum(index, len(self) - 1, out=index)
        return np.searchsorted(self.edges[1:-1] - _NUDGE, values, side="right")


def covering(spacing: Spacing, low: float, high: float, offset: float = 0.0, least: float = 0.0) -> Axis:
    """Bins over `low` to `high`: of one width from `offset`, or the given edges, continued as they end.

    >>> covering(0.2, 6.5, 7.0).edges.tolist(), covering((10, 20, 50), 3, 70).edges.tolist()
    ([6.4, 6.6, 6.8, 7.0, 7.2], [0.0, 10.0, 20.0, 50.0, 80.0])
    """
    if not isinstance(spacing, tuple):
        first, last = (math.floor((end - offset + _NUDGE) / spacing) for end in (low, high))
        edges = np.round(offset + spacing * np.arange(first, last + 2, dtype=float), 10)
        return Axis(edges, spacing, float(edges[0]))
    down, up = spacing[1] - spacing[0], spacing[-1] - spacing[-2]
    below = spacing[0] - down * np.arange(math.ceil((spacing[0] - low - _NUDGE) / down), 0, -1)
    above = spacing[-1] + up * np.arange(1, math.ceil((high - spacing[-1] - _NUDGE) / up) + 1)
    return Axis(np.round(np.concatenate([np.maximum(below, least), spacing, above]).astype(float), 10))


def epsilon_axis(spacing: Spacing, scatter: TruncatedNormal) -> Axis:
    """Even bins have one centred on 0. The outer bins end where the law does."""
    offset = 0.0 if isinstance(spacing, tuple) else spacing / 2
    if scatter.median_only:
        return covering(spacing, 0, 0, offset, -math.inf)
    axis = covering(spacing, scatter.bounds[0] + 1e-6, scatter.bounds[1] - 1e-6, offset, -math.inf)
    inner = axis.edges[(axis.edges > scatter.bounds[0] + 1e-6) & (axis.edges < scatter.bounds[1] - 1e-6)]
    return Axis(np.concatenate([[scatter.bounds[0]], inner, [scatter.bounds[1]]]), axis.width, axis.origin)


def distance_width_km(distance_km: np.ndarray, weight: np.ndarray) -> float:
    """The default width of distance bins, from where the hazard lies."""
    within = np.cumsum(np.bincount(distance_km.astype(np.intp), weight, minlength=1))
    near, far = np.searchsorted(within, within[-1] * np.array([0.05, 0.95]))
    fitting = (width for width in DISTANCE_WIDTHS_KM if far - near < width * _DISTANCE_BINS)
    return next(fitting, DISTANCE_WIDTHS_KM[-1])
