"""Figures of scenario spectra and conditional spectra, against the uniform hazard spectrum."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deagg.candidates import GIVEN
from gmpe import Measure
from psha.core.messages import _
from psha.core.tables import Columns, Row, Table, where
from psha.document import drawing
from psha.document.names import shorten, target_name
from psha.stages.deagg.names import variant_name


def spectrum_of(spectra: Table, scenario: Row) -> Columns:
    keys = ("imt", "target", "variant", "source", "rule", "name")
    return where(spectra, **{key: getattr(scenario, key) for key in keys}).flat()


def _draw_uhs(axes: Axes, spectrum: Columns) -> None:
    known = spectrum["uhs"] > 0
    if known.any():
        periods, label = drawing.plot_periods(spectrum["period_s"])[known], _("Uniform hazard")
        style = "-" if known.sum() > 5 else "s"
        axes.plot(periods, spectrum["uhs"][known], style, color=drawing.INK, linewidth=2, label=label)


def by_rule(scenarios: Sequence[Row], spectra: Table) -> Figure:
    """Each rule's scenario at one anchor, the variants side by side."""
    variants = list(dict.fromkeys(each.variant for each in scenarios))
    figure, panels = drawing.canvas(1, len(variants), height=3.4, sharey=True)
    for axes, variant in zip(panels, variants, strict=True):
        for index, scenario in enumerate(each for each in scenarios if each.variant == variant):
            spectrum = spectrum_of(spectra, scenario)
            if not index:
                _draw_uhs(axes, spectrum)
            periods, label = drawing.plot_periods(spectrum["period_s"]), _(scenario.rule)
            axes.plot(periods, spectrum["value"], label=label, linewidth=1.2, **drawing.line_style(index))
        drawing.spectrum_axes(axes, log=True, with_gal=False)
        axes.set_title(variant_name(variant))
        axes.label_outer()
    drawing.legend(panels[0], below=True, ncols=6, columnspacing=1.2)
    return figure


def recommended(by_target: dict[str, list[Row]], spectra: Table) -> Figure:
    """A panel for each target's set."""
    columns = min(2, len(by_target))
    figure, panels = drawing.canvas(-(-len(by_target) // columns), columns, height=2.9)
    for axes, (target, scenarios) in zip(panels, by_target.items(), strict=False):
        for index, scenario in enumerate(scenarios[: len(drawing.COLOURS)]):
            spectrum = spectrum_of(spectra, scenario)
            if not index:
                _draw_uhs(axes, spectrum)
            label = f"M {scenario.magnitude:.2f}, {scenario.distance_km:.1f} km, ε {scenario.epsilon:.2f}"
            periods, style = drawing.plot_periods(spectrum["period_s"]), drawing.line_style(index)
            axes.plot(periods, spectrum["value"], label=label, linewidth=1.2, **style)
            if scenario.rule != GIVEN:
                anchor = spectrum["period_s"] == Measure.parse(scenario.imt).period_s
                axes.plot(periods[anchor], spectrum["value"][anchor], "o", color=style["color"], ms=6, clip_on=False)
        drawing.spectrum_axes(axes, log=True, with_gal=False)
        axes.set_title(shorten(target_name(target), 50))
        drawing.legend(axes, loc="lower left")
    for axes in panels[len(by_target) :]:
        axes.remove()
    return figure


def conditional(table: Table, imts: Sequence[str], uhs: Columns) -> Figure:
    """The conditional spectra of one target, at a few anchors."""
    variants = list(dict.fromkeys(table["variant"].tolist()))
    figure, panels = drawing.canvas(1, len(variants), height=3.4, sharey=True)
    for axes, variant in zip(panels, variants, strict=True):
        _draw_uhs(axes, uhs)
        for index, imt in enumerate(imts):
            spectrum = where(table, variant=variant, imt=imt).flat()
            periods = drawing.plot_periods(spectrum["period_s"])
            mean, spread = spectrum["value"], np.exp(spectrum["sigma_ln"])
            style = drawing.line_style(index)
            axes.plot(periods, mean, label=_("Given {imt}", imt=imt), linewidth=1.2, **style)
            if imt == imts[len(imts) // 2]:
                axes.fill_between(periods, mean / spread, mean * spread, color=style["color"], alpha=0.15, linewidth=0)
        drawing.spectrum_axes(axes, log=True, with_gal=False)
        axes.set_title(variant_name(variant))
        axes.label_outer()
    drawing.legend(panels[0], below=True, ncols=5)
    return figure
