"""The soil stage: rock motions through soil columns, and the surface spectrum that their amplification gives."""

from collections.abc import Iterator

import numpy as np

from psha.core.errors import Problems
from psha.core.tables import Notice, Table
from psha.motions.histories import History, history_tables
from psha.motions.record import Record, named_apart
from psha.soil.column import mean_column
from psha.soil.ensemble import geometric_statistics, run_columns
from psha.soil.response import Response, respond
from psha.stages.scope import UNNAMED_SITE
from psha.stages.soil import notices, tables
from psha.stages.soil.plan import Plan, prepare
from psha.stages.stored_run import StoredRun
from psha.stages.target_spectra import about_spectra, no_spectrum, notice_start, target_spectra
from psha.terminal import columns, motion

__all__ = ["prepare", "run", "summarise"]


def _made_motions(
    plan: Plan, result: StoredRun, site: str, target: str, rock_g: np.ndarray
) -> tuple[list[Record], list[Notice]]:
    from psha.stages.synthetic import rock_motions

    assert plan.request is not None and plan.request.outline is not None
    # At the spectrum's own periods, between which it is only joined by lines.
    own = np.isin(plan.periods_s, plan.request.outline.periods_s.round(9)) & ~np.isnan(rock_g)
    motions, found = rock_motions(result, site, target, plan.periods_s[own], rock_g[own])
    return motions, found + notices.no_records(notice_start("soil", site, target)) * (
        result.study.job.records is not None
    )


def _selected_motions(result: StoredRun, site: str, target: str) -> list[Record]:
    if result.study.job.records is None:
        return []
    from psha.stages.records import selected_records

    return named_apart(selected_records(result, site, target))


def _case(
    plan: Plan, site: str, target: str, motions: list[Record], rock_g: np.ndarray | None, workers: int
) -> Iterator[Table | Notice]:
    labels, start = {"site": site or UNNAMED_SITE, "target": target}, notice_start("soil", site, target)
    inputs, ratios = [], []
    responses: list[Response] = []
    for record in motions:
        runs = run_columns(list(plan.columns.values()), record, plan.periods_s, plan.method, workers)
        inputs.append(runs.input_g)
        ratios.append(runs.surface_g / runs.input_g)
        responses += runs.responses
        named = labels | {"motion": record.name}
        yield from tables.run_tables(named, plan.columns, runs, plan.periods_s, plan.section.strain_limit_pct)
    amplification, sigma_ln = geometric_statistics(np.concatenate(ratios))
    input_g, _ = geometric_statistics(np.array(inputs))
    rock_g = input_g if rock_g is None else rock_g
    yield from tables.spectrum_tables(labels, plan.spectrum, plan.periods_s, amplification, sigma_ln, rock_g)
    yield tables.class_table(labels, plan.profile, rock_g[0], amplification[0])
    yield from notices.about_runs(start, plan.section, responses)
    yield from notices.about_level(start, input_g[0], rock_g[0])


def _surface_histories(plan: Plan, site: str, target: str, motions: list[Record]) -> Iterator[History]:
    for record in motions:
        response = respond(plan.columns[0], record.acceleration_g, record.dt_s, plan.method)
        surface = Record(record.name, record.dt_s, response.surface_g)
        yield History(surface, site, target, "surface", f"the soil's response to {record.name}", response.converged)


def run(plan: Plan, result: StoredRun) -> Iterator[Table | Notice]:
    yield from plan.notices
    yield tables.columns_table(plan.profile, {0: mean_column(plan.profile)} | plan.columns)
    made: list[History] = []
    surfaces: list[History] = []
    for site, target in plan.cases:
        start, rock_g = notice_start("soil", site, target), None
        if plan.request:
            if not (wanted := target_spectra(result, plan.request, site, target)):
                yield no_spectrum(start, plan.request.kind)
                continue
            yield from about_spectra(start, plan.request, wanted, result.study)
            # Their envelope, with NaN beyond their periods.
            rock_g = np.max([each.spectrum.at(plan.periods_s) for each in wanted], axis=0)
        motions = plan.motions or _selected_motions(result, site, target)
        if not motions:
            assert rock_g is not None
            motions, found = _made_motions(plan, result, site, target, rock_g)
            made += [History(record, site, target, "rock", "input to the soil") for record in motions]
            yield from found
        problems = Problems()
        with problems.at(plan.place):
            plan.check_size(motions)
        problems.check()
        yield from _case(plan, site, target, motions, rock_g, result.workers)
        if not plan.section.realizations:
            surfaces += _surface_histories(plan, site, target, motions)
    yield from history_tables("rock-input", made)
    yield from history_tables("soil-surface", surfaces)


def summarise(result: StoredRun) -> list[str]:
    if "site-class" not in result:
        return []
    cases, runs, rows = result.read("site-class").flat(), result.read("soil-runs").flat(), []
    for index, (site, target) in enumerate(zip(cases["site"], cases["target"], strict=True)):
        own = (runs["site"] == site) & (runs["target"] == target)
        peaks = [motion(cases[key][index], "g") for key in ("rock_pga", "surface_pga", "code_pga")]
        flagged = [(~runs["converged"][own]).sum(), runs["large_strain"][own].sum()]
        rows.append([f"{site}, {target}" if target else site, *peaks, own.sum(), *flagged])
    return [
        f"Site response: class {cases['site_class'][0] or 'unknown'} by GB 50011, with {cases['cover_m'][0]:.1f} m of "
        f"cover at {cases['equivalent_vs_m_s'][0]:.0f} m/s",
        *columns(["", "rock PGA", "surface PGA", "by GB 18306", "runs", "not converged", "large strain"], rows),
    ]
