"""The hazard integral by brute force. It shares only the ground-motion models with the engine.

    rate(y) = Σ over sources, models and ruptures of  weight × rupture's rate × P(ε > (ln y − mean) / σ)

Each source's ruptures are a plain Sobol sample. The sample is drawn `REPLICATES` times with independent scrambles, and
the spread of those estimates gives each rate's standard error. `converged` enlarges the sample until five standard
errors move the motion of the rarest target by less than 1%.
"""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import qmc

import gmpe
from tests.hazard import plain_geometry as geometry
from tests.hazard import plain_magnitudes as magnitudes

REPLICATES = 8
# Ruptures of each source in each replicate.
SAMPLE_SIZES = (2**12, 2**14, 2**16)
FAULTS = ("fault", "complex_fault", "characteristic_fault")
SOURCES = ("zone", "point", "gridded", *FAULTS)
SITE_FIELDS = ("vs30", "vs30_measured", "z1_m", "z2p5_km", "backarc")


@cache
def _uniform(size):
    """Numbers from 0 to 1, of shape (7, REPLICATES × size): two for position, then one each for magnitude, strike or
    hypocentre, depth, mechanism and area."""
    return np.hstack([qmc.Sobol(7, seed=replicate).random(size).T for replicate in range(REPLICATES)])


def _choose(weights, uniform):
    return np.searchsorted(np.cumsum(weights) / np.sum(weights), uniform, side="right")


def _draw(value, uniform):
    values, weights = np.array(magnitudes.weighted(value), float).T
    return values[_choose(weights, uniform)]


def _fault_ruptures(kind, fault, site, to_mw, uniform):
    surface = geometry.Surface(site, fault)
    magnitude, rate = magnitudes.from_recurrence(fault["recurrence"], uniform[2], to_mw, surface.area_km2)
    rake = np.full(len(rate), fault.get("rake", 0.0))
    if kind == "characteristic_fault":
        area_km2 = np.full(len(rate), np.inf)
    else:
        area_km2 = geometry.rupture_area_km2(fault, to_mw(magnitude), rake, uniform[6])
    hypocentre = 0.5 if fault.get("hypocentre") == "centre" else uniform[3]
    return magnitude, rate, rake, surface.floating(area_km2, fault.get("aspect_ratio", 2), uniform, hypocentre)


def _distributed_ruptures(job, kind, source, site, to_mw, uniform):
    if kind == "gridded":
        points = np.genfromtxt(source["file"], delimiter=",", names=True, ndmin=1)
        point = points[(uniform[0] * len(points)).astype(int)]
        to_site, km = geometry.geodesic(point["lon"], point["lat"], site["lon"], site["lat"])
        low, high = point["m_min"], point["m_max"]
        magnitude = low + uniform[2] * (high - low)
        rate = point["rate"] * len(points) * (high - low)
        rate *= magnitudes.exponential_density(magnitude, point["b"], low, high)
    elif "belt" in source:
        (belt,) = (belt for belt in job["belt"] if belt["name"] == source["belt"])
        magnitude, rate = magnitudes.from_belt(belt, source, uniform[2])
    else:
        magnitude, rate = magnitudes.from_recurrence(source["recurrence"], uniform[2], to_mw)
    if kind == "zone":
        to_site, km, share = geometry.epicentres_in_zone(site, source, uniform)
        rate = rate * share
    elif kind == "point":
        one = geometry.geodesic(source["lon"], source["lat"], site["lon"], site["lat"])
        to_site, km = (np.full(len(rate), value) for value in one)

    keys = source.get("ruptures")
    usual_dip = (keys or {}).get("dip", 90.0)
    if "mechanisms" in source:
        rows = [(m["strike"], m.get("dip", usual_dip), m["rake"], m["weight"]) for m in source["mechanisms"]]
        strike, dip, rake, _ = np.array(rows, float)[_choose([row[3] for row in rows], uniform[5])].T
    else:
        strike = _draw(source["azimuths"], uniform[3]) if "azimuths" in source else 360 * uniform[3]
        dip, rake = np.full(len(rate), usual_dip, float), np.full(len(rate), source.get("rake", 0.0))
    depth_km = _draw(source.get("depths_km", 10), uniform[4])
    area_km2 = geometry.rupture_area_km2(keys, to_mw(magnitude), rake, uniform[6]) if keys else None
    return magnitude, rate, rake, geometry.about_hypocentre(to_site, km, depth_km, strike, dip, keys, area_km2)


def _within_limit(hazard, source, magnitude, fields):
    limits = {limit.get("region"): limit["max_distance_km"] for limit in hazard.get("distance_limits", [])}
    limit_km = limits.get(source.get("region"), limits.get(None, hazard.get("max_distance_km", 300)))
    if isinstance(limit_km, list):
        limit_km = np.interp(magnitude, *np.transpose(limit_km), left=-1, right=-1)
    return fields["rupture_km" if hazard.get("distance_metric") == "rupture" else "joyner_boore_km"] <= limit_km


def _models(job, source):
    """The [[gmpe]] sections of a source's region; those with no region make up what their weights leave."""
    own = [each for each in job["gmpe"] if "region" in each and each["region"] == source.get("region")]
    if sum(each.get("weight", 1) for each in own) > 0.999:
        return own
    return own + [each for each in job["gmpe"] if "region" not in each]


def probability_above(epsilon, truncation, side):
    """P(ε > `epsilon`) for the truncated normal law. It is `scipy.stats.truncnorm.sf`, which is far slower."""
    if truncation == 0 and side == "both":
        return (epsilon < 0).astype(float)
    lower = -truncation if side == "both" else -math.inf
    return (ndtr(-np.clip(epsilon, lower, truncation)) - ndtr(-truncation)) / (ndtr(-lower) - ndtr(-truncation))


class BruteForce:
    """The mean hazard of a job at one site. A `level` is ln(motion), or the intensity itself."""

    def __init__(self, job, site, size):
        hazard = job["hazard"]
        self.truncation = hazard.get("truncation", 3), hazard.get("truncation_side", "both")
        scale = hazard.get("magnitude_scale") or gmpe.built_in(job["gmpe"][0]["model"]).info.magnitude_scale
        to_mw = gmpe.ms_to_mw if scale == "Ms" else np.asarray
        model_weights = {each["name"]: each["weight"] for each in job.get("source_model", [])}
        conditions = {key: site[key] for key in SITE_FIELDS if key in site}
        uniform, replicate = _uniform(size), np.repeat(np.arange(REPLICATES), size)
        sources = [(kind, source) for kind in SOURCES for source in job.get(kind, [])]
        self.names = [source["name"] for _, source in sources]
        # For each measure, groups of ruptures: their source, replicates, rates, means and σ.
        self.terms = {imt: [] for imt in hazard["imts"]}
        # The magnitudes and the model's own distances of the same groups.
        self.earthquakes = {imt: [] for imt in hazard["imts"]}
        for index, (kind, source) in enumerate(sources):
            if kind in FAULTS:
                magnitude, rate, rakes, fields = _fault_ruptures(kind, source, site, to_mw, uniform)
            else:
                magnitude, rate, rakes, fields = _distributed_ruptures(job, kind, source, site, to_mw, uniform)
            rate = rate / size * model_weights.get(source.get("source_model"), 1)
            counted = (rate > 0) & _within_limit(hazard, source, magnitude, fields)
            for rake in np.unique(rakes[counted]):
                keep = counted & (rakes == rake)
                kept = {name: values[keep] for name, values in fields.items()}
                earthquakes = gmpe.Earthquakes(magnitude[keep], rake=float(rake), **kept, **conditions)
                for section in _models(job, source):
                    model = gmpe.for_scale(gmpe.built_in(section["model"]), scale)
                    for imt, terms in self.terms.items():
                        mean, sigma, distance_km = gmpe.predict(model, gmpe.Measure.parse(imt), earthquakes)
                        self.earthquakes[imt].append((earthquakes.magnitude, distance_km))
                        weighted_rate = section.get("weight", 1) * rate[keep]
                        terms.append((index, replicate[keep], weighted_rate, mean, section.get("sigma", sigma)))
        self._known = {}

    def _estimates(self, imt, level):
        """Annual rates of exceedance, of shape (sources, REPLICATES)."""
        if (imt, level) not in self._known:
            rates = self._known[imt, level] = np.zeros((len(self.names), REPLICATES))
            for index, replicate, rate, mean, sigma in self.terms[imt]:
                exceeding = rate * probability_above((level - mean) / sigma, *self.truncation)
                rates[index] += np.bincount(replicate, exceeding, REPLICATES)
        return self._known[imt, level]

    def rate(self, imt, level, source=None):
        """The annual rate of exceedance and its standard error, from all sources or from the named one."""
        rates = self._estimates(imt, level)
        rates = rates.sum(axis=0) if source is None else rates[self.names.index(source)]
        return rates.mean(), rates.std(ddof=1) / math.sqrt(REPLICATES)

    def level(self, imt, target):
        """The level that is exceeded at the `target` rate, or NaN if earthquakes are rarer than that."""
        if self.rate(imt, -30)[0] <= target:
            return math.nan
        return brentq(lambda level: self.rate(imt, level)[0] - target, -30, 30, xtol=2e-4)

    def is_precise(self, imt, target):
        """Whether five standard errors move the motion by less than 1%, or, on a plateau, the rate."""
        level = self.level(imt, target)
        if math.isnan(level):
            return True
        (below, error_below), (above, error_above) = self.rate(imt, level - 0.01), self.rate(imt, level + 0.01)
        return above + 5 * error_above < target < below - 5 * error_below or 5 * error_below < 0.01 * target


def converged(job, site, rarest_target):
    """The integrator with the least sample that is precise at the rarest target, or else with the largest sample."""
    for size in SAMPLE_SIZES[:-1]:
        integrator = BruteForce(job, site, size)
        if all(integrator.is_precise(imt, rarest_target) for imt in integrator.terms):
            return integrator
    return BruteForce(job, site, SAMPLE_SIZES[-1])
