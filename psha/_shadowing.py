"""Our packages have plain names, which a user's own files can take."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check_packages() -> None:
    home = Path(__file__).resolve().parents[1]
    for name in ("sources", "gmpe", "deagg", "risk"):
        origin = getattr(sys.modules.get(name), "__file__", None) or getattr(find_spec(name), "origin", None)
        if origin and Path(origin).resolve().parents[1] != home:
            raise ImportError(
                f"{origin} has the same name as psha's own package {name!r}: rename it, or run from another folder"
            )
