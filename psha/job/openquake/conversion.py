"""What the parts of an import share: its inputs and options, and what could not be converted exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from psha.core.errors import InputError, Problems
from psha.core.text import listed
from psha.io.files import JobFiles
from psha.job.openquake import nrml
from psha.job.openquake.config import Config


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
            raise InputError(f"{name} holds the sections of multi-fault sources, which are not supported: remove it")
        if (found := root.find(expected)) is None:
            raise InputError(f"{name} has no <{expected}> in an <nrml>: check that it is the right file")
        self._roots.append((name, root))
        return found

    def warn_of_unread_xml(self) -> None:
        for name, root in self._roots:
            for what in dict.fromkeys(root.unread()):
                self.warn(f"{name}: {what} is not known or is repeated, and is left out: check whether it matters")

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
