"""Sources from tables and layers give the hazard of the same sources typed in the job."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import psha
from psha.job.fault_tables import dipping_to_the_right, lines_in_cell
from psha.job.load import load_study

BASE = {
    "site": [{"name": "A", "lon": 105.0, "lat": 33.5, "vs30": 500}],
    "gmpe": [{"model": "cy14"}],
    "hazard": {"imts": ["PGA"], "targets": ["2% in 50 years"], "levels": [0.02, 0.1, 0.3], "tolerance": 0.05},
}
THRUST, SLIP = [[104.8, 33.6], [105.0, 33.62], [105.2, 33.6]], [[105.1, 33.0], [105.3, 33.4]]
LAW = {"kind": "gutenberg-richter", "b": 0.9, "m_min": 5, "m_max": 7}
FAULTS = [
    {"name": "T", "trace": THRUST, "dip": 40, "top_km": 1, "bottom_km": 18, "rake": 90, "aspect_ratio": 1.5}
    | {"recurrence": LAW | {"slip_mm_yr": 2}},
    {"name": "S", "trace": SLIP, "dip": 90, "bottom_km": 15, "aspect_ratio": 3, "area_sigma": 0.2}
    | {"recurrence": {"kind": "single", "magnitude": 6.5, "rate": 0.002}},
]
ENGLISH = "name,dip,top_km,bottom_km,rake,aspect_ratio,area_sigma,b,m_min,m_max,magnitude,rate,slip_mm_yr"
ROWS = ("T,40,1,18,90,,,0.9,5,7,,,2", "S,90,,15,,3,0.2,,,,6.5,0.002,")
SQUARE = [[104, 33], [106, 33], [106, 34], [104, 34]]
MECHANISMS = [
    {"strike": 225, "dip": 40, "rake": 90, "weight": 0.7},
    {"strike": 45, "dip": 90, "rake": 0, "weight": 0.3},
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(file, *lines):
    Path(file).write_text("\n".join(lines), encoding="utf-8")
    return file


def layer(file, kind, *features):
    found = [{"type": "Feature", "geometry": {"type": kind, "coordinates": xy}, "properties": p} for xy, p in features]
    return write(file, json.dumps({"type": "FeatureCollection", "features": found}))


def attributes(row):
    return {key: cell for key, cell in zip(ENGLISH.split(","), row.split(","), strict=True) if cell}


def rates(**sections):
    result = psha.simulate(BASE | sections, "site.h5", report=False, workers=1)
    assert (result.curves.annual_rate > 0).all()
    return list(result.curves.annual_rate)


def notices(**sections):
    return " ".join(notice.text for notice in load_study(BASE | sections).notices)


def in_cells():
    traces = ("104.8 33.6; 105 33.62; 105.2 33.6", f'"{shapely.LineString(SLIP).wkt}"')
    return {"file": write("f.csv", f"{ENGLISH},trace", *map(",".join, zip(ROWS, traces, strict=True)))}


def in_chinese_and_drawn_backward():
    header = "断层名称,倾角(°),上界深度(m),下界深度(km),滑动角,长宽比,面积标准差,"
    header += "b值,起算震级,震级上限,震级,年发生率,滑动速率(cm/a),倾向"
    vertices = ("T,3,104.8,33.6", ",1,105.2,33.6", ",2,105,33.62", "S,1,105.1,33", ",2,105.3,33.4")
    return {
        "file": write("f.csv", header, "T,40,1000,18,90,,,0.9,5,7,,,0.2,南", f"{ROWS[1]},"),
        "traces": write("t.csv", "断层名称,顶点序号,经度,纬度", *vertices),
    }


def in_a_workbook():
    from openpyxl import Workbook

    book = Workbook()
    vertices = [["fault", "lon", "lat"], *([each["name"], *vertex] for each in FAULTS for vertex in each["trace"])]
    for name, rows in {"faults": [line.split(",") for line in (ENGLISH, *ROWS)], "traces": vertices}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("m.xlsx")
    return {"file": "m.xlsx#faults", "traces": "m.xlsx#traces"}


def in_pieces_of_a_layer():
    thrust = attributes(ROWS[0]) | {"dip_dir": 180}
    features = (THRUST[1:], thrust), (SLIP, attributes(ROWS[1])), (THRUST[:2], thrust)
    return {"file": layer("f.geojson", "LineString", *features)}


def in_a_projected_shapefile():
    raw = pytest.importorskip("pyogrio.raw")
    project = pyproj.Transformer.from_crs(4490, 4544, always_xy=True).transform
    lines = [shapely.LineString(np.transpose(project(*np.transpose(trace)))) for trace in (THRUST, SLIP)]
    cells = [np.array(column, object) for column in zip(*(f"{row},S".split(",") for row in ROWS), strict=True)]
    names = [name[:10] for name in f"{ENGLISH},dip_direction".split(",")]
    raw.write("f.shp", shapely.to_wkb(lines), cells, names, geometry_type="LineString", crs="EPSG:4544")
    return {"file": "f.shp"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "table", [in_cells, in_chinese_and_drawn_backward, in_a_workbook, in_pieces_of_a_layer, in_a_projected_shapefile]
)
def test_faults_give_the_hazard_of_typed_ones(table):
    faults = table() | {"aspect_ratio": 1.5}
    assert rates(faults=faults) == pytest.approx(rates(fault=FAULTS), rel=1e-4)
    assert not notices(faults=faults)


def test_each_source_model_keeps_its_own_line_of_a_fault():
    features = [(THRUST[at : at + 2], attributes(ROWS[0]) | {"source_model": name}) for at, name in enumerate("ab")]
    models = [{"name": name, "weight": 0.5} for name in "ab"]
    study = load_study(BASE | {"faults": {"file": layer("f.json", "LineString", *features)}, "source_model": models})
    assert [np.array(fault.trace).tolist() for fault in study.job.fault] == [THRUST[:2], THRUST[1:]]
    assert "f.json: 'T' has no dip_direction" in study.notices[0].text


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.floats(0, 360), st.floats(25, 155), st.booleans())
def test_a_fault_dips_to_the_stated_side_however_it_was_drawn(strike, turn, backward):
    trace = np.array([[179.9, 30], pyproj.Geod(ellps="WGS84").fwd(179.9, 30, strike, 30_000)[:2]])
    found = dipping_to_the_right(trace[::-1] if backward else trace, f"{(strike + turn) % 360:.1f}")
    assert (found == trace).all()


@pytest.mark.parametrize(
    "cell",
    [
        "104.5 33; 105 -3.2",
        "104.5,33;105,-3.2;",
        "104,5 33； 105 −3,2",
        "[[104.5, 33], [105, -3.2]]",
        "(104.5, 33), (105, -3.2)",
        "104°30′E 33°N; 105°E 3°12′S",
        "MultiLineString Z ((104.5 33 0, 105 -3.2 0))",
    ],
)
def test_the_forms_of_a_trace_in_a_cell(cell):
    assert lines_in_cell(cell)[0] == pytest.approx(np.array([[104.5, 33], [105, -3.2]]))


@pytest.mark.parametrize(
    ("more", "cells", "words"),
    [
        ("", "", "has no column 'trace'"),
        (",trace", ",", "row 2 (fault 'T'): '' is not a trace"),
        (",trace", ",105 33 106 34", "is not a trace"),
        (",trace", ",LINESTRING (105 33", "is not a trace"),
        (",trace", ",33 105; 34 105", "longitude first"),
        (",trace,dip_direction", ",105 33; 106 33,E", "lies along the trace"),
        (",trace,dip_direction", ",105 33; 106 33,steep", "is not a dip direction"),
        (",trace,magnitudes", ",105 33; 106 33,5; 6", "for its recurrence: fill in"),
        (",trace,a", ",105 33; 106 33,3", "replaces a rate"),
        (",trace,scaling", ",105 33; 106 33,wc94", "did you mean 'wc1994'"),
    ],
)
def test_a_bad_fault_is_refused(refusal, more, cells, words):
    (problem,) = refusal(BASE | {"faults": {"file": write("f.csv", ENGLISH + more, ROWS[0] + cells)}})
    assert words in problem


def test_lines_that_do_not_meet_and_a_foreign_scale_are_refused(refusal):
    apart = layer("f.json", "LineString", (THRUST, attributes(ROWS[0])), (SLIP, attributes(ROWS[0])))
    assert "do not each start where another ends" in refusal(BASE | {"faults": {"file": apart}})[0]
    points = {"file": write("p.csv", "lon,lat,Ms,rate", "105,33,6,0.01")}
    assert "is in Ms, but the job's magnitudes are Mw" in refusal(BASE | {"points": points})[0]


def test_no_column_or_trace_is_dropped_in_silence():
    faults = in_chinese_and_drawn_backward() | {"file": write("f.csv", f"{ENGLISH},strike", f"{ROWS[0]},70")}
    assert "'strike' are not used" in notices(faults=faults)
    assert "belong to no fault, so they add no hazard: 'S'" in notices(faults=faults)
    text = notices(
        points={"file": write("p.csv", "lon,lat,magnitude,rate,dip,area_sigma,age", "105,33,6,0.01,45,0.2,Q4")}
    )
    assert "'age' are not used" in text
    assert "'dip', 'area_sigma' are not used, and the earthquakes are points" in text


def test_points_give_the_hazard_of_typed_ones():
    header = "名称,经度,纬度,a值,b值,起算震级,震级上限,震级列表,发生率列表,震源深度,走向,倾角,震源机制"
    rows = (
        "P,105.1,33.5,3,1,5,7,,,5:0.4; 15:0.6,70,50,",
        "Q,105,33.7,,,,,5; 6,0.02; 0.003,,,,225/40/90:0.7; 45/90/0:0.3",
    )
    typed = [
        {"name": "P", "lon": 105.1, "lat": 33.5, "recurrence": LAW | {"b": 1, "rate": 0.0099}, "azimuths": 70}
        | {"depths_km": [[5, 0.4], [15, 0.6]], "ruptures": {"bottom_km": 20, "dip": 50}},
        {"name": "Q", "lon": 105, "lat": 33.7, "mechanisms": MECHANISMS, "ruptures": {"bottom_km": 20}}
        | {"recurrence": {"kind": "table", "magnitudes": [5, 6], "rates": [0.02, 0.003]}},
    ]
    points = {"file": write("p.csv", header, *rows), "ruptures": {"bottom_km": 20}}
    assert rates(points=points) == pytest.approx(rates(point=typed), rel=1e-9)
    first = {"name": "P", "b": 1, "m_min": 5, "m_max": 7, "rate": 0.0099, "strike": 70, "dip": 50}
    points["file"] = layer("p.geojson", "Point", ([105.1, 33.5], first | {"depth": typed[0]["depths_km"]}))
    assert rates(points=points) == pytest.approx(rates(point=typed[:1]), rel=1e-9)


def test_zones_take_the_ruptures_of_their_section_and_of_their_row(refusal):
    law = {"b": 0.9, "m_min": 5, "m_max": 7, "rate": 0.1}
    own = {"name": "Y", "bottom_km": 30, "scaling": "PEER", "mechanisms": "10/60/-90"}
    file = layer("z.geojson", "Polygon", ([SQUARE], law | {"name": "X"}), ([SQUARE], law | own))
    zones = {"file": file, "ruptures": {"bottom_km": 20, "aspect_ratio": 1}, "mechanisms": MECHANISMS}
    first = {"name": "X", "polygon": SQUARE, "recurrence": LAW | law, "ruptures": zones["ruptures"]}
    second = {"name": "Y", "ruptures": {"bottom_km": 30, "aspect_ratio": 1, "scaling": "peer"}}
    typed = [
        first | {"mechanisms": MECHANISMS},
        first | second | {"mechanisms": {"strike": 10, "dip": 60, "rake": -90}},
    ]
    assert rates(zones=zones) == pytest.approx(rates(zone=typed), rel=1e-9)
    assert "add ruptures = { bottom_km = ... } under [zones]" in notices(zones={"file": file})
    layer(file, "Polygon", ([SQUARE], law | {"name": "X", "rake": 0}))
    assert "rake would not be used" in refusal(BASE | {"zones": zones})[0]


def test_the_region_of_a_section_serves_the_rows_that_give_none():
    file = write("p.csv", "lon,lat,magnitude,rate,region", "105,33,6,0.01,", "105,33.1,6,0.01,own")
    job = load_study(BASE | {"points": {"file": file, "region": "a"}, "faults": in_cells() | {"region": "b"}}).job
    assert [each.region for each in (*job.point, *job.fault)] == ["a", "own", "b", "b"]


def test_a_wrapped_name_is_one_line():
    file = write("p.csv", "name,lon,lat,magnitude,rate", '"North\r\nswarm",105,33,6,0.01')
    assert load_study(BASE | {"points": {"file": file}}).job.point[0].name == "North swarm"


@pytest.mark.slow
def test_many_points_form_one_gridded_source_with_the_same_hazard():
    rows = [
        (104.5 + at % 20 / 20, 33.1 + at // 20 / 20, 5 + at % 3 / 2, at % 7 * 1e-5, 5 + at % 2 * 9) for at in range(320)
    ]
    file = write("cells.csv", "lon,lat,magnitude,rate,depth_km", *(",".join(map(str, row)) for row in rows))
    typed = [
        {"name": str(at), "lon": lon, "lat": lat, "depths_km": depth_km}
        | {"recurrence": {"kind": "single", "magnitude": magnitude, "rate": rate}}
        for at, (lon, lat, magnitude, rate, depth_km) in enumerate(rows)
    ]
    exact = {"hazard": BASE["hazard"] | {"method": "classical"}, "gmpe": [{"model": "bssa14"}]}
    expected = rates(point=typed, **exact)
    assert "320 point sources" in notices(point=typed)
    assert rates(points={"file": file}, **exact) == pytest.approx(expected, rel=2e-3)
    assert set(psha.open("site.h5").contributions.source) == {"cells"}
    assert not notices(points={"file": file})
    write(file, "name,lon,lat,magnitude,rate", *(f"p{at},105,33,6,1e-5" for at in range(301)))
    assert "form one gridded source, 'cells', so the column 'name' is not used" in notices(points={"file": file})


def test_every_kind_of_source_can_be_built_in_python():
    law = psha.Recurrence(**LAW, rate=0.01)
    finite = {"ruptures": psha.Ruptures(bottom_km=20), "mechanisms": [psha.Mechanism(strike=30, dip=50, rake=90)]}
    edges = np.array([[[104.8, 33.6, 2], [105.2, 33.6, 2]], [[104.8, 33.4, 20], [105.2, 33.4, 20]]])
    cells = write("cells.csv", "lon,lat,magnitude,rate", "105.1,33.4,6,0.01")
    job = psha.Job(
        **BASE,
        zone=[psha.Zone(name="zone", polygon=SQUARE, recurrence=law, **finite)],
        point=[psha.Point(name="point", lon=105, lat=33.4, recurrence=law, **finite)],
        points=psha.PointTable(file=cells, **finite),
        gridded=[psha.Gridded(name="grid", file=cells, **finite)],
        faults=psha.FaultTable(**in_cells(), hypocentre="centre"),
        complex_fault=[psha.ComplexFault(name="complex", edges=edges.tolist(), recurrence=law)],
        characteristic_fault=[psha.CharacteristicFault(name="whole", surfaces=[{"edges": edges}], recurrence=law)],
    )
    psha.simulate(job, "all.h5", report=False, workers=1)
    Path(cells).unlink()
    result = psha.open("all.h5")
    assert set(result.contributions.source) == {"zone", "point", "cells 1", "grid", "T", "S", "complex", "whole"}
