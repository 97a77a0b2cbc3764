"""The worker pool gives the same outputs however its workers start, and leaves none running."""

import os
import subprocess
import sys
import threading
import time

import psutil
import pytest

import psha
from psha.core.workers import START_VARIABLE, WorkerPool
from tests.jobs import CASES

STARTS = ["threads", "fork", pytest.param("spawn", marks=pytest.mark.slow)]


@pytest.mark.parametrize("start", STARTS)
def test_outputs_come_in_order_from_the_kind_of_worker_asked_for(start):
    offset = 100
    values, processes = zip(*WorkerPool(2, start).map(lambda item: (item + offset, os.getpid()), range(9)), strict=True)
    assert values == tuple(range(100, 109))
    assert (os.getpid() in processes) == (start == "threads")


@pytest.mark.parametrize("start", STARTS)
def test_a_workers_error_reaches_the_caller(start):
    def refuse(item):
        raise psha.InputError("first", "second")

    with pytest.raises(psha.InputError) as caught:
        WorkerPool(2, start).map(refuse, range(3))
    assert caught.value.problems == ("first", "second")


@pytest.mark.parametrize("start", STARTS[1:])
def test_closing_a_run_stops_its_busy_workers(start):
    def work(number):
        time.sleep(600 if number else 0)
        return os.getpid()

    run = WorkerPool(2, start).run(work, range(4))
    _, process = next(run)
    run.close()
    assert not psutil.pid_exists(process)


@pytest.mark.parametrize("start", STARTS[1:])
def test_a_worker_that_dies_gives_a_message(start):
    with pytest.raises(psha.RunError, match="a worker was killed"):
        WorkerPool(2, start).map(lambda item: os._exit(1), range(2))


def test_work_that_cannot_be_pickled_is_done_by_threads():
    lock = threading.Lock()
    assert WorkerPool(2, "spawn").map(lambda item: (lock.locked(), os.getpid()), range(2)) == [(False, os.getpid())] * 2


def test_without_fork_only_long_work_is_spawned(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert [WorkerPool.of_processes(2, seconds).start for seconds in (1, 60)] == ["threads", "spawn"]
    monkeypatch.setenv(START_VARIABLE, "spoon")
    with pytest.raises(psha.InputError, match="'spoon': set it to"):
        WorkerPool.of_processes(2)


# It has no `if __name__ == "__main__"`, and defines its own model.
SCRIPT = """
import sys, tomllib, numpy as np, psha
print("started")

class Own:
    info = psha.ModelInfo("own", (psha.Measure("PGA"),), magnitude_scale="Ms", smooth=True)

    def predict(self, measure, earthquakes):
        distance_km = earthquakes.epicentral_km
        return psha.Prediction(earthquakes.magnitude - 6 - np.log(distance_km + 10), 0.5, distance_km)

job = tomllib.loads(open(sys.argv[1], encoding="utf-8").read())
job |= {"gmpe": [{"model": Own()}], "hazard": {"targets": "2% in 50 years"}, "site": []}
for name, grid in (("map", [103, 32, 106, 34]), ("sites", [104, 33, 104.5, 33])):
    job["grid"] = {"bounds": grid, "spacing_deg": 0.5}
    deagg = {"deagg": {"targets": ["2% in 50 years", "10% in 50 years"], "events": 260_000}} if name == "sites" else {}
    psha.simulate(job | deagg, f"{name}-{sys.argv[2]}.h5", workers=2, report=False)
"""


@pytest.mark.slow
def test_a_users_script_gives_the_same_result_by_spawn_as_by_fork(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    for start in ("fork", "spawn"):
        command = [sys.executable, "script.py", str(CASES / "six-zones-pga.toml"), start]
        ran = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {START_VARIABLE: start}, capture_output=True, text=True
        )
        assert (ran.stdout, ran.stderr) == ("started\n", "")
    for name in ("map", "sites"):
        forked, spawned = (psha.open(tmp_path / f"{name}-{start}.h5") for start in ("fork", "spawn"))
        assert forked.tables == spawned.tables
        assert all(forked[table].equals(spawned[table]) for table in forked.tables)
