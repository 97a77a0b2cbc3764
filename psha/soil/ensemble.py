"""Many columns under one motion, in parallel, and the statistics of their amplification."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from psha.core.workers import WorkerPool
from psha.motions.record import Record
from psha.motions.spectra import response_spectrum
from psha.soil.column import SoilColumn
from psha.soil.response import EquivalentLinearOptions, SoilResponse, respond


@dataclass(frozen=True, eq=False)
class SoilRuns:
    """The response of each column to one motion. Spectra are 5% damped, in g."""

    input_g: np.ndarray
    # By column and period.
    surface_g: np.ndarray
    # Without their surface histories, which would fill the memory.
    responses: tuple[SoilResponse, ...]


def run_columns(
    columns: Sequence[SoilColumn],
    motion: Record,
    periods_s: np.ndarray,
    method: EquivalentLinearOptions,
    workers: int = 1,
) -> SoilRuns:
    """The runs are independent, so the results do not depend on the number of threads."""

    def run(column: SoilColumn) -> tuple[np.ndarray, SoilResponse]:
        response = respond(column, motion.acceleration_g, motion.dt_s, method)
        spectrum = response_spectrum(response.surface_g, motion.dt_s, periods_s)
        return spectrum, replace(response, surface_g=np.empty(0))

    input_g = response_spectrum(motion.acceleration_g, motion.dt_s, periods_s)
    spectra, responses = zip(*WorkerPool(workers).map(run, columns), strict=True)
    return SoilRuns(input_g, np.array(spectra), responses)


def geometric_statistics(ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The geometric mean over the first axis, and the sample standard deviation of the logarithm (NaN for one row).

    >>> [float(value.round(3)) for value in geometric_statistics(np.array([1.0, 4.0]))]
    [2.0, 0.98]
    """
    logs = np.log(ratios)
    sigma = logs.std(axis=0, ddof=1) if len(logs) > 1 else np.full(logs.shape[1:], np.nan)
    return np.exp(logs.mean(axis=0)), sigma
