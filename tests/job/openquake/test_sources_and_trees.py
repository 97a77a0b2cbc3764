"""Recurrence laws, tables of points, and the source-model logic tree."""

import numpy as np
import pytest

import psha
from psha.job.openquake import convert, source_sections, source_tree
from tests.job.openquake.small_jobs import (
    AREA,
    FAULT,
    INI,
    LAW,
    POINT,
    branch_set,
    job_of,
    nrml,
    study_of,
    warnings_of,
    written,
)

COARSE = INI.replace("width_of_mfd_bin = 0.1", "width_of_mfd_bin = 0.5")
CHARACTERISTIC = """<alternativeCharacteristicMFD minMag="5" maxMag="7.5" bGR="0.9" bAC="0.3" gamma="0.8" deltaMagAC="1"
totalRate="2"/>"""


def mean_rates(path):
    return psha.simulate(written(path), workers=1, report=False)["curves"].annual_rate.to_numpy()


# The rates are those that OpenQuake 3.26.2 gives for these laws.
@pytest.mark.parametrize(
    ("law", "more", "rates"),
    [
        (
            '<taperedGutenbergRichterMFD aValue="4" bValue="0.9" minMag="5" maxMag="8" cornerMag="7.2"/>',
            "",
            [0.204186, 0.0727019, 0.0262632, 0.00988255, 0.00292634, 0.000105418],
        ),
        (CHARACTERISTIC, "", [1.30164, 0.461839, 0.163867, 0.0425388, 0.0301152]),
        (CHARACTERISTIC, ("bGRRelative", "0.5"), [1.10496, 0.220468, 0.0439892, 0.0483075, 0.0341991]),
        (CHARACTERISTIC, ("bACRelative", "0.5"), [1.30164, 0.461839, 0.163867, 0.0709801, 0.0282577]),
        (CHARACTERISTIC, ("bACAbsolute", "0.5"), [1.29548, 0.459655, 0.163092, 0.0523384, 0.0294321]),
        (
            CHARACTERISTIC,
            ("maxMagAndDeltaMagACRelative", "0.5 0.5"),
            [1.30164, 0.461839, 0.163867, 0.0101723, 0.00720143, 0.00509822],
        ),
    ],
)
def test_laws_that_become_tables(write, law, more, rates):
    job = job_of(write(AREA.replace(LAW, law), more=more and branch_set(*more), ini=COARSE))
    assert job["zone"][0]["recurrence"]["rates"] == pytest.approx(rates, rel=1e-3)


def test_the_bin_in_which_two_laws_meet_has_a_part_of_each(write):
    law = """<alternativeCharacteristicMFD minMag="4" maxMag="7.5" bGR="0.8" bAC="0.3" gamma="0.96" deltaMagAC="1"
    totalRate="5"/>"""
    job = job_of(write(AREA.replace(LAW, law), ini=INI.replace("bin = 0.1", "bin = 0.2")))
    # OpenQuake's rates at M 6.3, 6.5 and 6.7.
    assert job["zone"][0]["recurrence"]["rates"][11:14] == pytest.approx([0.026077, 0.033862, 0.043325], rel=1e-4)


def test_a_slip_rate_sets_the_a_value(write):
    law = '<truncGutenbergRichterMFD slipRate="5" rigidity="32" bValue="0.9" minMag="6" maxMag="7"/>'
    fault = study_of(write(FAULT.replace(LAW, law))).model.sources[0].variants[0]
    # OpenQuake gives a = 3.5239085 for 625 km².
    rate = 10**3.5239085 * fault.surface.area_km2 / 625 * (10**-5.4 - 10**-6.3)
    assert fault.mfd.rate == pytest.approx(rate, rel=1e-3)
    more = branch_set("truncatedGRFromSlipAbsolute", '<faultActivityData slipRate="10" rigidity="32"/>')
    doubled = job_of(write(FAULT.replace(LAW, law), more=more))["fault"][0]["recurrence"]["rate"]
    assert doubled == pytest.approx(2 * rate, rel=1e-3)


def test_an_aspect_ratio_that_depends_on_magnitude_splits_the_source(write):
    function = """<aspectRatioFunction><type>linear_piecewise</type><mag_points><mag_point mag="6" aratio="1"/>
    <mag_point mag="7" aratio="3"/></mag_points></aspectRatioFunction>"""
    faults = job_of(write(FAULT.replace("<ruptAspectRatio>2</ruptAspectRatio>", function), ini=COARSE))["fault"]
    assert [(each["name"], each["aspect_ratio"]) for each in faults] == [
        ("f M5.25-5.75", 1),
        ("f M6.25", 1.5),
        ("f M6.75", 2.5),
    ]
    assert sum(sum(each["recurrence"]["rates"]) for each in faults) == pytest.approx(0.099)


def test_shift_hypo_centres_the_hypocentres(write):
    assert job_of(write(ini=INI + "shift_hypo = true"))["zone"][0]["ruptures"]["hypocentre"] == "centre"


def test_branches_change_the_geometry_before_the_trace_moves_down_dip(write):
    more = branch_set("simpleFaultDipRelative", "0", "45") + branch_set("setLowerSeismDepthRelative", "5")
    more += branch_set("setMSRAbsolute", "PeerMSR") + branch_set("setAspectRatioAbsolute", "3")
    faults = job_of(write(FAULT, more=more))["fault"]
    assert [(each["dip"], each["bottom_km"], each["scaling"], each["aspect_ratio"]) for each in faults] == [
        (45, 20, "peer", 3),
        (90, 20, "peer", 3),
    ]
    assert [round(each["trace"][0][0], 3) for each in faults] == [105.054, 105]


# The paths are OpenQuake's realizations of the same trees.
@pytest.mark.parametrize(
    ("filters", "paths"),
    [
        (("A", ""), "ACE ACF ADE ADF BE BF"),
        (("A", "B"), "AC AD BE BF"),
        (("A", "B C"), "ACE ACF AD BE BF"),
        (("A", "B", ""), "ACG ACH ADG ADH BEG BEH BFG BFH"),
        (("A", "C", ""), "ACEG ACEH ACFG ACFH ADG ADH B"),
        (("A", "", "B"), "ACE ACF ADE ADF BG BH"),
        (("", "C", "D"), "ACE ACF ADG ADH BCE BCF BDG BDH"),
    ],
)
def test_branch_sets_follow_the_branches_that_they_do_in_openquake(write, filters, paths):
    tree = branch_set("sourceModel", "sources.xml", "sources.xml", prefix="#")
    for names in filters:
        tree += branch_set("bGRRelative", "0", "0.1", extra=f'applyToBranches="{names}"', prefix="#")
    for index, letter in enumerate("ABCDEFGH"):
        tree = tree.replace(f"#{index % 2}", letter, 1)
    job = job_of(write(others={"sources_tree.xml": nrml(f"<logicTree>{tree}</logicTree>")}))
    assert [each["name"].replace("_", "") for each in job["source_model"]] == paths.split()
    assert sum(each["weight"] for each in job["source_model"]) == 1


@pytest.mark.slow
def test_a_tree_that_is_reduced_keeps_its_mean_hazard(write, monkeypatch):
    more = branch_set("bGRRelative", "0", "0.2", extra='applyToSources="a"')
    more += branch_set("extendModel", "extra.xml", "", extra='applyToBranches="b1"')
    more += branch_set("maxMagGRAbsolute", "6.5", "7.5")
    more += branch_set("setAspectRatioAbsolute", "1", "4", extra='applyToSources="a"')
    path = write(more=more, others={"extra.xml": nrml(f"<sourceModel>{FAULT}</sourceModel>")})
    whole = mean_rates(path)
    monkeypatch.setattr(source_tree, "MAX_PATHS", 2)
    assert "too large to list" in warnings_of(path)
    assert mean_rates(path) == pytest.approx(whole, rel=0.03, abs=1e-6)


def test_a_tree_of_a_billion_paths_is_imported(write):
    sources = "".join(AREA.replace('id="a"', f'id="a{n}"') for n in range(30))
    more = "".join(
        branch_set("abGRAbsolute", "3 1", "4 1", extra=f'applyToSources="a{n}"', prefix=f"{n}-") for n in range(30)
    )
    rates = [each.variants[0].mfd.rate for each in study_of(write(sources, more=more)).model.sources]
    assert rates == pytest.approx([0.099 * 0.55] * 30)


def points(count, varied=False):
    rng, found = np.random.default_rng(1), []
    finite = POINT.replace(
        "PointMSR</magScaleRel>", "WC1994</magScaleRel><ruptAspectRatio>1</ruptAspectRatio>"
    ).replace(
        "</pointGeometry>",
        "<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>30</lowerSeismoDepth></pointGeometry>",
    )
    table = finite[finite.index("<incrementalMFD") : finite.index("</incrementalMFD>") + len("</incrementalMFD>")]
    laws = [
        LAW.replace('"4"', '"2"'),
        table,
        '<YoungsCoppersmithMFD minMag="5" bValue="1" characteristicMag="6.75" characteristicRate="0.001"/>',
    ]
    for number, (lon, lat) in enumerate(rng.uniform((104.5, 33), (105.5, 34), (count, 2))):
        text = finite.replace('id="p"', f'id="p{number}"').replace("105 33", f"{lon} {lat}")
        text = text.replace(table, laws[number % 3 if varied else 0])
        found.append(text.replace('depth="8"', f'depth="{5 + 10 * (number % 2)}"') if varied else text)
    return "".join(found)


@pytest.mark.slow
def test_points_in_tables_give_the_hazard_of_the_same_points_in_the_job(write, monkeypatch):
    path = write(
        points(12, varied=True), more=branch_set("maxMagGRAbsolute", "6.5", "7.5", extra='applyToSources="p0"')
    )
    listed = mean_rates(path)
    monkeypatch.setattr(source_sections, "MAX_LISTED_POINTS", 0)
    assert "point" not in job_of(path)
    assert mean_rates(path) == pytest.approx(listed, rel=0.03, abs=1e-6)


def test_points_that_each_have_a_layer_of_their_own_stay_in_the_job(write):
    first, *others = points(60).split(">30<")
    sources = first + "".join(f">{30 + max(number - 49, 0)}<{text}" for number, text in enumerate(others))
    job = job_of(write(sources))
    assert (len(job["gridded"]), len(job["point"])) == (1, 10)


@pytest.mark.slow
def test_11803_point_sources_go_into_one_table(write):
    path = write(points(11_803))
    imported = convert(path)
    assert (len(imported.text) < 2000, imported.files["site-points.csv"].count("\n")) == (True, 11_804)
    result = psha.simulate(written(path), workers=1, report=False)
    assert set(result["contributions"].source) == {"Active points"}


def test_a_branch_changes_the_outline_of_an_area_but_not_its_depths(write):
    area = AREA[AREA.index("<areaGeometry>") : AREA.index("<magScaleRel>")].replace("106 34", "106 35")
    path = write(more=branch_set("areaSourceGeometryAbsolute", area.replace(">1<", ">5<")))
    (zone,) = job_of(path)["zone"]
    assert (zone["polygon"][2], zone["ruptures"]["top_km"]) == ([106, 35], 1)
    assert "the depths in its branches are ignored" in warnings_of(path)
    assert "depths" not in warnings_of(write(more=branch_set("areaSourceGeometryAbsolute", area)))
