"""The levels at which hazard is computed: a grid that spans every possible motion, and the levels that are reported.

`ln_level` is a level on the scale where the scatter is normal: its natural logarithm, or the intensity itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmpe import Earthquakes, Measure, Model, SiteConditions, predict
from psha.hazard.inputs import Settings, Sites
from psha.hazard.logic_tree import LogicTree

GRID_LEVELS = 128
_ROUND_LEVELS = np.array([float(f"{digit}e{power}") for power in range(-12, 7) for digit in (1, 1.5, 2, 3, 5, 7)])
# Default levels reach this far below the greatest median.
_DEFAULT_SPAN = np.log(3e4)
_TRIED_VS30 = 5


def to_ln_levels(measures: Sequence[Measure], levels: np.ndarray) -> np.ndarray:
    """From levels whose last two axes are (measure, level)."""
    logarithmic = np.array([[measure.is_logarithmic] for measure in measures])
    return np.where(logarithmic, np.log(np.where(logarithmic, levels, 1)), levels)


def to_levels(measures: Sequence[Measure], ln_levels: np.ndarray) -> np.ndarray:
    return np.where([[measure.is_logarithmic] for measure in measures], np.exp(ln_levels), ln_levels)


@dataclass(frozen=True)
class LevelGrid:
    # (measure, level), padded with NaN.
    reported: np.ndarray
    # (measure, level): the evenly spaced grid, then the reported levels. Padding repeats the top of the grid.
    ln_levels: np.ndarray

    @property
    def grid(self) -> np.ndarray:
        return self.ln_levels[:, :GRID_LEVELS]

    @classmethod
    def spanning(cls, settings: Settings, extremes: np.ndarray) -> "LevelGrid":
        """`extremes` are the least median, the greatest median and the greatest σ, as (trial, measure, 3)."""
        extremes = extremes if len(extremes) else np.array([[(-8.0, 0.0, 0.6)] * len(settings.measures)])
        least, (greatest, sigma) = extremes[..., 0].min(axis=0), extremes[..., 1:].max(axis=0).T
        below, above = settings.scatter.bounds
        # The margin covers medians between the magnitudes and distances that were tried.
        lowest, highest = least + max(below, -2.5) * sigma - 0.3, greatest + min(above, 6) * sigma + 0.3
        grid = np.linspace(lowest, highest, GRID_LEVELS).T
        chosen = [
            settings.levels.get(measure) or _default_levels(measure, ends[0], top, ends[-1])
            for measure, ends, top in zip(settings.measures, grid, greatest, strict=True)
        ]
        levels = np.full((len(chosen), max(map(len, chosen))), np.nan)
        for row, values in zip(levels, chosen, strict=True):
            row[: len(values)] = values
        reported = np.where(np.isnan(levels), grid[:, -1:], to_ln_levels(settings.measures, levels))
        return cls(levels, np.hstack([grid, reported]))


def _default_levels(measure: Measure, lowest: float, greatest_median: float, highest: float) -> np.ndarray:
    if not measure.is_logarithmic:
        return np.arange(1, 12.25, 0.5)
    first, last = np.searchsorted(np.log(_ROUND_LEVELS), [max(lowest, greatest_median - _DEFAULT_SPAN), highest])
    return _ROUND_LEVELS[max(first - 1, 0) : last + 1]


def surface_points(magnitudes: Sequence[float], max_distance_km: float, vs30: float, rake: float) -> Earthquakes:
    """Point ruptures at the surface, over a range of magnitude and all distances."""
    distances_km = np.geomspace(1, max_distance_km + 1, 12) - 1
    magnitude, distance_km = np.meshgrid(np.linspace(min(magnitudes), max(magnitudes), 16), distances_km)
    # A model may be infinite at a distance of zero, which a source below the surface never has.
    return Earthquakes.on_short_axis(magnitude.ravel(), np.maximum(distance_km.ravel(), 0.1), vs30, rake)


def extremes_of(model: Model, measures: Sequence[Measure], earthquakes: Earthquakes) -> list[tuple[float, ...]]:
    predictions = (predict(model, measure, earthquakes) for measure in measures)
    return [(mean.min(), mean.max(), np.max(sigma)) for mean, sigma, _ in predictions]


def _geometries(points: Earthquakes, model: Model, top_km: float, bottom_km: float) -> Iterator[Earthquakes]:
    """The points, in the geometries between two depths that raise or lower a model's motion most."""
    info, distance_km = model.info, points.rupture_km

    def buried(depth_km: float) -> Earthquakes:
        depth = np.full(len(distance_km), depth_km)
        return replace(points, rupture_km=np.hypot(distance_km, depth), depth_km=depth, ztor_km=depth)

    # A model of deep earthquakes can give unrealistic motions at the surface, which would waste much of the grid.
    shallow = buried(top_km) if "depth_km" in info.requires else points
    yield shallow
    if info.requires or info.distance in ("rupture", "hypocentral") or not info.smooth:
        yield (deep := buried(bottom_km))
    if info.requires:
        # A wide, gently dipping rupture with a deep hypocentre, under the site.
        dip, width_km = np.full(len(distance_km), 30.0), np.full(len(distance_km), 20.0)
        yield replace(shallow, depth_km=deep.depth_km, dip=dip, width_km=width_km, rx_km=distance_km + 10)


def _extreme_conditions(sites: Sites) -> list[SiteConditions]:
    """The ground at a few sites, which span the range of each of its fields."""
    order = np.argsort(sites.vs30, kind="stable")[: max(1, np.count_nonzero(~np.isnan(sites.vs30)))]
    chosen = order[np.linspace(0, len(order) - 1, _TRIED_VS30).round().astype(int)].tolist()
    for column in sites.ground.values():
        order = np.argsort(column, kind="stable")[: max(1, np.count_nonzero(~np.isnan(column)))]
        chosen += [order[0], order[-1]]
    return list({repr(each): each for each in map(sites.conditions, chosen)}.values())


def build_level_grid(tree: LogicTree, settings: Settings, sites: Sites) -> LevelGrid:
    """A grid from the least to the greatest motion that any source can give at any site."""
    spans_by_model: dict[tuple[int, float], list[tuple[float, ...]]] = {}
    for sampled in tree.sources:
        source = sampled.source
        farthest_km = max(sampled.max_distance_km, 1.0)
        for gmm in sampled.gmms:
            # An epicentre can lie far beyond the nearest part of its rupture.
            if gmm.model.info.distance not in ("rupture", "joyner-boore") and source.has_finite_ruptures:
                farthest_km = max(farthest_km, sampled.max_distance_km + source.overhang_km + source.extent_km)
            for rake in source.rakes:
                span = source.mfd.m_min, source.mfd.m_max, farthest_km, *source.depth_range_km
                spans_by_model.setdefault((id(gmm.model), rake), []).append(span)
    models, conditions, extremes = {id(model): model for model in tree.models}, _extreme_conditions(sites), []
    for (key, rake), spans in spans_by_model.items():
        (m_min, _, _, top_km, _), (_, m_max, farthest_km, _, bottom_km) = np.min(spans, axis=0), np.max(spans, axis=0)
        model = models[key]
        points = surface_points([m_min, m_max], farthest_km, np.nan, rake)
        for ground in conditions if model.info.needs_vs30 or model.info.requires else conditions[:1]:
            for earthquakes in _geometries(replace(points, **ground._asdict()), model, top_km, bottom_km):
                extremes.append(extremes_of(model, settings.measures, earthquakes))
    return LevelGrid.spanning(settings, np.array(extremes))
