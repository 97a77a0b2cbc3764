"""One warning for all the hazard curves that share a problem."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from psha.core.messages import Notice, _, comma_list
from psha.document.names import and_more
from risk.integral import MAX_EXTRAPOLATED_SHARE, NOTABLE_SHARE, Extrapolation

_MAX_NAMED = 3


@dataclass
class AffectedCurves:
    """Counts the curves that share a problem, so that a map gets one warning of it. It is false if there are none."""

    count: int = 0
    examples: list[str] = field(default_factory=list)
    worst: float = 0.0

    def add(self, which: np.ndarray, sites: np.ndarray, imt: str, shares: np.ndarray | None = None) -> None:
        rows = np.flatnonzero(which)
        self.count += len(rows)
        self.examples += [f"{sites[row]} {imt}" for row in rows[: _MAX_NAMED - len(self.examples)]]
        if shares is not None and len(rows):
            self.worst = max(self.worst, float(shares[rows].max()))

    def __bool__(self) -> bool:
        return self.count > 0

    @property
    def where(self) -> str:
        return and_more(comma_list(self.examples), self.count - len(self.examples))


@dataclass
class ShortCurves:
    """The curves whose integrals reach beyond their ends."""

    starts_late: AffectedCurves = field(default_factory=AffectedCurves)
    ends_early: AffectedCurves = field(default_factory=AffectedCurves)
    extended: AffectedCurves = field(default_factory=AffectedCurves)

    def add(self, outside: Extrapolation, sites: np.ndarray, imt: str) -> None:
        low = outside.below > outside.above
        self.starts_late.add(outside.too_short & low, sites, imt, outside.share)
        self.ends_early.add(outside.too_short & ~low, sites, imt, outside.share)
        self.extended.add(~outside.too_short & (outside.share > NOTABLE_SHARE), sites, imt, outside.share)

    def notices(self, subject: str, quantity: str) -> Iterator[Notice]:
        for curves, side, remedy in (
            (self.starts_late, _("below its first level"), _("extend the curve to lower levels")),
            (
                self.ends_early,
                _("above its last level with a rate"),
                _("extend the curve to higher levels or, for a catalogue, increase [hazard] years"),
            ),
        ):
            if curves:
                yield Notice(
                    "{subject}: the hazard curve covers too few levels to compute {quantity} at {where}, so it is "
                    "left empty. Up to {worst:.0%} of the integral lies {side}, and the limit is {limit:.0%}: "
                    "{remedy}.",
                    subject=subject,
                    quantity=quantity,
                    where=curves.where,
                    worst=curves.worst,
                    side=side,
                    limit=MAX_EXTRAPOLATED_SHARE,
                    remedy=remedy,
                )
        if self.extended:
            yield Notice(
                "{subject}: up to {worst:.0%} of {quantity} at {where} comes from beyond the levels at which the "
                "hazard is known, and depends on how the curve is extended. To reduce this share, add hazard levels "
                "or, for a catalogue, increase [hazard] years.",
                subject=subject,
                worst=self.extended.worst,
                quantity=quantity,
                where=self.extended.where,
            )
