"""The built-in models, by name."""

import difflib
import math
from functools import cache

from gmpe import bssa14
from gmpe.elliptical import AxisRow, EllipticalModel
from gmpe.measure import Measure
from gmpe.model import Model, ModelInfo
from gmpe.sadigh1997 import Sadigh1997
from gmpe.tables import numbers, read_rows

_REGIONS = ("east", "moderate", "xinjiang", "tibet")
_ORIGINS = {
    "yu2006": "Yu & Wang (2006), as printed in Jing (2015), table 3",
    "yu2013": "Yu, Li & Xiao (2013), used for GB 18306-2015; effective peak values; three public copies agree",
    "yu2013-intensity": "Yu, Li & Xiao (2013); two public copies agree",
    "cea2019": "Described by its one public copy as the 2019 update of the GB 18306 relations",
}
_CAVEATS = {
    "cea2019": "Taken from one public copy, and not checked against an original publication",
    "yu2013-tibet": "The long-axis PGA c1 of 2.387 leaves a step of 0.10 in lg at M 6.5, and may be a misprint "
    "for 2.287; it is kept as published",
}


def model_names() -> list[str]:
    regional = [f"{family}-{region}" for family in ("yu2013", "yu2013-intensity", "cea2019") for region in _REGIONS]
    return ["yu2006-west", *regional, "sadigh1997-rock", *bssa14.NAMES]


def _intensity_rows(region: str) -> list[AxisRow]:
    rows = {
        row["axis"]: numbers(row, "region", "axis") for row in read_rows("yu2013-intensity") if row["region"] == region
    }
    return [
        AxisRow(
            Measure("INTENSITY"),
            axis,
            math.inf,
            row["a"],
            row["b"],
            0,
            row["c"],
            row["r0_km"],
            0,
            row["sigma"],
        )
        for axis, row in rows.items()
    ]


def _elliptical(name: str) -> Model:
    family, region = name.rsplit("-", 1)
    if family == "yu2013-intensity":
        rows = _intensity_rows(region)
    else:
        rows = [
            AxisRow(Measure.parse(row["imt"]), row["axis"], **numbers(row, "imt", "axis")) for row in read_rows(name)
        ]
    # Only Yu (2013) states a range. The 2019 relations update it, and are held to the same one.
    ranged = family != "yu2006"
    info = ModelInfo(
        name,
        (),
        "Ms",
        magnitude_range=(4.5, 7.0 if region == "moderate" else 8.0) if ranged else (0.0, math.inf),
        max_distance_km=200.0 if ranged else math.inf,
        origin=_ORIGINS[family],
        caveat=_CAVEATS.get(name, _CAVEATS.get(family, "")),
    )
    return EllipticalModel(info, rows)


@cache
def built_in(name: str) -> Model:
    if name not in model_names():
        nearest = difflib.get_close_matches(name.lower(), model_names(), 1)
        hint = f"did you mean {nearest[0]!r}? " if nearest else ""
        raise ValueError(f"there is no model {name!r}: {hint}`psha models` lists them")
    if name in bssa14.NAMES:
        return bssa14.Bssa14(name)
    return Sadigh1997() if name == "sadigh1997-rock" else _elliptical(name)
