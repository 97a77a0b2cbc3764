"""The earthquakes at a site, given a motion there or given that a structure collapses."""

import math

import numpy as np

from deagg.analysis import OCCURRENCE, Deaggregator
from deagg.bins import Bins
from deagg.conditional import ConditionalSpectrum
from deagg.distribution import Distribution
from deagg.requests import DeaggRequest
from deagg.weights import ContributingEvents
from gmpe import Measure
from gmpe.measure import level_of, motion_of
from psha.core.errors import InputError
from psha.hazard.deaggregation.convergence import EVENTS, DeaggOptions, deaggregate_site
from psha.hazard.deaggregation.sampler import SiteSampler
from psha.hazard.site_hazard import SiteHazard
from psha.hazard.spectral_measures import spectral_measures


def conditional_spectrum(
    sampler: SiteSampler, hazard: SiteHazard, measure: Measure, level_g: float
) -> tuple[np.ndarray, ConditionalSpectrum | None]:
    """The periods, and the exact conditional spectrum given that a motion occurs. None if no earthquake gives it."""
    spectrum = spectral_measures([entry.model for entry in sampler.model.models], [*sampler.settings.measures, measure])
    if len(spectrum) < 2:
        raise InputError(
            f"there is no conditional spectrum at {measure.name}, because the job's models give no other period: "
            "choose models with spectra (see `psha models`)"
        )
    options = DeaggOptions([OCCURRENCE], spectrum, events=2 * EVENTS)
    (found,) = deaggregate_site([DeaggRequest(measure, "", level=level_g)], options, sampler, hazard)
    return np.array([each.period_s for each in spectrum]), found.spectra.get((OCCURRENCE, None))


def collapse_distribution(
    sampler: SiteSampler, measure: Measure, median: float, beta: float, bins: Bins
) -> Distribution | None:
    """The events, weighted by their probability of exceeding a lognormal capacity. None if no earthquake can."""
    motion, scatter = motion_of(measure, median), sampler.settings.scatter
    # Collapse comes mostly from motions below the median capacity, because they are much more frequent.
    levels = [level_of(measure, motion + beta * deviate) for deviate in (-2.5, -1, 0.5)]
    if (events := sampler.draw({measure: levels}, EVENTS)) is None:
        return None
    contributing = ContributingEvents(events, 0, motion, scatter, (-math.inf, math.inf))
    collapsing = contributing.collapse(beta)
    return Deaggregator(events, scatter, bins).binning(contributing, collapsing).distribute(collapsing)
