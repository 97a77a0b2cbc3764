"""Reads hazard that is given in a table: curves, or design points."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gmpe.measure import Measure
from psha.core import limits
from psha.core.errors import InputError, Problems
from psha.core.text import plain
from psha.io.files import JobFiles
from psha.io.sheets import InputColumn, Sheet
from psha.io.units import factor, is_unit
from psha.job.quantities import parse_measure
from psha.stages.scope import UNNAMED_SITE

# The cells that the curves may fill, once each is padded to the longest.
MAX_CELLS = 20_000_000
# A rise this small is rounding in the program that wrote the file.
_ROUNDING = 1e-6

_SHARED = (
    InputColumn("site", "text", required=False, aliases=("name", "site name", "场地", "场点", "地点")),
    InputColumn("imt", "text", aliases=("measure", "im type", "地震动参数", "参数")),
    InputColumn("level", aliases=("iml", "value", "motion", "地震动", "地震动强度", "幅值", "加速度")),
    InputColumn("unit", "text", required=False, blank=True, aliases=("units", "单位")),
    InputColumn("lon", required=False, blank=True, aliases=("longitude", "经度"), minimum=-360, maximum=360),
    InputColumn("lat", required=False, blank=True, aliases=("latitude", "纬度"), minimum=-90, maximum=90),
)
_CURVES = (
    *_SHARED,
    InputColumn(
        "annual_rate", aliases=("rate", "annual frequency", "年超越率", "年平均超越率"), minimum=0, maximum=1e12
    ),
    InputColumn("std_error", required=False, blank=True, aliases=("标准误差",), minimum=0),
)
_POINTS = (
    *_SHARED,
    InputColumn("probability", aliases=("poe", "exceedance probability", "超越概率", "概率")),
    InputColumn("years", aliases=("年限", "年数", "基准期"), minimum=1e-3, maximum=1e6, unit="yr"),
)


@dataclass(frozen=True)
class GivenCurve:
    """One site's points for one measure, ascending in level."""

    site: str
    measure: Measure
    levels: np.ndarray
    rates: np.ndarray
    std_errors: np.ndarray
    lon: float = math.nan
    lat: float = math.nan
    # For design points: the span of each probability.
    years: np.ndarray | None = None
    # For a curve made from design points: which of its levels lie beyond them.
    extrapolated: np.ndarray | None = None


def read_curves(files: JobFiles, name: str) -> list[GivenCurve]:
    sheet = files.table(name, _CURVES)
    return _split_into_curves(sheet, sheet["annual_rate"], "annual_rate")


def read_design_points(files: JobFiles, name: str) -> list[GivenCurve]:
    sheet = files.table(name, _POINTS)
    probabilities = sheet["probability"]
    if (bad := np.flatnonzero(~((probabilities > 0) & (probabilities < 1)))).size:
        raise InputError(
            *(
                f"{sheet.place(row, 'probability')}: {probabilities[row]:g} is not above 0 and below 1: write 10% as "
                "0.1, or with the % sign"
                for row in bad[: limits.PROBLEMS_SHOWN]
            )
        )
    return _split_into_curves(sheet, -np.log1p(-probabilities) / sheet["years"], "probability")


def _in_order_of_appearance(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each distinct value, and each row's place among those."""
    _, first, index = np.unique(values, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[index]


def _is_unit_of(unit: str, measure: Measure) -> bool:
    try:
        return (not measure.is_logarithmic and unit in ("degree", "度")) or bool(factor(unit, measure.unit))
    except ValueError:
        return False


def _measures_and_levels(sheet: Sheet) -> tuple[list[Measure], np.ndarray, np.ndarray]:
    """The file's measures, each row's among them, and its level in the measure's own unit."""
    problems = Problems()
    first, spelling = _in_order_of_appearance(np.char.add(np.char.add(sheet["imt"], "|"), sheet["unit"]))
    spelled, factors = [], []
    for row in first[: 5 * limits.MEASURES]:
        with problems.at(sheet.place(row, "imt")):
            measure, unit = parse_measure(str(sheet["imt"][row])), str(sheet["unit"][row])
            spelled.append(measure)
            with problems.at(sheet.place(row, "unit")):
                factors.append(factor(unit, measure.unit) if unit and measure.is_logarithmic else 1.0)
    measures = list(dict.fromkeys(spelled))
    with problems.at(sheet.label):
        limits.within(max(len(measures), len(first) / 5), limits.MEASURES, "measures", "keep fewer")
    # The table reader has already converted a unit in the heading, whatever the measure.
    heading = sheet.headings["level"]
    unit = re.split(r"[(\[_ ]|(?<=\w{3})/|(?<=[^ -~])/", plain(heading), maxsplit=1)[-1].strip("()[] ")
    if is_unit(unit):
        if any(each != 1 for each in factors):
            problems.add(f"{sheet.label}: both the heading {heading!r} and the unit column give a unit: keep only one")
        for measure in measures:
            if not _is_unit_of(unit, measure):
                problems.add(
                    f"{sheet.label}: the heading {heading!r} has a unit that does not suit {measure.name}: give each "
                    "row's unit in a column 'unit'"
                )
    problems.found[limits.PROBLEMS_SHOWN :] = []
    problems.check()
    index = np.array([measures.index(measure) for measure in spelled])[spelling]
    return measures, index, sheet["level"] * np.array(factors)[spelling]


def _curve_problems(curve: GivenCurve, sheet: Sheet, rows: np.ndarray, column: str) -> Iterator[str]:
    levels, rates, name = curve.levels, curve.rates, f"{curve.site} {curve.measure.name}"
    are_points = column == "probability"
    if len(rows) < 2:
        yield f"{sheet.place(rows[0])}: {name} has only one point, which is too few for a curve: give two or more"
        return
    if levels[0] <= 0:
        yield f"{sheet.place(rows[0], 'level')}: {levels[0]:g} is not above 0: remove the row"
    if not curve.measure.is_logarithmic and levels[-1] > 20:
        yield f"{sheet.place(rows[-1], 'level')}: {levels[-1]:g} is not an intensity: give degrees, up to 12"
    if not 1e-12 < abs(levels[-1]) < 1e12 or 0 < levels[0] < 1e-12:
        yield f"{sheet.place(rows[0], 'level')}: {name} runs from {levels[0]:g} to {levels[-1]:g}: check the unit"
    if (
        curve.measure.is_acceleration
        and (huge := (levels > limits.ACCELERATION_G) & (are_points | (rates > 1e-4))).any()
    ):
        yield (
            f"{sheet.place(rows[huge][0], 'level')}: {levels[huge][0]:g} g is too large for any earthquake: if the "
            "levels are in gal, name the column 'level (gal)'"
        )
    if (repeats := np.flatnonzero(np.diff(levels) <= 1e-9 * levels[1:])).size:
        at = repeats[0]
        yield (
            f"{sheet.place(rows[at + 1], 'level')}: {name} already has {levels[at]:g} in row {sheet.rows[rows[at]]}: "
            "keep one of them"
        )
    elif (rises := np.flatnonzero(rates[1:] > rates[:-1] * (1 - _ROUNDING if are_points else 1 + _ROUNDING))).size:
        at = rises[0]
        yield (
            f"{sheet.place(rows[at + 1], column)}: the curve of {name} {'does not fall' if are_points else 'rises'}, "
            f"from a rate of {rates[at]:.4g} a year at {levels[at]:g} (row {sheet.rows[rows[at]]}) to "
            f"{rates[at + 1]:.4g} at {levels[at + 1]:g}. A stronger motion must be exceeded less often: correct one "
            "of the two rows"
        )


def _split_into_curves(sheet: Sheet, rates: np.ndarray, column: str) -> list[GivenCurve]:
    measures, measure_index, levels = _measures_and_levels(sheet)
    names = sheet["site"] if "site" in sheet else np.full(len(sheet), UNNAMED_SITE)
    first, site_index = _in_order_of_appearance(names)
    key = site_index * len(measures) + measure_index
    order = np.lexsort((levels, key))
    errors = sheet["std_error"] if "std_error" in sheet else np.full(len(sheet), np.nan)
    lon, lat = sheet["lon"], sheet["lat"]

    curves, problems = [], Problems()
    for rows in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        head = rows[0]
        years = sheet["years"][rows] if "years" in sheet else None
        place = (lon[head], lat[head])
        curve = GivenCurve(
            str(names[head]), measures[measure_index[head]], levels[rows], rates[rows], errors[rows], *place, years
        )
        problems.found.extend(_curve_problems(curve, sheet, rows, column))
        if len(problems.found) >= limits.PROBLEMS_SHOWN:
            problems.add(f"{sheet.label}: later curves were not checked")
            break
        np.minimum.accumulate(curve.rates, out=curve.rates)
        curves.append(curve)
    problems.check()
    with problems.at(sheet.label):
        longest = max(len(curve.levels) for curve in curves)
        limits.within(len(first) * len(measures) * longest, MAX_CELLS, "sites × measures × levels", "split it")
    problems.check()
    return curves
