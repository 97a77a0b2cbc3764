"""The sheets of the empty workbook for a user's own structural analyses."""

from collections.abc import Iterator

from psha.core.messages import _
from psha.io.sheets.template import SheetTemplate
from psha.stages.structure.files import ANALYSIS_COLUMNS, PUSHOVER_COLUMNS


def templates() -> Iterator[SheetTemplate]:
    yield SheetTemplate(
        _("pushover"),
        "[[structure]]",
        "pushover",
        _("A pushover curve, from the origin."),
        PUSHOVER_COLUMNS,
        {
            "drift": _("The roof drift, as 0.004 or 1/250."),
            "shear": _("The base shear."),
        },
    )
    yield SheetTemplate(
        _("IDA results"),
        "[[structure]]",
        "ida",
        _("An incremental dynamic analysis, with a row for each analysis."),
        ANALYSIS_COLUMNS,
        {
            "record": _("The name of the record."),
            "level": _("The structure's measure of motion, in g for an acceleration."),
            "drift": _("The roof drift, as 0.004 or 1/250."),
            "collapsed": _("1 if the structure collapsed, and otherwise 0."),
        },
    )
    yield SheetTemplate(
        _("stripes"),
        "[[structure]]",
        "stripes",
        _("A multiple-stripe analysis, with a row for each level."),
        ANALYSIS_COLUMNS,
        {
            "level": _("The structure's measure of motion, in g for an acceleration."),
            "analyses": _("The number of analyses."),
            "collapses": _("The number of those that collapsed."),
        },
    )
    yield SheetTemplate(
        _("capacities"),
        "[[structure]]",
        "capacities",
        _("The level at which each record first caused collapse."),
        ANALYSIS_COLUMNS,
        {
            "record": _("The name of the record."),
            "level": _("The structure's measure of motion, in g for an acceleration."),
        },
    )
