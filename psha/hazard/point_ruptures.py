"""How much point ruptures lower the motions of models that take the distance to a rupture.

One small set of events is evaluated twice: as points, and as typical rectangles about the same hypocentres. The ratio
of the two motions is therefore much more precise than either of them.
"""

from dataclasses import replace

import numpy as np

from psha.core.messages import Notice
from psha.hazard.exceedance import exact_rates
from psha.hazard.ground_motions import SiteContext, predict_ground_motions
from psha.hazard.hazard_setup import HazardSetup
from psha.hazard.inputs import Sites
from psha.hazard.logic_tree import SampledSource
from psha.hazard.sampling_plan import power_of_two, spread_over
from risk.target_levels import find_target_levels
from sources import Source, WeightedEvents
from sources.sampling import pilot_sample

# A warning is given if motions are lower by more than this share.
MAX_LOWERING = 0.1
_SITES, _MEASURES = 4, 3
_EVENTS, _MIN_EVENTS_PER_STRATUM = 4096, 4
_LEVEL_STEP = 3
# 10% and 2% in 50 years, for a job that names no target.
_USUAL_RATES = np.array([1 / 475, 1 / 2475])


def _with_rectangles(sampled: SampledSource) -> Source | None:
    """None if the source has finite ruptures already, or if its models use only the epicentre or the hypocentre."""
    matters = any(gmm.model.info.distance in ("rupture", "joyner-boore") for gmm in sampled.gmms)
    return sampled.source.with_rectangles() if matters else None


def _rates(
    setup: HazardSetup, sampled: SampledSource, events: WeightedEvents, site: SiteContext, ln_levels: np.ndarray
) -> np.ndarray:
    rates = np.zeros(ln_levels.shape)
    for batch in predict_ground_motions(sampled, [events], site):
        group = np.zeros(len(batch), int)
        for row, at, mean, sigma in zip(rates, ln_levels, batch.mean, batch.sigma, strict=True):
            row += exact_rates(setup.settings.scatter, at, mean, sigma, batch.rate[None], group, 1)[0, 0]
    return rates


def lowering(setup: HazardSetup, site: SiteContext, ln_levels: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(measure, target): the share by which the motion from points is below that from rectangles."""
    pairs = [(sampled, _with_rectangles(sampled)) for sampled in setup.tree.within_reach(site.lon, site.lat)]
    points, rectangles = np.zeros((2, *ln_levels.shape))
    for sampled, finite in pairs if any(finite for _, finite in pairs) else ():
        strata = (finite or sampled.source).strata(sampled.region(site.lon, site.lat))
        count = max(_MIN_EVENTS_PER_STRATUM, int(power_of_two(np.array(_EVENTS / len(pairs) / len(strata.rates)))))
        sample = pilot_sample(strata, count * (strata.min_distance_km <= sampled.max_distance_km))
        rates = _rates(setup, sampled, sample, site, ln_levels)
        rectangles += rates
        if finite:
            sample = replace(sample, events=replace(sample.events, ruptures=None))
            rates = _rates(setup, sampled, sample, site, ln_levels)
        points += rates
    low, high = (find_target_levels(ln_levels, each, targets, cubic=False).ln_level for each in (points, rectangles))
    return np.nan_to_num(-np.expm1(low - high))


def point_rupture_notices(setup: HazardSetup, sites: Sites, most_exposed: int) -> list[Notice]:
    """A warning if points matter at any of a few sites. `most_exposed` is the site that has the greatest hazard."""
    settings = setup.settings
    motions = [index for index, measure in enumerate(settings.measures) if measure.is_logarithmic]
    if not motions or not any(map(_with_rectangles, setup.tree.sources)):
        return []
    tried = np.take(motions, spread_over(len(motions), _MEASURES))
    measures, ln_levels = [settings.measures[index] for index in tried], setup.levels.grid[tried, ::_LEVEL_STEP]
    others = spread_over(len(sites), _SITES if len(sites) <= _SITES else _SITES - 1).tolist()
    targets = setup.targets if len(setup.targets) else _USUAL_RATES
    for site in dict.fromkeys([most_exposed, *others]):
        shares = lowering(setup, SiteContext.of(sites, site, measures), ln_levels, targets).max(axis=1)
        if shares.max() > MAX_LOWERING:
            break
    else:
        return []
    place, share = f"{sites.name[site]}, {measures[shares.argmax()].name}", f"{shares.max():.0%}"
    return [
        Notice(
            "earthquakes are points, but the ground-motion models use the distance to a finite rupture. This "
            "lowers motions by about {share} (site {place}), compared with typical ruptures. Add `ruptures` to the "
            'zones and point sources, such as ruptures = {{ scaling = "wc1994", top_km = 0, bottom_km = 20 }}',
            share=share,
            place=place,
        )
    ]
