"""Inputs past each limit, under a 1 GB cap; and the cost of ten times the vertices, and of ten times the zones."""

import io
import json
import os
import resource
import subprocess
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from benchmarks.timing import PSHA, simulate
from psha.core import limits
from psha.job import document

CAP_BYTES = 10**9
Case = tuple[str, dict[str, Any], dict[str, str | bytes]]


def ring(vertices: int, lon: float = 105, lat: float = 33.5, radius: float = 0.5) -> list[list[float]]:
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    reach = radius * (1 + 0.2 * np.sin(7 * angle))
    return np.column_stack([lon + reach * np.cos(angle), lat + reach * np.sin(angle)]).round(7).tolist()


def job(zones: int = 1, vertices: int = 8) -> dict[str, Any]:
    centres = np.random.default_rng(1).uniform([103.5, 32], [106.5, 35], (zones, 2))
    return {
        "site": [{"name": "plant", "lon": 105, "lat": 33.5}],
        "gmpe": [{"model": "yu2006-west"}],
        "belt": [{"name": "L", "b": 0.728, "rate": 4.76, "m_min": 4, "m_max": 8}],
        "zone": [
            {"name": str(number), "belt": "L", "weights": [0.5 / zones], "polygon": ring(vertices, *centre)}
            for number, centre in enumerate(centres)
        ],
    }


def _workbook(rows: bytes, padding: bytes = b"") -> bytes:
    """A workbook whose one sheet is `rows`. Padding that does not pack hides how far they do."""
    plain, packed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<sheetData>", b"<sheetData>" + rows))
        target.writestr("xl/media/image1.png", padding)
    return packed.getvalue()


def _geojson(features: int, vertices: int) -> str:
    geometry = {"type": "Polygon", "coordinates": [ring(vertices)]}
    return json.dumps({"features": [{"type": "Feature", "id": n, "geometry": geometry} for n in range(features)]})


def cases() -> Iterator[Case]:
    belt, zone = job()["belt"][0], job()["zone"][0]
    table, book = {"sites": {"file": "s.csv"}}, {"sites": {"file": "s.xlsx"}}
    drawn = {"zone": [{"name": "0", "belt": "L"}], "zones": {"outlines": "z.json"}}
    padding = np.random.default_rng(1).bytes(3_000_000)
    yield "job file", {"title": "x" * limits.JOB_BYTES}, {}
    yield "file size", table, {"s.csv": b"1" * (limits.FILE_BYTES + 1)}
    yield "rows", table, {"s.csv": "lon,lat\n" + "105,33\n" * (limits.ROWS + 1)}
    yield "columns", table, {"s.csv": "lon,lat" + ",x" * limits.COLUMNS + "\n105,33"}
    yield "line", table, {"s.csv": "lon,lat\n" + "1," * 30_000_000}
    yield "workbook that unpacks too far", book, {"s.xlsx": _workbook(b" " * limits.UNPACKED_BYTES)}
    yield "workbook with a huge row", book, {"s.xlsx": _workbook(b"<row>%s</row>" % (b"<c/>" * 40_000_000), padding)}
    yield "workbook with too many rows", book, {"s.xlsx": _workbook(b"<row/>" * 30_000_000, padding)}
    yield "vertices of a zone", job(vertices=limits.VERTICES + 1), {}
    yield "vertices in a GeoJSON outline", drawn, {"z.json": _geojson(1, limits.VERTICES + 1)}
    yield "vertices in all", drawn, {"z.json": _geojson(20, limits.VERTICES)}
    yield "zones", job(zones=limits.SOURCES + 1), {}
    yield "grid", {"site": [], "grid": {"bounds": [70, 15, 135, 55], "spacing_deg": 1e-5}}, {}
    yield "bands", {"belt": [belt | {"bands": np.linspace(4, 8, limits.BANDS + 2).tolist()}]}, {}
    belts = [belt | {"name": name, "b": [[0.6 + step / 100, 0.05] for step in range(20)]} for name in "ABCDEFGH"]
    yield "branches", {"belt": belts, "zone": [zone | {"name": name, "belt": name} for name in "ABCDEFGH"]}, {}
    yield "levels", {"hazard": {"levels": np.linspace(0.01, 1, limits.LEVELS + 1).tolist()}}, {}
    yield "measures", {"hazard": {"imts": [f"SA({1 + n / 1000})" for n in range(limits.MEASURES + 1)]}}, {}
    yield "targets", {"hazard": {"targets": [f"{100 + n} years" for n in range(limits.TARGETS + 1)]}}, {}
    yield "years", {"hazard": {"method": "catalogue", "years": 10 * limits.YEARS}}, {}


def refusal(folder: Path, change: dict[str, Any], files: dict[str, str | bytes]) -> tuple[bool, float, str]:
    """Whether `psha check` refuses it for a limit, the seconds that this takes, and the message."""
    for name, data in (files | {"site.toml": document.write(job() | change)}).items():
        (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    start = time.perf_counter()
    run = subprocess.run(
        [PSHA, "check", "site.toml"],
        cwd=folder,
        capture_output=True,
        text=True,
        # Each thread of the linear-algebra library reserves address space, which the cap counts.
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
    )
    refused = run.returncode == 2 and "limit" in run.stderr
    return refused, time.perf_counter() - start, run.stderr.strip().rpartition("\n")[2]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for case, change, files in cases():
            refused, seconds, message = refusal(folder, change, files)
            print(f"{case:32}{'refused' if refused else 'FAILED':9}{seconds:4.1f} s  {message[:130]}")
        for what, sizes in (("vertices", [(6, 1000), (6, 10_000)]), ("zones", [(50, 8), (500, 8)])):
            usages = []
            for size in sizes:
                (folder / "site.toml").write_text(document.write(job(*size)))
                usages.append(simulate(folder / "site.toml", repeats=3))
            small, large = usages
            print(
                f"Ten times the {what}: {large.seconds / small.seconds:.1f} times the time, "
                f"{large.megabytes / small.megabytes:.1f} times the memory"
            )


if __name__ == "__main__":
    main()
