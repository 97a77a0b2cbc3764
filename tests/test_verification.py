import pkgutil
from importlib import import_module

import pytest

from benchmarks import verification

CHECKS = [
    pytest.param(check, id=f"{module.name}: {check.case}")
    for module in pkgutil.iter_modules(verification.__path__)
    for check in import_module(f"benchmarks.verification.{module.name}").CHECKS
]


@pytest.mark.parametrize("check", CHECKS)
def test_worst_miss_is_within_the_limit(check, request):
    if check.needs_reference:
        request.getfixturevalue("reference")
    assert check.worst_miss() <= check.limit
