"""A result in a few lines, for the terminal."""

import numpy as np

from psha.core.tables import Table
from psha.stages import stages_of
from psha.stages.stored_run import StoredRun
from psha.terminal import columns, motion, nearest_periods

_MAX_SITES, _MAX_MEASURES = 4, 8


def _shown_measures(uhs: Table) -> list[int]:
    """All of a few measures; of many, those nearest to round periods."""
    periods = uhs["period_s"][0, 0]
    if len(periods) <= _MAX_MEASURES:
        return list(range(len(periods)))
    nearest = nearest_periods(periods, (0, 0.1, 0.2, 0.5, 1, 2, 10))
    return sorted(nearest | set(np.flatnonzero(np.isnan(periods)).tolist()))


def _site_lines(result: StoredRun, site: int) -> list[str]:
    uhs = result.read("uhs", slice(site, site + 1))
    values, errors = uhs["value"][0], uhs["std_error"][0]
    shown = _shown_measures(uhs)
    rows = [[uhs["imt"][0, 0, at], *(motion(value, uhs["unit"][0, 0, at]) for value in values[:, at])] for at in shown]
    if np.isfinite(errors).any():
        worst = np.fmax.reduce(errors / np.abs(values), axis=1)
        rows.append(["std error", *("-" if np.isnan(each) else f"up to {each:.2%}" for each in worst)])
    if "contributions" in result:
        first = result.read("contributions", slice(site, site + 1))
        rows.append(
            [
                f"{first['imt'][0, 0, 0, 0]} from",
                *(
                    "-" if np.isnan(shares).all() else f"source {names[np.nanargmax(shares)]} ({np.nanmax(shares):.0%})"
                    for shares, names in zip(first["share"][0, 0], first["source"][0, 0], strict=True)
                ),
            ]
        )
    part = f", {len(shown)} of {values.shape[1]} measures" if len(shown) < values.shape[1] else ""
    return [f"Uniform hazard at site {uhs['site'][0, 0, 0]}{part}", *columns(["", *uhs["target"][0, :, 0]], rows)]


def _map_lines(result: StoredRun, count: int) -> list[str]:
    parts = (result.read("uhs", slice(start, start + 4096), ["value"])["value"] for start in range(0, count, 4096))
    extremes = np.array([(np.fmin.reduce(part), np.fmax.reduce(part)) for part in parts])
    least, most, uhs = np.fmin.reduce(extremes[:, 0]), np.fmax.reduce(extremes[:, 1]), result.read("uhs", slice(0, 1))
    rows = [
        [uhs["imt"][0, 0, at], target, *(motion(each[row, at], uhs["unit"][0, 0, at]) for each in (least, most))]
        for at in _shown_measures(uhs)
        for row, target in enumerate(uhs["target"][0, :, 0])
    ]
    return [f"Uniform hazard over {count:,} sites", *columns(["", "target", "least", "greatest"], rows)]


def _hazard(result: StoredRun) -> list[list[str]]:
    if "uhs" not in result or not np.prod(result.read("uhs", slice(0, 1)).shape):
        return [["Hazard curves are in table curves; the job names no targets"]] if "curves" in result else []
    count = result.length("uhs")
    return [_site_lines(result, site) for site in range(count)] if count <= _MAX_SITES else [_map_lines(result, count)]


def summarise(result: StoredRun) -> list[str]:
    parts = [[result.attributes["title"]] if result.attributes["title"] else [], *_hazard(result)]
    if "branches" in result:
        parts.append([f"These are of the mean hazard over {result.length('branches'):,} logic-tree branches"])
    parts += [stage.summarise(result) for stage in stages_of(result.study.job).values()]
    return [line for part in parts if part for line in ("", *part)][1:]
