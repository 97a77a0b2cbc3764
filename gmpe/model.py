"""The protocol that attenuation models follow, and prediction between their periods."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import Measure

# A spectrum rises steadily from PGA only up to about this period, so no longer gap is bridged from PGA.
MAX_GAP_FROM_PGA_S = 0.1
_PGA = Measure("PGA")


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
    distance: Literal["short-axis", "epicentral", "hypocentral", "rupture", "joyner-boore"] = "epicentral"
    needs_vs30: bool = False
    # The range of the model's data. Hazard from outside it is reported.
    magnitude_range: tuple[float, float] = (0.0, math.inf)
    max_distance_km: float = math.inf
    origin: str = "Given by the user"
    # What a signing engineer should know about the coefficients' standing.
    caveat: str = ""
    # Magnitudes at which the median jumps, for quadrature.
    magnitude_breaks: tuple[float, ...] = ()
    # Whether it has no jump in distance or angle, and uses nothing but magnitude, rake, Vs30, its own distance, the
    # angle (for an ellipse) and the fields in `requires`. Maps then read it from a table.
    smooth: bool = False
    # The further fields of `Earthquakes` that it uses, by name.
    requires: tuple[str, ...] = ()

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
    between = measure.kind == "SA" and bool(periods) and periods[0] < measure.period_s < periods[-1]
    return between or is_interpolated_from_pga(info, measure)


def is_interpolated_from_pga(info: ModelInfo, measure: Measure) -> bool:
    """Whether a period lies between PGA and the shortest period that a model tabulates."""
    shortest_s = min(info.periods_s, default=math.inf)
    return measure.kind == "SA" and _PGA in info.measures and measure.period_s < shortest_s <= MAX_GAP_FROM_PGA_S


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
    """A model's prediction at any period within its table.

    ln Y and σ are linear in ln T between tabulated periods, and linear in T between PGA (T = 0) and the shortest.
    """
    if measure in model.info.measures:
        return _checked(model, measure, earthquakes)
    check_measure(model, measure)
    periods = model.info.periods_s
    index = bisect(periods, measure.period_s)
    above = Measure("SA", periods[index])
    if index:
        below = Measure("SA", periods[index - 1])
        share = math.log(measure.period_s / below.period_s) / math.log(above.period_s / below.period_s)
    else:
        below, share = _PGA, measure.period_s / above.period_s
    low, high = (_checked(model, each, earthquakes) for each in (below, above))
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
