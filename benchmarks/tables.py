"""The cost of ten times the rows of a table, and random layouts of every kind of table.

Run: python -m benchmarks.tables [LAYOUTS OF EACH KIND]
"""

import os
import random
import sys
import tempfile
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from psha.core.errors import InputError
from psha.io.sheets import read_sheet
from psha.job import columns
from tests.io.table_kinds import KINDS, is_same
from tests.io.table_layouts import Writer, as_csv, workbook


def _plain(count: int) -> list[list[object]]:
    return [
        ["name", "lon", "lat", "vs30"],
        *([f"P{n}", 100 + n / 1e5, 30 + n / 1e5, 400 + n % 99] for n in range(count)),
    ]


def _as_in_a_report(count: int) -> list[list[object]]:
    header = [["表1 场点"], ["序号", "场点", "经度", "", "", "纬度", "备注"], ["", "", "度", "分", "秒", "", ""]]
    return [
        *header,
        *([n + 1, f"孔{n}", 105, n % 60, n % 599 / 10, f"33°{n % 60}′{n % 59}″", f"见{n}"] for n in range(count)),
    ]


FILES: dict[str, tuple[int, Callable[[int], bytes]]] = {
    "Plain CSV": (50_000, lambda count: as_csv(_plain(count))),
    "CSV in GBK, with a header of two rows and angles in parts": (
        10_000,
        lambda count: as_csv(_as_in_a_report(count)).decode().encode("gbk"),
    ),
    "The same as .xlsx": (3_000, lambda count: workbook("xlsx", _as_in_a_report(count))),
    "The same as .xls": (3_000, lambda count: workbook("xls", _as_in_a_report(count))),
}


def _cost(data: bytes) -> tuple[float, float]:
    """The seconds and the peak bytes of reading alone, without start-up."""
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        read_sheet(data, "table", columns.SITES)
        seconds.append(time.perf_counter() - start)
    tracemalloc.start()
    read_sheet(data, "table", columns.SITES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def scaling() -> None:
    print("| Table | Rows | Time | Ten times the rows: time | Memory |\n| --- | --- | --- | --- | --- |")
    for name, (count, make) in FILES.items():
        (small_s, small_bytes), (large_s, large_bytes) = _cost(make(count)), _cost(make(10 * count))
        print(f"| {name} | {count:,} | {small_s:.2f} s | {large_s / small_s:.1f} | {large_bytes / small_bytes:.1f} |")


def layouts(count: int) -> None:
    outcomes: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, kind in KINDS.items():
            Path("t.csv").write_bytes(as_csv(kind.plain_rows))
            expected = kind.read(Path("t.csv"))[0]
            for seed in range(count):
                writer = Writer(kind, random.Random(f"{name}{seed}"))
                suffix, data = writer.saved()
                Path(f"t.{suffix}").write_bytes(data)
                try:
                    outcome = "read the same" if is_same(kind.read(Path(f"t.{suffix}"))[0], expected) else "MISREAD"
                except InputError:
                    outcome = "ORDINARY, BUT REFUSED" if writer.is_ordinary else "ambiguous, and refused"
                outcomes[outcome] += 1
                if outcome.isupper():
                    print(outcome, name, seed)
        os.chdir(Path(folder).parent)
    print(dict(outcomes))


if __name__ == "__main__":
    scaling()
    layouts(int(sys.argv[1]) if sys.argv[1:] else 200)
