"""A hazard calculation, divided into blocks of sites that can be computed on any machine and in any order."""

import math

import numpy as np

from psha.hazard.block_values import Values, block_values
from psha.hazard.events import EventBatch, has_own_events, planned_batches
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import HazardModel, Settings, Sites
from psha.hazard.integral import site_hazard
from psha.hazard.maps import MIN_FAST_SITES, REPLICATES
from psha.hazard.methods.catalogue import catalogue_hazard
from psha.hazard.methods.classical import classical_hazard
from psha.hazard.methods.stratified import converge
from sources.geodesy import earth_centred_km

_MAX_BLOCK_SITES = 256
_MAX_GENERAL_BLOCK_SITES = 8
_MAX_BLOCK_VALUES = 1 << 24
_MAX_BLOCK_WIDTH_KM = 150.0
# A result stores event sets that have up to this many events in all, which is about 25 MB.
MAX_STORED_EVENTS = 500_000

# The events of some sites, by their indices in a block.
BlockEvents = dict[int, list[EventBatch]]


def _neighbourhoods(position_km: np.ndarray, index: np.ndarray, max_sites: int) -> list[np.ndarray]:
    """Halve a set of sites across its longest extent, until each part is small and compact."""
    extent_km = np.ptp(position_km[:, index], axis=1)
    if len(index) <= max_sites and extent_km.max() <= _MAX_BLOCK_WIDTH_KM:
        return [np.sort(index)]
    ordered = index[np.argsort(position_km[extent_km.argmax(), index], kind="stable")]
    return [block for half in np.array_split(ordered, 2) for block in _neighbourhoods(position_km, half, max_sites)]


def _local_positions_km(sites: Sites) -> np.ndarray:
    """East, north and up at the first site, so that the blocks of a grid are rectangles."""
    lon, lat = np.radians([sites.lon[0], sites.lat[0]])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    up = np.array([np.cos(lon), np.sin(lon), np.tan(lat)]) * np.cos(lat)
    return np.array([east, np.cross(up, east), up]) @ earth_centred_km(sites.lon, sites.lat)


class Calculator:
    """Computes any block. It holds no sites, so it is small enough to send to every worker."""

    def __init__(self, model: HazardModel, settings: Settings, sites: Sites) -> None:
        self.setup = HazardSetup(model, settings, sites)
        # Single precision is enough for a map's sampling error, and halves the size of its file.
        self.dtype = np.float32 if len(sites) >= MIN_FAST_SITES else np.float64
        # The maximum number of events that are stored for one site.
        self.max_events = MAX_STORED_EVENTS // len(sites) if has_own_events(settings, len(sites)) else 0
        # None if every site takes the general path.
        self.lookups = None
        if len(sites) >= MIN_FAST_SITES:
            from psha.hazard.maps.planning import plan_lookups

            self.lookups = plan_lookups(self.setup, sites)

    def blocks(self, sites: Sites) -> list[np.ndarray]:
        """The sites of each block. They do not depend on the number of workers."""
        values = len(self.setup.tree.term_weights) * REPLICATES * self.setup.levels.ln_levels.size
        max_sites = max(1, min(_MAX_BLOCK_SITES, _MAX_BLOCK_VALUES // values))
        if self.lookups:
            return _neighbourhoods(_local_positions_km(sites), np.arange(len(sites)), max_sites)
        size = max(1, min(_MAX_GENERAL_BLOCK_SITES, max_sites, len(sites) // 16))
        return np.array_split(np.arange(len(sites)), math.ceil(len(sites) / size))

    def compute(self, sites: Sites) -> tuple[Values, BlockEvents]:
        setup, values, events = self.setup, Values(), BlockEvents()
        pending = np.ones(len(sites), bool)

        def keep(index: np.ndarray, computed: Values) -> None:
            pending[index] = False
            for name, columns in computed.items():
                for key, column in columns.items():
                    table = values.setdefault(name, {})
                    if key not in table:
                        kind = self.dtype if column.dtype.kind == "f" else column.dtype
                        table[key] = np.empty((len(sites), *column.shape[1:]), kind)
                    table[key][index] = column

        if self.lookups:
            from psha.hazard.maps.block import MapBlock

            for index, settled, hazard in MapBlock(self.lookups, sites).hazards():
                if settled.any():
                    keep(index[settled], block_values(setup, hazard if settled.all() else hazard.of_sites(settled)))
        for site in np.flatnonzero(pending).tolist():
            context = setup.site(sites, site)
            if setup.settings.method == "stratified":
                sample = converge(setup, context)
                hazard = site_hazard(setup, sample.batches, sample.curves)
                if 0 < sample.plan.events <= self.max_events:
                    events[site] = list(planned_batches(setup, sample.plan))
            elif setup.settings.method == "catalogue":
                hazard = catalogue_hazard(setup, context)
            else:
                hazard = classical_hazard(setup, context)
            keep(np.array([site]), block_values(setup, hazard))
        return values, events
