"""The jobs that tests and benchmarks share, and variations on them."""

import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psha

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
SCENARIOS = ROOT / "scenarios"
FORMATS = ROOT / "tests" / "io" / "formats"


def load(job: str | Path, **hazard) -> dict:
    """A case by name, or a job file, with some [hazard] keys changed."""
    path = CASES / f"{job}.toml" if isinstance(job, str) else job
    keys = tomllib.loads(path.read_text(encoding="utf-8"))
    keys["hazard"] |= hazard
    return keys


@contextmanager
def simulated(job: dict, **options) -> Iterator[psha.Result]:
    with tempfile.TemporaryDirectory() as folder:
        yield psha.simulate(job, Path(folder) / "result.h5", report=False, **options)


def table_of(job: dict, name: str, **options):
    with simulated(job, **options) as result:
        return result[name]
