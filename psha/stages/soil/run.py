"""Runs the site response."""

from collections.abc import Generator, Iterator

import numpy as np

from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.tables import Table
from psha.motions.histories import History, history_tables
from psha.motions.record import Record, named_apart
from psha.motions.synthesis import match_set, specify
from psha.motions.target import Spectrum
from psha.soil.column import mean_column
from psha.soil.ensemble import geometric_statistics, run_columns
from psha.soil.response import SoilResponse, respond
from psha.stages.records.result import SelectedRecords
from psha.stages.records.schema import Records
from psha.stages.scope import UNNAMED_SITE
from psha.stages.soil import notices, outputs
from psha.stages.soil.inputs import SoilInputs
from psha.stages.soil.plan import SoilPlan
from psha.stages.soil.result import SurfaceSpectra
from psha.stages.spectra.artificial import choose_envelope, failure_notices, history_seed
from psha.stages.spectra.notices import no_spectrum, notice_start, spectrum_notices
from psha.stages.spectra.targets import TargetSpectra
from psha.stages.stage import Outputs, RunContext
from psha.stages.synthetic.schema import Synthetic

_ARTIFICIAL_MOTIONS, _CONTROL_PERIODS = 5, 60


def _artificial_motions(
    plan: SoilPlan, spectra: TargetSpectra, site: str, target: str, rock_g: np.ndarray
) -> tuple[list[Record], list[Notice]]:
    """Input that matches a rock spectrum. Any motion that fails its limits is left out, with a notice."""
    study, start, problems = spectra.study, notice_start("soil", site, target), Problems()
    assert plan.request is not None and plan.request.outline is not None
    # Only the spectrum's own periods are used. Between them, it is only a straight line.
    own = np.isin(plan.periods_s, plan.request.outline.periods_s.round(9)) & ~np.isnan(rock_g)
    earthquake = spectra.governing_earthquake(site, target)
    envelope, _earthquake, found = choose_envelope(study.section(Synthetic), start, earthquake)
    with problems.at(f"{study.label}: {start}: artificial rock motions"):
        asked = specify(Spectrum(plan.periods_s[own], rock_g[own]), count=_CONTROL_PERIODS)
        histories = match_set(asked, envelope, _ARTIFICIAL_MOTIONS, history_seed(study, "rock", site, target))
        if not any(each.passed for each in histories):
            raise ValueError(
                "no artificial motion could be matched to the rock spectrum: give motions, or select some with "
                "[records]"
            )
    problems.check()
    found += failure_notices(start, histories, asked)
    if study.section(Records):
        found.append(
            Notice(
                "{start}: no rock records were selected here, so artificial rock motions are the input.", start=start
            )
        )
    return [each.record for each in histories if each.passed], found


def _case(
    plan: SoilPlan, site: str, target: str, motions: list[Record], rock_g: np.ndarray | None, workers: int
) -> Generator[Table | Notice, None, np.ndarray]:
    """The analyses of one site and target. Returns the surface spectrum in g."""
    labels, start = {"site": site or UNNAMED_SITE, "target": target}, notice_start("soil", site, target)
    inputs, ratios = [], []
    responses: list[SoilResponse] = []
    for record in motions:
        runs = run_columns(list(plan.columns.values()), record, plan.periods_s, plan.method, workers)
        inputs.append(runs.input_g)
        ratios.append(runs.surface_g / runs.input_g)
        responses += runs.responses
        named = labels | {"motion": record.name}
        yield from outputs.run_tables(named, plan.columns, runs, plan.periods_s, plan.section.strain_limit_pct)
    amplification, sigma_ln = geometric_statistics(np.concatenate(ratios))
    input_g = geometric_statistics(np.array(inputs))[0]
    rock_g = input_g if rock_g is None else rock_g
    yield from outputs.spectrum_tables(labels, plan.spectrum, plan.periods_s, amplification, sigma_ln, rock_g)
    yield outputs.class_table(labels, plan.profile, rock_g[0], amplification[0])
    yield from notices.run_notices(start, plan.section, responses)
    yield from notices.level_notices(start, input_g[0], rock_g[0])
    return rock_g * amplification


def _surface_histories(plan: SoilPlan, site: str, target: str, motions: list[Record]) -> Iterator[History]:
    for record in motions:
        response = respond(plan.columns[0], record.acceleration_g, record.dt_s, plan.method)
        caution = f"input motion {record.name}: {record.caution}" if record.caution else ""
        surface = Record(record.name, record.dt_s, response.surface_g, caution=caution)
        yield History(surface, site, target, "surface", f"the soil's response to {record.name}", response.converged)


def run(plan: SoilPlan, context: RunContext) -> Outputs[SurfaceSpectra]:
    spectra, selected, found_spectra = TargetSpectra.of(context), context.earlier.get(SelectedRecords), {}
    yield SoilInputs.of(context.study)
    yield from plan.notices
    yield outputs.columns_table(plan.profile, {0: mean_column(plan.profile)} | plan.columns)
    made: list[History] = []
    surfaces: list[History] = []
    for site, target in plan.cases:
        start, rock_g = notice_start("soil", site, target), None
        if plan.request:
            if not (wanted := spectra.at(plan.request, site, target)):
                yield no_spectrum(start, plan.request.kind)
                continue
            yield from spectrum_notices(start, plan.request, wanted, context.study)
            # Their envelope, with NaN beyond their periods.
            rock_g = np.max([each.spectrum.at(plan.periods_s) for each in wanted], axis=0)
        motions = plan.motions or named_apart(selected.rock_records(site, target) if selected else [])
        if not motions:
            assert rock_g is not None
            motions, found = _artificial_motions(plan, spectra, site, target, rock_g)
            made += [History(record, site, target, "rock", "input to the soil") for record in motions]
            yield from found
        problems = Problems()
        with problems.at(plan.place):
            plan.check_size(motions)
        problems.check()
        surface_g = yield from _case(plan, site, target, motions, rock_g, context.workers)
        found_spectra[site, target] = plan.periods_s[~np.isnan(surface_g)], surface_g[~np.isnan(surface_g)]
        if not plan.section.realizations:
            surfaces += _surface_histories(plan, site, target, motions)
    yield from history_tables("rock-input", made)
    yield from history_tables("soil-surface", surfaces)
    return SurfaceSpectra(found_spectra, any(target for _site, target in plan.cases))
