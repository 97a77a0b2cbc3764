import math
import tomllib

import pandas as pd
import pytest
from click.testing import CliRunner

import psha
from psha.cli.import_ import command
from psha.cli.simulate import command as simulate
from psha.core.errors import InputError
from psha.job.load import load_study
from psha.job.openquake import convert
from tests.job.openquake.small_jobs import AREA, FAULT, INI, LAW, PLANES, POINT, branch_set, nrml, study_of, written
from tests.jobs import CASES


def test_settings_and_an_area_source(write):
    study = study_of(write())
    settings, zone = study.settings, study.model.sources[0].variants[0]
    assert list(settings.levels.values()) == [(0.01, 0.1, 1), (0.1, 0.2)]
    assert (settings.targets[0].text, settings.scatter.truncation, settings.max_distance_km) == (
        "10% in 50 years",
        2.5,
        250,
    )
    assert (study.sites.lat.tolist(), study.sites.vs30.tolist()) == ([33.5, 33.6], [800, 800])
    assert zone.mfd.rate == pytest.approx(0.099)
    assert zone.ruptures.mechanisms == ((30, 90, 0, 0.75), (60, 45, 0, 0.25))
    assert (zone.ruptures.depths_km.values, zone.ruptures.depth_range_km) == ((8,), (1, 20))


def test_a_point_keeps_its_mechanisms(write):
    (point,) = [entry.variants[0] for entry in study_of(write(POINT)).model.sources]
    assert (point.ruptures.rakes, point.ruptures.finite, point.mfd.rate) == ((0, 90), None, pytest.approx(0.6))
    assert [band.low for band in point.mfd.bands] == [5.05, 5.25]
    assert convert(write(POINT)).warnings == []


def test_a_multi_point_source_takes_the_jobs_bin_width(write):
    source = f"""<multiPointSource id="m" tectonicRegion="Active"><multiPointGeometry>
    <gml:posList>105 33 106 34</gml:posList></multiPointGeometry><magScaleRel>PointMSR</magScaleRel>
    <multiMFD kind="incrementalMFD"><min_mag>5</min_mag><lengths>1 2</lengths><occurRates>0.1 0.2 0.3</occurRates>
    </multiMFD>{PLANES.format(0)}</multiPointSource>"""
    points = [entry.variants[0] for entry in study_of(write(source)).model.sources]
    assert [(point.name, point.mfd.rate) for point in points] == [("m", pytest.approx(0.6))]
    assert convert(write(source)).files == {
        "site-points.csv": "lon,lat,M5.0,M5.1\n105.0,33.0,0.1,0\n106.0,34.0,0.2,0.3\n"
    }
    assert convert(write(source), bins_magnitudes=True).files == convert(write(source)).files


def test_a_buried_faults_top_edge_lies_down_dip_of_its_trace(write):
    fault = study_of(write(FAULT)).model.sources[0].variants[0]
    assert fault.distance_km(105, 33.25) == pytest.approx(5, abs=0.02)
    assert fault.surface.trace[0, 0] > 105


def moment(magnitudes):
    points, rates = magnitudes.quadrature(0.01)
    return rates @ 10 ** (9.05 + 1.5 * points)


def test_relative_branches_keep_the_moment_rate(write):
    more = branch_set("bGRRelative", "0", "0.1") + branch_set(
        "maxMagGRRelative", "0", "0.5", extra='applyToSources="a"'
    )
    model = study_of(write(AREA + FAULT, ("SadighEtAl1997", "BooreEtAl2014"), more)).model
    assert [len(choice.options) for choice in model.choices] == [2, 4]
    assert [len(entry.variants) for entry in model.sources] == [4, 2]
    moments = [moment(variant.mfd) for entry in model.sources for variant in entry.variants]
    assert moments == pytest.approx([moments[0]] * 6, rel=1e-6)


def test_youngs_coppersmith_keeps_its_characteristic_rate_or_its_moment(write):
    law = '<YoungsCoppersmithMFD minMag="{}" bValue="0.9" binWidth="0.1" characteristicMag="6.8" {}/>'

    def magnitudes(*keys):
        return study_of(write(FAULT.replace(LAW, law.format(*keys)))).model.sources[0].variants[0].mfd

    assert magnitudes(5, 'characteristicRate="0.005"').bands[-1].rate == pytest.approx(0.005)
    assert moment(magnitudes(1, 'totalMomentRate="1e17"')) == pytest.approx(1e17, rel=1e-3)


def test_minimum_magnitude_and_a_region(write):
    ini = INI.replace("sites = 105 33.5, 105.1 33.6", "region = 105 33, 106 33, 106 34\nregion_grid_spacing = 55.6")
    study = study_of(write(ini=ini + "minimum_magnitude = 6\n"))
    assert len(study.sites) == 6
    assert math.isclose(study.model.sources[0].variants[0].mfd.rate, 0.009)


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"models": ("Idriss2014",)}, "--model Idriss2014=bssa14"),
        ({"models": ("[BooreEtAl2014]\nsof = false",)}, "the argument sof = "),
        ({"ini": INI.replace("800", "400")}, "deep-soil"),
        ({"sources": '<kiteFaultSource id="c"/>'}, "substitute a complexFaultSource"),
        ({"sources": FAULT.replace("WC1994", "CEUS2011")}, "--model CEUS2011=wc1994"),
        ({"sources": FAULT.replace("<sourceGroup", '<sourceGroup src_interdep="mutex"')}, "exclusive"),
        ({"more": branch_set("simpleFaultDipAbsolute", "30")}, "simpleFaultDipAbsolute cannot be applied"),
        ({"more": branch_set("recomputeMmax", "0")}, "recomputeMmax is not supported"),
        ({"more": branch_set("bGRRelative", "0", extra='applyToSources="x"')}, "applyToSources refers to 'x'"),
        ({"more": branch_set("bGRRelative", "0", extra='applyToBranches="x"')}, "applyToBranches refers to 'x'"),
        ({"sources": FAULT.replace("<sourceGroup", '<sourceGroup grp_probability="0.5"')}, "exclusive"),
        ({"sources": AREA.replace('id="a"', 'id="a" tom="NegativeBinomialTOM"')}, "Poisson"),
        ({"sources": AREA.replace(LAW, LAW + LAW)}, "2 magnitude-frequency"),
        ({"models": ("[ModifiableGMPE]\ngmpe.BooreEtAl2014 = {}\ncy14_site_term = {}",)}, "cy14_site_term"),
        ({"models": ("ToroEtAl2002",), "ini": INI.replace("SA(1)", "SA(3)")}, "extends it to 4 s"),
        (
            {"models": ("BooreEtAl2014",), "ini": INI.replace("reference_vs30_value = 800", "")},
            "needs each site's Vs30",
        ),
        ({"ini": INI + "[more]\npoes = 0.02"}, "poes is given twice"),
        ({"ini": INI + "minimum_magnitude = 8"}, "lower minimum_magnitude"),
        ({"ini": INI.replace("classical", "scenario")}, "'scenario'"),
        ({"ini": INI.replace("logscale(0.01, 1, 3)", "print(1)")}, "logscale"),
    ],
)
def test_refusals_give_their_reason(write, files, reason):
    with pytest.raises(InputError) as caught:
        convert(write(**files))
    (problem,) = caught.value.problems
    assert reason in problem


def test_entities_are_not_expanded(write):
    path = write()
    path.with_name("sources.xml").write_text(
        '<!DOCTYPE nrml [<!ENTITY a "b">]>' + nrml("<sourceModel>&a;</sourceModel>")
    )
    with pytest.raises(InputError, match="entities"):
        convert(path)


def test_the_command_substitutes_and_keeps_an_edited_job(write, tmp_path):
    output = tmp_path / "out" / "site.toml"
    arguments = [
        str(write(models=("Toro", "Campbell"))),
        "-o",
        str(output),
        "--model",
        "Toro=sadigh1997-rock",
        "--model",
        "bssa14",
    ]
    assert "Campbell is replaced by bssa14" in CliRunner().invoke(command, arguments).stderr
    assert load_study(output).model.choices[0].options == ("sadigh1997-rock", "bssa14")
    output.write_text("# edited")
    assert "--force" in str(CliRunner().invoke(command, arguments).exception)
    assert output.read_text() == "# edited"


@pytest.mark.slow
def test_the_benchmark_site_job_gives_the_independent_values(reference, tmp_path):
    path = reference.parent / "benchmark" / "site" / "job.ini"
    if not path.exists():
        pytest.skip("the benchmark's OpenQuake job is not beside the reference data")
    found = psha.simulate(tomllib.loads(convert(path).text), tmp_path / "site.h5", report=False)["uhs"]
    both = found.merge(pd.read_csv(CASES / "six-zones-sadigh.expected.csv"), on=["imt", "target"])
    assert (len(found), len(both)) == (24, 8)
    assert both.value_x.to_numpy() == pytest.approx(both.value_y.to_numpy(), rel=0.02)


def test_a_job_with_branches_and_no_targets_runs(write, tmp_path):
    job = tomllib.loads(
        convert(write(POINT, ("SadighEtAl1997", "BooreEtAl2014"), ini=INI.replace("poes = 0.1", ""))).text
    )
    assert job["hazard"]["targets"] == []
    assert psha.simulate(job, tmp_path / "site.h5", report=False)["curves"].annual_rate.max() > 0


@pytest.mark.slow
def test_papua_new_guinea_gives_openquakes_motions(reference, tmp_path):
    output = tmp_path / "png.toml"
    outcome = CliRunner().invoke(command, [str(reference / "png" / "job.ini"), "-o", str(output)])
    assert (outcome.exit_code, outcome.stderr) == (0, "")
    expected = pd.read_csv(reference / "png" / "expected.csv")
    expected["site"] = pd.factorize(expected.site)[0].astype(str)
    both = psha.simulate(output, workers=1, report=False)["uhs"].merge(expected, on=["site", "imt", "target"])
    differences = (both.value_x / both.value_y - 1).abs()
    assert (len(both), differences.max() < 0.05, differences.median() < 0.015) == (24, True, True)


@pytest.mark.slow
def test_a_job_with_branches_and_no_targets_has_a_summary_and_a_report(write):
    ini = INI.replace("poes = 0.1", "quantiles = 0.1 0.9")
    path = written(write(AREA, ("SadighEtAl1997", "BooreEtAl2014"), branch_set("bGRAbsolute", "0.9", "1"), ini))
    outcome = CliRunner().invoke(simulate, [str(path), "--workers", "1"])
    assert outcome.exit_code == 0, outcome.exception
    assert path.with_suffix(".html").exists()
