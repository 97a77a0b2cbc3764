"""The parts of the report that several stages draw: maps of the sites, and the list of attenuation models."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from psha.core.formats import MISSING
from psha.core.messages import N_, _
from psha.document.blocks import Block, Caution, Listing
from psha.document.names import distance_name
from psha.document.site_maps import SiteMaps
from psha.stages.hazard.inputs import HazardInputs, ModelInputs
from psha.stages.hazard.result import HazardResult
from psha.stages.scope import FEW_SITES
from psha.stages.stored_run import StoredRun

# The parts of `ModelInfo.origin` and `caveat` that are translated. Any other text, such as a citation, is kept.
_MODEL_PHRASES = (
    N_("Given by the user"),
    N_("Yu & Wang (2006), as printed in Jing (2015), table 3"),
    N_("Yu, Li & Xiao (2013)"),
    N_(", used for GB 18306-2015; effective peak values"),
    N_("; three public copies agree"),
    N_("; two public copies agree"),
    N_("Described by its one public copy as the 2019 update of the GB 18306 relations"),
    N_("Taken from one public copy, and not checked against an original publication"),
    N_(
        "The long-axis PGA c1 of 2.387 leaves a step of 0.10 in lg at M 6.5, and may be a misprint for 2.287; it "
        "is kept as published"
    ),
    N_("The coefficients are from public copies, and were not checked against the paper"),
    N_("It keeps the global σ, as OpenQuake does. The σ for Japan, up to 0.14 larger, is in cy14-japan-sigma"),
    N_(", from USGS nshmp-haz"),
    N_(", from pygmm"),
    N_(", global form, with the erratum of 2008"),
    N_(", with the stress drop of "),
    N_("; site term of "),
    N_("; rock from Vs30 = 760 m/s, and soil below"),
    N_(", midcontinent, hard rock; σ includes the epistemic part"),
    N_(". Total σ fixed at "),
    N_(", rock; the OpenQuake and USGS copies agree. Range as USGS states it"),
    N_(". Magnitudes converted from Ms to Mw by Cheng et al. (2017)"),
    N_(". Magnitudes converted from Mw to Ms by Cheng et al. (2017)"),
    N_("(1997) and Toro"),
)


def site_maps_of(result: StoredRun) -> SiteMaps | None:
    """None if the sites are too few for a map."""
    sites, inputs = HazardResult.of(result).sites, result.inputs(HazardInputs)
    if np.isfinite(sites.lon).sum() <= FEW_SITES:
        return None
    return SiteMaps(sites.lon, sites.lat, inputs.spacing_deg, inputs.source_parts)


def _translated(text: str) -> str:
    for phrase in _MODEL_PHRASES:
        text = text.replace(phrase, _(phrase))
    return text


def model_caveats(models: Sequence[ModelInputs]) -> list[Caution]:
    """Models that have the same caveat share one line."""
    names: dict[str, dict[str, None]] = {}
    for model in models:
        names.setdefault(model.info.caveat, {})[model.info.name] = None
    return [Caution(f"{', '.join(own)}: {_translated(caveat)}") for caveat, own in names.items() if caveat]


def _model_row(model: ModelInputs) -> list[str]:
    info, (low, high) = model.info, model.info.magnitude_range
    return [
        info.name,
        ", ".join(region or _("others") for region in model.regions) if any(model.regions) else "",
        distance_name(info.distance),
        f"{info.magnitude_scale}\N{NO-BREAK SPACE}{low:.2g}–{high:.2g}" if math.isfinite(high) else MISSING,
        f"0–{info.max_distance_km:g}" if math.isfinite(info.max_distance_km) else MISSING,
        _translated(info.origin),
    ]


def model_listing(caption: str, models: Sequence[ModelInputs]) -> Iterator[Block]:
    if models:
        header = [_("Model"), _("Region"), _("Distance"), _("Range of M"), _("Range (km)"), _("Origin")]
        yield Listing(caption, header, list(map(_model_row, models))).without_empty_columns()
    yield from model_caveats(models)
