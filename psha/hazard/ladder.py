"""The levels at which hazard is computed: a ladder that spans every possible motion, and those that are reported.

A *point* is a level on the scale where scatter is normal: ln(level), or the intensity itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmpe import Earthquakes, Measure, predict
from psha.hazard.inputs import Settings
from psha.hazard.tree import Tree

RUNGS = 128
_ROUND_LEVELS = np.array([float(f"{digit}e{power}") for power in range(-12, 7) for digit in (1, 1.5, 2, 3, 5, 7)])
# Default levels reach this far below the greatest median.
_DEFAULT_SPAN = np.log(3e4)


def to_points(measures: Sequence[Measure], levels: np.ndarray) -> np.ndarray:
    """From levels whose last two axes are (measure, level)."""
    logarithmic = np.array([[measure.is_logarithmic] for measure in measures])
    return np.where(logarithmic, np.log(np.where(logarithmic, levels, 1)), levels)


def to_levels(measures: Sequence[Measure], points: np.ndarray) -> np.ndarray:
    return np.where([[measure.is_logarithmic] for measure in measures], np.exp(points), points)


@dataclass(frozen=True)
class Ladder:
    # (measure, rung), evenly spaced.
    rungs: np.ndarray
    # (measure, level), padded with NaN.
    levels: np.ndarray
    # The rungs, then the reported levels. Padding repeats the top rung.
    points: np.ndarray


def _medians(tree: Tree, settings: Settings, vs30: np.ndarray) -> np.ndarray:
    """(measure, 3): the least and greatest median that any source can give at any site, and the greatest sigma."""
    known = vs30[~np.isnan(vs30)]
    conditions = np.unique(np.quantile(known, np.linspace(0, 1, 5))).tolist() if len(known) else [np.nan]
    spans: dict[tuple[int, float], list[float]] = {}
    for member in tree.members:
        for pairing in member.pairings:
            span = spans.setdefault((id(pairing.model), member.source.rake), [])
            span += [member.source.magnitudes.m_min, member.source.magnitudes.m_max]
    models = {id(model): model for model in tree.models}
    distances_km = np.geomspace(1, settings.max_distance_km + 1, 12) - 1
    found = []
    for (key, rake), span in spans.items():
        magnitudes, distances = np.meshgrid(np.linspace(min(span), max(span), 16), distances_km)
        # A model may be infinite at no distance at all, which no buried source gives.
        distances = np.maximum(distances, 0.1)
        for site_vs30 in conditions if models[key].info.needs_vs30 else conditions[:1]:
            earthquakes = Earthquakes.on_short_axis(magnitudes.ravel(), distances.ravel(), site_vs30, rake)
            predictions = [predict(models[key], measure, earthquakes) for measure in settings.measures]
            found.append([(mean.min(), mean.max(), np.max(sigma)) for mean, sigma, _ in predictions])
    extremes = np.array(found or [[(-8.0, 0.0, 0.6)] * len(settings.measures)])
    return np.column_stack([extremes[..., 0].min(axis=0), extremes[..., 1:].max(axis=0)])


def _default_levels(measure: Measure, lowest: float, greatest_median: float, highest: float) -> np.ndarray:
    if not measure.is_logarithmic:
        return np.arange(1, 12.25, 0.5)
    first, last = np.searchsorted(np.log(_ROUND_LEVELS), [max(lowest, greatest_median - _DEFAULT_SPAN), highest])
    return _ROUND_LEVELS[max(first - 1, 0) : last + 1]


def build_ladder(tree: Tree, settings: Settings, vs30: np.ndarray) -> Ladder:
    least, greatest, sigma = _medians(tree, settings, vs30).T
    below, above = settings.scatter.bounds
    # The margin covers medians between the magnitudes and distances tried.
    rungs = np.linspace(least + max(below, -2.5) * sigma - 0.3, greatest + min(above, 6) * sigma + 0.3, RUNGS).T
    chosen = [
        settings.levels.get(measure) or _default_levels(measure, ends[0], top, ends[-1])
        for measure, ends, top in zip(settings.measures, rungs, greatest, strict=True)
    ]
    levels = np.full((len(chosen), max(map(len, chosen))), np.nan)
    for row, values in zip(levels, chosen, strict=True):
        row[: len(values)] = values
    reported = np.where(np.isnan(levels), rungs[:, -1:], to_points(settings.measures, levels))
    return Ladder(rungs, levels, np.hstack([rungs, reported]))
