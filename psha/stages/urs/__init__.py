"""Uniform risk spectra (Wang & Lü 2021), and the conditional spectra at their motions."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from psha.core.tables import Notice, Table
from psha.stages.available_hazard import Available
from psha.stages.scope import FEW_SITES
from psha.stages.stored_run import StoredRun
from psha.stages.urs.plan import Request, requests
from psha.stages.urs.question import uniform_risk_spectra
from psha.stages.urs.spectra import LEVELS, conditional, spectra, sweep
from psha.terminal import columns, motion, nearest_periods

if TYPE_CHECKING:
    from psha.job.study import Study

__all__ = ["prepare", "run", "summarise", "uniform_risk_spectra"]

_SHOWN_PERIODS_S = (0, 0.2, 1, 10)


def prepare(study: "Study") -> list[Request]:
    return requests(study.job.urs, Available.in_study(study), study.label)


def run(plan: list[Request], result: StoredRun) -> Iterator[Table | Notice]:
    rows = [
        (each.name, each.risk, s.annual_rate, s.beta, s.p_vre, s.p_mce, s.p_dbe, s.k1, s.k2)
        for each in plan
        for s in [each.scheme]
    ]
    header = ["scheme", "risk", "annual_rate", "beta", "p_vre", "p_mce", "p_dbe", "k1", "k2"]
    yield Table.from_rows("urs-schemes", header, rows, "What each scheme of uniform risk assumes")
    yield from spectra(result, plan)
    for request in plan:
        yield from sweep(result, request)
        yield from conditional(result, request)


def summarise(result: StoredRun) -> list[str]:
    count = result.length("urs")
    table = result.read("urs", slice(0, FEW_SITES if count <= FEW_SITES else 1))
    sites, schemes, _, measures = table.shape
    nearest = nearest_periods(table["period_s"][0, 0, 0], _SHOWN_PERIODS_S)
    shown = range(measures) if measures <= len(_SHOWN_PERIODS_S) else sorted(nearest)
    rows = []
    for cell in ((site, scheme, 0, imt) for site in range(sites) for scheme in range(schemes) for imt in shown):
        motions = [motion(table[level][cell], table["unit"][cell]) for level in LEVELS]
        coefficient = table["risk_coefficient"][cell]
        labels = [str(table[key][cell]) for key in ("site", "scheme", "imt")]
        rows.append([*labels, *motions, "-" if np.isnan(coefficient) else f"{coefficient:.3f}"])
    header = ["site", "scheme", "measure", "very rare", "max. considered", "design", "risk coefficient"]
    rest = ["The table urs has every site and measure, and the analytic method."]
    return [
        "Uniform risk spectra, by the risk integral",
        *columns(header, rows),
        *["Name `sites` to get the sweep over β and conditional spectra."]
        * (sites < count and "urs-sweep" not in result),
        *(rest if sites < count or len(shown) < measures else []),
    ]
