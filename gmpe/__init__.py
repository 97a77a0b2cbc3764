"""Attenuation models: the median and standard deviation of ground motion, for an earthquake and a site."""

from gmpe.context import Earthquakes, SiteConditions
from gmpe.elliptical import AxisRow, EllipticalModel
from gmpe.fixed_sigma import with_fixed_sigma
from gmpe.magnitude_scales import for_scale, ms_to_mw, mw_to_ms
from gmpe.measure import GAL_PER_G, Measure
from gmpe.model import Model, ModelInfo, Prediction, check_measure, is_interpolated_from_pga, predict, shared_measures
from gmpe.registry import built_in, model_families, model_names
from gmpe.truncated_normal import TruncatedNormal

__all__ = [
    "GAL_PER_G",
    "AxisRow",
    "Earthquakes",
    "EllipticalModel",
    "Measure",
    "Model",
    "ModelInfo",
    "Prediction",
    "SiteConditions",
    "TruncatedNormal",
    "built_in",
    "check_measure",
    "for_scale",
    "is_interpolated_from_pga",
    "model_families",
    "model_names",
    "ms_to_mw",
    "mw_to_ms",
    "predict",
    "shared_measures",
    "with_fixed_sigma",
]
