"""What the user of an accelerogram must be told about it."""

from collections.abc import Iterator

from psha.motions.measures import velocity_and_displacement
from psha.motions.record import Record

# An end velocity above this share of the peak is drift of the baseline.
_DRIFTING = 0.9


def record_cautions(record: Record) -> Iterator[str]:
    """The caution that the record was read with, and any drift that its samples show."""
    if record.caution:
        yield record.caution
    speed = abs(velocity_and_displacement(record.acceleration_g, record.dt_s)[0])
    if speed[-1] > _DRIFTING * speed.max():
        yield "its velocity is near its peak at the end, so the baseline drifts: PGV and PGD are not reliable"
