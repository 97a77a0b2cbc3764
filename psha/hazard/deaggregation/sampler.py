"""The events of one site and their ground motions, in the form that deaggregation needs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from deagg.events import SiteEvents, gather
from deagg.geometry import Geometry
from deagg.scenarios import Relation
from gmpe import Earthquakes, Measure, Model, Prediction
from gmpe.measure import level_of, motion_of
from psha.hazard.events import site_ground_motions
from psha.hazard.inputs import HazardModel, Settings, Sites
from sources.geodesy import earth_centred_km, horizontal_axes


class _WithHangingWall:
    """A model that also asks for Rx and Ry0, so that a scenario can state its side of the fault under any model."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.info = replace(model.info, requires=(*model.info.requires, "rx_km", "ry0_km"))

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        return self.model.predict(measure, earthquakes)


@dataclass
class SiteSampler:
    """Draws samples for one site. All samples use the same numbers for the sources and relations."""

    model: HazardModel
    settings: Settings
    sites: Sites
    site: int
    relations: list[Relation] = field(default_factory=list)

    def _relation(self, relation: Relation) -> int:
        for index, known in enumerate(self.relations):
            if known.model is relation.model and (known.rake, known.region) == (relation.rake, relation.region):
                return index
        self.relations.append(relation)
        return len(self.relations) - 1

    def _batches(
        self, model: HazardModel, measures: Sequence[Measure], levels: np.ndarray, count: int
    ) -> Iterator[SiteEvents]:
        numbers = {name: number for number, name in enumerate(self.model.source_names)}
        lon, lat = self.sites.lon[self.site], self.sites.lat[self.site]
        axes = np.array(horizontal_axes(lon, lat, np.zeros(())))
        origin = axes @ earth_centred_km(lon, lat)
        entries = tuple(replace(each, model=_WithHangingWall(each.model)) for each in model.models)
        model = replace(model, models=entries)
        for batch in site_ground_motions(model, self.settings, self.sites, self.site, measures, levels, count):
            north, east = axes @ earth_centred_km(batch.lon, batch.lat) - origin[:, None]
            size, shape = len(batch.rate), batch.mean.shape
            gmm = cast(_WithHangingWall, batch.gmm.model).model
            relation = Relation(gmm, batch.earthquakes.rake, batch.sampled.source.region)
            yield SiteEvents(
                rate=batch.rate,
                replicate=batch.replicate.astype(np.int8),
                source=np.full(size, numbers[batch.sampled.source.name], np.int32),
                relation=np.full(size, self._relation(relation), np.int32),
                magnitude=batch.earthquakes.magnitude,
                epicentral_km=batch.earthquakes.epicentral_km,
                azimuth_deg=np.degrees(np.arctan2(east, north)),
                mean=batch.mean.astype(np.float32, copy=False),
                sigma=np.broadcast_to(batch.sigma, shape).astype(np.float32, copy=False),
                distance_km=batch.distance_km.astype(np.float32, copy=False),
                geometry=Geometry.of(batch.earthquakes).stacked(np.float32),
            )

    def draw(self, levels: dict[Measure, list[float]], count: int, source: str | None = None) -> SiteEvents | None:
        """About `count` events, of one source or of all, sampled for each measure's levels. None if none is near."""
        model = self.model
        if source is not None:
            own = tuple(entry for entry in model.sources if entry.variants[0].name == source)
            model = replace(model, sources=own)
        padded, motions = np.full((2, len(levels), max(map(len, levels.values()))), np.nan)
        for row, (measure, its_levels) in enumerate(levels.items()):
            padded[row, : len(its_levels)] = its_levels
            motions[row, : len(its_levels)] = [motion_of(measure, level) for level in its_levels]
        return gather(self._batches(model, list(levels), padded, count), motions, self.settings.scatter)

    def levels_at(self, measure: Measure, rates: Sequence[float], count: int) -> list[float]:
        """The levels of a measure that the run did not compute. A first sample finds them roughly, for a second one."""
        rough = {"g": np.geomspace(1e-3, 3, 8), "cm/s": np.geomspace(0.1, 300, 8), "degree": np.arange(3.0, 12)}
        levels = rough[measure.unit].tolist()
        for size in (count // 4, count):
            events = self.draw({measure: levels}, size)
            if events is None:
                return [math.nan] * len(rates)
            found = [level_of(measure, events.motion_at(0, rate, self.settings.scatter)) for rate in rates]
            levels = [level for level in found if math.isfinite(level)] or levels
        return found
