"""Converts an OpenQuake hazard job, and reports anything that cannot be converted exactly.

Every key of job.ini, XML element, attribute and model argument is read, or is listed as having no effect. The rest is
refused or gives a warning.
"""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmpe import Measure
from psha.core import limits
from psha.core.errors import InputError
from psha.io.files import JobFiles, read_limited
from psha.job import document
from psha.job.openquake import settings
from psha.job.openquake.conversion import Config, Conversion, with_source_names
from psha.job.openquake.model_tree import ModelTree, convert_models
from psha.job.openquake.other_keys import refuse_keys, warn_of_unread_keys
from psha.job.openquake.sites import Site, read_sites, site_sections
from psha.job.openquake.source_sections import ImportedSource, convert_sources
from psha.job.openquake.source_tree import BranchSet, read_branch_sets, select_sources, source_paths
from psha.job.openquake.sources import Imported


@dataclass(frozen=True)
class ImportedJob:
    text: str
    # The text of the tables that the job names, by name.
    files: dict[str, str]
    warnings: list[str]


def _stop_at_problems(conversion: Conversion) -> None:
    conversion.problems.found += with_source_names(conversion.refusals)
    found = list(dict.fromkeys(conversion.problems.found))
    if len(found) > limits.PROBLEMS_SHOWN:
        found[limits.PROBLEMS_SHOWN :] = [f"There are {len(found) - limits.PROBLEMS_SHOWN:,} more problems."]
    if found:
        raise InputError(*found)


def _sections(label: str, conversion: Conversion) -> tuple[dict[str, Any], list[ImportedSource]]:
    """The job's sections up to its models, and its sources. It continues after a problem, to report them all."""
    config, at = conversion.config, conversion.problems.at
    sites: list[Site] = [{}]
    levels: dict[Measure, list[float]] = {}
    branch_sets: list[BranchSet] = []
    kept: set[Imported] = set()
    hazard: dict[str, Any] = {}
    models, deagg = ModelTree([]), None
    with at(label):
        branch_sets = read_branch_sets(conversion)
        kept = select_sources(branch_sets, conversion)
    every = [source for each in branch_sets for branch in each.branches for source in branch.sources]
    regions = list(dict.fromkeys(source.region for source in every if source in kept))
    with at(label):
        sites = read_sites(conversion)
    with at(label):
        levels = settings.measures_and_levels(config)
    with at(label):
        models = convert_models(regions, list(levels), sites, conversion)
    with at(label):
        hazard = {"magnitude_scale": models.magnitude_scale} | settings.convert_hazard(conversion, levels, regions)
        deagg = settings.convert_deagg(conversion, hazard)
        settings.warn_of_unused_regions(conversion, {source.region for source in every} | models.regions)
    refuse_keys(conversion)
    _stop_at_problems(conversion)

    sources: list[ImportedSource] = []
    with at(label):
        paths = source_paths(branch_sets, kept, models.branches, conversion)
        sources = convert_sources(paths, len(regions) > 1, conversion)
        settings.warn_of_statistics(conversion, len(paths) * models.branches)
    _stop_at_problems(conversion)
    if len(regions) > 1:
        # minimum_magnitude may have left a region with no sources.
        used = {None} | {each.keys.get("region") for each in sources}
        models.sections[:] = [each for each in models.sections if each["region"] in used]
        if "distance_limits" in hazard:
            hazard["distance_limits"] = [each for each in hazard["distance_limits"] if each.get("region") in used]
    title = " ".join(config.get("description", label).split())[: limits.TITLE_CHARACTERS]
    sections = {"title": title} | site_sections(sites, conversion) | {"hazard": hazard}
    return sections | ({"deagg": deagg} if deagg is not None else {}) | {"gmpe": models.sections}, sources


def _comment(text: str) -> str:
    lines = textwrap.wrap("".join(filter(str.isprintable, " ".join(text.split()))), 108, subsequent_indent="  ")
    return "".join(f"# {line}\n" for line in lines)


def _text(label: str, sections: dict[str, Any], sources: list[ImportedSource], warnings: list[str]) -> str:
    notes = [
        f"Converted from OpenQuake's {label}. Magnitudes and ruptures are continuous here, with no bins or meshes."
    ]
    if warnings:
        notes += ["It also differs from that job in these ways:", *(f"- {warning}" for warning in warnings)]
    parts = [_comment(each.comment) + document.write({each.kind: [each.keys]}) for each in sources]
    return "\n".join(["".join(map(_comment, notes)) + document.write(sections), *parts])


def convert(
    path: Path, substitutes: Mapping[str, str] | None = None, stem: str = "site", bins_magnitudes: bool = False
) -> ImportedJob:
    """Convert the job.ini at `path`, or raise InputError with every problem.

    `substitutes` maps OpenQuake's models and scaling relations to ours, and `stem` starts the name of each table.
    `bins_magnitudes` puts magnitudes at the centres of OpenQuake's bins, to compare the two programs.
    """
    label = path.name
    config = Config(read_limited(path, str(path), limits.JOB_BYTES), label)
    conversion = Conversion(config, JobFiles(path.parent), substitutes or {}, stem, bins_magnitudes)
    with conversion.problems.at(label):
        settings.check_mode(conversion)
    _stop_at_problems(conversion)
    try:
        sections, sources = _sections(label, conversion)
    except ArithmeticError:
        raise InputError(f"{label}: a source's rates overflow: check its a-value, b-value and magnitudes") from None
    warn_of_unread_keys(conversion)
    conversion.warn_of_unread_xml()
    for name in sorted(conversion.substitutes.keys() - conversion.substituted - {"*"}):
        conversion.warn(f"--model {name} changed nothing: the job does not use a model of that name")
    warnings = with_source_names(conversion.warnings)
    return ImportedJob(_text(label, sections, sources, warnings), conversion.tables, warnings)
