"""Whether the reported errors are honest, and what stratifying saves. Run: python -m benchmarks.errors [job ...]"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import PSHA, measure
from tests.hazard.error_bars import SEEDS, finite_ruptures, honesty
from tests.jobs import load, simulated, table_of
from tests.verification import REFERENCE


def small_map() -> tuple[dict, dict]:
    """A map on the fast path, and three of its sites by fine quadrature."""
    keys = {"imts": ["PGA", "SA(2.0)"], "levels": [0.01, 0.03, 0.1, 0.3, 1]}
    job = load("map-spectrum", **keys) | {"grid": {"bounds": [104.4, 32.7, 104.9, 33.2], "spacing_deg": 0.1}}
    sites = table_of(job, "sites").iloc[[0, 15, 35]].rename(columns={"site": "name"})[["name", "lon", "lat"]]
    exact = load("map-spectrum", method="classical", tolerance=0.001, **keys) | {"site": sites.to_dict("records")}
    del exact["grid"]
    return job, exact


def national_model() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        measure([PSHA, "import", str(REFERENCE / "png" / "job.ini"), "-o", f"{folder}/png.toml"])
        return load(Path(folder) / "png.toml", levels=[0.1, 0.3, 1, 3])


def _with_precise_run(job: dict) -> tuple[dict, dict]:
    return job, job | {"hazard": job["hazard"] | {"tolerance": 0.0005, "seed": SEEDS + 1}}


def main() -> None:
    levels = [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0]
    sadigh = {"imts": ["PGA", "SA(1.0)"], "levels": levels}
    fine = {"method": "classical", "tolerance": 0.001}
    cases = {
        "six-zones-pga": (load("six-zones-pga"), load("six-zones-pga", **fine)),
        "six-zones-sadigh": (load("six-zones-sadigh", **sadigh), load("six-zones-sadigh", **sadigh, **fine)),
        "six-zones-pga, catalogue": (load("six-zones-pga", method="catalogue"), load("six-zones-pga", **fine)),
        "map, fast path": small_map(),
        "finite ruptures": _with_precise_run(finite_ruptures()),
    }
    if REFERENCE.is_dir():
        cases["Papua New Guinea"] = _with_precise_run(national_model())
    for label, jobs in cases.items():
        if sys.argv[1:] and label not in sys.argv[1:]:
            continue
        for name, (ratio, bias, score) in honesty(*jobs).items():
            print(
                f"{label}, {name}: spread / error {ratio.min():.2f} to {ratio.max():.2f} "
                f"(median {np.median(ratio):.2f} of {ratio.size}); "
                f"bias up to {np.abs(bias).max():.3%}, or {np.abs(score).max():.1f} standard errors of the mean"
            )

    # Counting needs 1 / 0.01² exceedances for 1%.
    with simulated(load("six-zones-pga", targets=["1e-4 per year"], min_rate=1e-4, levels=[0.5573])) as result:
        events, error = result.sampling.events[0], result.curves.std_error[0] / result.curves.annual_rate[0]
        counted = result.events.rate.sum() * 1e4 / 1e-4
    print(
        f"For 1% at 1e-4 a year, a catalogue needs {counted:.3g} events. Stratified sampling reaches {error:.2%} "
        f"with {events:,}: {counted / events:,.0f} times fewer"
    )


if __name__ == "__main__":
    main()
