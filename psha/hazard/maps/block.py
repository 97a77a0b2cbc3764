"""The hazard of a block of neighbouring sites, from shared events and lookup tables.

    deposit(site, node) = Σ_event share(event) · weight(node | site, event)
    λ(site, x) = Σ_node deposit(site, node) · table(node, x)

A node is a position of a site relative to an earthquake. `share` is the event's share of its source's rate, and
`weight` is the node's weight in a quadratic interpolation at the site's position. Magnitude and ε are integrated in the
tables, so only locations are sampled, and one matrix product gives every curve of the block.

The standard error is √(sampling error² + table error²). The sampling error comes from 8 independent replicates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, product

import numpy as np

from psha.hazard.checks import sum_to_target
from psha.hazard.curves import BlockHazard, Contributions, HazardCurves, from_replicates, weighted_means
from psha.hazard.inputs import Sites
from psha.hazard.level_grid import GRID_LEVELS
from psha.hazard.logic_tree import SourceGmm
from psha.hazard.maps import REPLICATES
from psha.hazard.maps.deposit import CellDeposit, node_weights, on_coarse_grid
from psha.hazard.maps.layers import DepthLayer
from psha.hazard.maps.lookups import Lookups, MixedLookup
from psha.hazard.maps.nodes import EventColumns, Locator
from psha.hazard.maps.sampling import BlockSampling
from psha.hazard.maps.site_scaling import SiteFit, grid_positions, share_of_next_level, shift_errors, shifted_rates
from psha.hazard.maps.skeleton import AllNodes, Skeleton
from psha.hazard.maps.untabulated import SiteSums, untabulated_sums
from risk.target_levels import MAX_INTERPOLATION_ERROR

# The root-mean-square relative error of a rate that is read from the tables. A zone averages it out.
# For other sources, it is included in the standard error.
TABLE_ERROR = 0.002
# To detect corners, a table is also read at every second node. This share of the difference is added to the error.
_SHARE_OF_DIFFERENCE = 0.25
# A site takes the general path if its error from the tables is above this share of the tolerance.
_MAX_TABLE_SHARE = 0.85
_ROUND_EFFORTS = (1, 3, 9)
# Drawing this many events costs about as much as a site on the general path.
_EVENTS_WORTH_A_SITE = 60_000
# Table entries that are gathered at once, so that they stay in the processor's cache.
_ENTRIES_AT_ONCE = 1 << 17
# Nodes that go into one product of matrices. Several sources in one product save passes over the curves.
_NODES_AT_ONCE = 1024

# For each model by its index, how the sites' ground relates to its tables. None if all have the same ground.
Fits = dict[int, SiteFit | None]
# In the form of `SiteFit.by_reference`.
_ONE_GROUND = [(0, slice(None), None)]


@dataclass(frozen=True)
class _Deposited:
    """The deposit of one layer under one model."""

    layer: DepthLayer
    # The model's index among its source's models, and among all models.
    number: int
    model_index: int
    deposit: CellDeposit

    @property
    def gmm(self) -> SourceGmm:
        return self.layer.sampled.gmms[self.number]


def _in_batches(items: list[tuple[_Deposited, np.ndarray]]) -> Iterator[list[tuple[_Deposited, np.ndarray]]]:
    nodes = np.cumsum([len(item.deposit.nodes) for item, _ in items]) // _NODES_AT_ONCE
    for _, batch in groupby(zip(nodes.tolist(), items, strict=True), lambda pair: pair[0]):
        yield [item for _, item in batch]


class MapBlock:
    def __init__(self, lookups: Lookups, sites: Sites) -> None:
        self.setup, self.lookups, self.sites = lookups.setup, lookups, sites
        self._sampling = BlockSampling(lookups, sites)
        # To measure the tables' error, a last row follows the replicates: their mean, read from the coarse grid.
        self._rows = REPLICATES + lookups.has_table_error

    def _table(self, item: _Deposited, rates: np.ndarray, reference: int = 0) -> MixedLookup:
        return self.lookups.mixture(self.lookups.keys(item.layer, item.number, reference), rates)

    def _deposits(self, sites: Sites, effort: float) -> tuple[list[_Deposited], int]:
        found, drawn = [], 0
        for placed, counts in zip(self._sampling.layers, self._sampling.counts(sites, effort), strict=True):
            layer = placed.layer
            events, share, replicate = placed.draw(counts, REPLICATES, self.setup.settings.seed, layer.sampled.stream)
            drawn += len(events)
            columns = EventColumns(events, self._sampling.origin_km, layer.is_directional)
            pairs, weights = columns.with_sites(sites.lon, sites.lat), {}
            for locator in dict.fromkeys(layer.locators):
                own = node_weights(locator, pairs, len(sites), share, replicate, REPLICATES)
                weights[locator] = np.hstack([own, _error_row(own, layer, locator)]) if self._rows > REPLICATES else own
            shared: dict[tuple[Locator, Skeleton | AllNodes], CellDeposit | None] = {}
            for number, (gmm, locator) in enumerate(zip(layer.sampled.gmms, layer.locators, strict=True)):
                nodes = self.lookups.table_nodes(layer, number)
                if (locator, nodes) not in shared:
                    shared[locator, nodes] = nodes.deposit(weights[locator], layer.nodes[number].used)
                if deposit := shared[locator, nodes]:
                    found.append(_Deposited(layer, number, self.lookups.model_index(gmm.model), deposit))
        return found, drawn

    def _rates(
        self, items: list[tuple[_Deposited, np.ndarray]], fit: SiteFit | None, count: int
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """(site, row, measure, level), of layers under one model; and the error of moving them to each site's ground.

        Each layer comes with the rates of its parts.
        """
        levels, shape = self.setup.levels, (-1, self._rows, len(self.setup.settings.measures))
        total = None if fit is None else np.zeros((count, *shape[1:], GRID_LEVELS), np.float32)
        for batch in _in_batches(items):
            deposits = _joined([item.deposit.rates for item, _ in batch], axis=2)
            for reference, sites, weights in fit.by_reference() if fit else _ONE_GROUND:
                table = _joined([self._table(*each, reference).rates(each[0].deposit.nodes) for each in batch], axis=0)
                rates = deposits[sites].reshape(-1, len(table)) @ table
                rates = rates.reshape(*shape, table.shape[1] // shape[2])
                if total is None:
                    total = rates
                else:
                    total[sites] += rates if weights is None else rates * weights[:, None, :, None]
        assert total is not None
        if fit is None:
            return total, 0.0
        positions = grid_positions(levels.grid, levels.ln_levels, fit.shifts)
        misfits = fit.misfits / (levels.grid[:, 1] - levels.grid[:, 0])
        return shifted_rates(total, positions), shift_errors(total[:, :REPLICATES].sum(axis=1), positions, misfits)

    def _terms(self, deposits: list[_Deposited], fits: Fits, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        """(site, term, replicate, measure, level); and the tables' error in the mean rates, unless it is negligible."""
        groups: dict[tuple[int, int], list[tuple[_Deposited, np.ndarray]]] = {}
        for item in deposits:
            for term, rates in zip(item.gmm.terms.tolist(), item.layer.rates, strict=True):
                groups.setdefault((term, item.model_index), []).append((item, rates))
        weights = self.setup.tree.term_weights.astype(np.float32)
        if len(weights) == len(groups) == 1:
            (((_, model), items),) = groups.items()
            rates, errors = self._rates(items, fits[model], count)
            terms = rates[:, None]
        else:
            terms = np.zeros((count, len(weights), self._rows, *self.setup.levels.ln_levels.shape), np.float32)
            errors = 0.0
            for (term, model), items in groups.items():
                rates, own_errors = self._rates(items, fits[model], count)
                terms[:, term] += rates
                errors = errors + weights[term] * own_errors
        if self._rows == REPLICATES:
            return terms, None if isinstance(errors, float | np.floating) else errors
        rows = np.einsum("t,st...->s...", weights, terms)
        mean = rows[:, :REPLICATES].sum(axis=1)
        if not all(item.layer.sampled.source.averages_distance for item in deposits):
            errors = np.hypot(errors, TABLE_ERROR * mean)
        errors = np.hypot(errors, _SHARE_OF_DIFFERENCE * (REPLICATES * rows[:, -1] - mean))
        return terms[:, :, :REPLICATES], errors

    def _add_untabulated(self, sites: Sites, terms: np.ndarray) -> dict[int, SiteSums]:
        """Add the other sources to each site's terms, in place."""
        found = {}
        for index in range(len(sites)) if self._sampling.untabulated else ():
            site = self.setup.site(sites, index)
            if near := [each for each in self._sampling.untabulated if each.is_within_reach(site.lon, site.lat)]:
                found[index] = untabulated_sums(self.setup, site, near, terms[index : index + 1])
                terms[index] += found[index].terms[0]
        return found

    def _table_columns(self, curves: HazardCurves, fit: SiteFit | None) -> tuple[np.ndarray, np.ndarray]:
        """(site, measure, target): the table's level below each target's motion, and its fraction of the next step."""
        found = curves.target_levels
        below, fraction = found.below, found.fraction
        if fit is not None:
            positions = grid_positions(self.setup.levels.grid, np.nan_to_num(found.ln_level), fit.shifts)
            below = np.minimum(positions.astype(np.intp), GRID_LEVELS - 2)
            fraction = positions - below
        return below, fraction.astype(np.float32)

    def _bracketing_moments(self, items: list[_Deposited], fit: SiteFit | None, below: np.ndarray) -> np.ndarray:
        """(level `below` or the next, site, replicate, measure, target, moment), of layers under one model."""

        def moments(item: _Deposited, reference: int, sites: np.ndarray | slice) -> np.ndarray:
            table = self._table(item, item.gmm.weights @ item.layer.rates, reference)
            return _moments(item.deposit, sites, table, below[sites])

        if len(items) == 1 and fit is None:
            return moments(items[0], 0, slice(None))
        sums = np.zeros((2, len(below), REPLICATES, *below.shape[1:], 4), np.float32)
        for item, (reference, sites, weights) in product(items, fit.by_reference() if fit else _ONE_GROUND):
            found = moments(item, reference, sites)
            sums[:, sites] += found if weights is None else found * weights[:, None, :, None, None]
        return sums

    def _contributions(
        self, deposits: list[_Deposited], fits: Fits, curves: HazardCurves, others: dict[int, SiteSums]
    ) -> Contributions:
        """Multiply again, source by source, at only the two levels that bracket each site's targets."""
        shape = curves.target_levels.below.shape
        by_source = np.zeros((2, *shape, len(self.setup.tree.source_names)), np.float32)
        total = np.zeros((shape[0], REPLICATES, *shape[1:], 4), np.float32)
        columns = {model: self._table_columns(curves, fit) for model, fit in fits.items()}
        groups: dict[int, dict[int, list[_Deposited]]] = {}
        for item in deposits if total.size else ():
            groups.setdefault(item.layer.sampled.column, {}).setdefault(item.model_index, []).append(item)
        for column, by_model in groups.items():
            sums, table_error = np.zeros_like(total), np.zeros(shape, np.float32)
            for model, items in by_model.items():
                below, fraction = columns[model]
                lower, higher = self._bracketing_moments(items, fits[model], below)
                rates = lower[..., 0].sum(axis=1)
                upper = share_of_next_level(rates, higher[..., 0].sum(axis=1), fraction)
                if any(item.layer.has_table_error for item in items):
                    # Near the end of a source's curve, its error is large beside its own small rate.
                    table_error = np.maximum(table_error, np.minimum(rates, TABLE_ERROR * curves.targets))
                higher -= lower
                higher *= np.repeat(upper[:, None, ..., None], 4, axis=-1)
                higher += lower
                # Just past the end of a curve, interpolation between nodes can give a small negative rate.
                sums += np.maximum(higher, 0, out=higher)
            rates, errors = from_replicates(sums[..., 0])
            by_source[..., column] = rates, np.hypot(errors, table_error)
            total += sums
        for site, own in others.items():
            rates, errors = from_replicates(own.by_source)
            by_source[0, site] += rates[0]
            by_source[1, site] = np.hypot(by_source[1, site], errors[0])
            total[site] += own.moments[0]
        return Contributions(by_source, weighted_means(total, from_replicates))

    def _round(self, sites: Sites, fits: Fits, effort: float) -> tuple[BlockHazard, np.ndarray, np.ndarray]:
        """The hazard; for each site, whether it meets the tolerance; and whether the tables are accurate enough."""
        setup, tolerance = self.setup, self.setup.settings.tolerance
        deposits, drawn = self._deposits(sites, effort)
        terms, table_errors = self._terms(deposits, fits, len(sites))
        others = self._add_untabulated(sites, terms)
        curves = setup.curves(terms, from_replicates)
        tables_suffice = curves.falls & (setup.interpolation_errors(curves).max(axis=(1, 2)) <= MAX_INTERPOLATION_ERROR)
        if table_errors is not None:
            # The estimate of the tables' error is itself uncertain, as long as the sampling error is large.
            allowed = np.maximum(_MAX_TABLE_SHARE * tolerance, setup.worst_error(curves))
            tables_suffice &= setup.worst_error(replace(curves, errors=table_errors)) <= allowed
            curves = replace(curves, errors=np.hypot(curves.errors, table_errors))
        contributions = self._contributions(deposits, fits, curves, others)
        # A corner that the grid of levels does not show makes the two sums differ.
        agree = sum_to_target(curves, contributions.source_rates[0]) | np.isnan(curves.target_levels.ln_level)
        events = np.full(len(sites), drawn)
        events[list(others)] += np.array([own.events for own in others.values()], int)
        precise = setup.worst_error(curves) <= tolerance
        return BlockHazard(curves, contributions, events, "fast"), precise, tables_suffice & agree.all(axis=(1, 2))

    def hazards(self) -> Iterator[tuple[np.ndarray, np.ndarray, BlockHazard]]:
        """Compute in rounds with increasing numbers of events, each for the sites that do not yet meet the tolerance.

        Yields the round's sites, which of them are finished, and its hazard. A site is left to the general path if no
        round finishes it, if the tables are too coarse for it, or if its target lies on a corner of its curve.
        """
        sampling = self._sampling
        if sampling.untabulated and not sampling.layers:
            return
        near = {self.lookups.model_index(gmm.model) for each in sampling.layers for gmm in each.layer.sampled.gmms}
        all_fits = {model: self.lookups.scalings[model].fit(self.sites) for model in near}
        pending = np.flatnonzero(np.all([np.ones(len(self.sites)), *(fit.fits for fit in all_fits.values() if fit)], 0))
        for effort in _ROUND_EFFORTS:
            if not len(pending):
                return
            fits = {model: fit and fit[pending] for model, fit in all_fits.items()}
            hazard, precise, tables_suffice = self._round(self.sites[pending], fits, effort)
            yield pending, precise & tables_suffice, hazard
            pending = pending[~precise & tables_suffice]
            if 3 * hazard.events.min() > len(pending) * _EVENTS_WORTH_A_SITE:
                return


def _error_row(weights: np.ndarray, layer: DepthLayer, locator: Locator) -> np.ndarray:
    """From (site, replicate, first axis, second axis), a row whose rates differ from the mean's by the tables' error.

    A table of finite ruptures blurs the distance limit over a cell. That averages out in a zone, but the rate of
    one point can be completely wrong. So n points in the section that the limit cuts get a relative error of 1 / √n.
    """
    mean = weights.mean(axis=1, keepdims=True)
    if not layer.has_table_error:
        return mean
    row, component = on_coarse_grid(mean, locator.sections), layer.component
    if component.ruptures and component.point_share:
        outer = mean[:, :, locator.sections[0] :]
        points = REPLICATES * outer.sum(axis=(2, 3), keepdims=True) / component.point_share
        row[:, :, locator.sections[0] :] = outer * (1 + np.maximum(points, 1) ** -0.5 / _SHARE_OF_DIFFERENCE)
    return row


def _joined(arrays: list[np.ndarray], axis: int) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis)


def _moments(deposit: CellDeposit, chosen: np.ndarray | slice, mixture: MixedLookup, below: np.ndarray) -> np.ndarray:
    """(level `below` or the next, site, replicate, measure, target, moment) at the chosen sites."""
    deposited = deposit.rates[chosen, :REPLICATES]
    wanted = (np.arange(below.shape[1])[:, None] * GRID_LEVELS + below).reshape(len(below), -1)
    wanted = np.hstack([wanted, wanted + 1])
    columns, wanted = np.unique(wanted, return_inverse=True)
    table = mixture.moments(deposit.nodes, columns)
    products = np.empty((len(wanted), REPLICATES, 4 * wanted.shape[1]), np.float32)
    # A few columns at a time, because neighbouring sites need mostly the same ones.
    width = min(wanted.shape[1], max(1, _ENTRIES_AT_ONCE // 4 // table[0].size))
    step = max(1, _ENTRIES_AT_ONCE // (width * table[0].size))
    for first, start in product(range(0, wanted.shape[1], width), range(0, len(wanted), step)):
        sites = slice(start, start + step)
        gathered = table.take(wanted[sites, first : first + width], axis=0)
        gathered = gathered.reshape(len(gathered), -1, table.shape[2]).swapaxes(1, 2)
        np.matmul(deposited[sites], gathered, out=products[sites, :, 4 * first : 4 * (first + width)])
    return np.moveaxis(products.reshape(len(below), REPLICATES, 2, *below.shape[1:], 4), 2, 0)
