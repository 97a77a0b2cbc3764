"""The state of an import: job.ini, the options, and what could not be converted exactly."""

import ast
import configparser
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from psha.core import limits
from psha.core.encoding import decode
from psha.core.errors import InputError, Problems
from psha.core.text import listed, shown
from psha.io.files import JobFiles
from psha.job.openquake import nrml

_OLDER_NAMES = {
    "site_model_csv": "site_model_file",
    "quantile_hazard_curves": "quantiles",
    "mean_hazard_curves": "mean",
    "max_hazard_curves": "max",
    "individual_curves": "individual_rlzs",
    "reqv_hdf5": "reqv_file",
}


def _evaluate(node: ast.expr) -> Any:
    if isinstance(node, ast.Dict):
        return {
            ast.literal_eval(key or node): _evaluate(value) for key, value in zip(node.keys, node.values, strict=True)
        }
    if isinstance(node, ast.Call) and (name := getattr(node.func, "id", "")) in ("logscale", "linscale"):
        low, high, count = map(ast.literal_eval, node.args)
        if node.keywords or not (0 < low < high < math.inf and count <= limits.LEVELS):
            raise ValueError
        return [
            float(f"{level:.7g}") for level in (np.geomspace if name == "logscale" else np.linspace)(low, high, count)
        ]
    return ast.literal_eval(node)


class Config:
    """The keys of job.ini, whose section headings OpenQuake ignores. It records which keys were read."""

    def __init__(self, data: bytes, label: str) -> None:
        parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#",))
        try:
            parser.read_string(decode(data, label), label)
        except configparser.Error as error:
            raise InputError(f"{label} is not an OpenQuake job.ini: {' '.join(str(error).split())[:200]}") from None
        self._values: dict[str, str] = {}
        for section in parser.values():
            for name, text in section.items():
                key, value = _OLDER_NAMES.get(name, name), text.strip("\"'")
                if value and self._values.setdefault(key, value) != value:
                    raise InputError(f"{label}: {key} is given twice, with different values: keep only one")
        self._read: set[str] = set()

    def __contains__(self, key: str) -> bool:
        """This does not count as reading the key."""
        return key in self._values

    def get(self, key: str, default: str = "") -> str:
        self._read.add(key)
        return self._values.get(key, default)

    def unread(self) -> dict[str, str]:
        return {key: value for key, value in self._values.items() if key not in self._read}

    def number(self, key: str) -> float:
        return nrml.one_number(self.get(key), key)

    def numbers(self, key: str) -> list[float]:
        return nrml.numbers(self.get(key).strip("[]"), key)

    def flag(self, key: str) -> bool:
        if (value := self.get(key, "false").lower()) not in ("true", "false", "1", "0"):
            raise ValueError(f"{key} is {shown(value)}: give true or false")
        return value in ("true", "1")

    def literal(self, key: str) -> Any:
        """A value in Python's notation. Nothing in it is run."""
        try:
            return _evaluate(ast.parse(f"({self.get(key)[:1_000_000]}\n)", mode="eval").body)
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            raise ValueError(
                f"{key} is {shown(self.get(key))}: give numbers, lists, or logscale(low, high, count) with at most "
                f"{limits.LEVELS:,} levels"
            ) from None

    def table(self, key: str, example: str) -> dict[str, Any]:
        value = self.literal(key) if key in self else {}
        if not isinstance(value, dict):
            raise ValueError(f"{key} is {shown(value)}: write it as {example}")
        return {str(name): each for name, each in value.items()}

    def for_region(self, key: str, region: str, default: Callable[[list[float]], float]) -> Any:
        """A value that may differ by region. With none for this region, `default` chooses among the others."""
        value = self.literal(key)
        if not isinstance(value, dict):
            return value
        if region in value or "default" in value:
            return value.get(region, value.get("default"))
        if not value or not all(isinstance(each, int | float) for each in value.values()):
            raise ValueError(f"{key} has no value for the region {region!r}: add one")
        return default(list(value.values()))


@dataclass
class Conversion:
    config: Config
    files: JobFiles
    # An OpenQuake model or scaling relation, and ours in its place. "*" means every unsupported model.
    substitutes: Mapping[str, str]
    # The start of the names of the tables beside the job.
    stem: str
    # Whether magnitudes are put at the centres of OpenQuake's bins, to compare the two programs.
    bins_magnitudes: bool = False
    # The text of each of those tables, by name.
    tables: dict[str, str] = field(default_factory=dict)
    substituted: set[str] = field(default_factory=set)
    problems: Problems = field(default_factory=Problems)
    # Each message once, with the sources that it is about.
    warnings: dict[str, dict[str, None]] = field(default_factory=dict)
    refusals: dict[str, dict[str, None]] = field(default_factory=dict)
    _roots: list[tuple[str, nrml.Node]] = field(default_factory=list)

    def warn(self, message: str, source: str = "") -> None:
        self.warnings.setdefault(message, {})[source] = None

    def refuse(self, message: str, source: str = "") -> None:
        self.refusals.setdefault(message, {})[source] = None

    def substitute(self, name: str) -> str | None:
        self.substituted.add(name)
        return self.substitutes.get(name)

    def read(self, name: str, expected: str) -> nrml.Node:
        """The `expected` element of an XML file."""
        root = nrml.read(self.files, name)
        if "geometryModel" in root.tags:
            raise InputError(f"{name} contains the sections of multi-fault sources, which are not supported: remove it")
        if (found := root.find(expected)) is None:
            raise InputError(f"{name} has no <{expected}> in an <nrml>: check that it is the right file")
        self._roots.append((name, root))
        return found

    def warn_of_unread_xml(self) -> None:
        for name, root in self._roots:
            for what in dict.fromkeys(root.unread()):
                self.warn(
                    f"{name}: {what} is not known or is repeated, so it is ignored: check whether it affects the hazard"
                )

    def add_table(self, kind: str, text: str) -> str:
        """Keep a CSV table to be written beside the job, and return its name."""
        name, number = f"{self.stem}-{kind}.csv", 1
        while self.tables.setdefault(name, text) != text:
            number += 1
            name = f"{self.stem}-{kind}-{number}.csv"
        return name


def with_source_names(messages: dict[str, dict[str, None]]) -> list[str]:
    return [
        message + (f" (source{'s' if len(sources) > 1 else ''} {listed(sources, 5)})" if any(sources) else "")
        for message, sources in messages.items()
    ]
