import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psha.io.files import JobFiles
from psha.job.gridded import gridded_sources
from psha.job.load import load_study
from psha.job.sections.sources import Gridded


@pytest.fixture
def gridded(job):
    def with_table(text, file="grid.csv", **keys):
        Path(file).write_text(text, encoding="utf-8")
        return {"site": job["site"], "gmpe": job["gmpe"], "gridded": [{"name": "G", "file": file, **keys}]}

    return with_table


def built(job):
    return [entry.variants[0] for entry in load_study(job).model.sources]


def points(*features):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {"type": "Feature", "geometry": {"type": "Point", "coordinates": place}, "properties": attributes}
                for place, attributes in features
            ],
        }
    )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("lon,lat,rate,b,m_min,m_max\n105,33,0.099,1,5,7\n105.1,33,0.0099,1,5,7\n105.2,33,0,,,", {}),
        ("lon,lat,a,b,m_min,m_max\n105,33,4,1,5,7\n105.1,33,3,1,5,7", {}),
        ("经度,纬度,a值,震级上限\n105,33,4,7\n105.1,33,3,", {"b": 1, "m_min": 5, "m_max": 7}),
        ("lon,lat,M5.5,M6.5\n105,33,0.09,0.009\n105.1,33,0.009,\n105.1,33,,0.0009", {}),
        ("lon;lat;M5,5;M6,5\n105;33;0,09;0,009\n105,1;33;0,009;0,0009", {}),
        ("lon,lat,magnitude,rate\n105,33,5.5,0.09\n105.1,33,5.5,0.009\n105,33,6.5,0.009\n105.1,33,6.5,9e-4", {}),
    ],
)
def test_every_form_gives_the_rates_of_the_law(gridded, text, keys):
    study = load_study(gridded(text, **keys))
    (source,) = (entry.variants[0] for entry in study.model.sources)
    assert source.lon.tolist() == [105, 105.1]
    assert source.cell_rates.sum(axis=0) == pytest.approx([0.099, 0.0099])
    assert source.mfd.rate_above(6) == pytest.approx(0.0099)
    assert not study.notices


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 3), st.sampled_from(["", 5, 15]), st.floats(1e-6, 1)), min_size=1, max_size=12)
)
def test_no_rate_is_lost_or_moved_when_rows_are_grouped(rows):
    text = "lon,lat,depth_km,rate\n" + "".join(f"{lon},30,{depth},{rate!r}\n" for lon, depth, rate in rows)
    section = Gridded(name="G", file="g.csv", b=0.9, m_min=4, m_max=7.3)
    expected, found = {}, {}
    for lon, depth, rate in rows:
        expected[lon, depth or 10] = expected.get((lon, depth or 10), 0) + rate
    for source in gridded_sources(section, JobFiles(None, {"g.csv": text.encode()}), "Mw", np.asarray, []):
        for lon, rate in zip(source.lon, source.cell_rates.sum(axis=0), strict=True):
            found[lon, source.depth_range_km[0]] = rate
    assert found == pytest.approx(expected)


def test_a_row_has_its_own_depth_and_angles(gridded):
    text = "lon,lat,M6,depth_km,strike,dip,rake\n105,33,0.1,50,-90,45,90\n105,34,0.1,60,,,"
    first, second = built(gridded(text, azimuths=30, ruptures={"top_km": 40, "bottom_km": 80, "dip": 70}))
    assert first.ruptures.mechanisms == ((270, 45, 90, 1),)
    assert second.ruptures.mechanisms == ((30, 70, 0, 1),)
    assert (first.name, first.ruptures.depths_km.values, second.ruptures.depths_km.values) == ("G", (50,), (60,))


def test_a_point_layer_is_placed_by_its_geometry(gridded):
    text = points(([105, 33], {"M5.5": 0.1, "lon": 1, "lat": 2}), ([105.5, 33], {}), ([106, 33], {"M5.5": 0.2}))
    (source,) = built(gridded(text, "grid.geojson"))
    assert source.lon.tolist() == [105, 106]
    assert source.cell_rates.ravel() == pytest.approx([0.1, 0.2])


def test_a_geopackage_of_many_points_is_read_whole(gridded):
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    job, count = gridded("", "grid.gpkg"), 10_050
    Path("grid.gpkg").unlink()
    shapes = shapely.to_wkb(shapely.points(np.linspace(4e5, 6e5, count), 3.7e6))
    pyogrio.raw.write("grid.gpkg", shapes, [np.full(count, 1e-5)], ["M6"], geometry_type="Point", crs="EPSG:4544")
    (source,) = built(job)
    assert source.mfd.rate == pytest.approx(count * 1e-5)
    assert source.lon.mean() == pytest.approx(105)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("lon,lat,rate,a\n105,33,1,4", {}, "mix forms"),
        ("lon,lat,M5,b\n105,33,1,1", {}, "mix forms"),
        ("lon,lat,magnitude,a\n105,33,5,1", {}, "mix forms"),
        ("lon,lat,n\n105,33,1", {}, "gives no rates (the columns 'n' are not known)"),
        ("lon,lat,M5\n105,33,1", {"m_max": 7}, "m_max would not be used"),
        ("lon,lat,M5,M7+\n105,33,1,1", {}, "'M7+' do not each name one magnitude"),
        ("lon,lat,M5,M5.0\n105,33,1,1", {}, "columns 3 and 4 are both"),
        ("lon,lat,Mw5\n105,33,1", {}, "is in Mw, but the job's magnitudes are Ms"),
        ("lon,lat,M5\n105,33,1\n105,34,-1", {}, "row 3, column 'M5': '-1' is out of range"),
        ("lon,lat,M5\n105,33,0", {}, "every rate is 0"),
        ("lon,lat,M5\n105,33,1\n33,105,1", {}, "row 3: 33, 105 is not a longitude and a latitude: they look swapped"),
        ("lon,lat,magnitude,rate\n105,33,5,1\n105,33,,1", {}, "row 3, column 'magnitude': the cell is empty"),
        ("lon,lat,rate,m_max\n105,33,1,5", {"b": 1, "m_min": 5}, "row 2: m_min is 5 and m_max is 5"),
        ("lon,lat,rate\n105,33,1\n105,34,1", {"m_min": 5, "m_max": 7}, "row 2 (and 1 more): it has no b"),
        ("lon,lat,rate,b\n105,33,1,-1", {"m_min": 5, "m_max": 7}, "-1 is not a b-value"),
        ("lon,lat,a\n105,33,25", {"b": 1, "m_min": 5, "m_max": 7}, "give the a of lg N"),
        ("lon,lat,M5,depth\n105,33,1,30", {"ruptures": {"bottom_km": 20}}, "row 2: a hypocentre at 30 km"),
        ("lon,lat,M5,depth\n" + "".join(f"105,33,1,{each}\n" for each in range(201)), {}, "round them"),
    ],
)
def test_a_bad_table_is_refused(gridded, refusal, text, keys, words):
    (problem,) = refusal(gridded(text, **keys))
    assert words in problem


def test_a_bad_feature_is_named_by_its_number(gridded, refusal):
    (problem,) = refusal(gridded(points(([105, 33], {"M5": 1}), ([105, 34], {"M5": -1})), "grid.geojson"))
    assert "attributes, row 2, column 'M5'" in problem
    (problem,) = refusal(gridded(points(([105, 33], {"M5": 1}), (None, {"M5": 1})), "grid.geojson"))
    assert "feature 2" in problem


def test_unused_columns_and_repeated_rows_are_reported(gridded):
    notices = load_study(gridded("lon,lat,M5,weight\n105,33,0.1,1\n105,33,0.1,1")).notices
    assert "'weight' are not used" in notices[0].text
    assert "row 3 repeats an earlier row" in notices[1].text
