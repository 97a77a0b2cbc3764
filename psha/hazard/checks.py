"""Checks of a run's results against each other. A result that fails one is never written."""

import numpy as np

from psha.core.errors import InternalError
from psha.hazard.curves import HazardCurves
from risk.target_levels import MAX_INTERPOLATION_ERROR, TargetLevels

# A curve may ripple by this share of its own rate, and by this share of its greatest rate.
_RIPPLE, _RIPPLE_OF_TOTAL = 0.02, 1e-3
# Two calculations of one result may differ by this much in rate, and in ln(level).
_RATE_TOLERANCE, _LEVEL_TOLERANCE = 0.01, 5 * MAX_INTERPOLATION_ERROR


def without_ripples(rates: np.ndarray, total: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Make curves (site, measure, rising level) non-increasing. Also return, by site, whether the change was small.

    Rounding and interpolation leave ripples where a curve is flat or ends. `total` is each curve's greatest rate.
    """
    falling = np.minimum.accumulate(np.maximum(rates, 0), axis=-1)
    return falling, (np.abs(rates - falling) <= _RIPPLE * falling + _RIPPLE_OF_TOTAL * total).all(axis=(1, 2))


def check_falling(curves: HazardCurves) -> None:
    if not curves.falls.all():
        raise InternalError("a hazard curve rises with the level, or is not a number")


def outside_bracket(
    ln_levels: np.ndarray, rates: np.ndarray, targets: np.ndarray, ln_motions: np.ndarray
) -> np.ndarray:
    """Where a motion lies below a level that is exceeded more often than its target, or above a rarer one.

    `ln_levels` is (measure, level), `rates` is (..., measure, level), and `ln_motions` is (..., measure, target). A
    level or a rate that is NaN is ignored.
    """
    off, ln_levels = np.zeros(ln_motions.shape, bool), ln_levels.astype(np.float32)
    for index, target in enumerate(targets.tolist()):
        motion = ln_motions[..., index, None].astype(np.float32)
        too_low = (motion + _LEVEL_TOLERANCE < ln_levels) & (rates > (1 + _RATE_TOLERANCE) * target)
        too_high = (motion - _LEVEL_TOLERANCE > ln_levels) & (rates < (1 - _RATE_TOLERANCE) * target)
        off[..., index] = (too_low | too_high).any(axis=-1)
    return off


def off_curves(
    found: TargetLevels, rates: np.ndarray, targets: np.ndarray, ln_motions: np.ndarray, slack: float = _RATE_TOLERANCE
) -> np.ndarray:
    """Where motions differ from the levels `found` on the curves by more than `slack` in rate."""
    miss = np.abs(ln_motions - found.ln_level) - 2 * found.interpolation_error - _LEVEL_TOLERANCE
    # Where a curve is flat, a tiny difference in rate is a large one in level.
    off = miss * found.slope > slack
    # A motion is missing, although its curve clearly crosses the target.
    missing = np.isnan(ln_motions) & (rates[..., :1] > 2 * targets) & (rates[..., -1:] < targets / 2)
    return off | missing


def check_spectra(curves: HazardCurves, ln_motions: np.ndarray, reported: np.ndarray) -> None:
    """Check that spectra lie on their curves, and that a rarer target has a larger motion.

    `ln_motions` is (site, measure, target), and `reported` holds the reported ln(levels), padded with NaN.
    """
    ln_levels, rates = curves.ln_levels[:, : curves.searched], curves.rates[..., : curves.searched]
    off = outside_bracket(ln_levels, rates, curves.targets, ln_motions)
    if not curves.is_counted:
        off |= off_curves(curves.target_levels, rates, curves.targets, ln_motions)
        off |= outside_bracket(reported, curves.rates[..., curves.searched :], curves.targets, ln_motions)
    if off.any():
        raise InternalError("a uniform hazard spectrum does not lie on its hazard curve")
    check_order(curves.targets, ln_motions)


def check_branch_spectra(ln_levels: np.ndarray, rates: np.ndarray, targets: np.ndarray, ln_motions: np.ndarray) -> None:
    if outside_bracket(ln_levels, rates, targets, ln_motions).any():
        raise InternalError("the spectrum of a logic-tree branch does not lie on its hazard curve")
    check_order(targets, ln_motions)


def check_order(targets: np.ndarray, ln_motions: np.ndarray) -> None:
    from_frequent_to_rare = ln_motions[..., np.argsort(-targets, kind="stable")]
    if (np.fmax.accumulate(from_frequent_to_rare, axis=-1) - from_frequent_to_rare > _LEVEL_TOLERANCE).any():
        raise InternalError("a rarer target has a smaller motion")


def sum_to_target(curves: HazardCurves, source_rates: np.ndarray) -> np.ndarray:
    """Whether the sources' rates (site, measure, target, source) at each target's motion sum to the target's rate.

    They come from a second pass over the events. On a step of the curve, the sum is the rate at the top of the step.
    """
    found = curves.target_levels
    top, bottom = (np.take_along_axis(curves.rates, found.below + step, axis=-1) for step in (0, 1))
    is_rough = curves.is_counted | (found.interpolation_error >= curves.target_cell_widths / 2)
    change = np.exp(np.minimum(found.slope * _LEVEL_TOLERANCE, 50))
    lowest, highest = (
        np.where(is_rough, bottom, curves.targets / change),
        np.where(is_rough, top, curves.targets * change),
    )
    total, slack = source_rates.sum(axis=-1), _RATE_TOLERANCE * curves.targets + 1e-5 * curves.rates[..., :1]
    return (total >= lowest - slack) & (total <= highest + slack)


def check_contributions(curves: HazardCurves, source_rates: np.ndarray, has_motion: np.ndarray) -> None:
    if not sum_to_target(curves, source_rates)[has_motion].all():
        raise InternalError("the contributions of the sources do not sum to the rate of their target")
