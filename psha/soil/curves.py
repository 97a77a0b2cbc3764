"""How a soil's stiffness and damping change with strain: published curves, formulas, and their scatter."""

import csv
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

KPA_PER_ATM = 101.325
# SHAKE's complex modulus has no real part at this damping.
DAMPING_CEILING = 0.5

ORIGINS = {
    "darendeli": "Darendeli (2001), at 1 Hz and 10 cycles",
    "rollins-gravel": "Rollins et al. (2020), at 10 cycles; from one copy, not checked against the paper",
    **{f"vucetic-dobry-pi{index}": f"Vucetic & Dobry (1991), PI = {index}" for index in (0, 15, 30, 50, 100, 200)},
    "idriss-clay": "Idriss (1990), clay",
    "idriss-sand": "Idriss (1990), sand",
    "seed-idriss-sand": "Seed & Idriss (1970), sand, mean",
    "seed-idriss-sand-upper": "Seed & Idriss (1970), sand, upper modulus and lower damping",
    "shake-clay": "Seed & Sun (1989), upper modulus of clay; Idriss (1990), damping",
    "shake-sand": "Seed & Idriss (1970), upper modulus of sand; Idriss (1990), damping",
    "shake-rock": "Schnabel's average for rock, as in SHAKE",
}
# These depend on the confining stress, so each sublayer has its own curve.
FORMULAS = ("darendeli", "rollins-gravel")

# Close enough for interpolation to follow the formulas within 0.03%.
_FORMULA_STRAINS_PCT = np.logspace(-6, 1, 7 * 25 + 1)
_CYCLES = 10
# EPRI (2013), as given in pyStrata: standard deviations of ln(G/Gmax), where G/Gmax is 0.5, and of ln(damping).
_MODULUS_SIGMA = 0.15
_DAMPING_SIGMA = 0.30


def read_rows(name: str) -> list[dict[str, str]]:
    """A table that is installed with the package."""
    return list(csv.DictReader((Path(__file__).with_name("data") / name).read_text(encoding="utf-8").splitlines()))


@dataclass(frozen=True, eq=False)
class Curve:
    """G/Gmax and the damping ratio at rising strains. Linear in log strain between them, and constant beyond."""

    strain_pct: np.ndarray
    modulus_ratio: np.ndarray
    damping: np.ndarray
    # The largest strain for which both properties are given.
    known_to_pct: float

    @classmethod
    def from_points(cls, modulus: ArrayLike, damping_pct: ArrayLike) -> Self:
        """Join two lists of (strain in percent, value), whose strains may differ."""
        lists = [np.array(sorted(np.asarray(points, float).tolist())).T for points in (modulus, damping_pct)]
        strain_pct = np.union1d(lists[0][0], lists[1][0])
        ratio, percent = (np.interp(np.log(strain_pct), np.log(strain), values) for strain, values in lists)
        return cls(strain_pct, ratio, percent / 100, float(min(strain[-1] for strain, _ in lists)))

    @classmethod
    def linear(cls, damping: float) -> Self:
        return cls(np.ones(1), np.ones(1), np.full(1, damping), math.inf)

    @property
    def is_linear(self) -> bool:
        return math.isinf(self.known_to_pct)

    def at(self, strain_pct: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """G/Gmax and the damping ratio."""
        asked, known = np.log(np.maximum(strain_pct, self.strain_pct[0])), np.log(self.strain_pct)
        return np.interp(asked, known, self.modulus_ratio), np.interp(asked, known, self.damping)

    def varied(self, modulus_score: float, damping_score: float) -> "Curve":
        """The curve with its modulus and its damping raised by the given numbers of standard deviations.

        Scaling the odds keeps each curve's shape, and keeps it within its bounds without clipping.
        """
        if self.is_linear:
            return self
        ratio = _scale_odds(self.modulus_ratio, modulus_score * _MODULUS_SIGMA / 0.5)
        damping = _scale_odds(self.damping / DAMPING_CEILING, damping_score * _DAMPING_SIGMA)
        return replace(self, modulus_ratio=ratio, damping=damping * DAMPING_CEILING)


def _scale_odds(share: np.ndarray, log_factor: float) -> np.ndarray:
    scaled = share * math.exp(log_factor)
    return scaled / (scaled + 1 - share)


@cache
def published_curves() -> dict[str, Curve]:
    points = defaultdict(list)
    for row in read_rows("soil-curves.csv"):
        points[row["model"], row["property"]].append((float(row["strain_pct"]), float(row["value"])))
    return {name: Curve.from_points(points[name, "G_Gmax"], points[name, "damping_pct"]) for name, _ in points}


def _hyperbola(reference_pct: float, curvature: float, scaling: float, min_damping_pct: float) -> Curve:
    """Darendeli's form, with the reference strain γ_r and the curvature a.

    G/Gmax = 1 / (1 + (γ / γ_r)^a),   D = scaling · (G/Gmax)^0.1 · D_Masing + D_min
    """
    strain = _FORMULA_STRAINS_PCT / reference_pct
    ratio = 1 / (1 + strain**curvature)
    plain = 100 / math.pi * (4 * (strain - np.log1p(strain)) * (1 + strain) / strain**2 - 2)
    masing = (
        (-1.1143 * curvature**2 + 1.8618 * curvature + 0.2523) * plain
        + (0.0805 * curvature**2 - 0.0710 * curvature - 0.0095) * plain**2
        + (-0.0005 * curvature**2 + 0.0002 * curvature + 0.0003) * plain**3
    )
    damping_pct = scaling * ratio**0.1 * masing + min_damping_pct
    return Curve(_FORMULA_STRAINS_PCT, ratio, damping_pct / 100, float(_FORMULA_STRAINS_PCT[-1]))


def darendeli(stress_kpa: float, plasticity_index: float = 0.0, ocr: float = 1.0) -> Curve:
    """Darendeli (2001), for sands, silts and clays under a mean effective stress."""
    stress_atm = stress_kpa / KPA_PER_ATM
    return _hyperbola(
        reference_pct=(0.0352 + 0.0010 * plasticity_index * ocr**0.3246) * stress_atm**0.3483,
        curvature=0.919,
        scaling=0.6329 - 0.00566 * math.log(_CYCLES),
        min_damping_pct=(0.8005 + 0.0129 * plasticity_index * ocr**-0.1069) * stress_atm**-0.2889,
    )


def rollins_gravel(stress_kpa: float, uniformity: float | None = None) -> Curve:
    """Rollins et al. (2020), for gravel under a mean effective stress, with or without its Cu."""
    if uniformity is None:
        reference_pct = 0.0039 * stress_kpa**0.42
    else:
        reference_pct = 0.0046 * uniformity**-0.197 * stress_kpa**0.52
    return _hyperbola(reference_pct, 0.84, 0.53 - 0.0057 * math.log(_CYCLES), 1.0)
