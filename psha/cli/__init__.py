"""The `psha` command. A subcommand is a module here, or belongs to a stage. It is imported only when it is used."""

import atexit
import gc
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import click

from psha import open as open_result
from psha.core.errors import InputError, ResultWarning, RunError
from psha.registry import STAGES
from psha.version import __version__

_MODULES = {name: name for name in ("init", "check", "simulate", "export", "report", "models")} | {"import": "import_"}
_STAGE_COMMANDS = {name: stage for stage in STAGES for name in stage.commands}


def _show_warning(usual: Callable[..., None], message: Warning | str, category: type[Warning], *more: Any) -> None:
    if issubclass(category, ResultWarning):
        click.echo(f"warning: {message}", err=True)
    else:
        usual(message, category, *more)


class _Commands(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return [*_MODULES, *_STAGE_COMMANDS]

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name in _STAGE_COMMANDS:
            return _STAGE_COMMANDS[name].member("command", "COMMANDS")[name]
        return import_module(f"psha.cli.{_MODULES[name]}").command if name in _MODULES else None

    def invoke(self, context: click.Context) -> Any:
        # A stage's command opens a result with this, as a stage cannot import the class that knows every stage.
        context.obj = open_result
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", ResultWarning)
                warnings.showwarning = partial(_show_warning, warnings.showwarning)
                return super().invoke(context)
        except InputError as error:
            for problem in error.problems:
                click.echo(f"error: {problem}", err=True)
            context.exit(2)
        except RunError as error:
            for problem in str(error).splitlines():
                click.echo(f"error: {problem}", err=True)
        except MemoryError:
            click.echo("error: the machine ran out of memory: use fewer --workers, or split the job", err=True)
        except KeyboardInterrupt:
            click.echo("\nInterrupted. Any earlier result is intact, and the same command resumes the run.", err=True)
        return context.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="psha")
def psha() -> None:
    """Site-specific seismic hazard. Start with `psha init`, then `psha simulate site.toml`."""


def main() -> None:
    # Work is divided by blocks of sites. BLAS's own threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The job's schema uses no plugin, and the search for them reads every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Imports make many objects and little garbage. Collecting less, and not at exit, saves a tenth of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # With no writable home, matplotlib uses a temporary folder, and would print advice about it in every run.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console or pipe in a legacy code page must not turn a name into a crash.
            stream.reconfigure(errors="backslashreplace")
    psha(prog_name="psha")
