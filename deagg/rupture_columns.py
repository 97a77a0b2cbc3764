"""The ruptures of scenarios, with a row for each model."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from deagg.scenarios import Relation, ScenarioRuptures

# A structured array, with a row for each of a scenario's models and a field for each column.
RuptureColumns = np.ndarray

_GEOMETRY = ("depth_km", "dip", "ztor_km", "width_km", "hanging_wall")
_DISTANCES = ("rupture_km", "joyner_boore_km", "rx_km", "ry0_km", "epicentral_km", "hypocentral_km")


def rupture_columns(
    ruptures: ScenarioRuptures, relations: Sequence[Relation], source_names: Sequence[str]
) -> list[RuptureColumns]:
    """Each scenario's rows."""
    columns = {
        "model": np.array([each.model.info.name for each in relations])[ruptures.relation],
        "model_share": ruptures.share,
        "distance_kind": np.array([each.model.info.distance for each in relations])[ruptures.relation],
        "rupture_source": np.array([*source_names, ""])[ruptures.source],
        "rake": np.array([each.rake for each in relations], float)[ruptures.relation],
        **{key: getattr(ruptures.geometry, key) for key in (*_GEOMETRY, *_DISTANCES)},
        "raised_km": ruptures.raised_km,
    }
    rows = np.empty(len(ruptures.share), [(key, column.dtype) for key, column in columns.items()])
    for key, column in columns.items():
        rows[key] = column
    return [rows[start:stop] for start, stop in pairwise([*ruptures.starts.tolist(), len(rows)])]


def join_ruptures(parts: Sequence[RuptureColumns]) -> dict[str, np.ndarray]:
    """The columns of several scenarios' rows."""
    rows = np.concatenate(parts)
    return {key: np.ascontiguousarray(rows[key]) for key in rows.dtype.names or ()}
