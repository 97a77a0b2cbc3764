"""Rectangles, complex faults and characteristic faults, against fine meshes and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import truncnorm

from sources import FaultPlane, recurrence
from sources.events import SiteOffsets
from sources.geodesy import WGS84
from sources.kinds.characteristic_fault import CharacteristicFaultSource
from sources.rectangles import FiniteRuptures
from sources.scaling import RuptureScaling
from sources.surfaces.curved import CurvedSurface

UNIT, OFFSET = st.floats(0, 1), st.floats(-80, 80)
# An arc that steepens with depth, and dips to the north.
ARC = [
    [[151.5, -6.0, 5], [150.7, -6.35, 5], [150.0, -6.4, 8]],
    [[151.3, -5.6, 20], [150.6, -5.9, 22], [150.0, -5.95, 25]],
    [[151.2, -5.4, 50], [150.55, -5.7, 55], [150.0, -5.7, 50]],
]


@given(st.floats(5, 8.5), st.floats(2, 25), st.floats(10, 90), st.floats(0.5, 4), OFFSET, OFFSET)
def test_a_rectangle_fits_its_layer_and_has_the_distances_of_a_mesh(magnitude, depth_km, dip, aspect, along, right):
    sine, cosine, area_km2 = np.sin(np.radians([dip])), np.cos(np.radians([dip])), np.array([10 ** (magnitude - 4)])
    found = FiniteRuptures(RuptureScaling("peer", aspect), 2, 25).rectangles(
        area_km2, np.array([depth_km]), sine, cosine
    )
    assert found.length_km * found.width_km == pytest.approx(area_km2)
    assert 2 <= found.ztor_km[0] <= depth_km <= (found.ztor_km + found.width_km * sine)[0] + 1e-9 <= 25 + 2e-9
    # The hypocentre lies in the plane.
    assert found.ztor_km * cosine - found.top_edge_km * sine == pytest.approx(depth_km * cosine)

    down_km = np.linspace(0, found.width_km[0], 4000)
    beyond_km = np.abs(np.linspace(-0.5, 0.5, 40001) * found.length_km - along).min()
    horizontal_km = np.hypot(beyond_km, found.top_edge_km + down_km * cosine - right)
    expected = np.hypot(horizontal_km, found.ztor_km + down_km * sine).min(), horizontal_km.min()
    distances = found.distances(SiteOffsets(0, 0, np.array([along]), np.array([right])), True)
    assert np.ravel(distances[:2]) == pytest.approx(expected, abs=0.03)


def test_the_scatter_of_area_is_a_truncated_normal():
    quantiles = np.linspace(0, 1, 23)
    areas_km2 = RuptureScaling("peer", area_sigma=0.25).area_km2(np.array(6.0), 0, quantiles)
    assert np.log10(areas_km2) == pytest.approx(truncnorm.ppf(quantiles, -2, 2, 2, 0.25), abs=1e-5)


@pytest.mark.slow
@given(st.floats(1.5, 4.2), UNIT, UNIT, st.floats(149.5, 152), st.floats(-7, -5))
def test_ruptures_on_a_curved_surface_have_their_area_and_the_distances_of_a_mesh(lg_area, along, down, lon, lat):
    surface = CurvedSurface(ARC)
    rupture = surface.ruptures(np.array([10**lg_area]), 2, np.array([along]), np.array([down]))
    u, v = np.meshgrid(np.linspace(*np.ravel(rupture.u), 500), np.linspace(*np.ravel(rupture.v), 300), indexing="ij")
    points = surface.mesh.at(u.ravel(), v.ravel()).reshape(3, *u.shape)
    cells = np.cross(np.diff(points, axis=1)[:, :, 1:], np.diff(points, axis=2)[:, 1:], axis=0)
    assert np.linalg.norm(cells, axis=0).sum() == pytest.approx(min(10**lg_area, surface.area_km2), rel=0.1)

    offsets = points - np.append(surface.local.project(np.array([lon]), np.array([lat])), 0)[:, None, None]
    expected = np.linalg.norm(offsets, axis=0).min(), np.linalg.norm(offsets[:2], axis=0).min()
    assert np.ravel(rupture.distances_from(lon, lat)[:2]) == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize("order", [1, -1])
def test_the_hanging_wall_of_a_complex_fault_does_not_depend_on_the_order_of_its_points(order):
    whole = CurvedSurface([edge[::order] for edge in ARC]).whole()
    above, outside = (whole.distances_from(150.6, lat, True) for lat in (-6.0, -6.7))
    assert above.rx_km[0] > 30 and above.joyner_boore_km[0] == pytest.approx(0, abs=1e-3)
    assert outside.rx_km[0] == pytest.approx(-outside.joyner_boore_km[0], abs=0.01)


@pytest.mark.parametrize(
    ("east_km", "north_km", "rx_km"),
    [(5, 10, 5), (-5, 10, -5), (3, -10, 3), (20, 50, -10 / math.sqrt(2))],
)
def test_rx_follows_a_bent_top_edge_and_its_extensions(east_km, north_km, rx_km):
    """The trace runs 20 km north, and then 15 km north and 15 km east."""

    def place(east, north):
        return WGS84.fwd(0, 0, math.degrees(math.atan2(east, north)), 1000 * math.hypot(east, north))[:2]

    plane = FaultPlane([place(0, 0), place(0, 20), place(15, 35)], 50, 0, 12)
    found = plane.whole().distances_from(*place(east_km, north_km), hanging_wall=True)
    along_km = (15 * east_km + 35 * north_km) / math.hypot(15, 35)
    assert found.rx_km[0] == pytest.approx(rx_km, abs=0.01)
    assert found.ry0_km[0] == pytest.approx(max(-along_km, along_km - math.hypot(15, 35), 0), abs=0.01)


def test_a_characteristic_fault_in_two_parts_equals_the_whole():
    traces = [[[0, 0], [0, 0.2]], [[0, 0.2], [0, 0.5]]], [[[0, 0], [0, 0.5]]]
    uniform, found = np.random.default_rng(1).random((5, 20)), []
    for each in traces:
        parts = tuple(FaultPlane(trace, 40, 1, 15) for trace in each)
        events = CharacteristicFaultSource(name="f", mfd=recurrence.single(7, 0.01), parts=parts).sampler()(uniform)
        seen = [events.seen_from(*site)[1] for site in ((0.1, 0.1), (-0.2, 0.7), (0.4, -0.1))]
        found.append(np.vstack([events.lon, events.lat, events.depth_km, events.width_km, events.length_km, *seen]))
    assert found[0] == pytest.approx(found[1], abs=0.01)
