"""Selection and scaling of real records, so that a set matches a target spectrum.

    r_j(T) = ln(f_j · SA_j(T)) − ln target(T),   misfit_j = √(mean_T r_j²)

The scale factor f_j makes mean_T r_j = 0, or r_j = 0 at the conditioning period, unless the user fixes it. With m(T)
and s(T) the mean and the sample standard deviation of r_j(T) over the set, the search minimises

    mean_T [m² + (s − σ)²]            if the target has a standard deviation σ(T)
    mean_T [m² + 0.05 · mean_j r_j²]  otherwise, and for a set of one record
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from psha.motions.library import LibraryEntry

Window = tuple[float, float]
ANY: Window = (0.0, math.inf)
SCREEN_SIGMAS = 3.0

# The default ranges, in the order they are tried: the half-width in magnitude, a factor and a margin in km on distance,
# and the greatest scale factor.
_WIDTHS = ((0.75, 2.0, 15.0, 4.0), (1.25, 4.0, 30.0, 8.0), (math.inf, math.inf, math.inf, 8.0), (math.inf,) * 4)
# The weight of each record's own misfit, relative to that of the set's mean, if the target has no standard deviation.
_OWN_MISFIT_WEIGHT = 0.05


@dataclass(frozen=True)
class RecordLimits:
    """None means the default. A record with an unknown value fails a limit only if the user gave that limit."""

    magnitude: Window | None = None
    distance_km: Window | None = None
    vs30: Window | None = None
    scale: Window | None = None
    max_per_event: int | None = None
    longest_period_s: float = 0.0
    default_vs30: Window = ANY


@dataclass(frozen=True, eq=False)
class SelectionTarget:
    """The target of a selection. The arrays are over the periods that are matched."""

    log_mean: np.ndarray
    # The scenario (Mw), on which the default ranges are centred.
    magnitude: float = math.nan
    distance_km: float = math.nan
    # For a conditional spectrum: the standard deviation to match, and the index of the conditioning period.
    sigma: np.ndarray | None = None
    anchor: int | None = None
    # The logarithms between which every scaled spectrum must lie.
    screen: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True)
class Shortage:
    qualified: int
    # How many would qualify if only this limit were removed, largest first. Limits that make no difference are omitted.
    without: dict[str, int]
    # How many each limit rules out.
    ruled_out: dict[str, int]


@dataclass(frozen=True, eq=False)
class Selection:
    # Indices in the library, best fit first.
    indices: np.ndarray
    scales: np.ndarray
    # The root mean square of ln(scaled spectrum / target).
    misfits: np.ndarray
    # As they were applied, with the defaults filled in.
    limits: RecordLimits
    widened: bool
    qualified: int
    shortage: Shortage | None


class RecordPool:
    """A library's entries, as arrays."""

    def __init__(self, entries: Sequence[LibraryEntry]) -> None:
        self.entries = entries
        self.columns = {
            key: np.array([getattr(entry, key) for entry in entries])
            for key in ("magnitude", "distance_km", "vs30", "longest_period_s")
        }

    @cached_property
    def events(self) -> np.ndarray:
        """A number for each entry's earthquake. Each entry with no earthquake name gets its own number."""
        numbers: dict[str | int, int] = {}
        keys = (entry.event.casefold() or index for index, entry in enumerate(self.entries))
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])

    @cached_property
    def recordings(self) -> np.ndarray:
        """A number for each entry's recording. A set has at most one component of each."""
        numbers: dict[str | int, int] = {}
        keys = (entry.recording or index for index, entry in enumerate(self.entries))
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])

    def within(self, limits: RecordLimits, given: RecordLimits) -> dict[str, np.ndarray]:
        """For each limit on the library's metadata, which records pass it."""
        passes = {"usable period": ~(self.columns["longest_period_s"] < limits.longest_period_s * (1 - 1e-9))}
        for key in ("magnitude", "distance_km", "vs30"):
            if (window := getattr(limits, key) or ANY) != ANY:
                values = self.columns[key]
                unknown = np.isnan(values) & (getattr(given, key) is None)
                passes[key] = unknown | ((values >= window[0]) & (values <= window[1]))
        return passes

    def capacity(self, mask: np.ndarray, room: np.ndarray | None) -> int:
        places = np.flatnonzero(mask)
        distinct = places[np.unique(self.recordings[places], return_index=True)[1]]
        if room is None:
            return len(distinct)
        return int(np.minimum(np.bincount(self.events[distinct], minlength=len(room)), room).sum())

    def room(self, max_per_event: int | None, taken: Sequence[int] = ()) -> np.ndarray | None:
        """How many more records each earthquake may give."""
        if max_per_event is None:
            return None
        return max_per_event - np.bincount(self.events[list(taken)], minlength=self.events.max() + 1)

    def shortage(self, passes: dict[str, np.ndarray], room: np.ndarray | None, count: int) -> Shortage | None:
        def passing(but: str = "") -> np.ndarray:
            masks = [mask for key, mask in passes.items() if key != but]
            return np.all([np.ones(len(self.entries), bool), *masks], axis=0)

        qualified = self.capacity(passing(), room)
        if qualified >= count:
            return None
        without = Counter({key: self.capacity(passing(key), room) for key in passes})
        without["max_per_event"] = self.capacity(passing(), None)
        ruled_out = Counter({key: int((~mask).sum()) for key, mask in passes.items()})
        return Shortage(
            qualified,
            {key: number for key, number in without.most_common() if number > qualified},
            {key: number for key, number in ruled_out.most_common() if number},
        )


def _with_defaults(given: RecordLimits, aim: SelectionTarget, widths: tuple[float, ...]) -> RecordLimits:
    half_width, factor, margin, scale = widths
    magnitude = distance = ANY
    if math.isfinite(aim.magnitude + half_width):
        magnitude = (round(aim.magnitude - half_width, 1), round(aim.magnitude + half_width, 1))
    if math.isfinite(aim.distance_km + factor):
        distance = (max(0, round(aim.distance_km / factor - margin)), round(aim.distance_km * factor + margin))
    return replace(
        given,
        magnitude=given.magnitude or magnitude,
        distance_km=given.distance_km or distance,
        vs30=given.vs30 or given.default_vs30,
        scale=given.scale or (1 / scale, scale),
    )


def _fit(logs: np.ndarray, aim: SelectionTarget, scale: Window) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Each record's factor, its residuals r(T), and which records pass the limits on those."""
    residuals = logs - aim.log_mean
    shift = -(residuals.mean(axis=1) if aim.anchor is None else residuals[:, aim.anchor])
    if scale[0] == scale[1]:
        shift = np.full(len(logs), math.log(scale[0]))
    residuals = residuals + shift[:, None]
    factors, unknown = np.exp(shift), np.isnan(residuals).any(axis=1)
    passes = {
        "spectrum": ~unknown,
        "scale": unknown | ((factors >= scale[0] * (1 - 1e-9)) & (factors <= scale[1] * (1 + 1e-9))),
    }
    if aim.screen:
        scaled = residuals + aim.log_mean
        passes["screen"] = unknown | ((scaled >= aim.screen[0]) & (scaled <= aim.screen[1])).all(axis=1)
    return factors, residuals, passes


def _best_set(
    residuals: np.ndarray,
    sigma: np.ndarray | None,
    events: np.ndarray,
    recordings: np.ndarray,
    room: np.ndarray | None,
    count: int,
) -> list[int]:
    """Build a set greedily, then exchange members one at a time while that lowers the cost."""
    squares = residuals**2

    def costs(kept: list[int]) -> np.ndarray:
        """The cost of the set with each candidate added to it."""
        size = len(kept) + 1
        mean = (residuals[kept].sum(axis=0) + residuals) / size
        square = (squares[kept].sum(axis=0) + squares) / size
        if sigma is None or size == 1:
            cost = (mean**2 + _OWN_MISFIT_WEIGHT * square).mean(axis=1)
        else:
            spread = np.sqrt(np.maximum(square - mean**2, 0) * size / (size - 1))
            cost = (mean**2 + (spread - sigma) ** 2).mean(axis=1)
        cost[np.isin(recordings, recordings[kept])] = np.inf
        if room is not None:
            cost[(np.bincount(events[kept], minlength=len(room)) >= room)[events]] = np.inf
        return cost

    chosen: list[int] = []
    for _ in range(count):
        chosen.append(int(costs(chosen).argmin()))
    # Each exchange lowers the cost, so this ends.
    improved = True
    while improved:
        improved = False
        for place in range(count):
            cost = costs(chosen[:place] + chosen[place + 1 :])
            if cost.min() < cost[chosen[place]] * (1 - 1e-3):
                chosen[place], improved = int(cost.argmin()), True
    return chosen


def select(
    pool: RecordPool,
    log_spectra: Callable[[np.ndarray], np.ndarray],
    aim: SelectionTarget,
    given: RecordLimits,
    count: int,
    taken: Sequence[int] = (),
) -> Selection:
    """Up to `count` records, none of them among `taken`. Default windows are widened until enough qualify.

    `log_spectra(mask)` gives (entry, period), with the masked rows filled in, and NaN where there is no value.
    """
    room, free = pool.room(given.max_per_event, taken), ~np.isin(pool.recordings, pool.recordings[list(taken)])
    attempts = []
    for widths in _WIDTHS:
        limits = _with_defaults(given, aim, widths)
        passes = pool.within(limits, given) | {"taken": free}
        listed = np.all(list(passes.values()), axis=0)
        factors, residuals, fits = _fit(log_spectra(listed), aim, limits.scale or ANY)
        qualifies = listed & np.all(list(fits.values()), axis=0)
        attempts.append((pool.capacity(qualifies, room), limits, passes, qualifies, factors, residuals))
        if attempts[-1][0] >= count:
            break
    # Wider ranges are used only if more records qualify.
    qualified, limits, passes, qualifies, factors, residuals = max(attempts, key=lambda each: each[0])
    shortage = None
    if qualified < count:
        fits = _fit(log_spectra(np.ones(len(free), bool)), aim, limits.scale or ANY)[2]
        shortage = pool.shortage(passes | fits, room, count)
    candidates = np.flatnonzero(qualifies)
    best = _best_set(
        residuals[candidates],
        aim.sigma,
        pool.events[candidates],
        pool.recordings[candidates],
        room,
        min(count, qualified),
    )
    misfits = np.sqrt((residuals[candidates[best]] ** 2).mean(axis=1))
    indices = candidates[best][np.argsort(misfits, kind="stable")]
    return Selection(indices, factors[indices], np.sort(misfits), limits, limits != attempts[0][1], qualified, shortage)
