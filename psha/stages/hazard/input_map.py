"""The map of `psha check --plot`. Unlike the report's, it has every source and site, however far apart they are."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.figure import Figure

from psha.core.messages import _, sentences
from psha.document import geography
from psha.document.drawing import INK
from psha.document.geography import Frame
from psha.hazard.inputs import Sites
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.report.source_map import MapLabels, draw_sources, is_in_view, near_frame, zone_styles
from sources.description import SourceDescription

# If the whole map is this many times as large as the sites' surroundings, those get a second map.
_MAX_ZOOM = 2.5
# More rings than this would hide the sources.
_MAX_RINGS = 40
_RING_COLOUR = "#c2009b"
# A zone or fault smaller than this share of the map could not be seen.
_MIN_VISIBLE_SHARE = 0.006


def _frame_of(places: np.ndarray) -> Frame:
    """The narrowest frame around rows of (longitude, latitude). It leaves out the widest gap in longitude."""
    lon, lat = np.unique(places[:, 0] % 360), places[:, 1]
    gaps = np.diff(lon, append=lon[0] + 360)
    width = 360 - gaps.max()
    centre = float(geography.unwrapped(lon[gaps.argmax()] - width / 2, 0))
    return Frame(centre - width / 2, lat.min(), centre + width / 2, lat.max())


def _whole_frame(sources: Sequence[SourceDescription], sites: Sites) -> Frame:
    places = [np.column_stack([sites.lon, sites.lat]), *(source.footprint.vertices for source in sources)]
    # The edges of a large zone are curved on this map, and reach beyond its corners.
    outlines = geography.source_lines(sources, _frame_of(np.concatenate(places)).padded(0))[0]
    frame = _frame_of(np.concatenate([*places, *outlines])).padded(0.07, least_deg=0.2)
    return Frame(frame.west, max(frame.south, -90), frame.east, min(frame.north, 90))


def _mark_small_sources(labels: MapLabels, sources: Sequence[SourceDescription]) -> None:
    frame = labels.frame
    shapes = (geography.on_map(each.footprint.vertices, frame) for each in sources if not len(each.points))
    least_deg = _MIN_VISIBLE_SHARE * frame.size_deg
    if small := [each[0] for each in shapes if np.hypot(*np.ptp(each, axis=0) * (frame.lon_scale, 1)) < least_deg]:
        label = _("Source too small for this scale")
        labels.axes.plot(*np.transpose(small), "D", color=INK, markersize=2, mew=0, label=label, rasterized=True)


def _ring(labels: MapLabels, sources: Sequence[SourceDescription], names: Collection[str]) -> list[str]:
    """Ring and label the sources of these names that are in view. Returns their names."""
    frame, places = labels.frame, {}
    for source in sources:
        if source.name in names:
            lon, lat, _radius_km = source.footprint.circle
            if frame.holds(x := frame.x(lon), np.asarray(lat)):
                places[source.name] = np.array([x, lat])
    if places:
        label = _("Out of reach of every site")
        labels.axes.plot(
            *np.transpose([*places.values()]), "o", markersize=8, mfc="none", mec=_RING_COLOUR, label=label
        )
    for name, place in places.items():
        labels.write(name, place, color=_RING_COLOUR)
    return list(places)


def input_map(inputs: HazardInputs, sites: Sites, out_of_reach: Collection[str]) -> Figure:
    """`out_of_reach` has the names of the sources that no site is within the distance limit of."""
    sources = inputs.source_parts
    count = len({source.name for source in sources})
    title = sentences(
        _("Sources: {sources:,}. Sites: {sites:,}.", sources=count, sites=len(sites)),
        _("Sources out of reach: {count:,}.", count=len(out_of_reach)) if out_of_reach else "",
    )
    whole = _whole_frame(sources, sites)
    maps = [(whole, sources, title)]
    # The report's frame extends towards every source, so a misplaced one is left out of it here.
    reached = [source for source in sources if source.name not in out_of_reach]
    if reached and whole.size_deg > _MAX_ZOOM * (near := near_frame(reached, sites, inputs.reach_km)).size_deg:
        maps.append((near, [source for source in sources if is_in_view(source, near)], _("Near the sites")))
    figure, panels = geography.stacked_canvas([frame for frame, _sources, _title in maps], right=2.2, tallest=4.6)
    styles = zone_styles(sources)
    for axes, (frame, own, title) in zip(panels, maps, strict=True):
        labels = MapLabels(axes, frame)
        _mark_small_sources(labels, own)
        ringed = _ring(labels, own, out_of_reach) if len(out_of_reach) <= _MAX_RINGS else []
        draw_sources(labels, own, styles, sites, inputs.reach_km, every_site=True, labelled=ringed)
        axes.set_title(title)
    return figure
