"""The protocol that attenuation models follow, and prediction between their periods."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import PGA, Measure

# A spectrum rises steadily from PGA only up to about this period, so interpolation from PGA is limited to it.
MAX_GAP_FROM_PGA_S = 0.1
_CONTEXT_FIELDS = (*(each.name for each in fields(Earthquakes)), "epicentral_km", "hypocentral_km")


class Prediction(NamedTuple):
    """`mean` and `sigma` are of ln(level in g or cm/s), or of the intensity itself."""

    mean: np.ndarray
    sigma: np.ndarray | float
    # The model's own kind of distance, which is used in deaggregation.
    distance_km: np.ndarray


@dataclass(frozen=True)
class ModelInfo:
    """The measures that a model gives, the inputs that it requires, its range and its origin."""

    name: str
    measures: tuple[Measure, ...]
    magnitude_scale: Literal["Ms", "Mw"]
    distance: Literal["short-axis", "epicentral", "hypocentral", "rupture", "joyner-boore"] = "epicentral"
    needs_vs30: bool = False
    # The range of the model's data. Hazard from outside it is reported.
    magnitude_range: tuple[float, float] = (0.0, math.inf)
    max_distance_km: float = math.inf
    origin: str = "Given by the user"
    # A warning about the coefficients, for the engineer who signs the study.
    caveat: str = ""
    # Magnitudes at which the median or σ jumps, for quadrature.
    magnitude_breaks: tuple[float, ...] = ()
    # True if it is continuous in distance and angle, and uses only magnitude, rake, Vs30, its own distance, the
    # angle (for an ellipse) and the fields in `requires`. Maps then interpolate it in a table.
    smooth: bool = False
    # The other fields of `Earthquakes` that it uses, by name.
    requires: tuple[str, ...] = ()
    # The range of Vs30 for which the model is meant, in m/s.
    vs30_range: tuple[float, float] = (0.0, math.inf)
    # The kind of earthquake for which it is meant, such as "subduction slab".
    tectonic_setting: str = ""

    def __post_init__(self) -> None:
        if isinstance(self.requires, str):
            raise ValueError(f"model {self.name}: `requires` must be a tuple of names, such as ({self.requires!r},)")
        if unknown := [name for name in self.requires if name not in _CONTEXT_FIELDS]:
            raise ValueError(
                f"model {self.name} requires {unknown[0]!r}, which is not a field of gmpe.Earthquakes: "
                f"choose from {', '.join(_CONTEXT_FIELDS)}"
            )

    @cached_property
    def _measure_set(self) -> frozenset[Measure]:
        return frozenset(self.measures)

    @cached_property
    def _periods_s(self) -> tuple[float, ...]:
        return tuple(sorted(measure.period_s for measure in self.measures if measure.kind == "SA"))

    @property
    def periods_s(self) -> list[float]:
        """The tabulated periods of SA, in rising order."""
        return list(self._periods_s)

    def tabulates(self, measure: Measure) -> bool:
        """Whether the measure is one of `measures`, and so needs no interpolation."""
        return measure in self._measure_set


@runtime_checkable
class Model(Protocol):
    """An attenuation model. `predict` is called only for `info.measures`, and may be called from several threads."""

    @property
    def info(self) -> ModelInfo: ...

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction: ...


def _is_available(info: ModelInfo, measure: Measure) -> bool:
    if info.tabulates(measure):
        return True
    periods = info.periods_s
    between = measure.kind == "SA" and bool(periods) and periods[0] < measure.period_s < periods[-1]
    return between or is_interpolated_from_pga(info, measure)


def is_interpolated_from_pga(info: ModelInfo, measure: Measure) -> bool:
    """Whether a period lies between PGA and the shortest period that a model tabulates."""
    shortest_s = min(info.periods_s, default=math.inf)
    return measure.kind == "SA" and info.tabulates(PGA) and measure.period_s < shortest_s <= MAX_GAP_FROM_PGA_S


def check_measure(model: Model, measure: Measure) -> None:
    """Raise ValueError if the model does not tabulate the measure and cannot interpolate it."""
    info = model.info
    if not _is_available(info, measure):
        offered = [each.name for each in info.measures if each.kind != "SA"]
        if periods := info.periods_s:
            offered.append(f"SA from {periods[0]:g} to {periods[-1]:g} s")
        raise ValueError(
            f"{measure.name} is not available in model {info.name}, which gives {', '.join(offered)}: "
            "use one of those measures, or choose another model (see `psha models`)"
        )


def shared_measures(models: Sequence[Model]) -> tuple[Measure, ...]:
    """Every PGA and SA that all the models tabulate. If there is none, the other measures that they share."""
    shared = [each for each in models[0].info.measures if all(model.info.tabulates(each) for model in models)]
    accelerations = sorted((each for each in shared if each.is_acceleration), key=lambda each: each.period_s)
    return tuple(accelerations or shared)


def require_vs30(info: ModelInfo, earthquakes: Earthquakes) -> float:
    """The site's Vs30 in m/s, for a model that cannot work without it."""
    if not earthquakes.vs30 > 0:
        raise ValueError(f"model {info.name} needs the site's vs30: give it in m/s")
    return earthquakes.vs30


def predict(model: Model, measure: Measure, earthquakes: Earthquakes) -> Prediction:
    """A model's prediction at any period within its table.

    ln Y and σ are linear in ln T between tabulated periods, and linear in T between PGA (T = 0) and the shortest.

    Returns
    -------
    Prediction
        `mean` and `distance_km` have the shape of the earthquakes. `sigma` may be a number.
    """
    if model.info.tabulates(measure):
        return _predict_checked(model, measure, earthquakes)
    check_measure(model, measure)
    periods = model.info.periods_s
    index = bisect(periods, measure.period_s)
    above = Measure("SA", periods[index])
    if index:
        below = Measure("SA", periods[index - 1])
        share = math.log(measure.period_s / below.period_s) / math.log(above.period_s / below.period_s)
    else:
        below, share = PGA, measure.period_s / above.period_s
    low, high = _predict_checked(model, below, earthquakes), _predict_checked(model, above, earthquakes)
    distance_km = low.distance_km
    if high.distance_km is not distance_km:
        distance_km = distance_km + share * (high.distance_km - distance_km)
    return Prediction(
        low.mean + share * (high.mean - low.mean), low.sigma + share * (high.sigma - low.sigma), distance_km
    )


class PredictionError(ValueError):
    """A model returned a value that is not finite, or a σ that is not positive."""


def _is_valid(mean: np.ndarray, sigma: np.ndarray | float) -> bool:
    """Whether all values are finite and σ is above 0. A sum is finite only if all of its terms are."""
    total = np.add.reduce(mean, None)
    if isinstance(sigma, float):
        return math.isfinite(total + sigma) and sigma > 0
    return math.isfinite(total + np.add.reduce(sigma, None)) and np.minimum.reduce(sigma, None, initial=1) > 0


def _predict_checked(model: Model, measure: Measure, earthquakes: Earthquakes) -> Prediction:
    mean, sigma, distance_km = model.predict(measure, earthquakes)
    shape = earthquakes.magnitude.shape
    if getattr(mean, "shape", None) != shape or getattr(distance_km, "shape", None) != shape:
        mean, distance_km = np.broadcast_to(mean, shape), np.broadcast_to(distance_km, shape)
    if not _is_valid(mean, sigma):
        bad = np.flatnonzero(~(np.isfinite(mean + sigma) & np.greater(sigma, 0)))[0]
        raise PredictionError(
            f"model {model.info.name} gives mean {mean.flat[bad]:g} and sigma "
            f"{np.broadcast_to(sigma, shape).flat[bad]:g} for {measure.name} at magnitude "
            f"{earthquakes.magnitude.flat[bad]:.2f} and {earthquakes.epicentral_km.flat[bad]:.1f} km: "
            "correct it so that both are finite and sigma is above 0"
        )
    return Prediction(mean, sigma, distance_km)
