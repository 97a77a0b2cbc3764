"""Events' rates, gathered for each site onto the nodes of a lookup table."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from psha.hazard.maps.nodes import Locator, Pairs

# Site-event pairs in one pass, so that the arrays stay in the processor's cache.
_PAIRS = 1 << 16
# Half as many would be too few to follow an ellipse.
_MIN_NODES_TO_HALVE = 9


@dataclass(frozen=True)
class CellDeposit:
    # (site, replicate, node), for the table's rows `nodes`.
    rates: np.ndarray
    nodes: np.ndarray


def _nearest(position: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    node = np.rint(position)
    np.clip(node, first, last, out=node)
    return node, position - node


def _parabola(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weights of the previous, the nearest and the next node, from the sums of rate, rate·t and rate·t².

    At an offset t from the nearest node, the weights are (t² − t) / 2, 1 − t² and (t² + t) / 2. This quadratic
    interpolation is much more accurate than a linear one.
    """
    plain, first, second = sums
    return (second - first) / 2, plain - second, (second + first) / 2


@cache
def _mirrored_parabolas(count: int) -> np.ndarray:
    """`_parabola` as matrices of (power of the offset, node, node), on an axis that is mirrored at both ends."""
    matrix = np.zeros((3, count, count), np.float32)
    for node in range(count):
        for neighbour, weights in zip((node - 1, node, node + 1), _parabola(np.eye(3)), strict=True):
            matrix[:, node, count - 1 - abs(count - 1 - abs(neighbour))] += weights
    return matrix


def node_weights(
    locator: Locator, pairs: Pairs, sites: int, rate: np.ndarray, replicate: np.ndarray, replicates: int
) -> np.ndarray:
    """(site, replicate, first axis, second axis): the events' rates on the nodes."""
    (length, width), rate, replicate = locator.shape, rate.astype(np.float32), replicate.astype(np.float32)
    weights = np.zeros((sites, replicates, length, width), np.float32)
    step = max(1, _PAIRS // max(len(rate), replicates * length * width // 2))
    for start in range(0, sites, step):
        part = slice(start, start + step)
        positions = locator.positions(pairs[part])
        node, offset = _nearest(positions.first, 1, length - 2)
        nearest, count = int(node.min()), len(node)
        span = int(node.max()) - nearest + 1
        node += (np.arange(count)[:, None] * replicates * span - nearest).astype(np.float32)
        node += replicate * np.float32(span)
        powers = [rate * positions.counts]
        powers += [first := powers[0] * offset, first * offset]
        if positions.second is not None:
            column, offset = _nearest(positions.second, 0, width - 1)
            node = node * width + column
            once = [power * offset for power in powers]
            powers += once + [power * offset for power in once]
        index, size = node.astype(np.intp).ravel(), count * replicates * span * width
        sums = np.zeros((len(powers), size), np.float32)
        for total, power in zip(sums, powers, strict=True):
            np.add.at(total, index, power.ravel())
        if positions.second is not None:
            sums = np.matmul(sums.reshape(3, -1, width), _mirrored_parabolas(width)).sum(axis=0)
        for shift, each in enumerate(_parabola(sums.reshape(3, count, replicates, span, width)), nearest - 1):
            weights[part, :, shift : shift + span] += each
    return weights


@cache
def _from_even_nodes(count: int) -> np.ndarray:
    """(node, node): cubic interpolation from every second node to all of them. `count` is odd."""
    matrix = np.zeros((count, count), np.float32)
    even = np.arange(0, count, 2)
    matrix[even, even] = 1
    for node in range(1, count, 2):
        near = even[np.clip(node // 2 - 1, 0, len(even) - 4) :][:4]
        matrix[node, near] = np.linalg.solve(np.vander(near - node, increasing=True).T, [1, 0, 0, 0])
    return matrix


def on_coarse_grid(weights: np.ndarray, sections: tuple[int, ...]) -> np.ndarray:
    """Weights (..., first axis, second axis), moved to every second node of each axis that has enough nodes."""
    if weights.shape[-1] >= _MIN_NODES_TO_HALVE:
        weights = weights @ _from_even_nodes(weights.shape[-1])
    parts = np.split(weights, np.cumsum(sections)[:-1], axis=-2)
    return np.concatenate([_from_even_nodes(part.shape[-2]).T @ part for part in parts], axis=-2)
