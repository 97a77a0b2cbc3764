"""The benchmark jobs, and variations on them."""

import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psha

CASES = Path(__file__).parent / "cases"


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
