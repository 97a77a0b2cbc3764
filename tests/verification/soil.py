"""Site response against SHAKE, DEEPSOIL, a closed form, and Darendeli's tables."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import psha
from psha.motions.spectra import response_spectrum
from psha.soil.column import GRAVITY_M_S2, HalfSpace, Profile, Soil, Stratum, mean_column
from psha.soil.curves import KPA_PER_ATM, darendeli
from psha.soil.response import Method, respond, transfer_function
from tests.verification import REFERENCE, Check

SHAKE = REFERENCE / "site-response" / "shake"
DEEPSOIL = REFERENCE / "site-response" / "deepsoil-linear"


def _miss(found, expected):
    return 100 * float(np.max(np.abs(np.asarray(found) / np.asarray(expected) - 1)))


def _uniform_layer(within):
    thickness_m, vs_m_s, density, damping, rock = 30.0, 250.0, 1.9, 0.04, HalfSpace(900.0, 2.4, 0.01)
    column = mean_column(Profile((Stratum(thickness_m, vs_m_s, density, Soil(damping=damping)),), rock))
    soil_velocity, rock_velocity = (
        vs * np.sqrt(np.sqrt(1 - 4 * ratio**2) + 2j * ratio)
        for vs, ratio in ((vs_m_s, damping), (rock.vs_m_s, rock.damping))
    )
    phase = 2 * np.pi * 0.01 * np.arange(5000) * thickness_m / soil_velocity
    contrast = 0 if within else density * soil_velocity / (rock.density_t_m3 * rock_velocity)
    found = transfer_function(column, 0.01, 5000, Method(input="within" if within else "outcrop"))
    return _miss(found, 1 / (np.cos(phase) + 1j * contrast * np.sin(phase)))


def _darendeli():
    ratio, damping = darendeli(0.25 * KPA_PER_ATM, plasticity_index=30).at([1e-5, 0.0022, 1])
    return _miss([*ratio, *(100 * damping)], [1, 0.936, 0.050, 1.778, 2.476, 21.542])


@cache
def _shake_tables():
    with tempfile.TemporaryDirectory() as folder:
        result = psha.simulate(SHAKE / "site.toml", output=Path(folder) / "shake.h5", report=False)
        return result["surface"], result["soil-layers"]


def _shake_layers(ours, theirs):
    return _miss(_shake_tables()[1][ours], pd.read_csv(SHAKE / "expected_layers.csv")[theirs])


def _shake_spectrum():
    surface = _shake_tables()[0].query("period_s >= 0.3")
    motion = pd.read_csv(SHAKE / "expected_surface_motion.csv")["accel_g"]
    return _miss(surface["surface"], response_spectrum(motion, 0.02, surface["period_s"]))


@cache
def _deepsoil():
    layer = Stratum(20, 500, 20 / GRAVITY_M_S2, Soil(damping=0.05))
    column = mean_column(Profile((layer,), HalfSpace(760, 25 / GRAVITY_M_S2, 0.02), max_frequency_hz=0))
    method = Method(modulus="deepsoil")
    return column, method, respond(column, pd.read_csv(DEEPSOIL / "input_motion.csv")["accel_g"], 0.005, method)


def _deepsoil_transfer():
    column, method, _ = _deepsoil()
    expected = pd.read_csv(DEEPSOIL / "expected_transfer.csv")
    step_hz = 1 / (32768 * 0.005)
    found = np.abs(transfer_function(column, step_hz, 16385, method))
    return _miss(found[np.rint(expected["freq_hz"] / step_hz).astype(int)], expected["surface_over_outcrop"])


def _deepsoil_spectrum():
    expected = pd.read_csv(DEEPSOIL / "expected_spectra.csv")
    found = response_spectrum(_deepsoil()[2].surface_g, 0.005, expected["period_s"])
    return _miss(found, expected["surface_psa_g"])


def _deepsoil_peaks():
    response = _deepsoil()[2]
    return _miss([response.peak_acceleration_g[0], response.peak_strain_pct[0]], [0.196205, 0.00781669])


def _against(program, limit, cases):
    return [Check(case, program, miss, limit, needs_reference=True) for case, miss in cases.items()]


CHECKS = [
    Check("Uniform layer on elastic rock: transfer function", "Closed form", lambda: _uniform_layer(False), 0.001),
    Check("Uniform layer, motion within: transfer function", "Closed form", lambda: _uniform_layer(True), 0.001),
    Check("Darendeli's curves, PI 30 at 0.25 atm", "Darendeli (2001), tables 10.13 and 10.14", _darendeli, 1),
    *_against(
        "SHAKE2000",
        2,
        {
            "SHAKE example: peak acceleration of 16 layers": lambda: _shake_layers("pga", "pga_top_g"),
            "SHAKE example: peak strain of 16 layers": lambda: _shake_layers("peak_strain_pct", "max_strain_pct"),
        },
    ),
    *_against("SHAKE2000", 3, {"SHAKE example: surface spectrum from 0.3 s": _shake_spectrum}),
    *_against(
        "DEEPSOIL",
        1,
        {
            "Linear layer: transfer function": _deepsoil_transfer,
            "Linear layer: surface spectrum": _deepsoil_spectrum,
            "Linear layer: peak acceleration and strain": _deepsoil_peaks,
        },
    ),
]
