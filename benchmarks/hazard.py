"""The hazard's speed and memory. Run it alone: python -m benchmarks.hazard [site] [openquake] [scaling] [map]

`openquake` needs OPENQUAKE, the path of its `oq` command, and OPENQUAKE_JOBS, a folder with the same jobs for it
in site/, elliptical/ and map/.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely
import tomli_w

from benchmarks.jobs import CASES, load, simulated
from benchmarks.timing import PSHA, Usage, measure, simulate, simulate_in_turn


def _show(label: str, usage: Usage) -> Usage:
    print(f"{label}: {usage.seconds:.2f} s, {usage.megabytes:.0f} MB", flush=True)
    return usage


def _process(job: dict, *options: str, repeats: int = 1) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "site.toml"
        path.write_text(tomli_w.dumps(job), encoding="utf-8")
        return simulate(path, *options, repeats=repeats)


def site() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [PSHA, "simulate", str(CASES / "six-zones-pga.toml"), "-o", f"{folder}/r.h5", "--no-report"]
        _show(
            "First run, with no bytecode cached for any library", measure(command, env={"PYTHONPYCACHEPREFIX": folder})
        )
    runs = simulate_in_turn(CASES / "six-zones-pga.toml", CASES / "six-zones-spectrum.toml", repeats=15)
    pga, spectrum = map(_show, ("PGA", "26 periods"), runs)
    print(f"26 periods over PGA: {spectrum.seconds / pga.seconds:.2f}")
    for years in (1e6, 1e7):
        _show(f"Catalogue of {years:g} years", _process(load("six-zones-pga", method="catalogue", years=years)))


def openquake() -> None:
    with tempfile.TemporaryDirectory() as folder:
        oq, env = os.environ["OPENQUAKE"], {"CI": "1", "OQ_DATADIR": folder}
        measure([oq, "engine", "--upgrade-db"], env=env)
        for name, case in (("site", "six-zones-sadigh"), ("elliptical", "six-zones-yu2013"), ("map", "map-sadigh")):
            copy = shutil.copytree(Path(os.environ["OPENQUAKE_JOBS"]) / name, Path(folder) / name)
            command = [oq, "run", "job.ini", "-e", "csv", "-p", f"export_dir={folder}/out"]
            if name == "site":  # Warms its caches.
                measure(command, copy, env)
            theirs = _show(f"OpenQuake, {name}", measure(command, copy, env))
            ours = _show(f"psha, {case}", simulate(CASES / f"{case}.toml", repeats=21))
            print(f"{name}: {theirs.seconds / ours.seconds:.1f} times as fast", flush=True)


def _computing_seconds(job: dict, workers: int) -> float:
    start = time.perf_counter()
    with simulated(job, workers=workers):
        return time.perf_counter() - start


def _test_sites(job: dict, sites) -> np.ndarray:
    """Fifty of a map's sites: its corners, those nearest to zones' corners and edges, and others at random."""
    random, places = np.random.default_rng(1), shapely.points(sites.lon, sites.lat)
    rings = shapely.MultiLineString([[*zone["polygon"], zone["polygon"][0]] for zone in job["zone"]])
    at_corners = np.argsort(shapely.distance(places, shapely.extract_unique_points(rings)))[:10]
    on_edges = random.choice(np.flatnonzero(shapely.distance(places, rings) < 0.005), 15, replace=False)
    chosen = dict.fromkeys(
        [0, 100, len(sites) - 101, len(sites) - 1, *at_corners, *on_edges, *random.permutation(len(sites))]
    )
    return np.sort(list(chosen)[:50])


def large_map() -> None:
    job = load("map-spectrum")
    _show("map-spectrum", _process(job))
    one, two = np.median([[_computing_seconds(job, workers) for workers in (1, 2)] for _ in range(3)], axis=0)
    print(f"map-spectrum: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times as fast", flush=True)
    with simulated(job) as result:
        sites = result["sites"]
        chosen = _test_sites(job, sites)
        fast = result.read("uhs", chosen)["value"]
    listed = sites.iloc[chosen].rename(columns={"site": "name"})[["name", "lon", "lat"]].to_dict("records")
    exact = {key: value for key, value in load("map-spectrum", method="classical").items() if key != "grid"}
    with simulated(exact | {"site": listed}) as result:
        misses = fast / result.read("uhs")["value"] - 1
    print(f"map-spectrum against classical at 50 sites: worst {np.abs(misses).max():.2%}, mean {misses.mean():+.3%}")


def scaling() -> None:
    job = load("map-sadigh")
    base = _show("2,601 sites, 6 zones", _process(job, repeats=3))
    dense = _show("26,244 sites", _process(job | {"grid": job["grid"] | {"spacing_deg": 2 / 161}}))
    zones = [
        zone
        | {
            "name": f"{zone['name']}-{copy}",
            "weights": [weight / 10 for weight in zone["weights"]],
            "polygon": (np.array(zone["polygon"]) + 0.02 * copy).tolist(),
        }
        for zone in job["zone"]
        for copy in range(10)
    ]
    many = _show("60 zones", _process(job | {"zone": zones}))
    print(f"Ten times the sites: {dense.seconds / base.seconds:.1f}; the zones: {many.seconds / base.seconds:.1f}")


if __name__ == "__main__":
    parts = {"site": site, "openquake": openquake, "map": large_map, "scaling": scaling}
    for part in sys.argv[1:] or ["site", "scaling", "map"]:
        parts[part]()
