"""Elliptical attenuation, from a table with a row for each measure, axis and magnitude range."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace

import numpy as np

from gmpe.context import Earthquakes
from gmpe.ellipse import AxisAttenuation, solve_ellipse
from gmpe.measure import Measure
from gmpe.model import ModelInfo, Prediction
from gmpe.tables import numbers, read_rows
from gmpe.terms import LN_10, LN_GAL_PER_G

_Bounds = tuple[float, ...]
# A coefficient for each magnitude range, or one number if it is the same in all.
_Column = tuple[float, ...] | float


@dataclass(frozen=True)
class AxisRow:
    """lg Y = c1 + c2·M + c3·M² + c4·lg(R + c5·exp(c6·M)) + ε·sigma, with Y in gal or cm/s.

    For intensity the left side is the intensity itself. The row applies to magnitudes up to and including `m_upto`.
    """

    measure: Measure
    axis: str
    m_upto: float
    c1: float
    c2: float
    c3: float
    c4: float
    c5: float
    c6: float
    sigma: float

    def __post_init__(self) -> None:
        problems = {
            f"axis is {self.axis!r}: write long or short": self.axis not in ("long", "short"),
            "a coefficient is not a finite number": not all(map(math.isfinite, astuple(self)[3:])),
            "m_upto is not a number: use infinity for no bound": math.isnan(self.m_upto),
            f"c4 is {self.c4:g}: it must be negative, as the formula adds c4·lg(R + …)": self.c4 >= 0,
            f"c5 is {self.c5:g}: it must be above 0, or the motion at the epicentre is infinite": self.c5 <= 0,
            f"sigma is {self.sigma:g}: it must be above 0, in lg units": self.sigma <= 0,
        }
        if found := [f"{self.measure.name}: {text}" for text, wrong in problems.items() if wrong]:
            raise ValueError("\n".join(found))


def read_axis_rows(model_file: str, **selection: str) -> list[AxisRow]:
    """Read the elliptical table beside a model's file. The arguments are those of `gmpe.tables.read_rows`."""
    rows = read_rows(model_file, **selection)
    return [AxisRow(Measure.parse(row["imt"]), row["axis"], **numbers(row, "imt", "axis")) for row in rows]


def _columns(rows: list[AxisRow]) -> tuple[_Bounds, list[_Column]]:
    """The magnitudes at which one axis's rows change, and its columns c1 to c6 and sigma."""
    columns = zip(*((row.c1, row.c2, row.c3, row.c4, row.c5, row.c6, row.sigma) for row in rows), strict=True)
    return tuple(row.m_upto for row in rows[:-1]), [each[0] if len(set(each)) == 1 else each for each in columns]


def _row_index(earthquakes: Earthquakes, bounds: _Bounds) -> np.ndarray:
    index = np.zeros(earthquakes.magnitude.size, np.intp)
    for bound in bounds:
        index += earthquakes.magnitude.ravel() > bound
    return index


def _select(earthquakes: Earthquakes, bounds: _Bounds, column: _Column) -> np.ndarray | float:
    """Each earthquake's coefficient."""
    return np.array(column).take(earthquakes.cached(_row_index, bounds)) if isinstance(column, tuple) else column


def _offset_km(earthquakes: Earthquakes, bounds: _Bounds, c5: _Column, c6: _Column) -> np.ndarray:
    return _select(earthquakes, bounds, c5) * np.exp(_select(earthquakes, bounds, c6) * earthquakes.magnitude.ravel())


class EllipticalModel:
    """A model whose isoseismals are ellipses. Its distance is Rb, the short semi-axis of the ellipse through the site.

    The rows set `info.measures`, `distance`, `magnitude_breaks` and `smooth`.
    """

    def __init__(self, info: ModelInfo, rows: Iterable[AxisRow]) -> None:
        self._rows: dict[tuple[Measure, str], list[AxisRow]] = {}
        rows = list(rows)
        for row in sorted(rows, key=lambda row: row.m_upto):
            self._rows.setdefault((row.measure, row.axis), []).append(row)
        measures = tuple(dict.fromkeys(row.measure for row in rows))
        if not measures:
            raise ValueError("the table has no rows: give a long and a short axis for each measure")
        if found := [text for measure in measures for text in self._problems(measure)]:
            raise ValueError("\n".join(found))
        breaks = tuple(sorted({row.m_upto for row in rows} - {math.inf}))
        self.info = replace(info, measures=measures, distance="short-axis", magnitude_breaks=breaks, smooth=True)
        self._columns = {key: _columns(rows) for key, rows in self._rows.items()}
        # Offsets are cached only if each axis has one, so that a long table cannot fill the memory.
        offsets = {(bounds, *columns[4:6]) for bounds, columns in self._columns.values()}
        self._shares_offsets = len(offsets) <= 2

    def _problems(self, measure: Measure) -> Iterable[str]:
        for axis in ("long", "short"):
            bounds = [row.m_upto for row in self._rows.get((measure, axis), [])]
            if not bounds:
                yield f"{measure.name} has no row for the {axis} axis: add one (equal axes give a circle)"
            elif len(set(bounds)) < len(bounds):
                yield f"{measure.name} has two rows for the {axis} axis with the same m_upto: remove one"
            elif bounds[-1] < math.inf:
                yield f"{measure.name}, {axis} axis, stops at magnitude {bounds[-1]:g}: leave its last m_upto empty"

    def _axis(
        self, measure: Measure, axis: str, earthquakes: Earthquakes
    ) -> tuple[AxisAttenuation, np.ndarray | float]:
        """An axis's attenuation and σ, for the flattened earthquakes."""
        bounds, columns = self._columns[measure, axis]
        c5, c6 = columns[4:6]
        if self._shares_offsets:
            offset_km = earthquakes.cached(_offset_km, bounds, c5, c6)
        else:
            offset_km = _offset_km(earthquakes, bounds, c5, c6)
        c1, c2, c3, c4, sigma = (_select(earthquakes, bounds, column) for column in (*columns[:4], columns[6]))
        magnitude = earthquakes.magnitude.ravel()
        scale = LN_10 if measure.is_logarithmic else 1.0
        shift = LN_GAL_PER_G if measure.is_acceleration else 0.0
        intercept = scale * (c1 + magnitude * (c2 + c3 * magnitude)) - shift
        return AxisAttenuation(intercept, c4 * (scale / LN_10), offset_km), scale * sigma

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        shape = earthquakes.magnitude.shape
        along, across = np.ravel(earthquakes.along_km), np.ravel(earthquakes.across_km)
        long, long_sigma = self._axis(measure, "long", earthquakes)
        short, sigma = self._axis(measure, "short", earthquakes)
        mean = solve_ellipse(long, short, along, across)
        short_km = short.distance_km(mean)
        if isinstance(long_sigma, np.ndarray) or isinstance(sigma, np.ndarray) or long_sigma != sigma:
            # The σ of each axis is weighted by its term in the equation of the ellipse.
            long_share = np.minimum((along / np.maximum(long.distance_km(mean), 1e-9)) ** 2, 1)
            sigma = sigma + long_share * (long_sigma - sigma)
        if isinstance(sigma, np.ndarray):
            sigma = sigma.reshape(shape)
        return Prediction(mean.reshape(shape), sigma, short_km.reshape(shape))
