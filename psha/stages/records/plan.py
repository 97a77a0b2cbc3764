"""The [records] section and its library, checked before anything is computed."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gmpe import Measure
from psha.core.errors import Problems
from psha.job.sections.records import Records
from psha.motions.library import Library, open_library
from psha.motions.readers import unit_in_g
from psha.motions.selection import ANY, Limits, Pool, Shortage
from psha.motions.target import Spectrum, period_range
from psha.stages.spectrum_request import SpectrumRequest, spectrum_request
from psha.stages.target_spectra import ROCK_VS30

if TYPE_CHECKING:
    from psha.job.study import Study

USUAL_PERIODS_S = (0.05, 4.0)


@dataclass(frozen=True)
class Plan:
    section: Records
    request: SpectrumRequest
    library: Library
    pool: Pool
    # Where the set is held against GB 50011. Empty for every period that is matched.
    main_periods_s: tuple[float, ...]
    feeds_soil: bool

    def range_s(self, spectrum: Spectrum) -> tuple[float, float]:
        """The periods that are matched: by default the usual ones, and the main periods."""
        wanted = [*USUAL_PERIODS_S, *self.main_periods_s]
        if self.section.imt and (anchor := Measure.parse(self.section.imt).period_s):
            wanted.append(anchor)
        return period_range(spectrum, self.section.periods_s, (min(wanted), max(wanted)))

    def limits(self, longest_period_s: float) -> Limits:
        section = self.section
        given_vs30 = section.vs30_min is not None or section.vs30_max is not None
        return Limits(
            section.magnitude,
            section.distance_km,
            (section.vs30_min or 0.0, section.vs30_max or math.inf) if given_vs30 else None,
            section.scale,
            section.max_per_event,
            longest_period_s,
            (ROCK_VS30, math.inf) if self.feeds_soil else ANY,
        )


def describe_limits(limits: Limits, chinese: bool = False) -> dict[str, str]:
    """Each limit as the job would write it, by the names that selection gives them."""
    words = {
        key: f"{key} = [{window[0]:g}, {window[1]:g}]"
        for key in ("magnitude", "distance_km", "scale")
        if (window := getattr(limits, key) or ANY) != ANY
    }
    low, high = limits.vs30 or limits.default_vs30
    if vs30 := [f"vs30_min = {low:g}"] * (low > 0) + [f"vs30_max = {high:g}"] * (high < math.inf):
        words["vs30"] = ", ".join(vs30)
    if limits.max_per_event:
        words["max_per_event"] = f"max_per_event = {limits.max_per_event}"
    longest = f"{limits.longest_period_s:g} s"
    others = {
        "usable period": (f"a usable period of {longest} (periods_s)", f"可用周期达 {longest}（periods_s）"),
        "screen": ("the ±3σ screen (screen = true)", "±3σ 筛选（screen = true）"),
        "spectrum": ("having a spectrum over periods_s", "在 periods_s 内有反应谱"),
        "taken": ("not being taken by another scenario", "未被其他设定地震选用"),
    }
    return words | {key: pair[chinese] for key, pair in others.items()}


def describe_shortage(shortage: Shortage, limits: Limits, count: int, size: int) -> tuple[str, str]:
    """Which limit binds, in English and in Chinese."""
    english, chinese = describe_limits(limits), describe_limits(limits, chinese=True)
    start = f"{count} records are wanted, but only {shortage.qualified} of the library's {size:,} qualify. "
    chinese_start = f"需要 {count} 条记录，但库中 {size} 条里只有 {shortage.qualified} 条符合条件。"
    if shortage.without:
        (key, number), *rest = shortage.without.items()
        others = "".join(f"; {more} without {english[other]}" for other, more in rest)
        return (
            f"{start}The limit that binds most is {english[key]}: {number} would qualify without it{others}. "
            "Relax it, lower count, or use a larger library",
            f"{chinese_start}起控制作用的条件是 {chinese[key]}，"
            f"取消后有 {number} 条；请放宽该条件、减小 count 或扩充记录库",
        )
    if shortage.ruled_out:
        costs = shortage.ruled_out.items()
        return (
            f"{start}No one limit binds alone: {'; '.join(f'{english[key]} rules out {n}' for key, n in costs)}. "
            "Relax several, or use another library",
            f"{chinese_start}多个条件共同限制：{'；'.join(f'{chinese[key]} 排除 {n} 条' for key, n in costs)}",
        )
    return f"{start}The library's size binds: lower count, or add records", f"{chinese_start}请减小 count 或扩充记录库"


def _main_periods(study: "Study", section: Records, outline: Spectrum) -> tuple[float, ...]:
    """Those given, or else the periods of the job's structures."""
    first, last = outline.periods_s[[0, -1]]
    for period in section.main_periods_s or ():
        if not first <= period <= last:
            raise ValueError(
                f"main_periods_s holds {period:g} s, but the spectrum runs from {first:g} to {last:g} s: extend it"
            )
    periods = section.main_periods_s or [Measure.parse(each.imt).period_s for each in study.job.structure if each.imt]
    return tuple(sorted({period for period in periods if period and first <= period <= last}))


def prepare(study: "Study") -> Plan:
    section, place, problems = study.job.records, f"{study.label}: [records]", Problems()
    assert section is not None
    with problems.at(place):
        request = spectrum_request(study, section, place, ("scenario", "uhs"))
    with problems.at(place):
        if section.unit is not None:
            unit_in_g(section.unit)
        library = open_library(section.library, study.files, section.dt_s, section.unit)
    problems.check()
    with problems.at(place):
        assert request.outline is not None
        feeds_soil = study.job.soil is not None and study.job.soil.motions is None
        plan = Plan(
            section, request, library, Pool(library.entries), _main_periods(study, section, request.outline), feeds_soil
        )
        low, high = plan.range_s(request.outline)
        if len(library.periods_s) and not library.periods_s[0] <= low <= high <= library.periods_s[-1]:
            raise ValueError(
                f"the flatfile's spectra run from {library.periods_s[0]:g} to {library.periods_s[-1]:g} s, and "
                f"{low:g} to {high:g} s is to be matched: give periods_s within them"
            )
        limits = plan.limits(high)
        for key in ("magnitude", "distance_km", "vs30"):
            if (getattr(limits, key) or ANY) != ANY and np.isnan(plan.pool.columns[key]).all():
                raise ValueError(
                    f"{describe_limits(limits)[key]} cannot be applied, since {section.library} gives no {key}: add "
                    "that column to its metadata.csv, or remove the limit"
                )
        passes = plan.pool.within(limits, limits)
        if shortage := plan.pool.shortage(passes, plan.pool.room(limits.max_per_event), section.count):
            raise ValueError(describe_shortage(shortage, limits, section.count, len(library.entries))[0])
    problems.check()
    return plan
