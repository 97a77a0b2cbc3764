"""What the parts of an import share: its options, and what could not be carried over exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from psha.errors import Problems
from psha.job.files import JobFiles
from psha.job.text import listed


@dataclass
class Conversion:
    files: JobFiles
    # An OpenQuake model or scaling relation, and ours in its place. "*" stands for every unsupported model.
    substitutes: Mapping[str, str]
    shifts_hypocentres: bool = False
    substituted: set[str] = field(default_factory=set)
    problems: Problems = field(default_factory=Problems)
    # Each message once, with the sources that it is about.
    approximations: dict[str, dict[str, None]] = field(default_factory=dict)
    refusals: dict[str, dict[str, None]] = field(default_factory=dict)

    def warn(self, message: str, source: str = "") -> None:
        self.approximations.setdefault(message, {})[source] = None

    def refuse(self, message: str, source: str = "") -> None:
        self.refusals.setdefault(message, {})[source] = None

    def substitute(self, name: str) -> str | None:
        self.substituted.add(name)
        return self.substitutes.get(name)


def worded(messages: dict[str, dict[str, None]]) -> list[str]:
    return [
        message + (f" (source{'s' * (len(sources) > 1)} {listed(sources, 5)})" if any(sources) else "")
        for message, sources in messages.items()
    ]
