"""The hazard in a few lines, for the terminal."""

from collections.abc import Iterator

import numpy as np

from psha.core.formats import MISSING, ROMAN_INTENSITIES, motion, number
from psha.core.messages import _
from psha.core.tables import Table
from psha.document.blocks import Block, Listing, Paragraph
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.tables import BRANCHES, CONTRIBUTIONS, CURVES, DESIGN_POINTS, INTENSITIES, UHS
from psha.stages.scope import FEW_SITES, SITES_PER_READ, first_rows, nearest_periods
from psha.stages.stored_run import StoredRun

_MAX_MEASURES, _MAX_POINTS = 8, 12


def _shown_measures(uhs: Table) -> list[int]:
    """All the measures if they are few, and otherwise those nearest to round periods."""
    periods = uhs["period_s"][0, 0]
    if len(periods) <= _MAX_MEASURES:
        return list(range(len(periods)))
    nearest = nearest_periods(periods, (0, 0.1, 0.2, 0.5, 1, 2, 10))
    return sorted(nearest | set(np.flatnonzero(np.isnan(periods)).tolist()))


def _largest_share(shares: np.ndarray, names: np.ndarray) -> str:
    return MISSING if np.isnan(shares).all() else f"source {names[np.nanargmax(shares)]} ({np.nanmax(shares):.0%})"


def _site_values(result: StoredRun, site: int) -> Listing:
    uhs = result.read(UHS, slice(site, site + 1))
    values, errors, shown = uhs["value"][0], uhs["std_error"][0], _shown_measures(uhs)
    rows = [[uhs["imt"][0, 0, at], *(motion(value, uhs["unit"][0, 0, at]) for value in values[:, at])] for at in shown]
    if np.isfinite(errors).any():
        worst = np.fmax.reduce(errors / np.abs(values), axis=1)
        rows.append(["std error", *(MISSING if np.isnan(each) else f"up to {each:.2%}" for each in worst)])
    if CONTRIBUTIONS in result:
        first = result.read(CONTRIBUTIONS, slice(site, site + 1))
        rows.append(
            [f"{first['imt'][0, 0, 0, 0]} from", *map(_largest_share, first["share"][0, 0], first["source"][0, 0])]
        )
    part = f", {len(shown)} of {values.shape[1]} measures" if len(shown) < values.shape[1] else ""
    return Listing(f"Uniform hazard at site {uhs['site'][0, 0, 0]}{part}", ["", *uhs["target"][0, :, 0]], rows)


def _map_values(result: StoredRun, count: int) -> Listing:
    starts = range(0, count, SITES_PER_READ)
    parts = (result.read(UHS, slice(start, start + SITES_PER_READ), ["value"])["value"] for start in starts)
    extremes = np.array([(np.fmin.reduce(part), np.fmax.reduce(part)) for part in parts])
    least, most, uhs = np.fmin.reduce(extremes[:, 0]), np.fmax.reduce(extremes[:, 1]), result.read(UHS, slice(0, 1))
    rows = [
        [uhs["imt"][0, 0, at], target, *(motion(each[row, at], uhs["unit"][0, 0, at]) for each in (least, most))]
        for at in _shown_measures(uhs)
        for row, target in enumerate(uhs["target"][0, :, 0])
    ]
    return Listing(f"Uniform hazard over {count:,} sites", ["", "target", "lowest", "highest"], rows)


def intensity_listing(result: StoredRun) -> Listing:
    table = result.read(INTENSITIES, slice(0, 1))
    spans = zip(table["years"][0, :, 0], table["probability"][0], strict=True)
    caption = _(
        "The probability distribution of the highest intensity, for basic intensity {basic}.",
        basic=result.inputs(HazardInputs).basic_intensity,
    )
    rows = [[f"{years:g}", *(number(each, 4) for each in probabilities)] for years, probabilities in spans]
    return Listing(caption, [_("Years"), *ROMAN_INTENSITIES.values()], rows)


def _fit(result: StoredRun, method: str) -> Iterator[Block]:
    points, rest = first_rows(result, DESIGN_POINTS, _MAX_POINTS)
    cells = [
        [
            each.site,
            each.imt,
            f"{each.level:g}",
            f"{each.probability:.3%} in {each.years:g} years",
            f"{each.fitted_probability:.3%}",
            f"{each.residual:+.1%}",
        ]
        for each in points
    ]
    header = ["site", "measure", "level", "given", "fitted", "residual"]
    yield Listing(f"Hazard fitted to design points, by {method}", header, cells)
    yield from rest


def summarise(result: StoredRun) -> Iterator[Block]:
    if has_targets(result):
        if (count := result.length(UHS)) <= FEW_SITES:
            yield from (_site_values(result, site) for site in range(count))
        else:
            yield _map_values(result, count)
    elif CURVES in result:
        yield Paragraph("The job names no targets. Its hazard curves are in the table curves.")
    if BRANCHES in result:
        yield Paragraph(f"These values are from the mean hazard of {result.length(BRANCHES):,} logic-tree branches.")
    if INTENSITIES in result:
        yield intensity_listing(result)
    if DESIGN_POINTS in result and (method := result.inputs(HazardInputs).fit):
        yield from _fit(result, method)


def has_targets(result: StoredRun) -> bool:
    return UHS in result and all(result.read(UHS, slice(0, 1)).shape)
