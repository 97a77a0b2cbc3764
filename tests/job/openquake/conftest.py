import pytest

from tests.job.openquake.small_jobs import AREA, INI, branch_set, nrml


@pytest.fixture
def write(tmp_path):
    def files(sources=AREA, models=("SadighEtAl1997",), more="", ini=INI, others=None):
        by_model = branch_set("gmpeModel", *models, extra='applyToTectonicRegionType="Active"')
        for name, text in {
            "job.ini": ini,
            "sources.xml": nrml(f"<sourceModel>{sources}</sourceModel>"),
            "sources_tree.xml": nrml(f"<logicTree>{branch_set('sourceModel', 'sources.xml')}{more}</logicTree>"),
            "models_tree.xml": nrml(f"<logicTree>{by_model}</logicTree>"),
            **(others or {}),
        }.items():
            (tmp_path / name).write_text(text)
        return tmp_path / "job.ini"

    return files
