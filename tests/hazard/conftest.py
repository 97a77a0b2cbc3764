import itertools

import pytest

import psha


@pytest.fixture
def run(tmp_path):
    """Simulate a job given as a dict."""
    numbers = itertools.count()
    return lambda job, **options: psha.simulate(job, tmp_path / f"{next(numbers)}.h5", report=False, **options)
