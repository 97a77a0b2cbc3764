"""Conversion between surface-wave and moment magnitude, after Cheng et al. (2017)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import Model, Prediction

_BREAK_MW = 6.58


def ms_to_mw(ms: ArrayLike) -> np.ndarray:
    """Mw = 0.86·Ms + 0.59 below Mw 6.58, and 1.28·Ms − 2.42 above.

    Neither line covers Ms 6.965 to 7.031. That range gives Mw 6.58, so that Mw never decreases as Ms increases.
    """
    ms = np.asarray(ms, float)
    return np.maximum(np.minimum(0.86 * ms + 0.59, _BREAK_MW), 1.28 * ms - 2.42)


def mw_to_ms(mw: ArrayLike) -> np.ndarray:
    """The inverse of `ms_to_mw`."""
    mw = np.asarray(mw, float)
    return np.where(mw < _BREAK_MW, (mw - 0.59) / 0.86, (mw + 2.42) / 1.28)


def _convert(earthquakes: Earthquakes, conversion: Callable[[ArrayLike], np.ndarray]) -> Earthquakes:
    return replace(earthquakes, magnitude=conversion(earthquakes.magnitude))


class _Converted:
    """A model whose input magnitudes are first converted to its own scale."""

    def __init__(self, model: Model, scale: Literal["Ms", "Mw"]) -> None:
        self._model = model
        self._conversion: Callable[[ArrayLike], np.ndarray] = ms_to_mw if scale == "Ms" else mw_to_ms
        inverse: Callable[[ArrayLike], np.ndarray] = mw_to_ms if scale == "Ms" else ms_to_mw
        info = model.info
        low, high = inverse(info.magnitude_range).tolist()
        conversion_break = _BREAK_MW if scale == "Mw" else float(mw_to_ms(_BREAK_MW))
        self.info = replace(
            info,
            magnitude_scale=scale,
            magnitude_range=(low, high) if info.magnitude_range[0] else (0.0, high),
            magnitude_breaks=(*inverse(info.magnitude_breaks).tolist(), conversion_break),
            origin=f"{info.origin}. Magnitudes converted from {scale} to {info.magnitude_scale} by Cheng et al. (2017)",
        )

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        return self._model.predict(measure, earthquakes.cached(_convert, self._conversion))


def for_scale(model: Model, scale: Literal["Ms", "Mw"]) -> Model:
    """The model, converted if necessary so that it takes magnitudes on the sources' scale."""
    return model if model.info.magnitude_scale == scale else _Converted(model, scale)
