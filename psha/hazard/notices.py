"""What a user must be told about a computed hazard, read from its stored tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from psha.hazard.integral import MAX_EVENTS
from psha.hazard.methods.catalogue import MIN_EXCEEDANCES
from psha.hazard.tables import STATUSES
from psha.tables import Notice

if TYPE_CHECKING:
    from psha.result import Result

# A greater share of a target's hazard from outside a model's range is warned of.
OUTSIDE_SHARE = 0.25
_FEW_EXCEEDANCES = 100
_SITES_A_READ = 4096


@dataclass
class _Worst:
    """How many cases there are, and the worst: its value, and its index along each axis."""

    count: int = 0
    value: float = 0.0
    index: tuple[int, ...] = ()

    def add(self, values: np.ndarray, threshold: float, start: int) -> None:
        values = np.where(values > threshold, values, 0)
        self.count += int(np.count_nonzero(values))
        if values.max(initial=0) > self.value:
            site, *rest = map(int, np.unravel_index(values.argmax(), values.shape))
            self.value, self.index = float(values.max()), (start + site, *rest)


def _more(worst: _Worst) -> tuple[str, str]:
    return (f" and {worst.count - 1:,} more", f"等 {worst.count} 处") if worst.count > 1 else ("", "")


def _missing(status: str, years: float, rate: float) -> tuple[str, str]:
    if status == "never reached":
        return (
            "the hazard never reaches that rate, as earthquakes within max_distance_km are rarer",
            "max_distance_km 以内地震的年发生率低于该目标",
        )
    if status == "too few years":
        needed = _FEW_EXCEEDANCES / rate
        return (
            f"{years:g} years hold fewer than {MIN_EXCEEDANCES} exceedances of it; give years = {needed:.1g} or more",
            f"{years:g} 年的目录中超越次数不足 {MIN_EXCEEDANCES} 次，请将 years 增至 {needed:.1g} 以上",
        )
    return "it is rarer than any motion computed; choose a more frequent target", "该目标超出已计算曲线的范围"


def hazard_notices(result: "Result") -> Iterator[Notice]:
    settings, names = result.study.settings, result.study.sites.name
    missing = {(code, target): _Worst() for code in range(1, len(STATUSES)) for target in range(len(settings.targets))}
    outside, imprecise, alone = _Worst(), _Worst(), _Worst()
    for start in range(0, len(names), _SITES_A_READ):
        rows = slice(start, start + _SITES_A_READ)
        status = result.read("uhs", rows, ["status"]).columns["status"].codes
        for (code, index), worst in missing.items():
            worst.add(status[:, index] == code, 0, start)
        outside.add(result.read("controlling", rows, ["outside_range"])["outside_range"], OUTSIDE_SHARE, start)
        sampling = result.read("sampling", rows, ["events", "worst_error"])
        alone.add(sampling["events"] == 0, 0, start)
        imprecise.add(sampling["worst_error"], settings.tolerance * 1.0001, start)

    if alone.count:
        site, (more, more_zh) = names[alone.index[0]], _more(alone)
        yield Notice(
            f"no earthquake falls within {settings.max_distance_km:g} km of site {site}{more}, so the hazard there is "
            "zero: check the coordinates, the sources and max_distance_km",
            f"场点 {site}{more_zh}周围 {settings.max_distance_km:g} km 内没有地震，危险性为零："
            "请核对坐标、潜源和 max_distance_km",
        )
    for (code, index), worst in missing.items():
        if worst.count:
            target, (site, measure), (more, more_zh) = settings.targets[index], worst.index, _more(worst)
            place = f"{names[site]}, {settings.measures[measure].name}"
            reason, reason_zh = _missing(STATUSES[code], settings.years, target.annual_rate)
            yield Notice(
                f"{target.text} has no value at site {place}{more}: {reason}",
                f"目标 {target.text} 在场点 {place}{more_zh}无结果：{reason_zh}",
            )
    if settings.method == "catalogue":
        for target in settings.targets:
            if MIN_EXCEEDANCES <= (count := round(target.annual_rate * settings.years, 6)) < _FEW_EXCEEDANCES:
                yield Notice(
                    f"{target.text} rests on about {count:.0f} exceedances, so its rate is uncertain by "
                    f"{count**-0.5:.0%}: raise years",
                    f"目标 {target.text} 仅依据约 {count:.0f} 次超越，年超越率的误差约 {count**-0.5:.0%}，请增大 years",
                )
    elif imprecise.count:
        site, (more, more_zh) = names[imprecise.index[0]], _more(imprecise)
        yield Notice(
            f"the tolerance of {100 * settings.tolerance:g}% was not met at site {site}{more} within the limit of "
            f"{MAX_EVENTS:,} events: the worst error in a rate is {imprecise.value:.2%}. See std_error, or raise "
            "tolerance or min_rate",
            f"场点 {site}{more_zh}在事件数上限内未达到 {100 * settings.tolerance:g}% 的容差，"
            f"年超越率的最大误差为 {imprecise.value:.2%}，详见 std_error",
        )
    if outside.count:
        site, measure, index = outside.index
        place = f"{names[site]}, {settings.measures[measure].name}, {settings.targets[index].text}"
        yield Notice(
            f"up to {outside.value:.0%} of the hazard (site {place}) comes from magnitudes or distances outside an "
            "attenuation model's data. Column outside_range of table controlling gives each share",
            f"多达 {outside.value:.0%} 的危险性（场点 {place}）来自衰减关系适用范围以外的震级或距离，"
            "各项比例见 controlling 表的 outside_range 列",
        )
