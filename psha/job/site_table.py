"""Sites and their ground from the table that [sites] names."""

import re

import numpy as np

from psha.core import limits
from psha.core.errors import Problems
from psha.core.text import plain, shown
from psha.hazard.inputs import Sites
from psha.io.files import JobFiles
from psha.io.sheets import Sheet
from psha.job import columns
from psha.job.features import point_sheet
from psha.job.sections.sites import Z1_RANGE_M, Z2P5_RANGE_KM, SiteTable

# Characters that cannot be printed.
_CONTROL = re.compile(r"[\x00-\x1f\x7f]+")
# A cross is left out: it means yes to some people, and no to others.
_YES, _NO = "yes y true t 1 1.0 是 真 √ ✓ ✔", "no n false f 0 0.0 否 假 不是"
_RANGES = {"z1_m": Z1_RANGE_M, "z2p5_km": Z2P5_RANGE_KM}
# How OpenQuake's site models mark a basin depth that is not known.
_NOT_KNOWN = -999
_OWN_WORDS = {
    "vs30_measured": ("measured 实测", "inferred estimated 推断 推测 估计 估算"),
    "backarc": ("backarc back-arc 弧后", "forearc fore-arc 弧前"),
}


def _flags(sheet: Sheet, name: str, default: bool, problems: Problems) -> np.ndarray:
    yes, no = _OWN_WORDS[name]
    meanings = dict.fromkeys(f"{_YES} {yes}".split(), True) | dict.fromkeys(f"{_NO} {no}".split(), False)
    meanings |= dict.fromkeys(("", "-", "--", "/", "na", "n/a", "nan", "null", "无"), default)
    cells, first, which = np.unique(sheet[name], return_index=True, return_inverse=True)
    values = [meanings.get(plain(cell).casefold().replace(",", ".")) for cell in cells.tolist()]
    unknown = sorted(row for row, value in zip(first.tolist(), values, strict=True) if value is None)
    for row in unknown[: limits.PROBLEMS_SHOWN]:
        problems.add(f"{sheet.place(row, name)}: {shown(str(sheet[name][row]))} is not yes or no: write yes or no")
    return np.array(values, bool)[which]


def _basin_depths(sheet: Sheet, name: str, problems: Problems) -> np.ndarray:
    depths = np.where(sheet[name] == _NOT_KNOWN, np.nan, sheet[name])
    (low, high), unit = _RANGES[name], name.partition("_")[2]
    for row in np.flatnonzero((depths < low) | (depths > high))[: limits.PROBLEMS_SHOWN]:
        problems.add(
            f"{sheet.place(row, name)}: {depths[row]:g} {unit} is out of range: give from {low:g} to {high:g} {unit}, "
            "or leave the cell empty if it is not known"
        )
    return depths


def _sheet(table: SiteTable, files: JobFiles, format_version: int) -> Sheet:
    wanted = tuple(columns.named_by(table.name_field, columns.SITES))
    if format_version == 1:
        # Its hazard was computed without the other columns.
        return point_sheet(files, table.file, table.crs, wanted)
    wanted += (*columns.BASIN_DEPTHS, columns.BACKARC)
    sheet = point_sheet(files, table.file, table.crs, (*wanted, columns.VS30_MEASURED))
    # The heading "Vs30 (measured)" may name a column of velocities, and not of yes or no.
    heading = sheet.headings.get("vs30_measured", "")
    if "(" in plain(heading) and any(re.match(r"\d\d", cell) for cell in sheet["vs30_measured"]):
        files.sheets[sheet.label].pop()
        return point_sheet(files, table.file, table.crs, wanted)
    return sheet


def read_sites(table: SiteTable, files: JobFiles, format_version: int) -> Sites:
    """The site conditions in `table` are the defaults for the rows."""
    sheet, problems = _sheet(table, files, format_version), Problems()
    names = sheet["name"]
    for row in np.flatnonzero(np.char.str_len(names) > limits.NAME_CHARACTERS)[:1]:
        problems.add(f"{sheet.place(row, 'name')}: shorten it to the limit of {limits.NAME_CHARACTERS} characters")
    ground = {}
    for key in ("vs30", "z1_m", "z2p5_km"):
        ground[key] = np.full(len(sheet), getattr(table, key), float)
        if key in sheet:
            given = _basin_depths(sheet, key, problems) if key in _RANGES else sheet[key]
            ground[key] = np.where(np.isnan(given), ground[key], given)
    for key in _OWN_WORDS:
        flag = getattr(table, key)
        ground[key] = _flags(sheet, key, flag, problems) if key in sheet else np.full(len(sheet), flag)
    problems.check()
    if (names == "").any():
        names = np.where(names == "", [str(number) for number in range(1, len(sheet) + 1)], names)
    if _CONTROL.search("".join(names.tolist())):
        names = np.array([_CONTROL.sub(" ", name).strip() for name in names.tolist()])
    return Sites(names, sheet["lon"], sheet["lat"], ground.pop("vs30"), ground=ground)
