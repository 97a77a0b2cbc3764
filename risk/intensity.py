"""The distribution of intensity at a site of known basic intensity (Wang & Zhang 2018)."""

import math

import numpy as np
from numpy.typing import ArrayLike

MAX_INTENSITY = 12
# The last bin includes all higher intensities. Intensities below the first bin cause no damage.
BINS = np.array([6, 7, 8, 9, 10])
# The exponent k of the extreme-value law, by basic intensity.
_SHAPES = {6: 9.7932, 7: 8.3339, 8: 6.8713, 9: 5.4028}
_LG_GAL_AT_ZERO = -0.1047575


def exceedance_rate(intensities: ArrayLike, basic_intensity: float) -> np.ndarray:
    """The annual rate of reaching each intensity I, where the basic intensity is I0.

    H(I) = ((12 − I) / (12 − I0))^k / 10^0.9773 / 50, from the paper's equation 8 for 50 years.
    """
    if basic_intensity not in _SHAPES:
        raise ValueError(f"the basic intensity is {basic_intensity:g}: give 6, 7, 8 or 9")
    below_maximum = np.maximum(MAX_INTENSITY - np.asarray(intensities, float), 0)
    ratio = below_maximum / (MAX_INTENSITY - basic_intensity)
    return ratio ** _SHAPES[int(basic_intensity)] / 10**0.9773 / 50


def bin_probabilities(rates: np.ndarray, years: float) -> np.ndarray:
    """The probability (..., bin) that the highest intensity in `years` is in each bin, from annual rates at `BINS`."""
    return -np.diff(-np.expm1(-years * rates), append=0.0, axis=-1)


def pga_of(intensities: ArrayLike) -> np.ndarray:
    """PGA in g, from lg(PGA in gal) = I·lg 2 − 0.1047575. As in the paper, 1 g is taken as 1000 gal.

    >>> pga_of([6, 7, 8]).round(4).tolist()
    [0.0503, 0.1006, 0.2011]
    """
    return 10 ** (np.asarray(intensities, float) * math.log10(2) + _LG_GAL_AT_ZERO) / 1000


def intensity_of(pga_g: ArrayLike) -> np.ndarray:
    return (np.log10(np.asarray(pga_g, float) * 1000) - _LG_GAL_AT_ZERO) / math.log10(2)
