"""Risk against closed forms, the three papers' tables, and the USGS risk-targeted motions."""

import math
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from risk import intensity, loss
from risk.curves import Curves
from risk.design_points import curve_from_points, fit_power_law
from risk.design_spectrum import sa_over_pga
from risk.integral import Fragility, collapse_risk
from risk.targeted import PRESETS, by_formula, by_integral, uniform_hazard
from tests.jobs import table_of
from tests.verification import Check, Clone, percent, published

WANG_LU, SHI, WANG_ZHANG = "Wang & Lü (2021)", "Shi, Ye & Lu (2012)", "Wang & Zhang (2018)"
LEVELS = np.geomspace(0.003, 30, 25)


def gap(found, expected):
    return float(np.abs(np.asarray(found) - np.asarray(expected)).max())


def level_ratios():
    found = [(scheme.k1, scheme.k2) for scheme in PRESETS.values()]
    return gap(found, [(3.162, 1.894), (2.948, 1.872)])


def growth_with_beta():
    schemes = [replace(PRESETS["individual"], beta=beta / 10) for beta in range(4, 11)]
    return gap([(100 * (b.k1 / a.k1 - 1), 100 * (b.k2 / a.k2 - 1)) for a, b in pairwise(schemes)], (33.4, 17.3))


def power_law_rate():
    curves = Curves(LEVELS, 1e-4 * LEVELS[None] ** -3)
    return percent(collapse_risk(curves, Fragility(1, 0.6), 50).annual_rate, 1e-4 * math.exp(1.62))


def methods_on_power_laws():
    curves = Curves(LEVELS, 1e-4 * LEVELS ** -np.array([[1.5], [2], [3], [4]]))
    hazard = uniform_hazard(curves)
    return max(
        percent(by_integral(curves, hazard, scheme).median, by_formula(hazard, scheme).median)
        for scheme in PRESETS.values()
    )


def round_trip():
    """Lognormal hazard, whose integral against a lognormal capacity is known exactly."""
    levels = np.geomspace(1e-4, 20, 128)
    sources = [(0.2, Fragility(0.02, 1.0)), (0.01, Fragility(0.3, 0.6)), (0.002, Fragility(0.1, 0.5))]
    curves = Curves(levels, np.array([rate * (1 - motion.probability(levels)) for rate, motion in sources]))
    misses = []
    for scheme in PRESETS.values():
        medians = by_integral(curves, uniform_hazard(curves), scheme).median
        for row, ((rate, motion), median) in enumerate(zip(sources, medians, strict=True)):
            exact = rate * Fragility(median, math.hypot(motion.beta, scheme.beta)).probability(motion.median)
            again = collapse_risk(curves[[row]], Fragility(median, scheme.beta), 50).annual_rate[0]
            misses.append(percent([exact, again], scheme.annual_rate))
    return max(misses)


def usgs_motions():
    curves, expected = published.answers("rtgm-curves"), published.answers("rtgm-motions").set_index(["site", "imt"])
    assert len(expected) == curves.groupby(["site", "imt"]).ngroups
    with TemporaryDirectory() as folder:
        path = Path(folder) / "curves.csv"
        curves.to_csv(path, index=False)
        found = table_of({"hazard": {"curves": str(path)}, "urs": [{"name": "usgs", "preset": "regional"}]}, "urs")
    found = found[found.method == "integral"].astype({"site": str, "imt": str}).set_index(["site", "imt"])
    return percent(found.loc[expected.index, expected.columns], expected)


def three_towns(logarithmic, printed):
    rates = -np.log1p(-np.array([0.63, 0.10, 0.05])) / 50
    found = []
    for points in np.array([[0.01456, 0.1004, 0.1625], [0.03434, 0.1004, 0.1349], [0.06054, 0.1004, 0.1168]]):
        levels, curve = curve_from_points(points, rates, fit_power_law(points, rates, 50, logarithmic))
        risk = collapse_risk(Curves(levels, curve[None]), Fragility(math.exp(-1.0257), 0.2596), 50)
        found.append([risk.probability[0], risk.probability_by_fragility[0]])
    return gap(100 * np.array(found), np.array(printed)[:, None])


def table_1():
    found = [intensity.bin_probabilities(intensity.exceedance_rate(intensity.BINS, i), 50) for i in (8, 9)]
    return gap(found, [[0.4326, 0.2863, 0.0855, 0.0136, 0.0009], [0.1777, 0.4181, 0.2926, 0.0883, 0.0117]])


def table_8():
    found = loss.DamageModel(loss.Demand(-3.617, 1.0318), 0.00342).matrix(intensity.pga_of([7, 8]))
    return gap(found, [[0.7330, 0.2433, 0.0232, 0.0004, 0], [0.2101, 0.5087, 0.2556, 0.0254, 0.0001]])


def table_10():
    table_9 = [
        [0.7450, 0.1972, 0.0463, 0.0062, 0.0053],
        [0.7531, 0.1915, 0.0454, 0.0069, 0.0032],
        [0.7725, 0.1788, 0.0404, 0.0060, 0.0022],
        [0.7985, 0.1621, 0.0329, 0.0042, 0.0022],
    ]
    found = loss.losses(np.array(table_9), "C", annual=False)
    printed = {
        "direct": "0.05815 0.05586 0.05185 0.04719",
        "indirect": "0.06735 0.0557 0.0454 0.03805",
        "total": "0.1255 0.11156 0.09725 0.08524",
        "casualty": "1.12e-3 7.09e-4 5.00e-4 4.85e-4",
    }
    return max(
        abs(value - float(text)) / 10.0 ** Decimal(text).as_tuple().exponent
        for name, row in printed.items()
        for value, text in zip(found[name], row.split(), strict=True)
    )


def fit_of_simulated_ida():
    from risk.fitting import fit_collapse, from_ida

    capacities = 0.8 * np.exp(0.45 * np.random.default_rng(1).standard_normal(20_000))
    # Coarse steps, which stop while a third of the records still stand.
    records, levels = (grid.ravel() for grid in np.meshgrid(np.arange(20_000), np.arange(0.2, 1.1, 0.2)))
    best = fit_collapse(from_ida(records, levels, levels >= capacities[records])).best
    return percent([best.median, best.beta], [0.8, 0.45])


def _shaking():
    from scipy.signal import lfilter

    time = np.arange(3000) * 0.01
    noise = lfilter([1], [1, -1.7, 0.74], np.random.default_rng(3).standard_normal(len(time)))
    noise = np.diff(noise * time**2 * np.exp(-time / 2.5), prepend=0)
    return noise / np.abs(noise).max()


def _oscillators():
    from risk.oscillator import GRAVITY, Oscillator

    for period_s in (0.2, 0.7, 2.0):
        yield_m = 0.15 * GRAVITY * (period_s / (2 * math.pi)) ** 2
        for peak_oriented in (True, False):
            shape = (yield_m, 0.15 * GRAVITY, 4 * yield_m, 0.18 * GRAVITY, 0.018 * GRAVITY / yield_m)
            yield Oscillator(*shape, 0.03 * 0.15 * GRAVITY / yield_m, peak_oriented=peak_oriented)


def elastic_oscillator():
    from scipy.signal import lsim

    from risk.oscillator import GRAVITY, respond

    record = 0.01 * _shaking()
    time = np.arange(len(record)) * 0.01
    fine = np.arange(0, time[-1], 0.002)
    misses = []
    for oscillator in list(_oscillators())[::2]:
        omega = 2 * math.pi / oscillator.period_s
        exact = lsim(([GRAVITY], [1, 0.1 * omega, omega**2]), np.interp(fine, time, record), fine)[1]
        misses.append(percent(respond(oscillator, record, 0.01).drift, np.abs(exact).max()))
    return max(misses)


def energy_balance():
    from risk.ida import trace
    from risk.oscillator import respond

    record, misses = _shaking(), []
    for oscillator in _oscillators():
        for scale in trace(oscillator, record, 0.01, 1.0).levels[::3]:
            end = respond(oscillator, record, 0.01, scale)
            misses.append(percent(end.kinetic_energy + end.damping_energy + end.strain_energy, end.input_energy))
    return max(misses)


def shrinking_step():
    from risk.ida import trace
    from risk.oscillator import STEPS_PER_PERIOD, respond

    record, misses = _shaking(), []
    for oscillator in _oscillators():
        scale = 0.7 * trace(oscillator, record, 0.01, 1.0).levels[-1]
        usual, fine = (respond(oscillator, record, 0.01, scale, STEPS_PER_PERIOD * n).drift for n in (1, 32))
        misses.append(percent(usual, fine))
    return max(misses)


def against_opensees():
    """OpenSees 3.7.1: Hysteretic with no pinching, beside a negative Elastic; Newmark's method at 1 ms."""
    from risk.oscillator import respond

    # By period, the peak displacement in metres at three scales: ductilities from 1.4 to 6.
    peaks_m = [
        {0.1: 0.0021134, 0.17: 0.0040405, 0.22: 0.0070714},
        {0.68: 0.039842, 1.2: 0.074216, 1.5: 0.09969},
        {5.8: 0.38312, 10.0: 0.72924, 13.0: 0.89586},
    ]
    return max(
        percent(respond(oscillator, _shaking(), 0.01, scale).drift, peak_m)
        for oscillator, peaks in zip(list(_oscillators())[::2], peaks_m, strict=True)
        for scale, peak_m in peaks.items()
    )


# A limit for a printed figure is half of its last digit, unless the case says otherwise.
CHECKS = [
    Check("K1 and K2 of both presets", "Closed form, to 3 decimals", level_ratios, 0.0005, ""),
    Check("Growth of K1 and K2 with β", f"Closed form; {WANG_LU}", growth_with_beta, 0.05, "points"),
    Check("Collapse rate on a power law, 5.053e-4", "Closed form", power_law_rate, 0.01),
    Check("Risk integral against the analytic method", "Power laws", methods_on_power_laws, 0.2),
    Check("A risk-targeted fragility returns its rate", "Closed form, lognormal hazard", round_trip, 0.1),
    Check(
        "Risk-targeted motions and risk coefficients, 68 curves",
        "USGS",
        usgs_motions,
        1,
        clone=Clone.SELECTION,
    ),
    Check("Sa(T1) over PGA, 1.004", SHI, lambda: gap(sa_over_pga(0.9671, 0.40), 1.004), 0.0005, ""),
    Check(
        "Collapse in three towns, both forms of the integral",
        f"{SHI}, table 1",
        lambda: three_towns(False, [2.75, 1.12, 0.14]),
        0.005,
        "points",
    ),
    Check("Intensity probabilities, 50 years", f"{WANG_ZHANG}, table 1", table_1, 0.00005, ""),
    Check("Fragility matrix at VII and VIII", f"{WANG_ZHANG}, table 8", table_8, 0.003, ""),
    Check("Losses of four frames, 50 years", f"{WANG_ZHANG}, table 10", table_10, 0.5, "of the last digit"),
    Check(
        "Collapse fit to a censored IDA of 20,000 records",
        "The parameters simulated",
        fit_of_simulated_ida,
        2,
    ),
    Check("Oscillator at low intensity", "Exact elastic response (SciPy)", elastic_oscillator, 0.2),
    Check("Oscillator's energy, up to collapse", "Balance of input and spent energy", energy_balance, 0.2),
    Check("Oscillator's inelastic drift", "A step 32 times shorter", shrinking_step, 0.2),
    Check("Oscillator with softening and P-Δ, 9 cases", "OpenSees 3.7.1", against_opensees, 0.2),
]
