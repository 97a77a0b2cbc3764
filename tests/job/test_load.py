import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import gmpe
from psha import Job
from psha.core.errors import InputError
from psha.job import document
from psha.job.load import load_study, restore_study
from psha.job.sections.hazard import Gmpe, Hazard
from psha.job.sections.sites import Site
from psha.job.sections.sources import Belt, Zone
from psha.pipeline import job_schema
from tests.jobs import CASES

BOWTIE = [[104, 33], [106, 34], [106, 33], [104, 34]]
LAW = {"kind": "gutenberg-richter", "b": 1, "m_min": 5, "m_max": 7, "rate": 0.1}


def test_band_rates_of_the_published_zone():
    study = load_study(CASES / "six-zones-pga.toml")
    rates = [band.rate for band in study.model.sources[4].variants[0].mfd.bands]
    assert rates == pytest.approx([0.13053, 0.0065647, 0.0033220, 0.0022555, 0.0016873], rel=1e-4)
    assert study.model.choices == ()
    assert study.notices == ()


def test_defaults(job):
    settings = load_study(job, seed=7).settings
    assert (len(settings.measures), len(settings.targets), settings.seed) == (26, 4, 7)


SLIPS = [
    ("zone", {"wieghts": [0.1]}, "did you mean 'weights'"),
    ("zone", {"polygon": BOWTIE}, "zone '5': the outline crosses itself near longitude 105.0"),
    ("zone", {"polygon": [[33, 104], [33, 106], [34, 106]]}, "look swapped"),
    ("zone", {"polygon": [[104, 33], [106], [106, 34]]}, "polygon: point 2 is [106]"),
    ("zone", {"weights": [0.1, 0.1]}, "2 values, but belt 'L' has 3 bands"),
    (
        "zone",
        {"weights": [3, 0.1, 0]},
        'weights, item 1: 3 is not between 0 and 1: for a percentage write "3%"',
    ),
    ("zone", {"m_max": 7}, "lies above m_max"),
    ("zone", {"m_max": 8.5}, "at most 8"),
    ("zone", {"belt": "l"}, "did you mean 'L'"),
    ("zone", {"azimuths": [[70, 0.7], [120, 0.2]]}, "sum to 0.9"),
    ("zone", {"azimuths": [70, 120]}, "not a list of pairs"),
    ("zone", {"recurrence": LAW}, "exactly one of the keys belt and recurrence"),
    ("zone", {"source_model": "A"}, "no source model 'A'"),
    ("belt", {"bands": [4, 6, 7]}, "from m_min (4) to m_max (8)"),
    ("belt", {"bands": [4, None, 8]}, "cannot contain this NoneType"),
    ("belt", {"rate": -1}, "rate: -1 is not a rate"),
    ("belt", {"b": math.nan}, "b: nan"),
    ("belt", {"b": True}, "true is not a number"),
    ("site", {"lon": 33.5, "lat": 105}, "look swapped"),
    ("site", {"vs30": 0.76}, "m/s"),
    ("site", {"truncation": 3}, "belongs under [hazard]"),
    ("gmpe", {"model": "cea2019-tibbet"}, "did you mean 'cea2019-tibet'"),
    ("gmpe", {"model": "bssa14"}, "site 'plant' has no vs30"),
    ("gmpe", {"weight": 0.5}, "sum to 0.5"),
    ("gmpe", {"region": "west"}, "no model is given for the sources that have no region"),
    ("hazard", {"imts": ["SA(10)"]}, "SA(10.0) is not available in model"),
    ("hazard", {"targets": ["475 years", "475 years"]}, "listed twice"),
    ("hazard", {"levels": [50, 100, 200]}, '"50 gal"'),
    ("hazard", {"levels": [5, 10, 20]}, '"5 gal"'),
    ("hazard", {"levels": [0.1, math.inf]}, "not a number"),
    ("hazard", {"levels": {"PGV": [1]}}, "not computed"),
    ("hazard", {"levels": [0.1] * 1001}, "limit of 1,000"),
    ("hazard", {"method": "catalog"}, "did you mean 'catalogue'"),
    ("hazard", {"years": 1e15}, "within the limit"),
    ("hazard", {"truncation": math.nan}, "standard deviations"),
    ("hazard", {"targets": ["10 in 50"]}, "not a hazard level"),
    ("hazard", {"basic_intensity": 8}, "sources cannot be used"),
]


@pytest.mark.parametrize(("section", "change", "message"), SLIPS, ids=[each[2] for each in SLIPS])
def test_one_slip_gives_one_problem(job, refusal, section, change, message):
    (job[section] if section == "hazard" else job[section][0]).update(change)
    (problem,) = refusal(job)
    assert message in problem


def test_every_problem_is_listed_at_once(job, refusal):
    zone = job["zone"][0]
    job["zone"] += [zone | {"name": "6", "polygon": BOWTIE, "m_max": "high"}, zone | {"weights": [0.1]}]
    job["hazard"] = {"imts": ["SA(9)"], "tolerence": 0.02, "method": "fast"}
    text = "\n".join(refusal(job))
    for part in (
        "'high'",
        "zone '6': the outline",
        "another source",
        "1 values",
        "SA(9.0)",
        "'tolerance'",
        "'fast'",
    ):
        assert part in text


def test_further_checks_are_listed_with_the_rest(job, refusal):
    def check(study):
        raise InputError(f"{len(study.sites)} site is too few")

    assert refusal(job | {"titel": "x"}, check=check) == (
        "job: the key 'titel' is not known here: did you mean 'title'?",
        "1 site is too few",
    )


def test_a_bands_shares_cannot_pass_one(job, refusal):
    job["zone"].append(job["zone"][0] | {"name": "6", "weights": [0, 0.96, 0]})
    assert "band 6-7.5 sum to 1.01" in refusal(job)[0]


def test_swapped_coordinates_that_are_both_in_range(job, refusal):
    job["zone"][0]["polygon"] = [[80, 40], [82, 40], [82, 41]]
    job["site"] = [{"name": "a", "lon": 40.5, "lat": 81}]
    assert "swapped" in refusal(job)[0]
    job["site"].append({"name": "b", "lon": 81, "lat": 40.5})
    assert "latitude of 'a'" in load_study(job).notices[0].text


def test_magnitude_scales_are_never_mixed_in_silence(job, refusal):
    job["gmpe"] = [{"model": "cea2019-tibet", "weight": 0.5}, {"model": "sadigh1997-rock", "weight": 0.5}]
    assert "magnitude_scale" in refusal(job)[0]
    job["hazard"]["magnitude_scale"] = "Ms"
    assert [entry.model.info.magnitude_scale for entry in load_study(job).model.models] == ["Ms", "Ms"]


def test_a_soft_site_under_a_rock_model_is_told(job):
    job["site"][0]["vs30"] = 250
    assert "does not use vs30" in load_study(job).notices[0].text


def test_levels_by_measure(job):
    job["hazard"] = {
        "imts": ["PGA", "SA(1)", "SA(2)"],
        "levels": {"SA(1)": [0.2, 0.1], "SA": ["980.665 gal"]},
    }
    levels = load_study(job).settings.levels
    assert {measure.name: each for measure, each in levels.items()} == {
        "SA(1.0)": (0.1, 0.2),
        "SA(2.0)": (pytest.approx(1),),
    }


def test_angles_from_east_and_band_centres(job):
    job["zone"][0]["angles_from_east"] = [[20, 0.7], [150, 0.3]]
    job["belt"][0]["magnitudes"] = "centre"
    zone = load_study(job).model.sources[0].variants[0]
    assert [each.strike for each in zone.ruptures.mechanisms] == [70, 120]
    assert [band[:2] for band in zone.mfd.bands] == [(5, 5), (6.75, 6.75), (7.75, 7.75)]


def test_points_and_faults(job):
    job["gmpe"] = [{"model": "sadigh1997-rock"}]
    job["point"] = [{"name": "p", "lon": 105, "lat": 33, "rake": 90, "recurrence": LAW}]
    slip = {"kind": "single", "magnitude": 6.5, "slip_mm_yr": 2}
    job["fault"] = [{"name": "f", "trace": [[105, 33], [105, 33.2]], "dip": 90, "bottom_km": 12, "recurrence": slip}]
    _, fault, point = (entry.variants[0] for entry in load_study(job).model.sources)
    assert (point.rakes[0], point.mfd.rate) == (90, pytest.approx(0.1))
    assert fault.mfd.rate == pytest.approx(3e11 * 22.18e5 * 12e5 * 0.2 / 10 ** (16.05 + 9.75), rel=1e-3)


def test_grid_includes_its_edges_and_names_sites_by_place(job):
    del job["site"]
    whole = load_study(job | {"grid": {"bounds": [104, 33, 104.3, 33.3], "spacing_deg": 0.1}}).sites
    assert (len(whole), whole.name[0], whole.name[-1], whole.lon[-1]) == (
        16,
        "104.0_33.0",
        "104.3_33.3",
        104.3,
    )
    triangle = [[104, 33], [104.3, 33], [104, 33.3]]
    clipped = load_study(job | {"grid": {"outline": triangle, "spacing_deg": 0.1}}).sites
    assert len(clipped) == 10
    assert set(clipped.name) < set(whole.name)


@pytest.mark.parametrize(
    "extent", [{"bounds": [179, 0, -179, 1]}, {"outline": [[179, 0], [-179, 0], [-179, 1], [179, 1]]}]
)
def test_grid_across_the_date_line(job, extent):
    del job["site"]
    sites = load_study(job | {"grid": extent | {"spacing_deg": 1}}).sites
    assert (sites.lon % 360).tolist() == [179, 180, 181] * 2
    assert np.abs(sites.lon).max() == 180


def test_a_huge_grid_is_refused_before_it_is_built(job, refusal):
    del job["site"]
    assert "raise spacing_deg" in refusal(job | {"grid": {"bounds": [70, 15, 135, 55], "spacing_deg": 1e-5}})[0]


def test_jobs_with_no_sources(job, refusal):
    del job["zone"], job["belt"]
    assert "nothing to compute" in refusal(job)[0]
    scenario = load_study(job | {"deagg": {"scenario": [{"magnitude": 7, "distance_km": 10}]}}, schema=job_schema)
    assert (scenario.model.sources, len(scenario.model.models)) == ((), 1)
    given = load_study({"hazard": {"basic_intensity": 8}})
    assert (given.model, len(given.sites), given.settings.measures) == (None, 0, ())


class Flat:
    info = gmpe.ModelInfo("flat", (gmpe.Measure("PGA"),), "Mw")

    def predict(self, measure, earthquakes):
        return gmpe.Prediction(0 * earthquakes.magnitude, 0.5, earthquakes.epicentral_km)


def test_a_job_of_python_objects_is_restored_with_or_without_its_model(job):
    model = Flat()
    built = Job(
        site=[Site(name="plant", lon=np.float64(105), lat=33.5)],
        hazard=Hazard(truncation=math.inf, levels=np.array([0.1, 0.2])),
        gmpe=[Gmpe(model=model)],
        belt=[Belt(**job["belt"][0])],
        zone=[Zone(**job["zone"][0] | {"polygon": np.array(job["zone"][0]["polygon"])})],
    )
    study = load_study(built)
    assert study.model.models[0].model is model
    assert restore_study(study.text, "job", {}, 1, None, [model]).model.models[0].model is model
    bare = restore_study(study.text, "job", {}, 1, None)
    assert (bare.settings, bare.model.models[0].model.info) == (study.settings, model.info)
    with pytest.raises(InputError, match="'flat' is a Python object"):
        gmpe.predict(bare.model.models[0].model, gmpe.Measure("PGA"), gmpe.Earthquakes.on_short_axis(6, 10))


def test_a_study_can_be_sent_to_another_process(job):
    study = load_study(job)
    assert pickle.loads(pickle.dumps(study)).job == study.job


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gb18030"])
def test_job_files_in_any_encoding(job, encoding):
    Path("site.toml").write_bytes(document.write(job | {"title": "某电厂"}).replace("\n", "\r\n").encode(encoding))
    assert load_study("site.toml").job.title == "某电厂"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("levels = [0.1，0.2]", "'，' is a full-width or typographic character: type ,"),
        ("method = “classical”", 'type "'),
        ("truncation = −3", "type -"),
        ('curves = "C:\\Users\\a.csv"', "backslash"),
        ('curves = "data\\sites.csv"', "backslash"),
        ("tolerance = 0,01", "decimals with a point"),
        ("tolerance = .01", "digit on each side"),
        ("levels = [327 gal]", "quotation marks"),
        ("method = classical", "quotation marks"),
        ("[hazard]", "given twice"),
    ],
)
def test_mistyped_lines_are_explained(job, refusal, line, cause):
    Path("site.toml").write_text(f"[hazard]\n{line}\n", encoding="utf-8")
    (problem,) = refusal("site.toml")
    assert problem.startswith("site.toml, line 2")
    assert cause in problem


def test_windows_paths(job, refusal):
    Path("Data").mkdir()
    Path("Data/new.csv").write_text("name,lon,lat\nb,105,33\n")
    assert load_study(job | {"sites": {"file": "data\\NEW.csv"}}).sites.name.tolist() == ["plant", "b"]
    assert "backslash" in refusal(job | {"sites": {"file": "Data\new.csv"}})[0]
