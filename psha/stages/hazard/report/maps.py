"""Maps of the hazard."""

from collections.abc import Iterator

import numpy as np

from gmpe.measure import Measure
from psha.core.messages import _
from psha.document.blocks import Chart, Paragraph, ReportSection
from psha.document.names import level_label, shorten, target_name
from psha.document.site_maps import MapLayer, SiteMaps, error_layers
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.report.scope import key_targets, measures_of
from psha.stages.hazard.summary import has_targets
from psha.stages.hazard.tables import CONTROLLING, UHS
from psha.stages.report_parts import site_maps_of
from psha.stages.scope import across_sites, key_measures
from psha.stages.stored_run import StoredRun


def _hazard_maps(result: StoredRun, maps: SiteMaps, measures: list[Measure]) -> Iterator[Chart]:
    lead, *others = key_measures(measures, 3)
    targets, main = key_targets(result, 4), key_targets(result)[0]
    levels = [shorten(target_name(target.text)) for target in result.inputs(HazardInputs).targets]
    labels = [level_label(measure.name, measure.unit) for measure in measures]
    cells = [*((target, lead) for target in targets), *((main, other) for other in others)]
    values, errors = across_sites(result, UHS, ["value", "std_error"], cells)
    layers = [
        MapLayer(f"{labels[index]}, {levels[target]}", row) for (target, index), row in zip(cells, values, strict=True)
    ]
    name = measures[lead].name
    yield from maps.chart("map-hazard", _("Hazard maps of {name}.", name=name), layers[: len(targets)])
    caption = _("Hazard maps of other measures.")
    yield from maps.chart("map-hazard-other", caption, layers[len(targets) :])

    shares = 100 * errors[: len(targets)] / np.where(values[: len(targets)] > 0, values[: len(targets)], np.nan)
    title = _("Standard error (%)")
    layers = [
        layer
        for i in sorted({0, len(targets) - 1})
        for layer in error_layers(f"{title}, {levels[targets[i]]}", shares[i])
    ]
    caption = _("The standard error of {name}, from sampling.", name=name)
    yield from maps.chart("map-errors", caption, layers)

    if CONTROLLING in result:
        keys = ["magnitude", "distance_km", "magnitude_std_error", "distance_std_error_km"]
        magnitude, distance, magnitude_error, distance_error = (
            each[0] for each in across_sites(result, CONTROLLING, keys, [(lead, main)])
        )
        layers = [
            MapLayer(_("Mean magnitude"), magnitude, "YlGnBu"),
            MapLayer(_("Mean distance (km)"), distance, "YlGnBu"),
            *error_layers(_("Standard error of the magnitude"), magnitude_error),
            *error_layers(_("Standard error of the distance (km)"), distance_error),
        ]
        caption = _(
            "The controlling earthquake: the mean of the earthquakes that exceed the {name} of {target}.",
            name=name,
            target=levels[main],
        )
        yield from maps.chart("map-controlling", caption, layers)


def build(result: StoredRun) -> ReportSection | None:
    if not has_targets(result) or not (maps := site_maps_of(result)):
        return None
    charts = list(_hazard_maps(result, maps, measures_of(result)))
    text = _(
        "Nothing is interpolated between sites, and where they are too dense to see, neighbours are averaged. Grey "
        "marks a site with no value. Lines are the sources."
    )
    return ReportSection(_("Maps"), [Paragraph(text), *charts]) if charts else None
