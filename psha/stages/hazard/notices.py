"""The warnings about a computed hazard, found from its stored tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from psha.core.messages import Notice, _
from psha.core.tables import matches
from psha.document.names import and_more
from psha.hazard.block_values import STATUSES
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import Settings, Sites
from psha.hazard.integral import MAX_EVENTS
from psha.hazard.methods.catalogue import MIN_EXCEEDANCES
from psha.hazard.point_ruptures import point_rupture_notices
from psha.io.hdf5.result_file import ResultFile
from psha.stages.hazard.tables import CONTROLLING, SAMPLING, SITES, UHS
from psha.stages.scope import SITES_PER_READ

# There is a warning if more than this share of a target's hazard comes from outside a model's range.
OUTSIDE_SHARE = 0.25
_FEW_EXCEEDANCES = 100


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

    def place(self, first: str) -> str:
        """The place of the greatest value, and a count of the others."""
        return and_more(first, self.count - 1)


@dataclass
class _Findings:
    # Motions that have no value, by status and target.
    missing: dict[tuple[int, int], _Cases]
    outside_range: _Cases = field(default_factory=_Cases)
    imprecise: _Cases = field(default_factory=_Cases)
    no_earthquakes: _Cases = field(default_factory=_Cases)
    motions: _Cases = field(default_factory=_Cases)


def _scan(result: ResultFile, settings: Settings) -> _Findings:
    found = _Findings({(code, at): _Cases() for code in range(1, len(STATUSES)) for at in range(len(settings.targets))})
    for start in range(0, result.length(SITES), SITES_PER_READ):
        rows = slice(start, start + SITES_PER_READ)
        uhs = result.read(UHS, rows, ["value", "status"])
        for (code, target), cases in found.missing.items():
            cases.add(matches(uhs.columns["status"], STATUSES[code])[:, target], 0, start)
        found.motions.add(uhs["value"], 0, start)
        outside = result.read(CONTROLLING, rows, ["outside_range"])["outside_range"]
        found.outside_range.add(outside, OUTSIDE_SHARE, start)
        sampling = result.read(SAMPLING, rows, ["events", "worst_error"])
        found.no_earthquakes.add(sampling["events"] == 0, 0, start)
        found.imprecise.add(sampling["worst_error"], settings.tolerance * 1.0001, start)
    return found


def _reason(status: str, years: float, rate: float) -> str:
    if status == "never reached":
        return _("the hazard never reaches that rate, because earthquakes within max_distance_km are rarer")
    if status == "too few years":
        return _(
            "{years:g} years have fewer than {least} exceedances of it; give years = {needed:.1g} or more",
            years=years,
            least=MIN_EXCEEDANCES,
            needed=_FEW_EXCEEDANCES / rate,
        )
    return _("it is rarer than any computed motion; choose a more frequent target")


def _missing_values(found: _Findings, setup: HazardSetup, names: np.ndarray) -> Iterator[Notice]:
    settings = setup.settings
    if found.no_earthquakes.count:
        limits_km = {each for sampled in setup.tree.sources for each in sampled.limit.distances_km}
        yield Notice(
            "no earthquake falls within {limit} of site {site}, so the hazard there is zero: check the coordinates, "
            "the sources and max_distance_km",
            limit=f"{min(limits_km):g} km" if len(limits_km) == 1 else _("the distance limits"),
            site=found.no_earthquakes.place(names[found.no_earthquakes.index[0]]),
        )
    for (code, index), cases in found.missing.items():
        if cases.count:
            target, (site, measure) = settings.targets[index], cases.index
            yield Notice(
                "{target} has no value at site {place}: {reason}",
                target=target.text,
                place=cases.place(f"{names[site]}, {settings.measures[measure].name}"),
                reason=_reason(STATUSES[code], settings.years, target.annual_rate),
            )


def _low_precision(imprecise: _Cases, settings: Settings, names: np.ndarray) -> Iterator[Notice]:
    if settings.method == "catalogue":
        for target in settings.targets:
            if MIN_EXCEEDANCES <= (count := round(target.annual_rate * settings.years, 6)) < _FEW_EXCEEDANCES:
                yield Notice(
                    "{target} is based on about {count:.0f} exceedances, so its rate is uncertain by {error:.0%}: "
                    "increase [hazard] years",
                    target=target.text,
                    count=count,
                    error=count**-0.5,
                )
    elif imprecise.count:
        yield Notice(
            "the tolerance of {percent:g}% was not met at site {site} within the limit of {events:,} events: the worst "
            "error in a rate is {error:.2%}. See std_error, or increase [hazard] tolerance or min_rate",
            percent=100 * settings.tolerance,
            site=imprecise.place(names[imprecise.index[0]]),
            events=MAX_EVENTS,
            error=imprecise.value,
        )


def _outside_range(outside: _Cases, settings: Settings, names: np.ndarray) -> Iterator[Notice]:
    if outside.count:
        site, measure, target = outside.index
        place = f"{names[site]}, {settings.measures[measure].name}, {settings.targets[target].text}"
        yield Notice(
            "up to {share:.0%} of the hazard (site {place}) comes from magnitudes or distances outside the range of "
            "an attenuation model. For each site, see the column `outside_range` in the table `controlling`",
            share=outside.value,
            place=place,
        )


def hazard_notices(result: ResultFile, sites: Sites, setup: HazardSetup) -> Iterator[Notice]:
    settings, found = setup.settings, _scan(result, setup.settings)
    yield from _missing_values(found, setup, sites.name)
    yield from _low_precision(found.imprecise, settings, sites.name)
    yield from point_rupture_notices(setup, sites, found.motions.index[0] if found.motions.count else 0)
    yield from _outside_range(found.outside_range, settings, sites.name)
