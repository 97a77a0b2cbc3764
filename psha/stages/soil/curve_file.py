"""Users' own soil curves, from a table."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from psha.core.errors import InputError, Problems
from psha.core.text import keyword
from psha.io.files import JobFiles
from psha.io.sheets import InputColumn, Sheet
from psha.soil.curves import Curve
from psha.stages.soil.schema import DAMPING

_MAX_POINTS = 1000
_MODULUS = ("G_Gmax", "G/G0", "modulus ratio", "模量比", "剪切模量比", "动剪切模量比")
_DAMPING = ("damping", "damping ratio", "阻尼比", "阻尼")
# What each word in the column `property` means, and the factor that makes its value a plain ratio.
_PROPERTIES = {
    **{keyword(word): ("G_Gmax", 1.0) for word in _MODULUS},
    **{keyword(word): ("damping", 1.0) for word in _DAMPING},
    **{keyword(f"{word} %"): ("damping", 0.01) for word in _DAMPING},
}
_COLUMNS = (
    InputColumn("model", "text", aliases=("curve", "name", "soil", "曲线", "土类", "土名", "名称", "模型")),
    InputColumn("strain_pct", required=False, aliases=("shear strain", "剪应变", "应变"), minimum=1e-9, maximum=100),
    InputColumn("strain_ratio", required=False, minimum=1e-11, maximum=1),
    InputColumn("property", "text", required=False, aliases=("参数", "属性", "性质")),
    InputColumn("value", required=False, aliases=("值", "数值")),
    InputColumn("G_Gmax", required=False, aliases=_MODULUS[1:], blank=True),
    InputColumn("damping", required=False, aliases=_DAMPING[1:], blank=True),
)


def _strains_pct(sheet: Sheet) -> np.ndarray:
    if "strain_ratio" in sheet:
        return sheet["strain_ratio"] * 100
    # Laboratories give strain both ways, and a wrong guess would be wrong by a factor of 100.
    if not any(word in keyword(sheet.headings.get("strain_pct", "")) for word in ("pct", "percent")):
        raise InputError(
            f"{sheet.label}: no column gives strain with its unit: name it 'strain_pct' or '剪应变(%)' for percent, or "
            "'strain_ratio' for a plain ratio"
        )
    return sheet["strain_pct"]


def _values(sheet: Sheet, problems: Problems) -> Iterator[tuple[int, str, str, float]]:
    """Each row, column, property and plain ratio, from a row per value or from a row per strain."""
    if "property" in sheet and "value" in sheet:
        for row, (word, value) in enumerate(zip(sheet["property"], sheet["value"], strict=True)):
            if known := _PROPERTIES.get(keyword(word)):
                yield row, "value", known[0], value * known[1]
            else:
                problems.add(f"{sheet.place(row, 'property')}: {str(word)!r} is not G_Gmax or damping_pct")
    elif "G_Gmax" in sheet and "damping" in sheet:
        for name in ("G_Gmax", "damping"):
            for row in np.flatnonzero(~np.isnan(sheet[name])).tolist():
                yield row, name, name, sheet[name][row]
    else:
        raise InputError(f"{sheet.label}: give the columns property and value, or G_Gmax and damping_pct")


def _curve(modulus: dict[float, float], damping: dict[float, float]) -> Curve:
    for name, points in (("G_Gmax", modulus), ("damping_pct", damping)):
        if not 2 <= len(points) <= _MAX_POINTS:
            raise ValueError(f"it has {len(points)} values of {name}: give 2 to {_MAX_POINTS}")
    if modulus[max(modulus)] > modulus[min(modulus)]:
        raise ValueError("its G_Gmax rises with strain: check that modulus and damping are not swapped")
    if 0 < max(damping.values()) <= DAMPING[1] / 100:
        raise ValueError(
            f"its damping is at most {100 * max(damping.values()):g}%, which looks like a plain ratio: "
            "give percent, as 5 for 0.05"
        )
    return Curve.from_points(list(modulus.items()), [(strain, 100 * each) for strain, each in damping.items()])


def read_curves(files: JobFiles, name: str) -> dict[str, Curve]:
    sheet, problems = files.table(name, _COLUMNS), Problems()
    strains_pct, models = _strains_pct(sheet), sheet["model"].tolist()
    points: dict[tuple[str, str], dict[float, float]] = defaultdict(dict)
    for row, column, kind, value in _values(sheet, problems):
        place, known = sheet.place(row, column), points[models[row], kind]
        if kind == "G_Gmax" and not 0 < value <= 1:
            problems.add(f"{place}: G/Gmax is {value:g}: give a ratio above 0, and at most 1")
        elif kind == "damping" and not DAMPING[0] <= value <= DAMPING[1]:
            problems.add(
                f"{place}: the damping is {100 * value:g}%: give 0 to {100 * DAMPING[1]:g}%, and call it "
                "damping_pct if it is in percent"
            )
        elif strains_pct[row] in known:
            problems.add(f"{place}: {models[row]!r} has {kind} twice at {strains_pct[row]:g}%: remove one")
        known[strains_pct[row]] = value
    problems.check()
    curves = {}
    for model in dict.fromkeys(models):
        with problems.at(f"{sheet.label}: curve {model!r}"):
            curves[model] = _curve(points[model, "G_Gmax"], points[model, "damping"])
    problems.check()
    return curves
