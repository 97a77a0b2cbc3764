"""OpenQuake's logic tree of attenuation models as [[gmpe]] sections, with warnings where our models differ."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import gmpe
from gmpe import Measure
from psha.job.openquake import nrml
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.models import ModelChoice, choose_model
from psha.job.openquake.nrml import Node

_ROCK_VS30 = 760
# OpenQuake extends these models to 4 s.
_EXTENDED = ("ab03", "youngs97", "toro02")
# The periods at which the two tables of BSSA14 have a different f4.
_BSSA14_PERIODS_S = (0.05, 0.075, 0.5, 1.5)
# These do not give the geometric mean of the two horizontal components.
_OTHER_COMPONENTS = ("ask14", "bssa14", "cb14", "cy14", "ab03")


def _names(measures: list[Measure]) -> str:
    more = f" and {len(measures) - 4} more" if len(measures) > 4 else ""
    return ", ".join(each.name for each in measures[:4]) + more


def _differences(
    model: str, measures: list[Measure], between: list[Measure], sites: list[dict[str, Any]]
) -> Iterator[str]:
    """`between` are the measures that the model does not tabulate."""
    family, min_vs30 = model.partition("-")[0], min(site.get("vs30", _ROCK_VS30) for site in sites)
    on_soil = min_vs30 < _ROCK_VS30
    if family == "yu2013":
        yield (
            f"{model} is the published epicentral ellipse. OpenQuake's adds a depth of 15 km and blends the axes in "
            "another way, so the motions differ, most of all near a source"
        )
    if family == "youngs97" and on_soil and (own := [each for each in measures if each.period_s > 0.1]):
        yield (
            f"youngs97 on soil differs from OpenQuake's at {_names(own)}, most of all for small earthquakes: "
            "OpenQuake's coefficient C2 is shifted by one row, and ours is that of USGS"
        )
    own = [each for each in measures if 0.1 < each.period_s < 1 and each.period_s not in (0.2, 0.4)]
    if model == "ab03-interface" and own:
        yield (
            f"{model} differs from OpenQuake's by up to about 45% at {_names(own)}: OpenQuake applies the erratum of "
            "2008 only at exactly 0.2 and 0.4 s"
        )
    if family == "bssa14" and on_soil and (own := [each for each in measures if each.period_s in _BSSA14_PERIODS_S]):
        yield (
            f"bssa14 differs from OpenQuake's by several percent at {_names(own)} in strong shaking on soft soil: "
            "our coefficient f4 is that of USGS"
        )
    if family == "cb14" and model != family and between:
        yield f"{model} differs from OpenQuake's at {_names(between)}, by up to 2.7 times at several hundred km"
    if family == "cy14" and any(site.get("z1_m") == 0 for site in sites):
        yield "cy14 takes a Z1.0 of 0 as 0, and OpenQuake takes it as unknown: remove z1_m to have it estimated"
    if model == "ask14-japan" and min_vs30 < 150:
        yield f"below a Vs30 of 150 m/s, {model} holds its regional site term constant, and OpenQuake's does not"


def _is_between_periods(measure: Measure, model: gmpe.Model) -> bool:
    """A table of frequencies has periods such as 0.199 s, which count as 0.2 s."""
    return measure.kind == "SA" and all(abs(each / measure.period_s - 1) > 0.01 for each in model.info.periods_s)


def _check_measures(choice: ModelChoice, model: gmpe.Model, measures: list[Measure], conversion: Conversion) -> None:
    for measure in measures:
        try:
            gmpe.check_measure(model, measure)
        except ValueError as error:
            extended = model.info.name.startswith(_EXTENDED) and measure.kind == "SA" and measure.period_s <= 4
            note = ". OpenQuake extends it to 4 s with rows that are not in the paper" if extended else ""
            conversion.refuse(f"{choice.name}: {error}{note}")


def warn_of_differences(
    choices: list[ModelChoice], measures: list[Measure], sites: list[dict[str, Any]], conversion: Conversion
) -> None:
    interpolating, unconverted = [], []
    converts_components = conversion.config.flag("horiz_comp_to_geom_mean")
    for choice in choices:
        if choice.model is None:
            continue
        model = gmpe.built_in(choice.model)
        _check_measures(choice, model, measures, conversion)
        if model.info.needs_vs30 and any(site and "vs30" not in site for site in sites):
            conversion.refuse(f"{choice.name} needs each site's Vs30: give reference_vs30_value or a site model")
        if converts_components and choice.model.startswith(_OTHER_COMPONENTS):
            unconverted.append(choice.model)
        if choice.is_substitute:
            continue
        between = [each for each in measures if _is_between_periods(each, model)]
        if between:
            interpolating.append(choice.model)
        for message in _differences(choice.model, measures, between, sites):
            conversion.warn(message)
    if interpolating:
        conversion.warn(
            f"some periods lie between those of {', '.join(dict.fromkeys(interpolating))}. psha interpolates the "
            "motion and OpenQuake the coefficients, which mostly differ by under 3%"
        )
    if unconverted:
        conversion.warn(
            f"horiz_comp_to_geom_mean is ignored, so the horizontal component of "
            f"{', '.join(dict.fromkeys(unconverted))} is not converted. OpenQuake lowers the median or σ by a few "
            "percent"
        )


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
            raise ValueError("a branch has two weights for one measure: keep only one")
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
            raise ValueError("it has no attenuation models: give gsim_logic_tree_file")
        return {region: [(text, {}, 1.0)] for region in regions}, set()
    sets = [
        (each.get("applyToTectonicRegionType"), each) for each in nrml.branch_sets(conversion.read(file, "logicTree"))
    ]
    found = {}
    for region in regions:
        with conversion.problems.at(f"{file}, region {region!r}"):
            matching = [each for own, each in sets if own == region] or [each for own, each in sets if own == "*"]
            if len(matching) != 1:
                raise ValueError(f"it has {len(matching)} branch sets for these sources: keep only one")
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
            "the sources' magnitudes are taken as Mw, and are converted for the Ms models. OpenQuake does not convert "
            "magnitudes"
        )
    return ModelTree(sections, "Ms" if scales == {"Ms"} else "Mw", frozenset(named))
