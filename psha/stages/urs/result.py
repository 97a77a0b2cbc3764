"""Uniform risk spectra, as later stages use them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gmpe import Measure
from psha.stages.hazard.result import HazardResult
from risk.targeted import Scheme, by_integral, uniform_hazard


@dataclass(frozen=True)
class UniformRisk:
    hazard: HazardResult
    # By name, in the order of the job.
    schemes: Mapping[str, Scheme]

    def spectrum(self, site: int, scheme_name: str, level: str, measures: Sequence[Measure]) -> np.ndarray:
        """The motions at the level "vre", "mce" or "dbe", by the risk integral. They are NaN where there is none."""
        scheme, block = self.schemes[scheme_name], self.hazard.curves_at([site])
        medians = [
            by_integral(curves, uniform_hazard(curves), scheme).median[0] for curves in map(block.curves, measures)
        ]
        return np.array(medians) * scheme.over_median(level)
