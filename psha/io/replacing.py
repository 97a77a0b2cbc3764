"""Write an export or a report so that a failure leaves the existing file unchanged."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from psha.core.errors import InputError, RunError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary file, which replaces `path` only when it is complete."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device: give the path of a file")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{os.getpid()}-{path.name[-40:]}")
        draft.touch()
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}): choose another location") from None
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise RunError(
            f"{path} could not be written ({error.strerror}): check the free space, and that no other "
            "program has it open"
        ) from None
    finally:
        draft.unlink(missing_ok=True)
