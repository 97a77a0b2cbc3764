"""`psha.deaggregate`: a new deaggregation of a finished run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psha.core.errors import InputError, InternalError
from psha.core.messages import Notice
from psha.core.table_set import TablesInMemory
from psha.core.text import listed
from psha.document.terminal import as_text
from psha.job.study import Study
from psha.job.validation import checked_section
from psha.stages.deagg.plan import make_plan
from psha.stages.deagg.run import site_outputs
from psha.stages.deagg.schema import Deagg
from psha.stages.deagg.site_analysis import analyse_site
from psha.stages.deagg.summary import describe_site
from psha.stages.hazard.result import HazardResult
from psha.stages.scope import usual_target
from psha.stages.stored_run import StoredRun
from sources.geodesy import check_coordinates, distance_km

# A place further than this from every site, or than a grid's own spacing, does not select a site.
_NEAR_KM = 1.0
_KM_PER_DEGREE = 111.2


class Deaggregated(TablesInMemory):
    """Index it by a table's name for a DataFrame, or print it."""

    label = "this deaggregation"

    def __repr__(self) -> str:
        return as_text(describe_site(self))


def _site(study: Study, site: str | tuple[float, float] | None) -> tuple[str, list[Notice]]:
    sites = study.sites
    if site is None:
        if len(sites) > 1:
            raise InputError(
                f"the run has {len(sites):,} sites: choose one by its name ({listed(sites.name.tolist(), 5)}), "
                "or give its longitude and latitude"
            )
        return str(sites.name[0]), []
    if isinstance(site, str | int):
        return str(site), []
    try:
        ((lon, lat),) = check_coordinates([site])
    except ValueError as error:
        raise InputError(f"the site {site}: {error}") from None
    distances = distance_km(sites.lon, sites.lat, lon, lat)
    index = int(np.argmin(distances))
    nearest = f"{sites.name[index]}, at {sites.lon[index]:g}, {sites.lat[index]:g}, {distances[index]:.3g} km away"
    if distances[index] > max(_NEAR_KM, (sites.spacing_deg or 0) * _KM_PER_DEGREE):
        raise InputError(f"the run has no site at {lon:g}, {lat:g}: the nearest is {nearest}")
    notices = [Notice("the nearest site is {site}", site=nearest)] if distances[index] > 0.01 else []
    return str(sites.name[index]), notices


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else [value] if isinstance(value, str | int | float) else list(value)


def deaggregate(
    result: StoredRun,
    site: str | tuple[float, float] | None = None,
    imt: str | Sequence[str] | None = None,
    target: str | Sequence[str] | None = None,
    level: str | float | Sequence[str | float] | None = None,
    **options: Any,
) -> Deaggregated:
    """Deaggregate one site of a finished run. The run itself is not changed.

    Parameters
    ----------
    site
        A name, or (longitude, latitude). Needed where the run has several.
    imt
        Any measures that the models give, or "all" for the run's. Default: PGA, or else the run's first.
    target
        Such as "10% in 50 years", or "all" for the run's. Default: the run's nearest to 2% in 50 years.
    level
        Given motions, such as "327 gal" or 0.3.
    **options
        Other keys of the job's [deagg] section, whose values are the defaults: `variants`, `band_gal`,
        `source`, `magnitude_bins`, `distance_bins_km`, `epsilon_bins`, `events`, `shortfall`, `max_scenarios`
        and `scenario`.
    """
    study = result.study
    if not study.has_sources:
        raise InputError(f"{study.label} has no sources, so its hazard cannot be deaggregated: add zones or faults")
    if plural := sorted(set(options) & {"sites", "imts", "targets", "levels"}):
        raise InputError(f"deaggregate takes the argument {plural[0][:-1]}, not {plural[0]}")
    name, notices = _site(study, site)
    measures = [measure.name for measure in study.settings.measures]
    imts = _as_list(imt) or (["PGA"] if "PGA" in measures else measures[:1])
    levels = _as_list(level)
    targets = _as_list(target) or ([] if levels else [usual_target(study.settings.targets)])
    keys = (study.section(Deagg) or Deagg()).model_dump(exclude_unset=True, exclude={"scenario"})
    if "occurrence" not in _as_list(options.get("variants", "occurrence")):
        keys.pop("band_gal", None)
    if options.get("band_gal") is not None:
        keys.pop("variants", None)
    keys |= {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in options.items()}
    keys |= {
        "sites": [name],
        "imts": measures if imts == ["all"] else imts,
        "targets": [each.text for each in study.settings.targets] if targets == ["all"] else targets,
        "levels": levels,
    }
    plan = make_plan(study, checked_section(Deagg, keys, "deaggregation"), study.sites.name, "deaggregation")
    try:
        analysis = analyse_site(plan, study, HazardResult.of(result), next(iter(plan.sites)), result.workers)
    except InternalError as error:
        if all(each.table or (isinstance(each.model, str) and not each.info) for each in study.job.gmpe):
            raise
        raise InputError(
            f"{error.args[0]}: if a model written in Python has changed since the run, run the job again"
        ) from error
    return Deaggregated([*notices, *plan.notices, *site_outputs(plan, study, analysis)])
