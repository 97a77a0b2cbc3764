"""Random jobs against a brute-force integrator. Run: python -m benchmarks.random_jobs [count] [first seed]"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from threadpoolctl import threadpool_limits

from tests.hazard.comparison import Verdict, compare


def _compare(seed: int) -> Verdict:
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        return compare(seed, Path(folder))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=300)
    parser.add_argument("first_seed", nargs="?", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    judged, wrong, start = Counter(), Counter(), time.perf_counter()
    with ProcessPoolExecutor() as pool:
        for seed, verdict in zip(seeds, pool.map(_compare, seeds), strict=True):
            judged += verdict.judged
            for method, table, problem in verdict.wrong:
                wrong[method, table] += 1
                print(f"seed {seed}, {method}, {table}: {problem}", flush=True)
    for method, table in sorted(judged):
        print(f"{method}, {table}: {wrong[method, table]} wrong of {judged[method, table]}")
    wrong_motions, motions = (sum(n for (_, table), n in each.items() if table == "uhs") for each in (wrong, judged))
    print(
        f"{wrong_motions} wrong motions of {motions}, and {wrong.total() - wrong_motions} other wrong values or "
        f"failed runs, in {len(seeds)} jobs and {time.perf_counter() - start:.0f} s"
    )
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
