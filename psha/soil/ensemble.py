"""Many columns under one motion, in parallel, and the statistics of their amplification."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from psha.motions.record import Record
from psha.motions.spectra import response_spectrum
from psha.soil.column import Column
from psha.soil.response import Method, Response, respond


@dataclass(frozen=True, eq=False)
class Runs:
    """What one motion does to each column. Spectra are 5% damped, in g."""

    input_g: np.ndarray
    # By column and period.
    surface_g: np.ndarray
    # Without their surface histories, which would fill the memory.
    responses: tuple[Response, ...]


def run_columns(
    columns: Sequence[Column], motion: Record, periods_s: np.ndarray, method: Method, workers: int = 1
) -> Runs:
    """Each run stands alone, so the number of threads changes nothing but the time."""

    def run(column: Column) -> tuple[np.ndarray, Response]:
        response = respond(column, motion.acceleration_g, motion.dt_s, method)
        spectrum = response_spectrum(response.surface_g, motion.dt_s, periods_s)
        return spectrum, replace(response, surface_g=np.empty(0))

    input_g = response_spectrum(motion.acceleration_g, motion.dt_s, periods_s)
    # Leaving `map` early, as on Ctrl-C, cancels the runs that have not begun.
    with ThreadPoolExecutor(workers) as pool:
        spectra, responses = zip(*pool.map(run, columns), strict=True)
    return Runs(input_g, np.array(spectra), responses)


def geometric_statistics(ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The geometric mean over the first axis, and the sample deviation of the logarithm (NaN for one row).

    >>> [float(value.round(3)) for value in geometric_statistics(np.array([1.0, 4.0]))]
    [2.0, 0.98]
    """
    logs = np.log(ratios)
    sigma = logs.std(axis=0, ddof=1) if len(logs) > 1 else np.full(logs.shape[1:], np.nan)
    return np.exp(logs.mean(axis=0)), sigma
