"""The job's alternative source models, and the sources that are part of each."""

from collections.abc import Iterable

from psha.core.text import suggestion
from psha.hazard.inputs import Condition
from psha.job.sections.sources import Gridded, SourceSection

SOURCE_MODEL = "source model"


class SourceModels:
    """The job's alternative source models, and the names that are taken in each. A job with none has one."""

    def __init__(self, names: Iterable[str]) -> None:
        self.index = {name: index for index, name in enumerate(names)}
        self.every = set(range(max(len(self.index), 1)))
        self.taken: dict[str, set[int]] = {}
        self.only_gridded: dict[str, bool] = {}

    def add(self, section: SourceSection) -> set[int]:
        """Add a source, and return the indices of the source models that it is part of."""
        for name in section.source_model or ():
            if name not in self.index:
                remedy = suggestion(name, self.index) if self.index else "add a [[source_model]] of that name"
                raise ValueError(f"there is no source model {name!r}: {remedy}")
        members = {self.index[name] for name in section.source_model} if section.source_model else self.every
        taken = self.taken.get(section.name)
        # Several [[gridded]] sections may make up one source.
        joins = self.only_gridded.setdefault(section.name, True) and isinstance(section, Gridded)
        self.only_gridded[section.name] = joins
        if taken and not members.isdisjoint(taken) and not joins:
            raise ValueError("another source has this name: give each its own, or put them in different source models")
        self.taken[section.name] = taken | members if taken else members
        return members

    def condition(self, members: set[int]) -> Condition:
        return {} if members == self.every else {SOURCE_MODEL: tuple(sorted(members))}

    @property
    def empty(self) -> list[str]:
        return [name for name, index in self.index.items() if not any(index in each for each in self.taken.values())]
