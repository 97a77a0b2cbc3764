"""Site response for the terminal and the first page."""

from collections.abc import Iterator

import numpy as np

from psha.core.formats import motion_cell
from psha.core.messages import _
from psha.core.tables import Table
from psha.document.blocks import Block, Listing, Paragraph
from psha.document.names import case_name
from psha.stages.soil.tables import SITE_CLASS, SOIL_RUNS
from psha.stages.stored_run import StoredRun


def runs_of(runs: Table, site: str, target: str) -> np.ndarray:
    return np.flatnonzero((runs["site"] == site) & (runs["target"] == target))


def peak_listing(result: StoredRun) -> Listing:
    runs, cells = result.read(SOIL_RUNS), []
    for case in result.rows(SITE_CLASS):
        own = runs_of(runs, case.site, case.target)
        peaks = map(motion_cell, (case.rock_pga, case.surface_pga, case.code_pga))
        flagged = [(~runs["converged"][own]).sum(), runs["large_strain"][own].sum()]
        cells.append([case_name(case.site, case.target), *peaks, len(own), *flagged])
    header = ["", _("Rock"), _("Surface"), _("By GB 18306"), _("Runs"), _("Not converged"), _("Large strain")]
    return Listing(_("Peak acceleration on the soil, in g (gal)."), header, cells)


def summarise(result: StoredRun) -> Iterator[Block]:
    for first in result.rows(SITE_CLASS)[:1]:
        yield Paragraph(
            f"Site response: class {first.site_class or 'unknown'} by GB 50011, with {first.cover_m:.1f} m of cover at "
            f"{first.equivalent_vs_m_s:.0f} m/s"
        )
        yield peak_listing(result)
