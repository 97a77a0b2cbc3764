"""Attenuation, source rates and hazard, against papers, an independent quadrature and other programs."""

from functools import partial

import numpy as np
import pandas as pd

import gmpe
from gmpe.correlation import baker_jayaram
from sources import Mfd, SeismicBelt, recurrence
from sources.scaling import median_area_km2
from tests.jobs import CASES, load, table_of
from tests.verification import Check, Clone, percent, published


def _jing_motions() -> float:
    magnitude, distance_km, epsilon, printed_gal = np.array(
        [
            (7.06, 8.03, 1.29, 865),
            (7.3, 0.5, 1.2, 1698),
            (6.9, 0.5, 0.6, 1027),
            (7.5, 0.5, -2, 316),
            (7.5, 0.5, -1.8, 352),
        ]
    ).T
    earthquakes = gmpe.Earthquakes.on_short_axis(magnitude, distance_km)
    mean, sigma, _ = gmpe.predict(gmpe.built_in("yu2006-west"), gmpe.Measure("PGA"), earthquakes)
    return float(np.abs(np.exp(mean + epsilon * sigma) * gmpe.GAL_PER_G - printed_gal).max())


def _band_rates() -> float:
    belt = SeismicBelt("Longmenshan", 0.728, 4.76, 4.0, 8.0, (4.0, 5.5, 6.0, 6.5, 7.0, 7.5, 8.0))
    bands = belt.share([0.0298, 0.03, 0.0351, 0.0551, 0.0953, 0], 7.5).bands
    return percent([band.rate for band in bands], [0.13053, 0.0065647, 0.0033220, 0.0022555, 0.0016873])


def _six_zones(case: str, method: str) -> float:
    expected = pd.read_csv(CASES / f"{case}.expected.csv")
    job = load(case, method=method, imts=list(dict.fromkeys(expected.imt)))
    both = expected.merge(table_of(job, "uhs"), "left", on=["imt", "target"])
    return percent(both.value_y, both.value_x)


def _six_zone_curve() -> float:
    expected = pd.read_csv(CASES / "six-zones-pga.expected-curve.csv")
    return percent(table_of(load("six-zones-pga", tolerance=0.002), "curves").annual_rate, expected.annual_rate)


def _peer_rates() -> float:
    # The benchmark's nominal sizes: 25 km by 12 km, and by 11 km of depth at a dip of 60°.
    vertical, dipping = recurrence.Slip(2, 25 * 12), recurrence.Slip(2, 25 * 11 / np.sin(np.radians(60)))
    laws = [
        recurrence.single(6.5, vertical),
        recurrence.single(6.0, vertical),
        recurrence.single(6.0, dipping),
        recurrence.gutenberg_richter(0.9, 5, 6.5, vertical),
        recurrence.truncated_normal(6.2, 0.25, 5, 6.5, vertical),
    ]
    return percent([law.rate for law in laws], [0.0028528, 0.0160425, 0.0169806, 0.040680, 0.0077576])


def _peer_characteristic_rate() -> float:
    """The reference reads the box's height off a bin's centre, at M 4.945 and not 4.95, so its rate is 0.38% lower."""
    slip = recurrence.Slip(2, 25 * 12)
    exponential, box = recurrence.youngs_coppersmith(0.9, 6.2, 0, slip).bands
    as_binned = Mfd.of([exponential, box._replace(rate=box.rate * 10 ** (0.9 * 0.005))])
    return percent(slip.balance(as_binned) * sum(band.rate_between(5, 7) for band in as_binned.bands), 0.011616)


def _bssa14() -> float:
    misses = []
    for row in published.answers("bssa14").itertuples():
        earthquakes = gmpe.Earthquakes.on_short_axis(row.magnitude, row.rjb_km, row.vs30, row.rake)
        mean, sigma, _ = gmpe.predict(gmpe.built_in("bssa14"), gmpe.Measure.parse(row.imt), earthquakes)
        misses.append(percent(np.append(np.exp(mean), sigma), [row.median_g, row.sigma_ln]))
    return float(np.max(misses))


def _correlations() -> float:
    rows = published.answers("correlations").to_numpy()
    return float(np.max([abs(baker_jayaram([first, second])[0, 1] - rho) for first, second, rho in rows]))


def _areas() -> float:
    names = {
        "WC1994": "wc1994",
        "StrasserInterface": "strasser2010-interface",
        "StrasserIntraslab": "strasser2010-slab",
        "Leonard2014_Interplate": "leonard2014-interplate",
        "Leonard2014_SCR": "leonard2014-stable",
    }
    rows = published.answers("rupture-areas")
    return percent([median_area_km2(names[row.relation], row.mw, row.rake) for row in rows.itertuples()], rows.area_km2)


_QUADRATURE, _USGS = "Independent quadrature", "USGS nshmp-haz"
CHECKS = [
    Check("yu2006-west, five motions", "Jing (2015), as printed", _jing_motions, 1, "gal"),
    Check("Band rates of zone 5", "Worked from Jing (2015), tables 1 and 2", _band_rates, 0.005),
    *(
        Check(f"{case}, {method}, motions", _QUADRATURE, partial(_six_zones, case, method), 1.5)
        for case in ("six-zones-pga", "six-zones-sadigh", "six-zones-spectrum")
        for method in ("stratified", "classical")
    ),
    Check("six-zones-pga, rates along the curve", _QUADRATURE, _six_zone_curve, 1),
    Check("PEER set 1, cases 1 to 6, rates from slip", _USGS, _peer_rates, 0.01),
    Check(
        "PEER set 1, case 7, rate from slip, with the box as the reference bins it",
        _USGS,
        _peer_characteristic_rate,
        0.01,
    ),
    Check("BSSA14 medians and sigmas", _USGS, _bssa14, 0.1, clone=Clone.SELECTION),
    Check("Baker & Jayaram (2008) correlations", "pygmm", _correlations, 0.001, "", clone=Clone.SELECTION),
    Check("Rupture areas of the scaling relations", "OpenQuake 3.26.2", _areas, 0.01, clone=Clone.SELECTION),
]
