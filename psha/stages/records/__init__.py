"""The records stage: real accelerograms, selected and scaled to follow a spectrum."""

from collections.abc import Iterator

import numpy as np

from psha.core.errors import InputError
from psha.core.tables import Notice, Table, rows
from psha.motions.histories import stored_histories
from psha.motions.record import Record
from psha.stages.records.plan import Plan, prepare
from psha.stages.records.record_sets import RecordSet, choose_sets
from psha.stages.records.tables import tables
from psha.stages.stored_run import StoredRun
from psha.terminal import columns

__all__ = ["prepare", "run", "selected_records", "summarise"]


def _artificial_count(result: StoredRun, site: str, target: str) -> int:
    """How many artificial histories the job makes for a site and target, where "" stands for any."""
    if result.study.job.synthetic is None:
        return 0
    plan = result.plan("synthetic")
    pairs = ((site, plan.request.sites), (target, plan.request.targets))
    return plan.section.count * all(not name or name in names or "" in names for name, names in pairs)


def run(plan: Plan, result: StoredRun) -> Iterator[Table | Notice]:
    parts = list(choose_sets(plan, result))
    sets = [part for part in parts if isinstance(part, RecordSet)]
    notices = [part for part in parts if isinstance(part, Notice)]
    if not sets:
        raise InputError(*(f"{result.study.label}: {notice.text}" for notice in notices))
    yield from notices
    artificial = {(each.site, each.target): _artificial_count(result, each.site, each.target) for each in sets}
    yield from tables(plan, sets, artificial)


def selected_records(result: StoredRun, site: str, target: str) -> list[Record]:
    """The scaled rock records of a site and target. A set that follows a file and names neither serves all."""
    found = (history for _, history in stored_histories(result, "record"))
    return [
        each.record
        for each in found
        if each.site in (site, "") and each.target in (target, "") and each.ground == "rock"
    ]


def summarise(result: StoredRun) -> list[str]:
    if "records" not in result:
        return []
    lines = []
    for each in rows(result.read("records-sets")):
        labels = {"site": each.site, "target": each.target, "scenario": each.scenario}
        scales = [record.scale for record in rows(result.read("records"), **labels)]
        ratios = [point.mean / point.value for point in rows(result.read("records-target"), matched=True, **labels)]
        spans = (f"{np.min(values):.2f}–{np.max(values):.2f}" for values in (scales, ratios))
        lines.append([*(text or "-" for text in labels.values()), f"{each.count} of {each.qualified}", *spans])
    return ["Selected records", *columns(["site", "target", "spectrum", "chosen", "scale", "mean / target"], lines)]
