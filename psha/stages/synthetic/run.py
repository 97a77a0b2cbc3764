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
from psha.stages.synthetic.history_sets import HistorySet, make_sets
from psha.stages.synthetic.plan import SyntheticPlan
from psha.stages.synthetic.tables import (
    CONTROL_POINTS,
    DESIGN_PARAMETERS,
    DESIGN_SPECTRUM,
    HISTORY_SETS,
    HISTORY_SPECTRA,
    SYNTHETIC,
)


def _labels(made: HistorySet) -> dict[str, Any]:
    return {"site": made.site, "target": made.target}


def _set_row(made: HistorySet, calibrated: bool) -> dict[str, Any]:
    return _labels(made) | {
        "ground": made.ground,
        "spectrum": made.wanted.label,
        "calibrated": calibrated,
        "damping": made.asked.damping,
        "tolerance": made.asked.tolerance,
        "dt_s": made.asked.dt_s,
        "npts": made.histories[0].record.npts,
        "magnitude": made.earthquake.moment_magnitude if made.earthquake else np.nan,
        "distance_km": made.earthquake.distance_km if made.earthquake else np.nan,
        "duration_s": made.envelope.duration_s,
        **asdict(made.envelope),
    }


def _design_tables(sets: Sequence[HistorySet]) -> Iterator[Table]:
    fits, curves = [], []
    for made in (made for made in sets if can_calibrate(made.wanted.spectrum)):
        spectrum, design = made.wanted.spectrum, calibrate(made.wanted.spectrum)
        periods = fitted_periods(spectrum)
        ratios = design.at(periods) / spectrum.at(periods)
        shape = {"amax_g": design.amax_g, "beta_max": design.beta_max, "alpha_max": design.amax_g * design.beta_max}
        shape |= {"t0_s": T0_S, "t1_s": design.t1_s, "tg_s": design.tg_s, "gamma": design.gamma}
        fit = {"misfit": np.sqrt(np.mean(np.log(ratios) ** 2)), "lowest_ratio": ratios.min()}
        fits.append(
            _labels(made)
            | {"ground": made.ground, "spectrum": made.wanted.label}
            | shape
            | fit
            | {"lowest_at_s": periods[ratios.argmin()]}
        )
        periods = np.union1d(spectrum.periods_s, design.spectrum(float(spectrum.periods_s[-1])).periods_s)
        curves += [
            _labels(made) | {"period_s": period, "value": value, "site_spectrum": own}
            for period, value, own in zip(periods, design.at(periods), spectrum.at(periods), strict=True)
        ]
    if fits:
        yield DESIGN_PARAMETERS.from_rows(fits)
        yield DESIGN_SPECTRUM.from_rows(curves)


def run(plan: SyntheticPlan, context: RunContext) -> Outputs[None]:
    sets = []
    for part in make_sets(plan, TargetSpectra.of(context), context.earlier.get(SurfaceSpectra)):
        if isinstance(part, Notice):
            yield part
        else:
            sets.append(part)
    if not sets:
        return
    members = [(made, each) for made in sets for each in made.histories]
    histories = [
        History(
            replace(each.record, name="artificial"),
            made.site,
            made.target,
            made.ground,
            f"worst miss {each.miss:.1%} at {len(made.asked.periods_s)} control points",
            each.passed,
        )
        for made, each in members
    ]
    checks, spectra = [], []
    for name, (made, each) in zip(history_names("synthetic", histories), members, strict=True):
        labels = _labels(made) | {"history": name}
        keys = ("passed", "miss", "miss_between", "correlation", "end_velocity", "end_displacement")
        measures = asdict(measure(each.record.acceleration_g, each.record.dt_s))
        checks.append(labels | {"ground": made.ground} | {key: getattr(each, key) for key in keys} | measures)
        points = zip(made.asked.periods_s, each.spectrum_g, strict=True)
        spectra += [labels | {"period_s": period, "value": value} for period, value in points]
    targets = [
        _labels(made) | {"period_s": period, "value": value}
        for made in sets
        for period, value in zip(made.asked.periods_s, made.asked.values_g, strict=True)
    ]
    yield SYNTHETIC.from_rows(checks)
    yield CONTROL_POINTS.from_rows(targets)
    yield HISTORY_SPECTRA.from_rows(spectra)
    yield HISTORY_SETS.from_rows([_set_row(made, plan.section.calibrated) for made in sets])
    yield from _design_tables(sets)
    yield from history_tables("synthetic", histories)
