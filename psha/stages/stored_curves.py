"""A result's hazard curves, as the risk stages read them."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gmpe.measure import Measure
from psha.errors import InputError
from psha.job.text import suggestion
from psha.tables import Notice, Table
from risk.curves import Curves
from risk.integral import GREATEST_SHARE, NOTABLE_SHARE, Extrapolation
from risk.intensity import pga_of

if TYPE_CHECKING:
    import pandas as pd

    from psha.job.study import Study
    from psha.result import Result

BLOCK_SITES = 2048
# Work that is done site by site is done unasked for no more than this many.
FEW_SITES = 4
_NAMED = 3


@dataclass(frozen=True)
class Available:
    """The hazard that a stage can count on, before or after it is computed."""

    sites: np.ndarray
    measures: tuple[Measure, ...]
    has_sources: bool = False
    from_basic_intensity: bool = False

    @classmethod
    def in_study(cls, study: "Study") -> "Available":
        if study.job.hazard.given:
            from psha.stages.given_hazard import prepare

            given = prepare(study)
            return cls(given.names, given.measures, from_basic_intensity=given.basic_intensity is not None)
        computed = bool(study.model and study.model.sources)
        return cls(study.sites.name, study.settings.measures if computed else (), computed)

    @classmethod
    def in_result(cls, result: "Result") -> "Available":
        if "full-curves" not in result:
            raise InputError(f"{result.path} holds no hazard curves: use the result of a job that has a hazard")
        measures = tuple(read_block(result, range(1)).measures)
        names = result.read("sites", None, ["site"])["site"]
        return cls(names, measures, "events" in result, "intensity" in result)


@dataclass(frozen=True)
class Block:
    """The full curves of some sites."""

    rows: np.ndarray
    table: Table

    def column(self, name: str) -> np.ndarray:
        """A column that has one value a site."""
        return np.array(self.table[name][:, 0, 0])

    @cached_property
    def measures(self) -> list[Measure]:
        return [Measure.parse(str(name)) for name in self.table["imt"][0, :, 0]]

    def curves(self, measure: Measure) -> Curves:
        """The curves of one measure. Those of intensity come as PGA, whose logarithm is linear in it."""
        index = self.measures.index(measure)
        levels, rates, errors = (self.table[key][:, index] for key in ("level", "annual_rate", "std_error"))
        shared = levels.strides[0] == 0 or np.array_equal(levels, levels[[0] * len(levels)], equal_nan=True)
        if not measure.is_logarithmic:
            levels = pga_of(levels)
        supported = None
        if "extrapolated" in self.table.columns:
            given = np.where(self.table["extrapolated"][:, index], np.nan, levels)
            supported = np.stack([np.fmin.reduce(given, axis=1), np.fmax.reduce(given, axis=1)], axis=1)
        if shared and np.count_nonzero(~np.isnan(levels[0])) > 1:
            real = slice(np.count_nonzero(~np.isnan(levels[0])))
            levels, rates, errors = levels[0, real], rates[:, real], errors[:, real]
        return Curves(np.asarray(levels, float), rates, None if np.isnan(errors[:, 0]).all() else errors, supported)


def read_block(result: "Result", rows: Sequence[int] | range) -> Block:
    """The curves of the sites at ascending indices."""
    wanted = slice(rows.start, rows.stop) if isinstance(rows, range) else list(rows)
    columns = ["site", "lon", "lat", "imt", "level", "annual_rate", "std_error"]
    if "extrapolated" in result.read("full-curves", slice(0, 1)).columns:
        columns.append("extrapolated")
    return Block(np.array(rows), result.read("full-curves", wanted, columns))


def blocks(result: "Result", rows: Sequence[int] | None = None) -> Iterator[Block]:
    """Every site, or those at ascending indices, a block at a time."""
    chosen = range(result.length("full-curves")) if rows is None else rows
    for start in range(0, len(chosen), BLOCK_SITES):
        yield read_block(result, chosen[start : start + BLOCK_SITES])


def chosen_sites(wanted: Sequence[str] | None, names: np.ndarray) -> list[int]:
    """The ascending indices of the sites that a `sites` key names. With no key, all if they are few."""
    if wanted is None:
        return list(range(len(names))) if len(names) <= FEW_SITES else []
    known = {str(name): index for index, name in enumerate(names)}
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError("\n".join(f"there is no site {name!r}: {suggestion(name, known)}" for name in unknown))
    return sorted({known[name] for name in wanted})


def gathered(parts: Iterable[Table | Notice]) -> "dict[str, pd.DataFrame]":
    """A stage's tables for a caller in Python, who gets its notices as warnings."""
    import pandas as pd

    frames: dict[str, list[pd.DataFrame]] = {}
    for part in parts:
        if isinstance(part, Notice):
            warnings.warn(part.text, stacklevel=3)
        else:
            frames.setdefault(part.name, []).append(part.frame())
    return {name: pd.concat(each, ignore_index=True) for name, each in frames.items()}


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
                f"{remedy} levels.",
                f"{subject}：{{where}} 的危险性曲线过短，{chinese}留空。积分中至多 {{worst}} 位于曲线之外"
                f"（上限 {limit}），请将曲线延伸至更{chinese_side}的地震动。",
            )
        yield from self.extended.notice(
            f"{subject}: up to {{worst}} of {what} at {{where}} comes from beyond the levels at which the "
            "hazard is known, and rests on how the curve is extended. Give the hazard at more levels to firm it up.",
            f"{subject}：{{where}} 的{chinese}中至多 {{worst}} 来自已知危险性范围之外，取决于曲线的外推；"
            "建议补充更多水准的危险性。",
        )
