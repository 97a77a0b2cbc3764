"""What the commands of the stages share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

# The command gets the opened result.
result_argument = click.argument(
    "result",
    metavar="RESULT.h5",
    type=click.Path(path_type=Path),
    callback=lambda context, parameter, path: context.obj(path),
)


def given_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that the user typed, with a list for each that may be repeated."""
    given = {key: value for key, value in options.items() if value not in (None, ())}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}
