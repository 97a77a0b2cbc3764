"""The hazard on the first page: the values that a design starts from."""

from collections.abc import Iterator, Sequence

import numpy as np

from gmpe.measure import Measure
from psha.core import formats
from psha.core.formats import MISSING, fixed
from psha.core.messages import _, comma_list, ngettext, sentences
from psha.document.blocks import Block, Listing, Paragraph
from psha.document.names import site_name, target_name, value_heading
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.report.scope import key_targets, measures_of
from psha.stages.hazard.summary import has_targets
from psha.stages.hazard.tables import CONTROLLING, CURVES, SITES, UHS
from psha.stages.report_parts import model_caveats
from psha.stages.scope import FEW_SITES, across_sites, key_measures
from psha.stages.stored_run import StoredRun

_MAX_LISTED_SITES = 40
_MAX_LISTED_TARGETS = 5


def _site_values(result: StoredRun, site: int, measures: list[Measure]) -> Listing:
    uhs, shown = result.read(UHS, slice(site, site + 1)), key_measures(measures, 3)
    lead = measures[shown[0]]
    header = [_("Hazard level"), _("Return period (years)")]
    columns: list[Sequence[object]] = [
        [target_name(str(text)) for text in uhs["target"][0, :, 0]],
        [f"{years:.0f}" if years >= 10 else f"{years:.2g}" for years in 1 / uhs["annual_rate"][0, :, 0]],
    ]
    for index in shown:
        header.append(value_heading(measures[index].name, measures[index].unit))
        columns.append([formats.motion_cell(each, measures[index].unit) for each in uhs["value"][0, :, index]])
    name, notes = site_name(uhs["site"][0, 0, 0]), []
    errors = (uhs["std_error"][0] / uhs["value"][0])[:, shown]
    if (errors > 0).any():
        worst = formats.percent(np.nanmax(errors), 2)
        notes.append(_("Standard errors are at most {worst}.", worst=worst))
    if CONTROLLING in result:
        controlling = result.read(CONTROLLING, slice(site, site + 1))
        header += [_("Mean M"), _("Mean R (km)")]
        for key, decimals in (("magnitude", 2), ("distance_km", 1)):
            means = controlling[key][0, shown[0]]
            columns.append([fixed(mean, decimals) for mean in means])
        notes.append(_("M and R are the means of the earthquakes that exceed the value of {name}.", name=lead.name))
    caption = _("Uniform hazard values at {name}.", name=name)
    return Listing(caption, header, list(zip(*columns, strict=True)), sentences(*notes))


def _many_sites(result: StoredRun, measures: list[Measure]) -> Iterator[Listing]:
    index = key_measures(measures)[0]
    names, unit = result.read(SITES, columns=["site"])["site"], measures[index].unit
    heading = value_heading(measures[index].name, unit)
    listed = len(names) <= _MAX_LISTED_SITES
    chosen = key_targets(result, _MAX_LISTED_TARGETS if listed else 20)
    targets = [target_name(result.inputs(HazardInputs).targets[target].text) for target in chosen]
    (values,) = across_sites(result, UHS, ["value"], [(target, index) for target in chosen])
    if listed:
        rows = [
            [name, *(formats.motion_cell(each, unit) for each in row)]
            for name, row in zip(names, values.T, strict=True)
        ]
        caption = _("{heading} at each site.", heading=heading)
        yield Listing(caption, [_("Site"), *targets], rows)
        return
    rows = []
    for target, row in zip(targets, values, strict=True):
        known = row[~np.isnan(row)]
        spread = np.percentile(known, [0, 50, 100]) if len(known) else [np.nan] * 3
        highest = names[np.nanargmax(row)] if len(known) else MISSING
        rows.append([target, *(formats.motion_cell(each, unit) for each in spread), highest, len(row) - len(known)])
    header = [_("Hazard level"), _("Lowest"), _("Median"), _("Highest")]
    header += [_("Site of the highest"), _("Sites with no value")]
    caption = _(
        "{heading} at {count:,} sites. The table uhs has every site and measure.", heading=heading, count=len(names)
    )
    yield Listing(caption, header, rows)


def _basis(inputs: HazardInputs) -> Paragraph:
    if not inputs.sources:
        return Paragraph(_("The hazard was given, not computed from sources."))
    names = list(dict.fromkeys(model.info.name for model in inputs.models))
    without_vs30 = list(dict.fromkeys(model.info.name for model in inputs.models if not model.info.needs_vs30))
    if len(without_vs30) == len(names):
        ground = _(
            "Values are for the reference ground of the models, and do not include the effect of the site's soil."
        )
    elif without_vs30:
        ground = _("Values are for each site's Vs30, which has no effect in {models}.", models=comma_list(without_vs30))
    else:
        ground = _("Values are for each site's Vs30.")
    origin = ngettext(
        "The hazard is computed from {count:,} source and {models}.",
        "The hazard is computed from {count:,} sources and {models}.",
        len({part.name for part in inputs.source_parts}),
        models=comma_list(names),
    )
    tree = _("It is the mean hazard of a logic tree.") if inputs.choices else ""
    return Paragraph(sentences(origin, tree, ground, _("1 g is 980.665 gal.")))


def headline(result: StoredRun) -> Iterator[Block]:
    inputs = result.inputs(HazardInputs)
    if CURVES in result:
        yield _basis(inputs)
        if not has_targets(result):
            yield Paragraph(_("The job names no hazard levels, so it gives only hazard curves."))
        elif (count := result.length(UHS)) <= FEW_SITES:
            yield from (_site_values(result, site, measures_of(result)) for site in range(count))
        else:
            yield from _many_sites(result, measures_of(result))
    yield from model_caveats(inputs.models)
