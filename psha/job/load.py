"""From a job, as a file or as Python objects, to a study. Every problem is listed at once."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gmpe import Model
from psha.core import limits
from psha.core.encoding import decode
from psha.core.errors import InputError, Problems
from psha.core.messages import Notice
from psha.core.text import shown
from psha.hazard.inputs import HazardModel, ModelEntry, SourceEntry
from psha.io.files import JobFiles, read_limited, split_part
from psha.job import attenuation, document
from psha.job.placement import check_placement
from psha.job.schema import SOURCE_KEYS, CommonSections
from psha.job.settings import build_settings, with_distance_limits
from psha.job.site_list import build_sites, check_ground
from psha.job.source_checks import source_notices, suitability_notices
from psha.job.source_model import build_sources
from psha.job.study import Study
from psha.job.user_models import detach_objects
from psha.job.validation import CheckedJob, check_job
from psha.version import FORMAT_VERSION

if TYPE_CHECKING:
    from psha.io.sheets import Sheet

_SITES = ("site", "sites", "grid")
_SOURCES = (*SOURCE_KEYS, "zones", "points", "faults")
_MAX_PROBLEMS = 100

# It gives the class of the job, which has the common sections and those of the stages.
JobSchema = Callable[[], type[CommonSections]]


def _stage_keys(job: CommonSections) -> set[str]:
    return type(job).model_fields.keys() - CommonSections.model_fields.keys()


def _check_parts(draft: CheckedJob, label: str, problems: Problems) -> None:
    """A hazard needs sites, sources and models together."""
    given = draft.job.hazard.given
    if not draft.has(*_SOURCES):
        if draft.has("belt", "belts"):
            problems.add(
                f"{label}: it has belts but no zones: add a [[zone]] for each place where their earthquakes occur"
            )
        elif not (given or draft.refused or draft.has(*_stage_keys(draft.job))):
            problems.add(
                f"{label}: there is nothing to compute: add sources ([[zone]], [[fault]] or [[point]]), "
                "or start from the job that `psha init` writes"
            )
    elif given:
        problems.add(
            f"{label}: [hazard] {given[0]} gives the hazard, so sources cannot be used: remove either that key or the "
            "sources"
        )
    else:
        if not draft.has(*_SITES):
            problems.add(f"{label}: it has no site: add a [[site]] with name, lon and lat, a [sites] file, or a [grid]")
        if not draft.has("gmpe"):
            problems.add(f"{label}: it has no attenuation model: add a [[gmpe]] with a model from `psha models`")
    if draft.job.zones and draft.job.zones.file is None and not draft.has("zone"):
        problems.add(f'{label}: [zones] lists no zones: give it file = "zones.csv", or add [[zone]] sections')


def _in_region(entry: SourceEntry, model_regions: dict[str, str]) -> SourceEntry:
    variants = entry.variants
    if (region := model_regions[variants[0].region]) == variants[0].region:
        return entry
    return replace(entry, variants=tuple(replace(variant, region=region) for variant in variants))


def _hazard_model(
    draft: CheckedJob,
    label: str,
    files: JobFiles,
    models: list[attenuation.ListedModel],
    problems: Problems,
    notices: list[Notice],
) -> HazardModel | None:
    scale: Literal["Ms", "Mw"] = "Ms"
    with problems.at(label):
        scale = attenuation.magnitude_scale(draft.job.hazard.magnitude_scale, models)
    sources, choices = build_sources(draft, label, files, scale, problems, notices)
    with problems.at(f"{label}: [hazard], distance_limits"):
        sources = with_distance_limits(sources, draft.job.hazard)
    if not models or "gmpe" in draft.refused:
        return HazardModel(tuple(sources), ()) if sources else None
    entries: list[ModelEntry] = []
    with problems.at(f"{label}: [[gmpe]]"):
        regions = {source.region or "" for key in SOURCE_KEYS for source in getattr(draft.job, key)}
        model_regions = attenuation.model_regions(
            models, regions or {each.section.region or "" for each in models}, notices
        )
        entries, model_choices = attenuation.model_tree(models, sorted(set(model_regions.values())), scale)
        sources, choices = [_in_region(entry, model_regions) for entry in sources], model_choices + choices
    with problems.at(f"{label}: the logic tree"):
        branches = math.prod(len(choice.options) for choice in choices)
        limits.within(min(branches, 10**30), limits.BRANCHES, "branches", "give fewer values or models")
    return HazardModel(tuple(sources), tuple(entries), tuple(choices), scale)


def _checked(keys: dict[str, Any], label: str, schema: JobSchema) -> tuple[CheckedJob, Problems]:
    # A correct job with only the common sections starts sooner without the schemas of the stages.
    if keys.keys() <= CommonSections.model_fields.keys():
        problems = Problems()
        job = check_job(keys, label, problems, CommonSections)
        if not problems.found:
            return job, problems
    problems = Problems()
    return check_job(keys, label, problems, schema()), problems


def _stated_encodings(job: CommonSections) -> dict[str, str]:
    """The `encoding` of a section is for every file that it names."""
    encodings = {"": job.encoding} if job.encoding else {}
    for _, value in job:
        for section in value if isinstance(value, list) else [value]:
            if encoding := getattr(section, "encoding", None):
                encodings |= {split_part(name)[0]: encoding for _, name in section if isinstance(name, str) and name}
    return encodings


def _study(
    text: str,
    label: str,
    files: JobFiles,
    seed: int | None,
    objects: Sequence[Model],
    schema: JobSchema,
    check: Callable[[Study], None] | None,
    format_version: int = FORMAT_VERSION,
) -> Study:
    draft, problems = _checked(document.parse(text, label), label, schema)
    build_problems = Problems()
    draft.format_version = format_version
    files.encodings = _stated_encodings(draft.job)
    if seed is not None:
        if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed <= limits.SEED:
            problems.add(f"the seed is {shown(seed)}: give a whole number from 0 to {limits.SEED}")
        else:
            draft.job = draft.job.model_copy(update={"hazard": draft.job.hazard.model_copy(update={"seed": int(seed)})})
    _check_parts(draft, label, build_problems)
    notices: list[Notice] = []
    sheets: list[Sheet] = []
    if draft.job.belts or draft.job.zones or draft.job.points or draft.job.faults:
        # Readers of tables and GIS files are imported only where needed, to keep a plain job's start quick.
        from psha.job.table_sections import gather_tables

        notices, sheets = gather_tables(draft, files, build_problems)
    sites = build_sites(draft, label, files, build_problems, notices)
    listed_models = attenuation.read_models(draft, files, objects, build_problems, notices)
    model = _hazard_model(draft, label, files, listed_models, build_problems, notices)
    if sheets and model and model.models and not files.is_format_1:
        from psha.job.columns import check_scale

        for sheet in sheets:
            with build_problems.at():
                check_scale(sheet, model.magnitude_scale)
    models = [each.model for each in (model and model.models) or listed_models]
    settings = build_settings(draft.job.hazard, models, f"{label}: [hazard]", build_problems, notices, format_version)
    with build_problems.at(label):
        notices += check_ground(sites, models, draft.has("soil"))
    with build_problems.at(label):
        if model and model.sources and len(sites) and not build_problems.found and not draft.refused:
            sources = [entry.variants[0] for entry in model.sources]
            reaches_km = [
                max(each.limit.distances_km) if each.limit else settings.max_distance_km for each in model.sources
            ]
            notices += check_placement(sites, sources, np.array(reaches_km))
            notices += [*source_notices(sources), *suitability_notices(model)]

    study = Study(
        draft.job, label, text, files, sites, settings, model, tuple(dict.fromkeys(files.notices() + notices))
    )
    if check:
        build_problems.found += [f"{label}: {each.refusal}" for each in listed_models if each.refusal]
        if (
            not build_problems.found
            and draft.refused <= {*_stage_keys(draft.job), "report"}
            and (model or not draft.refused)
        ):
            with build_problems.at():
                check(study)
    found = list(dict.fromkeys(problems.found + build_problems.found))
    if len(found) > _MAX_PROBLEMS:
        found[_MAX_PROBLEMS:] = [f"{label}: and {len(found) - _MAX_PROBLEMS:,} more problems"]
    if found:
        raise InputError(*found)
    return study


def load_study(
    job: str | PathLike[str] | CommonSections | Mapping[str, Any],
    seed: int | None = None,
    *,
    schema: JobSchema = lambda: CommonSections,
    check: Callable[[Study], None] | None = None,
) -> Study:
    """Read and check a job, or raise InputError with every problem.

    Parameters
    ----------
    job
        A TOML file, or the same as a `Job` or a mapping, whose files are found from the working directory.
    seed
        Replaces the job's seed.
    schema
        Gives the sections that the job may have.
    check
        Further checks, whose problems are listed with the rest. It is called if the study can be built.
    """
    objects = []
    if isinstance(job, str | PathLike):
        path = Path(job)
        label, folder = str(path), path.absolute().parent
        data = read_limited(path, label, limits.JOB_BYTES)
        if data.startswith(b"\x89HDF"):
            raise InputError(f"{label} is a result, not a job: give the path of the .toml file")
        if path.suffix.lower() == ".ini":
            raise InputError(f"{label} looks like an OpenQuake job: convert it with `psha import {label} -o site.toml`")
        text = decode(data, label)
    elif isinstance(job, CommonSections | Mapping):
        # The study is built from this text, so that a result can rebuild exactly the same study.
        keys = document.as_document(job)
        objects = detach_objects(keys)
        text, label, folder = document.write(keys), "job", Path.cwd()
    else:
        raise InputError(f"{shown(job)} is not a job: give the path of a .toml file, a psha.Job or a dict")
    return _study(text, label, JobFiles(folder), seed, objects, schema, check or (lambda study: None))


def restore_study(
    text: str,
    label: str,
    kept_files: Mapping[str, bytes],
    seed: int | None,
    folder: Path | None,
    models: Sequence[Model] = (),
    format_version: int = FORMAT_VERSION,
    schema: JobSchema = lambda: CommonSections,
) -> Study:
    """The study of a finished run, from what its result holds and the model objects that it used."""
    return _study(
        text, label, JobFiles(folder, kept_files, format_version == 1), seed, models, schema, None, format_version
    )
