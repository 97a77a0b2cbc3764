"""The columns of the tables of sites, belts, sources and vertices, with their usual headings."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from psha.core import limits
from psha.core.errors import InputError
from psha.core.text import plain, shown
from psha.io.sheets import InHeadings, InputColumn, Sheet
from psha.job.quantities import VS30_RANGE


def _text(name: str, aliases: str = "", required: bool = False, **more: Any) -> InputColumn:
    return InputColumn(name, "text", required, aliases.split(), blank=not required, **more)


def _weighted(name: str, aliases: str, unit: str, required: bool = False, **more: Any) -> InputColumn:
    return InputColumn(
        name,
        "weighted",
        required,
        aliases.split(),
        blank=not required,
        unit=unit,
        excludes=_EXCLUDES.get(name, ""),
        **more,
    )


def _list(name: str, aliases: str, unit: str) -> InputColumn:
    return InputColumn(name, "list", False, aliases.split(), blank=True, unit=unit)


def _number(
    name: str,
    aliases: str = "",
    required: bool = False,
    unit: str = "",
    within: tuple[float, float] | None = None,
    **more: Any,
) -> InputColumn:
    minimum, maximum = within or (None, None)
    return InputColumn(
        name,
        "number",
        required,
        aliases.split(),
        not required,
        minimum,
        maximum,
        unit,
        excludes=_EXCLUDES.get(name, ""),
        **more,
    )


_LON = "longitude long lng 经度 东经 场点经度 场地经度 西经 x point_x"
_LAT = "latitude 纬度 北纬 场点纬度 场地纬度 南纬 y point_y"
_ZONE = "zone zone_name source source_name 潜源名称 潜在震源区名称 潜源名 潜源 潜在震源区 震源区 名称"
_ZONE_NUMBER = "zone_id zone_no source_id 潜源编号 潜在震源区编号 潜源号"
_BELT = "belt belt_name seismic_belt 地震带 地震区带 地震带名称 所属地震带 地震统计区 地震统计区名称 统计区"
_M_MAX = "mu m_u m_uz max_magnitude maximum_magnitude upper_magnitude 震级上限 上限震级 最大震级"
_M_MIN = "m0 min_magnitude minimum_magnitude lower_magnitude 起算震级 震级下限 下限震级 最小震级"
# A heading such as v4 also gives the magnitude from which the rate counts.
_RATE = "annual_rate nu v ν v4 ν4 v0 ν0 年平均发生率 年发生率 发生率 " + " ".join(
    form.format(magnitude)
    for form in ("v{}", "ν{}", "υ{}", "{}级以上地震年平均发生率")
    for magnitude in ("4", "4.0", "4.5", "4.7", "5", "5.0")
)
_RATE_FROM = re.compile(r"(?:[vνυ]|m[sw]? ?(?:≥|>=?) ?)([1-9](?:\.\d+)?)|([1-9](?:\.\d+)?)级以上")
# For each column, the words that show a heading to be for another quantity.
_EXCLUDES = {
    "m_max": "历史|记录|记载|historical|observed",
    "b": "β|beta",
    "slip_mm_yr": "垂直|竖向|水平|vertical|horizontal|throw",
    "vs30": "等效|vse|纵波|(?<![a-z])vp",
}
_B = "b_value b_val b值"
_MAGNITUDE = "mag m mw ms 震级"

SITES = (
    _text(
        "name",
        "site site_name station 名称 场点 场点名称 场地 场地名称 工程名称 站点 点名 "
        "site_id id no 场点编号 编号 点号 孔号 钻孔编号 控制点 计算场点",
    ),
    _number("lon", _LON, required=True, symbols=("λ", "l", "x", "y")),
    _number("lat", _LAT, required=True, symbols=("φ", "ϕ", "ψ", "b", "x", "y")),
    InputColumn("vs30", "number", False, ("剪切波速", "平均剪切波速"), True, *VS30_RANGE, excludes=_EXCLUDES["vs30"]),
)
BASIN_DEPTHS = (
    _number("z1_m", "z1.0 z1p0 z1pt0 z1.0_m z1p0_m z1pt0_m z1.0深度"),
    _number("z2p5_km", "z2.5 z2pt5 z2.5_km z2pt5_km z2.5深度"),
)
BACKARC = _text("backarc", "is_backarc 弧后 是否弧后")
VS30_MEASURED = _text("vs30_measured", "vs30_type vs30实测 vs30是否实测 是否实测 波速实测")

BELTS = (
    _text("name", f"{_BELT} 名称 id 编号", required=True),
    _weighted("b", _B, "1", required=True),
    _weighted("rate", _RATE, "1/yr", required=True),
    _number("m_min", _M_MIN, unit="1"),
    _weighted("m_max", _M_MAX, "1", required=True),
    _list("bands", "band_edges magnitude_bands 震级档 震级分档", "1"),
    _text("magnitudes", "震级取值"),
)

ZONE_NAME = _text("name", _ZONE, required=True, substitute="number")
# Reports often give a zone both. Its other tables may then use either.
ZONE_NUMBER = _text("number", f"{_ZONE_NUMBER} id no 编号")
WEIGHTS = (
    ZONE_NAME,
    ZONE_NUMBER,
    _list("weights", "weight 空间分布函数 权重", "ratio"),
    _text("source_model", "潜源方案 方案"),
)
AZIMUTHS = _weighted(
    "azimuths",
    "azimuth strike 方位角 长轴方位角 走向 长轴走向 破裂方位 破裂走向",
    "deg",
    direction="north",
    name_from_east="angles_from_east",
)
_EARTHQUAKES = (
    AZIMUTHS,
    _weighted(
        "angles_from_east",
        "angle_from_east 与正东夹角 与东夹角 与正东方向夹角 与正东方向的夹角 破裂方向与正东夹角",
        "deg",
        direction="east",
        symbols=("θ",),
    ),
    _weighted("depths_km", "depth_km depth 震源深度 深度 h", "km", symbols=("h",)),
    _number("rake", "滑动角", unit="deg"),
    _text("region", "衰减分区 分区"),
)
ZONES = (
    *WEIGHTS,
    _text("belt", _BELT),
    _number("m_max", _M_MAX, unit="1"),
    *_EARTHQUAKES,
    # For a zone with a recurrence of its own.
    _number("b", _B, unit="1"),
    _number("rate", _RATE, unit="1/yr"),
    _number("m_min", _M_MIN, unit="1"),
)

VERTEX_ZONE = (
    InputColumn("zone", "text", False, ("name", *_ZONE.split()), blank=True, substitute="number"),
    _text("number", _ZONE_NUMBER),
)
VERTEX = SITES[1:3]
# Surveyors call the northing X and GIS calls it Y, so plain x and y are checked against the coordinate system.
PROJECTED = (
    _number("easting", "east 东坐标 横坐标 东 e x", required=True, unit="m", symbols=("x", "y")),
    _number("northing", "north 北坐标 纵坐标 北 n y", required=True, unit="m", symbols=("x", "y")),
)
# A row may have all its vertices, under headings such as lon1, lat1, lon2, lat2.
VERTEX_ORDER = _text(
    "vertex",
    "order vertex_no 顶点序号 拐点序号 顶点号 拐点号 点号 顺序",
    in_headings=InHeadings(r"(?:^(?:顶点|拐点|角点|点|vertex|point|p) ?|(?<=[度标经纬a-z]))_?(\d{1,3})(?= ?\(|$)"),
)
RINGS = (_text("part", "部分 分块"), _text("hole", "洞 内环 孔洞"), VERTEX_ORDER)

_A = _number("a", "a_value a_val a值", unit="1", within=(-30, 30))
# Some aliases are cut to ten letters, as a Shapefile cuts the names of its attributes.
RECURRENCE = (
    _text("kind", "recurrence recurrence_kind mfd 复发模型 震级分布"),
    _A,
    _number("b", _B, unit="1", within=(0, 10)),
    _number("m_min", f"{_M_MIN} min_mag", unit="1", within=(0, 10)),
    _number("m_max", f"{_M_MAX} max_mag", unit="1", within=(0, 10)),
    _number("magnitude", f"{_MAGNITUDE} m_char 特征震级", unit="1"),
    _number("sigma", "震级标准差", unit="1"),
    _list("magnitudes", "震级列表", "1"),
    _list("rates", "发生率列表", "1/yr"),
    _number("rate", _RATE, unit="1/yr"),
    _number("slip_mm_yr", "slip_rate slip_rate_mm_yr 滑动速率"),
)
_DIP = _number("dip", "dip_angle 倾角", unit="deg", within=(1, 90))
_SOURCE_MODEL = _text("source_model", "source_mod 潜源方案 方案")
_LAYER_AND_SIZE = (
    _DIP,
    _number("top_km", "top_depth upper_depth upper_dept 上界深度 顶部深度 上断点深度"),
    _number("bottom_km", "bottom_depth lower_depth bottom_dep lower_dept 下界深度 底部深度"),
    _text("scaling", "scaling_relation 定标关系"),
    _number("aspect_ratio", "aspect_rat 长宽比", unit="1"),
    _number("area_sigma", "面积标准差", unit="1"),
    _number("area_truncation", "area_trunc 面积截断", unit="1"),
    _text("hypocentre", "hypocenter 震源位置"),
)
# For zones and points that have finite ruptures.
RUPTURES = (_text("mechanisms", "震源机制"), *_LAYER_AND_SIZE)
POINTS = (
    _text("name", "point point_name source source_name 名称 点源 点源名称 source_id id no 编号"),
    *VERTEX,
    *_EARTHQUAKES,
    _SOURCE_MODEL,
    *RECURRENCE,
)
_FAULT = "fault fault_name source source_name 断层 断层名称 断裂 断裂名称 名称 fault_id source_id 断层编号 断裂编号"
VERTEX_FAULT = _FAULT.split()
FAULT_NAME = _text("name", f"{_FAULT} id no 编号", required=True)
FAULTS = (
    FAULT_NAME,
    *_LAYER_AND_SIZE,
    _text("dip_direction", "dip_dir dip_direct 倾向"),
    *_EARTHQUAKES[-2:],
    _SOURCE_MODEL,
    *RECURRENCE,
)
TRACE = _text("trace", "wkt geometry 迹线 断层迹线")

GRIDDED = (
    *VERTEX,
    _number("rate", f"{_RATE} rates occurrence_rate", unit="1/yr", within=(0, limits.RATE)),
    _A,
    _number("b", _B, unit="1"),
    _number("m_min", f"{_M_MIN} min_mag", unit="1", within=(0, 10)),
    _number("m_max", f"{_M_MAX} max_mag", unit="1", within=(0, 10)),
    _number("magnitude", _MAGNITUDE, unit="1", within=(0, 10)),
    _number("depth_km", "depths_km hypo_depth hypocentre_depth focal_depth 震源深度 深度", within=(0, 700)),
    _number("strike", "azimuth azimuths 走向 方位角 长轴方位角", unit="deg", within=(-360, 360), direction="north"),
    _DIP,
    _number("rake", "滑动角", unit="deg", within=(-180, 180)),
)


def named_by(name_field: str | None, wanted: Sequence[InputColumn]) -> Sequence[InputColumn]:
    """The same columns, but the first one (the name) uses `name_field` as its heading, if that is given."""
    if not name_field:
        return wanted
    name = replace(wanted[0], required=True, aliases=(name_field,), substitute="")
    return (name, *(column for column in wanted[1:] if column.name != wanted[0].substitute))


def apply_rate_threshold(sheet: Sheet) -> None:
    """A rate headed `v4` or `rate (M≥4)` counts from that magnitude, which must then be m_min."""
    heading = sheet.headings.get("rate", "")
    if "m_min" not in sheet.declared or not (found := _RATE_FROM.search(plain(heading).casefold())):
        return
    threshold, has_rate = (
        float(found[1] or found[2]),
        np.array([each is not None and each == each for each in sheet["rate"]]),
    )
    m_min = sheet["m_min"]
    for row in np.flatnonzero(has_rate & (np.abs(m_min - threshold) > 0))[:1]:
        raise InputError(
            f"{sheet.place(row, 'm_min')}: m_min is {m_min[row]:g}, but the heading {heading!r} is for the rate from "
            f"magnitude {threshold:g}: give the rate from m_min, with the heading 'rate'"
        )
    sheet.columns["m_min"] = np.where(has_rate, threshold, m_min)


def check_scale(sheet: Sheet, magnitude_scale: str, section: str = "[hazard]") -> None:
    """Refuse a heading, title or note that states a magnitude scale different from the job's."""
    texts = {f"the column {heading!r}": plain(heading).casefold() for heading in sheet.headings.values()}
    if any(name.startswith(("m_", "magnitude", "band", "M ", "sigma")) for name in sheet.columns):
        for note in sheet.notes:
            # A note that mentions several scales is about a conversion, and does not say which the table has.
            if (
                len(
                    found := set(re.findall(r"(?<![A-Za-z])M[sSwWL](?![A-Za-z]|\. )|面波震级|矩震级", plain(note.text)))
                )
                == 1
            ):
                texts[f"{note.place}, {shown(note.text)},"] = found.pop().casefold()
    for place, text in texts.items():
        stated = re.search(r"(?<![a-z])m([swl])(?![a-z])", text.replace("面波震级", " ms ").replace("矩震级", " mw "))
        if stated and (scale := f"M{stated[1].replace('l', 'L')}") != magnitude_scale:
            other = "" if scale == "ML" else f', or set magnitude_scale = "{scale}" under {section}'
            raise InputError(
                f"{sheet.label}: {place} is in {scale}, but the job's magnitudes are {magnitude_scale}: convert "
                f"them{other}"
            )
