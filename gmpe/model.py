"""The protocol that attenuation models follow, and prediction between their periods."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from gmpe.measure import Measure


@dataclass(frozen=True)
class Earthquakes:
    """Earthquakes as one site sees them. The arrays have one shape."""

    magnitude: np.ndarray
    # From the epicentre to the site, along and across the long axis; neither is negative.
    along_km: np.ndarray
    across_km: np.ndarray
    rupture_km: np.ndarray
    joyner_boore_km: np.ndarray
    depth_km: np.ndarray
    rake: float = 0.0
    vs30: float = math.nan

    @cached_property
    def epicentral_km(self) -> np.ndarray:
        return np.sqrt(self.along_km**2 + self.across_km**2)

    @classmethod
    def on_short_axis(
        cls, magnitude: ArrayLike, distance_km: ArrayLike, vs30: float = math.nan, rake: float = 0.0
    ) -> Self:
        """Scenarios, placed so that every model finds its own distance to be `distance_km`."""
        size, distance = np.broadcast_arrays(
            np.atleast_1d(np.asarray(magnitude, float)), np.asarray(distance_km, float)
        )
        zero = np.zeros(size.shape)
        return cls(size, zero, distance, distance, distance, zero, rake, vs30)


class Prediction(NamedTuple):
    """`mean` and `sigma` are of ln(level in g or cm/s), or of the intensity itself."""

    mean: np.ndarray
    sigma: np.ndarray | float
    # The model's own distance, which deaggregation bins.
    distance_km: np.ndarray


@dataclass(frozen=True)
class ModelInfo:
    """What a model gives, what it needs, and how far it can be trusted."""

    name: str
    measures: tuple[Measure, ...]
    magnitude_scale: Literal["Ms", "Mw"]
    distance: Literal["short-axis", "epicentral", "rupture", "joyner-boore"] = "epicentral"
    needs_vs30: bool = False
    # The range of the model's data. Hazard from outside it is reported.
    magnitude_range: tuple[float, float] = (0.0, math.inf)
    max_distance_km: float = math.inf
    origin: str = "Given by the user"
    # What a signing engineer should know about the coefficients' standing.
    caveat: str = ""
    # Magnitudes at which the median jumps, for quadrature.
    magnitude_breaks: tuple[float, ...] = ()
    # Whether, for one site and rake, it depends on nothing but magnitude, its own distance and (for an ellipse)
    # the angle, smoothly in the last two. Maps then read it from a table.
    smooth: bool = False

    @property
    def periods_s(self) -> list[float]:
        return sorted(measure.period_s for measure in self.measures if measure.kind == "SA")


@runtime_checkable
class Model(Protocol):
    """An attenuation model. `predict` is asked only for `info.measures`, and may be called from several threads."""

    @property
    def info(self) -> ModelInfo: ...

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction: ...


def _gives(info: ModelInfo, measure: Measure) -> bool:
    if measure in info.measures:
        return True
    periods = info.periods_s
    return measure.kind == "SA" and bool(periods) and periods[0] < measure.period_s < periods[-1]


def check_measure(model: Model, measure: Measure) -> None:
    """Refuse a measure that the model neither tabulates nor brackets."""
    info = model.info
    if not _gives(info, measure):
        offered = [each.name for each in info.measures if each.kind != "SA"]
        if periods := info.periods_s:
            offered.append(f"SA from {periods[0]:g} to {periods[-1]:g} s")
        raise ValueError(
            f"{measure.name} is beyond model {info.name}, which gives {', '.join(offered)}: "
            "ask for one of those, or choose another model (see `psha models`)"
        )


def shared_measures(models: Sequence[Model]) -> tuple[Measure, ...]:
    """Every PGA and SA that all the models tabulate; failing that, whatever else they share."""
    shared = [each for each in models[0].info.measures if all(each in model.info.measures for model in models)]
    accelerations = sorted((each for each in shared if each.is_acceleration), key=lambda each: each.period_s)
    return tuple(accelerations or shared)


def predict(model: Model, measure: Measure, earthquakes: Earthquakes) -> Prediction:
    """A model's prediction, interpolated in log period between the periods that it tabulates."""
    if measure in model.info.measures:
        return _checked(model, measure, earthquakes)
    check_measure(model, measure)
    periods = model.info.periods_s
    index = bisect(periods, measure.period_s)
    below, above = periods[index - 1], periods[index]
    share = math.log(measure.period_s / below) / math.log(above / below)
    low, high = (_checked(model, Measure("SA", period), earthquakes) for period in (below, above))
    return Prediction(
        low.mean + share * (high.mean - low.mean),
        low.sigma + share * (high.sigma - low.sigma),
        low.distance_km + share * (high.distance_km - low.distance_km),
    )


class PredictionError(ValueError):
    """A model gave a value that no hazard can be computed from."""


def _checked(model: Model, measure: Measure, earthquakes: Earthquakes) -> Prediction:
    mean, sigma, distance_km = model.predict(measure, earthquakes)
    shape = earthquakes.magnitude.shape
    if np.shape(mean) != shape or np.shape(distance_km) != shape:
        mean, distance_km = np.broadcast_to(mean, shape), np.broadcast_to(distance_km, shape)
    if not (np.isfinite(np.sum(mean) + np.sum(sigma)) and np.all(np.greater(sigma, 0))):
        bad = np.flatnonzero(~(np.isfinite(mean + sigma) & np.greater(sigma, 0)))[0]
        raise PredictionError(
            f"model {model.info.name} gives mean {mean.flat[bad]:g} and sigma "
            f"{np.broadcast_to(sigma, shape).flat[bad]:g} for {measure.name} at magnitude "
            f"{earthquakes.magnitude.flat[bad]:.2f} and {earthquakes.epicentral_km.flat[bad]:.1f} km: "
            "correct it so that both are finite and sigma is above 0"
        )
    return Prediction(mean, sigma, distance_km)
