"""The table of sources that `psha check` prints."""

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from psha.cli import psha as command
from psha.hazard.inputs import Sites
from psha.job import document
from psha.job.load import load_study
from psha.job.placement import NearestSite

LAW = {"kind": "single", "magnitude": 6, "rate": 0.001}
BASE = {"site": [{"name": "A", "lon": 105, "lat": 33}], "gmpe": [{"model": "yu2013-east"}]}


@pytest.fixture
def check(tmp_path):
    def output(job, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "job.toml").write_text(document.write(BASE | job))
        ran = CliRunner().invoke(command, ["check", str(tmp_path / "job.toml")], catch_exceptions=False)
        assert ran.exit_code == 0, ran.output
        return [" ".join(line.split()) for line in ran.stdout.splitlines()]

    return output


def point(name, lon, lat):
    return {"name": name, "lon": lon, "lat": lat, "recurrence": LAW}


@pytest.mark.parametrize(
    "section", [{"gridded": [{"name": "cells", "file": "cells.csv"}]}, {"points": {"file": "cells.csv"}}]
)
def test_a_table_of_many_points_is_one_row(check, section):
    rows = "".join(f"{105 + at % 50 / 50},{33 + at // 50 / 50},6,1e-5,{5 + at % 3}\n" for at in range(2000))
    lines = check(section, cells="lon,lat,magnitude,rate,depth_km\n" + rows)
    assert [line for line in lines if "cells" in line and "valid" not in line] == [
        "cells gridded source (2,000 points) 0.02 6-6 - 0.0"
    ]


def test_many_sources_are_summed_and_the_nearest_listed(check):
    # At 11.1 km apart, 28 of them are within 300 km.
    lines = check({"point": [point(f"p{at}", 105, 33 + at / 10) for at in reversed(range(100))]})
    assert [line.split()[0] for line in lines if " point " in line] == [f"p{at}" for at in range(40)]
    assert sum("(out of reach)" in line for line in lines) == 12
    assert any(line.startswith("and 60 more") and "0.06 earthquakes" in line and "60 of" in line for line in lines)


def test_reach_is_judged_from_every_site(check):
    rows = [f"{100 + at / 1000},33\n" for at in range(1000)]
    rows[617] = "120,33\n"
    job = {"site": [], "sites": {"file": "sites.csv"}, "point": [point("near", 120, 33.1), point("far", 130, 33)]}
    near, far = (line for line in check(job, sites="lon,lat\n" + "".join(rows)) if " point " in line)
    assert near.endswith("11.1")
    assert far.endswith("(out of reach)")
    job |= {"point": [], "gridded": [{"name": "G", "file": "cells.csv"}]}
    lines = check(job, cells="lon,lat,magnitude,rate\n130,33,6,0.01\n120,33.1,6,0.01\n104,33,6,0.01")
    assert "G gridded source (3 points) 0.03 6-6 - 11.1" in lines


@pytest.mark.slow
@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(0, 400))
def test_the_search_finds_the_nearest_of_all_sites(seed, reach_km):
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(-3, 3, (2, 1)) + rng.uniform(-1, 1, (2, 60)) + [[105], [33]]
    nearest = NearestSite(Sites(np.arange(60).astype(str), lon, lat, np.full(60, np.nan)))
    shape = [[104, 33], [106, 33.1], [105, 33.4]]
    sources = {
        "zone": [{"name": "Z", "polygon": shape, "recurrence": LAW}],
        "fault": [{"name": "F", "trace": shape[:2], "dip": 30, "bottom_km": 20, "recurrence": LAW}],
    }
    for source in (entry.variants[0] for entry in load_study(BASE | sources).model.sources):
        expected_km = min(map(source.distance_km, lon, lat))
        assert nearest.distance_km(source) == pytest.approx(expected_km, abs=0.05)
        assert (nearest.distance_km(source, reach_km) <= reach_km) == (expected_km <= reach_km)
