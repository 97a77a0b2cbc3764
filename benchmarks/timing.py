"""Whole-process time and memory, for ratios taken within one run."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

PSHA = str(Path(sys.executable).with_name("psha"))


@dataclass(frozen=True)
class Usage:
    seconds: float
    # The peak of the resident memory of the process and its children together.
    megabytes: float


def _resident_bytes(process: psutil.Process) -> int:
    try:
        return sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
    except psutil.Error:
        return 0


def measure(command: list[str], cwd: Path | None = None, env: dict[str, str] | None = None) -> Usage:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        # Python's own cache of bytecode is one of the warm ones.
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | (env or {})
        process = psutil.Popen(command, cwd=cwd, env=env, stdout=log, stderr=log)
        peak, sampled = 0, start
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if time.perf_counter() - sampled > 0.2:
                peak, sampled = max(peak, _resident_bytes(process)), time.perf_counter()
            time.sleep(0.002)
        seconds = time.perf_counter() - start
        if ended[1]:
            log.seek(0)
            raise subprocess.SubprocessError(f"{command} failed:\n{log.read().decode()[-2000:]}")
    return Usage(seconds, max(peak, ended[2].ru_maxrss * 1024) / 1e6)


def medians_of(*commands: list[str], repeats: int = 5) -> list[Usage]:
    """Each command's median run, after one that warms the caches. They take turns, as a machine's speed drifts."""
    rounds = [[measure(command) for command in commands] for _ in range(repeats + 1)][1:]
    return [sorted(runs, key=lambda usage: usage.seconds)[repeats // 2] for runs in zip(*rounds, strict=True)]


def median_of(command: list[str], repeats: int = 5) -> Usage:
    return medians_of(command, repeats=repeats)[0]


def simulation(job: Path, folder: str, *options: str) -> list[str]:
    return [PSHA, "simulate", str(job), "-o", f"{folder}/result.h5", "--no-report", "--quiet", *options]


def simulate(job: Path, *options: str, repeats: int = 5) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        command = simulation(job, folder, *options)
        return median_of(command, repeats) if repeats > 1 else measure(command)


def simulate_in_turn(*jobs: Path, repeats: int = 11) -> list[Usage]:
    with tempfile.TemporaryDirectory() as folder:
        return medians_of(*(simulation(job, folder) for job in jobs), repeats=repeats)
