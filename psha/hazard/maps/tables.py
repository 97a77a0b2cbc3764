"""Exceedance tabulated once over distance and angle, with magnitude and ε integrated."""

import math
import threading
from collections import OrderedDict
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gmpe import Earthquakes, Model
from psha.hazard.exceedance import chance_of_exceeding
from psha.hazard.ground_motions import outside_range, predict_all
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import Sites
from psha.hazard.level_grid import GRID_LEVELS
from psha.hazard.maps.layers import Layer, uses_geometry
from psha.hazard.maps.site_scaling import SiteScaling
from sources import Mfd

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

    # (node, measure × level)
    rates: np.ndarray
    # (measure × grid level, 4, node): the rate, then that times magnitude, distance and being outside the data.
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
    # The index of the model's reference ground.
    reference: int
    rake: float
    # The dip and depth of point ruptures, for a model that uses them. Its nodes are epicentral distances.
    geometry: tuple[float, float] | None
    # At a rate of 1.
    mfd: Mfd


def _trial_earthquakes(layers: list[Layer]) -> Earthquakes:
    """A few earthquakes that span the motions of the layers, on which the effect of the ground is measured."""
    mfds = [layer.component.mfd for layer in layers]
    magnitudes = np.linspace(min(mfd.m_min for mfd in mfds), max(mfd.m_max for mfd in mfds), 4)
    distances_km = np.geomspace(_NEAR_KM, _NEAR_KM + max(layer.max_distance_km for layer in layers), 8) - _NEAR_KM
    magnitude, distance_km = (each.ravel() for each in np.meshgrid(magnitudes, distances_km))
    depths_km = [layer.component.depth_km for layer in layers]
    depth_km = np.resize([min(depths_km), max(depths_km), max(depths_km)], len(magnitude))
    points = Earthquakes.on_short_axis(magnitude, distance_km, rake=layers[0].component.rake)
    return replace(points, rupture_km=np.hypot(distance_km, depth_km), depth_km=depth_km, ztor_km=depth_km)


class Lookups:
    """Builds tables as they are asked for, shares them between threads, and keeps the most recently used."""

    def __init__(self, setup: HazardSetup, layers: list[Layer], sites: Sites) -> None:
        self.setup, self.layers, self.models = setup, layers, setup.tree.models
        self.scalings = {}
        for index, model in enumerate(self.models):
            if own := [layer for layer in layers if any(gmm.model is model for gmm in layer.sampled.gmms)]:
                self.scalings[index] = SiteScaling(model, setup.settings.measures, _trial_earthquakes(own), sites)
        # A model's distance can exceed the one that the limit is set on.
        farthest_km = max(
            (
                each.max_distance_km + each.sampled.source.extent_km + each.sampled.source.depth_range_km[1]
                for each in layers
            ),
            default=0,
        )
        self.distance_nodes = math.ceil(math.log1p(farthest_km / _NEAR_KM) / _DISTANCE_STEP) + 3
        self._start_empty()

    def _start_empty(self) -> None:
        self._kept: OrderedDict[LookupKey, Future[Lookup]] = OrderedDict()
        self._mixed: dict[tuple[tuple[LookupKey, ...], bytes], Lookup] = {}
        self._kept_bytes = self._mixed_bytes = 0
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, object]:
        """A worker on another machine builds its own tables."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._start_empty()

    @cached_property
    def _layers_by_source(self) -> dict[int, list[Layer]]:
        found: dict[int, list[Layer]] = {}
        for layer in self.layers:
            found.setdefault(id(layer.sampled), []).append(layer)
        return found

    def layers_near(self, lon: float, lat: float, radius_km: float) -> list[Layer]:
        sources = self.setup.tree.within_reach(lon, lat, radius_km)
        return [layer for sampled in sources for layer in self._layers_by_source.get(id(sampled), ())]

    def model_index(self, model: Model) -> int:
        return next(index for index, each in enumerate(self.models) if each is model)

    def ln_levels(self, key: LookupKey) -> np.ndarray:
        """(measure, level): the columns of a table. Where the ground varies, they are the grid moved by its shift."""
        scaling, levels = self.scalings[key.model_index], self.setup.levels
        return levels.ln_levels if scaling.is_uniform else levels.grid + scaling.shifts[key.reference][:, None]

    def _bytes(self, key: LookupKey) -> int:
        measures, levels = self.setup.levels.ln_levels.shape
        nodes = self.distance_nodes * angle_count(self.models[key.model_index])
        return 4 * nodes * measures * (levels + 4 * GRID_LEVELS)

    def keys(self, layer: Layer, model: Model, reference: int) -> tuple[LookupKey, ...]:
        component, index = layer.component, self.model_index(model)
        geometry = (component.dip, component.depth_km) if uses_geometry(model.info) else None
        return tuple(LookupKey(index, reference, component.rake, geometry, part) for part in layer.parts)

    def build_ahead(self, workers: int) -> None:
        """Build every table, if they all fit, so that forked workers share them and none builds its own."""
        wanted = {
            (self.keys(layer, gmm.model, reference), rates.tobytes()): rates
            for layer in self.layers
            for gmm in layer.sampled.gmms
            for reference in range(len(self.scalings[self.model_index(gmm.model)].shifts))
            for rates in (gmm.weights @ layer.rates, *layer.rates)
        }
        parts = list(dict.fromkeys(key for keys, _ in wanted for key in keys))
        if sum(map(self._bytes, parts)) > KEPT_BYTES:
            return
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(lambda key: self._fetch([key]), parts))
            if sum(self._bytes(keys[0]) for keys, _ in wanted) <= _MIXED_BYTES:
                list(pool.map(lambda name: self.mixture(name[0], wanted[name], slice(None)), wanted))
                self._kept.clear()
                self._kept_bytes = 0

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
                if is_new:
                    self._kept_bytes += self._bytes(key)
                while len(self._kept) > 1 and self._kept_bytes > KEPT_BYTES:
                    self._kept_bytes -= self._bytes(self._kept.popitem(last=False)[0])
            if is_new:
                try:
                    future.set_result(self._build(key))
                except BaseException as error:
                    future.set_exception(error)
                    raise
            futures.append(future)
        return [future.result() for future in futures]

    def _node_earthquakes(self, key: LookupKey, magnitudes: np.ndarray) -> Earthquakes:
        """An earthquake for each distance, angle and magnitude, in that order."""
        distance, angle, magnitude = np.meshgrid(
            _NEAR_KM * np.expm1(_DISTANCE_STEP * np.arange(self.distance_nodes)),
            np.linspace(0, np.pi / 2, angle_count(self.models[key.model_index])),
            magnitudes,
            indexing="ij",
        )
        distance, angle, magnitude = distance.ravel(), angle.ravel(), magnitude.ravel()
        angle = np.arctan2(np.sin(angle), _STRETCH * np.cos(angle))
        dip, depth = (np.full(len(distance), each) for each in key.geometry or (90.0, 0.0))
        along, across, rupture = distance * np.cos(angle), distance * np.sin(angle), np.hypot(distance, depth)
        ground = self.scalings[key.model_index].references[key.reference]._asdict()
        return Earthquakes(magnitude, along, across, rupture, distance, depth, key.rake, dip=dip, **ground)

    def _build(self, key: LookupKey) -> Lookup:
        model, settings, ln_levels = self.models[key.model_index], self.setup.settings, self.ln_levels(key)
        magnitudes, rates = key.mfd.quadrature(0.25, [*model.info.magnitude_breaks, *model.info.magnitude_range])
        earthquakes = self._node_earthquakes(key, magnitudes)
        mean, sigma, own_km = predict_all(model, settings.measures, earthquakes)
        magnitude, outside = earthquakes.magnitude, outside_range(model.info, earthquakes, own_km[0])

        nodes = len(magnitude) // len(magnitudes)
        table = np.empty((nodes, *ln_levels.shape), np.float32)
        moments = np.empty((len(ln_levels), GRID_LEVELS, 4, nodes), np.float32)
        for index, at in enumerate(ln_levels):
            factors = np.array([np.ones_like(magnitude), magnitude, own_km[index], outside]).reshape(4, nodes, -1)
            chance = chance_of_exceeding(settings.scatter, mean[index], sigma[index], at)
            sums = (factors * rates).astype(np.float32).swapaxes(0, 1) @ chance.reshape(nodes, len(magnitudes), -1)
            table[:, index], moments[index] = sums[:, 0], sums[..., :GRID_LEVELS].T
        return Lookup(table.reshape(nodes, -1), moments.reshape(-1, 4, nodes))
