"""The errors that are shown to the user without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. Each problem names the place, the value and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunError(RuntimeError):
    """A run that cannot continue for a reason outside its input, such as a full disk."""


class InternalError(RunError):
    """Two results of one run disagree, which no input should cause."""

    def __str__(self) -> str:
        return (
            f"a check of the results failed: {self.args[0]}. This is a bug in psha, not in your job, so no result "
            "was written. Please report it with your job file"
        )


class ResultWarning(UserWarning):
    """A stored result that opens, but holds values that are known to be wrong."""


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Raise a ValueError from the block as an InputError that names `place`. An InputError already has its place."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(*(f"{place}: {line}" for line in str(error).splitlines() or [repr(error)])) from None


class Problems:
    """Collects problems, so that a user sees them all at once.

    >>> problems = Problems()
    >>> with problems.at("site.toml: zone 5"):
    ...     raise ValueError("m_max is 9, above its belt's 8")
    >>> problems.found
    ["site.toml: zone 5: m_max is 9, above its belt's 8"]
    """

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        self.found.append(problem)

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Record each line of a ValueError from the block as one problem, and continue."""
        try:
            yield
        except ValueError as error:
            lines = error.problems if isinstance(error, InputError) else str(error).splitlines() or [repr(error)]
            self.found.extend(f"{place}: {line}" if place else line for line in lines)

    def check(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))
