"""The ground of a job, from its [[soil.unit]] tables or its profile file."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from psha.core import limits
from psha.core.errors import InputError, Problems
from psha.core.messages import Notice
from psha.core.text import keyword, suggestion
from psha.io.files import JobFiles
from psha.io.sheets import InputColumn, Sheet
from psha.soil.column import GRAVITY_M_S2, HalfSpace, Profile, SoilBehaviour, Stratum, mean_column
from psha.soil.curves import ORIGINS, Curve
from psha.stages.soil import schema as keys
from psha.stages.soil.curve_file import read_curves

MAX_SUBLAYERS = 1000
_PARAMETERS = {"plasticity_index": "darendeli", "ocr": "darendeli", "uniformity": "rollins-gravel"}
_SHAPE = ("vs_slope", "thickness_sd_m", "vs_sd_m_s", "vs_slope_sd", "sublayer_m", "name")


def _optional(name: str, bounds: tuple[float, float], *aliases: str, unit: str = "") -> InputColumn:
    return InputColumn(name, "number", False, aliases, True, *bounds, unit=unit)


_WEIGHTS = ("unit_weight_kNm3", "重度", "容重", "天然重度")
_COLUMNS = (
    _optional("thickness_m", (0, keys.THICKNESS_M[1]), "层厚", "厚度", "土层厚度", "layer thickness"),
    _optional("bottom_m", (0, 10_000), "层底深度", "层底埋深", "bottom depth", "depth to bottom"),
    InputColumn("vs_m_s", "number", True, ("剪切波速", "波速", "shear wave velocity"), False, *keys.VS_M_S),
    _optional("density_t_m3", keys.DENSITY_T_M3, "密度", "天然密度", "rho"),
    _optional("unit_weight", (8, 40), *_WEIGHTS, unit="kn/m3"),
    InputColumn("curve", "text", False, ("model", "曲线", "土类", "土类号", "模型"), blank=True),
    _optional("damping", (0, 100), "damping ratio", "阻尼比", "阻尼"),
    InputColumn("name", "text", False, ("名称", "土名", "岩性", "土层名称", "岩土名称"), blank=True),
    _optional("plasticity_index", keys.PLASTICITY_INDEX, "PI", "Ip", "塑性指数"),
    _optional("ocr", keys.OCR, "超固结比"),
    _optional("uniformity", keys.UNIFORMITY, "不均匀系数"),
    _optional("vs_slope", (-1000, 1000), "波速斜率"),
    _optional("thickness_sd_m", (0, keys.THICKNESS_M[1]), "层厚标准差"),
    _optional("vs_sd_m_s", (0, keys.VS_M_S[1]), "波速标准差", "剪切波速标准差"),
    _optional("vs_slope_sd", (0, 1000), "波速斜率标准差"),
    _optional("sublayer_m", keys.THICKNESS_M, "小层厚度"),
)

Layer = dict[str, Any]


def _soil(layer: Layer, own: Mapping[str, Curve]) -> SoilBehaviour:
    if "damping" in layer:
        return SoilBehaviour(damping=layer["damping"])
    if "curve" not in layer:
        raise ValueError('it has no curve: choose a curve, such as "darendeli", or give damping to make it linear')
    typed, names = layer["curve"], [*own, *ORIGINS]
    curve = typed if typed in names else next((name for name in names if keyword(name) == keyword(typed)), "")
    if not curve:
        raise ValueError(f"there is no curve {typed!r}: {suggestion(typed, names)}")
    if curve == "darendeli" and curve not in own and "plasticity_index" not in layer:
        raise ValueError("Darendeli's curves need plasticity_index: give it, as 0 for a clean sand")
    used = {key: layer[key] for key, formula in _PARAMETERS.items() if key in layer and formula == curve}
    return SoilBehaviour(curve, **used)


def _stratum(layer: Layer, own: Mapping[str, Curve]) -> Stratum:
    shape = {key: layer[key] for key in _SHAPE if key in layer}
    stratum = Stratum(layer["thickness_m"], layer["vs_m_s"], layer["density_t_m3"], _soil(layer, own), **shape)
    if not keys.VS_M_S[0] <= stratum.bottom_vs_m_s <= keys.VS_M_S[1]:
        raise ValueError(
            f"vs_slope gives {stratum.bottom_vs_m_s:g} m/s at the bottom of the layer, which is out of range: correct "
            "vs_slope, which is the change in m/s for each metre below the top of the layer"
            ""
        )
    for key, deviation, mean in (
        ("thickness_sd_m", stratum.thickness_sd_m, stratum.thickness_m),
        ("vs_sd_m_s", stratum.vs_sd_m_s, stratum.vs_m_s),
        ("vs_slope_sd", stratum.vs_slope_sd, stratum.bottom_vs_m_s / stratum.thickness_m),
    ):
        if deviation > mean:
            raise ValueError(
                f"{key} is {deviation:g}, so large that many random values would be below 0: give at most {mean:g}"
            )
    return stratum


def _rows(sheet: Sheet) -> Iterator[Layer]:
    """Each row's filled cells, with thickness and density worked out where they are given another way."""
    for choices in (("thickness_m", "bottom_m"), ("density_t_m3", "unit_weight")):
        if not any(name in sheet for name in choices):
            raise InputError(f"{sheet.label}: there is no column {choices[0]!r} or {choices[1]!r}: add one")
    columns = dict(sheet.columns)
    if "thickness_m" not in sheet:
        columns["thickness_m"] = np.diff(sheet["bottom_m"], prepend=0).round(9)
    density = sheet["density_t_m3"]
    columns["density_t_m3"] = np.where(np.isnan(density), sheet["unit_weight"] / GRAVITY_M_S2, density)
    for row in range(len(sheet)):
        cells = {name: values[row].item() for name, values in columns.items()}
        yield {name: cell for name, cell in cells.items() if cell != "" and cell == cell}


def _from_file(sheet: Sheet, notices: list[Notice]) -> tuple[list[tuple[str, Layer]], HalfSpace]:
    problems = Problems()
    with problems.at(sheet.label):
        limits.within(len(sheet) - 1, keys.MAX_STRATA, "layers", "join thin ones")
    problems.check()
    layers = [(sheet.place(row), layer) for row, layer in enumerate(_rows(sheet))]
    for row, (place, layer) in enumerate(layers):
        thickness_m, is_last = layer.get("thickness_m", 0), row == len(layers) - 1
        if "density_t_m3" not in layer:
            problems.add(f"{place}: the density is empty: give a value in t/m³")
        if layer.get("damping", 0) > keys.DAMPING[1]:
            problems.add(
                f"{sheet.place(row, 'damping')}: {layer['damping']:g} is too high for a soil's damping ratio: for a "
                f"percentage write {layer['damping'] / 100:g}"
            )
        if is_last and thickness_m:
            problems.add(
                f"{place}: the last row is the bedrock, but is {thickness_m:g} m thick: leave its thickness "
                "empty, or add a row for the bedrock"
            )
        elif not is_last and thickness_m < keys.THICKNESS_M[0]:
            problems.add(
                f"{place}: the thickness is {layer.get('thickness_m', 'empty')}: give at least {keys.THICKNESS_M[0]:g} "
                "m; only the last row, the bedrock, has none"
            )
        if "curve" in layer and (is_last or "damping" in layer):
            notices.append(
                Notice(
                    "{place}: this row is linear, so its curve {curve!r} is not used", place=place, curve=layer["curve"]
                )
            )
    if len(layers) < 2:
        problems.add(f"{sheet.label} has one row: give at least one layer, and then the bedrock")
    problems.check()
    rock = layers.pop()[1]
    return layers, HalfSpace(rock["vs_m_s"], rock["density_t_m3"], rock.get("damping", keys.BEDROCK_DAMPING))


def read_ground(section: keys.Soil, files: JobFiles, label: str) -> tuple[Profile, list[Notice]]:
    problems = Problems()
    notices: list[Notice] = []
    own: dict[str, Curve] = {}
    with problems.at():
        own = read_curves(files, section.curves) if section.curves else {}
    with problems.at():
        if section.bedrock:
            half_space = HalfSpace(**section.bedrock.model_dump())
            layers = [
                (f"{label}: soil.unit {unit.name or number}", unit.model_dump(exclude_none=True))
                for number, unit in enumerate(section.unit, 1)
            ]
        else:
            layers, half_space = _from_file(files.table(section.profile or "", _COLUMNS), notices)
    problems.check()

    strata = []
    for place, layer in layers:
        with problems.at(place):
            strata.append(_stratum(layer, own))
    problems.check()
    water_table_m = math.inf if section.water_table_m is None else section.water_table_m
    profile = Profile(tuple(strata), half_space, own, water_table_m, section.k0, section.max_frequency_hz)
    with problems.at(f"{label}: soil"):
        count = sum(map(profile.sublayer_count, strata))
        limits.within(count, MAX_SUBLAYERS, "sublayers", "raise sublayer_m, or lower max_frequency_hz")
        mean_column(profile)
    problems.check()
    return profile, notices
