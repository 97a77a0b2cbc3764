"""The settings of job.ini, as the job's [hazard] and [deagg] sections."""

import re
from typing import Any

import numpy as np

from gmpe import Measure
from psha.core import limits
from psha.core.text import shown
from psha.job.openquake import nrml
from psha.job.openquake.conversion import Config, Conversion

_MAX_EPSILON = 10.0
_LEVELS = "intensity_measure_types_and_levels"


def check_mode(conversion: Conversion) -> None:
    mode = conversion.config.get("calculation_mode")
    if mode not in ("classical", "preclassical", "disaggregation", "event_based"):
        raise ValueError(
            f"calculation_mode is {shown(mode)}, which is not supported: only classical, disaggregation and "
            "event_based hazard jobs can be imported. For one earthquake, write a [[deagg.scenario]] in a job"
        )
    if mode == "event_based":
        conversion.warn("an event_based job gives hazard curves and an event set here, but no ground-motion fields")


def _measure(name: str) -> Measure:
    try:
        return Measure.parse("INTENSITY" if name == "MMI" else name)
    except ValueError:
        raise ValueError(
            f"the measure {shown(name)} is not supported: give only PGA, PGV, SA(period) and MMI"
        ) from None


def _deaggregated_levels(config: Config) -> dict[Measure, float]:
    given = config.table("iml_disagg", '{"PGA": 0.3}')
    return {_measure(name): nrml.one_number(str(level).strip("[]"), "iml_disagg") for name, level in given.items()}


def measures_and_levels(config: Config) -> dict[Measure, list[float]]:
    """A measure has no levels if the job names it without them."""
    levels: dict[Measure, list[float]] = {}
    for name, values in config.table(_LEVELS, '{"PGA": [0.1, 0.2]}').items():
        levels.setdefault(_measure(name), []).extend(nrml.numbers(str(values).strip("[]()"), f"the levels of {name}"))
    for measure, level in _deaggregated_levels(config).items():
        levels.setdefault(measure, [level])
    for name in config.get("intensity_measure_types").replace(",", " ").split():
        levels.setdefault(_measure(name), [])
    return levels


def _compact_levels(levels: dict[str, list[float]], every_measure: bool) -> Any:
    """The levels by measure, with a list that many share written once."""
    spectral = [each for name, each in levels.items() if name.startswith("SA")]
    others = {name: each for name, each in levels.items() if not name.startswith("SA")}
    if not every_measure:
        return levels
    if len(spectral) < 2 or any(each != spectral[0] for each in spectral):
        return next(iter(levels.values())) if len(levels) == 1 else levels
    return spectral[0] if others in ({}, {"PGA": spectral[0]}) else others | {"SA": spectral[0]}


def _distance_limits(conversion: Conversion, regions: list[str]) -> dict[str, Any]:
    config = conversion.config
    if not config.get("maximum_distance"):
        raise ValueError("maximum_distance is missing: add it")
    by_region: dict[str, Any] = {}
    for region in regions:
        value = config.for_region("maximum_distance", region, max)
        numbers = nrml.numbers(re.sub(r"[()\[\]]", " ", str(value)), "maximum_distance")
        if isinstance(value, int | float):
            by_region[region] = numbers[0]
        elif len(numbers) < 4 or len(numbers) != 2 * len(value):
            raise ValueError(f"maximum_distance is {shown(value)}: give km, or pairs such as [(5, 100), (8, 300)]")
        else:
            by_region[region] = sorted(numbers[index : index + 2] for index in range(0, len(numbers), 2))
    keys, values = {"distance_metric": "rupture"}, list(by_region.values())
    if any(value != values[0] for value in values):
        return keys | {"distance_limits": [{"region": key, "max_distance_km": each} for key, each in by_region.items()]}
    limit = {"max_distance_km": values[0]} if values else {}
    return keys | ({"distance_limits": [limit]} if values and isinstance(values[0], list) else limit)


def warn_of_unused_regions(conversion: Conversion, known: set[str]) -> None:
    """A misspelt region would get the default value with no message."""
    for key in ("maximum_distance", "minimum_magnitude"):
        value = conversion.config.literal(key) if key in conversion.config else None
        for region in value if isinstance(value, dict) else ():
            if region not in (*known, "default"):
                conversion.warn(
                    f"{key} refers to the region {region!r}, which no source or model has: check its spelling"
                )


def _targets(config: Config, key: str) -> list[str]:
    chances = config.numbers(key)
    if wrong := [chance for chance in chances if not 0 < chance < 1]:
        raise ValueError(f"{key} contains {wrong[0]:g}: give probabilities between 0 and 1")
    return [f"{100 * chance:.10g}% in {config.number('investigation_time'):g} years" for chance in chances]


def convert_hazard(conversion: Conversion, levels: dict[Measure, list[float]], regions: list[str]) -> dict[str, Any]:
    config = conversion.config
    # Curves are annual rates, so the time is used only for the targets.
    config.get("investigation_time")
    hazard: dict[str, Any] = {"imts": [measure.name for measure in levels]} if levels else {}
    hazard["targets"] = list(dict.fromkeys(_targets(config, "poes") + _targets(config, "poes_disagg")))
    hazard["truncation"] = config.number("truncation_level")
    hazard |= _distance_limits(conversion, regions)
    if quantiles := config.numbers("quantiles"):
        hazard["fractiles"] = list(dict.fromkeys(quantiles))
    if given := {measure.name: each for measure, each in levels.items() if each}:
        hazard["levels"] = _compact_levels(given, len(given) == len(levels))
    return hazard


def warn_of_statistics(conversion: Conversion, branches: int) -> None:
    config = conversion.config
    samples, uses_rates = config.get("number_of_logic_tree_samples", "0"), config.flag("use_rates")
    if branches == 1:
        return
    if samples != "0":
        conversion.warn(f"the whole logic tree is used, where OpenQuake draws {samples} samples from it")
    if not uses_rates:
        conversion.warn(
            "the mean hazard is the mean of the branches' rates. Without use_rates, OpenQuake takes the mean of their "
            "probabilities, which is lower where a probability is large"
        )
    if "quantiles" in config:
        conversion.warn("each fractile is the value of one branch, where OpenQuake interpolates between branches")


def _bins(conversion: Conversion, truncation: float) -> dict[str, Any]:
    config = conversion.config
    bins: dict[str, Any] = {}
    for ours, theirs in (("magnitude_bins", "mag_bin_width"), ("distance_bins_km", "distance_bin_width")):
        if theirs in config:
            bins[ours] = config.number(theirs)
    if "num_epsilon_bins" in config and truncation > 0:
        count, edge = config.number("num_epsilon_bins"), min(truncation, _MAX_EPSILON)
        if count not in range(1, limits.BIN_EDGES):
            raise ValueError(f"num_epsilon_bins is {count:g}: give a whole number from 1 to {limits.BIN_EDGES - 1}")
        bins["epsilon_bins"] = (np.linspace(-edge, edge, int(count) + 1).round(6) + 0.0).tolist()
        if truncation > edge:
            conversion.warn(f"the bins of ε span ±{edge:g}, and not the truncation level of ±{truncation:g}")
    ours_by_axis = {"mag": "magnitude_bins", "dist": "distance_bins_km", "eps": "epsilon_bins"}
    for axis, edges in config.table("disagg_bin_edges", '{"mag": [5, 6, 7]}').items():
        if axis in ours_by_axis:
            bins[ours_by_axis[axis]] = edges
        elif axis not in ("lon", "lat"):
            conversion.warn(f"{axis!r} of disagg_bin_edges is not known, so it is ignored: give mag, dist or eps")
    return bins


def convert_deagg(conversion: Conversion, hazard: dict[str, Any]) -> dict[str, Any] | None:
    config = conversion.config
    if config.get("calculation_mode") != "disaggregation":
        return None
    deagg = _bins(conversion, hazard["truncation"])
    if targets := _targets(config, "poes_disagg"):
        deagg["targets"] = list(dict.fromkeys(targets))
    if levels := _deaggregated_levels(config):
        deagg["imts"] = [measure.name for measure in levels]
        if len({measure.unit for measure in levels}) == 1:
            deagg["levels"] = sorted(set(levels.values()))
        else:
            deagg["levels"] = list(dict.fromkeys(f"{level!r} {measure.unit}" for measure, level in levels.items()))
        if len(deagg["levels"]) > len({measure.unit for measure in levels}):
            conversion.warn("each level of iml_disagg is deaggregated for every measure, and not only for its own")
    elif not hazard["targets"]:
        raise ValueError("it has no level to deaggregate: give poes or iml_disagg")
    conversion.warn(
        "the mean hazard is deaggregated by magnitude, each model's own distance, ε and source. OpenQuake deaggregates "
        "single branches, bins the rupture distance, and also bins longitude, latitude and tectonic region"
    )
    return deagg
