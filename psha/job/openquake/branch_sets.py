"""The branch sets of OpenQuake's source-model logic tree, and the branches that each one follows."""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from psha.core.text import listed
from psha.job.openquake import nrml
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.nrml import Node
from psha.job.openquake.sources import Imported, read_sources
from psha.job.openquake.uncertainties import Change, change_of

_FILE_KINDS = ("sourceModel", "extendModel")
_SOURCE_TYPES = {
    "area": "zone",
    "point": "point",
    "simpleFault": "fault",
    "complexFault": "complex_fault",
    "characteristicFault": "characteristic_fault",
}


@dataclass(frozen=True, eq=False)
class Branch:
    name: str
    weight: float
    # A branch either adds sources or changes those that are there.
    sources: tuple[Imported, ...] = ()
    change: Change | None = None


@dataclass(frozen=True)
class BranchSet:
    place: str
    branches: tuple[Branch, ...]
    # It is on the paths that have one of these branches. None means every path.
    after: frozenset[Branch] | None = None
    # Each of these that is given limits the sources that it changes.
    identifiers: frozenset[str] = frozenset()
    region: str = ""
    section: str = ""

    def changes(self, source: Imported) -> bool:
        return (
            self.branches[0].change is not None
            and (not self.identifiers or source.identifier in self.identifiers)
            and self.region in ("", source.region)
            and self.section in ("", source.section)
        )


def _branches(element: Node, read: Callable[[str], list[Imported]], conversion: Conversion) -> tuple[Branch, ...]:
    kind, elements = element.get("uncertaintyType"), element.all("logicTreeBranch")
    weights = [each.number("uncertaintyWeight") for each in elements]
    nrml.check_weights(weights, "its weights")
    branches = []
    for number, (each, weight) in enumerate(zip(elements, weights, strict=True), 1):
        model = each.child("uncertaintyModel")
        branch = Branch(each.get("branchID") or str(number), weight / sum(weights))
        if kind in _FILE_KINDS:
            branches.append(replace(branch, sources=tuple(one for name in model.text.split() for one in read(name))))
        else:
            # Paths that make the same changes then share one source.
            branches.append(replace(branch, change=cache(change_of(kind, model, conversion))))
    return tuple(branches)


def _branch_set(
    element: Node, place: str, earlier: list[BranchSet], read: Callable[[str], list[Imported]], conversion: Conversion
) -> BranchSet:
    branch_set = BranchSet(place, _branches(element, read, conversion))
    if names := element.get("applyToBranches").split():
        by_name = {branch.name: branch for each in earlier for branch in each.branches}
        if (unknown := [name for name in names if name not in by_name]) and not conversion.problems.found:
            raise ValueError(f"applyToBranches names {listed(unknown)}, which no earlier branch set has: correct it")
        branch_set = replace(branch_set, after=frozenset(by_name[name] for name in names if name in by_name))
    if element.get("uncertaintyType") in _FILE_KINDS:
        return branch_set
    if (source_type := element.get("applyToSourceType")) and source_type not in _SOURCE_TYPES:
        raise ValueError(f"applyToSourceType is {source_type!r}: give one of {', '.join(_SOURCE_TYPES)}")
    return replace(
        branch_set,
        identifiers=frozenset(element.get("applyToSources").split()),
        region=element.get("applyToTectonicRegionType"),
        section=_SOURCE_TYPES.get(source_type, ""),
    )


def _linked(branch_sets: list[BranchSet]) -> list[BranchSet]:
    """Give `after` to each set that has no applyToBranches, as OpenQuake's list of realizations shows it.

    Such a set follows the set before it. It also follows the branches of the last set but one which the set before it
    did not name, unless a later set names them.
    """
    linked = branch_sets[:1]
    for index, own in enumerate(branch_sets[1:], 1):
        previous = branch_sets[index - 1]
        if own.after is None and linked[-1].after is not None:
            passed = set(branch_sets[index - 2].branches) - previous.after if previous.after else set()
            passed = passed.difference(*(each.after or () for each in branch_sets[index:]))
            own = replace(own, after=frozenset((*previous.branches, *passed)))
        linked.append(own)
    return linked


def read_branch_sets(conversion: Conversion) -> list[BranchSet]:
    """A job that names one source model has one set of one branch."""
    tree = conversion.config.get("source_model_logic_tree_file")

    @cache
    def read(name: str) -> list[Imported]:
        with conversion.problems.at():
            return read_sources(posixpath.join(posixpath.dirname(tree), name), conversion)
        return []

    if not tree:
        if not (names := conversion.config.get("source_model_file").split()):
            raise ValueError("it names no sources: give source_model_logic_tree_file")
        return [BranchSet("", (Branch("1", 1, tuple(source for name in names for source in read(name))),))]
    elements = nrml.branch_sets(conversion.read(tree, "logicTree"))
    kinds = [each.get("uncertaintyType") for each in elements]
    if kinds[:1] != ["sourceModel"] or kinds.count("sourceModel") > 1:
        raise ValueError(f"{tree}: give the type sourceModel to the first branch set, and to no other")
    found: list[BranchSet] = []
    for number, element in enumerate(elements, 1):
        place = f"{tree}, branch set {element.get('branchSetID') or number!r}"
        with conversion.problems.at(place):
            found.append(_branch_set(element, place, found, read, conversion))
    return _linked(found)
