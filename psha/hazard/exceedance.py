"""Rates of exceedance from events' medians and sigmas, with ε integrated exactly."""

from functools import cache

import numpy as np

from gmpe import TruncatedNormal

# Medians are binned this finely, which biases a rate by (ε² − 1) / 30,000.
_BINS_PER_SIGMA = 50
# Events a pass, so that the (event, level) array stays in the processor's cache.
_CHUNK = 1024


@cache
def _table(scatter: TruncatedNormal) -> np.ndarray:
    return scatter.survival_table.astype(np.float32)


def chance_of_exceeding(
    scatter: TruncatedNormal, mean: np.ndarray, sigma: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """(event, point), in single precision, from the nearest entry of a fine table."""
    if scatter.median_only:
        return (mean[:, None] > points).astype(np.float32)
    table, (low, high) = _table(scatter), scatter.bounds
    steps = (len(table) - 1) / (high - low)
    # A product of rank two is quicker than a broadcast multiply and add.
    by_event = np.column_stack([steps / sigma, 0.5 - steps * (mean / sigma + low)]).astype(np.float32)
    position = by_event @ np.array([points, np.ones_like(points)], np.float32)
    return table.take(np.clip(position, 0, len(table) - 1, out=position).astype(np.intp), mode="clip")


class Exceedance:
    """Sums events' rates of exceeding fixed `points` (measure, point), by group of events."""

    def __init__(self, scatter: TruncatedNormal, points: np.ndarray) -> None:
        self.scatter, self.points = scatter, points
        self._kernels: dict[tuple[int, float], tuple[float, np.ndarray]] = {}

    def rates(
        self, mean: np.ndarray, sigma: np.ndarray, weights: np.ndarray, group: np.ndarray, groups: int
    ) -> np.ndarray:
        """From (measure, event) predictions and (row, event) rates, to (row, group, measure, point)."""
        total = np.zeros((len(weights), groups, *self.points.shape))
        one_sigma = sigma.strides[1] == 0
        if self.scatter.median_only or (one_sigma and self.scatter.truncation >= 1):
            for measure in range(len(mean)):
                total[:, :, measure] = self._binned(measure, mean[measure], sigma[measure, 0], weights, group, groups)
            return total
        for start in range(0, len(group), _CHUNK):
            part = slice(start, start + _CHUNK)
            present = np.unique(group[part])
            by_group = (weights[:, None, part] * (group[part] == present[:, None])).astype(np.float32)
            by_group = by_group.reshape(-1, by_group.shape[-1])
            for measure, points in enumerate(self.points):
                chance = chance_of_exceeding(self.scatter, mean[measure, part], sigma[measure, part], points)
                total[:, present, measure] += (by_group @ chance).reshape(len(weights), len(present), -1)
        return total

    def _kernel(self, measure: int, sigma: float) -> tuple[float, np.ndarray]:
        """The first of evenly spaced medians, and their chances of exceeding the points."""
        if (measure, sigma) not in self._kernels:
            points, (low, high) = self.points[measure], self.scatter.bounds
            step = sigma / _BINS_PER_SIGMA
            medians = np.arange(points.min() - high * sigma - step, points.max() - low * sigma + 3 * step, step)
            chances = chance_of_exceeding(self.scatter, medians, np.full(len(medians), sigma), points)
            self._kernels[measure, sigma] = medians[0], chances
        return self._kernels[measure, sigma]

    def _binned(
        self, measure: int, mean: np.ndarray, sigma: float, weights: np.ndarray, group: np.ndarray, groups: int
    ) -> np.ndarray:
        """With one sigma, bin the medians and convolve once, so that the cost does not grow with the levels."""
        points = self.points[measure]
        if self.scatter.median_only:
            return np.array([count_exceedances(mean, points, row, group, groups) for row in weights])
        if np.ptp(points) > 500 * sigma:  # Too many bins.
            chance = chance_of_exceeding(self.scatter, mean, np.full(len(mean), sigma), points)
            return (weights[:, None] * (group == np.arange(groups)[:, None])) @ chance
        first, kernel = self._kernel(measure, float(sigma))
        position = np.clip((mean - first) * (_BINS_PER_SIGMA / sigma), 0, len(kernel) - 2)
        below = position.astype(np.intp)
        upper_share, lowest = position - below, below.min()
        width = below.max() - lowest + 2
        index = group * width + (below - lowest)
        binned = np.empty((len(weights), groups * width), np.float32)
        for row, rate in zip(binned, weights, strict=True):
            upper = np.bincount(index, rate * upper_share, len(row))
            row[:] = np.bincount(index, rate, len(row)) - upper
            row[1:] += upper[:-1]
        return (binned.reshape(-1, width) @ kernel[lowest : lowest + width]).reshape(len(weights), groups, -1)


def count_exceedances(
    motion: np.ndarray, points: np.ndarray, weight: np.ndarray, group: np.ndarray, groups: int
) -> np.ndarray:
    """(group, point): the summed weight of the motions above each point."""
    order = np.argsort(points)
    width = len(points) + 1
    binned = np.bincount(group * width + np.searchsorted(points[order], motion), weight, groups * width)
    above = np.cumsum(binned.reshape(groups, width)[:, :0:-1], axis=1)[:, ::-1]
    return above[:, np.argsort(order)]
