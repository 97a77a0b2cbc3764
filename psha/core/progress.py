"""Progress bars, which are drawn only where someone can watch them."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def _is_watched() -> bool:
    """A log or a pipe would keep every state of the bar. A notebook is not a terminal, but it redraws a line too."""
    return sys.stderr is not None and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))


@contextmanager
def progress_bar(
    title: str, total: int, unit: str, is_wanted: bool = True, **options: Any
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished items. `options` are those of tqdm."""
    if not (is_wanted and _is_watched()):
        yield lambda count: None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # Its thread would make it unsafe to fork.
    with tqdm(desc=title, total=total, unit=unit, leave=False, **options) as bar:
        yield bar.update
