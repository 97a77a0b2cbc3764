"""Workers, Dask, kills and full disks, with real processes."""

import json
import os
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest
import tomli_w

from tests.jobs import load

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals and limits")


def start(job, output, *options, **keys):
    command = [sys.executable, "-m", "psha", "simulate", job, "-o", output, "--no-report", *options]
    return subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **keys
    )


def finish(process):
    errors = process.communicate(timeout=200)[1]
    assert "Traceback" not in errors, errors
    return process.returncode, errors


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)


def wait_for_blocks(output, process, count=2):
    folder = output.with_name(output.name + ".partial")
    wait_for(lambda: any(log.read_text().count("\n") >= count for log in folder.glob("*.log")), process)


def numbers(path):
    with h5py.File(path) as file:
        tables = file["tables"]
        return {
            (name, key): each[()].tobytes()
            for name in tables
            for key, each in tables[name].items()
            if each.dtype != np.object_
        }


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "site.toml"
    grid = {"bounds": [103.5, 32, 106.5, 35], "spacing_deg": 0.05}
    path.write_text(tomli_w.dumps(load("map-sadigh", imts=["PGA", "SA(1.0)"]) | {"grid": grid}))
    return path


@pytest.fixture(scope="module")
def expected(job):
    assert finish(start(job, job.with_suffix(".h5"), "--workers", 1))[0] == 0
    return numbers(job.with_suffix(".h5"))


@pytest.fixture
def output(tmp_path):
    (tmp_path / "out.h5").write_text("the earlier result")
    return tmp_path / "out.h5"


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_run_resumes_to_the_same_numbers_on_two_workers(job, expected, output, stop):
    process = start(job, output, "--workers", 1, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for_blocks(output, process)
    process.send_signal(getattr(signal, stop))
    assert finish(process)[0] == (1 if stop == "SIGINT" else -9)
    assert output.read_text() == "the earlier result"
    status, errors = finish(start(job, output, "--workers", 2))
    assert (status, "Resuming" in errors) == (0, True)
    assert numbers(output) == expected
    assert list(output.parent.iterdir()) == [output]


@pytest.mark.slow
@pytest.mark.parametrize("change", ["seed", "damage"])
def test_changed_inputs_and_damaged_blocks_are_not_resumed(job, expected, output, change):
    process = start(job, output, "--workers", 1, "--seed", 2 if change == "seed" else 1)
    wait_for_blocks(output, process)
    process.kill()
    finish(process)
    if change == "damage":
        (draft,) = output.parent.glob("*.partial/*.h5")
        draft.write_bytes(b"\1" * draft.stat().st_size)
    assert "Resuming" not in finish(start(job, output))[1]
    assert numbers(output) == expected


@pytest.mark.slow
def test_a_second_run_at_one_file_is_turned_away(job, expected, output):
    first = start(job, output)
    wait_for_blocks(output, first, 1)
    first.send_signal(signal.SIGSTOP)
    try:
        status, errors = finish(start(job, output, "--seed", 5))
    finally:
        first.send_signal(signal.SIGCONT)
    assert (status, "another run is writing" in errors) == (1, True)
    assert finish(first)[0] == 0
    assert numbers(output) == expected


@pytest.mark.slow
@pytest.mark.parametrize("room", [3_000, 5_000_000])
def test_a_full_disk_leaves_the_earlier_result(job, output, room):
    import resource

    status, errors = finish(
        start(job, output, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    )
    assert (status, "could not be written" in errors) == (1, True)
    assert output.read_text() == "the earlier result"


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its two workers. Each has a folder of its own, as on separate machines."""
    pytest.importorskip("distributed")
    processes = []

    def launch(name, *arguments):
        folder = tmp_path / f"process-{len(processes)}"
        folder.mkdir()
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (folder / "log").open("w") as log:
            command = [sys.executable, "-m", f"distributed.cli.{name}", *arguments, *local]
            processes.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return folder

    try:
        note = launch("dask_scheduler", "--port", "0", "--scheduler-file", "address.json") / "address.json"
        wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("}"), processes[0])
        address = json.loads(note.read_text())["address"]
        folders = [launch("dask_worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(lambda: all("Registered to" in (folder / "log").read_text() for folder in folders), processes[0])
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_dask_gives_the_same_numbers_even_when_a_worker_is_killed(job, expected, tmp_path, cluster):
    address, workers = cluster
    assert finish(start(job, tmp_path / "whole.h5", "--scheduler", address))[0] == 0
    assert numbers(tmp_path / "whole.h5") == expected
    process = start(job, tmp_path / "killed.h5", "--scheduler", address)
    wait_for_blocks(tmp_path / "killed.h5", process)
    workers[0].kill()
    assert finish(process)[0] == 0
    assert numbers(tmp_path / "killed.h5") == expected
