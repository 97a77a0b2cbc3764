"""Whether workers should write their blocks straight to the file. Run: python -m benchmarks.writes

The other way is for the workers to send their blocks to the parent, which writes them through h5py with HDF5's own
checksums. That way is timed without anything that would let a killed run resume.
"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from psha.core.tables import Coded
from psha.core.workers import WorkerPool, available_cores
from psha.io.hdf5.blocks import BlockWriter
from psha.io.hdf5.draft import Draft
from psha.pipeline import prepare
from psha.stages.hazard.calculation import HazardCalculation
from tests.jobs import load

REPEATS = 3


def straight(hazard: HazardCalculation, draft: Draft, pool: WorkerPool) -> None:
    writer = BlockWriter.reserve(draft, hazard.tables, hazard.blocks, "resumable")

    def work(number: int) -> None:
        writer.write(number, hazard.calculator.compute(hazard.study.sites[hazard.blocks[number]])[0])

    pool.map(work, range(len(hazard.blocks)))
    writer.seal(draft)


def through_h5py(hazard: HazardCalculation, draft: Draft, pool: WorkerPool) -> None:
    blanks = {table.name: table.columns for table in hazard.tables}

    def work(number: int) -> dict[str, dict[str, np.ndarray]]:
        return hazard.calculator.compute(hazard.study.sites[hazard.blocks[number]])[0]

    for number, tables in pool.run(work, range(len(hazard.blocks))):
        for name, columns in tables.items():
            for key, values in columns.items():
                if (path := f"{name}/{key}") not in draft.tables:
                    blank = blanks[name][key]
                    shape = (blank.codes if isinstance(blank, Coded) else blank).shape
                    # A block is a rectangle of the grid, so its sites are not consecutive, and chunks must be short.
                    rows = int(np.clip(16_000 // values[0].nbytes, 1, shape[0]))
                    draft.tables.create_dataset(path, shape, values.dtype, chunks=(rows, *shape[1:]), fletcher32=True)
                draft.tables[path][hazard.blocks[number]] = values


def main() -> None:
    print("| Job | Straight to the file | Through h5py | Ratio |\n| --- | --- | --- | --- |")
    for case in ("map-sadigh", "map-spectrum"):
        hazard = prepare(load(case)).plans["hazard"].calculation
        hazard.calculator.lookups.build_ahead(available_cores())
        seconds: dict[object, list[float]] = {straight: [], through_h5py: []}
        for write in [straight, through_h5py] * REPEATS:
            with tempfile.TemporaryDirectory() as folder, threadpool_limits(1, "blas"):
                start, draft = time.perf_counter(), Draft(Path(folder, "draft.h5"), Path(folder, "result.h5"))
                write(hazard, draft, WorkerPool(available_cores(), "fork"))
                draft.close(durable=True)
                seconds[write].append(time.perf_counter() - start)
        ours, other = map(statistics.median, seconds.values())
        print(f"| {len(hazard.study.sites):,} sites, {case} | {ours:.2f} s | {other:.2f} s | {other / ours:.2f} |")


if __name__ == "__main__":
    main()
