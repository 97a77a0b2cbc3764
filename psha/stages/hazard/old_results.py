"""The check of a format 1 result for spectra that the first release computed wrongly."""

import numpy as np

from gmpe import Measure
from psha.core.messages import Notice, _
from psha.core.tables import Table
from psha.hazard.checks import off_curves, outside_bracket
from psha.hazard.level_grid import to_ln_levels
from psha.io.hdf5.result_file import ResultFile
from psha.stages.hazard.tables import BRANCH_CURVES, BRANCH_UHS, FULL_CURVES, SAMPLING, UHS
from risk.target_levels import find_target_levels

_SITES_PER_READ = 256
# Small steps of a curve can hide between two of its stored levels.
_RATE_SLACK = 0.02


def _is_off_curve(spectra: Table, curves: Table, targets: np.ndarray, on_even_grid: bool) -> np.ndarray:
    """(site, ..., measure, target): whether each motion is off its curve."""
    measures = [Measure.parse(name) for name in spectra.columns["imt"].ravel()]
    motions, ln_levels = spectra["value"].swapaxes(-1, -2), to_ln_levels(measures, curves.columns["level"])
    rates, ln_motions = curves["annual_rate"], to_ln_levels(measures, motions)
    off = outside_bracket(ln_levels, rates, targets, ln_motions)
    if on_even_grid:
        found = find_target_levels(ln_levels, np.fmax(rates, 0), targets)
        off |= off_curves(found, rates, targets, ln_motions, _RATE_SLACK)
    return off


def wrong_spectra(result: ResultFile) -> list[Notice]:
    """A warning if any motion is off its own hazard curve. The curves of that release are right."""
    if SAMPLING not in result:
        return []
    paths = result.read(SAMPLING, columns=["path"])["path"]
    # The fast path did not have the fault, so a large map is checked in a moment.
    sites = np.flatnonzero(paths != "fast")
    wrong, examples = {"uhs": 0, "branch-uhs": 0}, []
    for start in range(0, len(sites), _SITES_PER_READ):
        rows = sites[start : start + _SITES_PER_READ]
        spectra, is_smooth = result.read(UHS, rows), "catalogue" not in paths[rows]
        if not len(targets := spectra.columns["annual_rate"].ravel()):
            return []
        off = _is_off_curve(spectra, result.read(FULL_CURVES, rows), targets, is_smooth)
        wrong["uhs"] += int(off.sum())
        for site, measure, target in np.argwhere(off)[:1]:
            examples.append(", ".join(spectra[key][site, target, measure] for key in ("site", "imt", "target")))
        for site in rows.tolist() if is_smooth and BRANCH_UHS in result else ():
            spectra, curves = (result.read(name, [site]) for name in (BRANCH_UHS, BRANCH_CURVES))
            wrong["branch-uhs"] += int(_is_off_curve(spectra, curves, targets, on_even_grid=False).sum())
    if not any(wrong.values()):
        return []
    table = "uhs" if wrong["uhs"] else "branch-uhs"
    example = _(" (the first is site {place})", place=examples[0]) if examples else ""
    return [
        Notice(
            "{name} is wrong: in table {table}, {count:,} of the motions do not lie on their own hazard "
            "curves{example}. The release that wrote it had a fault, which is now corrected. Do not use these motions "
            "or any result that is based on them: run the job again",
            name=result.path.name,
            table=table,
            count=wrong[table],
            example=example,
        )
    ]
