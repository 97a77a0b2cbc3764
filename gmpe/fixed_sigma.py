"""A model whose standard deviation is replaced by a constant."""

import math
from dataclasses import replace

from gmpe.context import Earthquakes
from gmpe.measure import Measure
from gmpe.model import Model, Prediction


class _FixedSigma:
    def __init__(self, model: Model, sigma: float) -> None:
        self._model, self._sigma = model, sigma
        self.info = replace(model.info, origin=f"{model.info.origin}. Total σ fixed at {sigma:g}")

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        mean, _, distance_km = self._model.predict(measure, earthquakes)
        return Prediction(mean, self._sigma, distance_km)


def with_fixed_sigma(model: Model, sigma: float) -> Model:
    """The model with its own median and a constant total standard deviation.

    Parameters
    ----------
    sigma
        In natural logarithms, or in degrees for intensity. It applies to every measure.
    """
    if not 0 < sigma < math.inf:
        raise ValueError(
            f"the fixed sigma of model {model.info.name} is {sigma:g}: give a finite value above 0, in ln units. "
            "To use only the median, set the truncation to 0"
        )
    return _FixedSigma(model, float(sigma))
