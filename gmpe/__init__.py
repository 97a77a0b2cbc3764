"""Attenuation models: the median and scatter of shaking, given an earthquake and a site."""

from gmpe.elliptical import AxisRow, EllipticalModel
from gmpe.magnitude_scales import for_scale, ms_to_mw, mw_to_ms
from gmpe.measure import GAL_PER_G, Measure
from gmpe.model import Earthquakes, Model, ModelInfo, Prediction, check_measure, predict, shared_measures
from gmpe.registry import built_in, model_names
from gmpe.scatter import Scatter

__all__ = [
    "GAL_PER_G",
    "AxisRow",
    "Earthquakes",
    "EllipticalModel",
    "Measure",
    "Model",
    "ModelInfo",
    "Prediction",
    "Scatter",
    "built_in",
    "check_measure",
    "for_scale",
    "model_names",
    "ms_to_mw",
    "mw_to_ms",
    "predict",
    "shared_measures",
]
