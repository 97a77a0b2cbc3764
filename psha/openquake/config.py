"""OpenQuake's job.ini: its sites and its settings."""

import ast
import configparser
import math
import re
from typing import Any

import numpy as np

from psha.errors import InputError
from psha.job import columns, limits
from psha.job.quantities import parse_measure
from psha.job.sheets import Column, read_sheet
from psha.job.text import decode, shown
from psha.openquake import nrml
from psha.openquake.conversion import Conversion

_KM_PER_DEGREE = 111.195
_CARRIED = """
    description calculation_mode sites sites_csv site_model_file region region_grid_spacing
    reference_vs30_value source_model_logic_tree_file source_model_file gsim_logic_tree_file gsim
    investigation_time intensity_measure_types_and_levels intensity_measure_types truncation_level
    maximum_distance minimum_magnitude poes poes_disagg quantiles quantile_hazard_curves width_of_mfd_bin
    number_of_logic_tree_samples mag_bin_width distance_bin_width iml_disagg
"""
# These steer OpenQuake's numerics, sampling and exports, or serve models that are not here.
_IMMATERIAL = """
    random_seed ses_seed master_seed rupture_mesh_spacing complex_fault_mesh_spacing
    area_source_discretization pointsource_distance ps_grid_spacing split_sources concurrent_tasks
    sampling_method reference_vs30_type reference_depth_to_1pt0km_per_sec reference_depth_to_2pt5km_per_sec
    export_dir hazard_maps uniform_hazard_spectra mean mean_hazard_curves individual_rlzs individual_curves
    disagg_by_src use_rates max_sites_disagg shift_hypo
"""


def read_config(data: bytes, label: str) -> dict[str, str]:
    """Every key that has a value. OpenQuake's sections mean nothing."""
    parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#",))
    try:
        parser.read_string(decode(data, label), label)
    except configparser.Error as error:
        raise InputError(f"{label} is not an OpenQuake job.ini: {' '.join(str(error).split())[:200]}") from None
    older = {"site_model_csv": "site_model_file"}
    return {
        older.get(key, key): value.strip("\"'")
        for section in parser.values()
        for key, value in section.items()
        if value
    }


def check_mode(config: dict[str, str], conversion: Conversion) -> None:
    mode = config.get("calculation_mode", "")
    if mode not in ("classical", "preclassical", "disaggregation", "event_based"):
        raise ValueError(
            f"calculation_mode is {shown(mode)}, which is not supported: only classical, disaggregation and "
            "event_based hazard jobs convert. For one earthquake, write a [[deagg.scenario]] in a job"
        )
    if mode == "event_based":
        conversion.warn("an event_based job gives hazard curves and an event set here, but no ground-motion fields")
    if config.get("number_of_logic_tree_samples", "0") != "0":
        conversion.warn("the logic tree is taken whole, where OpenQuake samples it")
    known = f"{_CARRIED} {_IMMATERIAL}".split()
    if left := [key for key, value in config.items() if key not in known and value.lower() != "false"]:
        conversion.warn(f"these settings are not carried over: {', '.join(left)}")


def _evaluate(node: ast.expr) -> Any:
    if isinstance(node, ast.Dict):
        return {
            ast.literal_eval(key or node): _evaluate(value) for key, value in zip(node.keys, node.values, strict=True)
        }
    if isinstance(node, ast.Call) and (name := getattr(node.func, "id", "")) in ("logscale", "linscale"):
        low, high, count = map(ast.literal_eval, node.args)
        if not (0 < low < high < math.inf and count <= limits.LEVELS):
            raise ValueError
        return [
            float(f"{level:.7g}") for level in (np.geomspace if name == "logscale" else np.linspace)(low, high, count)
        ]
    return ast.literal_eval(node)


def _literal(config: dict[str, str], key: str) -> Any:
    """A value in Python's notation. Nothing in it is run."""
    try:
        return _evaluate(ast.parse(f"({config[key][:1_000_000]}\n)", mode="eval").body)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise ValueError(
            f"{key} is {shown(config[key])}: give numbers, lists, or logscale(low, high, count) with at most "
            f"{limits.LEVELS:,} levels"
        ) from None


def _number(config: dict[str, str], key: str) -> float:
    return nrml.one_number(config.get(key), key)


def _for_region(config: dict[str, str], key: str, region: str) -> Any:
    value = _literal(config, key)
    return value.get(region, value.get("default")) if isinstance(value, dict) else value


def least_magnitude(config: dict[str, str], region: str) -> float:
    value = _for_region(config, "minimum_magnitude", region) if "minimum_magnitude" in config else None
    return nrml.one_number(str(value or 0), "minimum_magnitude")


def _distance_limits(config: dict[str, str], regions: list[str]) -> dict[str, Any]:
    if "maximum_distance" not in config:
        raise ValueError("maximum_distance is missing: add it")
    by_region: dict[str, Any] = {}
    for region in regions:
        if (value := _for_region(config, "maximum_distance", region)) is None:
            raise ValueError(f"maximum_distance has no value for the region {region!r}: add one")
        numbers = nrml.numbers(re.sub(r"[()\[\]]", " ", str(value)), "maximum_distance")
        pairs = [numbers[index : index + 2] for index in range(0, len(numbers), 2)]
        by_region[region] = numbers[0] if len(numbers) == 1 else pairs
    keys, values = {"distance_metric": "rupture"}, list(by_region.values())
    if any(value != values[0] for value in values):
        return keys | {"distance_limits": [{"region": key, "max_distance_km": each} for key, each in by_region.items()]}
    limit = {"max_distance_km": values[0]} if values else {}
    return keys | ({"distance_limits": [limit]} if values and isinstance(values[0], list) else limit)


def _targets(config: dict[str, str], key: str) -> list[str]:
    chances = nrml.numbers(config.get(key, "").strip("[]"), key)
    return [f"{100 * chance:.10g}% in {_number(config, 'investigation_time'):g} years" for chance in chances]


def _briefly(levels: dict[str, Any]) -> Any:
    """The levels by measure, with a list that many share written once."""
    spectral = [each for name, each in levels.items() if name.startswith("SA")]
    others = {name: each for name, each in levels.items() if not name.startswith("SA")}
    if len(spectral) < 2 or any(each != spectral[0] for each in spectral):
        return next(iter(levels.values())) if len(levels) == 1 else levels
    return spectral[0] if others in ({}, {"PGA": spectral[0]}) else others | {"SA": spectral[0]}


def convert_hazard(config: dict[str, str], regions: list[str], conversion: Conversion) -> dict[str, Any]:
    """The job's [hazard] and [deagg] sections."""
    hazard: dict[str, Any] = {}
    levels = {}
    if (key := "intensity_measure_types_and_levels") in config:
        levels = _literal(config, key)
        if not isinstance(levels, dict) or not levels:
            raise ValueError(f'{key} is {shown(levels)}: write {{"PGA": [0.1, 0.2]}}')
    wanted = _literal(config, "iml_disagg") if "iml_disagg" in config else {}
    levels = levels or {name: [level] for name, level in wanted.items()}
    names = list(levels) or config.get("intensity_measure_types", "").replace(",", " ").split()
    if names:
        hazard["imts"] = ["INTENSITY" if name == "MMI" else parse_measure(str(name)).name for name in names]
    hazard["targets"] = list(dict.fromkeys(_targets(config, "poes") + _targets(config, "poes_disagg")))
    hazard["truncation"] = _number(config, "truncation_level")
    hazard |= _distance_limits(config, regions)
    if quantiles := config.get("quantiles") or config.get("quantile_hazard_curves"):
        hazard["fractiles"] = nrml.numbers(quantiles.strip("[]"), "quantiles")
    if levels:
        hazard["levels"] = _briefly(dict(zip(hazard["imts"], levels.values(), strict=True)))
    if config["calculation_mode"] != "disaggregation":
        return {"hazard": hazard}
    bins = {"magnitude_bins": "mag_bin_width", "distance_bins_km": "distance_bin_width"}
    deagg: dict[str, Any] = {ours: _number(config, theirs) for ours, theirs in bins.items() if theirs in config}
    if "poes_disagg" in config:
        deagg["targets"] = _targets(config, "poes_disagg")
    if wanted:
        deagg |= {"imts": [parse_measure(name).name for name in wanted], "levels": sorted(set(wanted.values()))}
    conversion.warn("the mean hazard is deaggregated, by magnitude, each model's own distance and ε")
    return {"hazard": hazard, "deagg": deagg}


def _points(config: dict[str, str], key: str) -> list[list[float]]:
    points = [nrml.numbers(point, key) for point in config[key].split(",") if point.strip()]
    if not points or any(len(point) not in (2, 3) or any(point[2:]) for point in points):
        raise ValueError(
            f"{key} is {shown(config[key])}: give longitude and latitude at the surface, as in 105 33, 106 34"
        )
    return [point[:2] for point in points]


def _site_file(name: str, conversion: Conversion) -> list[dict[str, Any]]:
    if name.lower().endswith(".xml"):
        elements = nrml.read(conversion.files, name, "siteModel")
        return [{key: nrml.attribute(site, key) for key in ("lon", "lat", "vs30")} for site in elements]
    data = conversion.files.read(name)
    # Older files have no header.
    first = decode(data, name).lstrip().partition("\n")[0]
    if re.fullmatch(r"[-+\d.eE, \t]+", first):
        data = (",".join(["lon", "lat", "depth"][: first.count(",") + 1]) + "\n" + decode(data, name)).encode()
    identifier = Column("name", "text", False, ("custom_site_id", "site_id"), blank=True)
    sheet = read_sheet(data, name, [identifier, *columns.SITES[1:]])
    rows = zip(*(column.tolist() for column in sheet.columns.values()), strict=True)
    return [
        {key: cell for key, cell in zip(sheet.columns, row, strict=True) if cell == cell and cell != ""} for row in rows
    ]


def convert_sites(config: dict[str, str], conversion: Conversion) -> dict[str, Any]:
    """The job's [[site]] sections, or its [grid]."""
    vs30 = {"vs30": _number(config, "reference_vs30_value")} if "reference_vs30_value" in config else {}
    vs30 |= {"vs30_measured": True} if config.get("reference_vs30_type") == "measured" else {}
    for ours, theirs in (("z1_m", "1pt0"), ("z2p5_km", "2pt5")):
        if (key := f"reference_depth_to_{theirs}km_per_sec") in config and _number(config, key) != -999:
            vs30[ours] = _number(config, key)
    model = [site for name in config.get("site_model_file", "").split() for site in _site_file(name, conversion)]
    sites: list[dict[str, Any]]
    if "sites" in config:
        sites = [{"lon": lon, "lat": lat} for lon, lat in _points(config, "sites")]
    elif "sites_csv" in config:
        sites = _site_file(config["sites_csv"], conversion)
    elif "region" in config and not model:
        spacing_km = _number(config, "region_grid_spacing")
        spacing_deg = float(f"{spacing_km / _KM_PER_DEGREE:.3g}")
        conversion.warn(
            f"the region's grid of {spacing_km:g} km becomes one of {spacing_deg:g}°, so its sites are not the same"
        )
        return {"grid": {"outline": _points(config, "region"), "spacing_deg": spacing_deg} | vs30}
    elif model:
        if "region_grid_spacing" in config or "region" in config:
            conversion.warn("the site model's own points are the sites, with no grid or region laid over them")
        sites, model = model, []
    else:
        raise ValueError("it has no sites: give sites, sites_csv, site_model_file or region")
    if model:
        limits.within(len(model) * len(sites), 10**9, "sites times site-model points", "give the site model alone")
        lon, lat = (np.array([point[key] for point in model]) for key in ("lon", "lat"))
        for site in sites:
            east = ((lon - site["lon"] + 180) % 360 - 180) * math.cos(math.radians(site["lat"]))
            closest = model[int(np.argmin(np.hypot(east, lat - site["lat"])))]
            site |= {"vs30": closest["vs30"]} if "vs30" in closest else {}
    return {"site": [{"name": str(number), "lon": 0, "lat": 0} | vs30 | site for number, site in enumerate(sites)]}
