"""The events of one block of sites: where they are drawn, and how many each patch gets."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psha.hazard.inputs import Sites
from psha.hazard.level_grid import GRID_LEVELS
from psha.hazard.maps.layers import DepthLayer
from psha.hazard.maps.lookups import Lookups
from psha.hazard.maps.nodes import EventColumns, Locator
from psha.hazard.sampling_plan import power_of_two, spread_over, stratum_spread
from sources import Events
from sources.geodesy import centre_of, distance_km, earth_centred_km
from sources.quadrature import Rule
from sources.sobol import scrambling_keys, sobol_points, stream
from sources.source import Patches

_PILOT_EVENTS, _PILOT_SITES = 32, 24
_PILOT_LEVELS = np.arange(GRID_LEVELS // 3, GRID_LEVELS, 4)
# Events in each replicate, for a patch whose spread from one event is as large as the tolerance.
_EFFORT = 3.0
_STEP_EFFORT = 4
_MAX_AZIMUTH_STRATA = 4
_MAX_EVENTS_PER_PATCH = 1 << 14


@dataclass(frozen=True)
class PlacedLayer:
    """A layer, divided into patches around a block's sites."""

    layer: DepthLayer
    patches: Patches

    @cached_property
    def _azimuths(self) -> Rule | None:
        """A few azimuths are strata of their own. If they were sampled, their steps would spoil the Sobol points."""
        azimuths = self.layer.component.azimuths if self.layer.is_directional else None
        return azimuths if azimuths and len(azimuths.points) <= _MAX_AZIMUTH_STRATA else None

    @cached_property
    def shares(self) -> np.ndarray:
        """Each stratum's share of the rate. A stratum is a patch, or a patch under one azimuth."""
        return np.outer(self.patches.shares, self._azimuths.weights if self._azimuths else 1).ravel()

    def draw(self, counts: np.ndarray, replicates: int, seed: int, name: str) -> tuple[Events, np.ndarray, np.ndarray]:
        """Events, their shares of the layer's rate, and their replicates."""
        patch = stratum = np.tile(np.repeat(np.arange(len(counts)), counts), replicates)
        index = np.tile(np.concatenate([np.arange(count) for count in counts]), replicates)
        replicate = np.repeat(np.arange(replicates), counts.sum())
        keys = scrambling_keys(stream(seed, name, "layer", self.layer.number), len(counts) * replicates)
        uniform = sobol_points(index, keys, stratum * replicates + replicate)
        if self._azimuths:
            patch, azimuth = np.divmod(stratum, len(self._azimuths.points))
            uniform[2] = self._azimuths.points[azimuth]
        events = self.patches.place(patch, uniform[:4], np.full(len(patch), self.layer.component.mfd.m_min))
        return events, (self.shares / counts / replicates)[stratum], replicate


@dataclass(frozen=True)
class _Pilot:
    """A few events in each stratum of a layer, and its tables at a few levels."""

    events: EventColumns
    shares: np.ndarray
    tables: dict[Locator, np.ndarray]


class BlockSampling:
    """The layers near a block, with a pilot sample of each."""

    def __init__(self, lookups: Lookups, sites: Sites) -> None:
        self._lookups = lookups
        lon, lat = centre_of(sites.lon, sites.lat)
        radius_km = float(distance_km(sites.lon, sites.lat, lon, lat).max())
        self.origin_km = earth_centred_km(lon, lat)
        near = lookups.setup.tree.within_reach(lon, lat, 1.01 * radius_km + 1)
        self.untabulated = [sampled for sampled in near if not lookups.layers_of(sampled)]
        self.layers = [
            PlacedLayer(layer, layer.component.patches(sampled.region(lon, lat, radius_km)))
            for sampled in near
            for layer in lookups.layers_of(sampled)
        ]
        self._pilots = [self._pilot(placed) for placed in self.layers]

    def _pilot(self, placed: PlacedLayer) -> _Pilot:
        lookups, layer = self._lookups, placed.layer
        events, share, _ = placed.draw(np.full(len(placed.shares), _PILOT_EVENTS), 1, 0, "pilot")
        measures, levels = lookups.setup.levels.ln_levels.shape
        tables: dict[Locator, np.ndarray] = {}
        for number, (gmm, locator) in enumerate(zip(layer.sampled.gmms, layer.locators, strict=True)):
            # The last reference is the hardest ground, on which distance matters most.
            keys = lookups.keys(layer, number, lookups.references(gmm.model) - 1)
            width = levels if lookups.scalings[keys[0].model_index].is_uniform else GRID_LEVELS
            columns = (width * spread_over(measures, 3)[:, None] + _PILOT_LEVELS).ravel()
            table, used = np.zeros((math.prod(locator.shape), len(columns)), np.float32), layer.nodes[number].used
            mixture, nodes = lookups.mixture(keys, gmm.weights @ layer.rates), lookups.table_nodes(layer, number)
            table[used] = nodes.expand(mixture.rates(np.arange(len(nodes)), columns))
            tables[locator] = table + tables.get(locator, 0)
        return _Pilot(EventColumns(events, self.origin_km, layer.is_directional), share.astype(np.float32), tables)

    def counts(self, sites: Sites, effort: float) -> list[np.ndarray]:
        """For each layer, the events of each stratum in one replicate.

        They grow with the standard deviation from one event divided by the hazard, at the site where that is greatest.
        """
        probes, setup = sites[spread_over(len(sites), _PILOT_SITES)], self._lookups.setup
        pilots, steps = [], []
        for pilot in self._pilots:
            pairs, by_model = pilot.events.with_sites(probes.lon, probes.lat), []
            for locator, table in pilot.tables.items():
                first, second, within = locator.positions(pairs)
                node = np.rint(first) * locator.shape[1] + (0 if second is None else np.rint(second))
                by_model.append(table.take(node.astype(int), axis=0, mode="clip") * (pilot.shares * within)[..., None])
            rates = sum(by_model[1:], by_model[0]).reshape(len(probes), -1, _PILOT_EVENTS, table.shape[1])
            pilots.append((rates.sum(axis=2), np.einsum("spec,spec->spc", rates, rates)))
            # Sobol points gain less where the distance limit puts a step across the stratum.
            within = within.reshape(len(probes), -1, _PILOT_EVENTS)
            steps.append(np.where(within.all(axis=2, keepdims=True), 1, _STEP_EFFORT))
        hazard = np.sum([total.sum(axis=1, keepdims=True) for total, _ in pilots], axis=0)
        scale = (hazard > setup.min_sampled_rate) / np.maximum(hazard, 1e-30)
        scores = (
            (stratum_spread(*pilot, _PILOT_EVENTS) * scale * step).max(axis=(0, 2)) / setup.settings.tolerance
            for pilot, step in zip(pilots, steps, strict=True)
        )
        return [power_of_two(np.minimum(effort * (_EFFORT * score + 4), _MAX_EVENTS_PER_PATCH)) for score in scores]
