"""What a run found at one site: its motions at any rate, and the sources that control them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gmpe import Measure
from psha.stages.stored_run import StoredRun


class StoredHazard:
    """Every answer is NaN or None where the run has none."""

    def __init__(self, result: StoredRun, site: int) -> None:
        self._result, self._rows = result, slice(site, site + 1)

    @cached_property
    def _stored(self) -> dict[str, np.ndarray]:
        """By measure: rows of the levels at which the rate is known, the rates, and their standard errors."""
        if "full-curves" not in self._result:
            return {}
        table = self._result.read("full-curves", self._rows, ["imt", "level", "annual_rate", "std_error"])
        curves = np.stack([table[key][0] for key in ("level", "annual_rate", "std_error")], axis=1, dtype=float)
        return {str(name): each[:, each[1] >= 0] for name, each in zip(table["imt"][0, :, 0], curves, strict=True)}

    @cached_property
    def _curves(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """By measure: the motions at which the rate is above 0, and ln(rate)."""
        curves = {}
        for name, (levels, rates, _) in self._stored.items():
            if (real := rates > 0).any():
                logarithmic = Measure.parse(name).is_logarithmic
                curves[name] = np.log(levels[real]) if logarithmic else levels[real], np.log(rates[real])
        return curves

    @cached_property
    def _spectra(self) -> dict[tuple[str, float], float]:
        if "uhs" not in self._result:
            return {}
        columns = self._result.read("uhs", self._rows, ["imt", "annual_rate", "value"]).flat()
        keys = zip(columns["imt"].tolist(), columns["annual_rate"].tolist(), strict=True)
        return dict(zip(keys, columns["value"].tolist(), strict=True))

    @cached_property
    def _controlling(self) -> dict[tuple[str, str], str]:
        if "contributions" not in self._result:
            return {}
        table = self._result.read("contributions", self._rows, ["imt", "target", "source", "share"])
        share = np.nan_to_num(table["share"][0])
        return {
            (str(table["imt"][0, *place, 0]), str(table["target"][0, *place, 0])): str(
                table["source"][0, *place, share[place].argmax()]
            )
            for place in np.ndindex(share.shape[:2])
            if share[place].any()
        }

    def level(self, measure: Measure, annual_rate: float) -> float:
        if (measure.name, annual_rate) in self._spectra:
            return self._spectra[measure.name, annual_rate]
        if measure.name not in self._curves or not annual_rate > 0:
            return math.nan
        motions, ln_rates = self._curves[measure.name]
        motion = float(np.interp(-math.log(annual_rate), -ln_rates, motions, math.nan, math.nan))
        return math.exp(motion) if measure.is_logarithmic else motion

    def spectrum(self, measures: Sequence[Measure], annual_rate: float) -> np.ndarray:
        return np.array([self.level(measure, annual_rate) for measure in measures])

    def rate(self, measure: Measure, motion: float) -> float:
        if measure.name not in self._curves:
            return math.nan
        return math.exp(np.interp(motion, *self._curves[measure.name], math.nan, math.nan))

    @property
    def format_version(self) -> int:
        return int(self._result.attributes["format_version"])

    def has_target(self, measure: Measure, annual_rate: float) -> bool:
        """Whether the run found this motion itself, so that it is not interpolated on the stored curve."""
        return (measure.name, annual_rate) in self._spectra

    def bracket(self, measure: Measure, level: float) -> tuple[float, float, float]:
        """The curve's rates at the stored levels above and below a level, and the larger of their relative errors.

        The rate at the level lies between the two, whatever steps the curve has. With no curve they are 0 and inf.
        """
        levels, rates, errors = self._stored.get(measure.name, np.empty((3, 0)))
        above, below = np.flatnonzero(levels >= level)[:1], np.flatnonzero(levels <= level)[-1:]
        ends = np.array([each for each in (*above, *below) if rates[each] > 0], int)
        least, most = rates[above].max(initial=0), rates[below].min(initial=math.inf)
        return float(least), float(most), float((errors[ends] / rates[ends]).max(initial=0))

    def controlling(self, measure: Measure, target: str) -> str | None:
        return self._controlling.get((measure.name, target))
