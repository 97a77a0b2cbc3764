"""Times pyStrata on a column given as JSON on standard input. `benchmarks.soil` runs this in pyStrata's own Python."""

import json
import sys
import time

import numpy as np
import pystrata
from pystrata.site import Layer, NonlinearProperty, Profile, SoilType

case = json.load(sys.stdin)
layers = []
for layer in case["layers"]:
    strain = np.array(layer["strain_pct"]) / 100
    curves = (NonlinearProperty("", strain, layer[key], key) for key in ("mod_reduc", "damping"))
    layers.append(Layer(SoilType("", layer["density"] * 9.80665, *curves), layer["thickness"], layer["vs"]))
rock = case["rock"]
layers.append(Layer(SoilType("", rock["density_t_m3"] * 9.80665, None, rock["damping"]), 0, rock["vs_m_s"]))
profile = Profile(layers)
# Its tolerance is in percent.
calculator = pystrata.propagation.EquivalentLinearCalculator(case["strain_ratio"], 100 * case["tolerance"], 60)


def surface_pga() -> float:
    motion = pystrata.motion.TimeSeriesMotion("", "", case["dt_s"], case["acceleration_g"])
    base = profile.location("outcrop", index=-1)
    calculator(motion, profile, base)
    return motion.calc_peak(calculator.calc_accel_tf(base, profile.location("outcrop", index=0)))


case["acceleration_g"] = np.array(case["acceleration_g"])
pga, seconds = surface_pga(), []
for _ in range(case["repeats"]):
    start = time.process_time()
    surface_pga()
    seconds.append(time.process_time() - start)
print(json.dumps({"pga_g": pga, "seconds": float(np.median(seconds))}))
