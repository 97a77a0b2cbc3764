"""The hazard integral over a set of events, with ε integrated exactly.

    λ(x) = Σ_i rate_i · P(ε > (ln x − μ_i) / σ_i)

λ is the annual rate of exceeding the level x. Event i has an annual rate, and its ln(motion) at the site has the mean
μ_i and the standard deviation σ_i. ε follows the job's truncated normal distribution.

`exact_rates` evaluates this sum term by term. For many events, `Exceedance` first distributes their rates on a grid of
(μ, σ) with linear weights, so that the cost does not grow with the number of levels. Tests compare it with the sum.
"""

import math
from collections import Counter
from functools import cache

import numpy as np

from gmpe import TruncatedNormal

# Events are evaluated this many at a time, so that the (event, level) array stays in the processor's cache.
_CHUNK = 512
# Fewer events than this are evaluated one by one.
_MIN_BINNED_EVENTS = 600
# The grid's steps, in units of σ, where all events have one σ and where they do not. A step of 1/n biases a rate by
# (ε² − 1) / 12n².
_FINE_STEP, _COARSE_STEP = 1 / 50, 1 / 24
# The step in ln σ.
_SIGMA_STEP = 0.04
# Above this truncation, the corner that it makes in a curve is negligible.
_MAX_SHARP_TRUNCATION = 5.0
_MAX_NODES = 4000
_LOOKUP_STEPS = 1 << 15
# A whole kernel is computed and cached after this many uses. For a few sites, that would be slower.
_USES_TO_KEEP = 12
_MAX_KEPT_BYTES = 200e6


@cache
def _table(scatter: TruncatedNormal) -> np.ndarray:
    return scatter.survival_table.astype(np.float32)


def chance_of_exceeding(
    scatter: TruncatedNormal, mean: np.ndarray, sigma: np.ndarray, ln_levels: np.ndarray, by_level: bool = False
) -> np.ndarray:
    """P(ε > (ln x − μ) / σ) as (event, level), in single precision, from the nearest entry of a fine table.

    With `by_level`, the shape is (level, event), which is faster for a few levels.
    """
    if scatter.median_only:
        return (mean > ln_levels[:, None] if by_level else mean[:, None] > ln_levels).astype(np.float32)
    table, (low, high) = _table(scatter), scatter.bounds
    steps = (len(table) - 1) / (high - low)
    scale = steps / (sigma[:1] if sigma.strides == (0,) else sigma)
    offset = ((0.5 - steps * low) - scale * mean).astype(np.float32)
    if len(scale) == 1:
        scaled = (scale * ln_levels).astype(np.float32)
        position = scaled[:, None] + offset if by_level else offset[:, None] + scaled
    else:
        # A product of rank two is quicker than a broadcast multiply and add.
        events, levels = np.array([scale, offset], np.float32), np.ones((2, len(ln_levels)), np.float32)
        levels[0] = ln_levels
        position = levels.T @ events if by_level else events.T @ levels
    return table.take(position.clip(0, len(table) - 1, out=position).astype(np.intp), mode="clip")


def count_exceedances(
    motion: np.ndarray, ln_levels: np.ndarray, weight: np.ndarray, group: np.ndarray, groups: int
) -> np.ndarray:
    """(group, level): the summed weight of the motions above each level. The levels may be in any order."""
    order = np.argsort(ln_levels)
    width = len(ln_levels) + 1
    binned = np.bincount(group * width + np.searchsorted(ln_levels[order], motion), weight, groups * width)
    above = np.cumsum(binned.reshape(groups, width)[:, :0:-1], axis=1)[:, ::-1]
    return above[:, np.argsort(order)]


def exact_rates(
    scatter: TruncatedNormal,
    ln_levels: np.ndarray,
    mean: np.ndarray,
    sigma: np.ndarray,
    weights: np.ndarray,
    group: np.ndarray,
    groups: int,
) -> np.ndarray:
    """λ(x) = Σ_i rate_i · P(ε > (ln x − μ_i) / σ_i), term by term, for one measure, as (row, group, level).

    `weights` are the events' rates as (row, event). P is read from a fine table of the truncated normal distribution.
    """
    if scatter.median_only:
        return np.array([count_exceedances(mean, ln_levels, row, group, groups) for row in weights])
    total = np.zeros((len(weights), groups, len(ln_levels)))
    can_exceed = np.flatnonzero(mean + scatter.bounds[1] * sigma > ln_levels.min())
    for start in range(0, len(can_exceed), _CHUNK):
        part = can_exceed[start : start + _CHUNK]
        first, last = group[part].min(), group[part].max()
        by_group = (weights[:, None, part] * (group[part] == np.arange(first, last + 1)[:, None])).astype(np.float32)
        total[:, first : last + 1] += by_group @ chance_of_exceeding(scatter, mean[part], sigma[part], ln_levels)
    return total


class _Nodes:
    """Values of z = μ + t·σ, with t the truncation: the greatest motion that an event can give.

    Every level is a node. So the corner at which a curve ends lies on a node, and no rate is added beyond it.
    """

    def __init__(self, ln_levels: np.ndarray, step: float, below: float, above: float) -> None:
        self.first, self.last = ln_levels.min() - below, ln_levels.max() + above
        self._scale = _LOOKUP_STEPS / (self.last - self.first)
        levels = np.sort(ln_levels)
        ends = np.concatenate([[self.first], levels[np.diff(levels, prepend=-np.inf) > 2 / self._scale], [self.last]])
        counts = np.ceil(np.diff(ends) / step).astype(int)
        self.z = np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), ends)
        steps = self.first + np.arange(_LOOKUP_STEPS + 1) / self._scale
        self._cell = np.minimum(np.searchsorted(self.z, steps, side="right") - 1, len(self.z) - 2)
        self._inverse_width = 1 / np.diff(self.z)

    def locate(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The node below each value, and the share of it that goes to the next node."""
        z = np.minimum(np.maximum(z, self.first), self.last)
        cell = self._cell.take(((z - self.first) * self._scale).astype(np.intp))
        return cell, (z - self.z.take(cell)) * self._inverse_width.take(cell)


class Exceedance:
    """Sums events' rates of exceeding fixed `ln_levels` (measure, level), by group of events."""

    def __init__(self, scatter: TruncatedNormal, ln_levels: np.ndarray) -> None:
        self.scatter, self.ln_levels = scatter, ln_levels
        self._anchor = scatter.truncation if scatter.truncation <= _MAX_SHARP_TRUNCATION else 2.0
        self._nodes: dict[tuple[int, float, float], _Nodes] = {}
        self._kernels: dict[tuple[_Nodes, float], np.ndarray] = {}
        self._uses: Counter[tuple[_Nodes, float]] = Counter()
        self._kept_bytes = 0

    def rates(
        self, mean: np.ndarray, sigma: np.ndarray, weights: np.ndarray, group: np.ndarray, groups: int
    ) -> np.ndarray:
        """From (measure, event) predictions and (row, event) rates, to (row, group, measure, level)."""
        by_measure = [
            self._rates(measure, mean[measure], sigma[measure], weights, group, groups) for measure in range(len(mean))
        ]
        return np.stack(by_measure, axis=2)

    def _rates(
        self, measure: int, mean: np.ndarray, sigma: np.ndarray, weights: np.ndarray, group: np.ndarray, groups: int
    ) -> np.ndarray:
        min_sigma, max_sigma = (
            (float(sigma[0]),) * 2 if sigma.strides == (0,) else (float(sigma.min()), float(sigma.max()))
        )
        # Rounded to powers of √2, so that all sources share a few sets of nodes.
        step = (_FINE_STEP if min_sigma == max_sigma else _COARSE_STEP) * 2 ** (round(2 * math.log2(min_sigma)) / 2)
        ln_levels, widest = self.ln_levels[measure], 2 ** math.ceil(math.log2(max_sigma) + _SIGMA_STEP * 2)
        too_fine = np.ptp(ln_levels) + 2 * self.scatter.bounds[1] * widest > _MAX_NODES * step
        if len(mean) < _MIN_BINNED_EVENTS or self.scatter.truncation < 1 or too_fine:
            return exact_rates(self.scatter, ln_levels, mean, sigma, weights, group, groups)
        if (measure, step, widest) not in self._nodes:
            low, high = self.scatter.bounds
            margins = (high - self._anchor) * widest + step, (self._anchor - low) * widest + step
            self._nodes[measure, step, widest] = _Nodes(ln_levels, step, *margins)
        nodes = self._nodes[measure, step, widest]
        cell, upper = nodes.locate(mean + self._anchor * (min_sigma if min_sigma == max_sigma else sigma))
        lowest = int(cell.min())
        width = int(cell.max()) - lowest + 2
        index = cell + (group * width - lowest)
        if min_sigma == max_sigma:
            sigmas, wider = [min_sigma], None
        else:
            position = np.log(sigma) * (1 / _SIGMA_STEP)
            first = math.floor(position.min())
            position -= first
            wider = position - (layer := position.astype(np.intp))
            sigmas = np.exp(_SIGMA_STEP * (first + np.arange(layer.max() + 2))).tolist()
            index += layer * (groups * width)
        binned = np.stack([_gather(index, row, upper, wider, (len(sigmas), groups * width)) for row in weights], axis=1)
        total = np.zeros((len(weights) * groups, len(ln_levels)))
        for each, rates in zip(sigmas, binned.reshape(len(sigmas), -1, width), strict=True):
            used = np.flatnonzero(rates.any(axis=0))
            if len(used):
                start, stop = used[0], used[-1] + 1
                total += rates[:, start:stop] @ self._kernel(measure, nodes, each, slice(lowest + start, lowest + stop))
        return total.reshape(len(weights), groups, -1)

    def _kernel(self, measure: int, nodes: _Nodes, sigma: float, rows: slice) -> np.ndarray:
        """(node, level): the probability that an event at each of the nodes `rows` exceeds each level."""
        key = nodes, sigma
        if key not in self._kernels:
            self._uses[key] += 1
            mean, sigmas = nodes.z - self._anchor * sigma, np.broadcast_to(sigma, len(nodes.z))
            if self._uses[key] < _USES_TO_KEEP or self._kept_bytes > _MAX_KEPT_BYTES:
                return chance_of_exceeding(self.scatter, mean[rows], sigmas[rows], self.ln_levels[measure])
            self._kernels[key] = chance_of_exceeding(self.scatter, mean, sigmas, self.ln_levels[measure])
            self._kept_bytes += self._kernels[key].nbytes
        return self._kernels[key][rows]


def _gather(
    index: np.ndarray, rate: np.ndarray, upper: np.ndarray, wider: np.ndarray | None, shape: tuple[int, int]
) -> np.ndarray:
    """Rates on (σ, node). The shares `upper` and `wider` of each go to the next node and the next σ."""
    binned = np.zeros(math.prod(shape), np.float32)
    if wider is None:
        parts = [(0, rate)]
    else:
        to_wider = rate * wider
        parts = [(0, rate - to_wider), (shape[1], to_wider)]
    for offset, part in parts:
        to_upper = part * upper
        size = len(binned) - offset - 1
        binned[offset:-1] += np.bincount(index, part - to_upper, size)
        binned[offset + 1 :] += np.bincount(index, to_upper, size)
    return binned.reshape(shape)
