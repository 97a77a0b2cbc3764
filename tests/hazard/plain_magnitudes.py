"""Magnitudes for the brute-force integrator.

Each function turns uniform numbers into magnitudes that are spread evenly, and gives each an annual rate. The mean of
those rates is the source's rate.
"""

from itertools import pairwise, product

import numpy as np


def weighted(value):
    """A job's `value` or `[[value, weight], ...]`, as pairs."""
    return value if isinstance(value, list) else [(value, 1.0)]


def exponential_density(magnitude, b, low, high):
    """The Gutenberg-Richter probability density between two magnitudes."""
    density = b * np.log(10) * 10 ** (-b * magnitude) / (10 ** (-b * low) - 10 ** (-b * high))
    return np.where((low <= magnitude) & (magnitude < high), density, 0)


def _listed(magnitudes, rates, uniform):
    index = (uniform * len(rates)).astype(int)
    return np.take(magnitudes, index), np.take(rates, index) * len(rates)


def from_belt(belt, zone, uniform):
    """A zone's share of its belt, as the weighted mean over the belt's branches."""
    bands = []
    for (b, b_weight), (rate, rate_weight) in product(weighted(belt["b"]), weighted(belt["rate"])):
        m_min, m_max = belt["m_min"], belt["m_max"]
        for share, (low, high) in zip(zone["weights"], pairwise(belt["bands"]), strict=True):
            of_belt = (10 ** (-b * low) - 10 ** (-b * high)) / (10 ** (-b * m_min) - 10 ** (-b * m_max))
            if share:
                # A band that the zone's m_max cuts short keeps its whole share.
                top = min(high, zone.get("m_max", m_max))
                bands.append((low, top, b, b_weight * rate_weight * rate * of_belt * share))
    lows, highs, _, rates = np.transpose(bands)
    if belt.get("magnitudes") == "centre":
        return _listed((lows + highs) / 2, rates, uniform)
    span = highs.max() - lows.min()
    magnitude = lows.min() + uniform * span
    return magnitude, span * sum(rate * exponential_density(magnitude, b, low, high) for low, high, b, rate in bands)


def _shape(law, magnitude):
    """A law's density from magnitude 0 upward, on any scale."""
    if law["kind"] == "normal":
        return np.exp(-0.5 * ((magnitude - law["magnitude"]) / law["sigma"]) ** 2)
    if law["kind"] == "youngs-coppersmith":
        box = law["magnitude"] - 0.25
        return 10 ** (-law["b"] * np.where(magnitude < box, magnitude, box - 1))
    return 10 ** (-law["b"] * magnitude)


def _integral(function, low, high):
    return (high - low) * function(low + (high - low) * (np.arange(40_000) + 0.5) / 40_000).mean()


def from_recurrence(law, uniform, to_mw, area_km2=0.0):
    """A source's own recurrence. A slip rate releases the moment rigidity × area × slip."""

    def moment_dyne_cm(magnitude):
        return 10 ** (16.05 + 1.5 * to_mw(magnitude))

    moment_rate = 3e11 * area_km2 * 1e10 * law.get("slip_mm_yr", 0) / 10
    if law["kind"] == "table":
        return _listed(law["magnitudes"], law["rates"], uniform)
    if law["kind"] == "single":
        return _listed([law["magnitude"]], [law.get("rate", moment_rate / moment_dyne_cm(law["magnitude"]))], uniform)
    low = law["m_min"]
    high = law["magnitude"] + 0.25 if law["kind"] == "youngs-coppersmith" else law["m_max"]
    if "rate" in law:
        scale = law["rate"] / _integral(lambda m: _shape(law, m), low, high)
    else:
        scale = moment_rate / _integral(lambda m: _shape(law, m) * moment_dyne_cm(m), 0, high)
    magnitude = low + uniform * (high - low)
    return magnitude, scale * _shape(law, magnitude) * (high - low)
