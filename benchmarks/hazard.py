"""The hazard's speed and memory. Run it alone: python -m benchmarks.hazard [part ...]

The parts are site, scaling, map, ground, national, openquake and release.

- `openquake` needs OPENQUAKE, the path of its `oq` command, and OPENQUAKE_JOBS, a folder with the same jobs for it in
  site/, elliptical/, map/ and png/.
- `national` needs the reference folder, which holds the model of Papua New Guinea.
- `release` needs RELEASE, the folder of a checkout of an earlier release.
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

import psha
from benchmarks.timing import PSHA, Usage, measure, medians_of, simulate, simulate_in_turn, simulation
from tests.jobs import CASES, ROOT, load, simulated
from tests.verification import REFERENCE

# By the name of the same job for OpenQuake.
_COMPARED = {"site": "six-zones-sadigh", "elliptical": "six-zones-yu2013", "map": "map-sadigh"}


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


def _imported(job_ini: Path, folder: str) -> Path:
    measure([PSHA, "import", str(job_ini), "-o", f"{folder}/imported.toml"])
    return Path(folder) / "imported.toml"


def openquake() -> None:
    with tempfile.TemporaryDirectory() as folder:
        oq, jobs = os.environ["OPENQUAKE"], Path(os.environ["OPENQUAKE_JOBS"])
        # A database of its own, so that it never waits for another job.
        (config := Path(folder) / "openquake.cfg").write_text(f"[dbserver]\nfile = {folder}/jobs.sqlite3\n")
        env = {"CI": "1", "OQ_DATADIR": folder, "OQ_CONFIG_FILE": str(config)}
        measure([oq, "engine", "--upgrade-db"], env=env)
        cases = {name: CASES / f"{case}.toml" for name, case in _COMPARED.items()}
        for name, case in (cases | {"png": _imported(jobs / "png" / "job.ini", folder)}).items():
            copy = shutil.copytree(jobs / name, Path(folder) / name)
            command = [oq, "run", "job.ini", "-e", "csv", "-p", f"export_dir={folder}/out"]
            if name == "site":  # Warms its caches.
                measure(command, copy, env)
            theirs = _show(f"OpenQuake, {name}", measure(command, copy, env))
            ours = _show(f"psha, {name}", simulate(case, repeats=15))
            print(f"{name}: {theirs.seconds / ours.seconds:.1f} times as fast", flush=True)


def release() -> None:
    """The jobs that are compared with OpenQuake, by this code and by an earlier release in turn."""
    with tempfile.TemporaryDirectory() as folder:
        for case in _COMPARED.values():
            command = simulation(CASES / f"{case}.toml", folder)
            runs = (["env", f"PYTHONPATH={root}", *command] for root in (os.environ["RELEASE"], ROOT))
            before, now = map(_show, (f"{case}, released", f"{case}, now"), medians_of(*runs, repeats=21))
            print(f"{case}: {now.seconds / before.seconds:.2f} times the time", flush=True)


def ground() -> None:
    """A map on one Vs30, and the same map with a different Vs30 at every site."""
    lon, lat = (each.ravel() for each in np.meshgrid(np.linspace(104, 106, 51), np.linspace(32.5, 34.5, 51)))
    own_vs30 = np.exp(np.random.default_rng(1).uniform(np.log(180), np.log(1100), len(lon)))
    finite = {"ruptures": {"top_km": 0, "bottom_km": 20}}
    for model, keys, repeats in (("bssa14", {}, 5), ("cy14", {}, 5), ("bssa14", finite, 1)):
        job = {key: value for key, value in load("map-sadigh").items() if key != "grid"}
        job |= {"gmpe": [{"model": model}], "zone": [zone | keys for zone in job["zone"]]}
        with tempfile.TemporaryDirectory() as folder:
            for name, vs30 in (("one", np.full(len(lon), 400)), ("own", own_vs30)):
                rows = np.column_stack([np.arange(len(lon)), lon, lat, vs30])
                np.savetxt(f"{folder}/{name}.csv", rows, "%g", ",", header="name,lon,lat,vs30", comments="")
                Path(folder, f"{name}.toml").write_text(tomli_w.dumps(job | {"sites": {"file": f"{name}.csv"}}))
            runs = simulate_in_turn(Path(folder, "one.toml"), Path(folder, "own.toml"), repeats=repeats)
        label = f"{model}, {'finite ruptures' if keys else 'points'}"
        one, own = map(_show, (f"{label}, one Vs30", f"{label}, own Vs30"), runs)
        print(f"{label}: {own.seconds / one.seconds:.1f} times the time", flush=True)


def national() -> None:
    """Papua New Guinea at 0.25°, and 50 of its sites alone by the general path."""
    with tempfile.TemporaryDirectory() as folder:
        job = load(_imported(REFERENCE / "png" / "job.ini", folder))
        own_ground = {key: value for key, value in job.pop("site")[0].items() if key not in ("name", "lon", "lat")}
        grid = {"bounds": [141, -12, 156, -1.5], "spacing_deg": 0.25} | own_ground
        (path := Path(folder) / "map.toml").write_text(tomli_w.dumps(job | {"grid": grid}), encoding="utf-8")
        _show("Papua New Guinea at 0.25°", measure(simulation(path, folder)))
        result = psha.open(Path(folder) / "result.h5")
        has_motions = np.isfinite(result.read("uhs")["value"]).all(axis=(1, 2))
        is_fast = result.sampling.path.to_numpy() == "fast"
        print(f"{len(is_fast):,} sites, of which {is_fast.mean():.0%} took the fast path")
        chosen = np.sort(np.random.default_rng(1).choice(np.flatnonzero(is_fast & has_motions), 50, replace=False))
        fast, sites = result.read("uhs", chosen)["value"], result.sites.iloc[chosen]
    listed = [{"name": site.site, "lon": site.lon, "lat": site.lat} | own_ground for site in sites.itertuples()]
    # No table serves so low a tolerance.
    with simulated(job | {"site": listed, "hazard": job["hazard"] | {"tolerance": 0.0025}}) as result:
        misses = fast / result.read("uhs")["value"] - 1
    print(f"Against the general path at 50 sites: worst {np.abs(misses).max():.2%}, mean {misses.mean():+.3%}")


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
    parts = {each.__name__: each for each in (site, scaling, ground, national, openquake, release)} | {"map": large_map}
    for part in sys.argv[1:] or ["site", "scaling", "map", "ground"]:
        parts[part]()
