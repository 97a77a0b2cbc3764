"""Standard output, for the commands that print CSV."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


@contextmanager
def csv_output() -> Iterator[TextIO]:
    """It is UTF-8 in any code page, so that a program reads the same bytes on every system."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file's name need not be valid Unicode.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    yield sys.stdout
    # Here, and not at exit, so that click sees a closed pipe and ends quietly.
    sys.stdout.flush()
