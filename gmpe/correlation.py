"""Correlation of ε between periods, after Baker & Jayaram (2008)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gmpe.measure import Measure

# The model starts here, and PGA is taken as this period.
_MIN_PERIOD_S = 0.01


def baker_jayaram(periods_s: ArrayLike) -> np.ndarray:
    """The correlation matrix of spectral accelerations. It was fitted from 0.01 to 10 s; period 0 is PGA."""
    periods = np.maximum(np.asarray(periods_s, float), _MIN_PERIOD_S)
    short, long = np.minimum.outer(periods, periods), np.maximum.outer(periods, periods)
    c1 = 1 - np.sin(0.366 * np.log(long / np.maximum(short, 0.109)))
    onset = 1 / (1 + np.exp(5 - 100 * long))
    c2 = 1 - 0.105 * onset * (long - short) / (long - 0.0099)
    c4 = c1 + 0.5 * (np.sqrt(c1) - c1) * (1 + np.cos(np.pi * short / 0.109))
    return np.select([long < 0.109, short > 0.109, long < 0.2], [c2, c1, np.minimum(c2, c4)], c4)


def correlating_matrix(measures: Sequence[Measure]) -> np.ndarray:
    """The matrix that turns independent standard normals into the measures' ε.

    PGV and intensity lie outside the model, and are drawn independently.
    """
    spectral = np.array([measure.is_acceleration for measure in measures])
    matrix = baker_jayaram([measure.period_s for measure in measures])
    matrix = np.where(np.outer(spectral, spectral), matrix, np.eye(len(measures)))
    values, vectors = np.linalg.eigh(matrix)
    # The fitted formula is not quite positive definite on dense periods. Each ε keeps a variance of exactly 1.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)
