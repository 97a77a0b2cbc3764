"""Estimates of the time, memory and disk that a calculation needs, and their limits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from psha.hazard.calculator import Calculator
from psha.hazard.inputs import Sites
from psha.hazard.logic_tree import SampledSource
from psha.hazard.maps import ANGLES
from psha.hazard.sampling_plan import spread_over

if TYPE_CHECKING:
    from psha.hazard.maps.lookups import Lookups

MAX_CORE_HOURS = 2_000
MAX_RESULT_GB = 200
MAX_CATALOGUE_EVENTS = 5e9
# The limit on the arrays that one site needs at the same time.
MAX_SITE_GB = 2
# Tables of finite ruptures leave about this share of the sites to the general path.
_GENERAL_SHARE = 0.1


@dataclass(frozen=True)
class Cost:
    """A rough estimate. The time is for one core of a 2023 server, and may be wrong by a factor of three."""

    core_seconds: float
    worker_bytes: float
    shared_bytes: float
    disk_bytes: float
    blocks: int

    def seconds(self, workers: int) -> float:
        return 0.5 + self.core_seconds / min(workers, self.blocks)

    def memory_bytes(self, workers: int) -> float:
        return 9e7 + self.shared_bytes + self.worker_bytes * min(workers, self.blocks)


def _seconds_beyond_small_tables(lookups: "Lookups", reaching: list[SampledSource], general_seconds: float) -> float:
    """The time for sources that have large tables or none, given that of all the sources on the general path."""
    layers = [layer for sampled in reaching for layer in lookups.layers_of(sampled)]
    nodes = sum(len(each.used) for layer in layers for each in layer.nodes if not each.has_small_tables)
    untabulated = sum(not lookups.layers_of(sampled) for sampled in reaching) / max(1, len(reaching))
    general_share = min(1, untabulated + (_GENERAL_SHARE if nodes else 0))
    return nodes * (1.5e-7 + 1.2e-10 * lookups.setup.levels.ln_levels.size) + general_share * general_seconds


def estimate(calculator: Calculator, sites: Sites, blocks: list[np.ndarray], disk_bytes: int) -> Cost:
    """Raises ValueError if the job exceeds a limit. The message names the setting to change."""
    setup, lookups = calculator.setup, calculator.lookups
    settings, tree = setup.settings, setup.tree
    measures, levels = len(settings.measures), setup.levels.ln_levels.size
    probes = sites[spread_over(len(sites), 5)]
    # Each source, once for each of these sites that it reaches.
    reaching = [sampled for at in zip(probes.lon, probes.lat, strict=True) for sampled in tree.within_reach(*at)]
    gmms = sum(len(sampled.gmms) for sampled in reaching) / len(probes)
    angles = ANGLES if any(model.info.distance == "short-axis" for model in tree.models) else 1
    fast_sites = len(sites) if lookups else 0
    effort = max(1, (0.005 / settings.tolerance) ** 1.4)
    terms = len(tree.term_weights)

    if settings.method == "catalogue":
        events = settings.years * sum(sampled.source.mfd.rate for sampled in reaching) / len(probes)
        if events > MAX_CATALOGUE_EVENTS:
            raise ValueError(
                f"[hazard] years = {settings.years:g} gives {events:.2g} earthquakes, more than the limit of "
                f'{MAX_CATALOGUE_EVENTS:g}: lower years, or use method = "stratified"'
            )
        per_site, site_bytes = 0.02 + events * (5e-7 + 1.5e-7 * measures), 13 * 16.0 * levels * (terms + gmms + 5)
    else:
        events = (4e5 if settings.method == "classical" else 2e4) * effort
        per_site = (0.004 + 4e-4 * measures) * gmms + events * (4e-7 + measures * (1e-7 if angles > 1 else 5e-7))
        site_bytes = 3.0 * 128 * levels * terms
    layers = gmms * len(lookups.layers) / max(1, len(tree.sources)) if lookups else 0
    per_fast_site = 1.5e-4 * effort * (3 if angles > 1 else 1) + levels * (4e-8 * terms + 6e-9 * angles * layers)
    if lookups:
        per_fast_site += _seconds_beyond_small_tables(lookups, reaching, per_site * len(probes)) / len(probes)
    per_branch = 1e-7 * levels if tree.has_branches else 0
    core_seconds = (len(sites) - fast_sites) * per_site + fast_sites * per_fast_site
    core_seconds += len(sites) * len(tree.options) * per_branch + 0.004 * layers * len(blocks)
    site_bytes += 3 * disk_bytes / len(sites)

    fewer = "give fewer sites (a larger [grid] spacing_deg), fewer [hazard] imts or levels, or a smaller logic tree"
    if disk_bytes > MAX_RESULT_GB * 1e9:
        raise ValueError(
            f"the result would take {disk_bytes / 1e9:,.0f} GB, more than the limit of {MAX_RESULT_GB}: {fewer}"
        )
    if site_bytes > MAX_SITE_GB * 1e9:
        raise ValueError(
            f"each site would need {site_bytes / 1e9:.1f} GB of memory, more than the limit of {MAX_SITE_GB}: "
            "give fewer [hazard] imts or levels, or a smaller logic tree"
        )
    if core_seconds > MAX_CORE_HOURS * 3600:
        raise ValueError(
            f"the hazard would take about {core_seconds / 3600:,.0f} core-hours with method = {settings.method!r}"
            f", more than the limit of {MAX_CORE_HOURS:,}: increase [hazard] tolerance, lower years, or {fewer}"
        )
    tables = lookups.capacity_bytes if lookups else 0
    worker_bytes = site_bytes + 5e7 + (200 * 8 * levels * 20 if fast_sites else 2e3 * levels)
    return Cost(core_seconds, worker_bytes, tables + 400 * len(sites), disk_bytes + 1e5, len(blocks))
