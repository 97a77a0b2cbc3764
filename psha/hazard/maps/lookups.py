"""The lookup tables of a map, and a store that builds and shares them.

    table(node, x) = Σ_earthquake rate(node, earthquake) · P(ε > (ln x − μ) / σ)

So a table gives the rate of exceedance at each node, with magnitude and ε integrated.
"""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from gmpe import Earthquakes, Model, TruncatedNormal
from psha.core.workers import WorkerPool
from psha.hazard.exceedance import chance_of_exceeding
from psha.hazard.ground_motions import outside_range, predict_all
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import Settings
from psha.hazard.level_grid import GRID_LEVELS
from psha.hazard.logic_tree import SampledSource
from psha.hazard.maps.layers import DepthLayer
from psha.hazard.maps.nodes import LookupNodes
from psha.hazard.maps.site_scaling import SiteScaling
from psha.hazard.maps.skeleton import TYPICAL_ROWS, AllNodes, Skeleton, find_skeleton
from psha.hazard.sampling_plan import spread_over
from sources import Mfd

# Earthquakes in one pass, so that the (earthquake, level) array stays in the processor's cache.
_EARTHQUAKES = 1 << 10
# The memory limit for small tables, which are quick to build again. Tables of finite ruptures are all kept.
KEPT_BYTES = 700e6
_MIXED_BYTES = 700e6
# A skeleton is found from tables for this many grounds, each at every fourth level. With fewer grounds, none is used.
TRIAL_GROUNDS, _TRIAL_LEVEL_STEP = 3, 4
# For the worst entry of those tables. The root-mean-square error in rate is about a tenth of this.
_RATE_TOLERANCE, _DISTANCE_TOLERANCE = 0.01, 0.03
_USUAL_DISTANCE_KM = 30.0


@dataclass(frozen=True)
class Lookup:
    # (node, measure × level)
    rates: np.ndarray
    # (measure × grid level, 4, node): the rate, then that times magnitude, distance and being outside the data.
    moments: np.ndarray


def lookup_bytes(nodes: int, ln_levels: np.ndarray) -> int:
    measures, levels = ln_levels.shape
    return 4 * nodes * measures * (levels + 4 * GRID_LEVELS)


def mixed(rates: np.ndarray, parts: list[Lookup]) -> Lookup:
    total = Lookup(np.zeros_like(parts[0].rates), np.zeros_like(parts[0].moments))
    for rate, part in zip(rates.astype(np.float32), parts, strict=True):
        if rate:
            np.add(total.rates, rate * part.rates, out=total.rates)
            np.add(total.moments, rate * part.moments, out=total.moments)
    return total


def _sums(
    scatter: TruncatedNormal, factors: np.ndarray, mean: np.ndarray, sigma: np.ndarray, ln_levels: np.ndarray
) -> np.ndarray:
    """(node, factor, level), from `factors` (node, factor, earthquake), and μ and σ as (node, earthquake)."""
    low, high = scatter.bounds
    is_certain, is_possible = ln_levels <= (mean + low * sigma).min(), ln_levels < (mean + high * sigma).max()
    sums = factors.sum(axis=2, keepdims=True) * is_certain
    between = np.flatnonzero(is_possible & ~is_certain)
    chance = chance_of_exceeding(scatter, mean.ravel(), sigma.ravel(), ln_levels[between])
    sums[..., between] = factors @ chance.reshape(*mean.shape, len(between))
    return sums


def build_lookup(
    model: Model, settings: Settings, earthquakes: Earthquakes, rates: np.ndarray, ln_levels: np.ndarray
) -> Lookup:
    """From the earthquakes of each node in turn, their `rates` (node, earthquake), and `ln_levels` (measure, level)."""
    predicted = predict_all(model, settings.measures, earthquakes)
    outside = outside_range(model.info, earthquakes, predicted[2][0]).reshape(rates.shape)
    mean, sigma, distance_km = (each.reshape(-1, *rates.shape) for each in predicted)
    magnitude = earthquakes.magnitude.reshape(rates.shape)
    table = np.zeros((len(rates), *ln_levels.shape), np.float32)
    moments = np.zeros((len(ln_levels), min(GRID_LEVELS, ln_levels.shape[1]), 4, len(rates)), np.float32)
    # Group the nodes that have the same earthquakes. A far node has only the largest ones.
    counts = np.count_nonzero(rates, axis=1)
    order = np.argsort(counts, kind="stable")[np.count_nonzero(counts == 0) :]
    for nodes in np.split(order, np.flatnonzero(np.diff(np.cumsum(counts[order]) // _EARTHQUAKES)) + 1):
        if not len(nodes):
            continue
        part = np.ix_(nodes, np.flatnonzero(rates[nodes].any(axis=0)))
        rate = rates[part]
        factors = np.stack([rate, rate * magnitude[part], rate, rate * outside[part]], axis=1, dtype=np.float32)
        for measure, at in enumerate(ln_levels):
            factors[:, 2] = rate * distance_km[measure][part]
            sums = _sums(settings.scatter, factors, mean[measure][part], sigma[measure][part], at)
            table[nodes, measure], moments[measure][..., nodes] = sums[:, 0], sums[..., :GRID_LEVELS].T
    return Lookup(table.reshape(len(rates), -1), moments.reshape(-1, 4, len(rates)))


@dataclass(frozen=True)
class SkeletonKey:
    model_index: int
    rake: float
    nodes: LookupNodes
    parts: tuple[Mfd, ...]
    # A share of the source's rate that is too small to matter.
    negligible: float


@dataclass(frozen=True)
class LookupKey:
    model_index: int
    # The index of the model's reference ground.
    reference: int
    rake: float
    nodes: LookupNodes
    # At a rate of 1.
    mfd: Mfd
    # None if the table has a row for every node.
    skeleton: SkeletonKey | None


@dataclass(frozen=True)
class MixedLookup:
    """The table of a source, as a weighted sum of tables. Only the part that is asked for is summed."""

    parts: list[tuple[float, Lookup]]

    def rates(self, nodes: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        """(node, measure × level)"""
        index = nodes if columns is None else np.ix_(nodes, columns)
        return self._sum([lookup.rates[index] for _, lookup in self.parts])

    def moments(self, nodes: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(measure × grid level, 4, node)"""
        return self._sum([lookup.moments[columns].take(nodes, axis=2) for _, lookup in self.parts])

    def _sum(self, copies: list[np.ndarray]) -> np.ndarray:
        for (weight, _), copy in zip(self.parts, copies, strict=True):
            if weight != 1:
                copy *= np.float32(weight)
        return sum(copies[1:], copies[0])


class Lookups:
    """Builds tables as they are asked for, shares them between threads, and keeps the most recently used."""

    def __init__(self, setup: HazardSetup, layers: list[DepthLayer], scalings: dict[int, SiteScaling]) -> None:
        """`scalings` are by the index of the model."""
        self.setup, self.layers, self.scalings = setup, layers, scalings
        self.has_table_error = any(layer.has_table_error for layer in layers)
        self._start_empty()

    def _start_empty(self) -> None:
        self._kept: OrderedDict[LookupKey, Future[Lookup]] = OrderedDict()
        self._mixed: dict[tuple[tuple[LookupKey, ...], bytes], Lookup] = {}
        self._skeletons: dict[SkeletonKey, Skeleton] = {}
        self._kept_bytes = self._mixed_bytes = 0
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, object]:
        """A worker on another machine builds its own tables."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._start_empty()

    @cached_property
    def _layers_by_source(self) -> dict[int, list[DepthLayer]]:
        found: dict[int, list[DepthLayer]] = {}
        for layer in self.layers:
            found.setdefault(id(layer.sampled), []).append(layer)
        return found

    def layers_of(self, sampled: SampledSource) -> list[DepthLayer]:
        """Empty for a source that is not tabulated."""
        return self._layers_by_source.get(id(sampled), [])

    def model_index(self, model: Model) -> int:
        return next(index for index, each in enumerate(self.setup.tree.models) if each is model)

    def references(self, model: Model) -> int:
        return len(self.scalings[self.model_index(model)].shifts)

    def keys(self, layer: DepthLayer, gmm: int, reference: int) -> tuple[LookupKey, ...]:
        """For each part of a layer, under its source's model number `gmm`."""
        index = self.model_index(layer.sampled.gmms[gmm].model)
        rake, nodes, skeleton = layer.component.rake, layer.nodes[gmm], None
        if not nodes.has_small_tables and len(self.scalings[index].shifts) >= TRIAL_GROUNDS:
            negligible = self.setup.min_sampled_rate / float(layer.rates.sum(axis=1).max())
            skeleton = SkeletonKey(index, rake, nodes, layer.parts, min(max(negligible, 1e-12), 1e-4))
        return tuple(LookupKey(index, reference, rake, nodes, part, skeleton) for part in layer.parts)

    def table_nodes(self, layer: DepthLayer, gmm: int) -> Skeleton | AllNodes:
        """The nodes at which a layer's tables are built."""
        key = self.keys(layer, gmm, 0)[0]
        return self._skeleton(key.skeleton) if key.skeleton else AllNodes(len(key.nodes.used))

    def table_bytes(self, key: LookupKey) -> int:
        rows = len(key.nodes.used)
        return lookup_bytes(min(rows, TYPICAL_ROWS) if key.skeleton else rows, self.setup.levels.ln_levels)

    @cached_property
    def _all_mixtures(self) -> dict[tuple[tuple[LookupKey, ...], bytes], np.ndarray]:
        """Every mixture that a block can ask for, with the rates of its parts."""
        return {
            (self.keys(layer, number, reference), rates.tobytes()): rates
            for layer in self.layers
            for number, gmm in enumerate(layer.sampled.gmms)
            for reference in range(self.references(gmm.model))
            for rates in (gmm.weights @ layer.rates, *layer.rates)
        }

    @cached_property
    def _all_keys(self) -> list[LookupKey]:
        return list(dict.fromkeys(key for keys, _ in self._all_mixtures for key in keys))

    @cached_property
    def capacity_bytes(self) -> float:
        """The memory that the tables can take."""
        small = sum(self.table_bytes(key) for key in self._all_keys if key.nodes.has_small_tables)
        return min(KEPT_BYTES, small) + sum(map(self.table_bytes, self._all_keys)) - small

    def build_ahead(self, workers: int) -> None:
        """Build the tables that fit in memory, so that forked workers share them and none builds its own.

        That is done for one model and ground at a time, so that parts can be freed as soon as they are summed.
        """
        mixtures = [name for name in self._all_mixtures if _is_mixed_whole(name[0])]
        unmixed = dict.fromkeys(key for keys, _ in self._all_mixtures if not _is_mixed_whole(keys) for key in keys)
        if sum(self.table_bytes(keys[0]) for keys, _ in mixtures) > _MIXED_BYTES:
            mixtures, unmixed = [], dict.fromkeys(self._all_keys)
        if sum(map(self.table_bytes, unmixed)) > self.capacity_bytes:
            unmixed = dict.fromkeys(key for key in unmixed if not key.nodes.has_small_tables)
        groups: dict[tuple[int, int], list[tuple[tuple[LookupKey, ...], bytes]]] = {}
        for keys, rates in mixtures:
            groups.setdefault((keys[0].model_index, keys[0].reference), []).append((keys, rates))
        pool = WorkerPool(workers)
        pool.map(self._skeleton, {key.skeleton for key in unmixed if key.skeleton})
        for names in groups.values():
            parts = dict.fromkeys(key for keys, _ in names for key in keys)
            pool.map(self._fetch, ([key] for key in parts))
            pool.map(lambda name: self.mixture(name[0], self._all_mixtures[name]), names)
            for key in parts:
                if key in self._kept and key not in unmixed:
                    self._drop(key)
        pool.map(self._fetch, ([key] for key in unmixed))

    def mixture(self, keys: tuple[LookupKey, ...], rates: np.ndarray) -> MixedLookup:
        """The table of a source that has `rates` of each key's magnitudes. As many as fit are summed once and kept."""
        name, size = (keys, rates.tobytes()), self.table_bytes(keys[0])
        if name not in self._mixed:
            parts = self._fetch(keys)
            if not _is_mixed_whole(keys) or self._mixed_bytes + size > _MIXED_BYTES:
                used = np.flatnonzero(rates).tolist() or [0]
                return MixedLookup([(float(rates[index]), parts[index]) for index in used])
            whole = mixed(rates, parts)
            with self._lock:
                if self._mixed.setdefault(name, whole) is whole:
                    self._mixed_bytes += size
        return MixedLookup([(1.0, self._mixed[name])])

    def _drop(self, key: LookupKey) -> None:
        del self._kept[key]
        self._kept_bytes -= self.table_bytes(key)

    def _fetch(self, keys: Sequence[LookupKey]) -> list[Lookup]:
        """A table that another thread is building is waited for last, so that the threads share the work."""
        futures = []
        for key in keys:
            with self._lock:
                is_new = key not in self._kept
                future = self._kept.setdefault(key, Future())
                self._kept.move_to_end(key)
                if is_new:
                    self._kept_bytes += self.table_bytes(key)
                while self._kept_bytes > self.capacity_bytes:
                    self._drop(next(each for each in self._kept if each.nodes.has_small_tables))
            if is_new:
                try:
                    future.set_result(self._build(key))
                except BaseException as error:
                    future.set_exception(error)
                    raise
            futures.append(future)
        return [future.result() for future in futures]

    def _build(self, key: LookupKey, levels: slice = slice(None)) -> Lookup:
        model, scaling = self.setup.tree.models[key.model_index], self.scalings[key.model_index]
        grid, used = self.setup.levels, key.nodes.used
        # Where the ground varies, a table's levels are the grid, moved by the shift of its reference ground.
        ln_levels = grid.ln_levels if scaling.is_uniform else grid.grid + scaling.shifts[key.reference][:, None]
        breaks, ground = [*model.info.magnitude_breaks, *model.info.magnitude_range], scaling.references[key.reference]
        used = used[self._skeleton(key.skeleton).rows] if key.skeleton else used
        earthquakes, rates = key.nodes.earthquakes(used, key.mfd, breaks, key.rake, ground)
        return build_lookup(model, self.setup.settings, earthquakes, rates, ln_levels[:, levels])

    def _skeleton(self, key: SkeletonKey) -> Skeleton:
        """It is fitted to the rates and to rate × distance. The mean magnitude follows from the shape of the curve."""
        if key not in self._skeletons:
            grounds = spread_over(len(self.scalings[key.model_index].shifts), TRIAL_GROUNDS).tolist()
            trials = []
            for (first_level, reference), part in product(enumerate(grounds), key.parts):
                whole = LookupKey(key.model_index, reference, key.rake, key.nodes, part, None)
                trials.append(self._build(whole, slice(first_level, None, _TRIAL_LEVEL_STEP)).moments)
            moments = np.concatenate(trials)
            rates, by_distance = moments[:, 0], moments[::_TRIAL_LEVEL_STEP, 2]
            counts = len(rates), len(by_distance)
            floors = np.repeat([key.negligible, key.negligible * _USUAL_DISTANCE_KM], counts)
            tolerances = np.repeat([_RATE_TOLERANCE, _DISTANCE_TOLERANCE], counts)
            self._skeletons[key] = find_skeleton(np.vstack([rates, by_distance]).T, floors, tolerances)
        return self._skeletons[key]


def _is_mixed_whole(keys: tuple[LookupKey, ...]) -> bool:
    return len(keys) > 1 and keys[0].nodes.has_small_tables
