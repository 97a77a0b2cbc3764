"""Times each ground-motion model. Run: python -m benchmarks.models"""

import time
from dataclasses import replace

import numpy as np

import gmpe

MEASURES = [gmpe.Measure.parse(name) for name in ("PGA", "SA(0.2)", "SA(1.0)")]
NAMES = (
    *("ab03-slab", "ab06", "asb14", "ask14", "ba08", "bchydro16-slab", "bssa14", "cb14", "cea2019-east", "cy08"),
    *("cy14", "sadigh1997-rock", "toro02", "youngs97-slab", "zhao06-slab"),
)


def dipping_ruptures(count: int, vs30: float) -> gmpe.Earthquakes:
    """Reverse ruptures, half of which have the site on their hanging wall."""
    magnitude, rx, ry0, ztor = np.random.default_rng(1).uniform((5, -200, 0, 0), (8, 200, 50, 10), (count, 4)).T.copy()
    rjb = np.hypot(rx, ry0)
    geometry = {"dip": np.full(count, 45.0), "ztor_km": ztor, "width_km": np.full(count, 10.0), "rx_km": rx}
    return gmpe.Earthquakes(
        magnitude, ry0, np.abs(rx), np.hypot(rjb, ztor), rjb, ztor + 4, 90.0, vs30, ry0_km=ry0, **geometry
    )


def seconds_per_call(model: gmpe.Model, earthquakes: gmpe.Earthquakes) -> float:
    """The mean over the measures, which includes their shared terms. It is the best of 50 runs."""
    best = np.inf
    for _ in range(50):
        fresh = replace(earthquakes)
        start = time.perf_counter()
        for measure in MEASURES:
            gmpe.predict(model, measure, fresh)
        best = min(best, time.perf_counter() - start)
    return best / len(MEASURES)


def main() -> None:
    print("| Model | µs per call, rock | µs per call, soil | ns per earthquake, rock | ns per earthquake, soil |")
    print("| --- | --- | --- | --- | --- |")
    for name in NAMES:
        model = gmpe.built_in(name)
        calls = [1e6 * seconds_per_call(model, dipping_ruptures(500, vs30)) for vs30 in (760.0, 300.0)]
        each = [1e5 * seconds_per_call(model, dipping_ruptures(10_000, vs30)) for vs30 in (760.0, 300.0)]
        print(f"| `{name}` | " + " | ".join([*(f"{x:.0f}" for x in calls), *(f"{x:.1f}" for x in each)]) + " |")


if __name__ == "__main__":
    main()
