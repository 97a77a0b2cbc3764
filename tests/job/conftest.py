import copy

import pytest

from psha.core.errors import InputError
from psha.job.load import load_study

SQUARE = [[104, 33], [106, 33], [106, 34], [104, 34]]
JOB = {
    "site": [{"name": "plant", "lon": 105.0, "lat": 33.5}],
    "hazard": {},
    "gmpe": [{"model": "cea2019-tibet"}],
    "belt": [{"name": "L", "b": 0.728, "rate": 4.76, "m_min": 4, "m_max": 8, "bands": [4, 6, 7.5, 8]}],
    "zone": [{"name": "5", "belt": "L", "weights": [0.03, 0.05, 0.1], "polygon": SQUARE}],
}


@pytest.fixture
def job(tmp_path, monkeypatch):
    """A sound job as a dict, with an empty working directory for its files."""
    monkeypatch.chdir(tmp_path)
    return copy.deepcopy(JOB)


@pytest.fixture
def refusal():
    def problems(job, **options):
        with pytest.raises(InputError) as caught:
            load_study(job, **options)
        return caught.value.problems

    return problems
