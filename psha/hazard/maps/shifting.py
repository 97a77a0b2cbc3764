"""Hazard curves on an even grid of levels, read between the levels, as a target or a site's own ground needs.

The interpolation is cubic in the fourth root of the rate. That root is smooth where the rate falls exponentially, and
nearly straight where the truncation brings the curve to its end.
"""

import numpy as np

# The hazard averages over many earthquakes, so its own misfit is about this share of the worst one's.
_SHARE_OF_MISFIT = 0.25


def grid_positions(grid: np.ndarray, ln_levels: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """(site, measure, level): where a site's levels lie in the references' tables, in steps of the even `grid`."""
    first, step = grid[:, :1], grid[:, 1:2] - grid[:, :1]
    return np.clip((ln_levels - shifts[..., None] - first) / step, 0, grid.shape[1] - 1)


def _fourth_root(rates: np.ndarray) -> np.ndarray:
    roots = np.maximum(rates, 0, order="C")
    return np.sqrt(np.sqrt(roots, out=roots), out=roots)


def share_of_next_level(rates: np.ndarray, next_rates: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """The weight of `next_rates` that gives the rate at a `fraction` of the step, if its fourth root is straight."""
    first, last = _fourth_root(rates), _fourth_root(next_rates)
    middle = first + fraction * (last - first)
    return fraction * (first + middle) * (first**2 + middle**2) / ((first + last) * (first**2 + last**2) + 1e-30)


def shifted_rates(rates: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Rates (site, replicate, measure, grid level) at `positions` (site, measure, level)."""
    sites, replicates, measures, count = rates.shape
    roots = _fourth_root(rates.transpose(0, 2, 3, 1)).reshape(-1, replicates)
    middle = np.clip(positions.astype(np.intp), 1, count - 3)
    t = (positions - middle).astype(np.float32)
    lagrange = -t * (t - 1) * (t - 2) / 6, (t * t - 1) * (t - 2) / 2, -t * (t + 1) * (t - 2) / 2, t * (t * t - 1) / 6
    # Each row holds four neighbouring levels, so that one pass gathers them all.
    windows = np.lib.stride_tricks.sliding_window_view(roots, (4, replicates))[:, 0]
    near = windows[(np.arange(sites * measures) * count).reshape(sites, measures, 1) + middle - 1]
    found = np.maximum(np.einsum("smlk,smlkr->smlr", np.stack(lagrange, axis=-1), near), 0)
    found *= found
    found *= found
    return found.transpose(0, 3, 1, 2)


def shift_errors(rates: np.ndarray, positions: np.ndarray, misfits: np.ndarray) -> np.ndarray:
    """(site, measure, level): the errors of `shifted_rates`, for the sums `rates` (site, measure, grid level).

    One part is the `misfits` (site, measure) of the ground, in steps of the grid, times the slope of the curve. The
    other is that of the cubic, which is large only at a corner of the curve.
    """
    roots, count = _fourth_root(rates), rates.shape[2]
    cell = np.minimum(positions.astype(np.intp), count - 2)
    t, fourth = (positions - cell).astype(np.float32), np.diff(roots, 4)
    root, fall = (np.take_along_axis(each, cell, axis=2) for each in (roots, np.diff(roots)))
    corner = np.take_along_axis(fourth[..., 1:] + fourth[..., :-1], np.clip(cell - 2, 0, count - 6), axis=2)
    error = np.hypot((_SHARE_OF_MISFIT * misfits).astype(np.float32)[..., None] * fall, corner * t * (1 - t) / 2)
    root += t * fall
    return 4 * root * root * root * error
