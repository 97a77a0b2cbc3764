"""The ground at the sites, a fixed sigma, and the warnings for models that do not suit a job."""

import math
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

import psha
from psha.job.load import load_study

SITE = {"name": "A", "lon": 105.0, "lat": 33.5, "vs30": 400}
POINT = {"name": "P", "lon": 105.2, "lat": 33.5, "recurrence": {"kind": "single", "magnitude": 6.5, "rate": 0.01}}
FAULT = {"name": "F", "trace": [[105, 33], [105.5, 33]], "dip": 90, "bottom_km": 15, "recurrence": POINT["recurrence"]}
HAZARD = {"imts": ["PGA", "SA(1.0)"], "targets": "2% in 50 years"}
BASE = {"site": [SITE], "gmpe": [{"model": "cy14"}], "point": [POINT], "hazard": HAZARD}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def from_table(text, **keys):
    Path("sites.csv").write_text(text, encoding="utf-8")
    return BASE | {"site": [], "sites": {"file": "sites.csv", **keys}}


def run(job):
    return psha.simulate(job, "site.h5", report=False, workers=1)


@pytest.mark.parametrize(
    "text",
    [
        "lon,lat,vs30_measured,z1_m,z2p5_km,backarc\n105,33,true,48,0.6,no\n105,34,,,,",
        "lon,lat,vs30measured,z1pt0,z2pt5,backarc\n105,33,1,48,0.6,0\n105,34,0,-999,-999,1",
        "经度;纬度;是否实测;Z1.0 (km);Z2.5 (m);弧后\n105;33;是;0,048;600;否\n105;34;推断;-;-;是",
    ],
)
def test_a_site_table_gives_the_ground_and_its_section_fills_the_gaps(text):
    ground = load_study(from_table(text, vs30=400, z1_m=100, backarc=True)).sites.ground
    assert ground["vs30_measured"].tolist() == [True, False]
    assert ground["backarc"].tolist() == [False, True]
    assert ground["z1_m"].tolist() == [48, 100]
    assert ground["z2p5_km"] == pytest.approx([0.6, np.nan], nan_ok=True)


@pytest.mark.slow
def test_a_site_a_row_and_a_node_with_the_same_ground_have_the_same_hazard():
    ground = {"vs30": 400, "vs30_measured": True, "z1_m": 900, "z2p5_km": 5, "backarc": True}
    models = {"gmpe": [{"model": name, "weight": 1 / 3} for name in ("cy14", "cb14", "bchydro16-interface")]}
    expected = list(run(BASE | models | {"site": [SITE | ground]}).uhs.value)
    row = from_table(f"name,lon,lat,{','.join(ground)}\nA,105,33.5,400,yes,900,5,yes")
    node = BASE | {"site": [], "grid": {"bounds": [105, 33.5, 105.01, 33.51], "spacing_deg": 1, **ground}}
    for job in (row, node):
        assert list(run(job | models).uhs.value) == pytest.approx(expected, rel=0.005)
    for key in list(ground)[1:]:
        site = SITE | {name: value for name, value in ground.items() if name != key}
        assert list(run(BASE | models | {"site": [site]}).uhs.value) != pytest.approx(expected, rel=1e-4)


def test_measured_velocities_under_a_heading_with_a_remark_are_still_vs30():
    assert load_study(from_table("lon,lat,Vs30 (measured)\n105,33,420")).sites.vs30.tolist() == [420]


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [("backarc", "x", "'x' is not yes or no"), ("z2p5_km", "607", "607 km is out of range")],
)
def test_a_bad_cell_of_the_ground_is_refused(refusal, column, cell, words):
    (problem,) = refusal(from_table(f"lon,lat,{column}\n105,33,{cell}", vs30=400))
    assert problem.startswith(f"sites.csv, row 2, column '{column}': {words}")


def site(**keys):
    return {"site": [SITE | keys]}


def model(name, **keys):
    return {"gmpe": [{"model": name, **keys}]}


def limited(limit, region=None, **keys):
    return {"hazard": {"distance_limits": [{"region": region, "max_distance_km": limit}]} | keys}


ROCK = site(vs30=760)
DEEP = {"point": [POINT | {"depths_km": 90}]}
SMALL = FAULT | {"recurrence": POINT["recurrence"] | {"magnitude": 5}}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (site(z1_m=0.3), "z1_m is 0.3 at site 'A'"),
        (site(z1_m=0, vs30=1200), None),
        (site(z1_m=300, z2p5_km=15), "z2p5_km is 15"),
        (site(z1_m=300, z2p5_km=0.2), "is deeper than Z2.5"),
        (site(z1_m=300, z2p5_km=2, vs30_measured=True), None),
        (site(z2p5_km=2), "uses the sites' 'z2p5_km'"),
        (site(backarc=True), "uses the sites' 'backarc'"),
        (site(vs30=160), "from 180 to 1500 m/s, so it is extrapolated at site 'A' (160 m/s)"),
        (DEEP, "'cy14' is for earthquakes in the crust, but 'P'"),
        (DEEP | model("zhao06-slab"), None),
        (model("zhao06-slab"), "within a subducting slab, but 'P'"),
        ({"fault": [FAULT]}, None),
        ({"fault": [FAULT]} | model("asb14-repi"), "is not suitable for a fault: ruptures of 'F'"),
        ({"fault": [FAULT]} | ROCK | model("cea2019-east"), "is not suitable for a fault"),
        ({"fault": [SMALL]} | ROCK | model("cea2019-east"), None),
        ({"fault": [FAULT | {"top_km": 60, "bottom_km": 80}]} | DEEP | model("bchydro16-slab"), None),
        (ROCK | model("cea2019-east", sigma=0.24), "multiply it by 2.303"),
        (ROCK | model("cea2019-east", sigma=0.55), None),
        (limited([[5, 100], [6, 200]]), "above the last magnitude in distance_limits"),
        (limited([[5, 100], [6.5, 200]]), None),
        (limited(100, max_distance_km=300), "max_distance_km = 300 is not used"),
        (limited(100, "crust", max_distance_km=200) | {"point": [POINT | {"region": "crust"}]}, None),
        ({"fault": [FAULT | {"area_truncation": 2}]}, "area_truncation has no effect on 'F'"),
        ({"fault": [FAULT | {"area_truncation": 3, "area_sigma": 0.2}]}, None),
        ({"point": [POINT | {"ruptures": {"bottom_km": 20, "area_truncation": 3}}]}, "has no effect on 'P'"),
    ],
)
def test_a_doubtful_job_gets_one_warning_and_a_sound_one_none(change, words):
    found = [notice.text for notice in load_study(BASE | change).notices]
    assert [words in text for text in found] == [True] if words else not found


@pytest.mark.parametrize(
    ("section", "keys"), [("faults", {}), ("points", {"ruptures": {"bottom_km": 20}})], ids=["faults", "points"]
)
def test_only_the_rows_with_a_truncation_and_no_sigma_get_a_warning(section, keys):
    heading, place = ("trace", "105 33; 105.5 33") if section == "faults" else ("lon,lat", "105,33")
    rows = [f"{start},{place},90,15,6,0.01" for start in ("neither,,", "both,0.2,3", "alone,,3")]
    Path("rows.csv").write_text("\n".join([f"name,area_sigma,area_truncation,{heading},dip,bottom_km,m,rate", *rows]))
    (notice,) = load_study(BASE | {section: {"file": "rows.csv"} | keys}).notices
    assert "area_truncation has no effect on 'alone', because" in notice.text


def test_a_model_is_judged_only_on_the_sources_of_its_region():
    models = [{"model": "asb14-repi"}, {"model": "cy14", "region": "faults"}, {"model": "ab03-slab", "region": "slab"}]
    points = [POINT, POINT | {"name": "deep", "region": "slab", "depths_km": 90}]
    assert not load_study(BASE | {"gmpe": models, "point": points, "fault": [FAULT | {"region": "faults"}]}).notices


class Flat:
    info = psha.ModelInfo("flat", (psha.Measure("PGA"),), magnitude_scale="Mw")

    def predict(self, measure, earthquakes):
        return psha.Prediction(np.full(earthquakes.magnitude.shape, -2.0), 0.2, earthquakes.epicentral_km)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["stratified", "classical"])
@pytest.mark.parametrize(
    "form", [{"model": "cy14"}, {"model": "yu2013-east"}, {"table": "mine.csv"}, {"model": Flat()}]
)
def test_one_model_under_two_names_has_each_fixed_sigma(form, method):
    rows = "PGA,long,2.206,0.532,0,-1.954,2.018,0.406,0.24\nPGA,short,1.010,0.501,0,-1.441,0.340,0.521,0.24"
    Path("mine.csv").write_text(f"imt,axis,c1,c2,c3,c4,c5,c6,sigma\n{rows}")
    hazard = {"imts": ["PGA"], "targets": "1e-3 per year", "method": method, "magnitude_scale": "Mw", "levels": [0.3]}
    job = BASE | {"point": [POINT | {"azimuths": 0}]}
    median = run(job | {"gmpe": [form], "hazard": hazard | {"truncation": 0}}).uhs.value[0]
    sigmas = {0.45: 0.3, 0.9: 0.7}
    models = [form | {"name": str(sigma), "sigma": sigma, "weight": weight} for sigma, weight in sigmas.items()]
    run(job | {"gmpe": models, "hazard": hazard | {"truncation": math.inf}})
    expected = sum(0.01 * weight * NormalDist(0, each).cdf(math.log(median / 0.3)) for each, weight in sigmas.items())
    assert psha.open("site.h5").curves.annual_rate[0] == pytest.approx(expected, rel=0.005)


def test_a_python_model_with_a_fixed_sigma_is_still_missed_in_a_file(refusal):
    info = {"measures": ["PGA"], "magnitude_scale": "Mw"}
    assert "is a Python object" in refusal(BASE | model("flat", sigma=0.5, info=info) | {"hazard": {}})[0]
