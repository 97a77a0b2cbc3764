import math
import tomllib

import pandas as pd
import pytest
from click.testing import CliRunner

import psha
from benchmarks.timing import CASES
from psha.cli.import_ import command
from psha.errors import InputError
from psha.job.load import load_study
from psha.openquake import convert

INI = """[general]
calculation_mode = classical
sites = 105 33.5, 105.1 33.6
source_model_logic_tree_file = sources_tree.xml
gsim_logic_tree_file = models_tree.xml
reference_vs30_value = 800
investigation_time = 50
width_of_mfd_bin = 0.1
intensity_measure_types_and_levels = {"PGA": logscale(0.01, 1, 3), "SA(1)": [0.1, 0.2]}
truncation_level = 2.5
maximum_distance = 250
poes = 0.1
"""
LAW = '<truncGutenbergRichterMFD aValue="4" bValue="1" minMag="5" maxMag="7"/>'
PLANES = """<nodalPlaneDist><nodalPlane strike="30" dip="90" rake="0" probability="0.75"/>
<nodalPlane strike="60" dip="45" rake="{}" probability="0.25"/></nodalPlaneDist>
<hypoDepthDist><hypoDepth depth="8" probability="1"/></hypoDepthDist>"""
AREA = f"""<areaSource id="a" tectonicRegion="Active"><areaGeometry>
<gml:Polygon><gml:exterior><gml:LinearRing>
<gml:posList>104 33 106 33 106 34</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
<upperSeismoDepth>1</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth></areaGeometry>
<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>{LAW}{PLANES.format(0)}</areaSource>"""
POINT = f"""<pointSource id="p" tectonicRegion="Active"><pointGeometry>
<gml:Point><gml:pos>105 33</gml:pos></gml:Point>
</pointGeometry><magScaleRel>PointMSR</magScaleRel>
<incrementalMFD minMag="5.05" binWidth="0.1"><occurRates>0.4 0 0.2</occurRates></incrementalMFD>
{PLANES.format(90)}</pointSource>"""
FAULT = f"""<sourceGroup tectonicRegion="Active"><simpleFaultSource id="f"><simpleFaultGeometry>
<gml:LineString>
<gml:posList>105 33 105 33.5</gml:posList></gml:LineString><dip>45</dip><upperSeismoDepth>5</upperSeismoDepth>
<lowerSeismoDepth>15</lowerSeismoDepth></simpleFaultGeometry><magScaleRel>WC1994</magScaleRel>
<ruptAspectRatio>2</ruptAspectRatio>{LAW}<rake>90</rake></simpleFaultSource></sourceGroup>"""


def nrml(body):
    return f'<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">{body}</nrml>'


def branch_set(kind, *models, extra=""):
    branches = "".join(
        f'<logicTreeBranch branchID="{kind[0]}{number}"><uncertaintyModel>{model}</uncertaintyModel>'
        f"<uncertaintyWeight>{1 / len(models)}</uncertaintyWeight></logicTreeBranch>"
        for number, model in enumerate(models)
    )
    return f'<logicTreeBranchSet uncertaintyType="{kind}" {extra}>{branches}</logicTreeBranchSet>'


@pytest.fixture
def write(tmp_path):
    def files(sources=AREA, models=("SadighEtAl1997",), more="", ini=INI):
        by_model = branch_set("gmpeModel", *models, extra='applyToTectonicRegionType="Active"')
        for name, text in {
            "job.ini": ini,
            "sources.xml": nrml(f"<sourceModel>{sources}</sourceModel>"),
            "sources_tree.xml": nrml(f"<logicTree>{branch_set('sourceModel', 'sources.xml')}{more}</logicTree>"),
            "models_tree.xml": nrml(f"<logicTree>{by_model}</logicTree>"),
        }.items():
            (tmp_path / name).write_text(text)
        return tmp_path / "job.ini"

    return files


def study_of(path, **options):
    return load_study(tomllib.loads(convert(path, **options).text))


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
    assert [(point.name, point.lon, point.mfd.m_max, point.mfd.rate) for point in points] == [
        ("m:1", 105, 5, 0.1),
        ("m:2", 106, 5.1, 0.5),
    ]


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
        ({"models": ("[BooreEtAl2014]\nsof = false",)}, "options"),
        ({"ini": INI.replace("800", "400")}, "deep-soil"),
        ({"sources": '<kiteFaultSource id="c"/>'}, "substitute a complexFaultSource"),
        ({"sources": FAULT.replace("WC1994", "CEUS2011")}, "--model CEUS2011=wc1994"),
        ({"sources": FAULT.replace("<sourceGroup", '<sourceGroup src_interdep="mutex"')}, "exclusive"),
        ({"more": branch_set("simpleFaultDipAbsolute", "30")}, "simpleFaultDipAbsolute is not supported"),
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
