"""The branch sets of OpenQuake's source-model logic tree, and the paths through it. Each is a [[source_model]]."""

import posixpath
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from psha.core import limits
from psha.core.errors import errors_at
from psha.core.text import listed
from psha.job.openquake import nrml
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.nrml import Node
from psha.job.openquake.recurrence import Tabulated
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

# A larger tree is reduced to its mean. Every source lists the paths that it is on, so a job grows with both.
MAX_PATHS = 1_000
_MAX_SOURCES_ON_PATHS = 100_000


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
            raise ValueError(
                f"applyToBranches refers to {listed(unknown)}, which no earlier branch set has: correct it"
            )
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
            raise ValueError("it has no sources: give source_model_logic_tree_file")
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


@dataclass(frozen=True)
class SourcePath:
    name: str
    weight: float
    sources: list[Imported]


def _follows(branch_set: BranchSet, branches: tuple[Branch, ...] | frozenset[Branch]) -> bool:
    return branch_set.after is None or not branch_set.after.isdisjoint(branches)


def _changed(source: Imported, branch: Branch, branch_set: BranchSet) -> Imported:
    if branch.change is None or not branch_set.changes(source):
        return source
    with errors_at(f"{branch_set.place}, branch {branch.name!r}, source {source.identifier!r}"):
        return branch.change(source)


def _every_path(branch_sets: list[BranchSet], max_paths: int) -> list[SourcePath] | None:
    """None if there are too many."""
    paths: list[tuple[tuple[Branch, ...], float, list[Imported]]] = [((), 1.0, [])]
    for branch_set in branch_sets:
        grown, size = [], 0
        for branches, weight, sources in paths:
            if not _follows(branch_set, branches):
                grown.append((branches, weight, sources))
                continue
            for branch in (each for each in branch_set.branches if each.weight):
                changed = [*(_changed(source, branch, branch_set) for source in sources), *branch.sources]
                grown.append(((*branches, branch), weight * branch.weight, changed))
                size += len(changed)
            if branches and (len(grown) > max_paths or size > _MAX_SOURCES_ON_PATHS):
                return None
        paths = grown
    return [SourcePath("_".join(each.name for each in path), weight, sources) for path, weight, sources in paths]


def _variants(source: Imported, origin: Branch, branch_sets: list[BranchSet]) -> dict[Imported, float]:
    """The variants of a source that the branch `origin` adds, with their probabilities."""
    named = frozenset().union(*(each.after or () for each in branch_sets))
    # A state holds the branches that later sets may follow, and the source if it has been added.
    states: dict[tuple[frozenset[Branch], Imported | None], float] = {(frozenset(), None): 1.0}
    for index, branch_set in enumerate(branch_sets):
        if not (branch_set.changes(source) or origin in branch_set.branches or named.intersection(branch_set.branches)):
            continue
        later = frozenset().union(*(each.after or () for each in branch_sets[index + 1 :]))
        grown: dict[tuple[frozenset[Branch], Imported | None], float] = defaultdict(float)
        for (branches, variant), weight in states.items():
            if not _follows(branch_set, branches):
                grown[branches & later, variant] += weight
                continue
            for branch in branch_set.branches:
                changed = source if branch is origin else variant and _changed(variant, branch, branch_set)
                grown[(branches | {branch}) & later, changed] += weight * branch.weight
        states = grown
        limits.within(len(states), 10 * limits.BRANCHES, f"forms of {source.identifier!r}", "remove some branch sets")
    return {variant: weight for (_, variant), weight in states.items() if variant and weight}


def _mean_sources(variants: dict[Imported, float]) -> list[Imported]:
    """A source for each geometry, with the weighted rates of the variants that have it."""
    if len(variants) == 1 and abs(sum(variants.values()) - 1) < 1e-9:
        return list(variants)
    by_geometry: dict[Any, list[Imported]] = defaultdict(list)
    for variant in variants:
        by_geometry[variant.geometry].append(variant)

    def mean_law(group: list[Imported], point: int) -> Tabulated:
        return Tabulated.of(
            (magnitude, rate * variants[each]) for each in group for magnitude, rate in each.laws[point].binned().pairs
        )

    return [
        replace(group[0], laws=tuple(mean_law(group, point) for point in range(len(group[0].laws))))
        for group in by_geometry.values()
    ]


def _mean_paths(branch_sets: list[BranchSet]) -> list[SourcePath]:
    """One path for each source model. Hazard is linear in the rates, so the mean hazard is that of the whole tree."""
    first, *others = branch_sets
    paths = []
    for model in (each for each in first.branches if each.weight):
        # Later sets know a branch by its identity, so it keeps its weight, which is divided out.
        tree = [replace(first, branches=(model,)), *others]
        sources = [
            mean
            for branch_set in tree
            for branch in branch_set.branches
            for source in branch.sources
            for variants in [_variants(source, branch, tree)]
            for mean in _mean_sources({each: weight / model.weight for each, weight in variants.items()})
        ]
        paths.append(SourcePath(model.name, model.weight, sources))
    return paths


def _check_filters(branch_sets: list[BranchSet], sources: list[Imported], conversion: Conversion) -> None:
    identifiers = {source.identifier for source in sources}
    for each in branch_sets:
        if unknown := sorted(each.identifiers - identifiers):
            conversion.refuse(
                f"{each.place}: applyToSources refers to {listed(unknown)}, but no source has that id: correct it"
            )
        elif each.branches[0].change and not any(map(each.changes, sources)):
            conversion.warn(f"{each.place} applies to no source, so its branches are all the same")


def select_sources(branch_sets: list[BranchSet], conversion: Conversion) -> set[Imported]:
    """The sources that source_id and discard_trts keep."""
    sources = [source for each in branch_sets for branch in each.branches for source in branch.sources]
    wanted = conversion.config.get("source_id").replace(",", " ").split()
    discarded = [region.strip() for region in conversion.config.get("discard_trts").split(",") if region.strip()]
    kept = {each for each in sources if each.region not in discarded and (not wanted or each.identifier in wanted)}
    if conversion.refusals or conversion.problems.found:
        return kept
    _check_filters(branch_sets, sources, conversion)
    for key, unknown in (
        ("source_id", set(wanted) - {each.identifier for each in sources}),
        ("discard_trts", set(discarded) - {each.region for each in sources}),
    ):
        if unknown:
            conversion.warn(f"{key} refers to {listed(sorted(unknown))}, which no source has: check its spelling")
    if not kept:
        raise ValueError("it has no sources: check the source models, source_id and discard_trts")
    return kept


def source_paths(
    branch_sets: list[BranchSet], kept: set[Imported], model_branches: int, conversion: Conversion
) -> list[SourcePath]:
    """`model_branches` is the number of branches that the attenuation models add to each path."""
    paths = _every_path(branch_sets, min(MAX_PATHS, limits.BRANCHES // model_branches))
    if paths is None:
        paths = _mean_paths(branch_sets)
        conversion.warn(
            "the source-model logic tree is too large to list, so each source model has the mean rates of its "
            "branches. The mean hazard is the same, but the fractiles do not include the spread of those branches"
        )
    names = [path.name for path in paths]
    if len(set(names)) < len(names) or max(map(len, names)) > 40:
        names = [f"path{number}" for number in range(1, len(paths) + 1)]
    wanted = {(each.identifier, each.region) for each in kept}
    return [
        SourcePath(name, path.weight, [each for each in path.sources if (each.identifier, each.region) in wanted])
        for name, path in zip(names, paths, strict=True)
    ]
