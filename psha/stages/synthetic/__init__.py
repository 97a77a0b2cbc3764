"""The synthetic stage: artificial histories matched to a spectrum, and the calibrated design spectrum."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from gmpe.measure import GAL_PER_G
from psha.core.tables import Notice, Table, rows
from psha.motions.calibration import T0_S, calibrate, can_calibrate, fitted_periods
from psha.motions.histories import History, history_names, history_tables
from psha.motions.measures import measure
from psha.stages.stored_run import StoredRun
from psha.stages.synthetic.history_sets import Made, make_sets, rock_motions
from psha.stages.synthetic.plan import Plan, prepare
from psha.terminal import columns

__all__ = ["prepare", "rock_motions", "run", "summarise"]

_SPECTRUM_UNITS = {"period_s": "s", "value": "g"}


def _labels(made: Made) -> dict[str, Any]:
    return {"site": made.site, "target": made.target}


def _set_row(made: Made, calibrated: bool) -> dict[str, Any]:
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


def _design_tables(sets: Sequence[Made]) -> Iterator[Table]:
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
        yield Table.from_dicts("design-parameters", fits, "The calibrated design spectrum: Amax, βmax, Tg and γ")
        about = "The calibrated design spectrum, beside the spectrum that it was fitted to"
        yield Table.from_dicts("design-spectrum", curves, about, _SPECTRUM_UNITS | {"site_spectrum": "g"})


def run(plan: Plan, result: StoredRun) -> Iterator[Table | Notice]:
    sets = []
    for part in make_sets(plan, result):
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
    yield Table.from_dicts("synthetic", checks, "Artificial histories, each measured against its limits")
    yield Table.from_dicts("synthetic-target", targets, "The control points that were matched", _SPECTRUM_UNITS)
    yield Table.from_dicts("synthetic-spectra", spectra, "The artificial histories' spectra", _SPECTRUM_UNITS)
    about = "Each set's spectrum, step and envelope, and the earthquake (Mw) that set the envelope"
    yield Table.from_dicts("synthetic-sets", [_set_row(made, plan.section.calibrated) for made in sets], about)
    yield from _design_tables(sets)
    yield from history_tables("synthetic", histories)


def summarise(result: StoredRun) -> list[str]:
    if "synthetic" not in result:
        return []
    lines = []
    for each in rows(result.read("synthetic-sets")):
        members = rows(result.read("synthetic"), site=each.site, target=each.target)
        failed = sum(not member.passed for member in members)
        verdict = f"{len(members) - failed} of {len(members)}" + f", {failed} FAILED" * bool(failed)
        miss, likeness = (max(getattr(member, key) for member in members) for key in ("miss", "correlation"))
        labels = [each.site or "-", each.target or "-", each.spectrum + ", calibrated" * each.calibrated, each.ground]
        lines.append([*labels, verdict, f"{miss:.1%}", f"{likeness:.2f}", f"{each.duration_s:.1f} s"])
    header = ["site", "target", "spectrum", "motion", "passed", "worst miss", "correlation", "duration"]
    summary = ["Artificial histories", *columns(header, lines)]
    if "design-parameters" in result:
        lines = [
            [each.site or "-", each.target or "-", f"{each.amax_g:.3f} g ({each.amax_g * GAL_PER_G:.0f} gal)"]
            + [f"{value:.2f}" for value in (each.beta_max, each.t1_s, each.tg_s, each.gamma)]
            for each in rows(result.read("design-parameters"))
        ]
        header = ["site", "target", "Amax", "βmax", "T1 (s)", "Tg (s)", "γ"]
        summary += ["", "Calibrated design spectrum", *columns(header, lines)]
    return summary
