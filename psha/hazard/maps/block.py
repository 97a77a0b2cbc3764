"""The hazard of a block of neighbouring sites, from shared events and tables.

    rate(site, level) = Σ_node deposit(site, node) · table(node, level)

Magnitude and ε are integrated in the tables, so only places are sampled. Each site's events are deposited on the
tables' nodes, and one product of matrices gives every curve of the block.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, product

import numpy as np

from psha.hazard.curves import BlockHazard, Contributions, HazardCurves, from_replicates, weighted_means
from psha.hazard.inputs import Sites
from psha.hazard.level_grid import GRID_LEVELS
from psha.hazard.logic_tree import SourceGmm
from psha.hazard.maps.deposit import Deposit, EventGeometry, deposit, node_distance
from psha.hazard.maps.layers import Layer
from psha.hazard.maps.sampling import BlockSampling
from psha.hazard.maps.site_scaling import SiteFit, grid_positions, shifted_rates
from psha.hazard.maps.tables import Lookup, Lookups, angle_count
from psha.hazard.target_levels import MAX_INTERPOLATION_ERROR

REPLICATES = 8
# The root-mean-square relative error of a rate that is read from the tables. A zone on one ground averages it out.
# Otherwise it joins the standard error.
TABLE_ERROR = 0.002
_ROUND_EFFORTS = (1, 3, 9)
# Drawing this many costs about as much as a site on the general path.
_EVENTS_WORTH_A_SITE = 60_000
# Table entries that are gathered at once, so that they stay in the processor's cache.
_GATHERED = 1 << 17
# Nodes that go into one product of matrices. Several sources in one product save passes over the curves.
_NODES_AT_ONCE = 1024

# For each model by its index, how the sites' ground relates to its tables. None where all have the same.
Fits = dict[int, SiteFit | None]


@dataclass(frozen=True)
class _Deposited:
    """A layer under one model, deposited."""

    layer: Layer
    gmm: SourceGmm
    model_index: int
    deposit: Deposit


def _in_batches(items: list[tuple[_Deposited, np.ndarray]]) -> Iterator[list[tuple[_Deposited, np.ndarray]]]:
    nodes = np.cumsum([item.deposit.rates.shape[1] for item, _ in items]) // _NODES_AT_ONCE
    for _, batch in groupby(zip(nodes.tolist(), items, strict=True), lambda pair: pair[0]):
        yield [item for _, item in batch]


class MapBlock:
    def __init__(self, lookups: Lookups, sites: Sites) -> None:
        self.setup, self.lookups, self.sites = lookups.setup, lookups, sites
        self._sampling = BlockSampling(lookups, sites)

    def _table(self, item: _Deposited, rates: np.ndarray, reference: int = 0) -> Lookup:
        return self.lookups.mixture(self.lookups.keys(item.layer, item.gmm.model, reference), rates, item.deposit.nodes)

    def _deposits(self, sites: Sites, effort: float) -> tuple[list[_Deposited], int]:
        found, drawn = [], 0
        for placed, counts in zip(self._sampling.layers, self._sampling.counts(sites, effort), strict=True):
            layer = placed.layer
            events, share, replicate = placed.draw(counts, REPLICATES, self.setup.settings.seed, layer.sampled.stream)
            drawn += len(events)
            # Models that take the same distance share a deposit.
            made: dict[str, Deposit | None] = {}
            for gmm in layer.sampled.gmms:
                if (kind := node_distance(gmm.model)) not in made:
                    geometry = EventGeometry(events, layer, gmm.model, self._sampling.origin_km)
                    shape = self.lookups.distance_nodes, angle_count(gmm.model)
                    made[kind] = deposit(geometry, sites, share, replicate, REPLICATES, shape)
                if deposited := made[kind]:
                    found.append(_Deposited(layer, gmm, self.lookups.model_index(gmm.model), deposited))
        return found, drawn

    def _rates(self, items: list[tuple[_Deposited, np.ndarray]], fit: SiteFit | None, count: int) -> np.ndarray:
        """(site, replicate, measure, level), of layers under one model. Each comes with the rates of its parts."""
        levels, shape = self.setup.levels, (-1, REPLICATES, len(self.setup.settings.measures))
        total = None if fit is None else np.zeros((count, *shape[1:], GRID_LEVELS), np.float32)
        for batch in _in_batches(items):
            deposits = np.hstack([item.deposit.rates for item, _ in batch])
            if fit is None:
                rates = deposits @ np.vstack([self._table(*each).rates for each in batch])
                rates = rates.reshape(*shape, levels.ln_levels.shape[1])
                total = rates if total is None else np.add(total, rates, out=total)
                continue
            assert total is not None
            for reference, sites, weights in fit.by_reference():
                own = deposits.reshape(count, REPLICATES, -1)[sites].reshape(-1, deposits.shape[1])
                rates = own @ np.vstack([self._table(*each, reference).rates for each in batch])
                total[sites] += rates.reshape(*shape, GRID_LEVELS) * weights[:, None, :, None]
        assert total is not None
        return total if fit is None else shifted_rates(total, grid_positions(levels.grid, levels.ln_levels, fit.shifts))

    def _curves(self, deposits: list[_Deposited], fits: Fits, count: int) -> HazardCurves:
        groups: dict[tuple[int, int], list[tuple[_Deposited, np.ndarray]]] = {}
        for item in deposits:
            for term, rates in zip(item.gmm.terms.tolist(), item.layer.rates, strict=True):
                groups.setdefault((term, item.model_index), []).append((item, rates))
        shape = len(self.setup.tree.term_weights), count, REPLICATES, *self.setup.levels.ln_levels.shape
        if shape[0] == len(groups) == 1:
            (((_, model), items),) = groups.items()
            terms = self._rates(items, fits[model], count)[None]
        else:
            terms = np.zeros(shape, np.float32)
            for (term, model), items in groups.items():
                terms[term] += self._rates(items, fits[model], count)
        curves = self.setup.curves(terms.swapaxes(0, 1), from_replicates)
        if not any(fits.values()) and all(item.layer.sampled.source.averages_distance for item in deposits):
            return curves
        return replace(curves, errors=np.hypot(curves.errors, TABLE_ERROR * curves.rates))

    def _table_columns(self, curves: HazardCurves, fit: SiteFit | None) -> tuple[np.ndarray, np.ndarray]:
        """(site, measure, target): the table's level below each target's motion, and the share of the next one."""
        found = curves.target_levels
        below, fraction = found.below, found.fraction
        if fit is not None:
            positions = grid_positions(self.setup.levels.grid, np.nan_to_num(found.ln_level), fit.shifts)
            below = np.minimum(positions.astype(np.intp), GRID_LEVELS - 2)
            fraction = positions - below
        # The share at which a straight line in the rate meets a curve that falls as the mean curve does.
        high, low = (np.take_along_axis(curves.rates, found.below + step, axis=-1) for step in (0, 1))
        fall = np.log(np.maximum(low, 1e-30) / np.maximum(high, 1e-30)).clip(None, -1e-6)
        return below, (np.expm1(fall * fraction) / np.expm1(fall)).astype(np.float32)

    def _contributions(self, deposits: list[_Deposited], fits: Fits, curves: HazardCurves) -> Contributions:
        """Multiply again, source by source, at just the two levels that bracket each site's targets."""
        shape = curves.target_levels.below.shape
        by_source = np.zeros((2, *shape, len(self.setup.tree.source_names)), np.float32)
        total = np.zeros((shape[0], REPLICATES, *shape[1:], 4), np.float32)
        columns = {model: self._table_columns(curves, fit) for model, fit in fits.items()}
        by_column = sorted(deposits if total.size else (), key=lambda item: item.layer.sampled.column)
        for column, items in groupby(by_column, lambda item: item.layer.sampled.column):
            sums = np.zeros_like(total)
            for item in items:
                rates, (below, upper), fit = (
                    item.gmm.weights @ item.layer.rates,
                    columns[item.model_index],
                    fits[item.model_index],
                )
                deposited = item.deposit.rates.reshape(shape[0], REPLICATES, -1)
                if fit is None:
                    sums += _moments(deposited, self._table(item, rates).moments, below, upper)
                for reference, sites, weights in fit.by_reference() if fit else ():
                    table = self._table(item, rates, reference).moments
                    sums[sites] += (
                        _moments(deposited[sites], table, below[sites], upper[sites]) * weights[:, None, :, None, None]
                    )
            np.maximum(sums, 0, out=sums)
            by_source[..., column] = from_replicates(sums[..., 0])
            total += sums
        return Contributions(by_source, weighted_means(total, from_replicates))

    def hazards(self) -> Iterator[tuple[np.ndarray, np.ndarray, BlockHazard]]:
        """Rounds with ever more events, each for the sites that still miss the tolerance.

        Yields the round's sites, which of them it settled, and its hazard. A site that no round settles, or whose
        target lies on a corner of its curve, is left for the general path.
        """
        near = {
            self.lookups.model_index(gmm.model) for each in self._sampling.layers for gmm in each.layer.sampled.gmms
        }
        all_fits = {model: self.lookups.scalings[model].fit(self.sites) for model in near}
        pending = np.flatnonzero(np.all([np.ones(len(self.sites)), *(fit.fits for fit in all_fits.values() if fit)], 0))
        for effort in _ROUND_EFFORTS:
            if not len(pending):
                return
            fits = {model: fit and fit[pending] for model, fit in all_fits.items()}
            deposits, events = self._deposits(self.sites[pending], effort)
            curves = self._curves(deposits, fits, len(pending))
            precise = self.setup.worst_error(curves) <= self.setup.settings.tolerance
            smooth = self.setup.interpolation_errors(curves).max(axis=(1, 2)) <= MAX_INTERPOLATION_ERROR
            contributions = self._contributions(deposits, fits, curves)
            yield pending, precise & smooth, BlockHazard(curves, contributions, np.full(len(pending), events), "fast")
            pending = pending[~precise]
            if 3 * events > len(pending) * _EVENTS_WORTH_A_SITE:
                return


def _moments(deposited: np.ndarray, table: np.ndarray, below: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """(site, replicate, measure, target, moment), from deposits (site, replicate, node) and a table of moments."""
    wanted = (np.arange(below.shape[1])[:, None] * GRID_LEVELS + below).reshape(len(below), -1)
    wanted = np.hstack([wanted, wanted + 1])
    columns, wanted = np.unique(wanted, return_inverse=True)
    table = table[columns]
    products = np.empty((len(wanted), REPLICATES, 4 * wanted.shape[1]), np.float32)
    # A few columns at a time, because neighbouring sites want much the same ones.
    width = min(wanted.shape[1], max(1, _GATHERED // 4 // table[0].size))
    step = max(1, _GATHERED // (width * table[0].size))
    for first, start in product(range(0, wanted.shape[1], width), range(0, len(wanted), step)):
        sites = slice(start, start + step)
        gathered = table.take(wanted[sites, first : first + width], axis=0)
        gathered = gathered.reshape(len(gathered), -1, table.shape[2]).swapaxes(1, 2)
        np.matmul(deposited[sites], gathered, out=products[sites, :, 4 * first : 4 * (first + width)])
    lower, higher = np.moveaxis(products.reshape(len(below), REPLICATES, 2, *below.shape[1:], 4), 2, 0)
    return lower + upper[:, None, ..., None] * (higher - lower)
