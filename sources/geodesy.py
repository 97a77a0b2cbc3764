"""Distances and directions on WGS84."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

WGS84 = Geod(ellps="WGS84")
MEAN_RADIUS_KM = (2 * WGS84.a + WGS84.b) / 3000


def check_coordinates(points: ArrayLike) -> np.ndarray:
    """Return the points as an array (point, 2) of longitude and latitude. Raise ValueError if one is invalid."""
    array = np.asarray(points, float)
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError("write the points as [[longitude, latitude], ...]")
    wrong = ~((np.abs(array[:, 0]) <= 360) & (np.abs(array[:, 1]) <= 90))
    if wrong.any():
        lon, lat = array[wrong][0]
        swapped = abs(lon) <= 90 < abs(lat) <= 360
        remedy = "longitude and latitude look swapped: write longitude first" if swapped else "give degrees"
        raise ValueError(
            f"point {np.argmax(wrong) + 1}, ({lon:g}, {lat:g}), is not a valid longitude and latitude; {remedy}"
        )
    return array


def earth_centred_km(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """The Cartesian coordinates (3, ...) of points on the ellipsoid, from degrees."""
    lon, lat = np.radians(lon), np.radians(lat)
    sine = np.sin(lat)
    normal_km = WGS84.a / 1000 / np.sqrt(1 - WGS84.es * sine**2)
    from_axis_km = normal_km * np.cos(lat)
    return np.array([from_axis_km * np.cos(lon), from_axis_km * np.sin(lon), normal_km * (1 - WGS84.es) * sine])


def unit_normals(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Earth-centred upward unit vectors (3, ...), from degrees."""
    lon, lat = np.radians(lon), np.radians(lat)
    cos_lat = np.cos(lat)
    return np.array([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)])


def arc_km(chord_km: np.ndarray) -> np.ndarray:
    """The geodesic's length from its chord: within 2 m at 400 km, and many times faster than the exact solution."""
    return 2 * MEAN_RADIUS_KM * np.arcsin(np.minimum(chord_km / (2 * MEAN_RADIUS_KM), 1))


def distance_km(lon: ArrayLike, lat: ArrayLike, to_lon: float, to_lat: float) -> np.ndarray:
    """The distances along the surface from points (point,) to one point. Coordinates are in degrees."""
    offset = earth_centred_km(lon, lat).T - earth_centred_km(to_lon, to_lat)
    return arc_km(np.linalg.norm(offset, axis=-1))


def horizontal_axes(lon: np.ndarray, lat: np.ndarray, azimuth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Earth-centred unit vectors (3, ...) along an azimuth and to the right of it. The arguments are in degrees."""
    lon, lat, azimuth = np.radians(lon), np.radians(lat), np.radians(azimuth)
    sin_lon, cos_lon, sin_lat = np.sin(lon), np.cos(lon), np.sin(lat)
    east = np.array([-sin_lon, cos_lon, np.zeros_like(lon)])
    north = np.array([-sin_lat * cos_lon, -sin_lat * sin_lon, np.cos(lat)])
    sine, cosine = np.sin(azimuth), np.cos(azimuth)
    return sine * east + cosine * north, cosine * east - sine * north


def centre_of(lon: np.ndarray, lat: np.ndarray) -> tuple[float, float]:
    """The longitude and latitude of the centre of some points. They may lie on both sides of the date line."""
    points = earth_centred_km(lon, lat)
    x, y, z = (points.min(axis=1) + points.max(axis=1)) / 2
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y) * (1 - WGS84.es))))


@dataclass(frozen=True)
class LocalPlane:
    """An azimuthal equidistant projection: east and north in km from its origin."""

    lon: float
    lat: float

    def project(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        azimuth, _, metres = WGS84.inv(np.full(len(lon), self.lon), np.full(len(lon), self.lat), lon, lat)
        return np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]) * metres / 1000

    def locate(self, east_km: np.ndarray, north_km: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Longitude, latitude, and the degrees to add to a direction in the plane to make it an azimuth there."""
        azimuth = np.degrees(np.arctan2(east_km, north_km))
        origin = np.full(len(azimuth), self.lon), np.full(len(azimuth), self.lat)
        lon, lat, back = WGS84.fwd(*origin, azimuth, 1000 * np.hypot(east_km, north_km))
        return lon, lat, back + 180 - azimuth
