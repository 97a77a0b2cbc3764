"""Converts an OpenQuake hazard job, and names whatever cannot be carried over exactly."""

import csv
import io
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.job import document, limits
from psha.job.files import JobFiles, read_limited
from psha.job.schema import SOURCE_KEYS
from psha.openquake import config as ini
from psha.openquake.conversion import Conversion, worded
from psha.openquake.model_tree import convert_models
from psha.openquake.source_tree import convert_sources

# More sites than this go in a table beside the job.
_LISTED_SITES = 30


@dataclass(frozen=True)
class ImportedJob:
    text: str
    # The files that the job names, by name.
    files: dict[str, str]
    warnings: list[str]


def _sections(config: dict[str, str], label: str, conversion: Conversion) -> dict[str, Any]:
    sites: dict[str, Any] = {}
    sources: dict[str, list[dict[str, Any]]] = {}
    with conversion.problems.at(label):
        sites = ini.convert_sites(config, conversion)
    with conversion.problems.at(label):
        sources = convert_sources(config, partial(ini.least_magnitude, config), conversion)
    located = [keys for section in SOURCE_KEYS for keys in sources.get(section, [])]
    regions = list(dict.fromkeys(keys["region"] for keys in located))
    places = sites.get("site") or [sites.get("grid", {})]
    models: list[dict[str, Any]] = []
    scale, settings = "", {}
    with conversion.problems.at(label):
        least_vs30 = min(place.get("vs30", math.inf) for place in places)
        models, scale = convert_models(config, regions, least_vs30, conversion)
    with conversion.problems.at(label):
        settings = ini.convert_hazard(config, regions, conversion)
        settings["hazard"] = {"magnitude_scale": scale} | settings["hazard"]
    if len(regions) == 1:
        for keys in (*located, *models):
            del keys["region"]
    title = " ".join(config.get("description", label).split())[: limits.TITLE_CHARACTERS]
    return {"title": title} | sites | settings | {"gmpe": models} | {key: each for key, each in sources.items() if each}


def _site_table(sites: list[dict[str, Any]]) -> str:
    table = io.StringIO()
    writer = csv.DictWriter(table, list(dict.fromkeys(key for site in sites for key in site)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(sites)
    return table.getvalue()


def convert(path: Path, substitutes: Mapping[str, str] | None = None, sites_file: str = "sites.csv") -> ImportedJob:
    """Convert the job.ini at `path`, or raise InputError with everything that stands in the way."""
    label = path.name
    config = ini.read_config(read_limited(path, str(path), limits.JOB_BYTES), label)
    conversion = Conversion(
        JobFiles(path.parent), substitutes or {}, config.get("shift_hypo", "").lower() in ("true", "1")
    )
    with conversion.problems.at(label):
        ini.check_mode(config, conversion)
    conversion.problems.check()
    try:
        sections = _sections(config, label, conversion)
    except ArithmeticError:
        raise InputError(f"{label}: a source's rates overflow: check its a-value, b-value and magnitudes") from None
    conversion.problems.found += worded(conversion.refusals)
    conversion.problems.check()
    for name in sorted(conversion.substitutes.keys() - conversion.substituted - {"*"}):
        conversion.warn(f"--model {name} changed nothing: the job does not use a model of that name")

    files = {}
    if len(sections.get("site", ())) > _LISTED_SITES:
        files[sites_file] = _site_table(sections.pop("site"))
        sections = {"title": sections["title"], "sites": {"file": sites_file}} | sections
    warnings = worded(conversion.approximations)
    notes = [f"Converted from OpenQuake's {label}." + " It differs from that job in these ways:" * bool(warnings)]
    notes += [f"- {warning[0].upper()}{warning[1:]}." for warning in warnings]
    lines = (
        line
        for note in notes
        for line in textwrap.wrap("".join(filter(str.isprintable, note)), 108, subsequent_indent="  ")
    )
    return ImportedJob("".join(f"# {line}\n" for line in lines) + document.write(sections), files, warnings)
