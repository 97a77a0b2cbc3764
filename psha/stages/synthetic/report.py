"""Artificial histories against their target, and the calibrated design spectrum."""

from collections.abc import Iterator

import numpy as np

from psha.core import formats
from psha.core.formats import percent
from psha.core.messages import _, clauses, pgettext, sentences
from psha.core.tables import Row, where
from psha.document import drawing
from psha.document.blocks import Block, Caution, Chart, Heading, Listing, Paragraph, ReportSection
from psha.document.names import shorten
from psha.motions.calibration import DesignSpectrum
from psha.motions.envelope import Envelope
from psha.motions.histories import stored_histories
from psha.motions.measures import velocity_and_displacement
from psha.stages.stored_run import StoredRun
from psha.stages.synthetic import tables
from psha.stages.synthetic.summary import design_listing, set_name

_MAX_SETS = 4
_MAX_ROWS = 40


def _labels(group: Row) -> dict[str, str]:
    return {"site": group.site, "target": group.target}


def headline(result: StoredRun) -> list[Block]:
    fits = result.rows(tables.DESIGN_PARAMETERS)
    return [design_listing(fits)] if 0 < len(fits) <= _MAX_SETS else []


def _design(result: StoredRun) -> Iterator[Block]:
    if not (fits := result.rows(tables.DESIGN_PARAMETERS)):
        return
    figure, (axes,) = drawing.canvas()
    for index, each in enumerate(fits[: len(drawing.COLOURS)]):
        table, colour = where(result.read(tables.DESIGN_SPECTRUM), **_labels(each)).flat(), drawing.COLOURS[index]
        periods = np.union1d(np.geomspace(0.04, table["period_s"][-1], 150), table["period_s"])
        design = DesignSpectrum(each.amax_g, each.beta_max, each.t1_s, each.tg_s, each.gamma)
        axes.plot(drawing.plot_periods(periods), design.at(periods), color=colour, label=shorten(set_name(each), 48))
        axes.plot(drawing.plot_periods(table["period_s"]), table["site_spectrum"], "--", color=colour, linewidth=0.9)
    drawing.spectrum_axes(axes)
    drawing.legend(axes, below=True)
    yield Heading(_("Calibrated design spectrum"))
    yield Paragraph(
        _(
            "The spectrum is Amax up to 0.04 s, rises linearly to βmax·Amax at T1, is flat to Tg, and then falls as "
            "(Tg/T)^γ. Amax is the peak acceleration. The rest is a least-squares fit, so it lies below the site's "
            "spectrum in places: it is a starting point for the engineer, not an envelope."
        )
    )
    yield design_listing(fits).first_rows(_MAX_ROWS)
    caption = _("Calibrated spectra (solid) and the site's (dashed).")
    yield Chart("design-spectrum", caption, figure)


def _spectra(result: StoredRun, group: Row, number: int) -> Chart:
    target = where(result.read(tables.CONTROL_POINTS), **_labels(group)).flat()
    periods = drawing.plot_periods(target["period_s"])
    spectra = where(result.read(tables.HISTORY_SPECTRA), **_labels(group))["value"].reshape(-1, len(periods))
    figure, (axes, miss) = drawing.canvas(1, 2, height=3.0)
    for index, values in enumerate(spectra):
        style = {"color": drawing.COLOURS[0], "linewidth": 0.5, "alpha": 0.6}
        axes.plot(periods, values, label="" if index else _("Histories"), **style)
        miss.plot(periods, 100 * (values / target["value"] - 1), ".", markersize=2, rasterized=True, **style)
    axes.plot(periods, target["value"], color=drawing.INK, linewidth=1.2, label=_("Target"))
    drawing.spectrum_axes(axes, with_gal=False)
    drawing.legend(axes)
    for side in (-1, 1):
        miss.axhline(100 * side * group.tolerance, color=drawing.COLOURS[1], linestyle="--", linewidth=1)
    drawing.period_axis(miss)
    miss.set_ylabel(_("Error (%)"))
    damping = f"{100 * group.damping:g}%"
    caption = _(
        "{name}: {count} histories at {points} control points, {damping} damped.",
        name=set_name(group),
        count=len(spectra),
        points=len(periods),
        damping=damping,
    )
    return Chart(f"synthetic-spectra-{number}", caption, figure)


def _traces(result: StoredRun, group: Row) -> Chart:
    name, history = next(stored_histories(result, "synthetic", group.site, group.target))
    record = history.record
    traces = (record.acceleration_g, *velocity_and_displacement(record.acceleration_g, record.dt_s))
    labels = (_("Accel. (g)"), _("Vel. (cm/s)"), _("Disp. (cm)"))
    figure, panels = drawing.canvas(3, 1, height=1.2, sharex=True)
    for axes, values, label in zip(panels, traces, labels, strict=True):
        axes.plot(record.time_s, values, color=drawing.COLOURS[0], linewidth=0.5)
        axes.set(ylabel=label, xlim=(0, record.time_s[-1]))
    time = np.linspace(0, record.time_s[-1], 200)
    envelope = Envelope(group.t1_s, group.t2_s, group.decay).at(time) * record.pga_g
    panels[0].plot(time, envelope, "--", color=drawing.INK, linewidth=0.7)
    panels[-1].set_xlabel(_("Time (s)"))
    caption = _(
        "The history {name} and its envelope. Velocity and displacement are integrated with no correction.", name=name
    )
    return Chart("synthetic-history", caption, figure)


def _envelopes(sets: list[Row]) -> Listing:
    cells = [
        [
            set_name(each),
            clauses(each.spectrum, _("calibrated") if each.calibrated else ""),
            formats.earthquake(each.magnitude, each.distance_km),
            *(each.duration_s, each.t1_s, each.t2_s, each.decay),
            f"{each.npts} × {each.dt_s:g} s",
        ]
        for each in sets
    ]
    header = [pgettext("of histories", "Set"), _("Target"), _("Earthquake"), "D5–95 (s)", "t1 (s)", "t2 (s)"]
    caption = _(
        "Envelopes: (t/t1)², then 1 until t2, then exp(−c·(t − t2)). An earthquake sets the significant duration "
        "by Afshari & Stewart (2016), whose data are mostly from outside mainland China."
    )
    return Listing(caption, [*header, "c (1/s)", _("Samples")], cells).first_rows(_MAX_ROWS)


def _checks(members: list[Row]) -> Listing:
    cells = [
        [
            each.history,
            each.pga_g,
            each.pgv_cm_s,
            each.pgd_cm,
            each.d5_95_s,
            percent(each.miss),
            f"{each.correlation:.2f}",
            percent(each.end_displacement),
            _("passed") if each.passed else _("FAILED"),
        ]
        for each in sorted(members, key=lambda each: each.passed)[:_MAX_ROWS]
    ]
    header = [_("History"), "PGA (g)", "PGV (cm/s)", "PGD (cm)", "D5–95 (s)", _("Max. error")]
    header += [_("Correlation"), _("End / peak disp."), _("Result")]
    between = percent(max(each.miss_between for each in members))
    caption = _(
        "Each history, checked against its limits. Halfway between control periods, the largest error is {between}.",
        between=between,
    )
    if len(members) > _MAX_ROWS:
        caption = sentences(caption, _("The table synthetic has all {count}.", count=len(members)))
    return Listing(caption, header, cells)


def build(result: StoredRun) -> ReportSection | None:
    if tables.SYNTHETIC not in result:
        return None
    sets, members = result.rows(tables.HISTORY_SETS), result.rows(tables.SYNTHETIC)
    tolerance = f"{100 * sets[0].tolerance:g}%"
    blocks: list[Block] = [
        Paragraph(
            _(
                "A history passes if it is within {tolerance} of the target at every control point, has a correlation "
                "of at most 0.16 with any other of its set, and ends with under a tenth of its peak velocity and "
                "displacement. The first two limits follow Chinese safety evaluations; compliance with GB 17741 is "
                "not claimed. GB 50011 clause 5.1.2 allows at most a third of the histories in an analysis to be "
                "artificial.",
                tolerance=tolerance,
            )
        )
    ]
    if failed := sum(not each.passed for each in members):
        blocks.append(Caution(_("{failed} histories FAILED. Do not use them.", failed=failed)))
    blocks.append(_envelopes(sets))
    blocks += [_spectra(result, group, number) for number, group in enumerate(sets[:_MAX_SETS], 1)]
    blocks += [_traces(result, sets[0]), _checks(members), *_design(result)]
    return ReportSection(_("Artificial histories"), blocks)


SECTIONS = {"synthetic": build}
