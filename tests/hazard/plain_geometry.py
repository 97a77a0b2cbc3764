"""Ruptures and their distances, for the brute-force integrator.

The earth is flat, with the site at the origin: x is east, y is north and z is down, in km. Each place has its true
WGS84 distance and azimuth from the site. Vectors have the shape (3, ruptures).
"""

from itertools import pairwise

import numpy as np
import shapely
from pyproj import Geod
from scipy.stats import truncnorm

WGS84 = Geod(ellps="WGS84")
FROM_ABOVE = np.array([[1], [1], [0]])
# lg(area in km²) = intercept + slope · Mw, for strike-slip, reverse and normal ruptures.
SCALINGS = {
    "wc1994": [(-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)],
    "peer": [(-4.0, 1.0)] * 3,
    "strasser2010-interface": [(-3.476, 0.952)] * 3,
    "strasser2010-slab": [(-3.225, 0.890)] * 3,
    "leonard2014-interplate": [(-3.99, 1.0), (-4.00, 1.0), (-4.00, 1.0)],
    "leonard2014-stable": [(-4.18, 1.0), (-4.19, 1.0), (-4.19, 1.0)],
}


def rupture_area_km2(keys, mw, rake, uniform):
    style = np.where((abs(rake) <= 45) | (abs(rake) >= 135), 0, np.where(rake > 0, 1, 2))
    intercept, slope = np.array(SCALINGS[keys.get("scaling", "wc1994")])[style].T
    cut = keys.get("area_truncation", 2)
    scatter = keys["area_sigma"] * truncnorm.ppf(uniform, -cut, cut) if keys.get("area_sigma") else 0
    return 10 ** (intercept + slope * mw + scatter)


def geodesic(lon, lat, to_lon, to_lat):
    """The azimuth in degrees, at the first place, and the distance in km."""
    azimuth, _, metres = WGS84.inv(*(np.array(each) for each in np.broadcast_arrays(lon, lat, to_lon, to_lat)))
    return azimuth, metres / 1000


def flatten(site, points, depth_km=0.0):
    azimuth, km = geodesic(site["lon"], site["lat"], *np.array(points, float).T[:2])
    return np.array([km * np.sin(np.radians(azimuth)), km * np.cos(np.radians(azimuth)), 0 * km + depth_km])


def _dot(a, b):
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _length(a):
    return np.sqrt(_dot(a, a))


def _to_line(start, step, least=0, most=1):
    """From the site to start + s · step, for s from `least` to `most`."""
    return _length(start + step * np.clip(-_dot(start, step) / (_dot(step, step) + 1e-30), least, most))


def to_parallelogram(corner, a, b):
    """From the site to corner + s·a + t·b, for s and t from 0 to 1: the perpendicular, or else the nearest side."""
    sides = [_to_line(corner, a), _to_line(corner, b), _to_line(corner + a, b), _to_line(corner + b, a)]
    aa, ab, bb, ca, cb = _dot(a, a), _dot(a, b), _dot(b, b), _dot(corner, a), _dot(corner, b)
    determinant = np.maximum(aa * bb - ab**2, 1e-30)
    s, t = (ab * cb - bb * ca) / determinant, (ab * ca - aa * cb) / determinant
    inside = (s >= 0) & (s <= 1) & (t >= 0) & (t <= 1)
    return np.minimum(np.min(sides, axis=0), np.where(inside, _length(corner + s * a + t * b), np.inf))


def epicentres_in_zone(site, zone, uniform):
    """Epicentres spread evenly in distance and azimuth from the site, and the share of the zone that each stands for.

    Returns the azimuth from each epicentre to the site, the distance, and shares whose mean is 1.
    """
    rings, areas_km2 = [], []
    for ring in [zone["polygon"], *zone.get("holes", [])]:
        dense = [point for a, b in pairwise([*ring, ring[0]]) for point in [a, *WGS84.npts(*a, *b, 15)]]
        rings.append(flatten(site, dense)[:2].T)
        areas_km2.append(abs(WGS84.polygon_area_perimeter(*np.transpose(ring))[0]) / 1e6)
    outline, origin = shapely.Polygon(rings[0], rings[1:]), shapely.Point(0, 0)
    near_km, far_km = outline.distance(origin), np.hypot(*rings[0].T).max()
    first, last = -np.pi, np.pi
    if not outline.convex_hull.contains(origin):
        angles = np.unwrap(np.arctan2(*rings[0].T))
        first, last = angles.min(), angles.max()
    km, angle = near_km + uniform[0] * (far_km - near_km), first + uniform[1] * (last - first)
    inside = shapely.contains_xy(outline, km * np.sin(angle), km * np.cos(angle))
    # A circle of radius r on the globe is 2π·R·sin(r/R) long.
    area_km2 = 6371 * np.sin(km / 6371) * (far_km - near_km) * (last - first)
    *_, to_site = WGS84.fwd(0 * km + site["lon"], 0 * km + site["lat"], np.degrees(angle), km * 1000)
    return to_site, km, inside * area_km2 / (areas_km2[0] - sum(areas_km2[1:]))


def about_hypocentre(to_site, km, depth_km, strike, dip, keys, area_km2):
    """The fields of `Earthquakes` for points, or for the rectangles that `keys`, a source's `ruptures`, describes."""
    # The site as the epicentre sees it: ahead along strike, and to the right, where the plane dips.
    ahead, right = km * np.cos(np.radians(to_site - strike)), km * np.sin(np.radians(to_site - strike))
    fields = {"along_km": abs(ahead), "across_km": abs(right), "depth_km": depth_km, "dip": dip}
    if keys is None:
        return fields | {"rupture_km": np.hypot(km, depth_km), "joyner_boore_km": km}
    top, bottom, sine, cosine = keys["top_km"], keys["bottom_km"], np.sin(np.radians(dip)), np.cos(np.radians(dip))
    width = np.minimum(np.sqrt(area_km2 / keys["aspect_ratio"]), (bottom - top) / sine)
    length = area_km2 / width
    # The rectangle slides along its dip until it fits between the two depths.
    centre_depth = np.clip(depth_km, top + width * sine / 2, bottom - width * sine / 2)
    right = right - (centre_depth - depth_km) / sine * cosine
    if keys.get("hypocentre") == "centre":
        fields |= {"across_km": abs(right), "depth_km": centre_depth}
    ztor, rx, ry0 = centre_depth - width * sine / 2, right + width * cosine / 2, np.maximum(abs(ahead) - length / 2, 0)
    down_dip = np.clip(rx * cosine - ztor * sine, 0, width)
    return fields | {
        "rupture_km": np.sqrt(ry0**2 + (rx - down_dip * cosine) ** 2 + (ztor + down_dip * sine) ** 2),
        "joyner_boore_km": np.hypot(ry0, rx - np.clip(rx, 0, width * cosine)),
        "ztor_km": ztor,
        "width_km": width,
        "rx_km": rx,
        "ry0_km": ry0,
    }


class Surface:
    """A fault's top edge, swept down dip at right angles to the line that joins its ends."""

    def __init__(self, site, fault):
        if "edges" in fault:
            # Only for a complex fault that is a plane rectangle, and so equals a simple one.
            top, bottom = (flatten(site, edge, edge[0][2]) for edge in (fault["edges"][0], fault["edges"][-1]))
            side = (bottom[:, [0, -1]] - top[:, [0, -1]]).mean(axis=1)
        else:
            (keys,) = fault.get("surfaces", [fault])
            top = flatten(site, keys["trace"], keys.get("top_km", 0))
            east, north, _ = (top[:, -1] - top[:, 0]) / _length(top[:, -1] - top[:, 0])
            run = 1 / np.tan(np.radians(keys["dip"]))
            side = (keys["bottom_km"] - keys.get("top_km", 0)) * np.array([north * run, -east * run, 1])
        self.top, self.width_km = top, _length(side)
        self.down = side[:, None] / self.width_km
        self.chainage_km = np.append(0, np.cumsum(_length(np.diff(top))))
        self.length_km = self.chainage_km[-1]
        self.area_km2 = sum(_length(np.cross(step, side)) for step in np.diff(top).T)

    def at(self, along_km, down_km):
        return np.array([np.interp(along_km, self.chainage_km, axis) for axis in self.top]) + self.down * down_km

    def floating(self, area_km2, aspect_ratio, uniform, hypocentre_share):
        """The fields of `Earthquakes` for ruptures that take every position wholly on the surface."""
        width = np.minimum(np.sqrt(area_km2 / aspect_ratio), self.width_km)
        length = np.minimum(area_km2 / width, self.length_km)
        width = np.minimum(area_km2 / length, self.width_km)
        start, upper = uniform[0] * (self.length_km - length), uniform[1] * (self.width_km - width)
        end = start + length

        rupture = joyner_boore = rx = np.full(len(start), np.inf)
        for begins, ends in pairwise(self.chainage_km):
            broken = (start < ends) & (end > begins)
            corner = self.at(np.clip(start, begins, ends), upper)
            a, b = self.at(np.clip(end, begins, ends), upper) - corner, self.down * width
            rupture = np.where(broken, np.minimum(rupture, to_parallelogram(corner, a, b)), rupture)
            corner, a, b = corner * FROM_ABOVE, a * FROM_ABOVE, b * FROM_ABOVE
            joyner_boore = np.where(broken, np.minimum(joyner_boore, to_parallelogram(corner, a, b)), joyner_boore)
            # For Rx, the top edge goes on beyond both ends of the rupture.
            gap = _to_line(corner, a, np.where(start >= begins, -np.inf, 0), np.where(end <= ends + 1e-9, np.inf, 1))
            rx = np.where(broken & (gap < abs(rx)), np.copysign(gap, a[0] * corner[1] - a[1] * corner[0]), rx)

        first, last = self.at(start, upper), self.at(end, upper)
        strike = (last - first) / _length(last - first)
        hypocentre = self.at(start + hypocentre_share * length, upper + width / 2)
        return {
            "along_km": abs(_dot(hypocentre, strike)),
            "across_km": abs(hypocentre[0] * strike[1] - hypocentre[1] * strike[0]),
            "depth_km": hypocentre[2],
            "rupture_km": rupture,
            "joyner_boore_km": joyner_boore,
            "dip": np.full(len(start), np.degrees(np.arcsin(self.down[2, 0]))),
            "ztor_km": first[2],
            "width_km": width,
            "rx_km": rx,
            "ry0_km": np.maximum(np.maximum(_dot(first, strike), -_dot(last, strike)), 0),
        }
