"""The fast path for maps: neighbouring sites share events, and their exceedance is read from tables.

Magnitude and ε are integrated in the tables, so only places are sampled. Each site's events are deposited on the
tables' nodes, and one product of matrices gives every curve of a block.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import groupby, product

import numpy as np

from gmpe import Model
from psha.hazard.block import AtTargets, BlockHazard, Curves, Problem, from_replicates, weighted_means
from psha.hazard.crossing import TRUSTED
from psha.hazard.deposit import Deposit, Viewer, deposit
from psha.hazard.inputs import Sites
from psha.hazard.ladder import RUNGS
from psha.hazard.layers import Layer, layers_of
from psha.hazard.lookup import Lookup, Lookups, angle_count, distance_position
from psha.hazard.stratified import power_of_two, spread_over, stratum_spread
from psha.hazard.tree import Pairing
from sources import Events, Focus, Zone
from sources.geodesy import centre_of, distance_km, earth_centred_km
from sources.sobol import scrambling_keys, sobol_points, stream
from sources.source import Patches

REPLICATES = 8
# The root-mean-square relative error of a rate read from the tables. A zone averages it out, but a fault or a point
# does not, so where there is one it joins the standard error.
TABLE_ERROR = 0.002
_PILOT_EVENTS, _PILOT_SITES = 32, 24
# Events a replicate, for a patch whose spread from one event is as large as the tolerance.
_EFFORT = 3.0
_STEP_EFFORT = 4
_MOST_AZIMUTH_STRATA = 4
_MOST_EVENTS_A_PATCH = 1 << 14
_ROUND_EFFORTS = (1, 3, 9)
# Drawing this many costs about as much as a site on the general path.
_EVENTS_WORTH_A_SITE = 60_000
# Table entries gathered at once, so that they stay in the processor's cache.
_GATHERED = 1 << 17


@dataclass(frozen=True)
class _Placed:
    """A layer, cut into patches about a block's sites."""

    layer: Layer
    patches: Patches

    @cached_property
    def _azimuths(self) -> tuple[np.ndarray, np.ndarray] | None:
        """A few azimuths are strata of their own: sampled, their steps would spoil the Sobol points' smooth sums."""
        member = self.layer.member
        azimuths = member.source.azimuths if isinstance(member.source, Zone) else None
        matter = any(angle_count(pairing.model) > 1 for pairing in member.pairings)
        return azimuths.nodes() if matter and azimuths and len(azimuths.values) <= _MOST_AZIMUTH_STRATA else None

    @cached_property
    def shares(self) -> np.ndarray:
        """Of each stratum: a patch, or a patch under one azimuth."""
        return np.outer(self.patches.shares, self._azimuths[1] if self._azimuths else 1).ravel()

    def draw(self, counts: np.ndarray, replicates: int, seed: int, name: str) -> tuple[Events, np.ndarray, np.ndarray]:
        """Events, their shares of the layer's rate, and their replicates."""
        patch = stratum = np.tile(np.repeat(np.arange(len(counts)), counts), replicates)
        index = np.tile(np.concatenate([np.arange(count) for count in counts]), replicates)
        replicate = np.repeat(np.arange(replicates), counts.sum())
        keys = scrambling_keys(stream(seed, name, self.layer.magnitude), len(counts) * replicates)
        uniform = sobol_points(index, keys, stratum * replicates + replicate)
        if self._azimuths:
            patch, azimuth = np.divmod(stratum, len(self._azimuths[0]))
            uniform[2] = self._azimuths[0][azimuth]
        events = self.patches.place(patch, uniform[:4], np.full(len(patch), self.layer.magnitude))
        return events, (self.shares / counts / replicates)[stratum], replicate


@dataclass(frozen=True)
class _Piece:
    """A layer under one model, deposited."""

    layer: Layer
    pairing: Pairing
    deposit: Deposit


class FastBlock:
    def __init__(self, problem: Problem, lookups: Lookups, sites: Sites) -> None:
        self.problem, self.lookups, self.sites = problem, lookups, sites
        lon, lat = centre_of(sites.lon, sites.lat)
        radius_km = float(distance_km(sites.lon, sites.lat, lon, lat).max())
        focus = Focus(lon, lat, problem.settings.max_distance_km, radius_km)
        self._origin_km = earth_centred_km(lon, lat)
        self._placed = [
            _Placed(layer, patches)
            for member in problem.tree.members
            if member.source.distance_km(lon, lat) <= 1.01 * (focus.reach_km + radius_km)
            for patches in [member.source.patches(focus)]
            for layer in layers_of(member)
        ]
        self._pilots = [self._pilot(placed) for placed in self._placed]

    def _table(self, layer: Layer, model: Model, rates: np.ndarray, nodes: slice) -> Lookup:
        return self.lookups.mixture(self.lookups.keys(layer, model, self.sites.vs30[0]), rates, nodes)

    def _viewer(self, events: Events, model: Model) -> Viewer:
        return Viewer(events, model, self._origin_km, self.problem.settings.max_distance_km)

    def _pilot(self, placed: _Placed) -> list[tuple[Viewer, np.ndarray, np.ndarray]]:
        """For each model: a few events a patch, their shares, and a table cut down to a few levels and one angle."""
        measures, width = self.problem.ladder.points.shape
        columns = (spread_over(measures, 3)[:, None] * width + np.arange(RUNGS // 3, RUNGS, 4)).ravel()
        events, share, _ = placed.draw(np.full(len(placed.shares), _PILOT_EVENTS), 1, 0, "pilot")
        layer, pilot = placed.layer, []
        for pairing in layer.member.pairings:
            angles = angle_count(pairing.model)
            table = self._table(layer, pairing.model, pairing.weights @ layer.rates, slice(angles // 2, None, angles))
            pilot.append((self._viewer(events, pairing.model), share.astype(np.float32), table.rates[:, columns]))
        return pilot

    def _scores(self, sites: Sites) -> list[np.ndarray]:
        """For each layer's patches, the spread from one event over the hazard, at the site where that is greatest."""
        probes = sites[spread_over(len(sites), _PILOT_SITES)]
        pilots, steps = [], []
        for pilot in self._pilots:
            by_model = []
            for viewer, share, table in pilot:
                distances_km, within = viewer.distances(probes, viewer.site_rows(probes))
                node = np.rint(distance_position(distances_km)).astype(int)
                by_model.append(table.take(node, axis=0, mode="clip") * (share * within)[..., None])
            rates = sum(by_model[1:], by_model[0]).reshape(len(probes), -1, _PILOT_EVENTS, table.shape[1])
            pilots.append((rates.sum(axis=2), np.einsum("spec,spec->spc", rates, rates)))
            # Sobol points gain less where the end of a site's reach puts a step across the stratum.
            within = within.reshape(len(probes), -1, _PILOT_EVENTS)
            steps.append(np.where(within.all(axis=2, keepdims=True), 1, _STEP_EFFORT))
        hazard = np.sum([total.sum(axis=1, keepdims=True) for total, _ in pilots], axis=0)
        scale = (hazard > self.problem.least_rate) / np.maximum(hazard, 1e-30)
        return [
            (stratum_spread(*pilot, _PILOT_EVENTS) * scale * step).max(axis=(0, 2))
            for pilot, step in zip(pilots, steps, strict=True)
        ]

    def _pieces(self, sites: Sites, effort: float) -> tuple[list[_Piece], int]:
        settings, pieces, drawn = self.problem.settings, [], 0
        for placed, scores in zip(self._placed, self._scores(sites), strict=True):
            layer = placed.layer
            counts = power_of_two(
                np.minimum(effort * (_EFFORT * scores / settings.tolerance + 4), _MOST_EVENTS_A_PATCH)
            )
            events, share, replicate = placed.draw(counts, REPLICATES, settings.seed, layer.member.source.name)
            drawn += len(events)
            # Models that take the same distance share a deposit.
            made: dict[str, Deposit | None] = {}
            for pairing in layer.member.pairings:
                model = pairing.model
                if model.info.distance not in made:
                    shape = self.lookups.distance_nodes, angle_count(model)
                    viewer = self._viewer(events, model)
                    made[model.info.distance] = deposit(viewer, sites, share, replicate, REPLICATES, shape)
                if deposited := made[model.info.distance]:
                    pieces.append(_Piece(layer, pairing, deposited))
        return pieces, drawn

    def _curves(self, pieces: list[_Piece], count: int) -> Curves:
        shape = self.problem.ladder.points.shape
        terms = np.zeros((len(self.problem.tree.term_weights), count * REPLICATES, shape[0] * shape[1]), np.float32)
        waiting: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
        started: set[int] = set()

        def multiply(term: int) -> None:
            deposits, tables = zip(*waiting.pop(term), strict=True)
            if term in started:
                terms[term] += np.hstack(deposits) @ np.vstack(tables)
            else:
                np.matmul(np.hstack(deposits), np.vstack(tables), out=terms[term])
                started.add(term)

        for piece in pieces:
            for term, rates in zip(piece.pairing.terms.tolist(), piece.layer.rates, strict=True):
                table = self._table(piece.layer, piece.pairing.model, rates, piece.deposit.nodes).rates
                waiting.setdefault(term, []).append((piece.deposit.rates, table))
                # Several sources in one product save passes over the curves.
                if sum(len(table) for _, table in waiting[term]) * len(terms) > 1024:
                    multiply(term)
        for term in list(waiting):
            multiply(term)
        by_site = terms.reshape(len(terms), count, REPLICATES, *shape).swapaxes(0, 1)
        curves = self.problem.curves(by_site, from_replicates)
        if all(isinstance(piece.layer.member.source, Zone) for piece in pieces):
            return curves
        return replace(curves, errors=np.hypot(curves.errors, TABLE_ERROR * curves.rates))

    def _at_targets(self, pieces: list[_Piece], curves: Curves) -> AtTargets:
        """Multiply again, source by source, on just the two rungs that bracket each site's targets."""
        rung, count = curves.on_targets.rung, len(curves.rates)
        below, above = (np.take_along_axis(curves.rates, rung + step, axis=-1) for step in (0, 1))
        upper_share = np.clip((below - curves.targets) / np.maximum(below - above, 1e-30), 0, 1).astype(np.float32)
        wanted = (np.arange(rung.shape[1])[:, None] * RUNGS + rung).reshape(count, -1)
        wanted = np.hstack([wanted, wanted + 1])

        columns, wanted = np.unique(wanted, return_inverse=True)

        # (site, replicate, lower or upper rung, measure, target, moment)
        shape = (count, REPLICATES, 2, *rung.shape[1:], 4)
        by_source = np.zeros((2, *rung.shape, len(self.problem.tree.source_names)), np.float32)
        total = np.zeros(shape, np.float32)

        def interpolated(sums: np.ndarray) -> np.ndarray:
            return np.maximum(sums[:, :, 0] + upper_share[:, None, ..., None] * (sums[:, :, 1] - sums[:, :, 0]), 0)

        for column, of_source in groupby(pieces, lambda piece: piece.layer.member.column) if rung.size else ():
            sums = reduce(np.add, (self._moments(piece, columns, wanted) for piece in of_source)).reshape(shape)
            by_source[..., column] = from_replicates(interpolated(sums[..., :1])[..., 0])
            total += sums
        return AtTargets(by_source, weighted_means(interpolated(total), from_replicates))

    def _moments(self, piece: _Piece, columns: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """(site, replicate, wanted × moment), where `wanted` gives each site's places among the table's `columns`."""
        rates = piece.pairing.weights @ piece.layer.rates
        table = self._table(piece.layer, piece.pairing.model, rates, piece.deposit.nodes).moments[columns]
        deposited = piece.deposit.rates.reshape(len(wanted), REPLICATES, -1)
        products = np.empty((len(wanted), REPLICATES, 4 * wanted.shape[1]), np.float32)
        # A few columns at a time, for neighbouring sites want much the same ones.
        width = min(wanted.shape[1], max(1, _GATHERED // 4 // table[0].size))
        step = max(1, _GATHERED // (width * table[0].size))
        for first, start in product(range(0, wanted.shape[1], width), range(0, len(wanted), step)):
            sites = slice(start, start + step)
            gathered = table.take(wanted[sites, first : first + width], axis=0)
            gathered = gathered.reshape(len(gathered), -1, table.shape[2]).swapaxes(1, 2)
            np.matmul(deposited[sites], gathered, out=products[sites, :, 4 * first : 4 * (first + width)])
        return products

    def hazards(self) -> Iterator[tuple[np.ndarray, np.ndarray, BlockHazard]]:
        """Rounds of ever more events, each for the sites that still miss the tolerance.

        Yields the round's sites, which of them it settled, and its hazard. A site that no round settles, or whose
        target lies on a corner of its curve, is left for the general path.
        """
        pending = np.arange(len(self.sites))
        for effort in _ROUND_EFFORTS:
            pieces, events = self._pieces(self.sites[pending], effort)
            curves = self._curves(pieces, len(pending))
            precise = self.problem.worst_error(curves) <= self.problem.settings.tolerance
            trusted = self.problem.doubts(curves).max(axis=(1, 2)) <= TRUSTED
            hazard = BlockHazard(curves, self._at_targets(pieces, curves), np.full(len(pending), events), "fast")
            yield pending, precise & trusted, hazard
            pending = pending[~precise]
            if not len(pending) or 3 * events > len(pending) * _EVENTS_WORTH_A_SITE:
                return
