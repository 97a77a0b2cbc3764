"""Artificial histories and the calibrated design spectrum, for the terminal and the first page."""

from collections.abc import Iterator, Sequence

from psha.core import formats
from psha.core.formats import MISSING, fixed, percent
from psha.core.messages import _, clauses
from psha.core.tables import Row
from psha.document.blocks import Block, Listing
from psha.document.names import case_name
from psha.stages.stored_run import StoredRun
from psha.stages.synthetic.tables import DESIGN_PARAMETERS, HISTORY_SETS, SYNTHETIC


def set_name(group: Row) -> str:
    ground = _("rock") if group.ground == "rock" else _("surface")
    return case_name(group.site, group.target, ground)


def design_listing(fits: list[Row]) -> Listing:
    cells = [
        [f"{set_name(each)} ({each.spectrum})", formats.motion(each.amax_g), f"{each.beta_max:.2f}", each.alpha_max]
        + [f"{value:.2f}" for value in (each.t1_s, each.tg_s, each.gamma)]
        + [f"{each.lowest_ratio:.2f} ({each.lowest_at_s:.2f} s)"]
        for each in fits
    ]
    header = [_("Spectrum"), "Amax", "βmax", "αmax", "T1 (s)", "Tg (s)", "γ", _("Lowest ratio")]
    note = _("The last column is its lowest ratio to the spectrum that it is fitted to.")
    return Listing(_("Calibrated design spectrum."), header, cells, note)


def _set_cells(group: Row, members: Sequence[Row]) -> list[str]:
    failed = sum(not member.passed for member in members)
    return [
        group.site or MISSING,
        group.target or MISSING,
        clauses(group.spectrum, "calibrated" if group.calibrated else ""),
        group.ground,
        clauses(f"{len(members) - failed} of {len(members)}", f"{failed} FAILED" if failed else ""),
        percent(max(member.miss for member in members)),
        fixed(max(member.correlation for member in members)),
        f"{group.duration_s:.1f} s",
    ]


def summarise(result: StoredRun) -> Iterator[Block]:
    if sets := result.rows(HISTORY_SETS):
        header = ["site", "target", "spectrum", "motion", "passed", "largest error", "correlation", "duration"]
        cells = [_set_cells(group, result.rows(SYNTHETIC, site=group.site, target=group.target)) for group in sets]
        yield Listing("Artificial histories", header, cells)
    if fits := result.rows(DESIGN_PARAMETERS):
        yield design_listing(fits)
