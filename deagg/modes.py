"""The modes of a distribution, and whether they differ from the next bins by more than the sampling error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deagg.events import REPLICATES

# How many of the largest bins are compared.
CANDIDATES = 16
# A bin is nearly tied with the mode if its share is lower by less than this fraction, or two standard errors.
_TIE_MARGIN = 0.05
_MAX_RELATIVE_ERROR = 0.03


@dataclass(frozen=True)
class Mode:
    """The two bins with the largest shares, and any others that are nearly tied, in descending order.

    `centre` has the shape (bin, 3): magnitude, distance in km and ε, with NaN for a variable that is summed over.
    """

    centre: np.ndarray
    share: np.ndarray
    std_error: np.ndarray
    # Whether each bin is nearly tied with the first. The first is marked if any other is.
    tied: np.ndarray

    @property
    def is_clear(self) -> bool:
        """Whether another seed would give the same mode. In a noisy sample, a bin can be the largest by chance."""
        return not self.tied[0] and self.relative_error <= _MAX_RELATIVE_ERROR

    @property
    def relative_error(self) -> float:
        return float(self.std_error[0] / self.share[0])


def standard_error(parts: np.ndarray) -> np.ndarray:
    """The standard error of the sum of `parts` (..., replicate) over the replicates."""
    centred = parts - parts.sum(axis=-1, keepdims=True) / REPLICATES
    return np.sqrt((centred * centred).sum(axis=-1) * (REPLICATES / (REPLICATES - 1)))


def largest_bins(share: np.ndarray) -> np.ndarray:
    """The indices of the largest shares, in descending order. Shares far below the first may be omitted."""
    top = np.flatnonzero(share > share.max() / 2) if len(share) > 200 else np.arange(0)
    if len(top) < 2:
        top = np.flatnonzero(share > 1e-12 * share.max())
    return top[np.argsort(-share[top], kind="stable")[:CANDIDATES]]


def find_modes(centres: np.ndarray, candidates: Sequence[np.ndarray], whole: np.ndarray) -> list[Mode]:
    """Find several modes. Each of `candidates` holds the shares (bin, replicate) of its largest bins, in order.

    `centres` has the shape (mode, CANDIDATES, 3), and `whole` is each replicate's share of the total weight.
    """
    parts = np.zeros((len(candidates), CANDIDATES, REPLICATES))
    for padded, own in zip(parts, candidates, strict=True):
        padded[: len(own)] = own
    share = parts.sum(axis=2)
    # A share is a ratio of two sampled sums, whose common error cancels.
    residual = parts - share[:, :, None] * whole
    margin = np.maximum(_TIE_MARGIN * share[:, :1], 2 * standard_error(residual - residual[:, :1]))
    tied = (share[:, :1] - share < margin) & (share > 0)
    tied[:, 0] = tied[:, 1:].any(axis=1)
    kept = tied.copy()
    kept[:, :2] = share[:, :2] > 0
    columns = zip(centres, share, standard_error(residual), tied, strict=True)
    return [Mode(*(column[own] for column in each)) for each, own in zip(columns, kept, strict=True)]
