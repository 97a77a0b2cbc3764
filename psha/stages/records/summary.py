"""The selected records for the terminal."""

from collections.abc import Iterator

from psha.core.formats import MISSING, span
from psha.document.blocks import Block, Listing
from psha.stages.records.tables import RECORD_SETS, RECORD_TARGETS, RECORDS
from psha.stages.stored_run import StoredRun


def summarise(result: StoredRun) -> Iterator[Block]:
    cells = []
    for each in result.rows(RECORD_SETS):
        labels = {"site": each.site, "target": each.target, "scenario": each.scenario}
        scales = [record.scale for record in result.rows(RECORDS, **labels)]
        ratios = [point.mean / point.value for point in result.rows(RECORD_TARGETS, matched=True, **labels)]
        names = [text or MISSING for text in labels.values()]
        cells.append([*names, f"{each.count} of {each.qualified}", span(scales, ".2f"), span(ratios, ".2f")])
    yield Listing("Selected records", ["site", "target", "spectrum", "chosen", "scale", "mean / target"], cells)
