"""Ground-motion models, against the tables of OpenQuake 3.26.2 and USGS nshmp-haz, and against their equations."""

import csv
import math
from collections.abc import Iterable
from functools import cache, partial

import numpy as np
import pandas as pd

import gmpe
from tests.verification import REFERENCE, ROOT, Check, Clone, percent, published

with (ROOT / "tests" / "gmpe" / "published.csv").open(encoding="utf-8") as file:
    SELECTION = list(csv.DictReader(line for line in file if not line.startswith("#")))

_OPENQUAKE = (
    "ab03",
    "ab06",
    "asb14",
    "ask14",
    "ba08",
    "bchydro16",
    "cb14",
    "cy08",
    "cy14",
    "toro02",
    "youngs97",
    "zhao06",
)
# USGS uses another form of Zhao et al. (2006), so none of its rows agrees with OpenQuake.
_USGS = ("ask14", "ba08", "bchydro16", "cb14", "cy08", "cy14")
# The suffix of our name, for each variant that the tables name differently.
_SUFFIXES = {"global": "", "midcontinent": "", "2006": "", "modified-2011": "-2011", "rjb": "", "wenchuan": "-china"}


def model_name(family: str, variant: str) -> str:
    return family + _SUFFIXES.get(variant, f"-{variant}")


def earthquake_of(row: dict[str, str]) -> gmpe.Earthquakes:
    """A row's earthquake. A field that the row lacks is NaN, so a model cannot use it unnoticed."""

    def number(column: str) -> float:
        return float(row.get(column) or "nan")

    def array(column: str) -> np.ndarray:
        return np.array([number(column)])

    epicentral, depth = array("repi_km"), array("zhyp_km")
    earthquakes = gmpe.Earthquakes(
        array("mw"),
        np.zeros(1),
        epicentral,
        array("rrup_km"),
        array("rjb_km"),
        depth,
        number("rake"),
        number("vs30"),
        **{name: array(name) for name in ("dip", "ztor_km", "width_km", "rx_km", "ry0_km")},
        vs30_measured=number("vs30_measured") == 1,
        z1_m=number("z1_m"),
        z2p5_km=number("z2p5_km"),
        backarc=number("backarc") == 1,
    )
    # The tables draw this distance on its own, so it does not follow from the others.
    vars(earthquakes)["hypocentral_km"] = array("rhyp_km")
    return earthquakes


def misses(name: str, row: dict[str, str]) -> tuple[float, float]:
    """The difference from a row: of the median in percent, and of σ."""
    mean, sigma, _ = gmpe.predict(gmpe.built_in(name), gmpe.Measure.parse(row["imt"]), earthquake_of(row))
    return 100 * abs(math.exp(mean[0]) / float(row["median"]) - 1), abs(float(np.max(sigma)) - float(row["sigma"]))


def _from_usgs(row: dict[str, str]) -> dict[str, str]:
    """A row of USGS in the columns of the OpenQuake tables."""
    row = row | {"vs30_measured": str(1 - int(row["vs30_inferred"]))}
    if row["z1_km"]:
        row["z1_m"] = str(1000 * float(row["z1_km"]))
    if row["variant"] == "slab":
        row |= {"zhyp_km": row["ztor_km"], "rhyp_km": row["rrup_km"]}
    # USGS has no Ry0. Its sites lie opposite the rupture.
    return row | {"ry0_km": "0"}


def reference_rows(family: str, program: str) -> list[dict[str, str]]:
    """A program's rows. Of those of USGS, only the ones on which the two programs agree are given."""
    with (REFERENCE / "models" / f"{family}-{program}.csv").open(encoding="utf-8", newline="") as file:
        rows = [row | {"model": model_name(family, row["variant"])} for row in csv.DictReader(file)]
    if program == "usgs":
        return [_from_usgs(row) for row in rows if row["agrees_with_openquake"] == "1"]
    return rows


def selected_rows(family: str, program: str) -> list[dict[str, str]]:
    return [row for row in SELECTION if row["model"].split("-")[0] == family and row["source"] == program]


@cache
def _worst_misses(family: str, program: str) -> list[float]:
    rows = reference_rows(family, program) if REFERENCE.is_dir() else selected_rows(family, program)
    return np.max([misses(row["model"], row) for row in rows], axis=0).tolist()


def _worst_median(family: str, program: str) -> float:
    return _worst_misses(family, program)[0]


def _worst_sigma(families: Iterable[str], program: str) -> float:
    return max(_worst_misses(family, program)[1] for family in families)


def _checks(families: tuple[str, ...], program: str, label: str) -> list[Check]:
    checks = [
        Check(f"Medians of `{family}`", label, partial(_worst_median, family, program), 0.5, clone=Clone.SELECTION)
        for family in families
    ]
    case = f"σ of these {len(families)} models"
    return [*checks, Check(case, label, partial(_worst_sigma, families, program), 0.005, "", clone=Clone.SELECTION)]


def _elliptical(rows: pd.DataFrame) -> float:
    """The worst miss of the medians and of σ, in percent."""
    found = []
    for row in rows.itertuples():
        ms, along, across = np.array([[row.ms], [row.along_km], [row.across_km]], float)
        distance = np.hypot(along, across)
        earthquakes = gmpe.Earthquakes(ms, along, across, distance, distance, np.zeros(1))
        mean, sigma, _ = gmpe.predict(gmpe.built_in(row.model), gmpe.Measure.parse(row.imt), earthquakes)
        found.append(np.append(mean if row.imt == "INTENSITY" else np.exp(mean), sigma))
    return percent(found, rows[["median", "sigma"]])


_ELLIPTICAL = published.read("elliptical")
CHECKS = [
    *_checks(_OPENQUAKE, "openquake", "OpenQuake 3.26.2"),
    *_checks(_USGS, "usgs", "USGS nshmp-haz"),
    *(
        Check(f"Medians and σ of `{family}`", "Its equation, worked separately", partial(_elliptical, rows), 0.01)
        for family, rows in _ELLIPTICAL.groupby(_ELLIPTICAL.model.str.rpartition("-")[0])
    ),
]
