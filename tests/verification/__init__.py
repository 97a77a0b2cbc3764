"""Comparisons with independent answers. Each module here lists its own in `CHECKS`.

The tests run them all, and `python -m benchmarks.verify` writes them into docs/verification.md.
"""

import os
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("PSHA_REFERENCE", ROOT.parent / "shared" / "reference"))


class Clone(StrEnum):
    """How much of a check runs in a clone that has no REFERENCE folder."""

    WHOLE = "Whole"
    SELECTION = "Selection"
    SKIPPED = "Skipped"


@dataclass(frozen=True)
class Check:
    case: str
    reference: str
    # Computes the worst miss, in `unit`.
    worst_miss: Callable[[], float]
    limit: float
    unit: str = "%"
    clone: Clone = Clone.WHOLE
    # Whether it takes more than about 0.7 s when it is run alone.
    slow: bool = False


def percent(found: ArrayLike, expected: ArrayLike) -> float:
    """The largest relative difference, in percent."""
    return 100 * float(np.max(np.abs(np.asarray(found) / np.asarray(expected) - 1)))


def all_checks() -> list[tuple[str, Check]]:
    """Every check with its area, the hazard's first."""
    modules = (module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg)
    areas = [name for name in modules if not name.startswith("test_")]
    areas.sort(key=lambda area: area not in ("hazard", "peer"))
    return [(area, check) for area in areas for check in import_module(f"{__name__}.{area}").CHECKS]
