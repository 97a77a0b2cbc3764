"""A few of the random jobs. `random_studies.py` runs many."""

import pytest

import psha
from tests.stages.deagg.random_studies import mean_differences, problems, random_study


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 4, 7, 11])
def test_a_random_job_is_sound(seed, tmp_path):
    assert problems(seed, tmp_path) == []


@pytest.mark.slow
def test_the_comparison_with_brute_force_notices_another_site(tmp_path):
    job = random_study(2, tmp_path)
    result = psha.simulate(job, tmp_path / "result.h5", report=False, workers=1)
    job["site"][0]["lat"] += 0.05
    assert any((abs(difference) > limit).any() for _, difference, limit in mean_differences(job, result))
