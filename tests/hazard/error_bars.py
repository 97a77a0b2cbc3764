"""Compares the reported standard errors with the spread of results over many seeds."""

import numpy as np

from tests.jobs import load, simulated

SEEDS = 100


def honesty(job: dict, exact: dict, seeds: int = SEEDS) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """By table: spread over reported error, relative bias, and that bias in standard errors of the seeds' mean."""
    columns = {"uhs": "value", "curves": "annual_rate"}
    with simulated(exact) as result:
        sites = result.read("sites")["site"]
        truths = {name: result.read(name)[column] for name, column in columns.items()}
    runs = {name: [] for name in columns}
    for seed in range(1, seeds + 1):
        with simulated(job, seed=seed) as result:
            rows = [result.site_index(site) for site in sites]
            for name, column in columns.items():
                table = result.read(name, rows)
                runs[name].append((table[column], table["std_error"]))
    found = {}
    for name, truth in truths.items():
        held = truth > (1e-5 if name == "curves" else 0)
        values, errors = np.array(runs[name]).swapaxes(0, 1)[..., held]
        spread, bias = values.std(axis=0, ddof=1), values.mean(axis=0) - truth[held]
        found[name] = spread / np.sqrt((errors**2).mean(axis=0)), bias / truth[held], bias / spread * np.sqrt(seeds)
    return found


def finite_ruptures() -> dict:
    """Six zones with dipping ruptures under an NGA-West2 model, at sites within and outside them."""
    job = load(
        "six-zones-sadigh", imts=["PGA", "SA(1.0)"], levels=[0.003, 0.01, 0.03, 0.1, 0.3, 1], max_distance_km=200
    )
    ruptures = {"top_km": 0, "bottom_km": 20, "dip": 45, "aspect_ratio": 1.5}
    places = {"inside": (105.0, 33.5), "edge": (103.2, 33.0), "outside": (101.6, 33.5)}
    return job | {
        "site": [{"name": name, "lon": lon, "lat": lat, "vs30": 500} for name, (lon, lat) in places.items()],
        "gmpe": [{"model": "cy14"}],
        "zone": [zone | {"ruptures": ruptures, "rake": 90} for zone in job["zone"]],
    }
