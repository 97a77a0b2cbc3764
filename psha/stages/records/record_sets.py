"""The set of records for each site, target and scenario."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from psha.core.tables import Notice
from psha.motions.library import Entry, Library
from psha.motions.selection import SCREEN_SIGMAS, Aim, Selection, select
from psha.motions.target import interpolate
from psha.stages.records.plan import Plan, describe_limits, describe_shortage
from psha.stages.spectrum_request import FILE
from psha.stages.stored_run import StoredRun
from psha.stages.target_spectra import (
    TargetSpectrum,
    about_spectra,
    ground_of,
    no_spectrum,
    notice_start,
    target_spectra,
)

_MATCHED_PERIODS = 40
_MAX_OWN_PERIODS = 40
# The scenario's distance that is compared with each kind in a library. Any other kind is taken as a rupture distance.
_COMPARED = {"Joyner-Boore": "joyner_boore_km", "epicentral": "epicentral_km"}


@dataclass(frozen=True)
class RecordSet:
    site: str
    target: str
    wanted: TargetSpectrum
    selection: Selection
    entries: list[Entry]
    # The periods that are reported, which of them are matched, and the scaled spectra as (record, period).
    periods_s: np.ndarray
    matched: np.ndarray
    spectra_g: np.ndarray
    # What the spectrum stands for. A rock record scaled to a soil site's is no longer a rock motion.
    ground: str = "rock"

    def on_periods(self, values: np.ndarray | None) -> np.ndarray:
        return _at(self.wanted, values, self.periods_s)


class LibrarySpectra:
    """The logarithms of a library's spectra. A record's is computed once, and only if it is needed."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._known: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def _compute(self, entry: Entry, periods_s: np.ndarray) -> np.ndarray:
        if entry.spectrum_g is not None:
            return interpolate(periods_s, self._library.periods_s, np.log(entry.spectrum_g), logarithms=True)
        from psha.motions.spectra import response_spectrum

        (record,) = entry.load()
        values = response_spectrum(record.acceleration_g, record.dt_s, periods_s)
        return np.log(np.where((values > 0) & (not record.is_vertical), values, np.nan))

    def at(self, periods_s: np.ndarray, mask: np.ndarray) -> np.ndarray:
        if (key := periods_s.tobytes()) not in self._known:
            self._known[key] = np.full((len(mask), len(periods_s)), np.nan), np.zeros(len(mask), bool)
        logs, done = self._known[key]
        for index in np.flatnonzero(mask & ~done):
            logs[index], done[index] = self._compute(self._library.entries[index], periods_s), True
        return logs


def _at(wanted: TargetSpectrum, values: np.ndarray | None, periods_s: np.ndarray) -> np.ndarray:
    """Something that is given at a spectrum's own periods, at others."""
    return periods_s * np.nan if values is None else interpolate(periods_s, wanted.spectrum.periods_s, values)


def screen_bounds(wanted: TargetSpectrum, periods_s: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The logarithms of a scenario's median, less and plus three deviations."""
    if wanted.median_g is None:
        return None
    median = interpolate(periods_s, wanted.spectrum.periods_s, np.log(wanted.median_g), logarithms=True)
    reach = SCREEN_SIGMAS * _at(wanted, wanted.sigma_ln, periods_s)
    return median - reach, median + reach


def compared_distance(wanted: TargetSpectrum, library_distance: str) -> tuple[str, float]:
    """Which of the earthquake's distances is compared with the library's, and its value in km."""
    if wanted.earthquake is None:
        return "", math.nan
    kind = library_distance if library_distance in _COMPARED else "rupture"
    known_km = wanted.earthquake.distances_km.get(_COMPARED.get(kind, "rupture_km"))
    return ("model's own", wanted.earthquake.distance_km) if known_km is None else (kind, known_km)


def _aim(plan: Plan, wanted: TargetSpectrum, periods_s: np.ndarray) -> Aim:
    earthquake, conditional = wanted.earthquake, wanted.anchor_s is not None
    return Aim(
        np.log(wanted.spectrum.at(periods_s)),
        earthquake.moment_magnitude if earthquake else math.nan,
        compared_distance(wanted, plan.library.distance)[1],
        _at(wanted, wanted.sigma_ln, periods_s) if conditional else None,
        periods_s.tolist().index(wanted.anchor_s) if conditional else None,
        screen_bounds(wanted, periods_s) if plan.section.screen else None,
    )


def _choose(
    plan: Plan, spectra: LibrarySpectra, site: str, target: str, wanted: TargetSpectrum, count: int, taken: list[int]
) -> RecordSet:
    low, high = plan.range_s(wanted.spectrum)
    between = (float(f"{period:.4g}") for period in np.geomspace(low, high, _MATCHED_PERIODS)[1:-1])
    fitted = [low, *between, high, *([] if wanted.anchor_s is None else [wanted.anchor_s])]
    own = wanted.spectrum.periods_s
    main = [period for period in plan.main_periods_s if own[0] <= period <= own[-1]]
    periods = np.unique([*fitted, *main, *(own if len(own) <= _MAX_OWN_PERIODS else own[[0, -1]])])
    matched = np.isin(periods, fitted)
    selection = select(
        plan.pool,
        lambda mask: spectra.at(periods, mask)[:, matched],
        _aim(plan, wanted, periods[matched]),
        plan.limits(float(periods[matched][-1])),
        count,
        taken,
    )
    logs = spectra.at(periods, np.zeros(len(plan.library.entries), bool))[selection.indices]
    entries = [plan.library.entries[index] for index in selection.indices]
    return RecordSet(
        site, target, wanted, selection, entries, periods, matched, np.exp(logs) * selection.scales[:, None]
    )


def _notices(plan: Plan, chosen: RecordSet, start: str, count: int) -> Iterator[Notice]:
    selection = chosen.selection
    if selection.shortage:
        english, chinese = describe_shortage(selection.shortage, selection.limits, count, len(plan.library.entries))
        yield Notice(f"{start}: {english}.", f"{start}：{chinese}。")
    if selection.widened:
        words = describe_limits(selection.limits)
        free = [key for key in ("magnitude", "distance_km", "scale") if getattr(plan.section, key) is None]
        yield Notice(
            f"{start}: too few records lie in the default windows, so these were widened to "
            f"{'; '.join(words.get(key, f'any {key}') for key in free)}. Check that the records suit the site.",
            f"{start}：默认范围内记录不足，已放宽为 {'；'.join(words.get(key, f'{key} 不限') for key in free)}。"
            "请核查所选记录是否适合本场地。",
        )


def choose_sets(plan: Plan, result: StoredRun) -> Iterator[RecordSet | Notice]:
    spectra, section = LibrarySpectra(plan.library), plan.section
    for site, target in product(plan.request.sites, plan.request.targets):
        start, wanted = notice_start("records", site, target), target_spectra(result, plan.request, site, target)
        if not wanted:
            yield no_spectrum(start, plan.request.kind)
            continue
        yield from about_spectra(start, plan.request, wanted, result.study)
        if section.count < len(wanted) and not section.per_scenario:
            yield Notice(
                f"{start}: count is {section.count}, but there are {len(wanted)} scenarios: each gets one record.",
                f"{start}：count 为 {section.count}，少于设定地震数 {len(wanted)}，每个设定地震各选一条。",
            )
        taken: list[int] = []
        for place, each in enumerate(wanted):
            share = max(1, len(range(place, section.count, len(wanted))))
            count = section.count if section.per_scenario else share
            chosen = _choose(plan, spectra, site, target, each, count, [] if section.per_scenario else taken)
            taken += chosen.selection.indices.tolist()
            yield from _notices(
                plan, chosen, notice_start("records", site, target, each.label * (len(wanted) > 1)), count
            )
            if chosen.entries:
                yield chosen if plan.request.kind == FILE else replace(chosen, ground=ground_of(result, site))
