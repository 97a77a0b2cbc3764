"""The parts of small OpenQuake jobs."""

import tomllib

from psha.job.load import load_study
from psha.job.openquake import convert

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


def branch_set(kind, *models, extra="", prefix=None):
    branches = "".join(
        f'<logicTreeBranch branchID="{prefix or kind[0]}{number}"><uncertaintyModel>{model}</uncertaintyModel>'
        f"<uncertaintyWeight>{1 / len(models)}</uncertaintyWeight></logicTreeBranch>"
        for number, model in enumerate(models)
    )
    return f'<logicTreeBranchSet uncertaintyType="{kind}" {extra}>{branches}</logicTreeBranchSet>'


def job_of(path, **options):
    return tomllib.loads(convert(path, **options).text)


def written(path, **options):
    """The imported job, written with its tables beside job.ini."""
    imported = convert(path, **options)
    for name, text in (imported.files | {"site.toml": imported.text}).items():
        path.with_name(name).write_text(text, encoding="utf-8")
    return path.with_name("site.toml")


def study_of(path, **options):
    return load_study(written(path, **options))


def warnings_of(path):
    return "\n".join(convert(path).warnings)
