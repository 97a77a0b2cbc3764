"""From a file's coordinate system to longitude and latitude."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from psha.core.messages import Notice
from psha.core.text import shown
from psha.io.sheets import InputColumn, Sheet
from psha.job import columns
from psha.job.quantities import check_position

# How far outside its coordinate system's area an outline may extend. People often use the next projection zone.
_MARGIN_DEG = 15
# A projection is not used where it stretches lengths by more than this: for Gauss-Krüger, 1,270 km from its meridian.
_MAX_DISTORTION = 0.02


def to_degrees(crs_text: str | None) -> Callable[[np.ndarray], np.ndarray]:
    if crs_text is None or crs_text.upper().endswith(("CRS84", ":4326")):
        return lambda ring: ring
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(crs_text)
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        raise ValueError(
            f"the coordinate system {shown(crs_text)} is not known, or is a local system: "
            'state it by its code, as in crs = "EPSG:4544"'
        ) from None

    def convert(ring: np.ndarray) -> np.ndarray:
        if crs.is_geographic:
            check_position(ring)
        elif np.abs(ring).max() <= 360:
            raise ValueError(f'its coordinates look like degrees, but {crs.name!r} is projected: set crs = "EPSG:4326"')
        lon, lat = transformer.transform(ring[:, 0], ring[:, 1])
        inside = np.isfinite(lon) & np.isfinite(lat)
        if inside.all() and crs.is_projected and (area := crs.area_of_use):
            width = (area.east - area.west) % 360 or 360
            inside = (lon - area.west + _MARGIN_DEG) % 360 <= width + 2 * _MARGIN_DEG
            inside &= (lat >= area.south - _MARGIN_DEG) & (lat <= area.north + _MARGIN_DEG)
        if not inside.all():
            x, y = ring[np.argmin(inside)]
            raise ValueError(
                f"easting {x:.0f}, northing {y:.0f} is far outside the area of {crs.name!r}: check the system, whether "
                "the easting starts with a zone number, and that the two are not swapped"
            )
        return np.column_stack([lon, lat])

    return convert


def is_projected(crs_text: str | None) -> bool:
    if crs_text is None:
        return False
    import pyproj

    to_degrees(crs_text)
    return pyproj.CRS.from_user_input(crs_text).is_projected


def with_position_columns(wanted: Sequence[InputColumn], crs: str | None) -> list[InputColumn]:
    """In a projected system, easting and northing take the place of longitude and latitude."""
    if not is_projected(crs):
        return list(wanted)
    projected = dict(zip(("lon", "lat"), columns.PROJECTED, strict=True))
    return [projected.get(column.name, column) for column in wanted]


def _is_plausible(points: np.ndarray, crs: str) -> bool:
    import pyproj

    try:
        lon, lat = to_degrees(crs)(points).T
    except ValueError:
        return False
    scale = pyproj.Proj(crs).get_factors(lon, lat).meridional_scale
    return bool(np.all(np.abs(scale - 1) < _MAX_DISTORTION))


def positions(sheet: Sheet, crs: str | None, decides_order: bool = True) -> np.ndarray:
    """A table's points in its own system, as rows of (longitude, latitude) or (easting, northing)."""
    if "easting" not in sheet:
        return np.column_stack([sheet["lon"], sheet["lat"]])
    assert crs
    points = np.column_stack([sheet["easting"], sheet["northing"]])
    heading = sheet.headings["easting"]
    if not decides_order or re.search("东|横|east|(?<![a-z])e(?![a-z])", heading.casefold()):
        return points
    sample = points[:: 1 + len(points) // 200]
    as_given, swapped = _is_plausible(sample, crs), _is_plausible(sample[:, ::-1], crs)
    if swapped and not as_given:
        sheet.notices.append(
            Notice("{file}: X is read as the northing and Y as the easting, as surveyors use them.", file=sheet.label)
        )
        sheet.headings["easting"], sheet.headings["northing"] = sheet.headings["northing"], heading
        return points[:, ::-1]
    if swapped == as_given:
        sheet.notices.append(
            Notice(
                "{file}: X is read as the easting and Y as the northing, but the coordinates do not show which is "
                "which. To be sure, use the headings easting and northing.",
                file=sheet.label,
            )
        )
    return points
