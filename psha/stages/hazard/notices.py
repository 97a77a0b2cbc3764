"""The warnings about a computed hazard, found from its stored tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from psha.core.tables import Notice
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import Settings
from psha.hazard.integral import MAX_EVENTS
from psha.hazard.methods.catalogue import MIN_EXCEEDANCES
from psha.hazard.point_ruptures import point_rupture_notices
from psha.hazard.tables import STATUSES
from psha.stages.stored_run import StoredRun

# A greater share of a target's hazard from outside a model's range is warned of.
OUTSIDE_SHARE = 0.25
_FEW_EXCEEDANCES = 100
_SITES_A_READ = 4096


@dataclass
class _Cases:
    """How many values pass a threshold, and the greatest of them, with its index along each axis."""

    count: int = 0
    value: float = 0.0
    index: tuple[int, ...] = ()

    def add(self, values: np.ndarray, threshold: float, first_site: int) -> None:
        values = np.where(values > threshold, values, 0)
        self.count += int(np.count_nonzero(values))
        if values.max(initial=0) > self.value:
            site, *rest = map(int, np.unravel_index(values.argmax(), values.shape))
            self.value, self.index = float(values.max()), (first_site + site, *rest)

    @property
    def others(self) -> tuple[str, str]:
        return (f" and {self.count - 1:,} more", f"等 {self.count} 处") if self.count > 1 else ("", "")


@dataclass
class _Findings:
    # Motions that have no value, by status and target.
    missing: dict[tuple[int, int], _Cases]
    outside_range: _Cases = field(default_factory=_Cases)
    imprecise: _Cases = field(default_factory=_Cases)
    no_earthquakes: _Cases = field(default_factory=_Cases)
    motions: _Cases = field(default_factory=_Cases)


def _scan(result: StoredRun) -> _Findings:
    settings = result.study.settings
    found = _Findings({(code, at): _Cases() for code in range(1, len(STATUSES)) for at in range(len(settings.targets))})
    for start in range(0, len(result.study.sites), _SITES_A_READ):
        rows = slice(start, start + _SITES_A_READ)
        uhs = result.read("uhs", rows, ["value", "status"])
        for (code, target), cases in found.missing.items():
            cases.add(uhs.columns["status"].codes[:, target] == code, 0, start)
        found.motions.add(uhs["value"], 0, start)
        outside = result.read("controlling", rows, ["outside_range"])["outside_range"]
        found.outside_range.add(outside, OUTSIDE_SHARE, start)
        sampling = result.read("sampling", rows, ["events", "worst_error"])
        found.no_earthquakes.add(sampling["events"] == 0, 0, start)
        found.imprecise.add(sampling["worst_error"], settings.tolerance * 1.0001, start)
    return found


def _reason(status: str, years: float, rate: float) -> tuple[str, str]:
    if status == "never reached":
        return (
            "the hazard never reaches that rate, because earthquakes within max_distance_km are rarer",
            "max_distance_km 以内地震的年发生率低于该目标",
        )
    if status == "too few years":
        needed = _FEW_EXCEEDANCES / rate
        return (
            f"{years:g} years hold fewer than {MIN_EXCEEDANCES} exceedances of it; give years = {needed:.1g} or more",
            f"{years:g} 年的目录中超越次数不足 {MIN_EXCEEDANCES} 次，请将 years 增至 {needed:.1g} 以上",
        )
    return "it is rarer than any computed motion; choose a more frequent target", "该目标超出已计算曲线的范围"


def _missing_values(found: _Findings, setup: HazardSetup, names: np.ndarray) -> Iterator[Notice]:
    settings = setup.settings
    if found.no_earthquakes.count:
        limits_km = {each for sampled in setup.tree.sources for each in sampled.limit.distances_km}
        limit, limit_zh = (
            (f"{min(limits_km):g} km",) * 2 if len(limits_km) == 1 else ("the distance limits", "距离上限")
        )
        site, (more, more_zh) = names[found.no_earthquakes.index[0]], found.no_earthquakes.others
        yield Notice(
            f"no earthquake falls within {limit} of site {site}{more}, so the hazard there is zero: check the "
            "coordinates, the sources and max_distance_km",
            f"场点 {site}{more_zh}周围 {limit_zh} 内没有地震，危险性为零：请核对坐标、潜源和 max_distance_km",
        )
    for (code, index), cases in found.missing.items():
        if cases.count:
            target, (site, measure), (more, more_zh) = settings.targets[index], cases.index, cases.others
            place = f"{names[site]}, {settings.measures[measure].name}"
            reason, reason_zh = _reason(STATUSES[code], settings.years, target.annual_rate)
            yield Notice(
                f"{target.text} has no value at site {place}{more}: {reason}",
                f"目标 {target.text} 在场点 {place}{more_zh}无结果：{reason_zh}",
            )


def _low_precision(imprecise: _Cases, settings: Settings, names: np.ndarray) -> Iterator[Notice]:
    if settings.method == "catalogue":
        for target in settings.targets:
            if MIN_EXCEEDANCES <= (count := round(target.annual_rate * settings.years, 6)) < _FEW_EXCEEDANCES:
                yield Notice(
                    f"{target.text} is based on about {count:.0f} exceedances, so its rate is uncertain by "
                    f"{count**-0.5:.0%}: increase [hazard] years",
                    f"目标 {target.text} 仅依据约 {count:.0f} 次超越，年超越率的误差约 {count**-0.5:.0%}，请增大 years",
                )
    elif imprecise.count:
        site, (more, more_zh) = names[imprecise.index[0]], imprecise.others
        yield Notice(
            f"the tolerance of {100 * settings.tolerance:g}% was not met at site {site}{more} within the limit of "
            f"{MAX_EVENTS:,} events: the worst error in a rate is {imprecise.value:.2%}. See std_error, or increase "
            "[hazard] tolerance or min_rate",
            f"场点 {site}{more_zh}在事件数上限内未达到 {100 * settings.tolerance:g}% 的容差，"
            f"年超越率的最大误差为 {imprecise.value:.2%}，详见 std_error",
        )


def _outside_range(outside: _Cases, settings: Settings, names: np.ndarray) -> Iterator[Notice]:
    if outside.count:
        site, measure, target = outside.index
        place = f"{names[site]}, {settings.measures[measure].name}, {settings.targets[target].text}"
        yield Notice(
            f"up to {outside.value:.0%} of the hazard (site {place}) comes from magnitudes or distances outside an "
            "attenuation model's data. Column outside_range of table controlling gives each share",
            f"多达 {outside.value:.0%} 的危险性（场点 {place}）来自衰减关系适用范围以外的震级或距离，"
            "各项比例见 controlling 表的 outside_range 列",
        )


def hazard_notices(result: StoredRun, setup: HazardSetup) -> Iterator[Notice]:
    study, settings, found = result.study, setup.settings, _scan(result)
    yield from _missing_values(found, setup, study.sites.name)
    yield from _low_precision(found.imprecise, settings, study.sites.name)
    yield from point_rupture_notices(setup, study.sites, found.motions.index[0] if found.motions.count else 0)
    yield from _outside_range(found.outside_range, settings, study.sites.name)
