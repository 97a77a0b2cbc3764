import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sources import Events, FocalMechanism, Mfd, Outline, RuptureModel, SeismicBelt, SiteRegion, ZoneSource, recurrence
from sources.epicentres import GeographicEpicentres, PlaneEpicentres
from sources.geodesy import WGS84
from sources.quadrature import QuadratureGrid
from sources.sampling import poisson_catalogue, stratified_sample
from sources.sobol import DIMENSIONS, _bit_reversed_points, _reverse_bits, scrambling_keys, sobol_points, stream

LAW = recurrence.gutenberg_richter(0.9, 4, 7, 2.0)
SQUARE = [[104, 33], [106, 33], [106, 35], [104, 35]]
OUTLINES = {
    "concave": [[[104, 33], [106, 33], [106, 35], [105, 33.4], [104, 35]]],
    "clockwise and closed": [[*SQUARE[::-1], SQUARE[-1]]],
    "sliver": [[[104, 33], [106, 34], [106, 34.0005]]],
    "date line": [[[179, -17], [-179, -17], [-179, -16], [179, -16]]],
    "pole": [[[0, 88], [120, 88], [-120, 88]]],
    "hole": [SQUARE, [[104.5, 33.5], [105.5, 33.5], [105, 34.5]]],
    "tiny": [[[105, 33], [105.0001, 33], [105, 33.0001]]],
    "vast": [[[80, 20], [125, 20], [125, 50], [80, 50]]],
}


def geodesic_area_km2(ring):
    return abs(WGS84.polygon_area_perimeter(*np.array(ring, float).T)[0]) / 1e6


def drawn(zone, region, count=16):
    strata = zone.strata(region)
    batches = list(stratified_sample(strata, np.full(len(strata.rates), count), 4, 1, zone.name))
    lon, lat, magnitude = (
        np.concatenate([getattr(b.events, key) for b in batches]) for key in ("lon", "lat", "magnitude")
    )
    return lon, lat, magnitude, np.concatenate([batch.rate for batch in batches])


@pytest.mark.parametrize("rings", OUTLINES.values(), ids=OUTLINES)
def test_outlines_have_their_geodesic_area_and_hold_their_events(rings):
    outline = Outline([rings])
    expected = geodesic_area_km2(rings[0]) - sum(map(geodesic_area_km2, rings[1:]))
    assert outline.area_km2 == pytest.approx(expected, rel=1e-3)
    lon, lat, _, rate = drawn(ZoneSource(name="z", outline=outline, mfd=LAW), SiteRegion(*rings[0][1], 300))
    assert rate.sum() == pytest.approx(2.0)
    assert outline.contains(lon, lat).mean() > 0.99
    assert max(outline.distance_km(*place) for place in zip(lon[::20], lat[::20], strict=True)) < 1e-4


@given(st.lists(st.floats(0.05, 2), min_size=5, max_size=30), st.floats(-2, 2), st.floats(-70, 70))
def test_any_star_shaped_zone_is_sampled_evenly(radii, offset, lat):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    outline = Outline([[np.column_stack([179 + radii * np.cos(angles), lat + radii * np.sin(angles)])]])
    zone, region = ZoneSource(name="z", outline=outline, mfd=LAW), SiteRegion(179 + offset, lat, 300)
    centroid = outline.shape.centroid.coords[0]
    *place, _, rate = drawn(zone, region, 64)
    assert np.average(outline.project(*place), axis=1, weights=rate) == pytest.approx(
        centroid, abs=0.01 * outline.radius_km
    )
    (nodes,) = zone.quadrature(region, QuadratureGrid(1), False, [])
    exact = np.average(outline.project(nodes.events.lon, nodes.events.lat), axis=1, weights=nodes.rate)
    assert exact == pytest.approx(centroid, abs=1e-3)


def test_rates_follow_true_area_not_degrees():
    whole, north = [[0, 40], [10, 40], [10, 80], [0, 80]], [[0, 60], [10, 60], [10, 80], [0, 80]]
    lon, lat, _, rate = drawn(ZoneSource(name="z", outline=Outline([[whole]]), mfd=LAW), None, 2048)
    share = rate[Outline([[north]]).contains(lon, lat)].sum() / rate.sum()
    assert share == pytest.approx(geodesic_area_km2(north) / geodesic_area_km2(whole), rel=0.005)


@pytest.mark.parametrize(
    ("rings", "message"),
    [
        ([[[104, 33], [106, 35], [106, 33], [104, 35]]], r"crosses itself near longitude 105\.0\d+, latitude 34\.0"),
        ([[[33, 104], [33, 106], [35, 105]]], "look swapped"),
        ([[[104, 33], [104, 34], [104, 35]]], "no area"),
        ([[[104, 33], [104, 33], [105, 33]]], "2 distinct points"),
        ([SQUARE, [[105, 34], [108, 34], [108, 34.5]]], "of hole 1 lies outside"),
        ([SQUARE, SQUARE], "cover the whole"),
    ],
)
def test_bad_outlines_are_explained(rings, message):
    with pytest.raises(ValueError, match=message):
        Outline([rings])


@given(st.floats(-180, 180), st.floats(-85, 85), st.floats(0, 360), st.floats(0.01, 500), st.floats(0, 180))
def test_distance_and_angle_are_geodesic_and_taken_at_the_epicentre(lon, lat, bearing, distance_km, azimuth):
    site_lon, site_lat, _ = WGS84.fwd(lon, lat, bearing, 1000 * distance_km)
    magnitude, *place, depth_km, strike, dip, rake = np.array([[6.0, lon, lat, 10, azimuth, 90, 0]]).T
    events = Events(magnitude, GeographicEpicentres(*place), depth_km, strike, dip, rake)
    offsets, distances = events.seen_from(site_lon, site_lat)
    turn = np.radians(bearing - azimuth)
    expected = [
        distance_km * np.cos(turn),
        distance_km * np.sin(turn),
        np.hypot(distance_km, 10),
        distance_km,
    ]
    assert np.ravel([*offsets[2:], *distances[:2]]) == pytest.approx(expected, abs=2e-5 * distance_km)


@given(st.floats(-180, 180), st.floats(-88, 88), st.floats(-3000, 3000), st.floats(-3000, 3000))
def test_points_in_an_outlines_plane_lie_where_pyproj_puts_them(lon, lat, x_km, y_km):
    outline = Outline([[[[lon, lat], [lon + 1, lat], [lon, lat + 1]]]])
    quick = PlaneEpicentres(outline, np.array([x_km]), np.array([y_km]))
    site = np.array([30.0]), quick.lon_lat[0][0] + 1, 0.98 * quick.lon_lat[1][0]
    expected = GeographicEpicentres(*quick.lon_lat).offsets_km(*site)
    assert np.ravel(quick.offsets_km(*site)) == pytest.approx(np.ravel(expected), abs=1e-3)


def test_a_band_cut_short_keeps_its_whole_share():
    belt = SeismicBelt("b", 1.0, 3.0, 4, 8, (4, 6, 7, 8))
    zone = ZoneSource(name="z", outline=Outline([[SQUARE]]), mfd=belt.share([0.1, 0.2, 0], 6.6))
    _, _, magnitude, rate = drawn(zone, SiteRegion(105, 34, 300))
    assert magnitude.max() <= 6.6
    assert rate[magnitude > 6].sum() == pytest.approx(0.2 * 3 * (1e-2 - 1e-3) / (1 - 1e-4))
    assert [band.low for band in zone.mfd.at_band_centres().bands] == [5, 6.3]


def test_a_catalogue_is_poissonian_and_follows_gutenberg_richter():
    ruptures = RuptureModel((FocalMechanism(70, weight=0.7), FocalMechanism(120, weight=0.3)))
    zone = ZoneSource(name="z", outline=Outline([[SQUARE]]), mfd=LAW, ruptures=ruptures)
    spans = list(poisson_catalogue(zone, 50_000, 3, "z"))
    assert len(spans) > 1
    per_year = np.bincount(np.concatenate([year for _, year in spans]).astype(int))
    assert (per_year.mean(), per_year.var()) == pytest.approx((2, 2), rel=0.03)
    beta, events = 0.9 * np.log(10), spans[0][0]
    assert stats.kstest(events.magnitude, stats.truncexpon(3 * beta, 4, 1 / beta).cdf).pvalue > 0.01
    assert np.mean(events.azimuth == 70) == pytest.approx(0.7, abs=0.01)


@given(st.floats(0.5, 1.4), st.floats(6.1, 8))
def test_events_of_an_envelope_reweight_to_each_variant(b, m_max):
    variants = [LAW, recurrence.gutenberg_richter(b, 4, m_max, 0.5)]
    envelope = Mfd.envelope(variants)
    magnitude, rate = envelope.quadrature(0.02)
    for variant in variants:
        assert rate @ (variant.density(magnitude) / envelope.density(magnitude)) == pytest.approx(variant.rate)


def test_sobol_points_are_scipys():
    theirs = stats.qmc.Sobol(DIMENSIONS, scramble=False).random_base2(12)
    assert sorted(map(tuple, _reverse_bits(_bit_reversed_points(12)).T / 2**32)) == sorted(map(tuple, theirs))


@given(st.integers(0, 2**63 - 1))
def test_scrambling_keeps_one_point_in_every_cell(seed):
    points = sobol_points(np.arange(256), scrambling_keys(stream(seed, "z"), 1), np.zeros(256, int))
    assert all(len(set((256 * row).astype(int))) == 256 for row in points)
    assert len(set(map(tuple, (16 * points[:2].T).astype(int)))) == 256
