"""The sheets of the empty workbook for sites, sources and coefficients."""

from collections.abc import Iterator

from psha.core.messages import _
from psha.io.sheets.template import SheetTemplate
from psha.job import coefficient_tables, columns


def templates() -> Iterator[SheetTemplate]:
    yield SheetTemplate(
        _("site list"),
        "[sites]",
        "file",
        _("The places at which the hazard is computed."),
        columns.SITES,
        {
            "name": _("The name of the site."),
            "lon": _("Longitude, in decimal degrees or as 105°52′30″."),
            "lat": _("Latitude, in the same form."),
            "vs30": _("Optional. The mean shear-wave velocity of the top 30 m, for models that use it."),
        },
    )
    yield SheetTemplate(
        _("belts"),
        "[belts]",
        "file",
        _("Seismic belts. The rate of each magnitude band is divided among the zones of a belt."),
        columns.BELTS,
        {
            "name": _("The name of the belt."),
            "b": _("The b-value of the Gutenberg-Richter law."),
            "rate": _("Earthquakes per year, from the lowest magnitude up."),
            "m_min": _("The lowest magnitude."),
            "m_max": _("The upper magnitude."),
            "bands": _("The edges of the magnitude bands, from the lowest magnitude to the upper one, as 4; 6; 7; 8."),
        },
    )
    yield SheetTemplate(
        _("zones"),
        "[zones]",
        "file",
        _("Potential source zones. Add a column w4, w5 and so on for each further band."),
        columns.ZONES,
        {
            "name": _("The name of the zone."),
            "belt": _("The name of its belt."),
            "m_max": _("The upper magnitude."),
            "azimuths": _(
                "Optional. Degrees clockwise from north: one value, or values with weights, as 70:0.7; 120:0.3."
            ),
            "depths_km": _("Optional. The depth of hypocentres: one value, or values with weights, as 5:0.4; 15:0.6."),
            "w1": _("Its share of the belt's earthquakes in the first band, from 0 to 1."),
            "w2": _("The same, for the second band."),
            "w3": _("The same, for the third band."),
        },
    )
    yield SheetTemplate(
        _("outlines"),
        "[zones]",
        "outlines",
        _("The vertices of each zone, in order around its edge."),
        (*columns.VERTEX_ZONE, *columns.VERTEX),
        {
            "zone": _("The name of the zone."),
            "lon": _("Longitude, in decimal degrees or as 105°52′30″."),
            "lat": _("Latitude, in the same form."),
        },
    )
    yield SheetTemplate(
        _("faults"),
        "[faults]",
        "file",
        _("Faults. The manual gives the columns for other kinds of recurrence."),
        (*columns.FAULTS, columns.TRACE),
        {
            "name": _("The name of the fault."),
            "trace": _("The longitude and latitude of each vertex, as 104.1 31.5; 103.7 31.2."),
            "dip": _("The dip, above 0 and at most 90."),
            "dip_direction": _(
                "Optional. The side to which it dips, such as NW. By default it is to the right of the trace."
            ),
            "rake": _("Optional. The rake, from -180 to 180."),
            "top_km": _("The depth of its top."),
            "bottom_km": _("The depth of its bottom."),
            "b": _("The b-value of the Gutenberg-Richter law."),
            "rate": _("Earthquakes per year, from the lowest magnitude up."),
            "m_min": _("The lowest magnitude."),
            "m_max": _("The upper magnitude."),
        },
    )
    yield SheetTemplate(
        _("points"),
        "[points]",
        "file",
        _("Point sources, each with a Gutenberg-Richter law."),
        columns.POINTS,
        {
            "name": _("The name of the source."),
            "lon": _("Longitude, in decimal degrees or as 105°52′30″."),
            "lat": _("Latitude, in the same form."),
            "b": _("The b-value of the Gutenberg-Richter law."),
            "rate": _("Earthquakes per year, from the lowest magnitude up."),
            "m_min": _("The lowest magnitude."),
            "m_max": _("The upper magnitude."),
            "azimuths": _(
                "Optional. Degrees clockwise from north: one value, or values with weights, as 70:0.7; 120:0.3."
            ),
            "depths_km": _("Optional. The depth of hypocentres: one value, or values with weights, as 5:0.4; 15:0.6."),
        },
    )
    yield SheetTemplate(
        _("gridded"),
        "[[gridded]]",
        "file",
        _("The cells of a gridded source. Its section also needs a name."),
        columns.GRIDDED,
        {
            "lon": _("Longitude, in decimal degrees or as 105°52′30″."),
            "lat": _("Latitude, in the same form."),
            "b": _("The b-value of the Gutenberg-Richter law."),
            "rate": _("Earthquakes per year, from the lowest magnitude up."),
            "m_min": _("The lowest magnitude."),
            "m_max": _("The upper magnitude."),
            "depth_km": _("Optional. The depth of hypocentres."),
        },
    )
    yield SheetTemplate(
        _("coefficients"),
        "[[gmpe]]",
        "table",
        _("An elliptical model: lg Y = c1 + c2·M + c3·M² + c4·lg(R + c5·exp(c6·M)), with Y in gal or cm/s."),
        coefficient_tables.COLUMNS,
        {
            "imt": _("PGA, PGV, or a period in seconds."),
            "axis": _("long or short. Each measure needs a row for both."),
            "m_upto": _("Optional. The highest magnitude that the row is for."),
            "c1": _("A coefficient of the equation."),
            "c2": _("A coefficient of the equation."),
            "c3": _("A coefficient of the equation."),
            "c4": _("A coefficient of the equation."),
            "c5": _("A coefficient of the equation."),
            "c6": _("A coefficient of the equation."),
            "sigma": _("The standard deviation of lg Y."),
        },
    )
