"""Events' rates, gathered for each site onto the distance and angle nodes of a lookup table."""

from dataclasses import dataclass
from functools import cache
from typing import cast

import numpy as np

from gmpe import Model
from psha.hazard.inputs import Sites
from psha.hazard.maps.layers import Layer, uses_geometry
from psha.hazard.maps.tables import angle_count, angle_position, distance_position
from sources import Events
from sources.events import FaultRuptures
from sources.geodesy import MEAN_RADIUS_KM, earth_centred_km, horizontal_axes

# Site-event pairs a pass, so that the arrays stay in the processor's cache.
_PAIRS = 1 << 16


def node_distance(model: Model) -> str:
    """The distance that the nodes of a model's tables stand for."""
    return "epicentral" if uses_geometry(model.info) and angle_count(model) == 1 else model.info.distance


class EventGeometry:
    """The distances and angles of events from many sites at once, in single precision about a nearby origin."""

    def __init__(self, events: Events, layer: Layer, model: Model, origin_km: np.ndarray) -> None:
        self._events, self._kind, self._origin_km = events, node_distance(model), origin_km
        self._max_distance_km, self._metric = layer.max_distance_km, layer.sampled.limit.metric
        position = earth_centred_km(events.lon, events.lat) - origin_km[:, None]
        # With a site as (x, y, z, 1, |site|²), each quantity is one product of matrices.
        ones = np.ones(len(events))
        self._squared = np.vstack([-2 * position, (position**2).sum(axis=0), ones]).astype(np.float32)
        self._depth_squared = (events.depth_km**2).astype(np.float32)
        axes = horizontal_axes(events.lon, events.lat, events.azimuth) if angle_count(model) > 1 else ()
        self._axes = [np.vstack([axis, -(axis * position).sum(axis=0), 0 * ones]).astype(np.float32) for axis in axes]

    def site_rows(self, sites: Sites) -> np.ndarray:
        position = earth_centred_km(sites.lon, sites.lat) - self._origin_km[:, None]
        return np.vstack([position, np.ones(len(sites)), (position**2).sum(axis=0)]).T.astype(np.float32)

    def distances(self, sites: Sites, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(site, event): the distance that the model takes, and whether the event is within the distance limit."""
        squared = np.abs(rows @ self._squared)
        squared *= 1 + squared * np.float32(1 / (12 * MEAN_RADIUS_KM**2))  # From chord to arc.
        by_kind: dict[str, np.ndarray] = {}
        if {"rupture", "hypocentral"} & {self._kind, self._metric}:
            by_kind["rupture"] = by_kind["hypocentral"] = squared + self._depth_squared
        if (ruptures := cast(FaultRuptures | None, self._events.ruptures)) is not None:
            finite = np.array(ruptures.distances_from_sites(sites.lon, sites.lat), np.float32, order="C")
            by_kind["rupture"], by_kind["joyner-boore"] = finite * finite
        within = by_kind.get(self._metric, squared) <= self._max_distance_km**2
        distance_km = by_kind.get(self._kind, squared)
        return np.sqrt(distance_km, out=distance_km), within

    def angles(self, rows: np.ndarray) -> np.ndarray:
        return angle_position(*(rows @ axis for axis in self._axes))


@dataclass(frozen=True)
class Deposit:
    # (site × replicate, node), for the table's rows `nodes`.
    rates: np.ndarray
    nodes: slice


def _nearest(position: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    node = np.clip(np.rint(position), first, last)
    return node, position - node


def _parabola(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From sums of offset⁰, offset¹ and offset² about each node, to weights on the node before, itself and the next.

    That interpolates the table by parabolas, whose error is far below that of straight lines.
    """
    plain, first, second = sums
    return (second - first) / 2, plain - second, (second + first) / 2


@cache
def _angle_weights(angles: int) -> np.ndarray:
    """The same for angles, as a matrix from (node, power of the offset) to node. The ellipse mirrors at both ends."""
    matrix = np.zeros((angles, 3, angles), np.float32)
    for node in range(angles):
        for neighbour, weights in zip((node - 1, node, node + 1), _parabola(np.eye(3)), strict=True):
            matrix[node, :, angles - 1 - abs(angles - 1 - abs(neighbour))] += weights
    return matrix


def deposit(
    geometry: EventGeometry,
    sites: Sites,
    rate: np.ndarray,
    replicate: np.ndarray,
    replicates: int,
    shape: tuple[int, int],
) -> Deposit | None:
    """`shape` is the table's count of distance and angle nodes. None when no event is within the distance limit."""
    distances, angles = shape
    rows, rate = geometry.site_rows(sites), rate.astype(np.float32)
    weights = np.zeros((len(sites), replicates, distances, angles), np.float32)
    step = max(1, _PAIRS // len(rate))
    for start in range(0, len(sites), step):
        part = slice(start, start + step)
        distance_km, within = geometry.distances(sites[part], rows[part])
        node, offset = _nearest(distance_position(distance_km), 1, distances - 2)
        nearest, count = int(node.min()), len(node)
        span = int(node.max()) - nearest + 1
        node += (np.arange(count)[:, None] * replicates * span - nearest).astype(np.float32) + (
            replicate * span
        ).astype(np.float32)
        powers = [rate * within]
        powers += [first := powers[0] * offset, first * offset]
        if angles > 1:
            angle_node, turn = _nearest(geometry.angles(rows[part]), 0, angles - 1)
            node = node * angles + angle_node
            once = [power * turn for power in powers]
            powers += once + [power * turn for power in once]
        index, size = node.astype(np.intp).ravel(), count * replicates * span * angles
        sums = np.array([np.bincount(index, power.ravel(), size) for power in powers], np.float32)
        if angles > 1:
            by_turn = sums.reshape(3, -1, angles)
            sums = np.matmul(by_turn, _angle_weights(angles).swapaxes(0, 1)).sum(axis=0)
        for shift, each in enumerate(_parabola(sums.reshape(3, count, replicates, span, angles)), nearest - 1):
            weights[part, :, shift : shift + span] += each
    used = np.flatnonzero(weights.any(axis=(0, 1, 3)))
    if not len(used):
        return None
    rates = weights[:, :, used[0] : used[-1] + 1].reshape(len(sites) * replicates, -1)
    return Deposit(np.ascontiguousarray(rates), slice(used[0] * angles, (used[-1] + 1) * angles))
