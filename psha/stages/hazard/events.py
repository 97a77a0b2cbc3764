"""The table of events. A set is stored if it is small enough, and is otherwise drawn again when it is read."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from psha.core.errors import InputError
from psha.core.tables import Coded, Table
from psha.stages.hazard.tables import EVENTS
from psha.stages.stored_run import StoredRun

if TYPE_CHECKING:
    from psha.hazard.events import EventBatch

# A catalogue serves every site, so it is stored under this key in place of a site's number.
CATALOGUE = "catalogue"
# A column with no more distinct values than this is stored as one byte for each event.
_MAX_CODES = 256


def _compact(values: np.ndarray) -> np.ndarray | Coded:
    # The first events show most columns to have too many values, without a sort of them all.
    if len(set(values[: 2 * _MAX_CODES].tolist())) > _MAX_CODES:
        return values
    labels, codes = np.unique(values, return_inverse=True)
    return Coded(labels, codes.astype(np.uint8)) if len(labels) <= _MAX_CODES else values


def events_table(batches: Sequence["EventBatch"]) -> Table:
    names, parts = zip(*batches, strict=True)
    labels, codes = np.unique(names, return_inverse=True)
    sizes = [len(part["magnitude"]) for part in parts]
    columns = {
        key: _compact(
            np.concatenate([np.broadcast_to(part[key], size) for part, size in zip(parts, sizes, strict=True)])
        )
        for key in parts[0]
    }
    return EVENTS.table(columns | {"source": Coded(labels, np.repeat(codes.astype(np.uint16), sizes))})


def read_events(result: StoredRun, site_index: int) -> Iterator[Table]:
    """The event set of one site, in parts."""
    if stored := result.stored_events(CATALOGUE) or result.stored_events(str(site_index)):
        yield stored
        return
    from psha.hazard.events import SAMPLER_VERSION, draw_events

    version = result.attributes.get("sampler_version", 1)
    if version > SAMPLER_VERSION:
        raise InputError(f"the events of {result.path} were drawn by a newer psha, and are not stored: upgrade psha")
    study = result.study
    assert study.model is not None
    for batch in draw_events(study.model, study.settings, study.sites, site_index, version):
        yield events_table([batch])
