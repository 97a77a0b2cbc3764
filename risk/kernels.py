"""Compiles numerical loops with numba. It is in this package, which imports none of ours, so that all can use it."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit`. The code releases the GIL, and is cached on disk if there is a folder to write it in."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            # A read-only install with no writable home. A shared temporary folder is not used, as the cache is code.
            return njit(nogil=True, **options)(function)

    return decorate
