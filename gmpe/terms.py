"""Terms that appear in the equations of several models."""

import math
from bisect import bisect
from collections.abc import Sequence

import numpy as np

from gmpe.context import Earthquakes
from gmpe.measure import GAL_PER_G
from gmpe.tables import Coefficients

LN_10 = math.log(10)
LN_GAL_PER_G = math.log(GAL_PER_G)


def ramp(values: np.ndarray, start: float, end: float) -> np.ndarray:
    """0 up to `start`, 1 from `end` on, and linear between them."""
    return (values.clip(start, end) - start) * (1 / (end - start))


def hinge(earthquakes: Earthquakes, magnitude: float) -> tuple[np.ndarray, np.ndarray]:
    """min(M − magnitude, 0) and max(M − magnitude, 0), for magnitude scaling that changes at a hinge."""
    excess = earthquakes.magnitude - magnitude
    below = np.minimum(excess, 0.0)
    return below, excess - below


def on_hanging_wall(earthquakes: Earthquakes) -> np.ndarray | None:
    """Which ruptures dip towards the site, or None if there is no such rupture."""
    mask = (earthquakes.rx_km >= 0) & (earthquakes.dip < 90)
    return mask if mask.any() else None


def cos_dip_squared(earthquakes: Earthquakes) -> np.ndarray:
    """cos²(dip). NumPy's tangent is several times as fast as its cosine."""
    return 1 / (1 + np.tan(earthquakes.dip * (math.pi / 180)) ** 2)


def boore_atkinson_slope(vs30: float, b1: float, b2: float) -> float:
    """The slope b_nl of soil amplification against ln PGA on rock, in the site term of Boore & Atkinson (2008).

    It is b1 up to Vs30 = 180 m/s, b2 at 300 m/s and 0 from 760 m/s on, and is linear in ln Vs30 between them.
    """
    if vs30 <= 180:
        return b1
    if vs30 <= 300:
        return b2 + (b1 - b2) * math.log(vs30 / 300) / math.log(180 / 300)
    return b2 * math.log(min(vs30, 760) / 760) / math.log(300 / 760)


def boore_atkinson_nonlinearity(ln_pga_g: np.ndarray) -> np.ndarray:
    """F_NL / b_nl in the site term of Boore & Atkinson (2008), from ln PGA on rock.

    It is ln(0.06/0.1) up to a PGA of 0.03 g, and ln(PGA/0.1) from 0.09 g on. A cubic joins the two parts.
    """
    dx, dy = math.log(0.09 / 0.03), math.log(0.09 / 0.06)
    c, d = (3 * dy - dx) / dx**2, -(2 * dy - dx) / dx**3
    x = ln_pga_g - math.log(0.03)
    joint = x.clip(0.0, dx)
    return math.log(0.06 / 0.1) + joint**2 * (c + d * joint) + np.maximum(x - dx, 0.0)


def mean_z1_m(vs30: float, japan: bool = False) -> float:
    """The mean depth to Vs = 1 km/s in California or Japan, in m, after Chiou & Youngs (2014)."""
    if japan:
        return math.exp(-5.23 / 2 * math.log((vs30**2 + 412.39**2) / (1360**2 + 412.39**2)))
    return math.exp(-7.15 / 4 * math.log((vs30**4 + 570.94**4) / (1360**4 + 570.94**4)))


def chiou_youngs_soil_response(
    ln_reference: np.ndarray,
    c: Coefficients,
    earthquakes: Earthquakes,
    tau: np.ndarray,
    phi: np.ndarray,
    inferred_variance: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The nonlinear soil response of Chiou & Youngs (2008, 2014).

    Returns
    -------
    mean
        ln Y_ref + b·ln(1 + Y_ref/φ4), with b = φ2·(exp(φ3·(min(Vs30, 1130) − 360)) − exp(φ3·(1130 − 360))).
    sigma
        √((1 + NL)²·τ² + (v + (1 + NL)²)·φ²), with NL = b·Y_ref/(Y_ref + φ4). The variance v is 0.7 if Vs30 was
        measured, and otherwise `inferred_variance`.
    """
    b = c.phi2 * (math.exp(c.phi3 * (min(earthquakes.vs30, 1130) - 360)) - math.exp(c.phi3 * (1130 - 360)))
    v = 0.7 if earthquakes.vs30_measured else inferred_variance
    if not b:
        return ln_reference, np.sqrt(tau**2 + (v + 1) * phi**2)
    ratio = 1 + np.exp(ln_reference) * (1 / c.phi4)
    gain_squared = (1 + b - b / ratio) ** 2
    return ln_reference + b * np.log(ratio), np.sqrt(gain_squared * tau**2 + (v + gain_squared) * phi**2)


def soil_ratio(rock_motion: np.ndarray, c: float, scaled_vs30: float) -> np.ndarray:
    """(Y + c·v)/(Y + c), for a motion Y on rock and v = (Vs30/Vlin)^n.

    Its logarithm is the nonlinear site term of ASK14, CB14, BC Hydro and Akkar et al. (2014), up to a factor.
    """
    return (rock_motion + c * scaled_vs30) / (rock_motion + c)


def soil_response(rock_motion: np.ndarray, c: float, scaled_vs30: float) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of `soil_ratio`, and its derivative with respect to ln Y, which is needed for σ."""
    soft, stiff = rock_motion + c * scaled_vs30, rock_motion + c
    return np.log(soft / stiff), rock_motion / soft - rock_motion / stiff


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Linear between points, and constant beyond the ends. It is faster than `np.interp` for one number."""
    index = min(max(bisect(xs, x), 1), len(xs) - 1)
    share = min(max((x - xs[index - 1]) / (xs[index] - xs[index - 1]), 0), 1)
    return ys[index - 1] + share * (ys[index] - ys[index - 1])
