import os

import pytest
from hypothesis import HealthCheck, settings

from tests.verification import REFERENCE

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of other programs' answers and real records, which is not part of the project."""
    if not REFERENCE.is_dir():
        pytest.skip("no reference data: set PSHA_REFERENCE to its folder")
    return REFERENCE
