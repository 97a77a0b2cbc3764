"""One site's part of the stage's stored tables."""

from operator import attrgetter
from types import SimpleNamespace

import numpy as np

from psha.core.table_set import TableSet, stored_rows
from psha.core.tables import Table, matches, rows, where
from psha.stages.stored_run import StoredRun


def recommended_rows(stored: TableSet, site: str) -> list[SimpleNamespace]:
    """A site's recommended scenarios, target by target."""
    if "scenarios" not in stored:
        return []
    table = where(stored.read("scenarios"), site=site)
    order = list(dict.fromkeys(table["target"].tolist()))
    return sorted(rows(table, recommended=True), key=lambda each: order.index(each.target))


def recommended_ruptures(stored: TableSet, site: str) -> list[tuple[SimpleNamespace, list[SimpleNamespace]]]:
    """Each rupture of a site's recommended scenarios: the scenario's row, and a row for each model that sees it.

    It is empty where every model is an ellipse, which needs only M and R, and for a result of format 1.
    """
    found = stored_rows(stored, "scenario-ruptures", site=site, recommended=True)
    if all(each.distance_kind == "short-axis" for each in found):
        return []
    scenario_of = attrgetter("imt", "target", "variant", "source", "rule", "name")
    rupture_of = attrgetter("rupture_source", "rake", "depth_km", "rx_km")
    groups: dict[tuple[str, ...], dict[tuple[object, ...], list[SimpleNamespace]]] = {}
    for each in found:
        groups.setdefault(scenario_of(each), {}).setdefault(rupture_of(each), []).append(each)
    return [(each, models) for each in recommended_rows(stored, site) for models in groups[scenario_of(each)].values()]


def site_table(result: StoredRun, name: str, site: str) -> Table:
    """One site's rows, which lie together, read without those of the others."""
    index = np.flatnonzero(matches(result.read(name, None, ["site"]).columns["site"], site))
    return result.read(name, slice(index[0], index[-1] + 1) if len(index) else slice(0, 0))
