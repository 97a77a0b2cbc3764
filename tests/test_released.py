"""Every name that has been released still exists. To add those of a new release, run this module as a script."""

import inspect
import json
from pathlib import Path
from typing import get_args

import click
from pydantic import BaseModel

import psha
from psha.cli import psha as command
from psha.registry import STAGES

RELEASED = Path(__file__).with_name("released.json")
_RESULT_MEMBERS = ("table", "tables", "warnings", "summary", "export", "report")


def job_keys(kind, path=""):
    if isinstance(kind, type) and not get_args(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield f"key {path}{field.alias or name}"
            yield from job_keys(field.annotation, f"{path}{field.alias or name}.")
    for argument in get_args(kind):
        yield from job_keys(argument, path)


def arguments(name, function):
    yield f"python {name}"
    if callable(function) and not (isinstance(function, type) and issubclass(function, BaseModel | Exception)):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            if each.kind == each.POSITIONAL_OR_KEYWORD:
                yield f"python {name}, argument {place}: {each.name}"
            elif each.kind == each.KEYWORD_ONLY and name != "Result":
                yield f"python {name}, keyword {each.name}"


def names():
    found = set(job_keys(psha.Job))
    for name in psha.__all__:
        found.update(arguments(name, getattr(psha, name)))
    for name in _RESULT_MEMBERS:
        found.update(arguments(f"Result.{name}", getattr(psha.Result, name)))
    context = click.Context(command)
    for name in command.list_commands(context):
        options = (each for each in command.get_command(context, name).params if isinstance(each, click.Option))
        found |= {f"psha {name}", *(f"psha {name} {flag}" for option in options for flag in option.opts)}
    return found


def columns():

    tables = (table for stage in STAGES for table in stage.member("tables", "TABLES", ()))
    return {f"column {table.name}.{column.name}" for table in tables for column in table.columns}


def test_every_released_name_exists():
    assert set(json.loads(RELEASED.read_text())) - names() - columns() == set()


if __name__ == "__main__":
    RELEASED.write_text(json.dumps(sorted(names() | columns()), indent=0) + "\n")
