"""Small jobs of every kind, each run once."""

from functools import cache

import pytest

import psha

MARKUP = '<script>alert("$x^2$")</script> & _\\frac{'


def law(rate, m_max=7.0):
    return {"kind": "gutenberg-richter", "b": 0.9, "m_min": 4.5, "m_max": m_max, "rate": rate}


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north]]


def job(**changes):
    base = {
        "site": [{"name": "plant", "lon": 105.0, "lat": 33.5}],
        "hazard": {"imts": ["PGA", "SA(0.2)", "SA(1.0)"], "tolerance": 0.1},
        "gmpe": [{"model": "cea2019-tibet"}],
        "zone": [{"name": "A", "polygon": box(104.5, 33, 105.5, 34), "recurrence": law(0.2)}],
    }
    hazard = base["hazard"] | changes.pop("hazard", {})
    return {key: value for key, value in (base | changes | {"hazard": hazard}).items() if value is not None}


FAULT = {"trace": [[104.7, 33.1], [105.0, 33.3], [105.4, 33.4]], "dip": 60, "bottom_km": 15, "recurrence": law(0.02)}
JOBS = {
    "named": job(
        title=f"厂址 {MARKUP}",
        site=[{"name": "主厂房", "lon": 105.0, "lat": 33.5}, {"name": "../$a_b$<i>", "lon": 105.02, "lat": 33.5}],
        zone=[
            {"name": "_背景源", "polygon": box(103, 32, 107, 35), "recurrence": law(0.5, 6.0)},
            {
                "name": MARKUP,
                "polygon": box(104.5, 33, 105.5, 34),
                "holes": [box(104.6, 33.7, 104.9, 33.9)],
                "recurrence": law(0.2),
            },
        ],
        fault=[{"name": "龙门山断裂", **FAULT}],
        point=[{"name": "$\\alpha$", "lon": 106.0, "lat": 34.2, "recurrence": law(0.1, 7.5)}],
    ),
    "tree": job(
        gmpe=[{"model": "cea2019-tibet", "weight": 0.6}, {"model": "cea2019-east", "weight": 0.4}],
        belt=[
            {
                "name": "龙门山",
                "b": [[0.7, 0.5], [0.9, 0.5]],
                "rate": 0.3,
                "m_min": 4,
                "m_max": [[7, 0.3], [7.5, 0.4], [8, 0.3]],
            }
        ],
        zone=[{"name": "A", "belt": "龙门山", "polygon": box(104.5, 33, 105.5, 34)}],
    ),
    "grid": job(
        site=None,
        grid={"bounds": [104, 32.8, 106, 34.2], "spacing_deg": 0.2},
        urs=[{"name": "single", "preset": "individual"}],
    ),
    "date line": job(
        site=[
            {"name": f"s{i}", "lon": lon, "lat": -17 + i / 9}
            for i, lon in enumerate([179, 179.5, 180, -179.6, -179, -170])
        ],
        zone=[{"name": "A", "polygon": box(179.2, -17.4, -179.4, -16.2), "recurrence": law(0.2)}],
        hazard={"imts": ["PGA"]},
    ),
    "no targets": job(hazard={"targets": []}),
    "intensity": job(gmpe=[{"model": "yu2013-intensity-east"}], hazard={"imts": ["INTENSITY"], "method": "classical"}),
    "velocity": job(
        gmpe=[{"model": "yu2013-east"}], hazard={"imts": ["PGV", "PGA"], "method": "catalogue", "years": 2e4}
    ),
    "never reached": job(zone=[{"name": "A", "polygon": box(104.5, 33, 105.5, 34), "recurrence": law(1e-5)}]),
    "one step": job(
        zone=None,
        point=[
            {"name": "p", "lon": 105.2, "lat": 33.5, "recurrence": {"kind": "single", "magnitude": 6, "rate": 0.01}}
        ],
        hazard={"imts": ["PGA"], "truncation": 0},
        gmpe=[{"model": "sadigh1997-rock"}],
    ),
    "subduction": job(
        site=[{"name": "7", "lon": 105.0, "lat": 33.5, "vs30": 400, "z2p5_km": 3.25, "backarc": True}],
        gmpe=[{"model": "cb14", "sigma": 0.55}, {"model": "bchydro16-slab", "region": "slab"}],
        hazard={"distance_limits": [{"region": "slab", "max_distance_km": [[5, 120], [8, 250]]}]},
        zone=[
            {"name": "A", "polygon": box(104.5, 33, 105.5, 34), "recurrence": law(0.2)}
            | {"ruptures": {"scaling": "leonard2014-interplate", "aspect_ratio": 1.5, "bottom_km": 22, "dip": 50}},
            {"name": "B", "polygon": box(104, 33, 106, 34), "recurrence": law(0.2), "region": "slab", "depths_km": 90},
        ],
        complex_fault=[
            {"name": "C", "edges": [[[104, 32, 5], [106, 32, 5]], [[104, 32.6, 35], [106, 32.6, 35]]]}
            | {"recurrence": law(0.02)}
        ],
        characteristic_fault=[
            {"name": "D", "recurrence": law(0.01)}
            | {"surfaces": [{"trace": [[x, 34.1], [x + 0.3, 34.2]], "dip": 60, "bottom_km": 15} for x in (104.5, 105)]}
        ],
        gridded=[{"name": "E", "file": "grid.csv", "b": 1, "m_min": 5, "m_max": 6.5}],
        deagg={"events": 4000, "imts": "PGA", "targets": "2% in 50 years"},
    ),
    "many sources": job(
        zone=None,
        hazard={"imts": ["PGA"], "targets": "2% in 50 years"},
        point=[{"name": f"p{i}", "lon": 105.8 - i / 100, "lat": 33.6, "recurrence": law(0.01)} for i in range(80)],
    ),
    "basic intensity": {"hazard": {"basic_intensity": 8}},
}
# Its two depths make it two sources of one name.
GRID = "lon,lat,rate,depth_km\n" + "".join(f"{105.6 + i / 20},33.8,0.001,{z}\n" for i in range(9) for z in (5, 15))
FILES = {
    "curves": "site,imt,level,annual_rate\na,PGA,0.05,0.02\na,PGA,0.2,0.001\na,PGA,0.6,0.00002\n",
    "design_points": "site,imt,level,probability,years\na,PGA,0.05,0.63,50\na,PGA,0.2,0.1,50\na,PGA,0.4,0.02,50\n",
}


@pytest.fixture(scope="session")
def result_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")

    @cache
    def run(kind):
        if kind in FILES:
            (folder / f"{kind}.csv").write_text(FILES[kind])
        keys = JOBS.get(kind) or {"hazard": {kind: str(folder / f"{kind}.csv")}}
        if "gridded" in keys:
            (folder / "grid.csv").write_text(GRID)
            keys = keys | {"gridded": [keys["gridded"][0] | {"file": str(folder / "grid.csv")}]}
        return psha.simulate(keys, folder / f"{kind}.h5", workers=1, report=False)

    return run
