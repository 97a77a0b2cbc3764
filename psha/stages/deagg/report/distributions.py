"""Figures of the marginals, of where the hazard comes from, and of the means across periods."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from gmpe import Measure
from psha.core.messages import _
from psha.core.tables import Columns, Row
from psha.document import drawing, geography
from psha.document.names import shorten, target_name
from psha.stages.deagg.names import SIGNS, variant_name
from psha.stages.deagg.report.bars import fullest_range
from sources.description import SourceDescription
from sources.geodesy import LocalPlane

_ARC_POINTS = 4
_VARIANT_COLOURS = {"exceedance": drawing.COLOURS[0], "occurrence": drawing.COLOURS[1]}


def marginals(by_variant: dict[str, Columns], means: dict[str, Row]) -> Figure:
    figure, panels = drawing.canvas(1, 3, height=2.5)
    variables = (
        ("m", "magnitude", _("Magnitude"), 0.001),
        ("r", "distance_km", _("Distance R (km)"), 0.015),
        ("eps", "epsilon", "ε", 0.001),
    )
    for axes, (name, mean, label, left_out) in zip(panels, variables, strict=True):
        for variant, cells in by_variant.items():
            edges = np.union1d(cells[f"{name}_low"], cells[f"{name}_high"])
            share = 100 * np.bincount(np.searchsorted(edges, cells[f"{name}_low"]), cells["share"])
            colour = _VARIANT_COLOURS[variant]
            axes.stairs(share, edges, fill=True, color=colour, alpha=0.15)
            axes.stairs(share, edges, color=colour, linewidth=1.2, label=variant_name(variant))
            axes.axvline(getattr(means[variant], mean), color=colour, linestyle="--", linewidth=0.9)
        axes.set(xlabel=label, xlim=fullest_range(list(by_variant.values()), name, left_out))
    panels[0].set_ylabel(_("Share in each bin (%)"))
    panels[0].plot([], [], "--", color=drawing.INK, linewidth=0.9, label=_("Mean"))
    drawing.legend(panels[0], below=True)
    return figure


def _wedges(cells: Columns, plane: LocalPlane, frame: geography.Frame) -> np.ndarray:
    """The corners (cell, point, 2) of the compass cells, in the map's degrees."""
    arc = np.radians(np.linspace(cells["azimuth_low"], cells["azimuth_high"], _ARC_POINTS, axis=1))
    angle = np.hstack([arc, arc[:, ::-1]])
    radius = np.repeat(np.column_stack([cells["epicentral_low_km"], cells["epicentral_high_km"]]), _ARC_POINTS, 1)
    lon, lat, _turn = plane.locate((radius * np.sin(angle)).ravel(), (radius * np.cos(angle)).ravel())
    return np.stack([frame.x(lon), lat], axis=-1).reshape(*angle.shape, 2)


def compass_map(by_variant: dict[str, Columns], lon: float, lat: float, sources: Sequence[SourceDescription]) -> Figure:
    rings = [
        {"r_low": cells["epicentral_low_km"], "r_high": cells["epicentral_high_km"], "share": cells["share"]}
        for cells in by_variant.values()
    ]
    reach_km = min(2000.0, max(20.0, fullest_range(rings, "r", 0.02)[1]))
    plane = LocalPlane(lon, lat)
    around = np.linspace(0, 2 * np.pi, 9)
    frame = geography.Frame.around(*plane.locate(reach_km * np.sin(around), reach_km * np.cos(around))[:2])
    densities = []
    for cells in by_variant.values():
        squares = cells["epicentral_high_km"] ** 2 - cells["epicentral_low_km"] ** 2
        area_km2 = np.radians(cells["azimuth_high"] - cells["azimuth_low"]) * squares / 2
        densities.append(100 * cells["share"] / area_km2)
    norm = PowerNorm(0.4, 0, max(density.max() for density in densities))
    near = [each for each in sources if each.distance_km(lon, lat) < 1.5 * reach_km]
    outlines, traces = geography.source_lines(near, frame)
    figure, panels = drawing.canvas(1, len(by_variant), height=3.2, sharey=True)
    for axes, (variant, cells), density in zip(panels, by_variant.items(), densities, strict=True):
        seen = cells["epicentral_low_km"] < 1.5 * reach_km
        corners = _wedges({name: column[seen] for name, column in cells.items()}, plane, frame)
        wedges = PolyCollection(list(corners), array=density[seen], norm=norm, cmap="YlOrRd", linewidths=0.2)
        wedges.set(edgecolor="face", rasterized=True)
        axes.add_collection(wedges, autolim=False)
        geography.draw_lines(axes, outlines, drawing.INK, 0.7)
        geography.draw_lines(axes, traces, drawing.INK, 1.6)
        axes.plot(frame.x(lon), lat, "^", color="#0b5c8f", markersize=7, mec="white", mew=0.6)
        frame.apply(axes, ticks=3)
        axes.set_title(variant_name(variant))
    ticks = [float(f"{tick:.1g}") for tick in norm.inverse(np.array([0, 0.2, 0.4, 0.65, 0.85]))]
    label = _("Share per km² (%)")
    figure.colorbar(wedges, ax=panels, shrink=0.8, label=label, ticks=ticks, format="%g")
    return figure


def means_by_period(means: Sequence[Row], targets: Sequence[str]) -> Figure:
    figure, panels = drawing.canvas(1, 3, height=2.7)
    labels = _("Mean magnitude"), _("Mean distance R (km)"), _("Mean ε")
    dashes = dict(zip(dict.fromkeys(each.variant for each in means), ("-", "--"), strict=False))
    for axes, name, label in zip(panels, ("magnitude", "distance_km", "epsilon"), labels, strict=True):
        for target, colour in zip(targets, drawing.COLOURS, strict=False):
            for variant, dash in dashes.items():
                own = (each for each in means if (each.target, each.variant) == (target, variant))
                periods, values = np.array(
                    sorted((Measure.parse(each.imt).period_s, getattr(each, name)) for each in own)
                ).T
                legend = shorten(target_name(target)) if dash == "-" else None
                axes.plot(drawing.plot_periods(periods), values, dash, color=colour, linewidth=1.1, label=legend)
        drawing.log_scale(axes, "x")
        axes.set_xticks([tick for tick in axes.get_xticks() if f"{tick:e}".startswith("1")] or axes.get_xticks())
        axes.set(xlabel=_("Period (s)"), ylabel=label)
    panels[1].set_ylim(bottom=0)
    for variant, dash in dashes.items():
        panels[0].plot([], [], dash, color=drawing.INK, label=SIGNS[variant])
    drawing.legend(panels[0], below=True, ncols=min(6, len(targets) + len(dashes)), columnspacing=1.2)
    return figure
