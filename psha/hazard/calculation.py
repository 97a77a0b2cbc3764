"""A hazard calculation, cut into blocks of sites that can be computed anywhere and in any order."""

import math

import numpy as np

from psha.hazard.block import Problem
from psha.hazard.catalogue import catalogue_hazard
from psha.hazard.fast import REPLICATES, TABLE_ERROR, FastBlock
from psha.hazard.inputs import HazardModel, Settings, Sites
from psha.hazard.integration import classical_hazard, stratified_hazard
from psha.hazard.lookup import Lookups
from psha.hazard.tabulate import Values, block_values
from sources import Fault, Point, Source, Zone
from sources.geodesy import earth_centred_km

# Fewer sites than this do not repay the tables of the fast path.
FEWEST_FAST_SITES = 25
_MOST_BLOCK_SITES = 256
_MOST_BLOCK_VALUES = 1 << 24
_WIDEST_BLOCK_KM = 150.0
_METHODS = {"stratified": stratified_hazard, "classical": classical_hazard, "catalogue": catalogue_hazard}


def _beyond_reach_km(source: Source) -> float:
    """How much a model's distance can exceed the horizontal one by which reach is judged."""
    if isinstance(source, Fault):
        return source.plane.length_km / 2 + source.plane.width_km + source.plane.top_km
    assert isinstance(source, Zone | Point)
    return max(source.depths_km.values)


def _neighbourhoods(position_km: np.ndarray, index: np.ndarray, most: int) -> list[np.ndarray]:
    """Halve a set of sites across its longest extent, until each part is small and compact."""
    extent_km = np.ptp(position_km[:, index], axis=1)
    if len(index) <= most and extent_km.max() <= _WIDEST_BLOCK_KM:
        return [np.sort(index)]
    ordered = index[np.argsort(position_km[extent_km.argmax(), index], kind="stable")]
    return [block for half in np.array_split(ordered, 2) for block in _neighbourhoods(position_km, half, most)]


class Calculator:
    """Computes any block. It holds no sites, so it is small enough to send to every worker."""

    def __init__(self, model: HazardModel, settings: Settings, sites: Sites) -> None:
        self.problem = Problem(model, settings, sites)
        tree = self.problem.tree
        # Seven digits are far more than a map's sampling error needs, and halve its file.
        self.dtype = np.float32 if len(sites) >= FEWEST_FAST_SITES else np.float64
        beyond_km = max((_beyond_reach_km(member.source) for member in tree.members), default=0)
        self._lookups = Lookups(self.problem, settings.max_distance_km + beyond_km)

    def blocks(self, sites: Sites) -> list[tuple[np.ndarray, bool]]:
        """Each block's sites, and whether it takes the fast path. Neither depends on the number of workers."""
        settings, tree = self.problem.settings, self.problem.tree
        zones_only = all(isinstance(member.source, Zone) for member in tree.members)
        tabulated = (
            settings.method == "stratified"
            and settings.tolerance >= TABLE_ERROR * (0.5 if zones_only else 1.5)
            # A sharp truncation puts corners in the tables.
            and settings.scatter.truncation >= 2
            and all(model.info.smooth for model in tree.models)
        )
        vs30 = sites.vs30 if any(model.info.needs_vs30 for model in tree.models) else np.zeros(len(sites))
        order = np.argsort(vs30, kind="stable")
        values = len(tree.term_weights) * REPLICATES * self.problem.ladder.points.size
        most = max(1, min(_MOST_BLOCK_SITES, _MOST_BLOCK_VALUES // values))
        # East, north and up at the first site, so that the blocks of a grid are rectangles.
        lon, lat = np.radians([sites.lon[0], sites.lat[0]])
        east, up = (
            np.array([-np.sin(lon), np.cos(lon), 0]),
            np.array([np.cos(lon), np.sin(lon), np.tan(lat)]) * np.cos(lat),
        )
        position_km = np.array([east, np.cross(up, east), up]) @ earth_centred_km(sites.lon, sites.lat)
        fast, general = [], []
        for alike in np.split(order, np.flatnonzero(np.diff(vs30[order])) + 1):
            if tabulated and len(alike) >= FEWEST_FAST_SITES:
                fast += _neighbourhoods(position_km, alike, most)
            else:
                general += alike.tolist()
        size = max(1, min(8, most, len(general) // 16))
        parts = np.array_split(np.sort(general), math.ceil(len(general) / size)) if general else []
        return [(block, True) for block in fast] + [(block, False) for block in parts]

    def build_tables(self, fast_vs30: list[float], workers: int) -> None:
        """Ahead of the blocks, given each fast block's Vs30. With several, each is built when it is needed."""
        needed = any(model.info.needs_vs30 for model in self.problem.tree.models)
        if fast_vs30 and not (needed and len(set(fast_vs30)) > 1):
            self._lookups.build_ahead(fast_vs30[0], workers)

    def compute(self, sites: Sites, fast: bool) -> Values:
        problem, values = self.problem, Values()
        pending = np.ones(len(sites), bool)

        def keep(index: np.ndarray, settled: np.ndarray, computed: Values) -> None:
            pending[index[settled]] = False
            for name, columns in computed.items():
                for key, column in columns.items():
                    table = values.setdefault(name, {})
                    if key not in table:
                        kind = self.dtype if column.dtype.kind == "f" else column.dtype
                        table[key] = np.empty((len(sites), *column.shape[1:]), kind)
                    table[key][index[settled]] = column[settled]

        for index, settled, hazard in FastBlock(problem, self._lookups, sites).hazards() if fast else ():
            keep(index, settled, block_values(problem, hazard))
        for site in np.flatnonzero(pending).tolist():
            hazard = _METHODS[problem.settings.method](problem, problem.receiver(sites, site))
            keep(np.array([site]), np.array([True]), block_values(problem, hazard))
        return values
