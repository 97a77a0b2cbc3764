"""Numbered pieces of work, shared among this machine's cores."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

import numpy as np

from psha.core.errors import RunError

Work = Callable[[int], Any]
# In a forked worker, the work that it inherited.
_inherited: list[Work] = []


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_flight(
    submit: Callable[[int], Any],
    finished: Callable[[list[Any]], Iterable[Any]],
    numbers: Iterable[int],
    most: Callable[[], int],
) -> Iterator[tuple[int, Any]]:
    """Keep only a few tasks under way, so that memory does not grow with the number of sites."""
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


def _do_inherited(number: int) -> Any:
    return _inherited[0](number)


def _pool(work: Work, workers: int) -> tuple[Executor, Work]:
    """Forked processes where that is safe; else threads, which contend for the interpreter and gain less.

    Both share large arrays, start at once, and take models that cannot be pickled.
    """
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # `threading.active_count` misses threads that another library started by other means.
    if sys.platform != "linux" or len(sys._current_frames()) > 1 or multiprocessing.current_process().daemon:
        return ThreadPoolExecutor(workers), work
    return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _adopt, (work,)), _do_inherited


def on_cores(work: Work, numbers: list[int], workers: int) -> Generator[tuple[int, Any], None, None]:
    """Yields each number with what `work` made of it, as they finish."""
    # Once it has freed a block this large, glibc keeps memory for reuse, which spares most page faults.
    np.empty(31 << 20, np.uint8)
    if (workers := min(workers, len(numbers))) <= 1:
        for number in numbers:
            yield number, work(number)
        return
    pool, call = _pool(work, workers)
    try:
        yield from in_flight(
            lambda number: pool.submit(call, number),
            lambda futures: wait(futures, return_when=FIRST_COMPLETED).done,
            numbers,
            lambda: 2 * workers,
        )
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
