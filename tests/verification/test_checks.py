import pytest

from tests.verification import Clone, all_checks

CHECKS = [
    pytest.param(check, id=f"{area}: {check.case}", marks=[pytest.mark.slow] if check.slow else [])
    for area, check in all_checks()
]


@pytest.mark.parametrize("check", CHECKS)
def test_worst_miss_is_within_the_limit(check, request):
    if check.clone is Clone.SKIPPED:
        request.getfixturevalue("reference")
    assert check.worst_miss() <= check.limit
