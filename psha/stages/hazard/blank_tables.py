"""The tables of a hazard from sources, before the blocks of sites are computed."""

import numpy as np

from psha.core.tables import Coded, Table, TableSchema
from psha.hazard.block_values import PATHS, STATUSES
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import Sites
from psha.hazard.level_grid import to_levels
from psha.stages.columns import measure_columns
from psha.stages.hazard import tables

_CODED = {"status": STATUSES, "path": PATHS}


def branches_table(setup: HazardSetup) -> Table:
    tree = setup.tree
    labels = [
        "; ".join(f"{choice.name}: {choice.options[option]}" for choice, option in zip(tree.choices, row, strict=True))
        for row in tree.options
    ]
    columns = {"branch": np.arange(1, len(labels) + 1), "weight": tree.branch_weights, "options": np.array(labels)}
    return tables.BRANCHES.table(columns)


def site_tables(setup: HazardSetup, sites: Sites, dtype: type) -> list[Table]:
    """Every table by site, with blanks that take no memory in place of the columns of `block_values`."""
    settings, tree = setup.settings, setup.tree
    measures = measure_columns(settings.measures)
    imt, unit = measures["imt"], measures["unit"]
    target = np.array([target.text for target in settings.targets], str)[:, None]
    on_grid = {"imt": imt[:, None], "unit": unit[:, None], "level": to_levels(settings.measures, setup.levels.grid)}
    on_levels = on_grid | {"level": setup.levels.reported}
    on_spectra = {"target": target} | measures
    on_sources = {"imt": imt[:, None, None], "target": target, "source": np.array(tree.source_names, str)}

    def table(schema: TableSchema, keys: dict[str, np.ndarray]) -> Table:
        shape = (len(sites), *np.broadcast_shapes(*(key.shape for key in keys.values())))
        places = {"site": sites.name, "lon": sites.lon, "lat": sites.lat}
        columns: dict[str, object] = {}
        for name in (column.name for column in schema.columns if not column.optional or column.name == "status"):
            if name in places:
                columns[name] = places[name].reshape(-1, *[1] * (len(shape) - 1))
            elif name in keys:
                columns[name] = keys[name]
            elif name in _CODED:
                columns[name] = Coded(_CODED[name], np.broadcast_to(np.int8(0), shape))
            else:
                columns[name] = np.broadcast_to(np.zeros((), np.int64 if name == "events" else dtype), shape)
        return schema.table(columns)

    blanks = [
        table(tables.CURVES, on_levels),
        table(tables.FULL_CURVES, on_grid),
        table(tables.UHS, on_spectra | {"annual_rate": setup.targets[:, None]}),
        table(tables.CONTRIBUTIONS, on_sources),
        table(tables.CONTROLLING, {"imt": imt[:, None], "target": target[:, 0]}),
        table(tables.SAMPLING, {}),
    ]
    if tree.has_branches:
        branch = {"branch": np.arange(1, len(tree.options) + 1), "weight": tree.branch_weights}
        rows = [
            (choice.name, *each) for choice in tree.choices for each in zip(choice.options, choice.weights, strict=True)
        ]
        option = dict(zip(("choice", "option", "weight"), map(np.array, zip(*rows, strict=True)), strict=True))
        fractile = {"fractile": np.array(settings.fractiles, float)}
        branch, option, fractile = (
            {key: each[:, None, None] for key, each in keys.items()} for keys in (branch, option, fractile)
        )
        blanks += [
            table(tables.BRANCH_CURVES, branch | on_levels),
            table(tables.BRANCH_UHS, branch | on_spectra),
            table(tables.FRACTILE_CURVES, fractile | on_levels),
            table(tables.FRACTILE_UHS, fractile | on_spectra),
            table(tables.SENSITIVITY, option | on_spectra),
        ]
    return blanks
