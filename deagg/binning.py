"""Sum the weights of events in (M, R, ε) bins. The bin indices are computed once for all variants and sources."""

from dataclasses import dataclass

import numpy as np

from deagg.bins import Axis
from deagg.distribution import MODES, Cells, Distribution, Means
from deagg.events import REPLICATES
from deagg.modes import CANDIDATES, find_modes, largest_bins, standard_error
from deagg.weights import ContributingEvents, Deposit, Weights

# Shares below this are the size of rounding errors, and are not kept.
NEGLIGIBLE = 1e-12
MAX_CELLS = 5_000_000
_ONES = np.ones(REPLICATES)


class TooManyCellsError(ValueError):
    """The bins are so narrow that the distribution would not fit in memory."""


@dataclass(frozen=True)
class _Keys:
    """For one deposit: each event's ε bin, and its flat indices in arrays (ε bin, pair) and (ε bin, replicate)."""

    epsilon: np.ndarray
    by_pair: np.ndarray
    by_replicate: np.ndarray


def _index_lookup(used: np.ndarray, count: int) -> np.ndarray:
    """A table that maps each key below `count` to its index in `used`, or to -1."""
    place = np.full(count, -1, np.intp)
    place[used] = np.arange(len(used))
    return place


class Binning:
    """The bins of the contributing events. A pair is an (M, R) bin, and only pairs that hold events are stored."""

    def __init__(
        self, contributing: ContributingEvents, axes: tuple[Axis, Axis, Axis], magnitude_bin: np.ndarray
    ) -> None:
        """`magnitude_bin` has an entry for every event, including those that do not contribute."""
        events, self.axes = contributing.events, axes
        distance_km = contributing.pick(events.distance_km[contributing.measure]).astype(float)
        self._variables = (
            contributing.pick(events.magnitude),
            distance_km,
            contributing.threshold,
            contributing.pick(events.epicentral_km),
        )
        self._replicate = contributing.pick(events.replicate).astype(np.intp)
        key = contributing.pick(magnitude_bin) * len(axes[1]) + axes[1].index(distance_km)
        used = np.zeros(len(axes[0]) * len(axes[1]), bool)
        used[key] = True
        pairs = np.flatnonzero(used)
        if (cells := len(pairs) * len(axes[2])) > MAX_CELLS:
            raise TooManyCellsError(
                f"the bins make {cells:,} cells, more than the limit of {MAX_CELLS:,}: use wider bins"
            )
        self._pair = _index_lookup(pairs, len(used)).take(key, mode="clip")
        self._pairs = np.array([*np.divmod(pairs, len(axes[1])), np.full(len(pairs), -1)], np.int16)
        self._pair_and_replicate = self._pair * REPLICATES + self._replicate
        self._marginal_keys = (self._pairs[:2, :, None] * np.intp(REPLICATES) + np.arange(REPLICATES)).reshape(2, -1)
        # For a tail of unit rate that starts in one ε bin (column): the weight that is added to each bin (row).
        tails = contributing.scatter.survival(axes[2].edges)
        self._tail_matrix = np.tri(len(axes[2]), k=-1) * -np.diff(tails)[:, None] - np.diag(tails[1:])
        self._key_cache: list[tuple[np.ndarray, _Keys]] = []

    def _keys(self, deposit: Deposit) -> _Keys:
        for epsilon, keys in self._key_cache:
            if epsilon is deposit.epsilon:
                return keys
        index = self.axes[2].index(deposit.epsilon)
        keys = _Keys(index, index * self._pairs.shape[1] + self._pair, index * REPLICATES + self._replicate)
        self._key_cache.append((deposit.epsilon, keys))
        return keys

    def _spread(self, keys: list[np.ndarray], count: int, weights: Weights, part: slice | np.ndarray) -> np.ndarray:
        """The weight (ε bin, group) of some events, from each deposit's keys for them.

        A tail is first added to the bin where it starts. A triangular matrix then moves its parts to the higher bins,
        which is many times faster than `cumsum`.
        """
        size = len(self.axes[2]) * count
        spreads = []
        for key, deposit in zip(keys, weights.deposits, strict=True):
            spread = np.bincount(key, deposit.weight[part], size).reshape(-1, count)
            if deposit.rate is not None:
                spread += self._tail_matrix @ np.bincount(key, deposit.rate[part], size).reshape(-1, count)
            spreads.append(spread)
        return sum(spreads[1:], spreads[0])

    def _cells_by_replicate(self, weights: Weights, part: slice, pair: np.ndarray, epsilon: np.ndarray) -> np.ndarray:
        """The weight (cell, replicate) of a few cells, computed again from their own events."""
        slot = _index_lookup(pair, self._pairs.shape[1])
        selected = np.flatnonzero((slot >= 0).take(self._pair[part], mode="clip")) + (part.start or 0)
        group, count = slot[self._pair[selected]] * REPLICATES + self._replicate[selected], len(pair) * REPLICATES
        keys = [self._keys(deposit).epsilon[selected] * count + group for deposit in weights.deposits]
        return self._spread(keys, count, weights, selected).reshape(-1, len(pair), REPLICATES)[epsilon, slot[pair]]

    def in_pair(self, part: slice, magnitude: float, distance_km: float) -> np.ndarray:
        """The indices of the events in the (M, R) bin that holds a given magnitude and distance."""
        bins = [axis.index(np.array([value])) for axis, value in zip(self.axes, (magnitude, distance_km), strict=False)]
        (pair,) = np.flatnonzero((self._pairs[:2] == bins).all(axis=0))
        return np.flatnonzero(self._pair[part] == pair) + (part.start or 0)

    def by_replicate(self, weights: Weights, part: slice) -> np.ndarray:
        return np.bincount(self._replicate[part], weights.weight[part], REPLICATES)

    def distribute(self, weights: Weights, part: slice = slice(None)) -> Distribution | None:
        """The distribution of a slice of the events, or None if they have no weight."""
        weight, count = weights.weight[part], self._pairs.shape[1]
        total = float(weight.sum())
        if not total > 0:
            return None
        magnitude, distance_km, threshold, epicentral_km = (weight @ each[part] / total for each in self._variables)
        means = Means(
            *map(float, (magnitude, distance_km, weights.first[part].sum() / total, threshold, epicentral_km))
        )

        keys = [self._keys(deposit) for deposit in weights.deposits]
        joint = self._spread([each.by_pair[part] for each in keys], count, weights, part)
        filled = np.flatnonzero(np.ascontiguousarray((joint > NEGLIGIBLE * total).T))
        cell_pair = filled // len(self.axes[2])
        index = self._pairs.take(cell_pair, axis=1)
        index[2] = cell_epsilon = filled - cell_pair * len(self.axes[2])
        cells = Cells(index, joint.take(cell_epsilon * count + cell_pair) / total)

        by_pair = np.bincount(self._pair_and_replicate[part], weight, count * REPLICATES).reshape(count, -1) / total
        share = by_pair @ _ONES
        filled = np.flatnonzero(share > NEGLIGIBLE)
        pairs = Cells(self._pairs.take(filled, axis=1), share.take(filled))

        # The marginals of the replicates give the sampling error of each mode.
        by_magnitude, by_distance = (
            np.bincount(key, by_pair.ravel(), len(axis) * REPLICATES).reshape(-1, REPLICATES)
            for key, axis in zip(self._marginal_keys, self.axes, strict=False)
        )
        by_epsilon = self._spread([each.by_replicate[part] for each in keys], REPLICATES, weights, part) / total
        marginals = by_magnitude, by_distance, by_epsilon
        centres = np.full((len(MODES), CANDIDATES, 3), np.nan)
        candidates = []
        for variable, (axis, parts) in enumerate(zip(self.axes, marginals, strict=True)):
            top = largest_bins(parts @ _ONES)
            centres[variable, : len(top), variable] = axis.centres[top]
            candidates.append(parts[top])
        top_pairs, top_cells = largest_bins(share), largest_bins(cells.share)
        candidates.append(by_pair[top_pairs])
        candidates.append(self._cells_by_replicate(weights, part, cell_pair[top_cells], index[2, top_cells]) / total)
        for centre, top in ((centres[3], self._pairs[:2, top_pairs]), (centres[4], index[:, top_cells])):
            for variable, bins in enumerate(top):
                centre[: len(bins), variable] = self.axes[variable].centres[bins]
        whole = marginals[0].sum(axis=0)
        modes = dict(zip(MODES, find_modes(centres, candidates, whole), strict=True))

        # Bin centres replace the events' own values here, which is accurate enough for a standard error.
        moments = np.array([axis.centres @ parts for axis, parts in zip(self.axes, marginals, strict=True)])
        residuals = moments - moments.sum(axis=1, keepdims=True) * whole
        total_error, *errors = standard_error(np.vstack([total * whole, residuals])).tolist()
        return Distribution(self.axes, cells, pairs, total, total_error, means, tuple(errors), modes)
