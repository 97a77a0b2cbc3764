"""The magnitude-frequency distributions of many points, stored as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from sources.mfd import Mfd, magnitude_in_band
from sources.quadrature import Rule


@dataclass(frozen=True)
class PointBands:
    """Arrays of one length, with a row for each band of each point. A row means the same as a `Band`."""

    # The index of the point.
    point: np.ndarray
    low: np.ndarray
    high: np.ndarray
    rate: np.ndarray
    b: np.ndarray

    @classmethod
    def from_mfds(cls, mfds: Sequence[Mfd]) -> Self:
        point = np.repeat(np.arange(len(mfds)), [len(mfd.bands) for mfd in mfds])
        return cls(point, *np.array([band for mfd in mfds for band in mfd.bands], float).reshape(-1, 4).T)

    def __getitem__(self, index: np.ndarray) -> "PointBands":
        return PointBands(*(getattr(self, column.name)[index] for column in fields(self)))

    @property
    def _beta(self) -> np.ndarray:
        # A tiny slope replaces 0, so that the same formulas apply to a flat band.
        return np.where(self.b == 0, 1e-12, self.b * math.log(10))

    def quantile(self, share: np.ndarray) -> np.ndarray:
        """The magnitude below which `share` of each band's earthquakes lie."""
        beta = self._beta
        return magnitude_in_band(self.low, np.expm1(-beta * (self.high - self.low)), beta, share)

    def cut(self, edges: np.ndarray) -> "PointBands":
        """The bands in parts, split at the rising `edges` that fall within them."""
        first = np.searchsorted(edges, self.low + 1e-9)
        counts = np.maximum(np.searchsorted(edges, self.high - 1e-9) - first, 0) + 1
        row = np.repeat(np.arange(len(counts)), counts)
        part = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
        whole, edge = self[row], first[row] + part
        low = np.where(part > 0, edges.take(edge - 1, mode="clip"), whole.low)
        high = np.where(part < counts[row] - 1, edges.take(edge, mode="clip"), whole.high)
        beta, is_cut = whole._beta, counts[row] > 1
        share = np.exp(-beta * (low - whole.low)) * np.expm1(-beta * (high - low))
        share = np.where(is_cut, share / np.expm1(-beta * np.where(is_cut, whole.high - whole.low, 1)), 1)
        return PointBands(whole.point, low, high, whole.rate * share, whole.b)

    def quadrature(self, rule: Rule) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The point, magnitude and rate of the nodes of `rule` in each band. A single magnitude has one node."""
        width = self.high - self.low
        offsets = np.outer(width, rule.points)
        weights = rule.weights * np.exp(-self._beta[:, None] * offsets)
        weights[width == 0, 1:] = 0
        weights *= (self.rate / weights.sum(axis=1))[:, None]
        row, column = np.nonzero(weights)
        return self.point[row], self.low[row] + offsets[row, column], weights[row, column]
