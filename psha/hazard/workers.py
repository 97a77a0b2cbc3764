"""Runs blocks on this machine's cores or on a Dask cluster. A block's numbers do not depend on which."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from psha.errors import InputError, RunError
from psha.hazard.calculation import Calculator
from psha.hazard.inputs import Sites
from psha.hazard.tabulate import Values
from psha.version import __version__

# Computes and stores the block of a given number.
Work = Callable[[int], None]
_CONNECT_SECONDS, _WAIT_SECONDS = 20, 120
# In a forked worker, the work that it inherited.
_inherited: list[Work] = []


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_flight(
    submit: Callable[[int], Any],
    finished: Callable[[list[Any]], Iterable[Any]],
    numbers: Iterable[int],
    most: Callable[[], int],
) -> Iterator[tuple[int, Any]]:
    """Keep only a few blocks under way, so that memory does not grow with the number of sites."""
    running: dict[Any, int] = {}
    waiting = iter(numbers)
    while True:
        running |= {submit(number): number for number in islice(waiting, max(0, most() - len(running)))}
        if not running:
            return
        for future in finished(list(running)):
            yield running.pop(future), future.result()


def _adopt(work: Work) -> None:
    _inherited.append(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A worker that outlived a killed run would go on holding the lock on its result."""
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do_inherited(number: int) -> None:
    _inherited[0](number)


def _pool(work: Work, workers: int) -> tuple[Executor, Work]:
    """Forked processes where that is safe; else threads, which contend for the interpreter and gain less.

    Both share the lookup tables, start at once, and take models that cannot be pickled.
    """
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.current_process().daemon:
        return ThreadPoolExecutor(workers), work
    return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _adopt, (work,)), _do_inherited


def on_cores(work: Work, numbers: list[int], workers: int) -> Generator[int, None, None]:
    """Yields each block's number once it is stored."""
    if (workers := min(workers, len(numbers))) <= 1:
        for number in numbers:
            work(number)
            yield number
        return
    pool, call = _pool(work, workers)
    try:
        for number, _ in _in_flight(
            lambda number: pool.submit(call, number),
            lambda futures: wait(futures, return_when=FIRST_COMPLETED).done,
            numbers,
            lambda: 2 * workers,
        ):
            yield number
        pool.shutdown()
    except BrokenExecutor as error:
        raise RunError(
            "a worker was killed, perhaps for lack of memory. Finished blocks are kept: run the same command again, "
            "with fewer --workers"
        ) from error
    finally:
        for process in list((getattr(pool, "_processes", None) or {}).values()):  # No public way before Python 3.14.
            process.kill()
        pool.shutdown(cancel_futures=True)


def _received(calculator: Calculator, version: str) -> Calculator:
    if version != __version__:
        raise RunError(f"a worker has psha {__version__}, but the job was sent by {version}: install the same one")
    return calculator


def _compute_remotely(calculator: Calculator, sites: Sites, fast: bool) -> Values:
    threadpool_limits(1, "blas")
    return calculator.compute(sites, fast)


def on_cluster(
    calculator: Calculator,
    block: Callable[[int], tuple[Sites, bool]],
    store: Callable[[int, Values], None],
    numbers: list[int],
    address: str,
) -> Generator[int, None, None]:
    """Yields each block's number once it is stored. Everything travels over the network, so no disk is shared."""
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

        def computed() -> Iterator[tuple[int, Values]]:
            try:
                yield from _in_flight(
                    lambda number: client.submit(_compute_remotely, shared, *block(number), pure=False),
                    lambda futures: [next(distributed.as_completed(futures, loop=client.loop))],
                    numbers,
                    lambda: 2 * sum(client.nthreads().values()) + 2,
                )
            except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
                raise RunError(
                    f"the cluster at {address} failed ({error}). Finished blocks are kept: run the same command again"
                ) from error

        for number, values in computed():
            store(number, values)
            yield number
