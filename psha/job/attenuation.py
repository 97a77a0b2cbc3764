"""The job's attenuation models: their magnitude scale, their regions and the logic tree over them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import gmpe
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import listed, nearest, plain, shown
from psha.hazard.inputs import Choice, ModelEntry
from psha.io.files import JobFiles, short_name
from psha.job.quantities import SUM_TOLERANCE
from psha.job.sections.hazard import Gmpe
from psha.job.source_branches import choice_of
from psha.job.user_models import AbsentModel, object_model
from psha.job.validation import CheckedJob

MODEL = "attenuation model"
_MIN_SIGMA_LN = 0.4


@dataclass(frozen=True)
class ListedModel:
    """A [[gmpe]] section and its model."""

    section: Gmpe
    model: gmpe.Model
    # Why it cannot be run, if it is a Python object that was not passed in.
    refusal: str = ""

    @property
    def name(self) -> str:
        return self.section.name or self.model.info.name


def _model(section: Gmpe, files: JobFiles, objects: Sequence[gmpe.Model], notices: list[Notice]) -> gmpe.Model:
    if section.table is not None:
        from psha.job.coefficient_tables import table_model

        name = section.name or short_name(section.table)
        return table_model(files, section.table, name, section.magnitude_scale or "Ms", notices)
    if not isinstance(section.model, str):
        raise ValueError(f"model is {shown(section.model)}: give a name from `psha models`, between quotation marks")
    if section.info is not None:
        return object_model(section.model, section.info, objects)
    return gmpe.built_in(plain(section.model[:200]).lower())


def _sigma_notices(model: gmpe.Model, sigma: float | None) -> Iterator[Notice]:
    """Papers on elliptical models, and our tables of their coefficients, give deviations of lg Y."""
    info = model.info
    if sigma and sigma < _MIN_SIGMA_LN and info.distance == "short-axis" and info.measures[0].is_logarithmic:
        yield Notice(
            "The fixed sigma of {sigma:g} for the model {model!r} is small for ln units. If it is in lg units, "
            "multiply it by 2.303.",
            sigma=sigma,
            model=info.name,
        )


def read_models(
    draft: CheckedJob, files: JobFiles, objects: Sequence[gmpe.Model], problems: Problems, notices: list[Notice]
) -> list[ListedModel]:
    found = []
    for entry in draft.entries.get("gmpe", ()):
        with problems.at(entry.place):
            if entry.section:
                model, sigma = _model(entry.section, files, objects, notices), entry.section.sigma
                notices += _sigma_notices(model, sigma)
                refusal = model.refusal if isinstance(model, AbsentModel) else ""
                found.append(
                    ListedModel(entry.section, gmpe.with_fixed_sigma(model, sigma) if sigma else model, refusal)
                )
    if len(found) < len(draft.job.gmpe):
        draft.refused.add("gmpe")
    return found


def magnitude_scale(stated: Literal["Ms", "Mw"] | None, models: list[ListedModel]) -> Literal["Ms", "Mw"]:
    by_scale = {each.model.info.magnitude_scale: each.name for each in models}
    if stated is None and len(by_scale) > 1:
        raise ValueError(
            f"the model {by_scale['Ms']} uses Ms and {by_scale['Mw']} uses Mw: state the scale of the sources' "
            'magnitudes, as magnitude_scale = "Ms" or "Mw" under [hazard], and they will be converted'
        )
    return stated or next(iter(by_scale), "Ms")


def _total(models: list[ListedModel]) -> float:
    return math.fsum(each.section.weight for each in models)


def _models_of_region(region: str, models: list[ListedModel]) -> list[ListedModel]:
    """A region's own models. If their weights sum to less than 1, add the models that have no region."""
    own = [each for each in models if (each.section.region or "") == region]
    general = [each for each in models if each.section.region is None and region]
    for chosen in (own, own + general):
        if abs(_total(chosen) - 1) <= SUM_TOLERANCE:
            names = [each.name for each in chosen]
            if repeated := {name for name in names if names.count(name) > 1}:
                raise ValueError(
                    f"the model {listed(sorted(repeated))} is listed twice: remove one, or give each a different name"
                )
            return [each for each in chosen if each.section.weight]
    weights = ", ".join(f"{each.name} {each.section.weight:g}" for each in own)
    where = f" of region {region!r}" if region else ""
    raise ValueError(
        f"the weights{where} ({weights}) sum to {_total(own):.6g}: set each `weight` so that they sum to 1"
    )


def model_regions(models: list[ListedModel], source_regions: set[str], notices: list[Notice]) -> dict[str, str]:
    """For each region of the sources, the region of the models that it uses: its own, or else ""."""
    named, problems = {each.section.region or "" for each in models}, Problems()
    unused = sorted(named - source_regions - {""})
    for region in sorted(source_regions - named):
        close = nearest(region, sorted(named - {""}), cutoff=0.75)
        if "" not in named or close in unused:
            sources = f"the sources of region {region!r}" if region else "the sources that have no region"
            remedy = f"did you mean {close!r}?" if close else "add a model, or give them a region that has a model"
            problems.add(f"no model is given for {sources}: {remedy}")
    problems.check()
    by_region = {region: region if region in named else "" for region in source_regions}
    if unused:
        notices.append(
            Notice("No source has the region {regions}, so its models are not used.", regions=listed(unused))
        )
    if len(named) > 1 and (without_model := sorted(source_regions - named)):
        notices.append(
            Notice(
                "The region {regions} has no model of its own, so it uses the models that have no region.",
                regions=listed(without_model),
            )
        )
    return by_region


def model_tree(
    models: list[ListedModel], regions: list[str], scale: Literal["Ms", "Mw"]
) -> tuple[list[ModelEntry], list[Choice]]:
    entries, choices, problems = [], [], Problems()
    converted = {id(each): gmpe.for_scale(each.model, scale) for each in models}
    for region in regions:
        with problems.at():
            chosen, name = _models_of_region(region, models), f"{MODEL} ({region})" if region else MODEL
            if len(chosen) > 1:
                choices.append(
                    choice_of(name, [each.name for each in chosen], [each.section.weight for each in chosen])
                )
            entries += [
                ModelEntry(converted[id(each)], region, {name: (index,)} if len(chosen) > 1 else {})
                for index, each in enumerate(chosen)
            ]
    problems.check()
    return entries, choices
