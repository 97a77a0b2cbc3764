"""The finished hazard of one site: its motion at any rate, its rate at any motion, and its controlling sources."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gmpe import Measure
from gmpe.measure import level_of, motion_of
from risk.target_levels import find_target_levels


@dataclass(frozen=True)
class SiteHazard:
    """A value that the hazard does not define is returned as NaN or None."""

    # By measure: rows of the levels at which the rate is known, the rates, and their standard errors.
    curves: Mapping[Measure, np.ndarray]
    # The motions that the run solved for, by the measure's name and the annual rate.
    motions: Mapping[tuple[str, float], float]
    # The source with the largest share, by the measure's name and the target.
    controlling_sources: Mapping[tuple[str, str], str]
    # Whether it is from a result of format 1, whose motions may not lie on their curves.
    may_be_wrong: bool = False

    def _positive(self, measure: Measure) -> tuple[np.ndarray, np.ndarray]:
        """The motions at which the rate is above 0, and those rates."""
        levels, rates, _errors = self.curves.get(measure, np.empty((3, 0)))
        return np.log(levels[rates > 0]) if measure.is_logarithmic else levels[rates > 0], rates[rates > 0]

    def level(self, measure: Measure, annual_rate: float) -> float:
        if self.has_target(measure, annual_rate):
            return self.motions[measure.name, annual_rate]
        motions, rates = self._positive(measure)
        if len(rates) < 2 or not annual_rate > 0:
            return math.nan
        # A curve that was given may end exactly at the rate.
        if math.isclose(rates[-1], annual_rate, rel_tol=1e-12):
            return level_of(measure, float(motions[-1]))
        found = find_target_levels(motions[None], rates[None], np.array([annual_rate]), cubic=False)
        return level_of(measure, found.ln_level.item())

    def spectrum(self, measures: Sequence[Measure], annual_rate: float) -> np.ndarray:
        return np.array([self.level(measure, annual_rate) for measure in measures])

    def rate(self, measure: Measure, level: float) -> float:
        motions, rates = self._positive(measure)
        if not len(rates):
            return math.nan
        return math.exp(np.interp(motion_of(measure, level), motions, np.log(rates), math.nan, math.nan))

    def has_target(self, measure: Measure, annual_rate: float) -> bool:
        """Whether the run found this motion itself, so that it is not interpolated on the stored curve."""
        return (measure.name, annual_rate) in self.motions

    def bracket(self, measure: Measure, level: float) -> tuple[float, float, float]:
        """The curve's rates at the stored levels above and below a level, and the larger of their relative errors.

        The rate at the level lies between the two, even if the curve has steps. With no curve they are 0 and inf.
        """
        levels, rates, errors = self.curves.get(measure, np.empty((3, 0)))
        above, below = np.flatnonzero(levels >= level)[:1], np.flatnonzero(levels <= level)[-1:]
        ends = np.array([each for each in (*above, *below) if rates[each] > 0], int)
        least, most = rates[above].max(initial=0), rates[below].min(initial=math.inf)
        return float(least), float(most), float((errors[ends] / rates[ends]).max(initial=0))
