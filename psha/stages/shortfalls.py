"""One notice for all the hazard curves that share a problem."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from psha.core.tables import Notice
from risk.integral import GREATEST_SHARE, NOTABLE_SHARE, Extrapolation

_NAMED = 3


@dataclass
class Affected:
    """Counts the curves that share a problem, so that a map gets one notice of it."""

    count: int = 0
    examples: list[str] = field(default_factory=list)
    worst: float = 0.0

    def add(self, which: np.ndarray, sites: np.ndarray, imt: str, shares: np.ndarray | None = None) -> None:
        rows = np.flatnonzero(which)
        self.count += len(rows)
        self.examples += [f"{sites[row]} {imt}" for row in rows[: _NAMED - len(self.examples)]]
        if shares is not None and len(rows):
            self.worst = max(self.worst, float(shares[rows].max()))

    def notice(self, english: str, chinese: str) -> Iterator[Notice]:
        """The notice, if any curve is affected. `{where}` and `{worst}` are filled in."""
        if not self.count:
            return
        more, worst = self.count - len(self.examples), f"{self.worst:.0%}"
        places = ", ".join(self.examples) + f" and {more:,} more" * bool(more)
        chinese_places = "、".join(self.examples) + f" 等 {self.count} 条曲线" * bool(more)
        yield Notice(
            english.replace("{worst}", worst).replace("{where}", places),
            chinese.replace("{worst}", worst).replace("{where}", chinese_places),
        )


@dataclass
class Shortfalls:
    """The curves whose integrals reach beyond their ends."""

    starts_late: Affected = field(default_factory=Affected)
    ends_early: Affected = field(default_factory=Affected)
    extended: Affected = field(default_factory=Affected)

    def add(self, outside: Extrapolation, sites: np.ndarray, imt: str) -> None:
        low = outside.below > outside.above
        self.starts_late.add(outside.too_short & low, sites, imt, outside.share)
        self.ends_early.add(outside.too_short & ~low, sites, imt, outside.share)
        self.extended.add(~outside.too_short & (outside.share > NOTABLE_SHARE), sites, imt, outside.share)

    def notices(self, subject: str, what: str, chinese: str) -> Iterator[Notice]:
        limit = f"{GREATEST_SHARE:.0%}"
        for affected, side, remedy, chinese_side in (
            (self.starts_late, "below its first level", "lower", "低"),
            (self.ends_early, "above its last level with a rate", "higher", "高"),
        ):
            yield from affected.notice(
                f"{subject}: the hazard curve is too short for {what} at {{where}}, so it is left empty. Up to "
                f"{{worst}} of the integral lies {side}, and {limit} is the most allowed: extend the curve to "
                f"{remedy} levels{', or for a catalogue raise years' * (remedy == 'higher')}.",
                f"{subject}：{{where}} 的危险性曲线过短，{chinese}留空。积分中至多 {{worst}} 位于曲线之外"
                f"（上限 {limit}），请将曲线延伸至更{chinese_side}的地震动（地震目录法请增大 years）。",
            )
        yield from self.extended.notice(
            f"{subject}: up to {{worst}} of {what} at {{where}} comes from beyond the levels at which the "
            "hazard is known, and depends on how the curve is extended. To reduce this share, add hazard levels or, "
            "for a catalogue, increase [hazard] years.",
            f"{subject}：{{where}} 的{chinese}中至多 {{worst}} 来自已知危险性范围之外，取决于曲线的外推；"
            "建议补充更多水准的危险性（地震目录法请增大 years）。",
        )
