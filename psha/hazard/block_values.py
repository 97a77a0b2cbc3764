"""The hazard of a block of sites, as the columns of the result's tables. The first axis of each is the site."""

import numpy as np

from psha.hazard.checks import check_branch_spectra, check_contributions, check_falling, check_spectra
from psha.hazard.curves import BlockHazard, HazardCurves
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.level_grid import to_levels, to_ln_levels
from psha.hazard.methods.catalogue import MIN_EXCEEDANCES
from risk.target_levels import relative_error

# Why a target has no value, by code.
STATUSES = np.array(["", "never reached", "beyond the curve", "too few years"])
PATHS = np.array(["general", "fast", "catalogue"])


Values = dict[str, dict[str, np.ndarray]]


def _spectra(setup: HazardSetup, curves: HazardCurves, rates: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, ...]:
    """Value, standard error and status at each target, as (row, measure, target)."""
    settings = setup.settings
    found = curves.target_levels if rates is curves.rates else curves.levels_at(setup.targets, rates)
    relative = found.between(relative_error(rates, errors))
    status = np.where(np.isnan(found.ln_level), np.where(found.never_reached, 1, 2), 0)
    ln_error = relative / found.slope
    if curves.is_counted or (settings.method == "classical" and settings.scatter.truncation < 1):
        # A step function has no slope, so use the motions at two standard errors on either side.
        change = np.minimum(2 * relative, 0.9) * setup.targets
        high, low = (curves.levels_at(setup.targets + sign * change, rates).ln_level for sign in (-1, 1))
        below = np.where(np.isnan(low), high - found.ln_level, found.ln_level - low)
        ln_error = (high - found.ln_level + below) / 4
    if curves.is_counted:
        status = np.where(setup.targets * settings.years < MIN_EXCEEDANCES * (1 - 1e-9), 3, status)
    value = np.where(status == 0, to_levels(settings.measures, found.ln_level), np.nan)
    scale = np.where([[measure.is_logarithmic] for measure in settings.measures], value, value * 0 + 1)
    return value, ln_error * scale, status.astype(np.int8)


def weighted_fractiles(values: np.ndarray, weights: np.ndarray, fractiles: tuple[float, ...]) -> np.ndarray:
    """For each fractile, the index on the first axis of the smallest value whose cumulative weight reaches it."""
    order = np.argsort(values, axis=0, kind="stable")
    cumulative = np.cumsum(weights[order], axis=0)
    ranks = [np.minimum((cumulative < fractile - 1e-9).sum(axis=0), len(values) - 1) for fractile in fractiles]
    return np.take_along_axis(order, np.array(ranks, int).reshape(len(ranks), *values.shape[1:]), axis=0)


def _tree_values(setup: HazardSetup, curves: HazardCurves, terms: np.ndarray, mean: np.ndarray) -> Values:
    """One site's branches, fractiles and sensitivities."""
    tree, fractiles = setup.tree, setup.settings.fractiles
    rows = np.vstack([tree.membership, tree.option_means()]).astype(terms.dtype)
    parts, step = [], max(1, (1 << 22) // terms[0].size)
    for start in range(0, len(rows), step):
        rates, errors = curves.estimator(np.tensordot(rows[start : start + step], terms, 1))
        reported = [each[..., curves.searched :].copy() for each in (rates, errors)]
        parts.append((*reported, *_spectra(setup, curves, rates, errors)))
    joined = [np.concatenate(each) for each in zip(*parts, strict=True)]
    rates, errors, value, value_error, status = (each[: len(tree.membership)] for each in joined)
    option_values = joined[2][len(tree.membership) :]
    if not curves.is_counted:
        ln_levels, ln_motions = (to_ln_levels(setup.settings.measures, each) for each in (setup.levels.reported, value))
        check_branch_spectra(ln_levels, rates, setup.targets, ln_motions)
    on_curves = weighted_fractiles(rates, tree.branch_weights, fractiles)
    # A branch that never reaches a target ranks lowest there.
    ranked = np.where(status == 0, value, np.where(status == 1, -np.inf, np.inf))
    on_spectra = weighted_fractiles(ranked, tree.branch_weights, fractiles)

    def spectra(**columns: np.ndarray) -> dict[str, np.ndarray]:
        return {name: column.swapaxes(1, 2) for name, column in columns.items()}

    return {
        "branch-curves": {"annual_rate": rates, "std_error": errors},
        "branch-uhs": spectra(value=value, std_error=value_error),
        "fractile-curves": {
            "annual_rate": np.take_along_axis(rates, on_curves, 0),
            "std_error": np.take_along_axis(errors, on_curves, 0),
        },
        "fractile-uhs": spectra(
            value=np.take_along_axis(value, on_spectra, 0), std_error=np.take_along_axis(value_error, on_spectra, 0)
        ),
        "sensitivity": spectra(value=option_values, ratio=option_values / mean),
    }


def _has_too_few_exceedances(counts: np.ndarray) -> np.ndarray:
    """Where a catalogue has too few exceedances to integrate. A drop from many to none is the real end of a curve."""
    few = counts < MIN_EXCEEDANCES * (1 - 1e-9)
    true_end = np.where(counts > 0, counts, np.inf).min(axis=-1, keepdims=True) >= 10 * MIN_EXCEEDANCES
    return few & ~(true_end & (counts[..., :1] > 0))


def block_values(setup: HazardSetup, block: BlockHazard) -> Values:
    """The columns that differ from site to site, by table. They are first checked against each other."""
    curves = block.curves
    check_falling(curves)
    value, error, status = _spectra(setup, curves, curves.rates, curves.errors)
    measures = setup.settings.measures
    check_spectra(curves, to_ln_levels(measures, value), to_ln_levels(measures, setup.levels.reported))
    check_contributions(curves, block.contributions.source_rates[0], status == 0)
    missing = np.where(status == 0, 1.0, np.nan)[..., None]
    source_rates, source_errors = block.contributions.source_rates * missing
    means, mean_errors = block.contributions.means * missing
    rates = curves.rates[..., curves.searched :].astype(float)
    on_grid = np.arange(len(curves.ln_levels))[:, None], curves.grid_index
    full_rates, full_errors = curves.rates[:, *on_grid], curves.errors[:, *on_grid]
    if curves.is_counted:
        known = np.where(_has_too_few_exceedances(full_rates * setup.settings.years), np.nan, 1.0)
        full_rates, full_errors = full_rates * known, full_errors * known
    with np.errstate(invalid="ignore"):
        shares = source_rates / source_rates.sum(axis=-1, keepdims=True)
    values: Values = {
        "curves": {
            "annual_rate": rates,
            "std_error": curves.errors[..., curves.searched :],
            "annual_probability": -np.expm1(-rates),
        },
        "full-curves": {"annual_rate": full_rates, "std_error": full_errors},
        "uhs": {"value": value.swapaxes(1, 2), "std_error": error.swapaxes(1, 2), "status": status.swapaxes(1, 2)},
        "contributions": {
            "annual_rate": shares * setup.targets[:, None],
            "share": shares,
            "std_error": source_errors,
        },
        "controlling": {
            "magnitude": means[..., 0],
            "magnitude_std_error": mean_errors[..., 0],
            "distance_km": means[..., 1],
            "distance_std_error_km": mean_errors[..., 1],
            "outside_range": np.clip(means[..., 2], 0, 1),
        },
        "sampling": {
            "path": np.full(len(rates), PATHS.tolist().index(block.path), np.int8),
            "events": block.events * (curves.rates[..., 0].max(axis=1) > 0),
            "worst_error": setup.worst_error(curves),
        },
    }
    if curves.terms is not None:
        sites = [_tree_values(setup, curves, *each) for each in zip(curves.terms, value, strict=True)]
        for name, columns in sites[0].items():
            values[name] = {key: np.array([site[name][key] for site in sites]) for key in columns}
    return values
