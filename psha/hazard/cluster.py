"""Blocks of sites on a Dask cluster, which gives the same numbers as this machine's cores."""

from collections.abc import Callable, Generator, Iterator

from threadpoolctl import threadpool_limits

from psha.core.errors import InputError, RunError
from psha.core.workers import as_finished
from psha.hazard.block_values import Values
from psha.hazard.calculator import BlockEvents, Calculator
from psha.hazard.inputs import Sites
from psha.version import __version__

_CONNECT_SECONDS, _WAIT_SECONDS = 20, 120


def _received(calculator: Calculator, version: str) -> Calculator:
    if version != __version__:
        raise RunError(f"a worker has psha {__version__}, but the job was sent by {version}: install the same version")
    return calculator


def _compute_remotely(calculator: Calculator, sites: Sites) -> tuple[Values, BlockEvents]:
    threadpool_limits(1, "blas")
    return calculator.compute(sites)


def on_cluster(
    calculator: Calculator,
    block: Callable[[int], Sites],
    store: Callable[[int, Values], None],
    numbers: list[int],
    address: str,
) -> Generator[tuple[int, BlockEvents], None, None]:
    """Yields each block's number and events once it is stored. Everything is sent over the network."""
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
            raise RunError(
                f"the scheduler at {address} has no worker after {_WAIT_SECONDS} s: start a worker"
            ) from None
        # It is submitted as a task, not scattered, so that Dask sends it again if its worker fails.
        shared = client.submit(_received, calculator, __version__, pure=False)

        def computed() -> Iterator[tuple[int, tuple[Values, BlockEvents]]]:
            try:
                yield from as_finished(
                    lambda number: client.submit(_compute_remotely, shared, block(number), pure=False),
                    lambda futures: [next(distributed.as_completed(futures, loop=client.loop))],
                    numbers,
                    lambda: 2 * sum(client.nthreads().values()) + 2,
                )
            except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
                raise RunError(
                    f"the cluster at {address} failed ({error}). Finished blocks are kept: run the same command again"
                ) from error

        for number, (values, events) in computed():
            store(number, values)
            yield number, events
