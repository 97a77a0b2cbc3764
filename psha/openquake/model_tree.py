"""OpenQuake's logic tree of attenuation models, as [[gmpe]] sections."""

import re
from collections.abc import Iterator
from typing import Any

from psha.openquake import nrml
from psha.openquake.conversion import Conversion
from psha.openquake.model_names import MODELS

# At and below this, OpenQuake's Sadigh model is the deep-soil relation.
_SADIGH_ROCK_VS30 = 750


def _ours(text: str, has_options: bool, least_vs30: float, conversion: Conversion) -> tuple[str, str | None]:
    """OpenQuake's name for a model, and ours if there is one."""
    name, options = re.findall(r"(?s)\s*\[?([\w.]*)\]?(.*)", text)[0]
    model, lacking = MODELS.get(name), f"the model {name} is not supported"
    if model and (has_options or options.strip()):
        model, lacking = None, f"the options of the model {name} are not supported"
    if name == "SadighEtAl1997" and least_vs30 <= _SADIGH_ROCK_VS30:
        model, lacking = (
            None,
            f"at a Vs30 of {least_vs30:g}, {name} is the deep-soil relation, which is not supported",
        )
    if substitute := conversion.substitute(name) or (model is None and conversion.substitute("*")):
        conversion.warn(f"the model {name} is replaced by {substitute}")
        return name, substitute
    if model is None:
        conversion.refuse(f"{lacking}: substitute one from `psha models`, as in --model {name}=bssa14")
    elif name.startswith("Yu"):
        conversion.warn(
            f"{name} becomes {model}, the published epicentral ellipse. OpenQuake's adds a depth of 15 km and blends "
            "the axes in another way, so the motions differ, most of all near a source"
        )
    return name, model


def _branches(
    config: dict[str, str], regions: list[str], conversion: Conversion
) -> Iterator[tuple[str, str, bool, float]]:
    """Of each branch that serves a source: its region, its model, whether it has options, and its weight."""
    if "gsim_logic_tree_file" not in config:
        if "gsim" not in config:
            raise ValueError("it names no attenuation models: give gsim_logic_tree_file")
        yield from ((region, config["gsim"], False, 1.0) for region in regions)
        return
    file = config["gsim_logic_tree_file"]
    branch_sets = list(nrml.read(conversion.files, file, "logicTree").iter("logicTreeBranchSet"))
    for region in regions:
        serving = [each for each in branch_sets if each.get("applyToTectonicRegionType") in (region, "*")]
        if len(serving) != 1:
            conversion.refuse(f"{file} has {len(serving)} branch sets for the sources' region {region!r}: give it one")
            continue
        for branch in serving[0].findall("logicTreeBranch"):
            if len(branch.findall("uncertaintyWeight")) > 1:
                conversion.refuse(f"{file}: weights that differ by measure are not supported: import a job for each")
            model = nrml.child(branch, "uncertaintyModel")
            yield region, model.text or "", bool(model.attrib), nrml.number(branch, "uncertaintyWeight")


def convert_models(
    config: dict[str, str], regions: list[str], least_vs30: float, conversion: Conversion
) -> tuple[list[dict[str, Any]], str]:
    """The [[gmpe]] sections for these regions, and the scale of the sources' magnitudes."""
    weights: dict[tuple[str, str], float] = {}
    scales = set()
    for region, text, has_options, weight in _branches(config, regions, conversion):
        name, model = _ours(text, has_options, least_vs30, conversion)
        scales.add("Ms" if name.startswith("YuEtAl2013Ms") else "Mw")
        if model:
            weights[region, model] = weights.get((region, model), 0) + weight
    if len(scales) > 1:
        conversion.warn(
            "the sources' magnitudes are taken as Mw, and converted for the Ms models: OpenQuake converts none"
        )
    sections = [
        {"model": model, "weight": round(weight, 10), "region": region} for (region, model), weight in weights.items()
    ]
    return sections, "Ms" if scales == {"Ms"} else "Mw"
