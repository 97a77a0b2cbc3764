"""An elliptical attenuation model from the user's table of coefficients, in the forms that reports print."""

import math
import re
from collections.abc import Iterator
from dataclasses import astuple, replace
from itertools import pairwise, product
from typing import Literal

import numpy as np

import gmpe
from gmpe import AxisRow, Earthquakes, EllipticalModel, Measure, Model, ModelInfo
from psha.core import limits
from psha.core.errors import InputError, Problems, errors_at
from psha.core.messages import Notice
from psha.core.text import keyword, listed, plain, shown
from psha.io.files import JobFiles
from psha.io.sheets import InHeadings, InputColumn, Sheet
from psha.io.sheets.notes import units_in
from psha.io.units import MOTION, factor, suits
from psha.job.columns import check_scale
from psha.job.quantities import parse_measure

_AXES = dict.fromkeys(("long", "major", "长轴", "长"), "long") | dict.fromkeys(
    ("short", "minor", "短轴", "短"), "short"
)
# Published deviations are 0.2 to 0.4 in lg, and 0.5 to 0.9 in ln.
_MAX_SIGMA_LG = 0.45
# The greatest step in a built-in table is 0.10.
_MAX_STEP_LG = 0.15
_USUAL_MEDIANS_G = (0.003, 3.0)
# Where A1 and B1 change to A2 and B2 in Yu, Li & Xiao (2013), whose form these tables have.
_USUAL_BREAK = 6.5

_MAGNITUDE = r"\d(?:\.\d+)?"
_RANGE = rf"(?:({_MAGNITUDE}) ?[<≤]=? ?)?M[sw]? ?(?:[<≤]=? ?({_MAGNITUDE})|[>≥]=? ?({_MAGNITUDE}))"
_LG = ("lg", "log", "log10", "lgy", "logy", "lgsa", "lgpga")
# Bounds far beyond any published value, within which the formula cannot overflow.
_BOUNDS = {"c1": 50, "c2": 10, "c3": 1, "c4": 20, "c5": 1000, "c6": 2}
# lg Y = A + B·M − C·lg(R + D·exp(E·M))
_LETTERS = {"A": "c1", "B": "c2", "C": "c4", "D": "c5", "E": "c6"}
COLUMNS = (
    InputColumn(
        "imt",
        "text",
        aliases=("measure", "period", "period_s", "t", "周期", "地震动参数", "参数"),
        unit="s",
        repeats=True,
        in_headings=InHeadings(r"(?<![a-z])(PGA|PGV)(?![a-z])|(峰值加速度|峰值速度)", in_titles=True),
    ),
    InputColumn(
        "axis",
        "text",
        aliases=("轴", "轴向", "方向", "长短轴"),
        repeats=True,
        in_headings=InHeadings(
            r"\b(long|major|short|minor)\b(?:[- ]axis)?|(?<![长短])(长轴|短轴)(?:方向)?", in_titles=True
        ),
    ),
    InputColumn("m_upto", required=False, aliases=("震级上限", "适用震级上限"), blank=True, unit="1"),
    *(
        InputColumn(name, required=False, minimum=-_BOUNDS[own], maximum=_BOUNDS[own], unit="1", symbols=_LG)
        for name, own in ({name: name for name in _BOUNDS} | _LETTERS).items()
    ),
    InputColumn("sigma", aliases=("σ", "sd", "std", "标准差"), maximum=3, unit="1", symbols=(*_LG, "ε")),
    InputColumn(
        "magnitudes",
        "text",
        required=False,
        aliases=("magnitude range", "震级范围", "适用震级", "震级"),
        blank=True,
        in_headings=InHeadings(rf"((?:{_MAGNITUDE} ?[<≤]=? ?)?M[sw]? ?[<>≤≥]=? ?{_MAGNITUDE})"),
    ),
    InputColumn("segment", "text", required=False, blank=True, in_headings=InHeadings(r"(?<=^[AB])_?([12])$")),
)


def _measure(cell: str) -> Measure:
    """Papers label a row with only its period."""
    if period := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*s?", plain(cell)):
        return parse_measure(f"SA({period[1]})" if period[1].strip("0.,") else "PGA")
    return parse_measure(cell)


def _jump_notices(model: Model, file: str) -> Iterator[Notice]:
    """A mistyped coefficient shows as a jump at the magnitude where the row changes."""
    for measure, magnitude in product(model.info.measures, model.info.magnitude_breaks):
        across = Earthquakes.on_short_axis([magnitude, magnitude + 1e-9], 20)
        along = replace(across, along_km=across.across_km, across_km=across.along_km)
        step = max(np.ptp(gmpe.predict(model, measure, each).mean) for each in (across, along))
        if step > _MAX_STEP_LG * math.log(10):
            size = f"{step / math.log(10):.2f} (lg)" if measure.is_logarithmic else f"{step:.2f}"
            yield Notice(
                "{file}: {measure} jumps by {size} at M {magnitude:g}: check its coefficients.",
                file=file,
                measure=measure.name,
                size=size,
                magnitude=magnitude,
            )
            return


def _coefficient_notices(model: Model, rows: list[AxisRow], file: str) -> Iterator[Notice]:
    if (sigma := max((row.sigma for row in rows if row.measure.is_logarithmic), default=0)) > _MAX_SIGMA_LG:
        yield Notice(
            "{file}: a sigma of {sigma:g} is large for lg units. If it is in ln units, divide it by 2.303.",
            file=file,
            sigma=sigma,
        )
    yield from _jump_notices(model, file)
    for measure in sorted(model.info.measures, key=lambda each: each.period_s):
        if measure.is_acceleration and measure.period_s <= 1:
            mean = gmpe.predict(model, measure, Earthquakes.on_short_axis(6.5, 20)).mean[0]
            if not _USUAL_MEDIANS_G[0] < (median := math.exp(min(mean, 700))) < _USUAL_MEDIANS_G[1]:
                yield Notice(
                    "{file} gives {measure} = {median:.3g} g at M 6.5 and 20 km: check that it is for lg Y, with "
                    "Y in gal.",
                    file=file,
                    measure=measure.name,
                    median=median,
                )
                break


def _check_form(sheet: Sheet) -> None:
    """The table must have all the coefficients of one form, and no other term."""
    if terms := [each for each in sheet.ignored if re.search(r"(^|/ )[a-z]_?\d{0,2}$", plain(each).casefold())]:
        raise InputError(
            f"{sheet.label}: the columns {listed(terms)} are not terms of lg Y = c1 + c2·M + c3·M² + c4·lg(R + "
            "c5·exp(c6·M)), so they cannot be used: remove them, or write the model in Python"
        )
    for note in sheet.notes:
        text = plain(note.text)
        units = [
            each
            for each in units_in(text)
            if suits(each, MOTION) and not math.isclose(factor(each, "gal" if suits(each, "g") else "cm/s"), 1)
        ]
        if units or re.search(r"R ?\^ ?2|√|sqrt", text):
            raise InputError(
                f"{sheet.label}, {note.place}: {shown(note.text)} describes another equation than lg Y = c1 + c2·M + "
                "c3·M² + c4·lg(R + c5·exp(c6·M)), with Y in gal or cm/s: convert the coefficients, or write the "
                "model in Python"
            )
    numbered, lettered = ([name for name in names if name in sheet] for names in (_BOUNDS, _LETTERS))
    if numbered and lettered:
        raise InputError(f"{sheet.label} has both {numbered[0]} and {lettered[0]}: give either c1 to c6, or A to E")
    if missing := [name for name in (_LETTERS if lettered else _LETTERS.values()) if name not in sheet]:
        raise InputError(
            f"{sheet.label}: there is no column {listed(missing)}: give c1 to c6 of lg Y = c1 + c2·M + c3·M² + "
            "c4·lg(R + c5·exp(c6·M)), or A to E of lg Y = A + B·M − C·lg(R + D·exp(E·M))"
        )


def _magnitude_range(sheet: Sheet, row: int) -> tuple[float, float]:
    """The magnitudes that a row is for. The lower one is NaN if it is not stated."""
    stated, segment, m_upto = plain(str(sheet["magnitudes"][row])), sheet["segment"][row], float(sheet["m_upto"][row])
    if stated:
        if not (found := re.fullmatch(_RANGE, stated, re.IGNORECASE)) or not math.isnan(m_upto):
            raise ValueError(
                f"the magnitudes {shown(stated)} cannot be read: write M≤6.5 or M>6.5, or give only m_upto"
            )
        return float(found[1] or found[3] or "nan"), float(found[2] or "inf")
    if segment == "1":
        return math.nan, _USUAL_BREAK if math.isnan(m_upto) else m_upto
    return math.nan, math.inf if segment or math.isnan(m_upto) else m_upto


def _coefficients(sheet: Sheet, row: int) -> dict[str, float]:
    if "A" not in sheet:
        return {name: float(sheet[name][row]) if name in sheet else 0.0 for name in _BOUNDS}
    values = {name: float(sheet[letter][row]) for letter, name in _LETTERS.items()}
    # Reports print C with either sign, and motion always falls with distance.
    return values | {"c3": 0.0, "c4": -abs(values["c4"])}


def _rows(sheet: Sheet) -> list[AxisRow]:
    problems, rows = Problems(), []
    for index, (imt, axis) in enumerate(zip(sheet["imt"].tolist(), sheet["axis"].tolist(), strict=True)):
        with problems.at(sheet.place(index)):
            lowest, m_upto = _magnitude_range(sheet, index)
            keys = _coefficients(sheet, index) | {"sigma": float(sheet["sigma"][index])}
            rows.append((index, lowest, AxisRow(_measure(imt), _AXES.get(keyword(axis), axis), m_upto, **keys)))
    ordered = sorted(rows, key=lambda each: (each[2].measure.name, each[2].axis, each[2].m_upto))
    for (_, _, below), (index, lowest, row) in pairwise(ordered):
        if (below.measure, below.axis) == (row.measure, row.axis) and not math.isnan(lowest) and lowest != below.m_upto:
            problems.add(
                f"{sheet.place(index)}: its magnitudes start at {lowest:g}, but the range below ends at "
                f"{below.m_upto:g}: make the two agree"
            )
    problems.check()
    return [row for _, _, row in rows]


def table_model(files: JobFiles, file: str, name: str, scale: Literal["Ms", "Mw"], notices: list[Notice]) -> Model:
    sheet = files.table(file, COLUMNS)
    with errors_at(sheet.label):
        limits.within(len(sheet), 20 * limits.MEASURES, "rows", "keep the periods that are needed")
    if not files.is_format_1:
        _check_form(sheet)
        check_scale(sheet, scale, "[[gmpe]]")
    rows = _rows(sheet)
    if "segment" in sheet and "magnitudes" not in sheet and np.isnan(sheet["m_upto"]).all():
        notices.append(
            Notice(
                "{file}: A1 and B1 are used up to M {magnitude:g}, and A2 and B2 above it. For another magnitude, add "
                "a column m_upto.",
                file=file,
                magnitude=_USUAL_BREAK,
            )
        )
    with errors_at(sheet.label), np.errstate(all="ignore"):
        model = EllipticalModel(ModelInfo(name, (), scale, origin=f"Given by the user, in {file}"), rows)
        notices += _coefficient_notices(model, rows, file)
    values = zip(*((row.measure.name, *astuple(row)[1:]) for row in rows), strict=True)
    sheet.understood.update(zip(("imt", "axis", "m_upto", *_BOUNDS, "sigma"), values, strict=True))
    return model
