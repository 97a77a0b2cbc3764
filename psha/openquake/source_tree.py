"""OpenQuake's source-model logic tree. Each path through it becomes a [[source_model]]."""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element

from psha.job import limits
from psha.job.schema import SOURCE_KEYS
from psha.openquake import nrml
from psha.openquake.conversion import Conversion
from psha.openquake.recurrence import UNCERTAINTIES, GutenbergRichter, Law, Tabulated
from psha.openquake.sources import Imported, read_sources

_FILTERS = {"applyToBranches", "applyToSources", "applyToTectonicRegionType"}


@dataclass(frozen=True)
class _Path:
    branches: tuple[str, ...]
    weight: float
    laws: dict[Imported, Law]


def _changed(laws: dict[Imported, Law], branch_set: Element, values: list[float]) -> dict[Imported, Law]:
    kind, region = branch_set.get("uncertaintyType", ""), branch_set.get("applyToTectonicRegionType")
    named, changed = set(branch_set.get("applyToSources", "").split()), dict(laws)
    for source, law in laws.items():
        if (named and source.identifier not in named) or region not in (None, source.region):
            continue
        if not isinstance(law, GutenbergRichter):
            raise ValueError(
                f"{kind} needs a Gutenberg-Richter law, which the source {source.identifier!r} lacks: "
                "name the others in applyToSources"
            )
        changed[source] = law.changed(kind, values)
    return changed


def _grown(paths: list[_Path], branch_set: Element, read: Callable[[str], list[Imported]]) -> list[_Path]:
    kind = branch_set.get("uncertaintyType")
    unknown = [key for key in branch_set.attrib if key.startswith("applyTo") and key not in _FILTERS]
    if kind not in ("sourceModel", "extendModel", *UNCERTAINTIES) or unknown:
        raise ValueError(
            f"{unknown[0] if unknown else kind} is not supported: substitute a source-model file for each of its "
            "branches"
        )
    branches = branch_set.findall("logicTreeBranch")
    weights = [nrml.number(branch, "uncertaintyWeight") for branch in branches]
    if abs(sum(weights) - 1) > 0.001:
        raise ValueError(f"its weights sum to {sum(weights):g}: make them sum to 1")
    after, grown, size = set(branch_set.get("applyToBranches", "").split()), [], 0
    for path in paths:
        if after and after.isdisjoint(path.branches):
            grown.append(path)
            continue
        for number, (branch, weight) in enumerate(zip(branches, weights, strict=True), 1):
            model = nrml.text(branch, "uncertaintyModel")
            if kind in UNCERTAINTIES:
                laws = _changed(path.laws, branch_set, nrml.numbers(model, "<uncertaintyModel>"))
            else:
                laws = path.laws | {source: source.law for name in model.split() for source in read(name)}
            name = branch.get("branchID") or str(number)
            grown.append(_Path((*path.branches, name), path.weight * weight / sum(weights), laws))
            size += len(laws)
            limits.within(len(grown), limits.BRANCHES, "paths", "remove the branch sets that matter least")
            limits.within(size, 100 * limits.SOURCES, "sources on all paths", "remove some branch sets")
    return grown


def _paths(config: dict[str, str], bin_width: float | None, conversion: Conversion) -> list[_Path]:
    tree = config.get("source_model_logic_tree_file", "")

    @cache
    def read(name: str) -> list[Imported]:
        with conversion.problems.at():
            return read_sources(posixpath.join(posixpath.dirname(tree), name), bin_width, conversion)
        return []

    if not tree:
        if "source_model_file" not in config:
            raise ValueError("it names no sources: give source_model_logic_tree_file")
        return [_Path((), 1, {source: source.law for source in read(config["source_model_file"])})]
    paths, named = [_Path((), 1, {})], set()
    for branch_set in nrml.read(conversion.files, tree, "logicTree").iter("logicTreeBranchSet"):
        with conversion.problems.at(f"{tree}, branch set {branch_set.get('branchSetID')!r}"):
            paths = _grown(paths, branch_set, read)
        named |= set(branch_set.get("applyToSources", "").split())
    named -= {source.identifier for path in paths for source in path.laws}
    if named and not (conversion.refusals or conversion.problems.found):
        conversion.refuse(
            f"{tree}: applyToSources names {', '.join(sorted(named))}, which no source model has: correct it"
        )
    return paths


def convert_sources(
    config: dict[str, str], least_magnitude: Callable[[str], float], conversion: Conversion
) -> dict[str, list[dict[str, Any]]]:
    """The job's [[source_model]], [[zone]], [[fault]] and [[point]] sections."""
    width = nrml.one_number(config["width_of_mfd_bin"], "width_of_mfd_bin") if "width_of_mfd_bin" in config else None
    paths = _paths(config, width, conversion)
    names = ["_".join(path.branches) for path in paths]
    if len(set(names)) < len(names) or max(map(len, names)) > limits.NAME_CHARACTERS:
        names = [f"path{number}" for number in range(1, len(paths) + 1)]
    members: dict[tuple[Imported, Law], list[str]] = {}
    for name, path in zip(names, paths, strict=True):
        for source, law in path.laws.items():
            members.setdefault((source, law), []).append(name)

    sections: dict[str, list[dict[str, Any]]] = {key: [] for key in ("source_model", *SOURCE_KEYS)}
    if len(paths) > 1:
        sections["source_model"] = [
            {"name": name, "weight": float(f"{path.weight:.10g}")} for name, path in zip(names, paths, strict=True)
        ]
    taken: dict[str, set[str]] = {}
    for (source, law), models in members.items():
        with conversion.problems.at(f"source {source.identifier!r}"):
            recurrence = law.keys(least_magnitude(source.region), 1.0)
            if recurrence is None:
                conversion.warn("a source with no rate above minimum_magnitude is left out", source.identifier)
                continue
            if not isinstance(law, Tabulated):
                conversion.warn("magnitudes are continuous here, where OpenQuake puts them at the centres of its bins")
            # Two files of one source model may use the same id.
            name = source.keys["name"]
            while not taken.setdefault(name, set()).isdisjoint(models):
                name += "'"
            taken[name].update(models)
            where = {"region": source.region} | ({"source_model": models} if len(models) < len(paths) else {})
            sections[source.section].append(
                {"name": name} | where | {"recurrence": recurrence} | source.keys | {"name": name}
            )
    return sections
