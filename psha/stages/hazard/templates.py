"""The sheets of the empty workbook for hazard that is given."""

from collections.abc import Iterator

from psha.core.messages import _
from psha.io.sheets.template import SheetTemplate
from psha.stages.hazard.given_files import CURVES, DESIGN_POINTS


def templates() -> Iterator[SheetTemplate]:
    yield SheetTemplate(
        _("given curves"),
        "[hazard]",
        "curves",
        _("Hazard curves from another program, in place of sources."),
        CURVES,
        {
            "site": _("Optional. The name of the site."),
            "imt": _("The measure, such as PGA or SA(0.2)."),
            "level": _("The motion: in g for an acceleration, and in cm/s for a velocity."),
            "annual_rate": _("The annual rate at which the level is exceeded."),
        },
    )
    yield SheetTemplate(
        _("design points"),
        "[hazard]",
        "design_points",
        _("Motions at a few hazard levels, through which a curve is drawn."),
        DESIGN_POINTS,
        {
            "site": _("Optional. The name of the site."),
            "imt": _("The measure, such as PGA or SA(0.2)."),
            "level": _("The motion: in g for an acceleration, and in cm/s for a velocity."),
            "probability": _("The probability of exceedance, as 0.1 or 10%."),
            "years": _("The years that the probability is for, such as 50."),
        },
    )
