"""What a hazard calculation is given: sites, settings, sources and models."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from gmpe import Measure, Model, SiteConditions, TruncatedNormal
from psha.hazard.distance_limit import DistanceLimit, Metric
from sources import Source

# The rate of 2% in 50 years. Where one hazard level must be chosen, it is the one nearest to this.
USUAL_RATE = -math.log1p(-0.02) / 50


@dataclass(frozen=True)
class Target:
    """A hazard level: the text that the user gave, and its annual rate."""

    text: str
    annual_rate: float


@dataclass(frozen=True)
class Sites:
    """Places and their ground, as arrays of one length. A value that is not known is NaN."""

    name: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    vs30: np.ndarray
    # Only a grid has it.
    spacing_deg: float | None = None
    # The other fields of `SiteConditions` that the job gives for any site, by name.
    ground: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.name)

    def __getitem__(self, index: np.ndarray | slice | list[int]) -> "Sites":
        columns: dict[str, Any] = {key: getattr(self, key)[index] for key in ("name", "lon", "lat", "vs30")}
        return replace(self, **columns, ground={key: column[index] for key, column in self.ground.items()})

    def conditions(self, index: int) -> SiteConditions:
        ground = {key: column[index].item() for key, column in self.ground.items()}
        return SiteConditions(float(self.vs30[index]), **ground)


@dataclass(frozen=True)
class Settings:
    """The job's [hazard] section, with its defaults filled in."""

    measures: tuple[Measure, ...]
    targets: tuple[Target, ...]
    # Where curves are reported, by measure. A measure left out gets levels that span its hazard.
    levels: dict[Measure, tuple[float, ...]] = field(default_factory=dict)
    method: Literal["stratified", "catalogue", "classical"] = "stratified"
    years: float = 1e6
    tolerance: float = 0.01
    min_rate: float = 1e-5
    seed: int = 1
    scatter: TruncatedNormal = field(default_factory=TruncatedNormal)
    max_distance_km: float = 300.0
    distance_metric: Metric = "joyner-boore"
    fractiles: tuple[float, ...] = (0.16, 0.5, 0.84)


@dataclass(frozen=True)
class Choice:
    """A node of the logic tree: named alternatives, with weights that sum to 1."""

    name: str
    options: tuple[str, ...]
    weights: tuple[float, ...]


# The branches on which something applies: for each named choice, the options (by index) that it needs.
# It applies to every option of a choice that is not named.
Condition = dict[str, tuple[int, ...]]


@dataclass(frozen=True)
class SourceEntry:
    """One place where earthquakes occur, with the recurrence that it has on each branch.

    The variants differ only in `mfd`, so they share events. At most one applies on a branch.
    """

    variants: tuple[Source, ...]
    conditions: tuple[Condition, ...] = ({},)
    # None for the job's own `max_distance_km`.
    limit: DistanceLimit | None = None


@dataclass(frozen=True)
class ModelEntry:
    """A ground-motion model, the region of the sources that it applies to, and the branches that use it.

    It takes the sources' magnitude scale: one made for the other scale is wrapped by `gmpe.for_scale`.
    On each branch, exactly one entry applies to each region that has sources.
    """

    model: Model
    region: str = ""
    condition: Condition = field(default_factory=dict)


@dataclass(frozen=True)
class HazardModel:
    """Sources, models and the logic tree over them. With no choices there is one branch."""

    sources: tuple[SourceEntry, ...]
    models: tuple[ModelEntry, ...]
    choices: tuple[Choice, ...] = ()
    magnitude_scale: Literal["Ms", "Mw"] = "Ms"

    @property
    def source_names(self) -> list[str]:
        return list(dict.fromkeys(entry.variants[0].name for entry in self.sources))

    def max_distance_km(self, settings: Settings) -> float:
        """The greatest distance at which any earthquake counts."""
        limits = (max(entry.limit.distances_km) if entry.limit else settings.max_distance_km for entry in self.sources)
        return max(limits, default=settings.max_distance_km)
