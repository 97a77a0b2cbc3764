"""The smallest set of scenarios whose envelope follows the uniform hazard spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# The beam search keeps this many sets of each size.
_BEAM_WIDTH = 60
# The tolerance above the spectrum is this many times the tolerance below it.
EXCESS_PER_SHORTFALL = 2
# If no set follows the spectrum, a later set is preferred only if it is this much closer, in ln units.
_MIN_IMPROVEMENT = 0.01


@dataclass(frozen=True)
class Recommendation:
    members: tuple[int, ...]
    # The largest distance of the envelope outside the tolerance, in ln units.
    excess: float

    @property
    def follows(self) -> bool:
        return self.excess == 0


def _best_sets(
    ratio: np.ndarray, anchors: np.ndarray, pool: np.ndarray, limits: tuple[float, float], most: int
) -> list[Recommendation]:
    """The best set of each size from a pool of candidates, up to the first that follows the spectrum."""
    ratio, anchors = ratio[pool], anchors[pool]
    sets, envelopes = np.zeros((1, 0), int), np.full((1, ratio.shape[1]), -np.inf, ratio.dtype)
    best: list[Recommendation] = []
    while len(best) < min(most, len(set(anchors.tolist()))) and not (best and best[-1].follows):
        grown = np.maximum(envelopes[:, None], ratio)
        outside = grown - np.clip(grown, *limits)
        excess = np.einsum("ijk,ijk->ij", outside, outside)
        misfit = np.einsum("ijk,ijk->ij", grown, grown) / ratio.shape[1]
        # A misfit within the limits is below 1, so a set with any excess always costs more.
        cost = np.where(excess > 0, 1 + excess.astype(float), misfit)
        cost[(anchors[sets][:, :, None] == anchors).any(axis=1)] = np.inf
        order = np.argsort(cost, axis=None, kind="stable")[:_BEAM_WIDTH]
        parent, added = np.divmod(order[np.isfinite(cost.ravel()[order])], len(ratio))
        sets, envelopes = np.column_stack([sets[parent], added]), grown[parent, added]
        members = tuple(sorted(pool[sets[0]].tolist()))
        best.append(Recommendation(members, float(np.abs(outside[parent[0], added[0]]).max())))
    return best


def recommend(
    ln_ratio: np.ndarray,
    anchors: np.ndarray,
    pools: Sequence[np.ndarray],
    shortfall: float,
    most: int,
) -> Recommendation | None:
    """Choose up to `most` scenarios with different anchors. If no set follows the spectrum, return the closest.

    Parameters
    ----------
    ln_ratio : (scenario, period)
        ln(the scenario's spectrum / the uniform hazard spectrum).
    anchors : (scenario,)
        Identifies the anchor period of each scenario.
    pools
        Masks (scenario,) of the candidates, in order of preference. A later pool is used only if the earlier ones
        cannot follow the spectrum, and it gives a better set.
    shortfall
        The envelope follows the spectrum if their ratio is from 1 − shortfall to 1 + 2·shortfall at every period.
    """
    limits = float(np.log1p(-shortfall)), float(np.log1p(EXCESS_PER_SHORTFALL * shortfall))
    chosen = None
    for pool in pools:
        for found in _best_sets(ln_ratio.astype(np.float32), anchors, np.flatnonzero(pool), limits, most):
            if found.follows:
                return found
            if chosen is None or found.excess < chosen.excess - _MIN_IMPROVEMENT:
                chosen = found
    return chosen
