"""Write a file so that a failure leaves the existing file unchanged, and a finished file is never lost."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import count
from pathlib import Path

from psha.core.errors import InputError, RunError

Replacer = Callable[[Path], AbstractContextManager[Path]]


class NotReplacedError(RunError):
    """A finished file could not take its name. The message says where it is kept."""


def _free_name(path: Path) -> Path:
    # The suffix stays last, so that the file still opens in its usual program.
    names = (path.with_stem(f"{path.stem}.new{number if number > 1 else ''}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def put_in_place(draft: Path, path: Path) -> None:
    """Give a finished draft the name `path`.

    If that fails, as on Windows while the old file is open, the draft takes a free name beside `path`, or else stays
    where it is. That is an error and not a warning, so that a script does not go on to read the old file.
    """
    try:
        draft.replace(path)
    except OSError as error:
        problem = f"{path} could not be replaced ({error.strerror}), and is unchanged"
        try:
            kept = draft.rename(_free_name(path))
        except OSError:
            raise NotReplacedError(
                f"{problem}. The new file is complete, and is kept as {draft}: copy it to another folder before you "
                "run the command again"
            ) from None
        raise NotReplacedError(
            f"{problem}. The new file is complete, and is kept as {kept}: use that file, or close {path.name} in "
            "other programs and rename the new file"
        ) from None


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
    except BaseException as error:
        draft.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise RunError(f"{path} could not be written ({error.strerror}): check the free space") from None
        raise
    put_in_place(draft, path)


@contextmanager
def replacing_several() -> Iterator[Replacer]:
    """Yield a `replacing` for a set of files. One that cannot be replaced is reported after all are written."""
    problems: list[str] = []

    @contextmanager
    def replacing_one(path: Path) -> Iterator[Path]:
        try:
            with replacing(path) as draft:
                yield draft
        except NotReplacedError as error:
            problems.append(str(error))

    yield replacing_one
    if problems:
        raise NotReplacedError("\n".join(problems))
