"""Run a random job by each method, and judge its tables against the brute-force integrator."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from unittest import mock

import numpy as np

import psha
from tests.hazard import brute_force
from tests.hazard.random_jobs import random_job, target_rates

CATALOGUE_YEARS = 1e6
METHODS = {"stratified": {}, "classical": {}, "catalogue": {"years": CATALOGUE_YEARS}}
# Some 100,000 numbers are judged in a long run, so chance must almost never exceed this many standard errors.
STANDARD_ERRORS = 5
MOTION_TOLERANCE = 0.01
# A rate may be that of a level this near to its own, as the curve may have a step there.
LEVEL_TOLERANCE = 0.005
RATE_TOLERANCE = 0.002
# 1% of the default `min_rate`, below which the engine promises no precision.
NEGLIGIBLE_RATE = 1e-7
# A larger error of a motion means a plateau, where the rate is judged instead.
MAX_MOTION_ERROR = 0.02
MAP_SITES_JUDGED = 2


@dataclass
class Verdict:
    """How many values were judged, by (method, table), and a line for each wrong one."""

    judged: Counter = field(default_factory=Counter)
    wrong: list[tuple[str, str, str]] = field(default_factory=list)

    def add(self, method, table, problem):
        self.judged[method, table] += 1
        if problem:
            self.wrong.append((method, table, problem))


def _level(imt, motion):
    if imt == "INTENSITY":
        return motion
    return math.log(motion) if motion > 0 else -math.inf


def _is_true_rate(truth, imt, level, spread, rate, error, years, floor=0.0):
    """Whether the true curve takes the value `rate`, within the errors, somewhere within `spread` of `level`."""

    def excess(at):
        true, true_error = truth.rate(imt, at)
        # A count that is low by chance reports too small an error.
        combined = math.hypot(max(error, math.sqrt(true / years)), true_error)
        return true - rate, STANDARD_ERRORS * combined + RATE_TOLERANCE * rate + floor

    difference, allowed = excess(level)
    if abs(difference) <= allowed:
        return True
    direction = math.copysign(1, difference)
    difference, allowed = excess(level + direction * spread)
    return direction * difference <= allowed


def motion_problem(truth, imt, target, motion, error=0.0, rate_error=0.0, years=math.inf):
    """Why a motion is wrong, or None. `years` is the length of a catalogue.

    A motion is right within 1% and its errors of the true one. On a plateau of the curve it is ill-conditioned, so it
    is also right if the true rate there is the target, within the errors of the rate.
    """
    if math.isnan(motion):
        total, total_error = truth.rate(imt, -math.inf)
        combined = math.hypot(total_error, math.sqrt(total / years))
        right = target * years < 10 or total <= target * (1 + RATE_TOLERANCE) + STANDARD_ERRORS * combined
    elif not (math.isfinite(motion) and error >= 0):
        right = False
    else:
        level = _level(imt, motion)
        level_error = _level(imt, motion + error) - level
        spread = MOTION_TOLERANCE + STANDARD_ERRORS * min(level_error, MAX_MOTION_ERROR)
        right = _is_true_rate(truth, imt, level, LEVEL_TOLERANCE, target, rate_error, years)
        right = right or _is_true_rate(truth, imt, level, spread, target, 0, math.inf)
    if right:
        return None
    true = truth.level(imt, target)
    true = true if imt == "INTENSITY" else math.exp(true)
    return f"{imt} at {target:.5g} a year is {motion:.5g} ± {error:.2g}, not {true:.5g}"


def _curve_problem(truth, row, years):
    level, rate, error = _level(row.imt, row.level), row.annual_rate, row.std_error
    finite = math.isfinite(rate + error)
    if finite and _is_true_rate(truth, row.imt, level, LEVEL_TOLERANCE, rate, error, years, NEGLIGIBLE_RATE):
        return None
    true, true_error = truth.rate(row.imt, level)
    return f"{row.imt} above {row.level:.5g} has the rate {rate:.5g} ± {error:.2g}, not {true:.5g} ± {true_error:.2g}"


def _contribution_problem(truth, part, motion, target, years, rate_error):
    """A source's contribution is the target's rate times its share of the exceedances of the motion.

    At a step of the curve the shares jump, so those of any level within `LEVEL_TOLERANCE` are right.
    """
    least, most, shown = math.inf, -math.inf, None
    for offset in np.array([0, -0.1, 0.1, -1, 1]) * LEVEL_TOLERANCE:
        level = _level(part.imt, motion) + offset
        total, total_error = truth.rate(part.imt, level)
        rate, true_error = truth.rate(part.imt, level, part.source)
        if total == 0:
            continue
        share = rate / total
        # Dividing by the total brings in the errors of the other sources.
        errors = max(part.std_error, math.sqrt(share * target / years)), share * rate_error
        combined = math.hypot(*errors, true_error * target / total, share * total_error * target / total)
        allowed = STANDARD_ERRORS * combined + RATE_TOLERANCE * target
        least, most = min(least, share * target - allowed), max(most, share * target + allowed)
        if least <= part.annual_rate <= most:
            return None
        shown = share * target if shown is None else shown
    return (
        f"{part.source} gives {part.annual_rate:.5g} ± {part.std_error:.2g} of {part.imt} at {part.target}, "
        f"not {shown or 0:.5g}"
    )


def judge(verdict, method, job, result, site, truth):
    """Judge one site's `uhs`, `curves` and `contributions`."""
    years = CATALOGUE_YEARS if method == "catalogue" else math.inf
    uhs, curves, shares = (list(result.table(name, site).itertuples()) for name in ("uhs", "curves", "contributions"))
    imts, targets = job["hazard"]["imts"], target_rates(job)

    def add(table, problem):
        verdict.add(method, table, problem and f"site {site}: {problem}")

    if sorted((row.imt, row.target) for row in uhs) != sorted(product(imts, targets)):
        add("uhs", "the rows are not one for each measure and target")
        return
    for row in uhs:
        target = targets[row.target]
        parts = [part for part in shares if (part.imt, part.target) == (row.imt, row.target)]
        rate_error = np.nansum([part.std_error for part in parts]) if years == math.inf else 0.0
        problem = motion_problem(truth, row.imt, target, row.value, row.std_error, rate_error, years)
        add("uhs", problem)
        if problem or math.isnan(row.value):
            continue
        if sorted(part.source for part in parts) != sorted(truth.names):
            add("contributions", f"the sources are {[part.source for part in parts]}, not {truth.names}")
            continue
        for part in parts:
            add("contributions", _contribution_problem(truth, part, row.value, target, years, rate_error))
    for row in curves:
        add("curves", _curve_problem(truth, row, years))


def compare(seed, folder):
    """Judge a seed's job by all three methods at its first site, and, if it is a map, at sites on the fast path."""
    job, verdict, truths = random_job(seed, folder), Verdict(), {}
    sites = {site["name"]: site for site in job["site"]}
    first = job["site"][0]
    runs = {
        method: job | {"site": [first], "hazard": job["hazard"] | {"method": method} | keys}
        for method, keys in METHODS.items()
    }
    if job["hazard"]["truncation"] < 1:
        # A quadrature converges slowly on what is nearly a step: the default tolerance can take a minute.
        runs["classical"]["hazard"]["tolerance"] = 0.05
    if len(sites) > 1:
        runs["map"] = job
    for method, each in runs.items():
        try:
            # So few sites would not repay the tables of finite ruptures.
            with mock.patch("psha.hazard.maps.planning.SITES_WORTH_A_TABLE", 0):
                result = psha.simulate(each, folder / f"{seed}-{method}.h5", report=False, workers=1)
        except Exception as error:
            verdict.add(method, "run", f"{type(error).__name__}: {error}")
            continue
        chosen = [(method, first["name"])]
        if method == "map":
            paths = result["sampling"]
            chosen = [("map, fast", name) for name in paths.site[paths.path == "fast"][:MAP_SITES_JUDGED]]
            chosen += [("map, general", name) for name in paths.site[paths.path != "fast"][:1]]
        for label, name in chosen:
            if name not in truths:
                truths[name] = brute_force.converged(job, sites[name], min(target_rates(job).values()))
            judge(verdict, label, job, result, name, truths[name])
    return verdict
