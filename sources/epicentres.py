"""The epicentres of a set of events, and the position of a site relative to each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sources.geodesy import WGS84, arc_km, earth_centred_km, unit_normals
from sources.outline import Outline


class Epicentres(ABC):
    @property
    @abstractmethod
    def lon_lat(self) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def normals(self) -> tuple[np.ndarray, float]:
        """The upward unit vectors as (axis, epicentre), and the longitude through which their first axis passes."""

    def offsets_km(self, azimuth: np.ndarray, lon: float, lat: float) -> tuple[np.ndarray, np.ndarray]:
        """The offsets (event,) from each epicentre to a site: along the azimuth (degrees), and to the right of it.

        The chord to the site is projected on the horizontal plane of the epicentre, and scaled to the length of
        the geodesic.
        """
        (x, y, sin_lat), first_lon = self.normals()
        site_x, site_y, site_z = earth_centred_km(lon - first_lon, lat).tolist()
        cos_lat = np.sqrt(x * x + y * y)
        radius_km = WGS84.a / 1000 / np.sqrt(1 - WGS84.es * sin_lat * sin_lat)
        east = (site_y * x - site_x * y) / cos_lat
        outward = (site_x * x + site_y * y) / cos_lat - radius_km * cos_lat
        upward = site_z - (1 - WGS84.es) * radius_km * sin_lat
        north = upward * cos_lat - outward * sin_lat
        squared = east * east
        stretch = arc_km(np.sqrt(squared + outward * outward + upward * upward))
        stretch /= np.maximum(np.sqrt(squared + north * north), 1e-12)
        # Single precision is several times faster here, and moves a site by only centimetres.
        azimuth_rad = np.radians(azimuth).astype(np.float32)
        sine, cosine = np.sin(azimuth_rad) * stretch, np.cos(azimuth_rad) * stretch
        return east * sine + north * cosine, east * cosine - north * sine


@dataclass(frozen=True)
class GeographicEpicentres(Epicentres):
    lon: np.ndarray
    lat: np.ndarray

    @property
    def lon_lat(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lon, self.lat

    def normals(self) -> tuple[np.ndarray, float]:
        return unit_normals(self.lon, self.lat), 0.0


@dataclass(frozen=True)
class ChosenEpicentres(Epicentres):
    """Epicentres chosen from a fixed list of points, whose normals are already computed."""

    points: GeographicEpicentres
    point_normals: np.ndarray
    index: np.ndarray

    @cached_property
    def lon_lat(self) -> tuple[np.ndarray, np.ndarray]:
        return self.points.lon[self.index], self.points.lat[self.index]

    def normals(self) -> tuple[np.ndarray, float]:
        return self.point_normals.take(self.index, axis=1), 0.0


@dataclass(frozen=True)
class PlaneEpicentres(Epicentres):
    """Points in the equal-area plane of an outline. Most runs never need their longitudes and latitudes."""

    outline: Outline
    x_km: np.ndarray
    y_km: np.ndarray

    @cached_property
    def lon_lat(self) -> tuple[np.ndarray, np.ndarray]:
        return self.outline.locate(self.x_km, self.y_km)

    def normals(self) -> tuple[np.ndarray, float]:
        lon, lat = self.outline.centre
        if abs(lat) > _MAX_CENTRE_LAT:
            return unit_normals(*self.lon_lat), 0.0
        return _normals_from_plane(self.x_km, self.y_km, lat), lon


# At a pole, the formulas for an oblique plane divide zero by zero.
_MAX_CENTRE_LAT = 89.9


def _authalic_q(sin_lat: np.ndarray | float) -> np.ndarray:
    """Proportional to the area between the equator and a latitude."""
    eccentricity = np.sqrt(WGS84.es)
    return (1 - WGS84.es) * (sin_lat / (1 - WGS84.es * sin_lat**2) + np.arctanh(eccentricity * sin_lat) / eccentricity)


def _tangent_ratio() -> np.ndarray:
    """tan(latitude) / tan(authalic latitude β), as a polynomial in sin²β."""
    lat = np.radians(np.linspace(1, 85, 22))
    sine = _authalic_q(np.sin(lat)) / _authalic_q(1.0)
    return np.linalg.lstsq(np.vander(sine**2, 3), np.tan(lat) * np.sqrt(1 - sine**2) / sine, rcond=None)[0]


_TANGENT_RATIO = _tangent_ratio().tolist()
_AUTHALIC_RADIUS_KM = float(WGS84.a / 1000 * np.sqrt(_authalic_q(1.0) / 2))


def _normals_from_plane(x_km: np.ndarray, y_km: np.ndarray, centre_lat: float) -> np.ndarray:
    """The inverse of Lambert's azimuthal equal-area projection, in a form that needs no trigonometry.

    It is six times as fast as converting to longitude and latitude first. The tests compare it with pyproj.
    """
    sin_lat, cos_lat = np.sin(np.radians(centre_lat)), np.cos(np.radians(centre_lat))
    sine = _authalic_q(sin_lat) / _authalic_q(1.0)
    cosine = np.sqrt(1 - sine**2)
    # The plane is stretched from east to west, so that its scale at the centre is the same in all directions.
    stretch = WGS84.a / 1000 * cos_lat / np.sqrt(1 - WGS84.es * sin_lat**2) / (_AUTHALIC_RADIUS_KM * cosine)
    east, north = x_km / (stretch * _AUTHALIC_RADIUS_KM), y_km * (stretch / _AUTHALIC_RADIUS_KM)
    squared = east * east + north * north
    up, scale = 1 - 0.5 * squared, np.sqrt(1 - 0.25 * squared)
    north *= scale
    normals = np.array([up * cosine - north * sine, east * scale, up * sine + north * cosine])
    squared = normals[2] * normals[2]
    normals[2] *= (_TANGENT_RATIO[0] * squared + _TANGENT_RATIO[1]) * squared + _TANGENT_RATIO[2]
    normals /= np.sqrt(1 - squared + normals[2] * normals[2])
    return normals
