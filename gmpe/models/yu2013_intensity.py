"""Yu, Li & Xiao (2013): elliptical attenuation of intensity. On each axis, I = a + b·M + c·lg(R + r0)."""

import math

from gmpe.elliptical import AxisRow, EllipticalModel
from gmpe.measure import Measure
from gmpe.model import ModelInfo
from gmpe.tables import numbers, read_rows

NAMES = ("yu2013-intensity-east", "yu2013-intensity-moderate", "yu2013-intensity-xinjiang", "yu2013-intensity-tibet")


def _axis_row(axis: str, a: float, b: float, c: float, r0_km: float, sigma: float) -> AxisRow:
    return AxisRow(Measure("INTENSITY"), axis, math.inf, c1=a, c2=b, c3=0, c4=c, c5=r0_km, c6=0, sigma=sigma)


def build(name: str) -> EllipticalModel:
    region = name.removeprefix("yu2013-intensity-")
    info = ModelInfo(
        name,
        (),
        "Ms",
        magnitude_range=(4.5, 7.0 if region == "moderate" else 8.0),
        max_distance_km=200.0,
        origin="Yu, Li & Xiao (2013); two public copies agree",
        tectonic_setting="shallow crust, China",
    )
    rows = read_rows(__file__, region=region)
    return EllipticalModel(info, [_axis_row(row["axis"], **numbers(row, "axis")) for row in rows])
