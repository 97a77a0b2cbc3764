import json
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

import gmpe
from psha.job.load import load_study, restore_study
from tests.jobs import CASES, ROOT

SQUARE = [[104, 33], [106, 33], [106, 34], [104, 34]]
HOLE = [[104.5, 33.2], [105, 33.2], [105, 33.6]]
ISLAND = [[107, 33], [107.5, 33], [107.5, 33.5]]


def described(study):
    zones = [entry.variants[0] for entry in study.model.sources]
    return [(zone.name, zone.mfd, zone.ruptures, round(zone.area_km2, 3)) for zone in zones]


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_the_workbook_example_is_the_six_zone_job_and_needs_no_files_once_run():
    study = load_study(ROOT / "scenarios" / "08-workbook" / "site.toml")
    assert described(study) == described(load_study(CASES / "six-zones-pga.toml"))
    assert (study.sites.lon.tolist(), study.notices) == ([105, 105.15], ())
    assert described(restore_study(study.text, "site.toml", study.files.kept, 1, None)) == described(study)


@pytest.mark.parametrize(
    "table",
    [
        "name,belt,w1,w2,w3,azimuths\n5,L,0.03,0.05,0.1,70:0.7; 120:0.3",
        "zone,belt,weights,azimuths\n5,L,3% 5% 10%,70 (70%) 120 (30%)",
        'name,belt,weights,azimuths\n5,L,"[0.03, 0.05, 0.1]","[[70,0.7],[120,0.3]]"',
        "name;belt;weights;azimuths\n5;L;0,03 0,05 0,1;70:0,7 120:0,3",
        "潜源编号,地震带,≥7.5,4.0～5.9,6.0~7.4,与正东夹角1,概率1（%）,与正东夹角2,概率2（%）\n５,L,0.1,0.03,0.05,20,70,150,30",
    ],
)
def test_zone_tables(job, table):
    job["zone"][0]["azimuths"] = [[70, 0.7], [120, 0.3]]
    expected = described(load_study(job))
    del job["zone"], job["belt"]
    job["belts"] = {"file": write("belts.csv", "name,b,rate,m_min,m_max,bands\nL,0.728,4.76,4,8,4 6 7.5 8")}
    vertices = "zone,vertex,lon,lat\n5,1,104,33\n,3,106,34\n,2,106,33\n,4,104,34"
    job["zones"] = {"file": write("zones.csv", table), "outlines": write("vertices.csv", vertices)}
    assert described(load_study(job)) == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,belt,4-6,6-7.5,7.5-8\n5,L,0.1,,0.1", "row 2 (zone '5'): it has no weight for band 2"),
        ("name,belt,4-5.5,5.5-7.5,7.5-8\n5,L,0.1,0.1,0.1", "name a column 4-6"),
        ("name,belt,w1,w2,w3,w4\n5,L,0.1,0.1,0.1,0.1", "band 4, which the belt 'L' does not have"),
        ("name,belt,w1,w2,w3\n5,L,3,0.1,0.1", "row 2 (zone '5'), weights, item 1: 3 is not between"),
        ("name,belt,w1,w2,w3,方向1\n5,L,0.1,0.1,0.1,30", "does not say how its angles are measured"),
        ("name,belt,w1,w2,w3,azimuth1,azimuth2\n5,L,0.1,0.1,0.1,30,50", "has no probability"),
        ("name,belt,>0\n5,L,0.1", "name a column 4-6"),
        ("name,belt,w1,w2,w3\n6,L,0.1,0.1,0.1", "has no outline named '6'"),
    ],
)
def test_faults_in_zone_tables(job, refusal, table, message):
    del job["zone"]
    job["zones"] = {
        "file": write("zones.csv", table),
        "outlines": write("v.csv", "zone,lon,lat\n5,104,33\n5,106,33\n5,106,34"),
    }
    (problem,) = refusal(job)
    assert message in problem


def test_what_a_file_holds_in_vain_is_told(job):
    del job["zone"][0]["polygon"]
    rows = "".join(f"{name},{lon},{lat}\n" for name in "57" for lon, lat in SQUARE)
    job["zones"] = {"outlines": write("v.csv", f"zone,lon,lat\n{rows}")}
    job["sites"] = {"file": write("sites.csv", "name,lon,lat,soil\nb,105,33,clay")}
    text = " ".join(notice.text for notice in load_study(job).notices)
    assert "'soil' are not used" in text
    assert "add no hazard: '7'" in text


def test_a_heading_that_says_west_is_heeded(job):
    job["zone"][0]["polygon"] = [[-lon, lat] for lon, lat in SQUARE]
    job["sites"] = {"file": write("sites.csv", "Longitude (°W),Latitude (°N)\n105,33")}
    assert load_study(job).sites.lon.tolist() == [105, -105]


def area(job, **keys):
    zone = {key: value for key, value in job["zone"][0].items() if key != "polygon"}
    return load_study(job | {"zone": [zone | keys]}).model.sources[0].variants[0].area_km2


def write_layer(name, shape, crs):
    if name.endswith(".geojson"):
        feature = {"type": "Feature", "properties": {"名称": "龙门"}, "geometry": shape.__geo_interface__}
        write(name, json.dumps({"features": [feature], "crs": {"type": "name", "properties": {"name": crs}}}))
        return
    raw = pytest.importorskip("pyogrio.raw")
    shapefile = not name.endswith(".gpkg")
    path = str(Path(name).with_suffix(".shp")) if shapefile else name
    names = [np.array(["龙门"], object)]
    raw.write(
        path,
        np.array([shape.wkb], object),
        names,
        ["名称"],
        crs=crs,
        geometry_type="MultiPolygon",
        encoding="GBK" if shapefile else None,
    )
    Path(name).with_suffix(".cpg").unlink(missing_ok=True)
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w") as archive:
            for suffix in (".shp", ".shx", ".dbf", ".prj"):
                archive.write(Path(name).with_suffix(suffix))


def projected(shape, crs):
    return shapely.transform(shape, pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform, interleaved=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("z.geojson", "EPSG:4326"),
        ("z.geojson", "EPSG:4544"),
        ("z.shp", "EPSG:4523"),
        ("z.shp", "EPSG:4490"),
        ("z.zip", "EPSG:4544"),
        ("z.gpkg", "EPSG:4496"),
    ],
)
def test_multi_part_outlines_from_gis_files(job, name, crs):
    write_layer(name, projected(shapely.MultiPolygon([(SQUARE, [HOLE]), (ISLAND, [])]), crs), crs)
    expected = area(job, polygon=SQUARE, holes=[HOLE]) + area(job, polygon=ISLAND)
    assert area(job | {"zones": {"outlines": name}}, name="龙门") == pytest.approx(expected, rel=1e-4)


def test_vertex_tables_with_parts_holes_and_projected_coordinates(job):
    rings = [(1, "", SQUARE), (1, 1, HOLE), (2, "", ISLAND)]
    rows = [
        (part, hole, *point) for part, hole, ring in rings for point in projected(shapely.LineString(ring), 4544).coords
    ]
    body = "\n".join(",".join(map(str, row)) for row in rows)
    expected = area(job, polygon=SQUARE, holes=[HOLE]) + area(job, polygon=ISLAND)
    assert area(job, outline=write("v.csv", f"part,hole,x,y\n{body}"), crs="EPSG:4544") == pytest.approx(
        expected, rel=1e-4
    )
    with pytest.raises(ValueError, match="look projected"):
        area(job, outline="v.csv")
    surveyed = write("v.csv", f"part,hole,y,x\n{body}")
    assert area(job, outline=surveyed, crs="EPSG:4544") == pytest.approx(expected, rel=1e-4)
    with pytest.raises(ValueError, match="not swapped"):
        area(job, outline=write("v.csv", f"part,hole,northing,easting\n{body}"), crs="EPSG:4544")


def test_a_layers_attributes_are_a_zone_table(job):
    expected = described(load_study(job))
    properties = {"name": 5, "belt": "L", "weights": [0.03, 0.05, 0.1]}
    feature = {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Polygon", "coordinates": [SQUARE]},
    }
    del job["zone"]
    assert (
        described(load_study(job | {"zones": {"file": write("z.json", json.dumps({"features": [feature]}))}}))
        == expected
    )


def test_a_table_of_coefficients_gives_the_built_in_model(job):
    header = "周期,轴,c1,c2,c3,c4,c5,c6,σ\n"
    rows = "0,长轴,2.206,0.532,0,−1.954,2.018,0.406,0.24\n0,短轴,1.010,0.501,0,−1.441,0.340,0.521,0.24"
    study = load_study(job | {"gmpe": [{"table": write("mine.csv", header + rows)}]})
    scenario = gmpe.Measure("PGA"), gmpe.Earthquakes.on_short_axis(7, 8)
    assert (
        gmpe.predict(study.model.models[0].model, *scenario).mean
        == gmpe.predict(gmpe.built_in("yu2006-west"), *scenario).mean
    )
    with pytest.raises(ValueError, match="column 'c6': '406' is out of range"):
        load_study(job | {"gmpe": [{"table": write("mine.csv", header + rows.replace("0.406", "406"))}]})
    write("mine.csv", header + rows.replace("0.24", "0.55"))
    assert "ln units" in load_study(job | {"gmpe": [{"table": "mine.csv"}]}).notices[0].text
