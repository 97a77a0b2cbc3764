"""Runs blocks on this machine's cores or on a Dask cluster. A block's numbers do not depend on which."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from psha.errors import InputError, RunError
from psha.hazard.calculation import Calculator
from psha.hazard.inputs import Sites
from psha.hazard.tabulate import Values
from psha.version import __version__

# A block's number, its sites, and whether it takes the fast path.
Task = tuple[int, Sites, bool]
_CONNECT_SECONDS, _WAIT_SECONDS = 20, 120


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_flight(
    submit: Callable[[Task], Any],
    finished: Callable[[list[Any]], Iterable[Any]],
    tasks: Iterator[Task],
    most: Callable[[], int],
) -> Iterator[tuple[int, Values]]:
    """Keep only a few blocks under way, so that memory does not grow with the number of sites."""
    running: dict[Any, int] = {}
    while True:
        running |= {submit(task): task[0] for task in islice(tasks, max(0, most() - len(running)))}
        if not running:
            return
        for future in finished(list(running)):
            yield running.pop(future), future.result()


def on_threads(
    calculator: Calculator, tasks: Iterator[Task], workers: int
) -> Generator[tuple[int, Values], None, None]:
    """Threads share the lookup tables, and numpy lets them run side by side."""
    if workers == 1:
        for number, sites, fast in tasks:
            yield number, calculator.compute(sites, fast)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from _in_flight(
            lambda task: pool.submit(calculator.compute, *task[1:]),
            lambda futures: wait(futures, return_when=FIRST_COMPLETED).done,
            tasks,
            lambda: workers + 1,
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _received(calculator: Calculator, version: str) -> Calculator:
    if version != __version__:
        raise RunError(f"a worker has psha {__version__}, but the job was sent by {version}: install the same one")
    return calculator


def _compute_remotely(calculator: Calculator, sites: Sites, fast: bool) -> Values:
    threadpool_limits(1, "blas")
    return calculator.compute(sites, fast)


def on_cluster(
    calculator: Calculator, tasks: Iterator[Task], address: str
) -> Generator[tuple[int, Values], None, None]:
    """Everything travels through the scheduler, so the workers need no shared disk."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: install psha with its "cluster" extra') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address} is not an address ({error}): write it as tcp://HOST:PORT") from None
    except OSError:
        raise RunError(f"no Dask scheduler answers at {address}: start one, or check the address") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise RunError(f"the scheduler at {address} got no worker in {_WAIT_SECONDS} s: start some") from None
        # As a task, not scattered data, so that it is sent again if the worker that holds it dies.
        shared = client.submit(_received, calculator, __version__, pure=False)
        try:
            yield from _in_flight(
                lambda task: client.submit(_compute_remotely, shared, *task[1:], pure=False),
                lambda futures: [next(distributed.as_completed(futures, loop=client.loop))],
                tasks,
                lambda: 2 * sum(client.nthreads().values()) + 2,
            )
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise RunError(
                f"the cluster at {address} failed ({error}). Finished blocks are kept: run the same command again"
            ) from error
