"""The job's [hazard] section as settings: its measures, targets and levels, checked against the models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gmpe
from gmpe import Measure
from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import keyword, listed, shown, suggestion
from psha.hazard.distance_limit import DistanceLimit
from psha.hazard.inputs import Settings, SourceEntry, Target
from psha.io.units import quantity
from psha.job.quantities import check_acceleration, parse_measure, parse_target
from psha.job.sections.hazard import Hazard
from psha.version import FORMAT_VERSION

_RANGES = {"PGV": (1e-9, 2000.0), "INTENSITY": (1.0, 12.0)}
# Levels that all lie above this are much more likely in gal, or m/s², than in g.
_MAX_LOWEST_LEVEL_G = 4.0


def _level(value: Any, measure: Measure) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{shown(value)} is not a level: give a number")
    level = quantity(str(value), measure.unit if measure.is_logarithmic else "1")
    if measure.is_acceleration:
        return check_acceleration(level)
    low, high = _RANGES[measure.kind]
    if not low <= level <= high:
        raise ValueError(f"{level:g} is not a level of {measure.name}: give a value from {low:g} to {high:g}")
    return level


def _level_list(values: Any, measure: Measure) -> tuple[float, ...]:
    values = values if isinstance(values, list) else [values]
    limits.within(len(values), limits.LEVELS, "levels", "give fewer")
    if not values:
        raise ValueError("the list is empty: add levels, or remove the key to use automatic levels")
    levels = tuple(sorted({_level(value, measure) for value in values}))
    if measure.is_acceleration and levels[0] > _MAX_LOWEST_LEVEL_G and not isinstance(values[0], str):
        raise ValueError(
            f'the lowest level is {levels[0]:g} g: write the unit, as in "{levels[0]:g} gal" or "{levels[0]:g} g"'
        )
    return levels


def _levels(given: Any, measures: tuple[Measure, ...], notices: list[Notice]) -> dict[Measure, tuple[float, ...]]:
    if not isinstance(given, dict):
        first = next((each for each in measures if each.is_acceleration), (*measures, Measure("PGA"))[0])
        if others := [each.name for each in measures if each.unit != first.unit]:
            notices.append(
                Notice(
                    "The list of levels is in {unit}, so the levels of {others} are chosen automatically. "
                    "To set them, give levels as a table by measure.",
                    unit=first.unit,
                    others=listed(others),
                )
            )
        return dict.fromkeys(
            [each for each in measures if each.unit == first.unit] or [first], _level_list(given, first)
        )
    levels: dict[Measure, tuple[float, ...]] = {}
    problems = Problems()
    # "SA" applies to every period that has no list of its own.
    for key, values in sorted(given.items(), key=lambda item: keyword(item[0]) != "sa"):
        with problems.at(key):
            if keyword(key) == "sa":
                levels |= dict.fromkeys(
                    [each for each in measures if each.kind == "SA"], _level_list(values, Measure("PGA"))
                )
                continue
            measure = parse_measure(key)
            if measures and measure not in measures:
                raise ValueError("this measure is not computed: add it to imts, or remove its levels")
            levels[measure] = _level_list(values, measure)
    problems.check()
    return levels


def _once(names: Sequence[object]) -> None:
    if repeated := [str(name) for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise ValueError(f"{listed(repeated)} is listed twice: remove one")


def _in_order_of_period(measures: tuple[Measure, ...]) -> tuple[Measure, ...]:
    """Sort the accelerations by period. Other measures keep their positions."""
    spectrum = iter(sorted((each for each in measures if each.is_acceleration), key=lambda each: each.period_s))
    return tuple(next(spectrum) if each.is_acceleration else each for each in measures)


def interpolation_notices(models: Sequence[gmpe.Model], measures: Sequence[Measure]) -> list[Notice]:
    notices = []
    for info in (model.info for model in models):
        if names := listed([each.name for each in measures if gmpe.is_interpolated_from_pga(info, each)]):
            shortest = f"{info.periods_s[0]:g} s"
            notices.append(
                Notice(
                    "The shortest period of model {model} is {shortest}, so {names} is interpolated between PGA "
                    "and that period.",
                    model=info.name,
                    shortest=shortest,
                    names=names,
                )
            )
    return notices


def build_settings(
    hazard: Hazard,
    models: Sequence[gmpe.Model],
    place: str,
    problems: Problems,
    notices: list[Notice],
    format_version: int = FORMAT_VERSION,
) -> Settings:
    measures = tuple(map(Measure.parse, hazard.imts or ()))
    if format_version > 1:
        measures = _in_order_of_period(measures)
    for key in ("targets", "fractiles"):
        with problems.at(f"{place}, {key}"):
            _once(getattr(hazard, key) or ())
    if models and not hazard.given:
        for model in models:
            for measure in measures:
                with problems.at(f"{place}, imts"):
                    gmpe.check_measure(model, measure)
        notices += interpolation_notices(models, measures)
        if not (measures := measures or gmpe.shared_measures(models)):
            names = listed(dict.fromkeys(model.info.name for model in models))
            problems.add(
                f"{place}: the models {names} have no measure in common: in imts, list only measures that all these "
                "models provide"
            )
    levels = {}
    with problems.at(f"{place}, levels"):
        # Without the models' measures, it is not known what unit a plain list is in.
        if hazard.levels is not None and (measures or hazard.given or isinstance(hazard.levels, dict)):
            levels = _levels(hazard.levels, measures, notices)
    if "years" in hazard.model_fields_set and hazard.method != "catalogue":
        notices.append(
            Notice('years is the length of a catalogue, and is not used by method = "{method}".', method=hazard.method)
        )
    if "max_distance_km" in hazard.model_fields_set and any(each.region is None for each in hazard.distance_limits):
        notices.append(
            Notice(
                "[hazard] max_distance_km = {distance_km:g} is not used, "
                "because an entry of distance_limits has no region and replaces it. Remove max_distance_km, "
                "or give that entry a region.",
                distance_km=hazard.max_distance_km,
            )
        )
    return Settings(
        measures,
        tuple(Target(text, parse_target(text)) for text in hazard.targets),
        levels,
        scatter=gmpe.TruncatedNormal(hazard.truncation, hazard.truncation_side),
        fractiles=tuple(hazard.fractiles),
        **{
            key: getattr(hazard, key)
            for key in ("method", "years", "tolerance", "min_rate", "seed", "max_distance_km", "distance_metric")
        },
    )


def with_distance_limits(sources: list[SourceEntry], hazard: Hazard) -> list[SourceEntry]:
    """The sources, each with the limit of its region."""
    by_region = {}
    for section in hazard.distance_limits:
        given = section.max_distance_km
        magnitudes, distances_km = zip(*given, strict=True) if isinstance(given, list) else ((), (given,))
        by_region[section.region] = DistanceLimit(distances_km, magnitudes, hazard.distance_metric)
    regions = {entry.variants[0].region for entry in sources}
    if sources and (unknown := [region for region in by_region if region and region not in regions]):
        remedy = suggestion(unknown[0], regions - {""}) if any(regions) else "give the sources a region, or remove it"
        raise ValueError(f"no source has the region {unknown[0]!r}: {remedy}")
    return [replace(entry, limit=by_region.get(entry.variants[0].region, by_region.get(None))) for entry in sources]
