"""The structures' lines in the summary of a run."""

import numpy as np

from psha.stages.scope import FEW_SITES
from psha.stages.stored_run import StoredRun
from psha.terminal import columns, rest_of

_SHOWN_ROWS = 16


def _number(value: float, scale: float = 1, unit: str = "") -> str:
    if scale * value >= 999.5:
        return f"{scale * value:.0f}{unit}"
    return "-" if np.isnan(value) else f"{scale * value:#.3g}".removesuffix(".") + unit


def _percent(value: float) -> str:
    return _number(value, 100, "%")


def _span(low: float, high: float) -> str:
    return f"{_percent(low)} to {_percent(high)}" if high > low else _percent(low)


def _first_rows(result: StoredRun, name: str) -> tuple[list[dict], list[str]]:
    """As many rows of a table as a summary shows, and a line about the rest."""
    table = result.read(name, slice(0, _SHOWN_ROWS))
    flat, count = table.flat(), result.length(name) * int(np.prod(table.shape[1:]))
    rows = [{key: column[row] for key, column in flat.items()} for row in range(min(count, _SHOWN_ROWS))]
    return rows, rest_of(name, count - len(rows))


def _fits(result: StoredRun) -> list[str]:
    rows, more = _first_rows(result, "structures")
    cells = [
        [
            row["structure"],
            row["imt"],
            *(
                f"{_number(row[key])} ({_number(row[f'{key}_low'])} to {_number(row[f'{key}_high'])})"
                for key in ("collapse_median", "collapse_beta")
            ),
            f"{row['collapses']:.0f} of {row['observations']:.0f}",
        ]
        for row in rows
        if not np.isnan(row["observations"])
    ]
    header = ["structure", "measure", "median", "beta", "collapsed"]
    lines = ["Fitted collapse capacity, with 90% bounds", *columns(header, cells), *more] if cells else []
    for row in rows:
        if not np.isnan(row["demand_sigma"]):
            lines.append(
                f"{row['structure']}: ln drift = {row['demand_a']:.3f} + {row['demand_b']:.3f} ln {row['imt']}"
                + f", yield drift {row['yield_drift']:.3g}" * (not np.isnan(row["yield_drift"]))
            )
    return lines


def _collapse(result: StoredRun) -> list[str]:
    rows, more = _first_rows(result, "collapse")
    cells = [
        [
            row["site"],
            row["structure"],
            f"{row['years']:g}",
            _percent(row["probability"]),
            f"{row['annual_rate']:.2e}".replace("nan", "-"),
        ]
        for row in rows
    ]
    return ["Collapse risk", *columns(["site", "structure", "years", "probability", "annual rate"], cells), *more]


def _earthquakes(result: StoredRun) -> list[str]:
    if "collapse-earthquakes" not in result:
        skipped = "events" in result and result.length("collapse") > FEW_SITES
        return ["Name a structure's `sites` to learn which earthquakes cause its collapse."] * skipped
    rows, more = _first_rows(result, "collapse-earthquakes")
    cells = [[row["site"], row["structure"], f"{row['magnitude']:.2f}", f"{row['distance_km']:.1f} km"] for row in rows]
    return [
        "Mean earthquake that causes collapse",
        *columns(["site", "structure", "magnitude", "distance"], cells),
        *more,
    ]


def _loss(result: StoredRun) -> list[str]:
    rows, more = _first_rows(result, "loss")
    cells = [
        [row["site"], row["structure"], f"{row['years']:g}", _percent(row["direct"])]
        + [_span(row[f"{key}_low"], row[f"{key}_high"]) for key in ("indirect", "total")]
        + [f"{row['casualty']:.2e}".replace("nan", "-")]
        for row in rows
    ]
    header = ["site", "structure", "years", "direct", "indirect", "total", "casualties"]
    return [
        "Expected loss, over the cost of construction; casualties, over the occupants",
        *columns(header, cells),
        *more,
    ]


def summarise(result: StoredRun) -> list[str]:
    sections = (("structures", _fits), ("collapse", _collapse), ("collapse", _earthquakes), ("loss", _loss))
    found = [lines for name, describe in sections if name in result and (lines := describe(result))]
    return [line for lines in found for line in ("", *lines)][1:]
