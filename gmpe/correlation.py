"""Correlation of ε between periods, after Baker & Jayaram (2008)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gmpe.measure import Measure

# The model starts here, and PGA is taken as this period.
_MIN_PERIOD_S = 0.01


def baker_jayaram(periods_s: ArrayLike) -> np.ndarray:
    """The correlation matrix (period, period) of ε. The model was fitted from 0.01 to 10 s. Period 0 is PGA.

    >>> baker_jayaram([0.2, 1.0]).round(3).tolist()
    [[1.0, 0.444], [0.444, 1.0]]
    """
    periods = np.maximum(np.asarray(periods_s, float), _MIN_PERIOD_S)
    short, long = np.minimum.outer(periods, periods), np.maximum.outer(periods, periods)
    c1 = 1 - np.sin(0.366 * np.log(long / np.maximum(short, 0.109)))
    onset = 1 / (1 + np.exp(5 - 100 * long))
    c2 = 1 - 0.105 * onset * (long - short) / (long - 0.0099)
    c4 = c1 + 0.5 * (np.sqrt(c1) - c1) * (1 + np.cos(np.pi * short / 0.109))
    return np.select([long < 0.109, short > 0.109, long < 0.2], [c2, c1, np.minimum(c2, c4)], c4)


def correlating_matrix(measures: Sequence[Measure]) -> np.ndarray:
    """The matrix L (measure, measure) for which ε = L·z has the correlation of the measures, for independent z.

    The correlation model does not cover PGV or intensity, so their ε are independent.
    """
    spectral = np.array([measure.is_acceleration for measure in measures])
    matrix = baker_jayaram([measure.period_s for measure in measures])
    matrix = np.where(np.outer(spectral, spectral), matrix, np.eye(len(measures)))
    values, vectors = np.linalg.eigh(matrix)
    # The fitted formula is not positive definite for closely spaced periods. Each ε keeps a variance of 1.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)
