"""Exceedance tabulated once over distance and angle, for models that depend on nothing else."""

import math
import threading
from collections import OrderedDict
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from gmpe import Earthquakes, Model
from psha.hazard.block import Problem
from psha.hazard.exceedance import chance_of_exceeding
from psha.hazard.ladder import RUNGS
from psha.hazard.layers import Layer, layers_of
from psha.hazard.shaking import outside_range, predict_all
from sources import Magnitudes

# Distance nodes are evenly spaced in ln(1 + R / _NEAR_KM).
_NEAR_KM = 4.0
_DISTANCE_STEP = 0.075
_ANGLES = 7
# Angles are evenly spaced once distances across the long axis are stretched by this, which rounds the isoseismals.
_STRETCH = 1.5
KEPT_BYTES = 700e6
_MIXED_BYTES = 300e6


def distance_position(distance_km: np.ndarray) -> np.ndarray:
    """A distance in units of the nodes' spacing."""
    position = distance_km * np.float32(1 / _NEAR_KM)
    position += 1
    np.log(position, out=position)
    position *= np.float32(1 / _DISTANCE_STEP)
    return position


def angle_position(along: np.ndarray, across: np.ndarray) -> np.ndarray:
    return np.arctan2(np.abs(across) * np.float32(_STRETCH), np.abs(along)) * np.float32((_ANGLES - 1) / (np.pi / 2))


def angle_count(model: Model) -> int:
    return _ANGLES if model.info.distance == "short-axis" else 1


@dataclass(frozen=True)
class Lookup:
    """Annual rates of exceedance from earthquakes at each node. A node is a distance and an angle."""

    # (node, measure × point)
    rates: np.ndarray
    # (measure × rung, 4, node): the rate, then the rate times magnitude, distance, and being outside the model's range.
    moments: np.ndarray

    def __getitem__(self, nodes: slice) -> "Lookup":
        return Lookup(self.rates[nodes], self.moments[..., nodes])


def _mix(rates: np.ndarray, parts: list[Lookup]) -> Lookup:
    mixed = Lookup(np.zeros_like(parts[0].rates), np.zeros_like(parts[0].moments))
    for rate, part in zip(rates.astype(np.float32), parts, strict=True):
        if rate:
            np.add(mixed.rates, rate * part.rates, out=mixed.rates)
            np.add(mixed.moments, rate * part.moments, out=mixed.moments)
    return mixed


@dataclass(frozen=True)
class LookupKey:
    model_index: int
    rake: float
    # 0 for a model that does not use it.
    vs30: float
    # At a rate of 1.
    magnitudes: Magnitudes


class Lookups:
    """Builds tables as they are asked for, shares them between threads, and keeps the most recently used."""

    def __init__(self, problem: Problem, farthest_km: float) -> None:
        self._problem, self._farthest_km = problem, farthest_km
        self.models = problem.tree.models
        self.distance_nodes = math.ceil(math.log1p(farthest_km / _NEAR_KM) / _DISTANCE_STEP) + 3
        self._kept: OrderedDict[LookupKey, Future[Lookup]] = OrderedDict()
        self._mixed: dict[tuple[tuple[LookupKey, ...], bytes], Lookup] = {}
        self._mixed_bytes = 0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[Problem, float]]:
        """A worker on another machine builds its own tables."""
        return Lookups, (self._problem, self._farthest_km)

    def _bytes(self, key: LookupKey) -> int:
        measures, points = self._problem.ladder.points.shape
        return 4 * self.distance_nodes * angle_count(self.models[key.model_index]) * measures * (points + 4 * RUNGS)

    def keys(self, layer: Layer, model: Model, vs30: float) -> tuple[LookupKey, ...]:
        index = next(index for index, each in enumerate(self.models) if each is model)
        vs30 = float(vs30) if model.info.needs_vs30 else 0.0
        return tuple(LookupKey(index, layer.member.source.rake, vs30, part) for part in layer.parts)

    def build_ahead(self, vs30: float, workers: int) -> None:
        """Build every table, if they all fit, so that forked workers share them and none builds its own."""
        wanted = {
            (self.keys(layer, pairing.model, vs30), rates.tobytes()): rates
            for member in self._problem.tree.members
            for layer in layers_of(member)
            for pairing in member.pairings
            for rates in (pairing.weights @ layer.rates, *layer.rates)
        }
        parts = list(dict.fromkeys(key for keys, _ in wanted for key in keys))
        if sum(map(self._bytes, parts)) > KEPT_BYTES:
            return
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(lambda key: self._fetch([key]), parts))
            if sum(self._bytes(keys[0]) for keys, _ in wanted) <= _MIXED_BYTES:
                list(pool.map(lambda name: self.mixture(name[0], wanted[name], slice(None)), wanted))
                self._kept.clear()

    def mixture(self, keys: tuple[LookupKey, ...], rates: np.ndarray, nodes: slice) -> Lookup:
        """The table of a source that has `rates` of each key's magnitudes. As many as fit are kept whole."""
        name, size = (keys, rates.tobytes()), self._bytes(keys[0])
        if name not in self._mixed:
            parts = self._fetch(keys)
            if self._mixed_bytes + size > _MIXED_BYTES:
                return _mix(rates, [part[nodes] for part in parts])
            whole = _mix(rates, parts)
            with self._lock:
                self._mixed_bytes += size * (self._mixed.setdefault(name, whole) is whole)
        return self._mixed[name][nodes]

    def _fetch(self, keys: Sequence[LookupKey]) -> list[Lookup]:
        """A table that another thread is building is waited for last, so that the threads share the work."""
        futures = []
        for key in keys:
            with self._lock:
                is_new = key not in self._kept
                future = self._kept.setdefault(key, Future())
                self._kept.move_to_end(key)
                while is_new and len(self._kept) > 1 and sum(map(self._bytes, self._kept)) > KEPT_BYTES:
                    self._kept.popitem(last=False)
            if is_new:
                try:
                    future.set_result(self._build(key))
                except BaseException as error:
                    future.set_exception(error)
                    raise
            futures.append(future)
        return [future.result() for future in futures]

    def _build(self, key: LookupKey) -> Lookup:
        model, settings, points = self.models[key.model_index], self._problem.settings, self._problem.ladder.points
        magnitudes, rates = key.magnitudes.quadrature(0.25, [*model.info.magnitude_breaks, *model.info.magnitude_range])
        distance, angle, magnitude = np.meshgrid(
            _NEAR_KM * np.expm1(_DISTANCE_STEP * np.arange(self.distance_nodes)),
            np.linspace(0, np.pi / 2, angle_count(model)),
            magnitudes,
            indexing="ij",
        )
        distance, angle, magnitude = distance.ravel(), angle.ravel(), magnitude.ravel()
        angle = np.arctan2(np.sin(angle), _STRETCH * np.cos(angle))
        along, across, depth = distance * np.cos(angle), distance * np.sin(angle), np.zeros_like(distance)
        earthquakes = Earthquakes(magnitude, along, across, distance, distance, depth, key.rake, key.vs30 or np.nan)
        mean, sigma, own_km = predict_all(model, settings.measures, earthquakes)
        outside = outside_range(model.info, magnitude, distance, distance)

        nodes = len(magnitude) // len(magnitudes)
        table = np.empty((nodes, *points.shape), np.float32)
        moments = np.empty((len(points), RUNGS, 4, nodes), np.float32)
        for index, at in enumerate(points):
            factors = np.array([np.ones_like(magnitude), magnitude, own_km[index], outside]).reshape(4, nodes, -1)
            chance = chance_of_exceeding(settings.scatter, mean[index], sigma[index], at)
            sums = (factors * rates).astype(np.float32).swapaxes(0, 1) @ chance.reshape(nodes, len(magnitudes), -1)
            table[:, index], moments[index] = sums[:, 0], sums[..., :RUNGS].T
        return Lookup(table.reshape(nodes, -1), moments.reshape(-1, 4, nodes))
