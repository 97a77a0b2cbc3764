"""OpenQuake's logic tree of attenuation models, as [[gmpe]] sections."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gmpe import Measure
from psha.job.openquake import nrml
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.model_arguments import choose_model
from psha.job.openquake.model_differences import warn_of_differences
from psha.job.openquake.nrml import Node


@dataclass(frozen=True)
class ModelTree:
    sections: list[dict[str, Any]]
    # The scale of the sources' magnitudes.
    magnitude_scale: str = "Mw"
    # Every region that the file names, with or without sources.
    regions: frozenset[str] = frozenset()

    @property
    def branches(self) -> int:
        return math.prod(Counter(each.get("region") for each in self.sections).values())


def _weight(branch: Node, measures: list[Measure]) -> float:
    """A branch may have other weights for some measures. They must be equal for the job's measures."""
    weights: dict[Measure | None, float] = {}
    for each in branch.all("uncertaintyWeight"):
        measure = Measure.parse(each.get("imt")) if each.get("imt") else None
        if measure in weights:
            raise ValueError("a branch has two weights for one measure: keep one")
        weights[measure] = nrml.one_number(each.text, "<uncertaintyWeight>")
    used = {weights.get(measure, weights.get(None)) for measure in measures} or set(weights.values())
    if len(used) > 1:
        raise ValueError("weights that differ by measure are not supported: import a job for each measure")
    if (weight := next(iter(used), None)) is None:
        raise ValueError("a branch has no <uncertaintyWeight>: add it")
    return weight


def _branches(branch_set: Node, measures: list[Measure]) -> Iterator[tuple[str, dict[str, str], float]]:
    """The text, attributes and weight of each model."""
    if (kind := branch_set.get("uncertaintyType")) != "gmpeModel":
        raise ValueError(f"its uncertaintyType is {kind!r}: give gmpeModel")
    branches = branch_set.all("logicTreeBranch")
    weights = [_weight(branch, measures) for branch in branches]
    nrml.check_weights(weights, "its weights")
    for branch, weight in zip(branches, weights, strict=True):
        model = branch.child("uncertaintyModel")
        text, attributes = model.text, model.attributes()
        if weight:
            yield text, attributes, weight


def _by_region(
    regions: list[str], measures: list[Measure], conversion: Conversion
) -> tuple[dict[str, list[tuple[str, dict[str, str], float]]], set[str]]:
    """The branches of each region that has sources, and all the regions that have branches."""
    if not (file := conversion.config.get("gsim_logic_tree_file")):
        if not (text := conversion.config.get("gsim")):
            raise ValueError("it names no attenuation models: give gsim_logic_tree_file")
        return {region: [(text, {}, 1.0)] for region in regions}, set()
    sets = [
        (each.get("applyToTectonicRegionType"), each) for each in nrml.branch_sets(conversion.read(file, "logicTree"))
    ]
    found = {}
    for region in regions:
        with conversion.problems.at(f"{file}, region {region!r}"):
            matching = [each for own, each in sets if own == region] or [each for own, each in sets if own == "*"]
            if len(matching) != 1:
                raise ValueError(f"it has {len(matching)} branch sets for these sources: give it one")
            found[region] = list(_branches(matching[0], measures))
    named = {own for own, _ in sets}
    for own, each in sets:
        if own not in regions and not (own == "*" and set(regions) - named):
            each.discard()
    return found, named


def convert_models(
    regions: list[str], measures: list[Measure], sites: list[dict[str, Any]], conversion: Conversion
) -> ModelTree:
    min_vs30 = min(site.get("vs30", math.inf) for site in sites)
    by_region, named = _by_region(regions, measures, conversion)
    choices, sections = [], []
    for region, branches in by_region.items():
        weights: dict[tuple[str, float | None], float] = {}
        for text, attributes, weight in branches:
            choices.append(choice := choose_model(text, attributes, measures, min_vs30, conversion))
            if choice.model:
                weights[choice.model, choice.sigma] = weights.get((choice.model, choice.sigma), 0) + weight
        for (model, sigma), weight in weights.items():
            keys: dict[str, Any] = {"model": model}
            if sigma is not None:
                keys |= {"name": f"{model}, σ = {sigma:g}", "sigma": sigma}
            keys |= {"weight": round(weight, 10)} if len(weights) > 1 else {}
            sections.append(keys | ({"region": region} if len(regions) > 1 else {}))
    warn_of_differences(choices, measures, sites, conversion)
    scales = {"Ms" if each.name.startswith("YuEtAl2013Ms") else "Mw" for each in choices}
    if len(scales) > 1:
        conversion.warn(
            "the sources' magnitudes are taken as Mw, and converted for the Ms models: OpenQuake converts none"
        )
    return ModelTree(sections, "Ms" if scales == {"Ms"} else "Mw", frozenset(named))
