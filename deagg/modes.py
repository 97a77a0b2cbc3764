"""The fullest bins of a distribution, and whether sampling tells them apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deagg.events import REPLICATES

# How many of the fullest bins are compared.
CANDIDATES = 16
# A bin is nearly tied with the mode if it falls short by under this part of it, or by under two standard errors.
NEAR = 0.05
_SETTLED = 0.03


@dataclass(frozen=True)
class Mode:
    """The fullest bin, the runner-up, and any others that are nearly tied, in order.

    `centre` has the shape (bin, 3): magnitude, distance in km and ε, with NaN for one that is summed over.
    """

    centre: np.ndarray
    share: np.ndarray
    std_error: np.ndarray
    # Whether each bin is nearly tied with the first. The first is marked if any other is.
    tied: np.ndarray

    @property
    def is_clear(self) -> bool:
        """Whether another seed would find the same bin: a noisy sample can show a lead by chance."""
        return not self.tied[0] and self.relative_error <= _SETTLED

    @property
    def relative_error(self) -> float:
        return float(self.std_error[0] / self.share[0])


def standard_error(parts: np.ndarray) -> np.ndarray:
    """Of a sum over the last axis, whose terms come from the replicates."""
    centred = parts - parts.sum(axis=-1, keepdims=True) / REPLICATES
    return np.sqrt((centred * centred).sum(axis=-1) * (REPLICATES / (REPLICATES - 1)))


def fullest(share: np.ndarray) -> np.ndarray:
    """The places of the largest shares, in order, leaving out those too small to rival the first."""
    top = np.flatnonzero(share > share.max() / 2) if len(share) > 200 else np.arange(0)
    if len(top) < 2:
        top = np.flatnonzero(share > 1e-12 * share.max())
    return top[np.argsort(-share[top], kind="stable")[:CANDIDATES]]


def judge(centres: np.ndarray, candidates: Sequence[np.ndarray], whole: np.ndarray) -> list[Mode]:
    """Several modes at once, each from the shares (bin, replicate) of its fullest bins, in order.

    `centres` has the shape (mode, CANDIDATES, 3), and `whole` is each replicate's share of everything.
    """
    parts = np.zeros((len(candidates), CANDIDATES, REPLICATES))
    for padded, own in zip(parts, candidates, strict=True):
        padded[: len(own)] = own
    share = parts.sum(axis=2)
    # A share is a ratio of two sampled sums, whose common error cancels.
    residual = parts - share[:, :, None] * whole
    margin = np.maximum(NEAR * share[:, :1], 2 * standard_error(residual - residual[:, :1]))
    tied = (share[:, :1] - share < margin) & (share > 0)
    tied[:, 0] = tied[:, 1:].any(axis=1)
    kept = tied.copy()
    kept[:, :2] = share[:, :2] > 0
    columns = zip(centres, share, standard_error(residual), tied, strict=True)
    return [Mode(*(column[own] for column in each)) for each, own in zip(columns, kept, strict=True)]
