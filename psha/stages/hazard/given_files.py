"""Reads hazard that is given in a table: curves, or design points."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gmpe.measure import Measure
from psha.core import limits
from psha.core.errors import InputError, Problems
from psha.core.text import plain
from psha.io.files import JobFiles
from psha.io.sheets import InHeadings, InputColumn, Sheet
from psha.io.units import MOTION, NUMBER, factor, is_unit, quantity
from psha.job.quantities import parse_measure
from psha.stages.scope import UNNAMED_SITE

# The cells that the curves may fill, once each is padded to the longest.
MAX_CELLS = 20_000_000
# A rise this small is rounding in the program that wrote the file.
_ROUNDING = 1e-6
_AS_RATIO = "write 10% as 0.1, or with the % sign"

_MEASURE = (
    r"(?<![a-z])(PGA|PGV|SA ?\( ?[\d.]+ ?s? ?\)|INTENSITY)(?![a-z])"
    r"|(?:基岩|水平向|地震动)*(峰值加速度|加速度峰值|峰值速度|(?:地震)?烈度)"
)
_SHARED = (
    InputColumn("site", "text", required=False, aliases=("name", "site name", "场地", "场点", "地点"), repeats=True),
    InputColumn(
        "imt",
        "text",
        aliases=("measure", "im type", "地震动参数", "参数"),
        repeats=True,
        in_headings=InHeadings(_MEASURE, heads="level", in_titles=True),
    ),
    InputColumn(
        "level",
        aliases=("iml", "value", "motion", "地震动", "地震动强度", "幅值", "加速度"),
        unit=MOTION,
        in_headings=InHeadings(rf"^poe-({NUMBER})$", heads="probability"),
    ),
    InputColumn("unit", "text", required=False, blank=True, aliases=("units", "单位")),
    InputColumn("lon", required=False, blank=True, aliases=("longitude", "经度"), minimum=-360, maximum=360),
    InputColumn("lat", required=False, blank=True, aliases=("latitude", "纬度"), minimum=-90, maximum=90),
)
_PROBABILITY = InputColumn(
    "probability",
    aliases=("poe", "exceedance probability", "probability of exceedance", "超越概率", "概率"),
    unit="ratio",
    symbols=("p",),
    in_headings=InHeadings(r"(?<![\d.])([\d.]+ ?%)", heads="level", corner="imt"),
)
_YEARS = InputColumn(
    "years",
    aliases=("年限", "年数", "基准期"),
    minimum=1e-3,
    maximum=1e6,
    unit="yr",
    in_headings=InHeadings(
        r"(?:\bin )?(?<![\d.])(\d{1,3})[ -]?(?:年内?|years?\b|yrs?\b|a\b)(?:超越概率(?= ?\d))?"
        r"|investigation_time=([\d.]+)",
        in_titles=True,
    ),
)
# The ways to say how often a level is exceeded, the preferred one first.
_FREQUENCIES = (
    InputColumn(
        "annual_rate",
        required=False,
        aliases=("rate", "annual frequency", "annual rate of exceedance", "年超越率", "年平均超越率", "年超越频率"),
        minimum=0,
        maximum=1e12,
        unit="1/yr",
        symbols=("λ", "ν"),
    ),
    InputColumn(
        "annual_probability",
        required=False,
        aliases=("annual probability of exceedance", "annual exceedance probability", "aep", "年超越概率"),
        unit="ratio",
        symbols=("p",),
    ),
    replace(_PROBABILITY, required=False, in_headings=None),
    InputColumn(
        "return_period", required=False, aliases=("重现期", "重现周期"), minimum=1e-12, unit="yr", symbols=("t",)
    ),
)
CURVES = (
    *_SHARED,
    *_FREQUENCIES,
    replace(_YEARS, required=False),
    InputColumn("std_error", required=False, blank=True, aliases=("标准误差",), minimum=0, unit="1/yr"),
)
DESIGN_POINTS = (*_SHARED, _PROBABILITY, _YEARS)
# Design points whose probability and years are in one cell, as in 50年10%.
_HAZARD_LEVEL = InputColumn(
    "target", "text", aliases=("hazard level", "超越概率水平", "超越概率水准", "概率水准", "概率水平", "超越概率")
)
_LEVEL_FORMS = (
    r"(?P<years>\d+) ?(?:年|a)内?(?:超越概率)? ?(?P<percent>[\d.]+) ?%",
    r"(?P<percent>[\d.]+) ?% in (?P<years>\d+) (?:years|yrs?)",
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


def _poisson_rates(sheet: Sheet, column: str, years: np.ndarray | float, may_be_zero: bool) -> np.ndarray:
    """The annual rates λ for the probabilities P = 1 − exp(−λ·years)."""
    probabilities = sheet[column]
    is_valid = (probabilities >= 0 if may_be_zero else probabilities > 0) & (probabilities < 1)
    if (bad := np.flatnonzero(~is_valid)).size:
        raise InputError(
            *(
                f"{sheet.place(row, column)}: {probabilities[row]:g} is not above 0 and below 1: "
                + ("remove the row, because its rate is not known" if probabilities[row] == 1 else _AS_RATIO)
                for row in bad[: limits.PROBLEMS_SHOWN]
            )
        )
    return -np.log1p(-probabilities) / years


def read_curves(files: JobFiles, name: str) -> list[GivenCurve]:
    sheet = files.table(name, CURVES)
    column, *others = [each.name for each in _FREQUENCIES if each.name in sheet] or [""]
    if not column:
        raise InputError(
            f"{sheet.label}: there is no column 'annual_rate': add it, or give 'annual_probability' (年超越概率), "
            "'return_period' (重现期), or a probability with its years, as in 'probability in 50 years' (50年超越概率)"
        )
    sheet.ignore(*others)
    if column == "probability":
        if "years" in sheet.row_headings and len(set(sheet["years"])) > 1:
            raise InputError(
                f"{sheet.label} gives probabilities for several spans of years: keep only one of those columns"
            )
        if "years" not in sheet:
            raise InputError(
                f"{sheet.label}: the column {sheet.headings[column]!r} does not say in how many years: write its "
                "heading as 'probability in 50 years' (50年超越概率) or 'annual_probability' (年超越概率)"
            )
        return _split_into_curves(sheet, _poisson_rates(sheet, column, sheet["years"], True), column)
    if re.search(r"\d ?(年|years?|yr)", sheet.headings[column]):
        raise InputError(f"{sheet.label}: {sheet.headings[column]!r} must be for one year: give a probability instead")
    sheet.ignore("years")
    if column == "annual_probability":
        return _split_into_curves(sheet, _poisson_rates(sheet, column, 1, True), column)
    return _split_into_curves(sheet, sheet[column] if column == "annual_rate" else 1 / sheet[column], column)


def _with_hazard_levels(files: JobFiles, name: str) -> Sheet | None:
    """None unless the table has a column of hazard levels."""
    try:
        sheet = files.table(name, (*_SHARED, _HAZARD_LEVEL))
    except InputError:
        return None
    found = [
        re.fullmatch(_LEVEL_FORMS[0], plain(cell)) or re.fullmatch(_LEVEL_FORMS[1], plain(cell))
        for cell in sheet["target"].tolist()
    ]
    if not any(found):
        files.sheets[sheet.label].pop()
        return None
    for row in (row for row, level in enumerate(found) if not level):
        raise InputError(
            f"{sheet.place(row, 'target')}: {str(sheet['target'][row])!r} cannot be read: write it as 50年10% or 10% "
            "in 50 years"
        )
    sheet.columns["years"] = np.array([float(level["years"]) for level in found if level])
    sheet.columns["probability"] = np.array([quantity(f"{level['percent']}%") for level in found if level])
    sheet.headings["probability"] = sheet.headings.pop("target")
    return sheet


def read_design_points(files: JobFiles, name: str) -> list[GivenCurve]:
    sheet = _with_hazard_levels(files, name) or files.table(name, DESIGN_POINTS)
    rates = _poisson_rates(sheet, "probability", sheet["years"], may_be_zero=False)
    return _split_into_curves(sheet, rates, "probability", are_points=True)


def _in_order_of_appearance(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each distinct value, and each row's place among those."""
    _, first, index = np.unique(values, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[index]


def _is_unit_of(unit: str, measure: Measure) -> bool:
    try:
        return (not measure.is_logarithmic and unit in ("degree", "度")) or bool(factor(unit, measure.unit))
    except ValueError:
        return False


def _unit_factor(measure: Measure, unit: str, stated: str) -> float:
    """The factor for the column `unit`. The table reader has already applied the unit `stated` in a cell or heading."""
    size = factor(unit, measure.unit) if unit and measure.is_logarithmic else 1.0
    if stated and size != 1:
        raise ValueError(f"both the level and the column 'unit' give a unit, {stated} and {unit}: keep only one")
    if is_unit(stated) and not _is_unit_of(stated, measure):
        raise ValueError(f"the unit {stated} does not suit {measure.name}: give each row's unit in a column 'unit'")
    return size


def _measures_and_levels(sheet: Sheet) -> tuple[list[Measure], np.ndarray, np.ndarray]:
    """The file's measures, each row's among them, and its level in the measure's own unit."""
    problems, stated = Problems(), sheet.stated_units["level"]
    first, spelling = _in_order_of_appearance(sheet["imt"] + "|" + sheet["unit"] + "|" + stated)
    spelled, factors = [], []
    for row in first[: 5 * limits.MEASURES]:
        with problems.at(sheet.place(row, "imt")):
            # A row's name may end with its unit, as in PGA(gal).
            name, unit = plain(str(sheet["imt"][row])), str(sheet["unit"][row])
            if (own := re.fullmatch(r"(.+?) ?[(/]([^()]+)\)?", name)) and is_unit(own[2]) and not unit:
                name, unit = own.groups()
            spelled.append(parse_measure(name))
            with problems.at(sheet.place(row, "level" if stated[row] else "unit")):
                factors.append(_unit_factor(spelled[-1], unit, str(stated[row])))
    measures = list(dict.fromkeys(spelled))
    with problems.at(sheet.label):
        limits.within(max(len(measures), len(first) / 5), limits.MEASURES, "measures", "keep fewer")
    problems.found[limits.PROBLEMS_SHOWN :] = []
    problems.check()
    index = np.array([measures.index(measure) for measure in spelled])[spelling]
    return measures, index, sheet["level"] * np.array(factors)[spelling]


def _curve_problems(curve: GivenCurve, sheet: Sheet, rows: np.ndarray, column: str, are_points: bool) -> Iterator[str]:
    levels, rates, name = curve.levels, curve.rates, f"{curve.site} {curve.measure.name}"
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


def _split_into_curves(sheet: Sheet, rates: np.ndarray, column: str, are_points: bool = False) -> list[GivenCurve]:
    measures, measure_index, levels = _measures_and_levels(sheet)
    names = sheet["site"] if "site" in sheet else np.full(len(sheet), UNNAMED_SITE)
    first, site_index = _in_order_of_appearance(names)
    key = site_index * len(measures) + measure_index
    order = np.lexsort((levels, key))
    errors = sheet["std_error"] if "std_error" in sheet else np.full(len(sheet), np.nan)

    curves, problems = [], Problems()
    for coordinate in {"lon", "lat"} & sheet.columns.keys():
        # A site's position may be written on any of its rows.
        given = np.flatnonzero(~np.isnan(sheet[coordinate]))
        own = np.full(len(first), np.nan)
        own[site_index[given[::-1]]] = sheet[coordinate][given[::-1]]
        for row in given[np.abs(sheet[coordinate][given] - own[site_index[given]]) > 1e-6][:1]:
            problems.add(
                f"{sheet.place(row, coordinate)}: the site {str(names[row])!r} is at {own[site_index[row]]:g} in an "
                "earlier row: give each site one position, and a different name"
            )
        sheet.columns[coordinate] = own[site_index]
    lon, lat = sheet["lon"], sheet["lat"]
    for rows in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        head = rows[0]
        years = sheet["years"][rows] if are_points else None
        place = (lon[head], lat[head])
        curve = GivenCurve(
            str(names[head]), measures[measure_index[head]], levels[rows], rates[rows], errors[rows], *place, years
        )
        problems.found.extend(_curve_problems(curve, sheet, rows, column, are_points))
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
    sheet.understood.update(
        site=names[order],
        imt=np.array([measure.name for measure in measures])[measure_index[order]],
        level=levels[order],
        unit=np.array([measure.unit for measure in measures])[measure_index[order]],
        annual_rate=rates[order],
    )
    return curves
