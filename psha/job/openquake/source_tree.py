"""The paths through OpenQuake's source-model logic tree. Each becomes a [[source_model]]."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from psha.core import limits
from psha.core.errors import errors_at
from psha.core.text import listed
from psha.job.openquake.branch_sets import Branch, BranchSet
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.recurrence import Tabulated
from psha.job.openquake.sources import Imported

# A larger tree is reduced to its mean. Every source lists the paths that it is on, so a job grows with both.
MAX_PATHS = 1_000
_MAX_SOURCES_ON_PATHS = 100_000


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
                f"{each.place}: applyToSources names {listed(unknown)}, but no source has that id: correct it"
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
            conversion.warn(f"{key} names {listed(sorted(unknown))}, which no source has: check its spelling")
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
            "branches. The mean hazard is the same, but the fractiles leave out the spread of those branches"
        )
    names = [path.name for path in paths]
    if len(set(names)) < len(names) or max(map(len, names)) > 40:
        names = [f"path{number}" for number in range(1, len(paths) + 1)]
    wanted = {(each.identifier, each.region) for each in kept}
    return [
        SourcePath(name, path.weight, [each for each in path.sources if (each.identifier, each.region) in wanted])
        for name, path in zip(names, paths, strict=True)
    ]
