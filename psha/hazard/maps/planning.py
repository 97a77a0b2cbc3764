"""Which sources of a map are read from tables. The others are evaluated at each site."""

from dataclasses import replace
from itertools import product

import numpy as np

from gmpe import Earthquakes
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import Sites
from psha.hazard.maps.block import TABLE_ERROR
from psha.hazard.maps.layers import DepthLayer, layers_of
from psha.hazard.maps.lookups import Lookups, lookup_bytes
from psha.hazard.maps.nodes import NEAR_KM, DistanceNodes
from psha.hazard.maps.site_scaling import SiteScaling
from psha.hazard.sampling_plan import spread_over

# Building a table of finite ruptures takes about as long as evaluating their source at this many sites, for each depth
# and each size of rupture at one magnitude.
SITES_WORTH_A_TABLE = 15
_MAX_BYTES = 2e9
# The fineness of the tables, and their greatest size for one ground. Finer ones leave fewer sites to the general path.
_FINENESS_AND_BYTES = (1.75, 7e8), (1.4, 1e9), (1.0, _MAX_BYTES)
_PROBES = 64


def _trial_earthquakes(layers: list[DepthLayer]) -> Earthquakes:
    """A few earthquakes that span the motions of the layers, on which the effect of the ground is measured."""
    mfds = [layer.component.mfd for layer in layers]
    magnitudes = np.linspace(min(mfd.m_min for mfd in mfds), max(mfd.m_max for mfd in mfds), 4)
    distances_km = np.geomspace(NEAR_KM, NEAR_KM + max(each.sampled.max_distance_km for each in layers), 8) - NEAR_KM
    magnitude, distance_km = (each.ravel() for each in np.meshgrid(magnitudes, distances_km))
    depths_km = [depth_km for layer in layers for depth_km in layer.component.depth_range_km]
    depth_km = np.resize([min(depths_km), max(depths_km), max(depths_km)], len(magnitude))
    points = Earthquakes.on_short_axis(magnitude, distance_km, rake=layers[0].component.rake)
    return replace(points, rupture_km=np.hypot(distance_km, depth_km), depth_km=depth_km, ztor_km=depth_km)


def _site_scalings(setup: HazardSetup, layers: list[DepthLayer], sites: Sites) -> dict[int, SiteScaling]:
    found = {}
    for index, model in enumerate(setup.tree.models):
        if own := [layer for layer in layers if any(gmm.model is model for gmm in layer.sampled.gmms)]:
            found[index] = SiteScaling(model, setup.settings.measures, _trial_earthquakes(own), sites)
    return found


def _tabulated_layers(lookups: Lookups, sites: Sites, fineness: float, one_ground_bytes: float) -> list[DepthLayer]:
    """The layers that get tables. Tables of finite ruptures are large, so they are built only where they save time.

    The sources that reach the most sites come first.
    """
    tree, probes = lookups.setup.tree, sites[spread_over(len(sites), _PROBES)]
    finite = {id(layer.sampled): layer.sampled for layer in lookups.layers if layer.component.ruptures}
    reached = dict.fromkeys(finite, 0.0)
    for place in zip(probes.lon, probes.lat, strict=True) if finite else ():
        for sampled in tree.within_reach(*place):
            reached[id(sampled)] = reached.get(id(sampled), 0) + len(sites) / len(probes)
    left_out, free_bytes = set(), _MAX_BYTES
    for key, sampled in sorted(finite.items(), key=lambda item: -reached[item[0]]):
        tables = size = one_ground = 0.0
        for layer, (number, gmm) in product(lookups.layers_of(sampled), enumerate(sampled.gmms)):
            assert layer.component.ruptures is not None
            references, sizes = lookups.references(gmm.model), len(layer.component.ruptures.size_rule.points)
            for table in lookups.keys(layer, number, 0):
                whole = lookup_bytes(len(table.nodes.used), lookups.setup.levels.ln_levels)
                in_whole_tables = references * lookups.table_bytes(table) / whole + (1 if table.skeleton else 0)
                tables += in_whole_tables * sizes / len(sampled.gmms)
                size, one_ground = size + references * lookups.table_bytes(table), one_ground + whole
        fits = size <= free_bytes and one_ground <= one_ground_bytes
        if fits and reached[key] >= SITES_WORTH_A_TABLE * tables * fineness**2:
            free_bytes, one_ground_bytes = free_bytes - size, one_ground_bytes - one_ground
        else:
            left_out.add(key)
    return [layer for layer in lookups.layers if id(layer.sampled) not in left_out]


def plan_lookups(setup: HazardSetup, sites: Sites) -> Lookups | None:
    """None if every site takes the general path."""
    settings, sources = setup.settings, setup.tree.sources
    averaged = all(sampled.source.averages_distance and not sampled.source.has_finite_ruptures for sampled in sources)
    if (
        settings.method != "stratified"
        or settings.tolerance < TABLE_ERROR * (0.5 if averaged else 1.5)
        # A sharp truncation puts corners in the tables.
        or settings.scatter.truncation < 2
    ):
        return None
    # A model's distance can exceed the one that the limit is set on.
    farthest_km = (each.max_distance_km + each.source.extent_km + each.source.depth_range_km[1] for each in sources)
    count = DistanceNodes.count_for(max([0, *farthest_km]))
    scalings: dict[int, SiteScaling] = {}
    for fineness, max_bytes in _FINENESS_AND_BYTES:
        every = [layer for sampled in sources for layer in layers_of(sampled, count, fineness)]
        scalings = scalings or _site_scalings(setup, every, sites)
        layers = _tabulated_layers(Lookups(setup, every, scalings), sites, fineness, max_bytes)
        if len(layers) == len(every):
            break
    return Lookups(setup, layers, scalings) if layers else None
