"""Import and run OpenQuake's own test jobs, and compare their mean hazard curves.

    python -m benchmarks.openquake_jobs FOLDER [--only TEXT ...] [--oq PATH] [--refine 4] [--work FOLDER]

FOLDER is openquake/qa_tests_data or demos/hazard, in an installation of OpenQuake. The reference is the mean curve in a
job's folder `expected`. With --oq, the path of OpenQuake's command, a job that has no such curve is run by OpenQuake.
A job whose rates differ by more than 5% is compared again, after each of these steps:

- Binned: psha puts magnitudes at the centres of OpenQuake's bins. Unless the job has use_rates, it also takes the mean
  of the branches' probabilities, as OpenQuake does.
- Refined, with --oq: OpenQuake runs the whole logic tree with finer meshes, and without the settings that psha leaves
  out or that approximate point sources.
"""

import argparse
import configparser
import csv
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import psha
from gmpe import Measure
from psha.core.errors import InputError
from psha.job.openquake import convert

TOLERANCE = 0.05
# Rarer levels are not compared. Where earthquakes themselves are rare, the limit is this share of the curve's top.
MIN_RATE, MIN_SHARE = 1e-5, 0.01
OPENQUAKE_SECONDS = 600
# The refined job divides each of these by --refine. These are the values for a job that gives none.
SPACINGS = {"rupture_mesh_spacing": 5, "complex_fault_mesh_spacing": 5, "area_source_discretization": 10}
REFINED = {
    "pointsource_distance": "1000",
    "ps_grid_spacing": "0",
    "number_of_logic_tree_samples": "0",
    "use_rates": "true",
    "horiz_comp_to_geom_mean": "false",
}
# Later steps, which do not change the curves.
LEFT_OUT = r"postproc_.*|disagg_by_src|export_dir|tile_spec|amplification_.*|soil_intensities|mean_hazard_curves"


def read_curves(folder: Path) -> pd.DataFrame:
    """OpenQuake's mean curves as annual rates. Of several files for a measure, that with the shortest name is used."""
    by_measure: dict[str, list[tuple]] = {}
    for path in sorted(folder.glob("*.csv"), key=lambda path: len(path.name)):
        comment, *lines = path.read_text().splitlines()
        found = re.search(r"kind='mean', investigation_time=([\d.]+), imt='(.+?)'", comment)
        if not found or "poe-" not in lines[0] or found[2] in by_measure or "ampl" in path.name:
            continue
        by_measure[found[2]] = [
            (float(row["lon"]), float(row["lat"]), Measure.parse(found[2]).name, float(key[4:]), rate)
            for row in csv.DictReader(lines)
            for key, chance in row.items()
            # A probability near 1 has too few digits to give its rate.
            if key.startswith("poe-") and float(chance) < 0.9999
            for rate in [-np.log1p(-float(chance)) / float(found[1])]
        ]
    rows = [row for each in by_measure.values() for row in each]
    return pd.DataFrame(rows, columns=["lon", "lat", "imt", "level", "rate"])


def read_keys(ini: Path) -> dict[str, str]:
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(ini, encoding="utf-8-sig")
    return {key: value for section in parser.values() for key, value in section.items() if value}


def run_ours(ini: Path, binned: bool = False) -> pd.DataFrame:
    imported, folder = convert(ini, bins_magnitudes=binned), ini.with_suffix(".binned" if binned else ".psha")
    folder.mkdir(exist_ok=True)
    for name, text in (imported.files | {"site.toml": imported.text}).items():
        (folder / name).write_text(text, encoding="utf-8")
    (folder / "site.h5").unlink(missing_ok=True)
    result = psha.simulate(folder / "site.toml", workers=1, report=False)
    curves, keys = result["curves"], read_keys(ini)
    if binned and keys.get("use_rates", "").lower() != "true" and "branch-curves" in result:
        years = float(keys["investigation_time"])
        each = result["branch-curves"]
        weight = each.branch.map(result["branches"].set_index("branch").weight)
        each["chance"] = -np.expm1(-years * each.annual_rate) * weight
        curves = each.groupby(["site", "imt", "level"], observed=True, as_index=False).chance.sum()
        curves["annual_rate"] = -np.log1p(-curves.chance.clip(upper=1 - 1e-12)) / years
    return curves if "lon" in curves else curves.merge(result["sites"][["site", "lon", "lat"]], on="site")


def rewritten(ini: Path, refined: int = 0) -> Path:
    """A classical job with the same hazard, beside the original. `refined` divides its spacings."""
    left_out = f"{LEFT_OUT}|reqv_.*" if refined else LEFT_OUT
    keys = {key: value for key, value in read_keys(ini).items() if not re.fullmatch(left_out, key)}
    keys |= {"calculation_mode": "classical", "mean": "true"}
    if refined:
        keys |= {key: f"{float(keys.get(key, default)) / refined:g}" for key, default in SPACINGS.items()} | REFINED
    parser = configparser.ConfigParser(interpolation=None)
    parser["general"] = keys
    path = ini.with_name(f"{ini.stem}-refined-{refined}.ini" if refined else f"{ini.stem}-plain.ini")
    with path.open("w", encoding="utf-8") as file:
        parser.write(file)
    return path


def run_openquake(oq: str, ini: Path, work: Path) -> pd.DataFrame:
    """Its curves are kept in the work folder, and are not computed again."""
    folder = ini.with_suffix(".openquake")
    if not folder.exists():
        # OpenQuake waits for every unfinished job in its database, so each run has a database of its own.
        folder.mkdir()
        (folder / "openquake.cfg").write_text(f"[dbserver]\nfile = {folder / 'db.sqlite3'}\n")
        env = os.environ | {"CI": "1", "OQ_DATADIR": str(folder), "OQ_DISTRIBUTE": "no"}
        env["OQ_CONFIG_FILE"] = str(folder / "openquake.cfg")
        if (work / "db.sqlite3").exists():
            shutil.copy(work / "db.sqlite3", folder)
        else:
            subprocess.run([oq, "engine", "--upgrade-db"], env=env, capture_output=True, check=True)
            shutil.copy(folder / "db.sqlite3", work)
        with (folder / "log.txt").open("w") as log:
            command = [oq, "run", ini.name, "-e", "csv", "-p", f"export_dir={folder}"]
            try:
                subprocess.run(command, cwd=ini.parent, env=env, stdout=log, stderr=log, timeout=OPENQUAKE_SECONDS)
            except subprocess.TimeoutExpired:
                log.write("It was stopped at the time limit.\n")
    return read_curves(folder)


def differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """The values that both have, with `difference` = our rate / theirs − 1."""
    keys = ["lon", "lat", "imt", "level"]
    ours, theirs = (
        each.astype({"imt": str}).assign(
            lon=each.lon.round(5).round(3),
            lat=each.lat.round(5).round(3),
            level=[f"{x:.4g}" for x in each.level.round(7)],
        )
        for each in (ours, theirs)
    )
    both = theirs.merge(ours[[*keys, "annual_rate"]].drop_duplicates(keys), on=keys)
    # A level counts if it is common in either program, so that a rate that one of them misses is seen.
    larger = np.maximum(both.rate, both.annual_rate)
    both = both[(larger >= min(MIN_RATE, MIN_SHARE * larger.max())) & (larger > 0)]
    return both.assign(difference=both.annual_rate / both.rate - 1)


def summary(both: pd.DataFrame) -> str:
    if both.empty:
        return ""
    size = both.difference.abs()
    return f"{size.median():.1%}, {both.difference[size.idxmax()]:+.1%}"


def compare(ini: Path, oq: str | None, refine: int, work: Path) -> tuple[str, str]:
    """The outcome, and the further cells of the job's row."""
    start = time.perf_counter()
    try:
        convert(ini)
    except InputError as error:
        return "refused", error.problems[0].partition(": substitute")[0][:110]
    try:
        ours = run_ours(ini)
    except Exception as error:
        return "FAILS", repr(error)[:300]
    seconds = f"{time.perf_counter() - start:.1f}"
    # The expected files of a folder are those of its job.ini.
    theirs, origin = read_curves(ini.parent / ("expected" if ini.name == "job.ini" else "none")), "expected"
    both = differences(ours, theirs) if len(theirs) else theirs
    if both.empty and oq:
        theirs, origin = run_openquake(oq, rewritten(ini), work), "run"
        both = differences(ours, theirs) if len(theirs) else theirs
    if both.empty:
        return "runs, with no reference", seconds
    cells = f"{seconds} | {origin} | {len(both)} | {summary(both)}"
    if both.difference.abs().max() <= TOLERANCE:
        return "within 5%", cells
    both = differences(run_ours(ini, binned=True), theirs)
    cells += f" | {summary(both)}"
    if both.difference.abs().max() <= TOLERANCE:
        return "within 5% when binned", cells
    if oq and len(theirs := run_openquake(oq, refined := rewritten(ini, refine), work)):
        both = differences(run_ours(refined, binned=True), theirs)
        cells += f" | {summary(both)}"
        if both.difference.abs().max() <= TOLERANCE:
            return "within 5% when refined", cells
    return "differs", cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="Run the jobs whose paths contain one of these.")
    parser.add_argument("--oq", help="The path of OpenQuake's command.")
    parser.add_argument("--refine", type=int, default=4, help="Divide OpenQuake's mesh spacings by this.")
    parser.add_argument("--work", type=Path, help="Keep the jobs and the results of both programs here.")
    options = parser.parse_args()
    groups = [each for name in ("classical", "logictree", "disagg") if (each := options.folder / name).is_dir()]
    outcomes: Counter[str] = Counter()
    print("Each comparison gives the median size and the largest of the differences in rate, ours from OpenQuake's.\n")
    print("| Job | Outcome | Seconds | Reference | Values | As it is | Binned | Refined |")
    print("| --- " * 8 + "|")
    with tempfile.TemporaryDirectory() as temporary:
        work = (options.work or Path(temporary)).absolute()
        for group in groups or [options.folder]:
            copy = shutil.copytree(group, work / group.name, dirs_exist_ok=True)
            for original in sorted(group.glob("*/*.ini")):
                name = original.relative_to(group.parent).as_posix()
                if any(text in name for text in options.only):
                    outcome, cells = compare(copy / original.relative_to(group), options.oq, options.refine, work)
                    outcomes[outcome] += 1
                    print(f"| {name} | {outcome} | {cells} |", flush=True)
    print(f"\n{outcomes.total()} jobs: " + "; ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    raise SystemExit(bool(outcomes["FAILS"]))


if __name__ == "__main__":
    main()
