"""What the report needs to know of the job's sites, sources, models and settings."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from gmpe import ModelInfo, TruncatedNormal
from psha.hazard.distance_limit import DistanceLimit
from psha.hazard.inputs import Choice, HazardModel, Target
from psha.stages.stage import StageInputs
from sources.description import SourceDescription

if TYPE_CHECKING:
    from psha.job.study import Study


@dataclass(frozen=True)
class BeltInputs:
    """Each parameter but `m_min` is pairs of a value and its weight."""

    name: str
    b: tuple[tuple[float, float], ...]
    rate: tuple[tuple[float, float], ...]
    m_min: float
    m_max: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class ModelInputs:
    info: ModelInfo
    # The regions that it is used for. An empty name means all those with no model of their own.
    regions: tuple[str, ...] = ()


@dataclass(frozen=True)
class HazardInputs(StageInputs):
    stage = "hazard"

    targets: tuple[Target, ...]
    method: str
    years: float
    tolerance: float
    min_rate: float
    scatter: TruncatedNormal
    fractiles: tuple[float, ...]
    # Of a hazard that is given.
    fit: str | None
    basic_intensity: int | None
    # The job's own sites, column by column. It is empty for a hazard from sources, whose table has all of this.
    site_columns: dict[str, tuple[str | float | bool, ...]]
    # Of a grid.
    spacing_deg: float | None
    # Of a hazard from sources. A source has several parts if it is gridded, and has more than one model of ruptures.
    sources: tuple[tuple[SourceDescription, ...], ...]
    sources_vary: bool
    belts: tuple[BeltInputs, ...]
    magnitude_scale: str
    models: tuple[ModelInputs, ...]
    choices: tuple[Choice, ...]
    # By region.
    distance_limits: dict[str, DistanceLimit]

    @classmethod
    def of(cls, study: "Study") -> Self:
        settings, sites, model = study.settings, study.sites, study.model or HazardModel((), ())
        sources: dict[tuple[str, str], list[SourceDescription]] = {}
        for entry in model.sources:
            description = entry.variants[0].describe([variant.mfd for variant in entry.variants])
            sources.setdefault((description.name, repr(entry.conditions)), []).append(description)
        regions: dict[ModelInfo, dict[str, None]] = {}
        for served in model.models:
            regions.setdefault(served.model.info, {})[served.region] = None
        usual_limit = DistanceLimit((settings.max_distance_km,), (), settings.distance_metric)
        columns = {"name": sites.name, "lon": sites.lon, "lat": sites.lat, "vs30": sites.vs30} | sites.ground
        return cls(
            targets=settings.targets,
            method=settings.method,
            years=settings.years,
            tolerance=settings.tolerance,
            min_rate=settings.min_rate,
            scatter=settings.scatter,
            fractiles=settings.fractiles,
            fit=study.job.hazard.fit,
            basic_intensity=study.job.hazard.basic_intensity,
            site_columns={} if study.has_sources else {key: tuple(each.tolist()) for key, each in columns.items()},
            spacing_deg=sites.spacing_deg,
            sources=tuple(map(tuple, sources.values())),
            sources_vary=any(len(entry.variants) > 1 or any(entry.conditions) for entry in model.sources),
            belts=tuple(
                BeltInputs(each.name, tuple(each.b), tuple(each.rate), each.m_min, tuple(each.m_max))
                for each in study.job.belt
            ),
            magnitude_scale=model.magnitude_scale,
            models=tuple(ModelInputs(info, tuple(own)) for info, own in regions.items()),
            choices=model.choices,
            distance_limits={entry.variants[0].region: entry.limit or usual_limit for entry in model.sources},
        )

    @property
    def source_parts(self) -> list[SourceDescription]:
        return [part for source in self.sources for part in source]

    @property
    def reach_km(self) -> float:
        """The greatest distance limit of any source."""
        return max(km for limit in self.distance_limits.values() for km in limit.distances_km)
