"""Tables of the source model: belts, sources, their ruptures, and the distances to which they count."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from psha.core.formats import MISSING, span
from psha.core.messages import N_, _, clauses, pgettext
from psha.document.blocks import Listing
from psha.document.names import site_name
from psha.hazard.distance_limit import DistanceLimit
from psha.hazard.inputs import Sites
from psha.stages.hazard.inputs import BeltInputs, HazardInputs
from sources.description import RuptureDescription, SourceDescription

MAX_ROWS = 60
# If there are more sources than MAX_ROWS, this many are listed.
_NEAREST_SOURCES = 20
# The most names or alternatives in one cell.
_MAX_ITEMS = 6
_KINDS = {
    "zone": N_("Zone"),
    "point": N_("Point source"),
    "gridded source": N_("Gridded source"),
    "fault": N_("Fault"),
    "complex fault": N_("Complex fault"),
    "characteristic fault": N_("Characteristic fault"),
}

# One source. A gridded source has a part for each model of ruptures in it.
Parts = Sequence[SourceDescription]


def _first_items(items: Sequence[str], separator: str) -> str:
    shown = separator.join(items[:_MAX_ITEMS])
    return _("{shown} … {count:,} in all", shown=shown, count=len(items)) if len(items) > _MAX_ITEMS else shown


def _alternatives(pairs: Sequence[tuple[str | float, float]]) -> str:
    """Values, each with its weight if there are several."""
    texts = [value if isinstance(value, str) else f"{value:g}" for value, _weight in pairs]
    if len(pairs) > 1:
        texts = [f"{text} ({weight:.3g})" for text, (_value, weight) in zip(texts, pairs, strict=True)]
    return _first_items(texts, "; ")


def _kind(kind: str) -> str:
    return _(_KINDS[kind]) if kind in _KINDS else kind.capitalize()


def _belts(belts: Sequence[BeltInputs]) -> Listing:
    rows = [
        [belt.name, _alternatives(belt.b), _alternatives(belt.rate), f"{belt.m_min:g}", _alternatives(belt.m_max)]
        for belt in belts
    ]
    header = [_("Belt"), "b", _("Earthquakes a year"), _("Min. M"), _("Max. M")]
    return Listing(_("Seismic belts."), header, rows).first_rows(MAX_ROWS)


def _distance_km(parts: Parts, sites: Sites, site: int) -> float:
    return min(part.distance_km(sites.lon[site], sites.lat[site]) for part in parts)


def _overview(sources: Sequence[Parts]) -> Listing:
    groups: dict[tuple[str, str], list[Parts]] = {}
    for parts in sources:
        groups.setdefault((parts[0].kind, parts[0].region), []).append(parts)
    rows = [
        [
            _kind(kind),
            region,
            f"{len(own):,}",
            span((m_max for part in chain(*own) for _m_min, m_max, _rate in part.recurrences), ".3g"),
            span((depth_km for part in chain(*own) for depth_km in part.depth_range_km), ".3g"),
        ]
        for (kind, region), own in groups.items()
    ]
    header = [_("Kind"), _("Region"), _("Number"), _("Max. M"), _("Depths (km)")]
    return Listing(_("The {count:,} sources, by kind.", count=len(sources)), header, rows).first_rows(MAX_ROWS)


def _recurrence_cells(parts: Parts) -> list[str]:
    """The least and greatest magnitude and the rate of all the parts together, each as a range over the branches."""
    m_min, m_max, rate = np.array([part.recurrences for part in parts]).transpose(2, 0, 1)
    return [span(each, ".3g") for each in (np.fmin.reduce(m_min), np.fmax.reduce(m_max), rate.sum(axis=0))]


def _sources(caption: str, sources: Sequence[Parts], distances_km: Sequence[float] | None) -> Listing:
    rows = []
    for index, parts in enumerate(sources):
        first, kind = parts[0], _kind(parts[0].kind)
        count = len(np.unique(np.concatenate([part.points for part in parts]), axis=0))
        rows.append(
            [
                first.name,
                _("{kind}, {count:,} points", kind=kind, count=count) if count > 1 else kind,
                _first_items(list(dict.fromkeys(part.region for part in parts)), ", "),
                *_recurrence_cells(parts),
                f"{first.area_km2:,.0f}" if first.area_km2 else MISSING,
                f"{distances_km[index]:.1f}" if distances_km else "",
            ]
        )
    header = [_("Source"), _("Kind"), _("Region"), _("Min. M"), _("Max. M"), _("Earthquakes a year")]
    header += [_("Area (km²)"), _("Distance to the site (km)")]
    note = (
        _("A range covers the branches of the logic tree.")
        if any(len(parts[0].recurrences) > 1 for parts in sources)
        else ""
    )
    return Listing(caption, header, rows, note)


def _rupture_size(ruptures: RuptureDescription) -> str:
    if ruptures.scaling is None:
        return _("Whole surface") if ruptures.is_finite else _("Point")
    relation, aspect_ratio, area_sigma = ruptures.scaling
    scatter = f", σ {area_sigma:g}" if area_sigma else ""
    return f"{relation}, L/W {aspect_ratio:g}{scatter}"


def _rupture_cells(source: SourceDescription) -> tuple[str, ...]:
    """The size of a source's ruptures, the depths that they span, their hypocentres and their mechanisms."""
    ruptures = source.ruptures
    if source.is_fault:
        hypocentres: str = _("Rupture's centre") if ruptures.is_centred else _("Along the rupture")
        _strikes, dips, rakes, _weights = zip(*ruptures.mechanisms, strict=True)
        mechanisms = f"{_('trace')} / {span(dips, '.0f')} / {rakes[0]:g}"
    else:
        hypocentres = clauses(
            _alternatives(ruptures.depths_km), _("moved to the centre") if ruptures.is_centred else ""
        )
        angles = [
            (f"{pgettext('strike', 'any') if strike is None else f'{strike:g}'} / {dip:g} / {rake:g}", weight)
            for strike, dip, rake, weight in ruptures.mechanisms
        ]
        mechanisms = _alternatives(angles)
    layer = span(source.depth_range_km, ".4g") if ruptures.is_finite else MISSING
    return _rupture_size(ruptures), layer, hypocentres, mechanisms


def _ruptures(sources: Sequence[Parts]) -> Listing:
    """Sources whose ruptures are alike share a row. The parts of one source are divided by a bar."""
    groups: dict[tuple[str, ...], dict[str, None]] = {}
    for parts in sources:
        columns = zip(*map(_rupture_cells, parts), strict=True)
        cells = tuple(_first_items(list(dict.fromkeys(column)), " | ") for column in columns)
        groups.setdefault(cells, {})[parts[0].name] = None
    header = [_("Sources"), _("Rupture"), _("Depths (km)"), _("Hypocentres (km)"), _("Strike / dip / rake (°)")]
    note = ""
    if any(part.ruptures.scaling for part in chain(*sources)):
        note = _(
            "A finite rupture's area is that of a scaling relation. L/W is the ratio of its length to its width, and "
            "σ is the standard deviation of lg(area)."
        )
    rows = [[_first_items(list(names), ", "), *cells] for cells, names in groups.items()]
    return Listing(_("The ruptures of those sources, with weights in brackets."), header, rows, note)


def source_listings(inputs: HazardInputs, sites: Sites, site: int) -> Iterator[Listing]:
    """If there are many sources, those nearest to the `site` are listed."""
    if inputs.belts:
        yield _belts(inputs.belts)
    sources, caption = list(inputs.sources), _("Sources.")
    if are_many := len(sources) > MAX_ROWS:
        yield _overview(sources).without_empty_columns()
        sources = sorted(sources, key=lambda parts: _distance_km(parts, sites, site))[:_NEAREST_SOURCES]
        caption = _("The {count} sources nearest to {name}.", count=len(sources), name=site_name(sites.name[site]))
    distances_km = [_distance_km(parts, sites, site) for parts in sources] if are_many or len(sites) == 1 else None
    yield _sources(caption, sources, distances_km).without_empty_columns()
    yield _ruptures(sources).without_empty_columns()


def _limit(limit: DistanceLimit) -> str:
    if not limit.magnitudes:
        return f"{limit.distances_km[0]:g} km"
    pairs = zip(limit.magnitudes, limit.distances_km, strict=True)
    points = _first_items([f"M {magnitude:g}: {km:g} km" for magnitude, km in pairs], "; ")
    return _("{points}. It is linear between these points, and magnitudes outside them are left out", points=points)


def distance_limit_rows(by_region: Mapping[str, DistanceLimit]) -> list[tuple[str, str]]:
    """Rows for the table of settings: one, or one for each region if their limits differ."""
    first = next(iter(by_region.values()))
    name = _("Greatest rupture distance") if first.metric == "rupture" else _("Greatest Joyner-Boore distance")
    if len(set(by_region.values())) == 1:
        return [(name, _limit(first))]
    return [(f"{name}: {region or _('no region')}", _limit(limit)) for region, limit in by_region.items()][:MAX_ROWS]
