"""Uniform risk spectra for a map, and an IDA, each against a one-site hazard run.

Run with `python -m benchmarks.risk [MAP.h5]`. Without a result of cases/map-spectrum.toml, it makes one first.
Every figure is of a whole process, start-up included.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks import timing
from tests.jobs import ROOT

LIMIT = 5
SPECTRA = "import sys, psha; psha.uniform_risk_spectra(psha.open(sys.argv[1]), preset='regional')"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = sys.argv[1] if len(sys.argv) > 1 else f"{folder}/map.h5"
        if len(sys.argv) == 1:
            job = str(timing.CASES / "map-spectrum.toml")
            timing.measure([timing.PSHA, "simulate", job, "-o", result, "--no-report", "--quiet"])
        site = timing.simulate(timing.CASES / "six-zones-spectrum.toml")
        usages = {
            "Hazard: one site, 26 periods": site,
            "Uniform risk spectra: 10,201 sites, 26 periods": timing.median_of(
                [sys.executable, "-W", "ignore", "-c", SPECTRA, result]
            ),
            "The same by `psha urs`, as 530,452 rows of CSV": timing.median_of([timing.PSHA, "urs", result]),
            "IDA: 44 records traced to collapse": timing.simulate(
                Path(ROOT, "scenarios", "04-collapse", "oscillator.toml")
            ),
        }
    print(f"| Run | Seconds | Over the hazard run (at most {LIMIT}) | Memory, MB |\n| --- | --- | --- | --- |")
    for name, usage in usages.items():
        print(f"| {name} | {usage.seconds:.2f} | {usage.seconds / site.seconds:.1f} | {usage.megabytes:.0f} |")


if __name__ == "__main__":
    main()
