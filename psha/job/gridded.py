"""A [[gridded]] source from its table or point layer, which has a recurrence on each row."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import sources
from psha.core import limits
from psha.core.errors import InputError, Problems
from psha.core.messages import Notice
from psha.core.text import keyword, listed, plain
from psha.io.files import JobFiles
from psha.io.sheets import InputColumn, Sheet
from psha.job import columns
from psha.job.features import point_sheet
from psha.job.sections.sources import Gridded, PointGroup
from psha.job.source_kinds import mfd_of, rupture_model_of
from sources.recurrence import ToMomentMagnitude

_PREFIX = r"(?:rate|发生率)?[_ ]?(?:m[sw]?|mag|magnitude|震级)?[_ =]?"
_ONE_MAGNITUDE = re.compile(rf"{_PREFIX}(\d(?:[.,]\d+)?)级?(?: ?\((?:1?/(?:yr|a|year)|per year|次/年)\))?")
# Such as M5.0-5.5, M>=7 or M5_05. Ignoring such a column would lose its earthquakes.
_OTHER_MAGNITUDES = re.compile(rf"{_PREFIX}[(\[<>≤≥=]* ?\d.*")
_CUMULATIVE = "(?<!非)累[计积]|(?<!non-)(?<!not )cumulative"
_LAW_KEYS = ("b", "m_min", "m_max")
_GEOMETRY_KEYS = ("depth_km", "strike", "dip", "rake")
_FORMS = "rate, b, m_min, m_max; or a, b, m_min, m_max; or magnitude, rate; or a column for each magnitude, as M5.05"


def _magnitude_column(heading: str) -> InputColumn | None:
    if found := _ONE_MAGNITUDE.fullmatch(heading.casefold()):
        name = f"M {float(found[1].replace(',', '.'))}"
        return InputColumn(
            name,
            required=False,
            blank=True,
            minimum=0,
            maximum=limits.RATE,
            unit="1/yr",
            excludes=_CUMULATIVE,
            excludes_in_notes=_CUMULATIVE,
        )
    return None


def _refuse_rows(sheet: Sheet, wrong: np.ndarray, fault: str, problems: Problems, column: str = "") -> None:
    if len(rows := np.flatnonzero(wrong)):
        others = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        problems.add(f"{sheet.place(rows[0], column)}{others}: {fault}")


def _gutenberg_richter(sheet: Sheet, section: Gridded, size: str, problems: Problems) -> sources.PointBands:
    """`size` names the column that sets the number of earthquakes: rate or a."""
    # A cell with no earthquakes needs no law.
    active = sheet[size] > 0 if size == "rate" else ~np.isnan(sheet[size])
    law = []
    for key in _LAW_KEYS:
        default = getattr(section, key)
        law.append(sheet[key] if default is None else np.where(np.isnan(sheet[key]), default, sheet[key]))
        fault = f"it has no {key}: give it in a column {key}, or for all rows as a key of [[gridded]]"
        _refuse_rows(sheet, active & np.isnan(law[-1]), fault, problems)
    b, m_min, m_max = law
    if (wrong := active & (m_max <= m_min)).any():
        fault = f"m_min is {m_min[wrong][0]:g} and m_max is {m_max[wrong][0]:g}: m_max must be the larger"
        _refuse_rows(sheet, wrong, fault, problems)
    if (wrong := active & ((b < limits.B_VALUES[0]) | (b > limits.B_VALUES[1]))).any():
        fault = "{:g} is not a b-value: give the slope of lg N, not β, from {:g} to {:g}"
        _refuse_rows(sheet, wrong, fault.format(b[wrong][0], *limits.B_VALUES), problems, "b")
    problems.check()
    rate = sheet["rate"]
    if size == "a":
        # lg N = a − b·M, where N is the number a year of magnitude M or more.
        rate = 10 ** (sheet["a"] - b * m_min) - 10 ** (sheet["a"] - b * m_max)
        fault = f"this gives over {limits.RATE:,.0f} earthquakes a year: give the a of lg N = a − b·M"
        _refuse_rows(sheet, rate > limits.RATE, fault, problems, "a")
    return sources.PointBands(np.arange(len(sheet)), m_min, m_max, rate, b)[active]


def _bands(sheet: Sheet, section: Gridded) -> sources.PointBands:
    """The recurrence of every row, in whichever form the table has. A band's `point` is its row."""
    problems = Problems()
    if odd := [each for each in sheet.ignored if _OTHER_MAGNITUDES.fullmatch(plain(each).casefold())]:
        raise InputError(
            f"{sheet.label}: the columns {listed(odd, 4)} do not each name one magnitude: name a column by the "
            "centre of its bin, as M5.05, and give the annual rate within that bin, not a cumulative one"
        )
    by_magnitude = [name for name in sheet.columns if name.startswith("M ")]
    filled = [name for name in ("rate", "a", "magnitude", *_LAW_KEYS) if not np.isnan(sheet[name]).all()]
    given = [*by_magnitude[:1], *filled]
    if not by_magnitude and not {"rate", "a"} & set(filled):
        found = f" (the columns {listed(sheet.ignored)} are not known)" if sheet.ignored else ""
        raise InputError(f"{sheet.label} gives no rates{found}: give the columns {_FORMS}")
    form = by_magnitude[:1] or (["magnitude", "rate"] if "magnitude" in filled else [filled[0], *_LAW_KEYS])
    if set(given) - set(form):
        raise InputError(
            f"{sheet.label}: the columns {listed(sheet.headings[name] for name in given)} mix forms of recurrence: "
            f"keep {_FORMS}. Another form needs a file and a [[gridded]] of its own, which may have the same name"
        )
    if "b" not in form and (keys := [key for key in _LAW_KEYS if getattr(section, key) is not None]):
        raise ValueError(f"{sheet.label} lists its magnitudes, so {', '.join(keys)} would not be used: remove the key")
    if by_magnitude:
        rates = np.column_stack([sheet[name] for name in by_magnitude])
        row, column = np.nonzero(rates > 0)
        magnitude = np.array([float(name[2:]) for name in by_magnitude])[column]
        return sources.PointBands(row, magnitude, magnitude, rates[row, column], np.zeros(len(row)))
    for name in set(form) - set(_LAW_KEYS):
        _refuse_rows(sheet, np.isnan(sheet[name]), "the cell is empty: give a number", problems, name)
    if "b" in form:
        bands = _gutenberg_richter(sheet, section, form[0], problems)
    else:
        magnitude = sheet["magnitude"]
        bands = sources.PointBands(np.arange(len(sheet)), magnitude, magnitude, sheet["rate"], np.zeros(len(sheet)))
    problems.check()
    return bands[bands.rate > 0]


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (column, row) values: the first row of each group of equal rows, and each row's group. NaNs are equal."""
    values = np.where(np.isnan(values), np.inf, values)
    order = np.lexsort(values[::-1])
    is_new = np.append(True, (values[:, order[1:]] != values[:, order[:-1]]).any(axis=0))[: len(order)]
    kind = np.empty(len(order), int)
    kind[order] = np.cumsum(is_new) - 1
    return order[is_new], kind


def _repeats(sheet: Sheet, rows: np.ndarray) -> Iterator[Notice]:
    """Rows at one place add up, but a row that is the same in every cell was most likely pasted twice."""
    first, _ = _distinct(np.array([column[rows] for column in sheet.columns.values()]))
    if len(again := np.delete(rows, first)):
        yield Notice(
            "{place} repeats an earlier row (repeated rows in total: {count:,}). Their rates are added: "
            "remove any that were copied by mistake.",
            place=sheet.place(again[0]),
            count=len(again),
        )


def _ruptures(section: Gridded, own: dict[str, float], to_moment_magnitude: ToMomentMagnitude) -> sources.RuptureModel:
    """The section's ruptures, with the depth and the angles that some rows give in place of its own."""
    if "depth_km" in own:
        section = section.model_copy(update={"depths_km": [(own.pop("depth_km"), 1.0)]})
    if "strike" in own:
        own["strike"] %= 360
    elif "dip" in own and section.angles_from_east:
        raise ValueError("angles_from_east do not say to which side a rupture dips: give azimuths or a strike column")
    model = rupture_model_of(section, to_moment_magnitude)
    return replace(model, mechanisms=tuple(each._replace(**own) for each in model.mechanisms))


def grouped_points(section: PointGroup, to_moment_magnitude: ToMomentMagnitude, problems: Problems) -> sources.Source:
    mfds = [sources.Mfd(())] * len(section.points)
    for index, (place, point) in enumerate(section.points):
        with problems.at(place):
            mfds[index] = mfd_of(point.recurrence)
    lon, lat = np.array([(point.lon, point.lat) for _, point in section.points]).T
    ruptures = rupture_model_of(section, to_moment_magnitude)
    keys = {"name": section.name, "region": section.region or "", "ruptures": ruptures}
    return sources.GriddedSource.of(lon, lat, sources.PointBands.from_mfds(mfds), **keys)


def gridded_sources(
    section: Gridded,
    files: JobFiles,
    magnitude_scale: str,
    to_moment_magnitude: ToMomentMagnitude,
    notices: list[Notice],
) -> list[sources.Source]:
    """One source for each group of rows that have the same depth, strike, dip and rake."""
    sheet = point_sheet(files, section.file, section.crs, columns.GRIDDED, _magnitude_column)
    columns.check_scale(sheet, magnitude_scale)
    if section.m_min is not None and "m_min" not in sheet and "rate" in sheet and "magnitude" not in sheet:
        sheet.columns["m_min"] = np.full(len(sheet), section.m_min)
    columns.apply_rate_threshold(sheet)
    bands = _bands(sheet, section)
    if not len(bands.point):
        raise InputError(
            f"{sheet.label}: every rate is 0: give the number of earthquakes per year, or remove this source"
        )
    if depth := next((each for each in sheet.ignored if keyword(each) in ("z", "elevation", "高程")), None):
        raise InputError(f"{sheet.label}: the column {depth!r} is not known: give depth_km, downward, or remove it")
    rows = np.unique(bands.point)
    notices += _repeats(sheet, rows)
    geometry = np.array([sheet[key][bands.point] for key in _GEOMETRY_KEYS])
    first, group = _distinct(geometry)
    limits.within(
        len(first),
        limits.GRIDDED_GROUPS,
        f"combinations of {', '.join(key for key in _GEOMETRY_KEYS if key in sheet)} in {sheet.label}",
        "round them more coarsely, such as depths to 5 km and angles to 30°",
    )
    found: list[sources.Source] = []
    problems = Problems()
    for index, band in enumerate(first.tolist()):
        own = {
            key: value
            for key, value in zip(_GEOMETRY_KEYS, geometry[:, band].tolist(), strict=True)
            if not np.isnan(value)
        }
        part = bands[group == index]
        places = np.array([sheet["lon"][part.point], sheet["lat"][part.point]])
        at, point = _distinct(places)
        with problems.at(sheet.place(bands.point[band]) if own else ""):
            ruptures = _ruptures(section, own, to_moment_magnitude)
            keys = {"name": section.name, "region": section.region or "", "ruptures": ruptures}
            found.append(sources.GriddedSource.of(places[0, at], places[1, at], replace(part, point=point), **keys))
    if problems.found:
        raise ValueError("\n".join(problems.found[: limits.PROBLEMS_SHOWN]))
    return found
