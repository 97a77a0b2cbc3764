"""The built-in models, by name. They are found in the folder `gmpe/models`."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

from gmpe import models
from gmpe.model import Model


def _family_names() -> list[str]:
    """The model files' names, with hyphens for underscores."""
    # pkgutil would take longer to import than a model does.
    files = [file for folder in models.__path__ for file in os.listdir(folder)]  # noqa: PTH208
    return sorted(file[:-3].replace("_", "-") for file in files if file.endswith(".py") and file[0].isalpha())


def _import(family: str) -> ModuleType:
    return import_module(f"{models.__name__}.{family.replace('-', '_')}")


def model_families() -> dict[str, tuple[str, ...]]:
    """The names of the built-in models, grouped by the file that defines them."""
    return {family: tuple(_import(family).NAMES) for family in _family_names()}


def model_names() -> list[str]:
    """The names of all built-in models."""
    return [name for names in model_families().values() for name in names]


@cache
def built_in(name: str) -> Model:
    """The built-in model of this name. Only its own file is imported."""
    families = [family for family in _family_names() if f"{name}-".startswith(f"{family}-")]
    if families and name in (module := _import(max(families, key=len))).NAMES:
        return module.build(name)
    from difflib import get_close_matches

    names = model_names()
    nearest = [each for each in names if each.startswith(f"{name}-")] or get_close_matches(name.lower(), names, 1)
    hint = f"did you mean {' or '.join(map(repr, nearest))}? " if nearest else ""
    raise ValueError(f"there is no model {name!r}: {hint}run `psha models` to list the models")
