"""Bins of magnitude, distance and ε. They always cover every event."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmpe import TruncatedNormal

# A width, or edges.
Spacing = float | tuple[float, ...]

DISTANCE_WIDTHS_KM = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
# The default width is the smallest that puts the middle 90% of the hazard into at most this many bins.
_MAX_DISTANCE_BINS = 45
# A magnitude of 6.6 belongs to the bin from 6.6, whichever way it was rounded.
_EDGE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Bins:
    """The defaults follow Jing (2015). The distance bins of 1 km are widened if the hazard covers a long range."""

    magnitude: Spacing = 0.2
    distance_km: Spacing | None = None
    epsilon: Spacing = 0.3


@dataclass(frozen=True)
class Axis:
    """Each bin includes its lower edge. The last bin also includes its upper edge."""

    edges: np.ndarray
    # For bins of equal width: that width, and where the first bin would start if it were not truncated.
    width: float = 0.0
    origin: float = 0.0

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def centres(self) -> np.ndarray:
        return np.round((self.edges[:-1] + self.edges[1:]) / 2, 10)

    def index(self, values: np.ndarray) -> np.ndarray:
        if self.width:
            index = ((values - np.float64(self.origin - _EDGE_TOLERANCE)) * (1 / self.width)).astype(np.intp)
            return np.minimum(index, len(self) - 1, out=index)
        return np.searchsorted(self.edges[1:-1] - _EDGE_TOLERANCE, values, side="right")


def covering(spacing: Spacing, low: float, high: float, offset: float = 0.0, least: float = 0.0) -> Axis:
    """Bins that cover `low` to `high`. A width is counted from `offset`; edges are extended with their end widths.

    >>> covering(0.2, 6.5, 7.0).edges.tolist(), covering((10, 20, 50), 3, 70).edges.tolist()
    ([6.4, 6.6, 6.8, 7.0, 7.2], [0.0, 10.0, 20.0, 50.0, 80.0])
    """
    if not isinstance(spacing, tuple):
        first, last = (math.floor((end - offset + _EDGE_TOLERANCE) / spacing) for end in (low, high))
        edges = np.round(offset + spacing * np.arange(first, last + 2, dtype=float), 10)
        return Axis(edges, spacing, float(edges[0]))
    down, up = spacing[1] - spacing[0], spacing[-1] - spacing[-2]
    below = spacing[0] - down * np.arange(math.ceil((spacing[0] - low - _EDGE_TOLERANCE) / down), 0, -1)
    above = spacing[-1] + up * np.arange(1, math.ceil((high - spacing[-1] - _EDGE_TOLERANCE) / up) + 1)
    return Axis(np.round(np.concatenate([np.maximum(below, least), spacing, above]).astype(float), 10))


def epsilon_axis(spacing: Spacing, scatter: TruncatedNormal) -> Axis:
    """Bins of ε. With equal widths, one bin is centred on 0. The outer bins end at the truncation limits."""
    offset = 0.0 if isinstance(spacing, tuple) else spacing / 2
    if scatter.median_only:
        return covering(spacing, 0, 0, offset, -math.inf)
    axis = covering(spacing, scatter.bounds[0] + 1e-6, scatter.bounds[1] - 1e-6, offset, -math.inf)
    inner = axis.edges[(axis.edges > scatter.bounds[0] + 1e-6) & (axis.edges < scatter.bounds[1] - 1e-6)]
    return Axis(np.concatenate([[scatter.bounds[0]], inner, [scatter.bounds[1]]]), axis.width, axis.origin)


def distance_width_km(distance_km: np.ndarray, weight: np.ndarray) -> float:
    """The default width of distance bins, from the distances (event,) and weights (event,) of the events."""
    within = np.cumsum(np.bincount(distance_km.astype(np.intp), weight, minlength=1))
    near, far = np.searchsorted(within, within[-1] * np.array([0.05, 0.95]))
    fitting = (width for width in DISTANCE_WIDTHS_KM if far - near < width * _MAX_DISTANCE_BINS)
    return next(fitting, DISTANCE_WIDTHS_KM[-1])
