"""Reads the results of a user's own structural analyses."""

import re
from dataclasses import dataclass

import numpy as np

from gmpe.measure import Measure
from psha.core import limits
from psha.core.errors import InputError, Problems
from psha.core.messages import Notice
from psha.core.text import plain
from psha.io.files import JobFiles
from psha.io.sheets import InputColumn, Sheet

# No structure survives this roof drift, so a larger number is a percentage or a displacement.
_MAX_DRIFT = 0.5
_YES = {"1", "1.0", "y", "yes", "true", "t", "collapse", "collapsed", "是", "倒塌", "已倒塌"}
_NO = {"0", "0.0", "n", "no", "false", "f", "survived", "否", "未倒塌", "不倒塌"}
_LEVEL_NAMES = ("im", "iml", "intensity measure", "地震动强度", "强度", "调幅", "倒塌强度")
_PGA_NAMES = ("pga", "pga_g", "峰值加速度", "倒塌pga")
_SA_NAMES = ("sa", "sa_g", "sa(t1)", "sa(t1,5%)", "谱加速度")
_RECORD = InputColumn(
    "record",
    "text",
    required=False,
    aliases=("gm", "motion", "ground motion", "地震波", "记录", "地震动记录", "记录编号", "地震波编号"),
    repeats=True,
)
_DRIFT = InputColumn(
    "drift",
    required=False,
    blank=True,
    aliases=("roof drift", "roof drift ratio", "theta", "顶点位移角", "位移角"),
    unit="ratio",
    excludes="层间|stor(e)?y",
)
_COLLAPSED = InputColumn("collapsed", "text", required=False, blank=True, aliases=("collapse", "是否倒塌", "倒塌"))
_REMARKS = InputColumn(
    "remarks", "text", required=False, blank=True, aliases=("备注", "说明", "note", "notes", "remark")
)
_STANDING = "[未不没无].{0,2}倒|no(t|n)?[ -]collaps|surviv"
_COUNTS = (
    InputColumn(
        "analyses",
        required=False,
        aliases=(
            "records",
            "total",
            "count",
            "n",
            "分析次数",
            "记录数",
            "no. of analyses",
            "number of analyses",
            "地震动总数",
            "地震波数",
        ),
        minimum=1,
        maximum=1e6,
    ),
    InputColumn(
        "collapses",
        required=False,
        aliases=("n_collapse", "n_collapsed", "倒塌次数", "倒塌数", "no. of collapses", "number of collapses"),
        minimum=0,
        maximum=1e6,
    ),
)


ANALYSIS_COLUMNS = (InputColumn("level", aliases=_LEVEL_NAMES), _RECORD, _DRIFT, _COLLAPSED, *_COUNTS)
PUSHOVER_COLUMNS = (
    InputColumn("drift", required=False, aliases=_DRIFT.aliases, unit="ratio", excludes=_DRIFT.excludes),
    InputColumn("displacement_m", required=False, aliases=("roof displacement", "顶点位移", "位移")),
    InputColumn(
        "shear",
        required=False,
        aliases=("base shear", "force", "base force", "基底剪力", "底部剪力", "剪力"),
        unit="kn",
        symbols=("v", "f", "q"),
    ),
)


@dataclass(frozen=True)
class Analyses:
    """A row for each analysis, or for each stripe of `count` analyses. A drift that is not known is NaN."""

    records: np.ndarray
    levels: np.ndarray
    drifts: np.ndarray
    collapses: np.ndarray
    count: np.ndarray

    @property
    def collapsed(self) -> np.ndarray:
        return self.collapses > 0


def _reject_rows(sheet: Sheet, column: str, bad: np.ndarray, problem: str) -> None:
    """Raise for the rows marked, with each one's value in place of {value}."""
    if bad.any():
        values = sheet[column]
        shown = ("{:g}" if values.dtype.kind == "f" else "'{}'").format
        rows = np.flatnonzero(bad)[: limits.PROBLEMS_SHOWN]
        raise InputError(*(f"{sheet.place(row, column)}: {problem.format(value=shown(values[row]))}" for row in rows))


def _read(files: JobFiles, name: str, measure: Measure, columns: tuple[InputColumn, ...]) -> Sheet:
    own = {"PGA": _PGA_NAMES, "SA": (measure.name, *_SA_NAMES), "PGV": ("pgv", "峰值速度")}[measure.kind]
    sheet = files.table(
        name, (InputColumn("level", aliases=(*own, *_LEVEL_NAMES), minimum=0, unit=measure.unit), *columns)
    )
    if measure.is_acceleration:
        problem = "{value} g is too large for any earthquake: if the levels are in gal, name the column 'level (gal)'"
        _reject_rows(sheet, "level", sheet["level"] > 2.5 * limits.ACCELERATION_G, problem)
    return sheet


def _collapsed(sheet: Sheet, default: bool) -> np.ndarray:
    if "collapsed" not in sheet:
        return np.full(len(sheet), default)
    words = np.array([plain(str(word)).casefold() for word in sheet["collapsed"]])
    # In a table of drifts, users often mark only the collapses.
    known = list(_YES | _NO | (set() if default else {""}))
    _reject_rows(sheet, "collapsed", ~np.isin(words, known), "{value} does not say whether it collapsed: write 1 or 0")
    return np.isin(words, list(_YES))


def _single_analyses(sheet: Sheet) -> Analyses:
    if "collapsed" not in sheet and "drift" not in sheet:
        raise InputError(f"{sheet.label} has no results: add a column 'drift', 'collapsed' or both")
    collapsed, levels, drifts = _collapsed(sheet, default=False), sheet["level"], sheet["drift"]
    # An IDA curve is often written from the origin.
    kept = (levels > 0) | collapsed | (drifts > 0)
    _reject_rows(sheet, "level", kept & (levels == 0), "{value} is not above 0: give the level of the analysis")
    if "drift" in sheet:
        standing = kept & ~collapsed
        _reject_rows(
            sheet,
            "drift",
            standing & np.isnan(drifts),
            "the cell is empty: give the drift, or put 1 in a column 'collapsed'",
        )
        _reject_rows(
            sheet,
            "drift",
            standing & (drifts <= 0),
            "{value} is not above 0: give the absolute value of the peak drift",
        )
        _reject_rows(
            sheet,
            "drift",
            standing & (drifts >= _MAX_DRIFT),
            "{value} is too large for the roof drift of a standing structure. For percentages, name the column 'drift "
            "(%)', and put 1 in a column 'collapsed' for an analysis that collapsed",
        )
    columns = (
        sheet["record"],
        levels,
        np.where(collapsed, np.nan, drifts),
        collapsed.astype(int),
        np.ones(len(sheet), int),
    )
    records, levels, drifts, collapses, count = (column[kept] for column in columns)
    return Analyses(records, levels, drifts, collapses, count)


def read_ida(files: JobFiles, name: str, measure: Measure) -> Analyses:
    """A row for each analysis of each record."""
    sheet = _read(files, name, measure, (_RECORD, _DRIFT, _COLLAPSED))
    analyses = _single_analyses(sheet)
    if analyses.collapsed.any():
        if "record" not in sheet:
            raise InputError(
                f"{sheet.label} has collapses but no column 'record', which gives the record of each analysis: add it, "
                "or give the file as stripes if each analysis used a different record"
            )
        if len(np.unique(analyses.records)) == len(analyses.records):
            raise InputError(
                f"{sheet.label} has one row for each record, so it is not an IDA: give it as capacities if each level "
                "is where its record first collapsed, or as stripes if each is a single analysis"
            )
    if "record" in sheet:
        order = np.lexsort((sheet["level"], sheet["record"]))
        repeated = np.zeros(len(sheet), bool)
        repeated[order[1:]] = (np.diff(sheet["level"][order]) == 0) & (
            sheet["record"][order][1:] == sheet["record"][order][:-1]
        )
        _reject_rows(
            sheet,
            "level",
            repeated,
            "this record already has a row at {value}: keep one, or give each component its own name",
        )
    return analyses


def read_stripes(files: JobFiles, name: str, measure: Measure) -> Analyses:
    """A row for each level, with counts, or for each analysis."""
    sheet = _read(files, name, measure, (*_COUNTS, _RECORD, _DRIFT, _COLLAPSED))
    if "analyses" not in sheet and "collapses" not in sheet:
        return _single_analyses(sheet)
    if "analyses" not in sheet or "collapses" not in sheet:
        raise InputError(f"{sheet.label}: counts need both columns, 'analyses' and 'collapses': add the other")
    _reject_rows(sheet, "level", sheet["level"] == 0, "{value} is not above 0: give the level of the stripe")
    for column in ("analyses", "collapses"):
        _reject_rows(sheet, column, sheet[column] % 1 != 0, "{value} is not a whole number: give a count, not a share")
    _reject_rows(
        sheet,
        "collapses",
        sheet["collapses"] > sheet["analyses"],
        "{value} is more than the number of analyses: correct one of the two",
    )
    sheet.ignore("record", "drift", "collapsed")
    collapses, count = (sheet[column].astype(int) for column in ("collapses", "analyses"))
    return Analyses(sheet["record"], sheet["level"], np.full(len(sheet), np.nan), collapses, count)


def read_capacities(files: JobFiles, name: str, measure: Measure) -> Analyses:
    """A row for each record: where it collapsed, or the highest level tried."""
    sheet = _read(files, name, measure, (_RECORD, _COLLAPSED, _REMARKS))
    if "collapsed" not in sheet:
        standing = np.array([bool(re.search(_STANDING, text, re.IGNORECASE)) for text in sheet["remarks"].tolist()])
        _reject_rows(
            sheet, "remarks", standing, "{value} is not applied: put 0 or 1 in a column 'collapsed' for each row"
        )
    if any(re.search(r"\d", text) for text in sheet["remarks"].tolist()):
        sheet.ignore("remarks")
    _reject_rows(sheet, "level", sheet["level"] == 0, "{value} is not above 0: give the level at collapse")
    if "record" in sheet:
        repeated = np.ones(len(sheet), bool)
        repeated[np.unique(sheet["record"], return_index=True)[1]] = False
        _reject_rows(sheet, "record", repeated, "{value} already has a row: keep one, or give the file as ida")
    collapses = _collapsed(sheet, default=True).astype(int)
    return Analyses(sheet["record"], sheet["level"], np.full(len(sheet), np.nan), collapses, np.ones(len(sheet), int))


def read_pushover(files: JobFiles, name: str, height_m: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Roof drifts from the origin, and base shears in kN."""
    sheet, problems = files.table(name, PUSHOVER_COLUMNS), Problems()
    along = next((key for key in ("drift", "displacement_m") if key in sheet), None)
    sheet.ignore(*(["displacement_m"] if along == "drift" else []))
    if along is None:
        problems.add(
            f"{sheet.label} has no column for the movement of the roof: add a column 'drift' or 'displacement_m'"
        )
    elif along != "drift" and height_m is None:
        problems.add(f"{sheet.label} gives displacements, so the structure needs the height_m of its roof: add it")
    if "shear" not in sheet:
        problems.add(f"{sheet.label} has no column for the base shear: add a column 'shear', in kN")
    problems.check()
    assert along

    drifts = sheet[along] / (1 if along == "drift" else height_m)
    shears = sheet["shear"]
    # A push to the left, or a reaction, comes with a minus sign.
    drifts, shears = (values * np.sign(values[np.abs(values).argmax()]) for values in (drifts, shears))
    remedy = (
        "for percentages, name the column 'drift (%)'"
        if along == "drift"
        else "for millimetres, name the column 'displacement (mm)'"
    )
    _reject_rows(sheet, along, drifts >= _MAX_DRIFT, f"{{value}} gives an impossible roof drift: {remedy}")
    _reject_rows(
        sheet,
        along,
        np.diff(drifts, prepend=drifts[0]) < 0,
        "{value} is less than the value above it: the drifts of a pushover must rise",
    )
    # Gravity alone sways a frame a little before the push starts.
    if shears[0] == 0 or drifts[0] <= 0:
        if abs(shears[0]) > 0.01 * shears.max():
            raise InputError(
                f"{sheet.place(0, 'shear')}: {sheet['shear'][0]:g} is given at zero drift: start the curve at 0"
            )
        if shears[0]:
            sheet.notices.append(
                Notice("{place}: the curve starts here, so this shear is taken as 0.", place=sheet.place(0, "shear"))
            )
        drifts, shears = drifts[1:] - drifts[0], shears[1:]
    if len(drifts) < 2 or not shears.max() > 0:
        raise InputError(f"{sheet.label} has too few points beyond the origin to show a yield: give two or more")
    return np.append(0.0, drifts), np.append(0.0, shears)
