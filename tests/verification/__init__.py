"""Comparisons with independent answers. Each module here lists its own in `CHECKS`.

The tests run them all, and `python -m benchmarks.verify` writes them into docs/verification.md.
"""

import os
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("PSHA_REFERENCE", ROOT.parent / "shared" / "reference"))


@dataclass(frozen=True)
class Check:
    case: str
    reference: str
    # Computes the worst miss, in `unit`.
    worst_miss: Callable[[], float]
    limit: float
    unit: str = "%"
    # Whether it reads other programs' answers from REFERENCE, which is not part of the project.
    needs_reference: bool = False


def all_checks() -> list[tuple[str, Check]]:
    """Every check with its area, the hazard's first."""
    modules = (module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("test_"))
    areas = sorted(modules, key=lambda area: area != "hazard")
    return [(area, check) for area in areas for check in import_module(f"{__name__}.{area}").CHECKS]
