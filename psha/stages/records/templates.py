"""The sheet of the empty workbook for a library of records."""

from collections.abc import Iterator

from psha.core.messages import _
from psha.io.sheets.template import SheetTemplate
from psha.motions.library import COLUMNS


def templates() -> Iterator[SheetTemplate]:
    yield SheetTemplate(
        _("record library"),
        "[records]",
        "library",
        _("A library of real records, whose files are beside the workbook."),
        COLUMNS,
        {
            "file": _("The path of the record's file, from the workbook's folder."),
            "event": _("Optional. The name of the earthquake."),
            "station": _("Optional. The name of the station."),
            "magnitude": _("The moment magnitude."),
            "distance_km": _("The distance from the earthquake."),
            "vs30": _("Optional. The Vs30 of the station."),
        },
    )
