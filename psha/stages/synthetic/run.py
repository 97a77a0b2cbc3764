"""Runs the stage of artificial histories."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from psha.core.messages import Notice
from psha.core.tables import Table
from psha.motions.calibration import T0_S, calibrate, can_calibrate, fitted_periods
from psha.motions.histories import History, history_names, history_tables
from psha.motions.measures import measure
from psha.stages.soil.result import SurfaceSpectra
from psha.stages.spectra.targets import TargetSpectra
from psha.stages.stage import Outputs, RunContext
from psha.stages.synthetic import tables
from psha.stages.synthetic.history_sets import HistorySet, make_sets
from psha.stages.synthetic.plan import SyntheticPlan


def _labels(group: HistorySet) -> dict[str, Any]:
    return {"site": group.site, "target": group.target}


def _set_row(group: HistorySet, calibrated: bool) -> dict[str, Any]:
    return _labels(group) | {
        "ground": group.ground,
        "spectrum": group.wanted.label,
        "calibrated": calibrated,
        "damping": group.asked.damping,
        "tolerance": group.asked.tolerance,
        "dt_s": group.asked.dt_s,
        "npts": group.histories[0].record.npts,
        "magnitude": group.earthquake.moment_magnitude if group.earthquake else np.nan,
        "distance_km": group.earthquake.distance_km if group.earthquake else np.nan,
        "duration_s": group.envelope.duration_s,
        **asdict(group.envelope),
    }


def _design_tables(sets: Sequence[HistorySet]) -> Iterator[Table]:
    fits, curves = [], []
    for group in (group for group in sets if can_calibrate(group.wanted.spectrum)):
        spectrum, design = group.wanted.spectrum, calibrate(group.wanted.spectrum)
        periods = fitted_periods(spectrum)
        ratios = design.at(periods) / spectrum.at(periods)
        shape = {"amax_g": design.amax_g, "beta_max": design.beta_max, "alpha_max": design.amax_g * design.beta_max}
        shape |= {"t0_s": T0_S, "t1_s": design.t1_s, "tg_s": design.tg_s, "gamma": design.gamma}
        fit = {"misfit": np.sqrt(np.mean(np.log(ratios) ** 2)), "lowest_ratio": ratios.min()}
        fits.append(
            _labels(group)
            | {"ground": group.ground, "spectrum": group.wanted.label}
            | shape
            | fit
            | {"lowest_at_s": periods[ratios.argmin()]}
        )
        periods = np.union1d(spectrum.periods_s, design.spectrum(float(spectrum.periods_s[-1])).periods_s)
        curves += [
            _labels(group) | {"period_s": period, "value": value, "site_spectrum": own}
            for period, value, own in zip(periods, design.at(periods), spectrum.at(periods), strict=True)
        ]
    if fits:
        yield tables.DESIGN_PARAMETERS.from_rows(fits)
        yield tables.DESIGN_SPECTRUM.from_rows(curves)


def run(plan: SyntheticPlan, context: RunContext) -> Outputs[None]:
    sets = []
    for part in make_sets(plan, TargetSpectra.of(context), context.earlier.get(SurfaceSpectra)):
        if isinstance(part, Notice):
            yield part
        else:
            sets.append(part)
    if not sets:
        return
    members = [(group, each) for group in sets for each in group.histories]
    histories = [
        History(
            replace(each.record, name="artificial"),
            group.site,
            group.target,
            group.ground,
            f"worst miss {each.miss:.1%} at {len(group.asked.periods_s)} control points",
            each.passed,
        )
        for group, each in members
    ]
    checks, spectra = [], []
    for name, (group, each) in zip(history_names("synthetic", histories), members, strict=True):
        labels = _labels(group) | {"history": name}
        keys = ("passed", "miss", "miss_between", "correlation", "end_velocity", "end_displacement")
        measures = asdict(measure(each.record.acceleration_g, each.record.dt_s))
        checks.append(labels | {"ground": group.ground} | {key: getattr(each, key) for key in keys} | measures)
        points = zip(group.asked.periods_s, each.spectrum_g, strict=True)
        spectra += [labels | {"period_s": period, "value": value} for period, value in points]
    targets = [
        _labels(group) | {"period_s": period, "value": value}
        for group in sets
        for period, value in zip(group.asked.periods_s, group.asked.values_g, strict=True)
    ]
    yield tables.SYNTHETIC.from_rows(checks)
    yield tables.CONTROL_POINTS.from_rows(targets)
    yield tables.HISTORY_SPECTRA.from_rows(spectra)
    yield tables.HISTORY_SETS.from_rows([_set_row(group, plan.section.calibrated) for group in sets])
    yield from _design_tables(sets)
    yield from history_tables("synthetic", histories)
