"""The inputs of the hazard: the models, the sites, the sources and the settings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from psha.core.formats import span
from psha.core.messages import _, sentences
from psha.document.blocks import Block, Listing, Paragraph
from psha.document.names import yes_or_no
from psha.hazard.inputs import Sites
from psha.stages.hazard.inputs import HazardInputs, ModelInputs
from psha.stages.hazard.report.scope import shown_sites
from psha.stages.hazard.report.sources import MAX_ROWS, distance_limit_rows, source_listings
from psha.stages.hazard.result import HazardResult
from psha.stages.report_parts import model_listing
from psha.stages.stored_run import StoredRun


def _settings(inputs: HazardInputs) -> Listing:
    methods = {
        "stratified": _("Stratified Monte-Carlo event set"),
        "catalogue": _("Simulated Poisson catalogue"),
        "classical": _("Numerical integration"),
    }
    scatter = inputs.scatter
    side = "±" if scatter.side == "both" else "+"
    truncation = f"{side}{scatter.truncation:g}σ" if math.isfinite(scatter.truncation) else _("No truncation")
    rows = [
        (_("Method"), methods[inputs.method]),
        (_("Truncation of the scatter"), _("Median only") if scatter.median_only else truncation),
        *distance_limit_rows(inputs.distance_limits),
        (_("Magnitude scale of the sources"), inputs.magnitude_scale),
    ]
    if inputs.method == "catalogue":
        rows.append((_("Years simulated"), f"{inputs.years:,.0f}"))
    if inputs.method == "stratified":
        tolerance = _(
            "{percent:g}%, at each target and above {rate:g} a year",
            percent=100 * inputs.tolerance,
            rate=inputs.min_rate,
        )
        rows.append((_("Tolerance: the standard error of a rate"), tolerance))
    return Listing(_("How the hazard was computed."), [_("Setting"), _("Value")], rows)


def _ground(sites: Sites) -> list[str]:
    """Vs30, whether it is measured, Z1.0, Z2.5 and the side of the arc. Several sites give a range."""
    numbers = [span(sites.ground.get(key, ()), ".9g") for key in ("z1_m", "z2p5_km")]
    measured, backarc = (
        " / ".join(yes_or_no(each) for each in np.unique(sites.ground.get(key, ())))
        for key in ("vs30_measured", "backarc")
    )
    return [span(sites.vs30, ".9g"), measured, *numbers, backarc]


def _sites(sites: Sites, models: Sequence[ModelInputs]) -> Iterator[Block]:
    if not np.isfinite(sites.lon).any():
        return
    if sites.spacing_deg:
        step = f"{sites.spacing_deg:g}°"
        caption = _("The sites are {count:,} points of a {step} grid.", count=len(sites), step=step)
    else:
        caption = _("Sites.")
    parts = [] if sites.spacing_deg else [sites[index : index + 1] for index in range(min(len(sites), MAX_ROWS))]
    rows = [[each.name[0], span(each.lon, ".9g"), span(each.lat, ".9g"), *_ground(each)] for each in parts]
    if len(sites) > len(rows):
        rows.insert(0, [_("All {count:,}", count=len(sites)), "", "", *_ground(sites)])
    if parts and len(sites) > MAX_ROWS:
        caption = sentences(caption, _("The first {count} are listed.", count=MAX_ROWS))
    read = {key for model in models for key in model.info.requires} & {"z1_m", "z2p5_km"}
    if any(np.isnan(sites.ground.get(key, np.nan)).any() for key in read):
        caption = sentences(caption, _("Where a basin depth is not given, each model estimates it from Vs30."))
    header = [_("Site"), _("Longitude (°)"), _("Latitude (°)"), "Vs30 (m/s)"]
    header += [_("Vs30 measured"), "Z1.0 (m)", "Z2.5 (km)", _("Back-arc")]
    listing = Listing(caption, header, rows).without_empty_columns()
    yield listing if len(listing.header) > 1 else Paragraph(caption)


def inputs(result: StoredRun) -> Iterator[Block]:
    stored = result.inputs(HazardInputs)
    yield from model_listing(_("Attenuation models, and the range of their data."), stored.models)
    if columns := {key: np.array(column) for key, column in stored.site_columns.items()}:
        name, lon, lat, vs30 = (columns.pop(key) for key in ("name", "lon", "lat", "vs30"))
        sites = Sites(name, lon, lat, vs30, stored.spacing_deg, columns)
    else:
        sites = replace(HazardResult.of(result).sites, spacing_deg=stored.spacing_deg)
    yield from _sites(sites, stored.models)
    if stored.sources:
        yield from source_listings(stored, sites, shown_sites(result)[0])
        yield _settings(stored)
